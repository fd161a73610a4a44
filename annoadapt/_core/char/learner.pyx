"""The structured perceptron for characters (Jiang et al. 2015, Algorithm 1), with margin and dropout."""
from libc.stdint cimport int64_t, uint16_t, uint64_t

from annoadapt._core.char.classes cimport BEGIN, BOUNDARY_MASK, FREE, TAG_SHIFT
from annoadapt._core.char.features cimport BLOCK, TEMPLATE_SHIFT, TRANSITION, CharFeatures, Text
from annoadapt._core.char.lattice cimport Lattice, advance, close_lattice, open_lattice, trace_back
from annoadapt._core.char.tagger cimport CharBatch, CharTagger, column_of
from annoadapt._core.common cimport drop_features
from annoadapt._core.weights.table cimport TrainingWeights

import numpy as np

cdef enum:
    PIECE = 1024  # a longer sentence is learned in pieces, cut between words


cdef class CharLearner(CharTagger):
    """Trains a character tagger by the averaged structured perceptron, with a margin and dropout."""

    cdef TrainingWeights table
    cdef CharBatch batch
    cdef const uint16_t[::1] gold
    cdef float margin, dropout
    cdef uint64_t random
    cdef uint64_t[::1] keys
    cdef float[::1] scores, steps
    cdef Lattice lattice

    def __cinit__(
        self,
        CharFeatures features,
        TrainingWeights table,
        int tags,
        CharBatch batch not None,
        gold,
        float margin,
        float dropout,
        uint64_t seed,
    ):
        self.check(batch)
        if len(gold) != len(batch.characters) or gold.max(initial=0) >> TAG_SHIFT >= tags:
            raise ValueError("the labels do not fit the characters")
        self.table, self.batch, self.gold, self.random = table, batch, gold, seed
        self.margin, self.dropout, self.steps = margin, dropout, features.steps
        self.keys = np.empty(PIECE * features.count, np.uint64)
        self.scores = np.empty(BLOCK * table.width, np.float32)
        open_lattice(&self.lattice, tags, PIECE)

    def __dealloc__(self):
        close_lattice(&self.lattice)

    def learn(self, const int64_t[::1] order):
        if len(order) and not 0 <= np.min(order) <= np.max(order) < len(self.batch.first) - 1:
            raise IndexError("no such sentence")
        cdef Py_ssize_t i, start, stop
        cdef const uint16_t* gold
        cdef Text text
        with nogil:
            for i in range(order.shape[0]):
                text = self.batch.text(order[i])
                start = 0
                while start < text.size:
                    gold = &self.gold[self.batch.first[order[i]]]
                    stop = min(text.size, start + PIECE)
                    while start + PIECE // 2 < stop < text.size and not gold[stop] & BEGIN:
                        stop -= 1
                    self.learn_piece(&text, start, stop - start, gold + start)
                    start = stop

    cdef int learn_piece(
        self, const Text* text, Py_ssize_t start, Py_ssize_t size, const uint16_t* gold
    ) except -1 nogil:
        cdef uint16_t found[PIECE]
        cdef int count = self.features.count, width = self.table.width
        cdef uint64_t* keys = &self.keys[0]
        cdef float* row
        cdef Py_ssize_t at, items
        self.load_transitions(&self.lattice, &self.scores[0])
        for at in range(size):
            if at % BLOCK == 0:
                items = min(size - at, <Py_ssize_t>BLOCK)
                self.features.fill(text, start + at, start + at + items, keys + at * count)
                if self.dropout > 0:
                    drop_features(keys + at * count, items * count, self.dropout, &self.random)
                self.emit(keys + at * count, count, items, &self.scores[0])
            row = &self.scores[at % BLOCK * width]
            self.handicap(row, gold[at])
            advance(&self.lattice, at, row, FREE)
        trace_back(&self.lattice, size, found)
        for at in range(size):
            if found[at] != gold[at]:
                self.correct(keys + at * count, gold[at], found[at])
            if self.tags > 1 and at > 0 and (found[at] != gold[at] or found[at - 1] != gold[at - 1]):
                self.update_transition(gold[at - 1], gold[at], 1)
                self.update_transition(found[at - 1], found[at], -1)
        self.table.tick()
        return 0

    cdef inline void handicap(self, float* row, int gold) noexcept nogil:
        """Lower the right boundary and the right tag, so that each must win by the margin."""
        cdef int i
        for i in range(self.tags):
            row[(gold & BOUNDARY_MASK) * self.tags + i] -= self.margin
        if self.tags > 1:
            for i in range(4):
                row[i * self.tags + (gold >> TAG_SHIFT)] -= self.margin

    cdef int correct(self, const uint64_t* keys, int gold, int found) except -1 nogil:
        """Move the keys[count] of one character towards the columns of `gold`, away from those of `found`."""
        cdef int tags = self.tags
        self.shift(keys, column_of(gold, tags), column_of(found, tags))
        if tags > 1:
            self.shift(keys, 4 * tags + (gold & BOUNDARY_MASK), 4 * tags + (found & BOUNDARY_MASK))
            self.shift(keys, 4 * tags + 4 + (gold >> TAG_SHIFT), 4 * tags + 4 + (found >> TAG_SHIFT))
        return 0

    cdef inline int shift(self, const uint64_t* keys, int towards, int away) except -1 nogil:
        if towards != away:
            self.table.move(keys, &self.steps[0], self.features.count, towards, away)
        return 0

    cdef int update_transition(self, int previous, int label, float delta) except -1 nogil:
        cdef uint64_t key = <uint64_t>TRANSITION << TEMPLATE_SHIFT | previous >> TAG_SHIFT
        if label & BEGIN:
            self.table.update(&key, 1, label >> TAG_SHIFT, delta)
        return 0
