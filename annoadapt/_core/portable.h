/* The few operations that Cython cannot spell. Each has a plain C form for any compiler. */
#ifndef ANNOADAPT_PORTABLE_H
#define ANNOADAPT_PORTABLE_H
#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__) || defined(__clang__)
#define aa_prefetch(address) __builtin_prefetch(address)
#else
#define aa_prefetch(address) ((void)(address))
#endif

#if (defined(__GNUC__) || defined(__clang__)) && defined(__x86_64__) && !defined(_MSC_VER)
#define AA_WIDE __attribute__((target("avx2")))
#define aa_has_wide_vectors() (__builtin_cpu_supports("avx2") != 0)
#else
#define AA_WIDE
#define aa_has_wide_vectors() 0
#endif

/* Lookups scattered over a large table mostly wait for the TLB, which huge pages spare them. */
#if defined(__linux__)
#include <sys/mman.h>
#endif
static inline void aa_prefer_huge_pages(void *memory, size_t size) {
#if defined(MADV_HUGEPAGE)
    size_t before = (uintptr_t)memory % 4096;
    if (size >= (size_t)1 << 22) (void)madvise((char *)memory - before, size + before, MADV_HUGEPAGE);
#endif
}

/* One loop, compiled twice: for the baseline processor and for AVX2. Both give the same bits. */
#define AA_ADD_ROW(name, target, type)                                                       \
    target static inline void name(float *__restrict scores, const type *__restrict row,     \
                                   float scale, int width) {                                 \
        for (int i = 0; i < width; i++) scores[i] += scale * (float)row[i];                  \
    }
AA_ADD_ROW(aa_add_floats, , float)
AA_ADD_ROW(aa_add_floats_wide, AA_WIDE, float)
AA_ADD_ROW(aa_add_shorts, , int16_t)
AA_ADD_ROW(aa_add_shorts_wide, AA_WIDE, int16_t)

/* The same for integers, with a width that is a multiple of 16. */
#define AA_ADD_BYTES(name, target)                                                           \
    target static inline void name(int16_t *__restrict sums, const int8_t *__restrict row,   \
                                   int width) {                                              \
        for (int i = 0; i < (width & ~15); i++) sums[i] += row[i];                           \
    }
AA_ADD_BYTES(aa_add_bytes, )
AA_ADD_BYTES(aa_add_bytes_wide, AA_WIDE)
#endif
