/* The innermost loops of the polyhedral kernels, in forms that suit vector instructions.
 *
 * With GCC or Clang on x86-64, each loop is compiled for AVX-512 and AVX2 as well, and the
 * processor decides. The results are equal. STAB2_PLAIN_KERNELS=1 turns the vector forms off.
 */

#ifndef STAB2_VECTORS_H
#define STAB2_VECTORS_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#if defined(_MSC_VER)
#include <intrin.h>
#define count_bits(x) ((int) __popcnt64(x))
static __inline int lowest_bit(unsigned long long x) {
    unsigned long i;
    _BitScanForward64(&i, x);
    return (int) i;
}
#else
#define count_bits(x) __builtin_popcountll(x)
#define lowest_bit(x) __builtin_ctzll(x)
#endif

/* Large tables are read at random places, which is much faster in large pages of memory. */
#ifdef __linux__
#include <sys/mman.h>
#endif
static inline void prefer_large_pages(void* memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    const uintptr_t offset = (uintptr_t) memory % 4096;
    if (bytes >= 1 << 22) madvise((char*) memory - offset, bytes + offset, MADV_HUGEPAGE);
#endif
}

/* Vectors of 64 bytes. The compiler applies each operation to all their entries, and splits them if
 * the registers are shorter. With other compilers a vector is a single number. */
#ifdef __GNUC__
typedef int64_t Integers __attribute__((vector_size(64), aligned(8), may_alias));
typedef uint16_t Weights __attribute__((vector_size(64), aligned(2), may_alias));
#define prefetch(address) __builtin_prefetch(address)
#else
typedef int64_t Integers;
typedef uint16_t Weights;
#define prefetch(address) ((void) 0)
#endif

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>
#define HAS_VECTORS 1
#define FOR_AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx512vpopcntdq")))
#define FOR_AVX2 __attribute__((target("avx2")))

static int has_avx512, has_avx2;

/* This runs once, when the module is loaded. */
__attribute__((constructor)) static void ask_the_processor(void) {
    const char* plain = getenv("STAB2_PLAIN_KERNELS");
    if (plain && plain[0] == '1') return;
    __builtin_cpu_init();
    has_avx2 = __builtin_cpu_supports("avx2");
    has_avx512 = __builtin_cpu_supports("avx512vpopcntdq") && __builtin_cpu_supports("avx512bw")
        && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
}

/* Starts the definition of a function whose body is compiled once for each set of instructions.
 * `parameters` is its list of parameters, and `arguments` repeats their names. */
#define KERNEL(name, parameters, arguments) \
    static inline __attribute__((always_inline)) int64_t name##_plain parameters; \
    FOR_AVX512 static inline int64_t name##_avx512 parameters { return name##_plain arguments; } \
    FOR_AVX2 static inline int64_t name##_avx2 parameters { return name##_plain arguments; } \
    static inline int64_t name parameters { \
        if (has_avx512) return name##_avx512 arguments; \
        return has_avx2 ? name##_avx2 arguments : name##_plain arguments; \
    } \
    static inline __attribute__((always_inline)) int64_t name##_plain parameters
#else
#define KERNEL(name, parameters, arguments) static inline int64_t name parameters
#endif

/* Set `to` to s x - t y. Return a number with as many bits as the largest entry. */
KERNEL(subtract_multiples,
       (int64_t* to, int64_t s, const int64_t* x, int64_t t, const int64_t* y, ptrdiff_t size),
       (to, s, x, t, y, size)) {
    int64_t bits = 0;
    for (ptrdiff_t i = 0; i < size; i++) {
        int64_t value = s == 1 ? x[i] - t * y[i] : s * x[i] - t * y[i];
        to[i] = value;
        bits |= value < 0 ? -value : value;
    }
    return bits;
}

/* Write the product of `x` with each of the chosen rows, whose width is a multiple of 8.
 * Return a number with as many bits as the largest product. */
