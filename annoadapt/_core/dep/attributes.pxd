from libc.stdint cimport uint32_t, uint64_t

from annoadapt._core.common cimport scramble

# The columns of a word's row of attributes, in the order of COLUMNS in attributes.pyx.
cdef enum:
    WORD, SHAPE, LENGTH, PREFIX1, SUFFIX1, SUFFIX2, SUFFIX3, TAG, FINE, LEXICAL, NUMBER
    MARK, GROUP, DEPTH, PLACE, OPENER, CLOSER, STOP, BEFORE, AFTER
    GUIDE_TAG, GUIDE_FINE, GUIDE_LABEL, GUIDE_UP_LABEL, GUIDE_UP_TAG, GUIDE_UP_WORD, GUIDE_CHILDREN
    GUIDE_RANK, GUIDE_OPENS, GUIDE_CLOSES
    WIDTH

# The values of MARK.
cdef enum:
    NO_MARK, OTHER_MARK, OPENING, CLOSING, QUOTE, APOSTROPHE, PAUSE

cdef enum:
    TAG_NUMBERS = 64  # NUMBER is read modulo this


cdef inline uint32_t set_member(uint32_t value) noexcept nogil:
    """Two bits that stand for `value` in a small set."""
    cdef uint64_t bits = scramble(value)
    return 1U << (bits >> 59) | 1U << (bits >> 54 & 31)
