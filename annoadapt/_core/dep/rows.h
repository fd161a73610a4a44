/* The parser's innermost loop, which compilers do not vectorise by themselves once it is written out. */
#ifndef ANNOADAPT_DEP_ROWS_H
#define ANNOADAPT_DEP_ROWS_H
#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__) || defined(__clang__)
typedef uint32_t aa_keys __attribute__((vector_size(16), aligned(4), may_alias));
#else
typedef uint32_t aa_keys;
#endif

/* keys[count] = (a + b + c + d) & masks. The count is a multiple of 4, and `a` may be `keys`. */
static inline void aa_sum_rows(uint32_t *keys, const uint32_t *masks, ptrdiff_t count, const uint32_t *a,
                               const uint32_t *b, const uint32_t *c, const uint32_t *d) {
#define AA_AT(row) (*(const aa_keys *)(row + i))
    for (ptrdiff_t i = 0; i < count; i += sizeof(aa_keys) / sizeof(uint32_t))
        *(aa_keys *)(keys + i) = (AA_AT(a) + AA_AT(b) + AA_AT(c) + AA_AT(d)) & AA_AT(masks);
#undef AA_AT
}
#endif
