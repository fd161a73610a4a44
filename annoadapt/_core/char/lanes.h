/* Sixteen 16-bit scores at a time. Compilers unroll loops this short before they think of vectors, so
   SSE2, which every x86-64 has, is spelled out. The plain C forms give the same results. */
#ifndef ANNOADAPT_LANES_H
#define ANNOADAPT_LANES_H
#include <stdint.h>

#define AA_LANES 16

/* aa_lanes_advance is one step of Viterbi:
       here[t] = min(ceiling[t], scores[t] + max over s of (before[s] + transitions[s][t])),
   less the highest of these. aa_lanes_best is the first lane where one + other is highest. */
#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#define AA_LOAD(address) _mm_loadu_si128((const __m128i *)(address))
#define AA_STORE(address, value) _mm_storeu_si128((__m128i *)(address), value)

static inline void aa_lanes_add(int16_t *sums, const int16_t *row) {
    AA_STORE(sums, _mm_add_epi16(AA_LOAD(sums), AA_LOAD(row)));
    AA_STORE(sums + 8, _mm_add_epi16(AA_LOAD(sums + 8), AA_LOAD(row + 8)));
}

static inline void aa_lanes_add_bytes(int16_t *sums, const int8_t *row) {
    __m128i bytes = AA_LOAD(row);
    AA_STORE(sums, _mm_add_epi16(AA_LOAD(sums), _mm_srai_epi16(_mm_unpacklo_epi8(bytes, bytes), 8)));
    AA_STORE(sums + 8, _mm_add_epi16(AA_LOAD(sums + 8), _mm_srai_epi16(_mm_unpackhi_epi8(bytes, bytes), 8)));
}

/* The highest of eight lanes, in all of them. */
static inline __m128i aa_highest(__m128i x) {
    x = _mm_max_epi16(x, _mm_shuffle_epi32(x, 0x4E));
    x = _mm_max_epi16(x, _mm_shuffle_epi32(x, 0xB1));
    return _mm_max_epi16(x, _mm_shufflelo_epi16(_mm_shufflehi_epi16(x, 0xB1), 0xB1));
}

static inline void aa_lanes_advance(const int16_t *before, const int16_t *transitions, const int16_t *scores,
                                    const int16_t *ceiling, int16_t *here) {
    __m128i low = _mm_set1_epi16(INT16_MIN), high = low;
    for (int s = 0; s < AA_LANES; s++, transitions += AA_LANES) {
        __m128i from = _mm_set1_epi16(before[s]);
        low = _mm_max_epi16(low, _mm_add_epi16(from, AA_LOAD(transitions)));
        high = _mm_max_epi16(high, _mm_add_epi16(from, AA_LOAD(transitions + 8)));
    }
    low = _mm_min_epi16(_mm_add_epi16(low, AA_LOAD(scores)), AA_LOAD(ceiling));
    high = _mm_min_epi16(_mm_add_epi16(high, AA_LOAD(scores + 8)), AA_LOAD(ceiling + 8));
    __m128i top = aa_highest(_mm_max_epi16(low, high));
    AA_STORE(here, _mm_sub_epi16(low, top));
    AA_STORE(here + 8, _mm_sub_epi16(high, top));
}

static inline int aa_lanes_best(const int16_t *one, const int16_t *other) {
    __m128i low = _mm_add_epi16(AA_LOAD(one), AA_LOAD(other));
    __m128i high = _mm_add_epi16(AA_LOAD(one + 8), AA_LOAD(other + 8));
    __m128i top = aa_highest(_mm_max_epi16(low, high));
    low = _mm_and_si128(_mm_cmpeq_epi16(low, top), _mm_set_epi16(8, 9, 10, 11, 12, 13, 14, 15));
    high = _mm_and_si128(_mm_cmpeq_epi16(high, top), _mm_set_epi16(0, 1, 2, 3, 4, 5, 6, 7));
    return 15 - (_mm_cvtsi128_si32(aa_highest(_mm_max_epi16(low, high))) & 15);
}
#else
static inline void aa_lanes_add(int16_t *__restrict sums, const int16_t *__restrict row) {
    for (int i = 0; i < AA_LANES; i++) sums[i] += row[i];
}

static inline void aa_lanes_add_bytes(int16_t *__restrict sums, const int8_t *__restrict row) {
    for (int i = 0; i < AA_LANES; i++) sums[i] += row[i];
}

static inline void aa_lanes_advance(const int16_t *before, const int16_t *transitions, const int16_t *scores,
                                    const int16_t *ceiling, int16_t *here) {
    int16_t best[AA_LANES], top = INT16_MIN;
    for (int t = 0; t < AA_LANES; t++) best[t] = INT16_MIN;
    for (int s = 0; s < AA_LANES; s++)
        for (int t = 0; t < AA_LANES; t++) {
            int16_t score = (int16_t)(before[s] + transitions[s * AA_LANES + t]);
            best[t] = score > best[t] ? score : best[t];
        }
    for (int t = 0; t < AA_LANES; t++) {
        best[t] += scores[t];
        best[t] = best[t] < ceiling[t] ? best[t] : ceiling[t];
        top = best[t] > top ? best[t] : top;
    }
    for (int t = 0; t < AA_LANES; t++) here[t] = (int16_t)(best[t] - top);
}

static inline int aa_lanes_best(const int16_t *one, const int16_t *other) {
    int best = 0;
    for (int t = 1; t < AA_LANES; t++) best = one[t] + other[t] > one[best] + other[best] ? t : best;
    return best;
}
#endif
#endif
