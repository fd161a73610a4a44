"""Scores and decodes characters with a weight table: any number of tags, with or without a guide.

With T > 1 tags a feature has a weight per boundary x tag, then per boundary, then per tag (5T + 4 in all),
so that rare labels learn from their relatives. With one tag it has the four boundary weights alone.
"""
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from annoadapt._core.char.classes cimport BEGIN, BEYOND, END, FREE, JOIN, TAG_SHIFT
from annoadapt._core.char.features cimport (
    BLOCK, MOST_FEATURES, TEMPLATE_SHIFT, TRANSITION, CharFeatures, Text,
)
from annoadapt._core.char.lattice cimport (
    Lattice, advance, bound_transitions, close_lattice, open_lattice, trace_back,
)
from annoadapt._core.common cimport allocate
from annoadapt._core.weights.table cimport Weights

from annoadapt._core import late_numpy as np

cdef enum:
    # A long text is decoded in windows. The last words of each lack context, and are decoded again.
    WINDOW = 4096
    OVERLAP = 128


def table_width(int tags):
    return 4 if tags == 1 else 5 * tags + 4


cdef class CharBatch:
    """Sentences end to end: sentence i is characters[offsets[i]:offsets[i + 1]]."""

    def __cinit__(self, characters, offsets, guide=None, guide_tags=None):
        if offsets[0] != 0 or offsets[len(offsets) - 1] != len(characters) or (np.diff(offsets) < 0).any():
            raise ValueError("offsets do not fit the characters")
        if characters.max(initial=0) >= BEYOND:
            raise ValueError("a character out of range")
        self.characters, self.first, self.offsets = characters, offsets, offsets
        self.guided = guide is not None
        if self.guided:
            if len(guide) != len(characters) or guide.max(initial=0) >> TAG_SHIFT >= len(guide_tags):
                raise ValueError("the guide does not fit the characters")
            self.guide, self.guide_tags = guide, guide_tags

    cdef Text text(self, Py_ssize_t sentence) noexcept nogil:
        cdef Text text = Text(NULL, self.first[sentence + 1] - self.first[sentence], NULL, NULL)
        if text.size:
            text.characters = &self.characters[self.first[sentence]]
            if self.guided:
                text.guide = &self.guide[self.first[sentence]]
                text.guide_tags = &self.guide_tags[0]
        return text


cdef class CharDecoder:
    """Anything that labels characters."""

    cdef int decode(
        self, const Text* text, const uint8_t* gaps, uint16_t* labels, bint tags_fixed
    ) except -1 nogil:
        """Write labels[text.size] for a text that is not empty. gaps[text.size] may be NULL.

        With `tags_fixed`, `labels` comes in holding, for each character, its required tag + 1, or 0.
        """
        raise NotImplementedError

    cdef int emit_text(self, const Text* text, float* emissions) except -1 nogil:
        """Write emissions[text.size][boundary][tag]."""
        raise NotImplementedError

    cdef int check(self, CharBatch batch) except -1:
        return 0

    @property
    def transitions(self):
        """The scores [previous word's tag, next word's tag]."""
        return np.zeros((self.tags, self.tags), np.float32)

    def emissions(self, CharBatch batch not None):
        """The scores [character, boundary, tag]."""
        self.check(batch)
        result = np.empty((batch.characters.shape[0], 4, self.tags), np.float32)
        cdef float[:, :, ::1] emissions = result
        cdef Py_ssize_t sentence
        cdef Text text
        with nogil:
            for sentence in range(batch.first.shape[0] - 1):
                text = batch.text(sentence)
                if text.size:
                    self.emit_text(&text, &emissions[batch.first[sentence], 0, 0])
        return result

    def labels(self, CharBatch batch not None):
        self.check(batch)
        result = np.empty(batch.characters.shape[0], np.uint16)
        cdef uint16_t[::1] labels = result
        cdef Py_ssize_t sentence
        cdef Text text
        with nogil:
            for sentence in range(batch.first.shape[0] - 1):
                text = batch.text(sentence)
                if text.size:
                    self.decode(&text, NULL, &labels[batch.first[sentence]], False)
        return result