KERNEL(multiply_rows,
       (int64_t* __restrict products, const int64_t* __restrict rows, ptrdiff_t width,
        const uint64_t* __restrict chosen, ptrdiff_t count, const int64_t* __restrict x),
       (products, rows, width, chosen, count, x)) {
    int64_t bits = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        const int64_t* row = rows + chosen[i] * width;
        int64_t sum = 0;
        for (ptrdiff_t j = 0; j < (width & ~(ptrdiff_t) 7); j++) sum += row[j] * x[j];
        products[i] = sum;
        bits |= sum < 0 ? -sum : sum;
    }
    return bits;
}

/* The next three functions are the steps of `Face.rotate` in _cone.pyx. It rotates this many linear
 * functions side by side, and `g`, `top`, `bottom` and each row of `coefficients` have an entry for
 * each of them. The number h is the slack of the current face at a point above it. */
#define ROTATED_AT_ONCE 32

/* Write the values g of the functions at a point, and lower top / bottom to g / h if that is less.
 * The point has `count` nonzero coordinates. `terms` has the row and the value of each. */
KERNEL(meet_point,
       (int64_t* __restrict g, int64_t* __restrict top, int64_t* __restrict bottom,
        const int64_t* __restrict coefficients, const int64_t* __restrict terms, ptrdiff_t count,
        int64_t h),
       (g, top, bottom, coefficients, terms, count, h)) {
    const int per_vector = sizeof(Integers) / sizeof(int64_t);
    for (int first = 0; first < ROTATED_AT_ONCE; first += 4 * per_vector) {
        Integers a = {0}, b = {0}, c = {0}, d = {0};
        for (ptrdiff_t t = 0; t < count; t++) {
            const int64_t* lanes = coefficients + terms[2 * t] * ROTATED_AT_ONCE;
            const Integers* row = (const Integers*) (lanes + first);
            const int64_t value = terms[2 * t + 1];
            a += value * row[0];
            b += value * row[1];
            c += value * row[2];
            d += value * row[3];
        }
        Integers* sums = (Integers*) (g + first);
        sums[0] = a;
        sums[1] = b;
        sums[2] = c;
        sums[3] = d;
    }
    for (int i = 0; i < ROTATED_AT_ONCE; i++) {
        const int64_t is_less = -(int64_t) (g[i] * bottom[i] < top[i] * h);
        top[i] = (g[i] & is_less) | (top[i] & ~is_less);
        bottom[i] = (h & is_less) | (bottom[i] & ~is_less);
    }
    return 0;
}

/* Add `bit` to the words of those functions for which g / h is top / bottom. */
KERNEL(mark_point,
       (uint64_t* __restrict words, uint64_t bit, const int64_t* __restrict g, int64_t h,
        const int64_t* __restrict top, const int64_t* __restrict bottom),
       (words, bit, g, h, top, bottom)) {
    for (int i = 0; i < ROTATED_AT_ONCE; i++) {
        words[i] |= bit & -(uint64_t) (g[i] * bottom[i] == top[i] * h);
    }
    return 0;
}

/* Multiply each function by its `bottom`, and give it a further coefficient -top.
 * Return a number with as many bits as the largest coefficient. */
KERNEL(extend_functions,
       (int64_t* __restrict coefficients, ptrdiff_t rows, const int64_t* __restrict top,
        const int64_t* __restrict bottom),
       (coefficients, rows, top, bottom)) {
    int64_t bits = 0;
    for (ptrdiff_t row = 0; row <= rows; row++, coefficients += ROTATED_AT_ONCE) {
        for (int i = 0; i < ROTATED_AT_ONCE; i++) {
            const int64_t value = row < rows ? coefficients[i] * bottom[i] : -top[i];
            coefficients[i] = value;
            bits |= value < 0 ? -value : value;
        }
    }
    return bits;
}

/* `least_sum` tries this many moves of a level of a stabiliser chain side by side. */
#define MOVES_AT_ONCE 32

/* Add up the rows of `weights` that belong to the points, and return the column below `count` in
 * which the sum is least. A row's `width` is a multiple of MOVES_AT_ONCE. */
