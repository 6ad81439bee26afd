/* A checker for stab2's certificates of completeness.
 *
 * A certificate shows that every facet of a polytope is an image of a listed inequality.
 * docs/internals/completeness.md has the lemma, and docs/internals/completeness-certificates.md has the format.
 * This file shares no code with the search that writes certificates, and needs only a C compiler:
 *
 *     cc -O2 -o checker checker.c
 *     ./checker < certificate.txt
 *
 * All arithmetic is on integers. Every stored entry is below 2^31 in size, so a difference of two
 * products fits in 64 bits. An entry that outgrows this ends the check without a verdict.
 *
 * A *pair* in a record names an earlier record and a map, and stands for an image of that record's
 * set. The *cuts* are pairs for known facets, and the *covers* are pairs for closed sets. The
 * *sections* of a face are its intersections with the open facets, other than the face itself.
 *
 * The parts, in order:
 *   1. Verdicts, and the state of a check       5. Maps and pairs
 *   2. Sets of points, and the vector kernel    6. The members of the open orbits
 *   3. Reading words and numbers                7. The four records
 *   4. Elimination and double description       8. The header, the lines, and main
 */

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* ---- 1. Verdicts, and the state of a check -------------------------------------------------- */

typedef enum Verdict {
    ACCEPTED,     /* Every line so far holds. */
    FALSE_STEP,   /* A record does not hold, or the proof is unfinished. */
    UNREADABLE,   /* The text breaks the format. */
    TOO_LARGE,    /* The check exceeds one of the limits below, or the memory. */
    LONG_NUMBERS, /* The check needs integers of more than 31 bits. */
    STOPPED       /* Another thread has set `must_stop`. */
} Verdict;

/* The limits of this checker alone. */
#define LARGEST_ENTRY INT64_C(0x7FFFFFFF) /* in any matrix */
#define LONGEST_LINE ((size_t) 1 << 28)   /* in bytes, on standard input */

/* The limits of both checkers. limits.py has each again, under the same name. */
#define LARGEST_ORDER 8                     /* k, in version 1 */
#define MOST_DIGITS_IN_VERSION_1 9          /* of a number */
#define MOST_DIGITS_IN_VERSION_2 4000       /* of a number */
#define MOST_POINTS 8192                    /* in version 2 */
#define MOST_COORDINATES 8192               /* in version 2 */
#define MOST_SYMMETRIES 1024                /* in version 2 */
#define MOST_LEVELS 64                      /* in version 2 */
#define MOST_OPEN_FACETS (INT64_C(1) << 29) /* at the time of a lemma */
#define MOST_BYTES (UINT64_C(1) << 31)      /* of one array */
#define RAYS_PER_PAIR 100     /* The rays that a double description may hold for each pair. */
#define SPARE_RAYS 100000     /* The rays that it may hold besides those. */
#define FIRST_SPARE_RAYS 2000 /* The same for its first try, which gives up far earlier. */

/* A set of points has one bit for each. Bit i % 64 of word i / 64 stands for point i. */
typedef uint64_t Word;
#define MOST_WORDS (MOST_POINTS / 64)

/* Memory that grows on demand. The checker owns all of it, so an error may jump out anywhere. */
typedef struct {
    void *data;
    size_t bytes;
} Buffer;

/* A list of sets, stored word by word: word w of set i is at w * capacity + i.
 * The hash table in `slots` is used only by `place_of` and `add_if_new`. */
typedef struct {
    Buffer words, slots;
    size_t count, capacity, slot_count;
    int width;
} Family;

/* The sets of the records that share a numbering, one after another. */
typedef struct {
    Buffer sets;
    size_t count;
} Records;

/* A matrix of integers, row by row. */
typedef struct {
    Buffer entries;
    int rows, columns;
} Matrix;

/* The members of an open orbit: the sets, each switched by every t below `switchings`. */
typedef struct {
    size_t place; /* of one member, in `facet_sets` */
    Family sets;
    int switchings;
} Orbit;

typedef struct {
    /* Settings. Line number n is examined if n > trusted_lines and n % shares == share. */
    int64_t share, shares, trusted_lines;
    int plain_only;
    volatile int must_stop;

    /* The outcome so far. */
    Verdict verdict;
    char message[200];
    int64_t line_number;
    int is_complete;
    jmp_buf on_failure;

    /* The polytope. A point is a row (t, x) with t > 0, and stands for x / t. */
    int version, k, point_count, width, rank;
    int64_t header_lines;
    Matrix points;

    /* The group. A permutation is the list of its images. */
    int symmetry_count, level_count;
    Buffer symmetries;
    int64_t map_count;
    Buffer relabellings; /* Version 1: the images of 1, 2, 4, … for each p. */
    Buffer moves;        /* Version 2: the moves, level after level. */
    size_t level_start[MOST_LEVELS + 1];

    /* What the records have established. */
    Records facets, faces;
    Buffer inequalities; /* The numbers of each facet record. */
    Family facet_sets;   /* The distinct sets of the facet records, */
    Buffer is_open;      /* and a byte for each. */
    size_t open_count;
    Buffer orbits; /* Those open orbits whose members have been listed. */
    size_t orbit_count;
    int are_orbits_current;

    /* The face of the present record. Its *local* sets number its points from 0. */
    Word face[MOST_WORDS];
    int face_points[MOST_POINTS], face_size, local_width;
    int order[MOST_POINTS]; /* The local points: a basis first, then the others. */
    Matrix tableau;         /* Row i is positive on basis point i, and 0 on the rest. */

    /* The local sets of the present record: see `read_pairs`, `classify_sections`. */
    Family cuts, covers, sections, facets_of_face, spared;

    /* Scratch space. */
    Buffer numbers, found, near, sorted;
    Matrix values, minor;
    Family rays, neighbours, intersections;
} Checker;

static void fail(Checker *c, Verdict verdict, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(c->message, sizeof c->message, format, arguments);
    va_end(arguments);
    c->verdict = verdict;
    longjmp(c->on_failure, 1);
}

static void require(Checker *c, int condition, const char *fault) {
    if (!condition) fail(c, FALSE_STEP, "%s", fault);
}

/* End the check if another thread has asked for that. */
static void heed_stop(Checker *c) {
    if (c->must_stop) fail(c, STOPPED, "the check was stopped");
}

/* Return the buffer's memory, with room for so many items. Its content is kept. */
static void *reserve(Checker *c, Buffer *buffer, uint64_t count, size_t item_bytes) {
    const uint64_t needed = count * item_bytes;
    if (needed >= buffer->bytes) {
        if (needed > MOST_BYTES) fail(c, TOO_LARGE, "an array would take more than 2 GB");
        const size_t bytes = (size_t) (needed + needed / 2 + 64);
        void *grown = realloc(buffer->data, bytes);
        if (!grown) fail(c, TOO_LARGE, "the check ran out of memory");
        buffer->data = grown;
        buffer->bytes = bytes;
    }
    return buffer->data;
}

/* ---- 2. Sets of points, and the vector kernel ----------------------------------------------- */

#if defined(__GNUC__)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define popcount __builtin_popcountll
#else
#define ALWAYS_INLINE static inline
static int popcount(Word word) {
    int count = 0;
    for (; word; word &= word - 1) count++;
    return count;
}
#endif

static int contains(const Word *set, int point) {
    return (int) (set[point >> 6] >> (point & 63) & 1);
}

static void insert(Word *set, int point) {
    set[point >> 6] |= (Word) 1 << (point & 63);
}

static void make_empty(Word *set, int width) {
    for (int w = 0; w < width; w++) set[w] = 0;
}

static int size_of(const Word *set, int width) {
    int size = 0;
    for (int w = 0; w < width; w++) size += popcount(set[w]);
    return size;
}

static void copy_set(Word *to, const Word *from, int width) {
    for (int w = 0; w < width; w++) to[w] = from[w];
}

static int compare_sets(const Word *first, const Word *second, int width) {
    for (int w = 0; w < width; w++) {
        if (first[w] != second[w]) return first[w] < second[w] ? -1 : 1;
    }
    return 0;
}

static void start_family(Family *family, int width) {
    family->width = width;
    family->count = 0;
    family->slot_count = 0;
    family->capacity = family->words.bytes / (width * sizeof(Word));
}

static Word *word_of(const Family *family, size_t place, int w) {
    return (Word *) family->words.data + w * family->capacity + place;
}

static void get_set(const Family *family, size_t place, Word *set) {
    for (int w = 0; w < family->width; w++) set[w] = *word_of(family, place, w);
}

