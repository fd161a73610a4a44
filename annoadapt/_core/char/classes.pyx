"""Width folding and character classes."""
from libc.stdint cimport uint8_t, uint16_t, uint32_t

from annoadapt._core import late_numpy as np

cdef uint8_t class_of[0x10000]
cdef uint16_t wide_kana[63]


cdef void mark(int first, int last, int kind) noexcept:
    for c in range(first, last + 1):
        class_of[c] = kind


cdef void fill_tables():
    cdef int c
    mark(0, 0xFFFF, OTHER)
    mark(0x21, 0xF7, PUNCTUATION)
    mark(0x2010, 0x2BFF, PUNCTUATION)
    mark(0x3001, 0x3020, PUNCTUATION)
    mark(0xFE10, 0xFE6F, PUNCTUATION)
    mark(0xFFE0, 0xFFEE, PUNCTUATION)
    mark(0x3041, 0x309F, HIRAGANA)
    mark(0x30A1, 0x30FF, KATAKANA)
    class_of[0x30FB] = PUNCTUATION
    class_of[0x3005] = OTHER
    mark(0x30, 0x39, DIGIT)
    for c in range(0x2000):
        if is_letter(c):
            class_of[c] = LETTER
    for character in "〇○零一二两兩三四五六七八九十百千万萬亿億":
        class_of[ord(character)] = NUMERAL
    for character in "年月日":
        class_of[ord(character)] = DATE
    for c, character in enumerate(
        "。「」、・ヲァィゥェォャュョッーアイウエオカキクケコサシスセソタチツテト"
        "ナニヌネノハヒフヘホマミムメモヤユヨラリルレロワン゛゜"
    ):
        wide_kana[c] = ord(character)


fill_tables()


cdef uint32_t fold(uint32_t c) noexcept nogil:
    """Full-width ASCII as ASCII, half-width katakana as full-width."""
    return wide_kana[c - 0xFF61] if c - 0xFF61U < 63 else fold_width(c)


cdef int classify(uint32_t c) noexcept nogil:
    """The class of a folded character."""
    if c < 0x10000:
        return class_of[c]
    return EDGE if c == BEYOND else PUNCTUATION if 0x1F000 <= c <= 0x1FAFF else OTHER


def describe(const uint32_t[::1] characters):
    """(folded, classes) of each character."""
    result = np.empty((2, characters.shape[0]), np.uint32)
    cdef uint32_t[:, ::1] found = result
    cdef Py_ssize_t i
    for i in range(characters.shape[0]):
        found[0, i] = fold(characters[i])
        found[1, i] = classify(found[0, i])
    return result[0], result[1]
