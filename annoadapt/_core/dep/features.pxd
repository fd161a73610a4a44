cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from annoadapt._core.dep.attributes cimport NUMBER, TAG_NUMBERS, WIDTH
from annoadapt._core.dep.trees cimport Node


cdef extern from "dep/rows.h" nogil:
    void aa_sum_rows(
        uint32_t* keys, const uint32_t* masks, Py_ssize_t count,
        const uint32_t* a, const uint32_t* b, const uint32_t* c, const uint32_t* d
    )

# The kinds of part, in the order of KINDS in features.pyx. The last two have a third word.
cdef enum:
    PRUNE, ARC, OUTERMOST, CROSSING, SIBLING, GRANDPARENT
    KIND_COUNT

cdef enum:
    CODES = 128  # the values that a code of a Pair can take
    MAX_KEYS = 1024  # of one part
    USUAL_COUNT = 16  # the keys of the most numerous parts, for which the loop is written out
    TERM_SIZE = 3
    REACH = 2  # how far from its word a term may look
    BETWEEN_MASK = 0x3FFFF  # packs these busy features together


# The radices of the digits of a Pair's codes, lowest digit first; `fill_pairs` and `fill_guide` explain them.
cdef enum:
    DISTANCES = 10
    SIDES = 3
    TAG_COUNTS = 3
    MARK_COUNTS = 4
    PATHS = 18


cdef struct Pair:
    uint8_t span, between, guide, unused


cdef struct Kind:
    Py_ssize_t count  # features, a multiple of 4
    int at_once  # the parts whose keys fit MAX_KEYS
    int column  # where a word's row holds its shares as head, then as dependent, then as third word
    const uint32_t* contexts  # [span, between, guide of the arc, then of the third word][code][feature]
    const uint32_t* masks  # [feature]: the bits of a key that count


@cython.final
cdef class Features:
    cdef Kind kinds[KIND_COUNT]
    cdef const int32_t[:, ::1] terms
    cdef const int32_t[::1] term_of
    cdef const uint64_t[::1] multipliers
    cdef object contexts, masks
    cdef bint tags_between, guided
    cdef int size, row_size
    cdef const uint32_t* words
    cdef uint32_t* padded
    cdef uint64_t* term_values
    cdef uint32_t* rows
    cdef Pair* pairs
    cdef int32_t* guide
    cdef Node* nodes
    cdef int load(
        self, const uint32_t* words, int size, const int32_t* guide, bint pruning_only
    ) except -1 nogil
    cdef void fill_row(self, int word, const uint32_t* window, int columns) noexcept nogil
    cdef void fill_pairs(self, int head) noexcept nogil
    cdef void fill_guide(self) noexcept nogil


cdef inline void sum_rows(
    uint32_t* keys, Kind kind, const uint32_t* a, const uint32_t* b, const uint32_t* c, const uint32_t* d
) noexcept nogil:
    if kind.count == USUAL_COUNT:
        aa_sum_rows(keys, kind.masks, USUAL_COUNT, a, b, c, d)
    else:
        aa_sum_rows(keys, kind.masks, kind.count, a, b, c, d)


cdef inline const uint32_t* context(Kind kind, int which, int code) noexcept nogil:
    return kind.contexts + (which * CODES + code) * kind.count


cdef inline void add_guide(uint32_t* keys, Kind kind, int which, Pair pair) noexcept nogil:
    cdef const uint32_t* zeros = context(kind, 0, CODES - 1)
    sum_rows(keys, kind, keys, context(kind, which, pair.guide), zeros, zeros)


cdef inline int pair_keys(
    Features features, int which, int head, int heads, int word, uint32_t* keys
) noexcept nogil:
    """Write keys[heads][feature]: what a part's keys owe to its word and its head, for those from `head` on.

    Gives the number of features.
    """
    cdef Kind kind = features.kinds[which]
    cdef Py_ssize_t _i, size = features.size, step = features.row_size
    cdef const uint32_t* above = features.rows + kind.column + head * step
    cdef const uint32_t* own = features.rows + kind.column + word * step + kind.count
    cdef const Pair* pair = features.pairs + head * size + word
    cdef bint guided = features.guided
    for _i in range(heads):
        sum_rows(keys, kind, above, own, context(kind, 0, pair.span), context(kind, 1, pair.between))
        if guided:
            add_guide(keys, kind, 2, pair[0])
        keys, above, pair = keys + kind.count, above + step, pair + size
    return kind.count


cdef inline int triple_keys(
    Features features, int which, int head, int word, const int32_t* thirds, int count, uint32_t* keys
) noexcept nogil:
    """Write keys[count][feature] for an arc with each of `thirds`, and give the number of features.

    A first child's sibling is the word itself.
    """
    cdef uint32_t shared[MAX_KEYS]
    cdef Kind kind = features.kinds[which]
    cdef Py_ssize_t i, third, size = features.size, step = features.row_size
    cdef const uint32_t* rows = features.rows + kind.column + 2 * kind.count
    cdef const Pair* pairs = features.pairs
    cdef const Pair* pair
    cdef bint guided = features.guided, sibling = which == SIBLING
    pair_keys(features, which, head, 1, word, shared)
    for i in range(count):
        third = thirds[i]
        pair = pairs + third * size + (word if sibling else head)
        sum_rows(
            keys, kind, shared, rows + (size if sibling and third == word else third) * step,
            context(kind, 3, pair.span), context(kind, 4, pair.between),
        )
        if guided:
            add_guide(keys, kind, 5, pairs[head * size + third] if sibling else pair[0])
        keys += kind.count
    return kind.count


cdef inline int part_keys(
    Features features, int which, int head, int word, int32_t third, uint32_t* keys
) noexcept nogil:
    """Write a part's keys to keys[:MAX_KEYS] and count them."""
    if which == SIBLING or which == GRANDPARENT:
        return triple_keys(features, which, head, word, &third, 1, keys)
    cdef int count = pair_keys(features, which, head, 1, word, keys)
    if which == ARC and features.tags_between and head:
        count += between_keys(features.words, head, word, keys[0], keys + count)
    return count


cdef inline int between_keys(
    const uint32_t* words, int head, int word, uint32_t base, uint32_t* keys
) noexcept nogil:
    """The arc's first feature, joined with each tag that lies under the arc."""
    cdef uint64_t seen = 0
    cdef uint32_t number
    cdef int i, count = 0
    base = base * 0x9E3779B1U >> 8 & BETWEEN_MASK
    for i in range(min(head, word), max(head, word) - 1):
        number = words[i * WIDTH + NUMBER] % TAG_NUMBERS
        keys[count] = base + number
        count += ~seen >> number & 1
        seen |= <uint64_t>1 << number
    keys[count] = keys[count + 1] = keys[count + 2] = 0
    return (count + 3) & ~3