static void put_set(Family *family, size_t place, const Word *set) {
    for (int w = 0; w < family->width; w++) *word_of(family, place, w) = set[w];
}

static void reserve_sets(Checker *c, Family *family, size_t count) {
    if (count <= family->capacity) return;
    const size_t set_bytes = family->width * sizeof(Word);
    Word *words = reserve(c, &family->words, count, set_bytes);
    const size_t capacity = family->words.bytes / set_bytes;
    for (int w = family->width - 1; w > 0; w--) {
        memmove(words + w * capacity, words + w * family->capacity, family->count * sizeof(Word));
    }
    family->capacity = capacity;
}

static void add_set(Checker *c, Family *family, const Word *set) {
    reserve_sets(c, family, family->count + 1);
    put_set(family, family->count++, set);
}

/* Return the slot of a set. It holds the set's place plus 1, or 0 if the family lacks the set. */
static uint32_t *slot_of(const Family *family, const Word *set) {
    uint32_t *slots = family->slots.data;
    uint64_t hash = 0;
    for (int w = 0; w < family->width; w++) {
        hash = (hash ^ set[w]) * UINT64_C(0x9E3779B97F4A7C15);
        hash = (hash ^ hash >> 32) * UINT64_C(0xD6E8FEB86659FD93);
        hash ^= hash >> 32;
    }
    for (;; hash++) {
        uint32_t *slot = slots + (hash & (family->slot_count - 1));
        if (*slot == 0) return slot;
        int w = 0;
        while (w < family->width && *word_of(family, *slot - 1, w) == set[w]) w++;
        if (w == family->width) return slot;
    }
}

/* Return the place of a set in a family that `add_if_new` has filled, or -1. */
static int64_t place_of(const Family *family, const Word *set) {
    return family->slot_count ? (int64_t) *slot_of(family, set) - 1 : -1;
}

/* Add a set unless the family has it, and return its place. */
static size_t add_if_new(Checker *c, Family *family, const Word *set) {
    if (2 * family->count >= family->slot_count) {
        Word old[MOST_WORDS];
        const size_t slot_count = family->slot_count ? 4 * family->slot_count : 256;
        void *slots = reserve(c, &family->slots, slot_count, sizeof(uint32_t));
        memset(slots, 0, slot_count * sizeof(uint32_t));
        family->slot_count = slot_count;
        for (size_t place = 0; place < family->count; place++) {
            get_set(family, place, old);
            *slot_of(family, old) = (uint32_t) place + 1;
        }
    }
    uint32_t *slot = slot_of(family, set);
    if (*slot == 0) {
        add_set(c, family, set);
        *slot = (uint32_t) family->count;
    }
    return *slot - 1;
}

/* The one question that takes nearly all the time: which sets of a family, from `start` to `stop`,
 * share `least` or more points with a given set? The search may end once `enough` are found. */
typedef struct {
    const Family *family;
    size_t start, stop;
    const Word *set;
    int least;
    size_t enough;
} Query;

/* The plain kernel. It writes the places to `found`, and returns their number. */
ALWAYS_INLINE size_t answer_plainly(Query query, int width, uint32_t *found) {
    const Word *words = query.family->words.data;
    const size_t capacity = query.family->capacity;
    size_t count = 0;
    for (size_t place = query.start; place < query.stop && count < query.enough; place++) {
        int shared = 0;
        for (int w = 0; w < width; w++) {
            shared += popcount(words[w * capacity + place] & query.set[w]);
        }
        if (shared >= query.least) found[count++] = (uint32_t) place;
    }
    return count;
}

/* A kernel is faster if its width is a constant. */
#define RETURN_WITH_CONSTANT_WIDTH(kernel) \
    switch (query.family->width) { \
        case 1: return kernel(query, 1, found); \
        case 2: return kernel(query, 2, found); \
        case 4: return kernel(query, 4, found); \
        default: return kernel(query, query.family->width, found); \
    }

static size_t answer_on_any_processor(Query query, uint32_t *found) {
    RETURN_WITH_CONSTANT_WIDTH(answer_plainly);
}

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>
#define HAS_VECTOR_KERNEL
#define FOR_AVX512 __attribute__((target("avx512f,avx512vl,avx512vpopcntdq,popcnt")))

/* The plain kernel once more, for processors with an instruction that counts bits. */
__attribute__((target("popcnt"))) static size_t answer_with_popcnt(Query query, uint32_t *found) {
    RETURN_WITH_CONSTANT_WIDTH(answer_plainly);
}

/* Return a bit for each of eight sets that is `present`, which tells whether it shares enough. */
FOR_AVX512 ALWAYS_INLINE __mmask8 test_eight(const Word *words, size_t capacity, __mmask8 present,
                                             const Word *set, int width, int least) {
    __m512i shared = _mm512_setzero_si512();
#pragma GCC unroll 4
    for (int w = 0; w < width; w++) {
        const __m512i theirs = _mm512_maskz_loadu_epi64(present, words + w * capacity);
        const __m512i common = _mm512_and_si512(theirs, _mm512_set1_epi64((int64_t) set[w]));
        shared = _mm512_add_epi64(shared, _mm512_popcnt_epi64(common));
    }
    return _mm512_mask_cmpge_epi64_mask(present, shared, _mm512_set1_epi64(least));
}

/* Write the places of those among eight sets that are `chosen`, and return their number. */
FOR_AVX512 ALWAYS_INLINE int list_eight(size_t first, __mmask8 chosen, uint32_t *found) {
    const __m256i steps = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    const __m256i places = _mm256_add_epi32(_mm256_set1_epi32((int) first), steps);
    _mm256_storeu_si256((__m256i *) found, _mm256_maskz_compress_epi32(chosen, places));
    return __builtin_popcount(chosen);
}

/* The vector twin of `answer_plainly`. It may write up to 8 entries beyond those that it counts. */
FOR_AVX512 ALWAYS_INLINE size_t answer_by_eights(Query query, int width, uint32_t *restrict found) {
    const Word *words = query.family->words.data;
    const size_t capacity = query.family->capacity;
    size_t count = 0, place = query.start;
    for (; place + 8 <= query.stop; place += 8) {
        const __mmask8 chosen =
            test_eight(words + place, capacity, 0xFF, query.set, width, query.least);
        /* Long sets are rarely chosen. For short ones a branch would often be mispredicted. */
        if (width > 2 && __builtin_expect(!chosen, 1)) continue;
        count += list_eight(place, chosen, found + count);
        if (count >= query.enough) return count;
    }
    if (place == query.stop) return count;
    const __mmask8 present = (__mmask8) ((1u << (query.stop - place)) - 1);
    const __mmask8 chosen =
        test_eight(words + place, capacity, present, query.set, width, query.least);
    return count + list_eight(place, chosen, found + count);
}

FOR_AVX512 static size_t answer_with_avx512(Query query, uint32_t *found) {
    RETURN_WITH_CONSTANT_WIDTH(answer_by_eights);
}
#endif

static int uses_vector_kernel(const Checker *c) {
#ifdef HAS_VECTOR_KERNEL
    return !c->plain_only && __builtin_cpu_supports("avx512vpopcntdq")
           && __builtin_cpu_supports("avx512vl");
#else
    (void) c;
    return 0;
#endif
}

/* Write the places that a query asks for to a buffer of uint32_t, and return their number. */
static size_t answer(Checker *c, Query query, Buffer *places) {
    uint32_t *found = reserve(c, places, query.stop - query.start + 8, sizeof(uint32_t));
#ifdef HAS_VECTOR_KERNEL
    if (uses_vector_kernel(c)) return answer_with_avx512(query, found);
    if (__builtin_cpu_supports("popcnt")) return answer_with_popcnt(query, found);
#endif
    return answer_on_any_processor(query, found);
}

/* Tell whether so many sets of a family, or more, contain the given one. */
static int has_supersets(Checker *c, const Family *family, const Word *set, size_t count) {
    const Query query = {family, 0, family->count, set, size_of(set, family->width), count};
    return answer(c, query, &c->found) >= count;
}

static Word *set_of_record(const Checker *c, const Records *records, size_t number) {
    return (Word *) records->sets.data + number * c->width;
}

static void add_record(Checker *c, Records *records, const Word *set) {
    reserve(c, &records->sets, records->count + 1, c->width * sizeof(Word));
    copy_set(set_of_record(c, records, records->count++), set, c->width);
}

/* ---- 3. Reading words and numbers ----------------------------------------------------------- */

/* The bytes from `start` up to `end`. */
typedef struct {
    const char *start, *end;
} Text;

