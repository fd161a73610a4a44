/* The sums of the four windows that the next character falls in. SSE2 holds them in two registers; the plain
   C form gives the same results.

   aa_slide adds a character and the bigram that it ends, and gives the sum of the window that they complete.
   character[6] is aligned to 16 bytes, and has a weight for each of five windows, oldest first. bigram[2] is
   too, and has signed bytes, which count 128 more: the even bytes of its two numbers are for the first two
   windows, and the odd ones for the next two. */
#ifndef ANNOADAPT_WINDOWS_H
#define ANNOADAPT_WINDOWS_H
#include <stdint.h>

#if defined(__x86_64__) || defined(_M_X64)
#include <emmintrin.h>
typedef struct { __m128i older, newer; } aa_windows;

static inline __m128i aa_straddle(__m128i one, __m128i next) {
    return _mm_castpd_si128(_mm_shuffle_pd(_mm_castsi128_pd(one), _mm_castsi128_pd(next), 1));
}

static inline uint64_t aa_slide(aa_windows *open, const uint64_t *character, const uint64_t *bigram) {
    const __m128i *row = (const __m128i *)character;
    __m128i bytes = _mm_xor_si128(*(const __m128i *)bigram, _mm_set1_epi8(-128));
    __m128i even = _mm_and_si128(bytes, _mm_set1_epi16(255)), odd = _mm_srli_epi16(bytes, 8);
    __m128i older = _mm_add_epi64(_mm_add_epi64(even, row[0]), open->older);
    __m128i newer = _mm_add_epi64(_mm_add_epi64(odd, row[1]), open->newer);
    open->older = aa_straddle(older, newer);
    open->newer = aa_straddle(newer, row[2]);
    return (uint64_t)_mm_cvtsi128_si64(older);
}
#else
typedef struct { uint64_t sums[4]; } aa_windows;

static inline uint64_t aa_slide(aa_windows *open, const uint64_t *character, const uint64_t *bigram) {
    const uint64_t even = 0x00FF00FF00FF00FFULL, signs = 0x8080808080808080ULL;
    uint64_t first = bigram[0] ^ signs, second = bigram[1] ^ signs;
    uint64_t complete = open->sums[0] + character[0] + (first & even);
    open->sums[0] = open->sums[1] + character[1] + (second & even);
    open->sums[1] = open->sums[2] + character[2] + (first >> 8 & even);
    open->sums[2] = open->sums[3] + character[3] + (second >> 8 & even);
    open->sums[3] = character[4];
    return complete;
}
#endif
#endif
