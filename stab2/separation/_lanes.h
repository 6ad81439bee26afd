/* The innermost loop of the local search, in a form that compilers turn into vector code. */

#include <stdint.h>

/* Where the loader can choose by the processor, the search of _placement.pxi is compiled for AVX2
   as well, with all that it calls. The results agree. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
__attribute__((flatten, target_clones("avx2", "default"))) static void stab2_search(void*, void*);
#endif

/* Eight integers that are handled at once, or a single one if the compiler has no vector types. */
#ifdef __GNUC__
typedef int32_t lanes __attribute__((vector_size(32), aligned(4), may_alias));
#else
typedef int32_t lanes;
#endif

/* Store the sum of factors[j] * rows[j] over j < count. The rows have `width` entries, which is a
   multiple of 8. */
static inline void combine(
    int32_t* sum, const int32_t** rows, const int32_t* factors, int count, int width
) {
    const int steps = width / (int)(sizeof(lanes) / sizeof(int32_t));
    int at = 0;
    /* Four vectors are summed side by side, so that each factor is loaded once for all four. */
    for (; at + 4 <= steps; at += 4) {
        lanes a = {0}, b = {0}, c = {0}, d = {0};
        lanes* out = (lanes*)sum + at;
        for (int j = 0; j < count; j++) {
            const lanes* row = (const lanes*)rows[j] + at;
            a += factors[j] * row[0];
            b += factors[j] * row[1];
            c += factors[j] * row[2];
            d += factors[j] * row[3];
        }
        out[0] = a;
        out[1] = b;
        out[2] = c;
        out[3] = d;
    }
    /* Up to three vectors remain. */
    for (; at < steps; at++) {
        lanes a = {0};
        for (int j = 0; j < count; j++) {
            a += factors[j] * ((const lanes*)rows[j])[at];
        }
        ((lanes*)sum)[at] = a;
    }
}