static int is_blank(char byte) {
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

static int is_digit(char byte) {
    return byte >= '0' && byte <= '9';
}

/* Take the first word off a text. At the end of the text, the word is empty. */
static Text take_word(Text *text) {
    while (text->start < text->end && is_blank(*text->start)) text->start++;
    Text word = {text->start, text->start};
    while (word.end < text->end && !is_blank(*word.end)) word.end++;
    text->start = word.end;
    return word;
}

static int is_word(Text word, const char *expected) {
    const size_t length = (size_t) (word.end - word.start);
    return length == strlen(expected) && memcmp(word.start, expected, length) == 0;
}

/* Read a text of integers into `c->numbers`, and return how many there are. A number whose size
 * exceeds INT64_MAX gets that size, which is too large for every purpose. */
static size_t read_numbers(Checker *c, Text text) {
    const ptrdiff_t most_digits =
        c->version == 1 ? MOST_DIGITS_IN_VERSION_1 : MOST_DIGITS_IN_VERSION_2;
    const char *at = text.start;
    size_t count = 0;
    for (;;) {
        while (at < text.end && is_blank(*at)) at++;
        int64_t *numbers = reserve(c, &c->numbers, count + 1, sizeof(int64_t));
        if (at == text.end) return count;
        const int is_negative = *at == '-';
        if (is_negative) at++;
        const char *first_digit = at;
        int64_t size = 0;
        for (; at < text.end && is_digit(*at); at++) {
            const int digit = *at - '0';
            const int fits = size < INT64_MAX / 10 || (size == INT64_MAX / 10 && digit <= 7);
            size = fits ? 10 * size + digit : INT64_MAX;
        }
        if (at == first_digit || at - first_digit > most_digits
            || (at < text.end && !is_blank(*at))) {
            fail(c, UNREADABLE, "a number is not an integer of at most %d digits",
                 (int) most_digits);
        }
        numbers[count++] = is_negative ? -size : size;
    }
}

/* Read the set F of a face record. */
static void read_face(Checker *c, Text word) {
    const char *fault = "the face is no set of vertices in hexadecimal digits";
    make_empty(c->face, c->width);
    c->face_size = 0;
    for (ptrdiff_t place = 0; place < word.end - word.start; place++) {
        const char byte = word.end[-1 - place];
        if (!is_digit(byte) && (byte < 'a' || byte > 'f')) fail(c, UNREADABLE, fault);
        const int digit = is_digit(byte) ? byte - '0' : byte - 'a' + 10;
        for (int bit = 0; bit < 4; bit++) {
            if (!(digit >> bit & 1)) continue;
            if (4 * place + bit >= c->point_count) fail(c, UNREADABLE, fault);
            const int point = (int) (4 * place + bit);
            insert(c->face, point);
            c->face_points[c->face_size++] = point;
        }
    }
    if (c->face_size == 0) fail(c, UNREADABLE, fault);
    c->local_width = (c->face_size + 63) / 64;
}

/* ---- 4. Elimination and double description -------------------------------------------------- */

static int64_t *row_of(const Matrix *matrix, size_t row) {
    return (int64_t *) matrix->entries.data + row * matrix->columns;
}

/* Give a matrix a shape. If the number of columns stays, then so do the entries. */
static void shape(Checker *c, Matrix *matrix, size_t rows, int columns) {
    reserve(c, &matrix->entries, rows, columns * sizeof(int64_t));
    matrix->rows = (int) rows;
    matrix->columns = columns;
}

static int64_t absolute(int64_t value) {
    return value < 0 ? -value : value;
}

static int64_t greatest_common_divisor(int64_t a, int64_t b) {
    while (b) {
        const int64_t remainder = a % b;
        a = b;
        b = remainder;
    }
    return absolute(a);
}

static void require_short(Checker *c, const int64_t *entries, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (absolute(entries[i]) > LARGEST_ENTRY) {
            fail(c, LONG_NUMBERS, "the check needs integers of more than 31 bits");
        }
    }
}

/* Set `result` to a positive multiple of s x - t y. */
static void combine_rows(Checker *c, int64_t *result, int64_t s, const int64_t *x, int64_t t,
                         const int64_t *y, int count) {
    int64_t bits = 0;
    for (int i = 0; i < count; i++) {
        result[i] = s * x[i] - t * y[i];
        bits |= absolute(result[i]);
    }
    if (bits <= LARGEST_ENTRY) return;
    int64_t divisor = 0;
    for (int i = 0; i < count; i++) divisor = greatest_common_divisor(result[i], divisor);
    for (int i = 0; i < count; i++) result[i] /= divisor;
    require_short(c, result, count);
}

/* Make row `rank` positive in a column, and the other rows from `first_cleared` on zero there.
 * Return 0 if that is impossible, since the rows from `rank` on are all zero in that column. */
static int pivot_on(Checker *c, Matrix *matrix, int rank, int column, int first_cleared) {
    int chosen = rank;
    while (chosen < matrix->rows && row_of(matrix, chosen)[column] == 0) chosen++;
    if (chosen == matrix->rows) return 0;
    int64_t *pivot_row = row_of(matrix, rank);
    int64_t *chosen_row = row_of(matrix, chosen);
    const int64_t sign = chosen_row[column] > 0 ? 1 : -1;
    for (int j = 0; j < matrix->columns; j++) {
        const int64_t entry = chosen_row[j];
        chosen_row[j] = pivot_row[j];
        pivot_row[j] = sign * entry;
    }
    for (int i = first_cleared; i < matrix->rows; i++) {
        int64_t *row = row_of(matrix, i);
        if (i == rank || row[column] == 0) continue;
        const int64_t divisor = greatest_common_divisor(row[column], pivot_row[column]);
        const int64_t s = pivot_row[column] / divisor;
        const int64_t t = row[column] / divisor;
        combine_rows(c, row, s, row, t, pivot_row, matrix->columns);
    }
    return 1;
}

/* Return the rank of a matrix, which is overwritten. */
static int rank_of(Checker *c, Matrix *matrix) {
    int rank = 0;
    for (int column = 0; column < matrix->columns && rank < matrix->rows; column++) {
        rank += pivot_on(c, matrix, rank, column, rank);
    }
    return rank;
}

/* Write the coordinates of some points as columns of a matrix, from one of its rows on. */
static void write_points(const Checker *c, Matrix *matrix, int first_row, const int *points) {
    for (int j = 0; j < matrix->columns; j++) {
        const int64_t *point = row_of(&c->points, points[j]);
        for (int i = 0; i < c->points.columns; i++) row_of(matrix, first_row + i)[j] = point[i];
    }
}

/* Compute the face's tableau, and return its rank. The basis is taken from the front of `order`.
 * A row of the tableau is a linear function, given by its values on the local points. */
static int compute_tableau(Checker *c) {
    int others[MOST_POINTS];
    int rank = 0;
    shape(c, &c->tableau, c->points.columns, c->face_size);
    write_points(c, &c->tableau, 0, c->face_points);
    for (int i = 0; i < c->face_size; i++) {
        const int point = c->order[i];
        if (pivot_on(c, &c->tableau, rank, point, 0)) {
            c->order[rank++] = point;
        } else {
            others[i - rank] = point;
        }
    }
    memcpy(c->order + rank, others, (c->face_size - rank) * sizeof(int));
    c->tableau.rows = rank;
    return rank;
}

/* Return by how much the dimension of a local set falls short of the face's. The functions that
 * vanish on the set combine the rows of the basis points that it lacks. */
static int codimension_of(Checker *c, const Word *set) {
    int columns[MOST_POINTS];
    const int rank = c->tableau.rows;
    int column_count = 0, row_count = 0;
    for (int j = rank; j < c->face_size; j++) {
        if (contains(set, c->order[j])) columns[column_count++] = c->order[j];
    }
    shape(c, &c->minor, rank, column_count);
    for (int i = 0; i < rank; i++) {
        if (contains(set, c->order[i])) continue;
        int64_t *row = row_of(&c->minor, row_count++);
        for (int j = 0; j < column_count; j++) row[j] = row_of(&c->tableau, i)[columns[j]];
    }
    c->minor.rows = row_count;
    return row_count - rank_of(c, &c->minor);
}

/* The double description method. A *ray* is a linear function that is not negative on the points
 * taken so far, and is extreme among those. `c->rays` has its zeros among these points, and
 * `c->values` has its values on the points outside the basis, in their order. */