cdef class CharTagger(CharDecoder):
    """Labels characters with their place in a word and its tag, by Viterbi over a table's weights."""

    def __cinit__(self, CharFeatures features not None, Weights weights not None, int tags, *args):
        if tags < 1 or weights.width != table_width(tags):
            raise ValueError("the table does not fit the tags")
        self.features, self.weights, self.tags = features, weights, tags
        # A lattice's transitions and their bounds, ready to copy.
        self.transition_block = np.zeros((tags + 2) * tags, np.float32)
        cdef float[::1] row = np.empty(weights.width, np.float32)
        cdef Lattice lattice
        open_lattice(&lattice, tags, 0)
        self.load_transitions(&lattice, &row[0])
        memcpy(&self.transition_block[0], lattice.transitions, (tags + 2) * tags * sizeof(float))
        close_lattice(&lattice)

    @property
    def transitions(self):
        return np.array(self.transition_block[:self.tags * self.tags]).reshape(self.tags, self.tags)

    cdef int check(self, CharBatch batch) except -1:
        if self.features.guided and not batch.guided:
            raise ValueError("a transfer model needs a guide")
        return 0

    cdef void load_transitions(self, Lattice* lattice, float* row) noexcept nogil:
        """Write the lattice's transitions and their bounds. row[width] is scratch."""
        cdef uint64_t key
        cdef int tag
        if self.tags == 1:
            return
        for tag in range(self.tags):
            key = <uint64_t>TRANSITION << TEMPLATE_SHIFT | tag
            memset(row, 0, self.weights.width * sizeof(float))
            self.weights.add(&key, 1, 1, row)
            memcpy(lattice.transitions + tag * self.tags, row, self.tags * sizeof(float))
        bound_transitions(lattice)

    cdef void emit(self, const uint64_t* keys, int per_item, Py_ssize_t items, float* scores) noexcept nogil:
        """Fill scores[item][width]; the first 4T of an item are its scores [boundary][tag]."""
        cdef Py_ssize_t boundary, tag, tags = self.tags, width = self.weights.width
        cdef float shared
        cdef float* row
        cdef const float* of_tag
        memset(scores, 0, items * width * sizeof(float))
        self.weights.add(keys, per_item, items, scores)
        if tags == 1:
            return
        for _ in range(items):
            of_tag = scores + 4 * tags + 4
            for boundary in range(4):
                shared, row = scores[4 * tags + boundary], scores + boundary * tags
                for tag in range(tags):
                    row[tag] += shared + of_tag[tag]
            scores += width

    cdef int decode(
        self, const Text* text, const uint8_t* gaps, uint16_t* labels, bint tags_fixed
    ) except -1 nogil:
        cdef uint64_t keys[BLOCK * MOST_FEATURES]
        cdef uint16_t found[WINDOW]
        cdef Py_ssize_t start = 0, stop, at, keep
        cdef int i, width = self.weights.width
        cdef Lattice lattice
        cdef float* row
        if self.features.guided and text.guide == NULL:
            raise ValueError("a transfer model needs a guide")
        cdef float* scores = <float*>allocate(BLOCK * width, sizeof(float))
        lattice.transitions = NULL
        try:
            open_lattice(&lattice, self.tags, min(text.size, <Py_ssize_t>WINDOW))
            memcpy(
                lattice.transitions, &self.transition_block[0], self.transition_block.shape[0] * sizeof(float)
            )
            while start < text.size:
                stop = min(text.size, start + WINDOW)
                for at in range(start, stop):
                    if (at - start) % BLOCK == 0:
                        self.features.fill(text, at, min(stop, at + BLOCK), keys)
                        self.emit(keys, self.features.count, min(stop, at + BLOCK) - at, scores)
                    row = scores + (at - start) % BLOCK * width
                    if tags_fixed and labels[at]:
                        for i in range(4 * self.tags):
                            if i % self.tags != labels[at] - 1:
                                row[i] = -1e9
                    advance(&lattice, at - start, row, FREE if gaps == NULL else gaps[at])
                trace_back(&lattice, stop - start, found)
                keep = stop - start if stop == text.size else settled(found)
                memcpy(labels + start, found, keep * sizeof(uint16_t))
                if start and gaps != NULL and gaps[start] == JOIN:  # a word longer than a window
                    labels[start - 1] &= ~END
                    labels[start] &= ~BEGIN
                start += keep
        finally:
            close_lattice(&lattice)
            free(scores)
        return 0

    cdef int emit_text(self, const Text* text, float* emissions) except -1 nogil:
        cdef uint64_t keys[BLOCK * MOST_FEATURES]
        cdef int labels = 4 * self.tags, width = self.weights.width
        cdef float* scores = <float*>allocate(BLOCK * width, sizeof(float))
        cdef Py_ssize_t at
        for at in range(text.size):
            if at % BLOCK == 0:
                self.features.fill(text, at, min(text.size, at + BLOCK), keys)
                self.emit(keys, self.features.count, min(text.size, at + BLOCK) - at, scores)
            memcpy(emissions + at * labels, scores + at % BLOCK * width, labels * sizeof(float))
        free(scores)
        return 0

    def guide_scores(
        self, CharBatch batch not None, const uint16_t[::1] labels, const uint32_t[::1] guide_tags
    ):
        """[character, guide boundary, guide tag]: the guide features' score for `labels` under each guide.

        This is the part of a reverse model's score that depends on the forward model's choice. It splits
        by character because the guide is local, which makes predict-self exact in one Viterbi pass.
        """
        self.check(batch)
        if not (self.features.guided and self.features.local_guide):
            raise ValueError("this needs a transfer model with a local guide")
        if len(labels) != len(batch.characters) or np.max(labels, initial=0) >> TAG_SHIFT >= self.tags:
            raise ValueError("the labels do not fit the characters")
        cdef int tags = guide_tags.shape[0], width = self.weights.width
        cdef int joined = self.features.plain_count + 1, each = self.features.tag_count
        result = np.zeros((labels.shape[0], 4, tags), np.float32)
        cdef float[:, :, ::1] out = result
        cdef float[::1] scores = np.empty(4 * tags * width, np.float32)
        cdef uint64_t[::1] tried = np.empty(4 * max(joined, each * tags), np.uint64)
        cdef uint64_t keys[BLOCK * MOST_FEATURES]
        cdef const uint64_t* plain
        cdef Py_ssize_t sentence, at, place
        cdef int boundary, tag, wanted
        cdef Text text
        with nogil:
            for sentence in range(batch.first.shape[0] - 1):
                text = batch.text(sentence)
                for at in range(text.size):
                    if at % BLOCK == 0:
                        self.features.fill(&text, at, min(text.size, at + BLOCK), keys)
                    plain = keys + at % BLOCK * self.features.count
                    place = batch.first[sentence] + at
                    wanted = column_of(labels[place], self.tags)
                    for boundary in range(4):
                        self.features.join_boundary(plain, boundary, &tried[boundary * joined])
                    self.emit(&tried[0], joined, 4, &scores[0])
                    for boundary in range(4):
                        for tag in range(tags):
                            out[place, boundary, tag] = scores[boundary * width + wanted]
                    if not self.features.tagged:
                        continue
                    for boundary in range(4):
                        for tag in range(tags):
                            self.features.join_tag(
                                plain, boundary, guide_tags[tag], &tried[each * (boundary * tags + tag)]
                            )
                    self.emit(&tried[0], each, 4 * tags, &scores[0])
                    for boundary in range(4):
                        for tag in range(tags):
                            out[place, boundary, tag] += scores[(boundary * tags + tag) * width + wanted]
        return result