KERNEL(least_sum,
       (const uint16_t* weights, ptrdiff_t width, uint32_t count, const uint16_t* points, int size),
       (weights, width, count, points, size)) {
    const int per_vector = sizeof(Weights) / sizeof(uint16_t);
    uint32_t least = UINT32_MAX;
    for (uint32_t start = 0; start < count; start += MOVES_AT_ONCE) {
        uint16_t sums[MOVES_AT_ONCE];
        for (int first = 0; first < MOVES_AT_ONCE; first += per_vector) {
            const uint16_t* column = weights + start + first;
            Weights even = {0}, odd = {0};
            int p = 0;
            for (; p + 2 <= size; p += 2) {
                even += *(const Weights*) (column + points[p] * width);
                odd += *(const Weights*) (column + points[p + 1] * width);
            }
            if (p < size) even += *(const Weights*) (column + points[p] * width);
            *(Weights*) (sums + first) = even + odd;
        }
        /* An entry has the sum in its upper half and the column in its lower half, so that one
         * minimum finds both. The columns from `count` on get the largest possible entry. */
        for (uint32_t i = 0; i < MOVES_AT_ONCE; i++) {
            const uint32_t is_padding = -(uint32_t) (start + i >= count);
            const uint32_t entry = (uint32_t) sums[i] << 16 | (start + i) | is_padding;
            least = entry < least ? entry : least;
        }
    }
    return least & 0xFFFF;
}

/* `sharing_rows` and `sharing_blocks` write to `found` the indices of the sets that share `least`
 * or more points with `set`, and return their number. They may write up to 8 entries beyond those.
 * Their versions for AVX-512 come first. */

#ifdef HAS_VECTORS
/* Count the common bits in each of 8 pairs of words. */
FOR_AVX512 static inline __m512i count_shared(__m512i words, __m512i set) {
    return _mm512_popcnt_epi64(_mm512_and_si512(words, set));
}

/* Write `first` + i for each bit i of `chosen`, and return the number of these bits. */
FOR_AVX512 static inline int list_indices(uint64_t* found, __mmask8 chosen, ptrdiff_t first) {
    const __m512i steps = _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
    const __m512i places = _mm512_add_epi64(_mm512_set1_epi64(first), steps);
    _mm512_storeu_si512(found, _mm512_maskz_compress_epi64(chosen, places));
    return __builtin_popcount(chosen);
}

/* This is for sets of one or two words only. */
FOR_AVX512 static inline ptrdiff_t sharing_rows_avx512(
    const uint64_t* rows, ptrdiff_t words, ptrdiff_t start, ptrdiff_t stop, const uint64_t* set,
    int least, uint64_t* found
) {
    const __m512i enough = _mm512_set1_epi64(least);
    const __m512i even = _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14);
    const __m512i odd = _mm512_setr_epi64(1, 3, 5, 7, 9, 11, 13, 15);
    const __m512i first = _mm512_set1_epi64(set[0]);
    const __m512i last = _mm512_set1_epi64(set[words - 1]);
    ptrdiff_t count = 0;
    ptrdiff_t i = start;
    for (; words == 1 && i + 16 <= stop; i += 16) {
        const __m512i low = count_shared(_mm512_loadu_si512(rows + i), first);
        const __m512i high = count_shared(_mm512_loadu_si512(rows + i + 8), first);
        count += list_indices(found + count, _mm512_cmpge_epi64_mask(low, enough), i);
        count += list_indices(found + count, _mm512_cmpge_epi64_mask(high, enough), i + 8);
    }
    for (; i < stop; i += 8) {
        const int sets = stop - i < 8 ? (int) (stop - i) : 8;
        const unsigned present = (1u << words * sets) - 1;
        const __m512i low = _mm512_maskz_loadu_epi64(present, rows + i * words);
        __m512i shared;
        if (words == 1) {
            shared = count_shared(low, first);
        } else {
            const __m512i high = _mm512_maskz_loadu_epi64(present >> 8, rows + i * words + 8);
            shared = _mm512_add_epi64(
                count_shared(_mm512_permutex2var_epi64(low, even, high), first),
                count_shared(_mm512_permutex2var_epi64(low, odd, high), last));
        }
        const __mmask8 chosen = _mm512_mask_cmpge_epi64_mask((1u << sets) - 1, shared, enough);
        count += list_indices(found + count, chosen, i);
    }
    return count;
}