static void start_with_the_basis(Checker *c) {
    const int rank = c->tableau.rows;
    Word zeros[MOST_WORDS];
    start_family(&c->rays, c->local_width);
    shape(c, &c->values, rank, c->face_size - rank);
    for (int i = 0; i < rank; i++) {
        make_empty(zeros, c->local_width);
        for (int j = 0; j < rank; j++) {
            if (j != i) insert(zeros, c->order[j]);
        }
        add_set(c, &c->rays, zeros);
        for (int j = rank; j < c->face_size; j++) {
            row_of(&c->values, i)[j - rank] = row_of(&c->tableau, i)[c->order[j]];
        }
    }
}

/* Add a new ray for each ray that is adjacent to a negative one, and positive in the column.
 *
 * Two rays are adjacent if they share rank - 2 or more zeros, and no third ray has all of those.
 * Such a third ray is near the negative one too, so only the near rays need a look. */
static void join_with_adjacent_rays(Checker *c, size_t negative, size_t old_count, int column) {
    const int width = c->local_width;
    Word zeros[MOST_WORDS], common[MOST_WORDS];
    get_set(&c->rays, negative, zeros);
    const Query query = {&c->rays, 0, old_count, zeros, c->tableau.rows - 2, SIZE_MAX};
    const size_t near_count = answer(c, query, &c->near);
    const uint32_t *near = c->near.data;

    start_family(&c->neighbours, width);
    reserve_sets(c, &c->neighbours, near_count);
    c->neighbours.count = near_count;
    for (int w = 0; w < width; w++) {
        const Word *theirs = word_of(&c->rays, 0, w);
        Word *shared = word_of(&c->neighbours, 0, w);
        for (size_t i = 0; i < near_count; i++) shared[i] = theirs[near[i]] & zeros[w];
    }

    for (size_t i = 0; i < near_count; i++) {
        if (row_of(&c->values, near[i])[column] <= 0) continue;
        get_set(&c->neighbours, i, common);
        if (has_supersets(c, &c->neighbours, common, 3)) continue;
        add_set(c, &c->rays, common);
        shape(c, &c->values, c->rays.count, c->values.columns);
        const int64_t *below = row_of(&c->values, negative) + column;
        const int64_t *above = row_of(&c->values, near[i]) + column;
        int64_t *joined = row_of(&c->values, c->rays.count - 1) + column;
        combine_rows(c, joined, above[0], below, below[0], above, c->values.columns - column);
    }
}

/* Drop the rays that are negative in the column, and note which of the others vanish there. */
static void drop_negative_rays(Checker *c, int column) {
    const int point = c->order[c->tableau.rows + column];
    const size_t bytes = (c->values.columns - column) * sizeof(int64_t);
    Word zeros[MOST_WORDS];
    for (size_t ray = c->rays.count; ray-- > 0;) {
        int64_t *values = row_of(&c->values, ray) + column;
        if (values[0] == 0) *word_of(&c->rays, ray, point >> 6) |= (Word) 1 << (point & 63);
        if (values[0] >= 0) continue;
        const size_t last = --c->rays.count;
        get_set(&c->rays, last, zeros);
        put_set(&c->rays, ray, zeros);
        memmove(values, row_of(&c->values, last) + column, bytes);
    }
}

/* Fill `c->rays` with the facets of the face, as local sets. Give up and return 0 as soon as
 * there are more than `most_rays` rays. */
static int compute_facets(Checker *c, uint64_t most_rays) {
    start_with_the_basis(c);
    for (int column = 0; column < c->values.columns; column++) {
        const size_t old_count = c->rays.count;
        for (size_t ray = 0; ray < old_count; ray++) {
            if (row_of(&c->values, ray)[column] >= 0) continue;
            heed_stop(c);
            join_with_adjacent_rays(c, ray, old_count, column);
        }
        drop_negative_rays(c, column);
        if (c->rays.count > most_rays) return 0;
    }
    return 1;
}

/* ---- 5. Maps and pairs ---------------------------------------------------------------------- */

static uint16_t *permutation_in(const Checker *c, const Buffer *permutations, size_t number) {
    return (uint16_t *) permutations->data + number * c->point_count;
}

/* Version 1: write the images of some vertices under map number p * 2^k + t. Modulo 2 the map is
 * affine, so the image of a vertex is t XOR the images of its bits under permutation p. */
static void map_vertices(const Checker *c, int64_t map, const int *vertices, int count,
                         int *images) {
    const uint8_t *of_bit = (const uint8_t *) c->relabellings.data + (map >> c->k) * LARGEST_ORDER;
    uint8_t of_low_bits[16], of_high_bits[16];
    of_low_bits[0] = (uint8_t) (map & (c->point_count - 1));
    of_high_bits[0] = 0;
    for (int bit = 0; bit < 4; bit++) {
        for (int lower = 0; lower < 1 << bit; lower++) {
            of_low_bits[(1 << bit) + lower] = of_low_bits[lower] ^ of_bit[bit];
            of_high_bits[(1 << bit) + lower] = of_high_bits[lower] ^ of_bit[4 + bit];
        }
    }
    for (int i = 0; i < count; i++) {
        images[i] = of_low_bits[vertices[i] & 15] ^ of_high_bits[vertices[i] >> 4];
    }
}

/* Version 2: write the images of some points. The map's number has a digit for each level, which
 * chooses a move. The move of the last level is applied first. */
static void map_by_moves(const Checker *c, int64_t map, const int *points, int count, int *images) {
    size_t chosen[MOST_LEVELS];
    for (int level = 0; level < c->level_count; level++) {
        const int64_t choices = (int64_t) (c->level_start[level + 1] - c->level_start[level]);
        chosen[level] = c->level_start[level] + (size_t) (map % choices);
        map /= choices;
    }
    memcpy(images, points, count * sizeof(int));
    for (int level = c->level_count - 1; level >= 0; level--) {
        const uint16_t *move = permutation_in(c, &c->moves, chosen[level]);
        for (int i = 0; i < count; i++) images[i] = move[images[i]];
    }
}

/* Write the local set of those points of the face whose images lie in a set. */
static void pull_back(const Checker *c, const Word *set, const int *images, Word *local) {
    for (int w = 0; w < c->local_width; w++) {
        const int stop = c->face_size < 64 * (w + 1) ? c->face_size : 64 * (w + 1);
        Word word = 0;
        for (int i = stop - 1; i >= 64 * w; i--) word = 2 * word + contains(set, images[i]);
        local[w] = word;
    }
}

/* Fill a family with the distinct local sets that a text of pairs stands for. Return the number of
 * pairs. */
static size_t read_pairs(Checker *c, Text text, const Records *records, Family *family) {
    const size_t count = read_numbers(c, text);
    const int64_t *numbers = c->numbers.data;
    int images[MOST_POINTS];
    Word local[MOST_WORDS];
    if (count % 2) fail(c, UNREADABLE, "a number lacks its map");
    for (size_t i = 0; i < count; i += 2) {
        const int is_earlier = numbers[i] >= 0 && numbers[i] < (int64_t) records->count;
        require(c, is_earlier, "a record named is not earlier");
    }
    start_family(family, c->local_width);
    for (size_t i = 0; i < count; i += 2) {
        const int64_t map = numbers[i + 1];
        require(c, map >= 0 && map < c->map_count, "a map does not exist");
        if (c->version == 1) {
            map_vertices(c, map, c->face_points, c->face_size, images);
        } else {
            map_by_moves(c, map, c->face_points, c->face_size, images);
        }
        pull_back(c, set_of_record(c, records, (size_t) numbers[i]), images, local);
        add_if_new(c, family, local);
    }
    return count / 2;
}

/* ---- 6. The members of the open orbits ------------------------------------------------------ */

/* Replace each vertex v of a set by v XOR t. In version 2, t is always 0. */
static void switch_set(Word *set, int width, int t) {
    static const Word with_bit_clear[6] = {
        UINT64_C(0x5555555555555555), UINT64_C(0x3333333333333333), UINT64_C(0x0F0F0F0F0F0F0F0F),
        UINT64_C(0x00FF00FF00FF00FF), UINT64_C(0x0000FFFF0000FFFF), UINT64_C(0x00000000FFFFFFFF),
    };
    enum { LARGEST_WIDTH = (1 << LARGEST_ORDER) / 64 };
    Word words[LARGEST_WIDTH] = {0};
    if (t == 0) return;
    for (int w = 0; w < LARGEST_WIDTH; w++) words[w] = w < width ? set[w ^ t >> 6] : 0;
    for (int bit = 0; bit < 6; bit++) {
        const Word low = with_bit_clear[bit];
        const int distance = 1 << bit;
        if (!(t & distance)) continue;
        for (int w = 0; w < LARGEST_WIDTH; w++) {
            words[w] = (words[w] & low) << distance | (words[w] >> distance & low);
        }
    }
    for (int w = 0; w < LARGEST_WIDTH; w++) {
        if (w < width) set[w] = words[w];
    }
}

