"""What the parser knows of a word by itself: its form and its tags."""
from cpython.mem cimport PyMem_Free
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memset

from annoadapt._core.dep.attributes cimport (
    APOSTROPHE, CLOSING, FINE, LENGTH, LEXICAL, MARK, NO_MARK, NUMBER, OPENING, OTHER_MARK, PAUSE, PREFIX1,
    QUOTE, SHAPE, SUFFIX1, TAG, TAG_NUMBERS, WIDTH, WORD,
)
from annoadapt._core.word cimport attributes as form

import numpy as np


cdef extern from "Python.h":
    Py_UCS4* PyUnicode_AsUCS4Copy(object text) except NULL
    Py_ssize_t PyUnicode_GetLength(object text) except -1

cdef uint32_t MIX = 0x9E3779B1U
TAG_MIX = MIX
LAST_NUMBER = TAG_NUMBERS - 1


def word_table(sentences, numbers, const uint32_t[::1] frequent, hash_of):
    """table[word][column], with the columns up to `mark` written, and starts[sentence + 1].

    `numbers` maps the commoner tags to theirs, and `hash_of` gives a tag's hash. `frequent` has the sorted
    hashes of the words that count as tags of their own.
    """
    cdef list words = [], tags = [], other_tags = []
    starts = np.zeros(len(sentences) + 1, np.int64)
    cdef int64_t[::1] ends = starts
    cdef Py_ssize_t i
    for i in range(ends.shape[0] - 1):
        sentence = sentences[i]
        words.extend(sentence.words)
        ends[i + 1] = len(words)
        tags.extend(sentence.tags or [""] * len(sentence.words))
        other_tags.extend(sentence.other_tags or [""] * len(sentence.words))
        if not len(words) == len(tags) == len(other_tags):
            raise ValueError("tags that do not fit the words")
    table = np.zeros((len(words), WIDTH), np.uint32)
    cdef uint32_t[:, ::1] rows = table
    cdef uint32_t* row
    cdef const uint32_t* rising = &frequent[0] if frequent.shape[0] else NULL
    number_of = numbers.get
    for i in range(rows.shape[0]):
        row = &rows[i, 0]
        read_form(words[i], row)
        row[TAG], row[NUMBER] = hash_of(tags[i]), number_of(tags[i], TAG_NUMBERS - 1)
        row[FINE] = row[TAG] * MIX + <uint32_t>hash_of(other_tags[i])
        row[LEXICAL] = row[FINE] * MIX + row[WORD] * is_among(row[WORD], rising, frequent.shape[0])
    return table, starts


cdef int read_form(word, uint32_t* row) except -1:
    cdef uint64_t described[form.DESCRIBED]
    cdef Py_ssize_t i, length = PyUnicode_GetLength(word)
    cdef Py_UCS4* characters = PyUnicode_AsUCS4Copy(word)
    memset(described, 0, sizeof(described))
    form.describe(<uint32_t*>characters, length, described)
    row[WORD], row[SHAPE], row[LENGTH] = described[form.LOWER], described[form.SHAPE], described[form.LENGTH]
    row[PREFIX1] = described[form.PREFIXES]
    for i in range(3):
        row[SUFFIX1 + i] = described[form.SUFFIXES + i]
    row[MARK] = mark_of(characters[0], characters[length - 1]) if length else NO_MARK
    PyMem_Free(characters)
    return 0


cdef int mark_of(Py_UCS4 first, Py_UCS4 last) noexcept:
    """The kind of punctuation that a word with these ends is."""
    if first.isalnum() or last.isalnum():
        return NO_MARK
    if first in "([{（［｛“‘«‹「『《〈【〔":
        return OPENING
    if first in ")]}）］｝”’»›」』》〉】〕":
        return CLOSING
    if first in '"＂':
        return QUOTE
    if first == "'":
        return APOSTROPHE
    return PAUSE if first in ",.;:!?，。．；：！？…—،؛؟।" else OTHER_MARK


cdef bint is_among(uint32_t value, const uint32_t* rising, Py_ssize_t count) noexcept:
    while count > 1:
        rising += count // 2 * (rising[count // 2] <= value)
        count -= count // 2
    return count and rising[0] == value
