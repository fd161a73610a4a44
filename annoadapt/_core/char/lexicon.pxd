from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

cdef enum:
    LONGEST_LISTED = 12  # longer words of a lexicon give no features
    MOST_DESCRIBED = 128  # characters in one call
    # A description has a bit for each length (2, 3, 4, more) of the listed words that begin at a character,
    # end at it or cover it, in three groups of four.
    BEGIN_SHIFT = 8
    END_SHIFT = 4


cdef class Lexicon:
    cdef void* memory
    cdef uint64_t* nodes
    cdef uint64_t buckets
    cdef uint8_t* openings  # a bit for each hash of a word's first two characters
    cdef int opening_shift
    cdef void describe(
        self, const uint32_t* text, Py_ssize_t size, Py_ssize_t start, Py_ssize_t stop, uint16_t* found
    ) noexcept nogil