cdef Py_ssize_t settled(const uint16_t* labels) noexcept nogil:
    """How many of a full window's labels to keep: whole words, well before its end."""
    cdef Py_ssize_t keep
    for keep in range(WINDOW - OVERLAP, 0, -1):
        if labels[keep] & BEGIN:
            return keep
    return WINDOW


cdef class CharCascade(CharDecoder):
    """A source model whose labels guide a transfer model."""

    cdef CharDecoder source, transfer
    cdef const uint32_t[::1] guide_tags

    def __cinit__(self, CharDecoder source not None, CharDecoder transfer not None, guide_tags):
        if len(guide_tags) != source.tags:
            raise ValueError("the guide's tags do not fit the source model")
        self.source, self.transfer, self.guide_tags, self.tags = source, transfer, guide_tags, transfer.tags

    cdef int decode(
        self, const Text* text, const uint8_t* gaps, uint16_t* labels, bint tags_fixed
    ) except -1 nogil:
        cdef uint16_t* guide = <uint16_t*>allocate(text.size, sizeof(uint16_t))
        cdef Text guided = Text(text.characters, text.size, guide, &self.guide_tags[0])
        try:
            self.source.decode(text, gaps, guide, False)
            self.transfer.decode(&guided, gaps, labels, tags_fixed)
        finally:
            free(guide)
        return 0