/* Version 1: replace a set by the least of its switchings that have the vertex 0. */
static void choose_switching(const Checker *c, Word *set) {
    Word given[MOST_WORDS], switched[MOST_WORDS];
    int is_first = 1;
    copy_set(given, set, c->width);
    for (int t = 0; t < c->point_count; t++) {
        if (!contains(given, t)) continue;
        copy_set(switched, given, c->width);
        switch_set(switched, c->width, t);
        if (is_first || compare_sets(switched, set, c->width) < 0) {
            copy_set(set, switched, c->width);
        }
        is_first = 0;
    }
}

/* Fill a family with the images of a set under the group that the symmetries generate. In version 1
 * the permutations take switchings to switchings, so one set stands for all its switchings. */
static void close_under_symmetries(Checker *c, const Word *first, Family *family) {
    Word set[MOST_WORDS], image[MOST_WORDS];
    int points[MOST_POINTS];
    copy_set(image, first, c->width);
    if (c->version == 1) choose_switching(c, image);
    start_family(family, c->width);
    add_if_new(c, family, image);
    for (size_t place = 0; place < family->count; place++) {
        int size = 0;
        heed_stop(c);
        get_set(family, place, set);
        for (int point = 0; point < c->point_count; point++) {
            if (contains(set, point)) points[size++] = point;
        }
        for (int g = 0; g < c->symmetry_count; g++) {
            const uint16_t *symmetry = permutation_in(c, &c->symmetries, g);
            make_empty(image, c->width);
            for (int i = 0; i < size; i++) insert(image, symmetry[points[i]]);
            if (c->version == 1) choose_switching(c, image);
            add_if_new(c, family, image);
        }
    }
}

/* Up to so many switching classes, scanning a list of all their members is faster. */
#define MOST_CLASSES_LISTED 256

static void list_members(Checker *c, Orbit *orbit) {
    Word set[MOST_WORDS];
    get_set(&c->facet_sets, orbit->place, set);
    close_under_symmetries(c, set, &orbit->sets);
    orbit->switchings = c->version == 1 ? c->point_count : 1;
    if (c->version == 1 && orbit->sets.count <= MOST_CLASSES_LISTED) {
        const size_t class_count = orbit->sets.count;
        for (size_t place = 0; place < class_count; place++) {
            for (int t = 1; t < orbit->switchings; t++) {
                get_set(&orbit->sets, place, set);
                switch_set(set, c->width, t);
                add_if_new(c, &orbit->sets, set);
            }
        }
        orbit->switchings = 1;
    }
}

static void free_family(Family *family) {
    free(family->words.data);
    free(family->slots.data);
}

/* Make `c->orbits` the list of the open orbits. Those that it has already are kept. */
static void update_orbits(Checker *c) {
    enum { CLOSED, OPEN, OPEN_AND_LISTED };
    uint8_t *state = c->is_open.data;
    Orbit *orbits = reserve(c, &c->orbits, c->orbit_count + c->open_count, sizeof(Orbit));
    int64_t members = 0;
    for (size_t i = c->orbit_count; i-- > 0;) {
        if (state[orbits[i].place] == CLOSED) {
            free_family(&orbits[i].sets);
            orbits[i] = orbits[--c->orbit_count];
        } else {
            state[orbits[i].place] = OPEN_AND_LISTED;
            members += (int64_t) orbits[i].sets.count * orbits[i].switchings;
        }
    }
    for (size_t place = 0; place < c->facet_sets.count; place++) {
        if (state[place] != OPEN) continue;
        Orbit *orbit = &orbits[c->orbit_count++];
        memset(orbit, 0, sizeof *orbit);
        orbit->place = place;
        list_members(c, orbit);
        members += (int64_t) orbit->sets.count * orbit->switchings;
        if (members > MOST_OPEN_FACETS) fail(c, TOO_LARGE, "more than 536,870,912 facets are open");
    }
    c->are_orbits_current = 1;
}

/* So many sets stay in the fastest cache, while all switchings of the face go by. */
#define SETS_AT_A_TIME 768

/* Intersect the face with an orbit's sets from `start` to `stop`, each switched by t. Keep the
 * proper subsets of `least` or more points. A member that contains the face makes the `hull`
 * smaller. */
static void intersect_with_members(Checker *c, const Orbit *orbit, size_t start, size_t stop, int t,
                                   int least, Word *hull) {
    const int width = c->width;
    Word switched_face[MOST_WORDS], member[MOST_WORDS], common[MOST_WORDS];
    /* A switched set meets the face as the set meets the switched face. */
    copy_set(switched_face, c->face, width);
    switch_set(switched_face, width, t);
    const Query query = {&orbit->sets, start, stop, switched_face, least, SIZE_MAX};
    const size_t count = answer(c, query, &c->found);
    const uint32_t *places = c->found.data;
    for (size_t i = 0; i < count; i++) {
        get_set(&orbit->sets, places[i], member);
        switch_set(member, width, t);
        for (int w = 0; w < width; w++) common[w] = member[w] & c->face[w];
        if (compare_sets(common, c->face, width) == 0) {
            for (int w = 0; w < width; w++) hull[w] &= member[w];
        } else {
            add_if_new(c, &c->intersections, common);
        }
    }
}

/* Fill `c->intersections` with the sections of `least` or more points. Confirm that the face is the
 * intersection of the open facets that contain it. */
static void intersect_with_open_facets(Checker *c, int least) {
    Word hull[MOST_WORDS];
    if (!c->are_orbits_current) update_orbits(c);
    make_empty(hull, c->width);
    for (int point = 0; point < c->point_count; point++) insert(hull, point);
    start_family(&c->intersections, c->width);
    for (size_t i = 0; i < c->orbit_count; i++) {
        const Orbit *orbit = (const Orbit *) c->orbits.data + i;
        for (size_t start = 0; start < orbit->sets.count; start += SETS_AT_A_TIME) {
            const size_t left = orbit->sets.count - start;
            const size_t stop = start + (left < SETS_AT_A_TIME ? left : SETS_AT_A_TIME);
            heed_stop(c);
            for (int t = 0; t < orbit->switchings; t++) {
                intersect_with_members(c, orbit, start, stop, t, least, hull);
            }
        }
    }
    const int is_hull = compare_sets(hull, c->face, c->width) == 0;
    require(c, is_hull, "the set is not an intersection of open facets");
}

/* ---- 7. The four records -------------------------------------------------------------------- */

/* Return the slack t b - a·x of a point (t, x) in the inequality (b, a). */
static int64_t slack_of(Checker *c, const int64_t *inequality, const int64_t *point) {
    int64_t slack = inequality[0] * point[0];
    for (int i = 1; i < c->points.columns; i++) {
        slack -= inequality[i] * point[i];
        if (absolute(slack) >> 62) {
            fail(c, LONG_NUMBERS, "the check needs integers of more than 31 bits");
        }
    }
    return slack;
}

/* `facet b a…`: the inequality is valid and a facet. Its orbit is now open. */
static void take_facet(Checker *c, Text text, int is_examined) {
    const size_t count = read_numbers(c, text);
    const int64_t *inequality = c->numbers.data;
    Word tight[MOST_WORDS];
    int *tight_points = c->face_points;
    int size = 0;
    if (count != (size_t) c->points.columns) {
        fail(c, UNREADABLE, "a facet has %d numbers, not %zu", c->points.columns, count);
    }
    require_short(c, inequality, count);
    make_empty(tight, c->width);
    for (int point = 0; point < c->point_count; point++) {
        const int64_t slack = slack_of(c, inequality, row_of(&c->points, point));
        require(c, slack >= 0, "a vertex violates the inequality");
        if (slack > 0) continue;
        insert(tight, point);
        tight_points[size++] = point;
    }
    if (is_examined) {
        shape(c, &c->minor, c->points.columns, size);
        write_points(c, &c->minor, 0, tight_points);
        require(c, size > 0 && rank_of(c, &c->minor) == c->rank - 1, "the inequality is no facet");
    }

    int32_t *kept = reserve(c, &c->inequalities, c->facets.count + 1, count * sizeof(int32_t));
    for (size_t i = 0; i < count; i++) kept[c->facets.count * count + i] = (int32_t) inequality[i];
    add_record(c, &c->facets, tight);
    const size_t sets_before = c->facet_sets.count;
    const size_t place = add_if_new(c, &c->facet_sets, tight);
    uint8_t *is_open = reserve(c, &c->is_open, c->facet_sets.count, 1);
    if (place == sets_before || !is_open[place]) {
        is_open[place] = 1;
        c->open_count++;
        c->are_orbits_current = 0;
    }
}

