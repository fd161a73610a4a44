from libc.stdint cimport uint16_t, uint32_t, uint64_t

from annoadapt._core.char.classes cimport DIGIT, HIRAGANA, NUMERAL, OTHER, PUNCTUATION
from annoadapt._core.char.lexicon cimport Lexicon

cdef enum:
    BLOCK = 32  # the most characters that one call of `fill` takes
    MOST_FEATURES = 64
    # A plain key, from the top: template number, guide's boundary + 1 or 0, value (up to two characters).
    TEMPLATE_SHIFT = 56
    GUIDE_SHIFT = 48
    CHARACTER_BITS = 21


cdef enum:
    # Template numbers. Saved models hold them.
    UNIGRAM = 1  # five positions, from -2
    BIGRAM = 6  # four positions, from -2
    SKIP_BIGRAM = 10
    FIVE_CLASSES = 11
    IS_PUNCTUATION = 12
    THREE_CLASSES = 13
    REPETITION = 14
    LISTED_BEGIN = 15
    LISTED_END = 16
    LISTED_INSIDE = 17
    LISTED_ALL = 18
    GUIDE = 32  # and the numbers after it
    TRANSITION = 63  # the previous word's tag


cdef inline int paper_class(int kind) noexcept nogil:
    """The paper knows numbers, dates, letters and others."""
    return DIGIT if kind == NUMERAL else OTHER if kind == PUNCTUATION or kind >= HIRAGANA else kind


cdef struct Text:
    const uint32_t* characters
    Py_ssize_t size
    const uint16_t* guide  # a label for each character, or NULL
    const uint32_t* guide_tags  # a hash for each tag number in `guide`


cdef struct GuideWord:
    Py_ssize_t start
    Py_ssize_t stop
    uint64_t form
    uint64_t tag


cdef class CharFeatures:
    cdef readonly bint rich, tagged, guided, local_guide, joins_tag
    cdef readonly int count
    cdef int plain_count, tag_count  # of the keys without a guide, and of those with the guide's tag
    cdef Lexicon lexicon
    cdef void fill(self, const Text* text, Py_ssize_t start, Py_ssize_t stop, uint64_t* keys) noexcept nogil
    cdef uint64_t* fill_plain(self, const uint32_t* c, const int* kind, uint64_t* keys) noexcept nogil
    cdef void fill_guide_word(
        self, const Text* text, Py_ssize_t at, GuideWord* words, uint64_t* keys
    ) noexcept nogil
    cdef void join_boundary(self, const uint64_t* plain, int boundary, uint64_t* keys) noexcept nogil
    cdef void join_tag(self, const uint64_t* plain, int boundary, uint32_t tag, uint64_t* keys) noexcept nogil