FOR_AVX512 static inline __attribute__((always_inline)) ptrdiff_t sharing_blocks_of_width(
    const uint64_t* blocks, ptrdiff_t words, ptrdiff_t count, const uint64_t* set, int least,
    uint64_t* __restrict found
) {
    const __m512i enough = _mm512_set1_epi64(least);
    ptrdiff_t listed = 0;
    for (ptrdiff_t i = 0; i < count; i += 8, blocks += 8 * words) {
        __m512i shared = _mm512_setzero_si512();
        for (ptrdiff_t w = 0; w < words; w++) {
            const __m512i ours = _mm512_set1_epi64(set[w]);
            const __m512i theirs = _mm512_loadu_si512(blocks + 8 * w);
            shared = _mm512_add_epi64(shared, count_shared(theirs, ours));
        }
        const __mmask8 chosen = _mm512_cmpge_epi64_mask(shared, enough);
        if (__builtin_expect(chosen, 0)) listed += list_indices(found + listed, chosen, i);
    }
    /* The last block may have had fewer than 8 sets. */
    while (listed && (ptrdiff_t) found[listed - 1] >= count) listed--;
    return listed;
}

FOR_AVX512 static inline ptrdiff_t sharing_blocks_avx512(
    const uint64_t* blocks, ptrdiff_t words, ptrdiff_t count, const uint64_t* set, int least,
    uint64_t* found
) {
    /* A constant width lets the compiler keep the set in registers. */
    if (words == 4) return sharing_blocks_of_width(blocks, 4, count, set, least, found);
    if (words == 8) return sharing_blocks_of_width(blocks, 8, count, set, least, found);
    return sharing_blocks_of_width(blocks, words, count, set, least, found);
}
#endif

/* Look at the sets from `start` to `stop`, each of which is a row of words. */
static inline ptrdiff_t sharing_rows(
    const uint64_t* rows, ptrdiff_t words, ptrdiff_t start, ptrdiff_t stop, const uint64_t* set,
    int least, uint64_t* found
) {
    ptrdiff_t count = 0;
#ifdef HAS_VECTORS
    if (has_avx512 && words <= 2) {
        return sharing_rows_avx512(rows, words, start, stop, set, least, found);
    }
#endif
    const uint64_t first = set[0];
    if (words == 1) {
        for (ptrdiff_t i = start; i < stop; i++) {
            if (count_bits(rows[i] & first) >= least) found[count++] = i;
        }
        return count;
    }
    const uint64_t second = set[1];
    for (ptrdiff_t i = start; i < stop; i++) {
        const uint64_t* row = rows + i * words;
        int shared = count_bits(row[0] & first) + count_bits(row[1] & second);
        for (ptrdiff_t w = 2; w < words; w++) shared += count_bits(row[w] & set[w]);
        if (shared >= least) found[count++] = i;
    }
    return count;
}

/* Look at `count` sets in blocks of 8. A block has the first word of each set, then the second… */
static inline ptrdiff_t sharing_blocks(
    const uint64_t* blocks, ptrdiff_t words, ptrdiff_t count, const uint64_t* set, int least,
    uint64_t* found
) {
    ptrdiff_t listed = 0;
#ifdef HAS_VECTORS
    if (has_avx512) return sharing_blocks_avx512(blocks, words, count, set, least, found);
#endif
    for (ptrdiff_t first = 0; first < count; first += 8, blocks += 8 * words) {
        int shared[8] = {0};
        for (ptrdiff_t w = 0; w < words; w++) {
            for (int i = 0; i < 8; i++) shared[i] += count_bits(blocks[8 * w + i] & set[w]);
        }
        for (int i = 0; i < 8; i++) {
            if (shared[i] >= least && first + i < count) found[listed++] = first + i;
        }
    }
    return listed;
}

#endif