/* `inside F COVERS`: the face lies in a closed set. */
static void check_inside(Checker *c, Text text) {
    Word cover[MOST_WORDS];
    int is_inside = 0;
    read_pairs(c, text, &c->faces, &c->covers);
    for (size_t i = 0; i < c->covers.count; i++) {
        get_set(&c->covers, i, cover);
        is_inside |= size_of(cover, c->local_width) == c->face_size;
    }
    require(c, is_inside, "the face lies in no closed face that is named");
}

static int compare_keys(const void *first, const void *second) {
    const uint64_t a = *(const uint64_t *) first;
    const uint64_t b = *(const uint64_t *) second;
    return (a > b) - (a < b);
}

static void order_as_given(Checker *c) {
    for (int i = 0; i < c->face_size; i++) c->order[i] = i;
}

/* Put last those points that lie on most cuts. */
static void order_by_cuts(Checker *c) {
    uint64_t *keys = reserve(c, &c->sorted, c->face_size, sizeof(uint64_t));
    for (int point = 0; point < c->face_size; point++) {
        uint64_t count = 0;
        for (size_t i = 0; i < c->cuts.count; i++) {
            count += *word_of(&c->cuts, i, point >> 6) >> (point & 63) & 1;
        }
        keys[point] = count << 32 | (uint64_t) point;
    }
    qsort(keys, c->face_size, sizeof *keys, compare_keys);
    for (int i = 0; i < c->face_size; i++) c->order[i] = (int) (uint32_t) keys[i];
}

/* Any order of the points gives the same facets, but the wrong one can take far more rays on the
 * way. So two orders are tried in turn, with room for more rays each time. */
static void compute_facets_in_a_good_order(Checker *c, size_t pair_count) {
    const uint64_t most_rays = RAYS_PER_PAIR * (uint64_t) pair_count + SPARE_RAYS;
    for (uint64_t room = 2 * (uint64_t) pair_count + FIRST_SPARE_RAYS;; room *= 4) {
        if (room > most_rays) room = most_rays;
        order_by_cuts(c);
        compute_tableau(c);
        if (compute_facets(c, room)) return;
        order_as_given(c);
        compute_tableau(c);
        if (compute_facets(c, room)) return;
        if (room == most_rays) {
            fail(c, TOO_LARGE, "the face has far more intermediate facets than the record names");
        }
    }
}

/* `listed F CUTS`: known facets cut out every facet of the face. A single point has none. */
static void check_listed(Checker *c, Text text) {
    const size_t pair_count = read_pairs(c, text, &c->facets, &c->cuts);
    Word facet[MOST_WORDS];
    size_t missing = 0;
    compute_facets_in_a_good_order(c, pair_count);
    if (c->tableau.rows == 1) return;
    for (size_t i = 0; i < c->rays.count; i++) {
        get_set(&c->rays, i, facet);
        missing += place_of(&c->cuts, facet) < 0;
    }
    if (missing) {
        fail(c, FALSE_STEP, "%zu of the face's facets are cut out by no facet named", missing);
    }
}

/* Return the apex as a local point, or -1 if the text is blank. */
static int read_apex(Checker *c, Text text) {
    const size_t count = read_numbers(c, text);
    if (count == 0) return -1;
    for (int i = 0; i < c->face_size && count == 1; i++) {
        if (c->face_points[i] == *(const int64_t *) c->numbers.data) return i;
    }
    fail(c, FALSE_STEP, "the apex is not one vertex of the face");
    return -1;
}

/* Fill `c->sections` with the sections and then the cuts, as local sets. These are all proper faces
 * of the face. Return how many of them are sections. A cut may repeat a section. */
static size_t collect_sections(Checker *c) {
    Word set[MOST_WORDS], local[MOST_WORDS];
    /* A smaller set than this is neither a facet nor a ridge. */
    intersect_with_open_facets(c, c->tableau.rows - 2);
    start_family(&c->sections, c->local_width);
    for (size_t i = 0; i < c->intersections.count; i++) {
        get_set(&c->intersections, i, set);
        pull_back(c, set, c->face_points, local);
        add_set(c, &c->sections, local);
    }
    for (size_t i = 0; i < c->cuts.count; i++) {
        get_set(&c->cuts, i, local);
        if (size_of(local, c->local_width) < c->face_size) add_set(c, &c->sections, local);
    }
    return c->intersections.count;
}

/* Confirm condition 2. Fill `c->spared` with the sections that are facets of the face, lack the
 * apex, and lie in no cover.
 *
 * A face that lies in two larger facets is no facet. If it is a ridge, then those two are its
 * facets, as condition 2 asks. So such a face needs no rank, and the larger faces go first. */
static void classify_sections(Checker *c, size_t section_count, int apex) {
    const size_t count = c->sections.count;
    uint64_t *keys = reserve(c, &c->sorted, count, sizeof(uint64_t));
    Word set[MOST_WORDS];
    for (size_t place = 0; place < count; place++) {
        get_set(&c->sections, place, set);
        keys[place] = (uint64_t) size_of(set, c->local_width) << 32 | place;
    }
    qsort(keys, count, sizeof *keys, compare_keys);
    start_family(&c->facets_of_face, c->local_width);
    start_family(&c->spared, c->local_width);
    for (size_t i = count; i-- > 0;) {
        const size_t place = (uint32_t) keys[i];
        heed_stop(c);
        get_set(&c->sections, place, set);
        if (has_supersets(c, &c->facets_of_face, set, 2)) continue;
        const int codimension = codimension_of(c, set);
        if (codimension == 1) add_if_new(c, &c->facets_of_face, set);
        if (place >= section_count || (apex >= 0 && contains(set, apex))) continue;
        require(c, codimension != 2, "condition 2 fails: a facet at a ridge is not cut out");
        if (codimension == 1 && !has_supersets(c, &c->covers, set, 1)) {
            add_if_new(c, &c->spared, set);
        }
    }
}

/* Tell whether one of the cuts is a facet of the face that is not in S. */
static int has_cut_outside_s(Checker *c, int apex) {
    Word cut[MOST_WORDS];
    for (size_t i = 0; i < c->cuts.count; i++) {
        get_set(&c->cuts, i, cut);
        const int is_in_s = apex >= 0 ? contains(cut, apex) : place_of(&c->spared, cut) >= 0;
        if (!is_in_s && codimension_of(c, cut) == 1) return 1;
    }
    return 0;
}

/* Take the text up to the next semicolon off a text that has one. */
static Text take_part(Text *text) {
    const Text part = {text->start, memchr(text->start, ';', (size_t) (text->end - text->start))};
    text->start = part.end + 1;
    return part;
}

/* `lemma F APEX ; CUTS ; COVERS`: the three conditions of the lemma hold. */
static void check_lemma(Checker *c, Text text) {
    size_t semicolons = 0;
    for (const char *at = text.start; at < text.end; at++) semicolons += *at == ';';
    if (semicolons != 2) {
        fail(c, UNREADABLE, "a lemma has three parts, with a semicolon between them");
    }
    const int apex = read_apex(c, take_part(&text));
    read_pairs(c, take_part(&text), &c->facets, &c->cuts);
    read_pairs(c, text, &c->faces, &c->covers);

    order_as_given(c);
    const int dimension = compute_tableau(c) - 1;
    require(c, dimension >= 2, "the lemma needs a face of dimension 2 or more");
    classify_sections(c, collect_sections(c), apex);
    const size_t most_spared = apex >= 0 ? 0 : (size_t) dimension - 1;
    if (c->spared.count > most_spared) {
        fail(c, FALSE_STEP, "condition 1 fails: %zu facets are not closed", c->spared.count);
    }
    require(c, has_cut_outside_s(c, apex),
            "condition 3 fails: no facet that is not spared is cut out");
}

/* Note that the face is closed. If it is the set of a facet record, so is that orbit. */
static void close_face(Checker *c) {
    const int64_t place = place_of(&c->facet_sets, c->face);
    uint8_t *is_open = c->is_open.data;
    add_record(c, &c->faces, c->face);
    if (place >= 0 && is_open[place]) {
        is_open[place] = 0;
        c->open_count--;
        c->are_orbits_current = 0;
    }
    if (c->face_size == c->point_count) c->is_complete = 1;
}

