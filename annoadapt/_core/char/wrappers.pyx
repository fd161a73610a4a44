"""Decoders made of other decoders."""
from libc.stdint cimport uint8_t, uint16_t, uint32_t
from libc.stdlib cimport free

from annoadapt._core.char.classes cimport BEGIN, CUT, JOIN
from annoadapt._core.char.features cimport Text
from annoadapt._core.char.tagger cimport CharDecoder
from annoadapt._core.common cimport allocate


cdef class FoldingDecoder(CharDecoder):
    """Shows `inner` each character pairs[i, 0] as pairs[i, 1]."""

    cdef CharDecoder inner
    cdef uint16_t read_as[0x10000]

    def __cinit__(self, CharDecoder inner not None, const uint16_t[:, ::1] pairs):
        cdef Py_ssize_t i
        if pairs.shape[1] != 2:
            raise ValueError("pairs of the wrong shape")
        self.inner, self.tags = inner, inner.tags
        for i in range(0x10000):
            self.read_as[i] = i
        for i in range(pairs.shape[0]):
            self.read_as[pairs[i, 0]] = pairs[i, 1]

    cdef int decode(
        self, const Text* text, const uint8_t* gaps, uint16_t* labels, bint tags_fixed
    ) except -1 nogil:
        cdef uint32_t* characters = <uint32_t*>allocate(text.size, sizeof(uint32_t))
        cdef Text folded = Text(characters, text.size, text.guide, text.guide_tags)
        cdef const uint16_t* read_as = self.read_as
        cdef Py_ssize_t i
        cdef uint32_t c
        for i in range(text.size):
            c = text.characters[i]
            characters[i] = read_as[c] if c < 0x10000 else c
        try:
            self.inner.decode(&folded, gaps, labels, tags_fixed)
        finally:
            free(characters)
        return 0


cdef class CutThenTag(CharDecoder):
    """The words of `splitter`, with the tags that `tagger` gives exactly those words."""

    cdef CharDecoder splitter, tagger

    def __cinit__(self, CharDecoder splitter not None, CharDecoder tagger not None):
        self.splitter, self.tagger, self.tags = splitter, tagger, tagger.tags

    cdef int decode(
        self, const Text* text, const uint8_t* gaps, uint16_t* labels, bint tags_fixed
    ) except -1 nogil:
        cdef uint16_t* boundaries = <uint16_t*>allocate(text.size, sizeof(uint16_t) + sizeof(uint8_t))
        cdef uint8_t* cuts = <uint8_t*>(boundaries + text.size)
        cdef Py_ssize_t i
        try:
            self.splitter.decode(text, gaps, boundaries, False)
            for i in range(text.size):
                cuts[i] = CUT if boundaries[i] & BEGIN else JOIN
            self.tagger.decode(text, cuts, labels, tags_fixed)
        finally:
            free(boundaries)
        return 0