static void take_record(Checker *c, Text text, int is_examined) {
    const Text kind = take_word(&text);
    void (*check)(Checker *, Text) = NULL;
    if (kind.start == kind.end) return;
    if (is_word(kind, "facet")) {
        take_facet(c, text, is_examined);
        return;
    }
    if (is_word(kind, "listed")) check = check_listed;
    if (is_word(kind, "inside")) check = check_inside;
    if (is_word(kind, "lemma")) check = check_lemma;
    if (!check) fail(c, UNREADABLE, "a record starts with facet, listed, inside or lemma");
    read_face(c, take_word(&text));
    if (is_examined) check(c, text);
    close_face(c);
}

/* ---- 8. The header, the lines, and main ----------------------------------------------------- */

static void take_version(Checker *c, Text text) {
    if (text.end - text.start >= 3 && memcmp(text.start, "\xEF\xBB\xBF", 3) == 0) text.start += 3;
    const Text name = take_word(&text);
    const Text version = take_word(&text);
    c->version = 0;
    if (is_word(version, "1")) c->version = 1;
    if (is_word(version, "2")) c->version = 2;
    if (!is_word(name, "stab2-completeness") || !c->version || !is_word(take_word(&text), "")) {
        fail(c, UNREADABLE,
             "it is not 'stab2-completeness 1' or 2, in ASCII and with a line feed, "
             "the format that this stab2 reads");
    }
}

static void set_sizes(Checker *c, int point_count, int coordinate_count) {
    c->point_count = point_count;
    c->width = (point_count + 63) / 64;
    shape(c, &c->points, 0, 1 + coordinate_count);
    start_family(&c->facet_sets, c->width);
}

/* Version 1: for each permutation of 0, …, k in lexicographic order, list where it takes the
 * vertices 1, 2, 4, …. Vertex 2^(j-1) has only s_j set, so its image has only r_σ(j) set. */
static void list_relabellings(Checker *c, int64_t count) {
    uint8_t *of_bit = reserve(c, &c->relabellings, count, LARGEST_ORDER);
    memset(of_bit, 0, (size_t) count * LARGEST_ORDER);
    for (int64_t p = 0; p < count; p++, of_bit += LARGEST_ORDER) {
        int unused[LARGEST_ORDER + 1];
        int with_same_start = (int) count, rest = (int) p;
        for (int j = 0; j <= c->k; j++) unused[j] = j;
        for (int j = 0; j <= c->k; j++) {
            with_same_start /= c->k + 1 - j;
            const int choice = rest / with_same_start;
            const int image = unused[choice];
            rest %= with_same_start;
            for (int i = choice; i < c->k - j; i++) unused[i] = unused[i + 1];
            if (j > 0) of_bit[j - 1] = (uint8_t) (image ? 1 << (image - 1) : c->point_count - 1);
        }
    }
}

/* Version 1, line 2: `k` and the order. It implies the vertices and the group. */
static void take_order(Checker *c, Text text) {
    const Text name = take_word(&text);
    const Text digit = take_word(&text);
    const int k = digit.end - digit.start == 1 ? *digit.start - '0' : 0;
    if (!is_word(name, "k") || k < 1 || k > LARGEST_ORDER || !is_word(take_word(&text), "")) {
        fail(c, UNREADABLE, "it is not 'k' and an order from 1 to 8");
    }
    c->k = k;
    set_sizes(c, 1 << k, k * (k + 1) / 2);
    c->rank = c->points.columns;
    shape(c, &c->points, c->point_count, c->points.columns);
    for (int v = 0; v < c->point_count; v++) {
        int64_t *coordinate = row_of(&c->points, v);
        *coordinate++ = 1;
        for (int i = 0; i < k; i++) {
            for (int j = i; j < k; j++) *coordinate++ = v >> i & v >> j & 1;
        }
    }

    /* Permutation number 1! + 2! + … + k! is the cycle (1, 2, …, k, 0). */
    int64_t factorial = 1, cycle = 0;
    for (int i = 1; i <= k; i++) {
        factorial *= i;
        cycle += factorial;
    }
    c->map_count = factorial * (k + 1) << k;
    list_relabellings(c, factorial * (k + 1));

    /* Number 1 exchanges two neighbours in that cycle, so these two generate all permutations. */
    const int64_t generators[2] = {1, cycle};
    int vertices[1 << LARGEST_ORDER], images[1 << LARGEST_ORDER];
    for (int v = 0; v < c->point_count; v++) vertices[v] = v;
    c->symmetry_count = 2;
    reserve(c, &c->symmetries, 2, c->point_count * sizeof(uint16_t));
    for (int g = 0; g < 2; g++) {
        map_vertices(c, generators[g] << k, vertices, c->point_count, images);
        for (int v = 0; v < c->point_count; v++) {
            permutation_in(c, &c->symmetries, g)[v] = (uint16_t) images[v];
        }
    }
}

/* Version 2: read a line of the header that starts with a given word, and count its numbers. */
static size_t read_header_line(Checker *c, Text text, const char *kind) {
    if (!is_word(take_word(&text), kind)) fail(c, UNREADABLE, "the header needs '%s' here", kind);
    return read_numbers(c, text);
}

/* Version 2, line 2: `polytope` and the numbers of points, coordinates, symmetries and levels. */
static void take_sizes(Checker *c, Text text) {
    const size_t count = read_header_line(c, text, "polytope");
    const int64_t *sizes = c->numbers.data;
    if (count != 4 || sizes[0] < 1 || sizes[1] < 0 || sizes[2] < 0 || sizes[3] < 0) {
        fail(c, UNREADABLE,
             "'polytope' needs the numbers of points, coordinates, symmetries and levels");
    }
    if (sizes[0] > MOST_POINTS || sizes[1] > MOST_COORDINATES || sizes[2] > MOST_SYMMETRIES
        || sizes[3] > MOST_LEVELS) {
        fail(c, TOO_LARGE,
             "the limits are 8192 points, 8192 coordinates, 1024 symmetries and 64 levels");
    }
    set_sizes(c, (int) sizes[0], (int) sizes[1]);
    c->symmetry_count = (int) sizes[2];
    c->level_count = (int) sizes[3];
    c->header_lines = 2 + sizes[0] + sizes[2] + sizes[3];
    c->map_count = 1;
}

/* Return the rank of the points, each continued by the coordinates of its image. */
static int rank_with_images(Checker *c, const int *images) {
    int points[MOST_POINTS];
    for (int point = 0; point < c->point_count; point++) points[point] = point;
    shape(c, &c->minor, (images ? 2 : 1) * c->points.columns, c->point_count);
    write_points(c, &c->minor, 0, points);
    if (images) write_points(c, &c->minor, c->points.columns, images);
    return rank_of(c, &c->minor);
}

/* Version 2: `point t x…`. */
static void take_point(Checker *c, Text text) {
    const size_t count = read_header_line(c, text, "point");
    const int64_t *point = c->numbers.data;
    if (count != (size_t) c->points.columns || point[0] <= 0) {
        fail(c, UNREADABLE, "a point has %d numbers, and the first is positive", c->points.columns);
    }
    require_short(c, point, count);
    shape(c, &c->points, c->points.rows + 1, c->points.columns);
    memcpy(row_of(&c->points, c->points.rows - 1), point, count * sizeof(int64_t));
    if (c->points.rows == c->point_count) c->rank = rank_with_images(c, NULL);
}

/* Version 2: `symmetry` and the image of each point. The permutation is affine if it keeps t, and
 * if the images' coordinates are linear functions of the points: so they add nothing to the rank.
 */
static void take_symmetry(Checker *c, Text text, size_t number) {
    const size_t count = read_header_line(c, text, "symmetry");
    const int64_t *numbers = c->numbers.data;
    const char *fault = "the symmetry is no permutation of the points";
    Word reached[MOST_WORDS] = {0};
    int images[MOST_POINTS];
    int keeps_t = 1;
    require(c, count == (size_t) c->point_count, fault);
    reserve(c, &c->symmetries, number + 1, count * sizeof(uint16_t));
    for (int point = 0; point < c->point_count; point++) {
        require(c, numbers[point] >= 0 && numbers[point] < c->point_count, fault);
        images[point] = (int) numbers[point];
        require(c, !contains(reached, images[point]), fault);
        insert(reached, images[point]);
        keeps_t &= row_of(&c->points, point)[0] == row_of(&c->points, images[point])[0];
        permutation_in(c, &c->symmetries, number)[point] = (uint16_t) images[point];
    }
    require(c, keeps_t && rank_with_images(c, images) == c->rank, "the symmetry is not affine");
}

/* Version 2: `level`, and for each move but the first a symmetry and an earlier move. The first
 * move is the identity. A later one applies the earlier move, and then the symmetry. */
static void take_level(Checker *c, Text text, int level) {
    const size_t count = read_header_line(c, text, "level");
    const int64_t *numbers = c->numbers.data;
    const size_t start = c->level_start[level];
    const int64_t move_count = 1 + (int64_t) count / 2;
    if (count % 2 || move_count > c->point_count) {
        fail(c, UNREADABLE, "a level has two numbers for each move, and no more moves than points");
    }
    if (c->map_count > INT64_MAX / move_count) fail(c, TOO_LARGE, "there are 2^63 maps or more");
    c->map_count *= move_count;
    c->level_start[level + 1] = start + (size_t) move_count;
    reserve(c, &c->moves, c->level_start[level + 1], c->point_count * sizeof(uint16_t));
    for (int point = 0; point < c->point_count; point++) {
        permutation_in(c, &c->moves, start)[point] = (uint16_t) point;
    }
    for (int64_t i = 1; i < move_count; i++) {
        const int64_t g = numbers[2 * i - 2];
        const int64_t j = numbers[2 * i - 1];
        const int is_earlier = g >= 0 && g < c->symmetry_count && j >= 0 && j < i;
        require(c, is_earlier, "a move needs a symmetry and an earlier move");
        const uint16_t *symmetry = permutation_in(c, &c->symmetries, (size_t) g);
        const uint16_t *earlier = permutation_in(c, &c->moves, start + (size_t) j);
        uint16_t *move = permutation_in(c, &c->moves, start + (size_t) i);
        for (int point = 0; point < c->point_count; point++) move[point] = symmetry[earlier[point]];
    }
}

static void take_line(Checker *c, Text text) {
    const int64_t number = ++c->line_number;
    const int64_t first_symmetry = 3 + c->point_count;
    const int64_t first_level = first_symmetry + c->symmetry_count;
    heed_stop(c);
    if (number == 1) {
        take_version(c, text);
    } else if (number == 2 && c->version == 1) {
        take_order(c, text);
    } else if (number == 2) {
        take_sizes(c, text);
    } else if (number > c->header_lines) {
        take_record(c, text, number > c->trusted_lines && number % c->shares == c->share);
    } else if (number < first_symmetry) {
        take_point(c, text);
    } else if (number < first_level) {
        take_symmetry(c, text, (size_t) (number - first_symmetry));
    } else {
        take_level(c, text, (int) (number - first_level));
    }
}

/* Return a checker that examines every line, or NULL if there is no memory. */
static Checker *checker_new(void) {
    Checker *c = calloc(1, sizeof(Checker));
    if (c) {
        c->shares = 1;
        c->header_lines = 2;
    }
    return c;
}

static void take_lines(Checker *c, const char *bytes, size_t length) {
    Text text = {bytes, bytes + length};
    while (text.start < text.end) {
        const char *line_feed = memchr(text.start, '\n', (size_t) (text.end - text.start));
        const Text line = {text.start, line_feed ? line_feed + 1 : text.end};
        take_line(c, line);
        text.start = line.end;
    }
}

/* Check the next lines, which must be whole. After a failure `line_number` is the line at fault. */
static Verdict checker_take(Checker *c, const char *bytes, size_t length) {
    if (c->verdict != ACCEPTED) return c->verdict;
    if (setjmp(c->on_failure) == 0) take_lines(c, bytes, length);
    return c->verdict;
}

/* Give the verdict on a text that has ended. If no line is at fault, `line_number` becomes 0. */
static Verdict checker_finish(Checker *c) {
    /* Every line of the header refuses to be blank. */
    if (c->line_number < c->header_lines) checker_take(c, "\n", 1);
    if (c->verdict == ACCEPTED && !c->is_complete) {
        snprintf(c->message, sizeof c->message,
                 "no record closes the polytope; %zu of %zu orbits are open", c->open_count,
                 c->facets.count);
        c->verdict = FALSE_STEP;
        c->line_number = 0;
    }
    return c->verdict;
}

static void checker_free(Checker *c) {
    Family *families[] = {
        &c->facet_sets,    &c->cuts,     &c->covers,         &c->rays,   &c->neighbours,
        &c->intersections, &c->sections, &c->facets_of_face, &c->spared,
    };
    Buffer *buffers[] = {
        &c->points.entries, &c->symmetries,      &c->relabellings,   &c->moves,
        &c->facets.sets,    &c->faces.sets,      &c->inequalities,   &c->is_open,
        &c->orbits,         &c->tableau.entries, &c->numbers,        &c->found,
        &c->near,           &c->sorted,          &c->values.entries, &c->minor.entries,
    };
    for (size_t i = 0; i < c->orbit_count; i++) free_family(&((Orbit *) c->orbits.data)[i].sets);
    for (size_t i = 0; i < sizeof families / sizeof *families; i++) free_family(families[i]);
    for (size_t i = 0; i < sizeof buffers / sizeof *buffers; i++) free(buffers[i]->data);
    free(c);
}

#ifndef CHECKER_WITHOUT_MAIN

static const char USAGE[] =
    "usage: checker [--plain] [--share I/N] [--after LINE] < CERTIFICATE\n"
    "  --plain        use no vector instructions\n"
    "  --share I/N    examine only the records whose line number is I modulo N\n"
    "  --after LINE   examine only the records after that line, to resume a check\n"
    "The exit status is 0 if the proof holds, 1 if it is false or unfinished, and else 2.\n";

#define LINES_BETWEEN_REPORTS 100000

static int read_options(Checker *c, int count, char **words) {
    for (int i = 1; i < count; i++) {
        const char *value = i + 1 < count ? words[i + 1] : "";
        int first, second;
        char surplus;
        if (strcmp(words[i], "--plain") == 0) {
            c->plain_only = 1;
        } else if (strcmp(words[i], "--share") == 0
                   && sscanf(value, "%9d/%9d%c", &first, &second, &surplus) == 2) {
            c->share = first;
            c->shares = second;
            i++;
        } else if (strcmp(words[i], "--after") == 0
                   && sscanf(value, "%9d%c", &first, &surplus) == 1) {
            c->trusted_lines = first;
            i++;
        } else {
            return 0;
        }
    }
    return c->share >= 0 && c->share < c->shares && c->trusted_lines >= 0;
}

/* Check standard input line by line, as it arrives. Return 0 if it cannot be read. */
static int check_input(Checker *c) {
    /* The system provides only the part of this that is used. */
    char *line = malloc(LONGEST_LINE);
    size_t length = 0;
    int byte = 0;
    if (!line) return 0;
    while (c->verdict == ACCEPTED && byte != EOF && length < LONGEST_LINE) {
        byte = getchar();
        if (byte != EOF) line[length++] = (char) byte;
        if (byte != '\n' && byte != EOF) continue;
        checker_take(c, line, length);
        length = 0;
        if (c->verdict == ACCEPTED && byte == '\n' && c->line_number % LINES_BETWEEN_REPORTS == 0) {
            fprintf(stderr, "accepted up to line %lld\n", (long long) c->line_number);
        }
    }
    free(line);
    return length < LONGEST_LINE && !ferror(stdin);
}

static int report(Checker *c) {
    const Verdict verdict = checker_finish(c);
    if (verdict == ACCEPTED) {
        const int is_whole = c->shares == 1 && c->trusted_lines == 0;
        printf("%s: every facet is an image of one of the %zu inequalities; %zu faces are closed\n",
               is_whole ? "valid" : "valid if the records that were left out hold", c->facets.count,
               c->faces.count);
        return 0;
    }
    if (c->line_number) fprintf(stderr, "line %lld: ", (long long) c->line_number);
    fprintf(stderr, "%s\n", c->message);
    return verdict == FALSE_STEP ? 1 : 2;
}

int main(int count, char **words) {
    Checker *c = checker_new();
    int status = 2;
    if (!c) return status;
    if (!read_options(c, count, words)) {
        fputs(USAGE, stderr);
    } else if (!check_input(c)) {
        fputs("the input cannot be read, or has a line of 256 MB\n", stderr);
    } else {
        status = report(c);
    }
    checker_free(c);
    return status;
}

#endif
