"""Labels for the arcs of a finished tree, each from the words around it in the sentence and the tree."""
cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from annoadapt._core.common cimport allocate, drop_features
from annoadapt._core.dep.attributes cimport FINE, GUIDE_LABEL, MARK, WIDTH, set_member
from annoadapt._core.dep.trees cimport Node, all_below, distance_code, load_tree, longest_sentence, path_code
from annoadapt._core.weights.table cimport TrainingWeights, Weights

import numpy as np

# Whose attribute a term reads: the word, its head and so on. Terms may also read TREE_COLUMNS.
RELATIVES = (
    "m", "h", "g", "previous", "next", "hprevious", "hnext",
    "first", "second", "last", "left", "right", "low", "high", "beforelow", "afterhigh",
)
TREE_COLUMNS = ("side", "distance", "path", "children", "gbelow", "valency")
MAX_TERMS = TERMS

cdef enum:
    TERMS = 4
    RELATIVE_COUNT = 16
    BLOCK = 16  # words scored at once

cdef enum:
    SIDE, DISTANCE, PATH, CHILDREN, GUIDE_BELOW, VALENCY
    TREE_WIDTH
    ROW = WIDTH + TREE_WIDTH


cdef struct Kin:
    int32_t first, second, last  # children
    int32_t left, right  # siblings
    uint32_t columns[TREE_WIDTH]


@cython.final
cdef class Labeller:
    """Weights at work on a batch of trees, for one thread.

    A feature joins the atoms templates[feature][:], and an atom is (relative, column).
    allowed[is the arc the root's][label] says which labels may be chosen.
    """

    cdef const uint32_t[:, ::1] attributes
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] guide, all_heads
    cdef const int32_t[:, ::1] atoms, templates
    cdef const uint8_t[:, ::1] allowed
    cdef Weights weights
    cdef uint64_t random
    cdef int size, features
    cdef int32_t* heads
    cdef int32_t* guide_heads
    cdef Node* nodes
    cdef Kin* kin
    cdef uint32_t* rows  # [1 + word][column], with the tree's columns; blank for the root and beyond
    cdef uint64_t* values
    cdef uint64_t* keys
    cdef float* scores

    def __cinit__(self, templates, batch, heads, Weights weights not None, allowed, seed=0):
        self.attributes, self.starts, self.guide = batch.attributes, batch.starts, batch.guide
        self.atoms, self.templates = templates
        self.all_heads, self.weights, self.allowed = heads, weights, allowed
        cdef Py_ssize_t words = self.attributes.shape[0], size = longest_sentence(self.starts, words) + 1
        if (
            self.attributes.shape[1] != WIDTH
            or len(heads) != words
            or (self.guide is not None and self.guide.shape[0] != words)
            or (self.allowed.shape[0], self.allowed.shape[1]) != (2, weights.width)
            or (self.atoms.shape[1], self.templates.shape[1]) != (2, TERMS)
            or self.templates.shape[0] == 0
            or not all_below(&self.templates[0, 0], self.templates.shape[0] * TERMS, 1, self.atoms.shape[0])
            or not all_below(&self.atoms[0, 0], self.atoms.shape[0], 2, RELATIVE_COUNT)
            or not all_below(&self.atoms[0, 1], self.atoms.shape[0], 2, ROW)
        ):
            raise ValueError("arrays of the wrong shape, or templates out of range")
        self.features, self.random = self.templates.shape[0], seed
        self.heads = <int32_t*>allocate(size, sizeof(int32_t))
        self.guide_heads = <int32_t*>allocate(size, sizeof(int32_t))
        self.nodes = <Node*>allocate(size, sizeof(Node))
        self.kin = <Kin*>allocate(size, sizeof(Kin))
        self.rows = <uint32_t*>allocate((size + 2) * ROW, sizeof(uint32_t))
        self.values = <uint64_t*>allocate(self.atoms.shape[0], sizeof(uint64_t))
        self.keys = <uint64_t*>allocate(BLOCK * self.features, sizeof(uint64_t))
        self.scores = <float*>allocate(BLOCK * weights.width, sizeof(float))

    def __dealloc__(self):
        free(self.heads)
        free(self.guide_heads)
        free(self.nodes)
        free(self.kin)
        free(self.rows)
        free(self.values)
        free(self.keys)
        free(self.scores)

    cdef int load(self, Py_ssize_t sentence) except -1 nogil:
        cdef Py_ssize_t first = self.starts[sentence]
        cdef int word, head, size = self.starts[sentence + 1] - first + 1
        cdef const uint32_t* row
        cdef uint32_t* full
        cdef Kin* own
        cdef Kin* parent
        self.size = size
        if size == 1:
            return 0
        if self.guide is not None:
            load_tree(&self.guide[first], size, self.guide_heads, self.nodes)
        load_tree(&self.all_heads[first], size, self.heads, self.nodes)
        memset(self.kin, 0, size * sizeof(Kin))
        for word in range(1, size):
            head, row = self.heads[word], &self.attributes[first + word - 1, 0]
            own, parent = self.kin + word, self.kin + head
            own.columns[SIDE] = (word > head) + (head == 0)
            own.columns[DISTANCE] = 3 * distance_code(abs(word - head)) + own.columns[SIDE]
            if self.guide is not None:
                own.columns[PATH] = path_code(self.guide_heads, head, word)
            if row[MARK]:
                continue  # punctuation says little about its head or its siblings
            own.left = parent.last
            self.kin[parent.last].right = word
            parent.second = parent.second or (word if parent.first else 0)
            parent.first, parent.last = parent.first or word, word
            parent.columns[CHILDREN] |= set_member(row[FINE] + (word > head))
            parent.columns[GUIDE_BELOW] |= set_member(row[GUIDE_LABEL])
            if parent.columns[VALENCY] >> 2 * (word > head) & 3 < 3:
                parent.columns[VALENCY] += 1 << 2 * (word > head)
        for word in range(1, size):
            full = self.rows + (word + 1) * ROW
            memcpy(full, &self.attributes[first + word - 1, 0], WIDTH * sizeof(uint32_t))
            memcpy(full + WIDTH, self.kin[word].columns, TREE_WIDTH * sizeof(uint32_t))
        memset(self.rows + (size + 1) * ROW, 0, ROW * sizeof(uint32_t))
        return 0

    cdef void fill_keys(self, int word, uint64_t* keys) noexcept nogil:
        cdef const Kin* own = self.kin + word
        cdef const int32_t* terms = &self.templates[0, 0]
        cdef const int32_t* atoms = &self.atoms[0, 0]
        cdef uint64_t* values = self.values
        cdef int head = self.heads[word], low = self.nodes[word].low, high = self.nodes[word].high
        cdef Py_ssize_t i
        cdef int relatives[RELATIVE_COUNT]
        relatives[:] = [
            word, head, self.heads[head], word - 1, word + 1, head - 1, head + (head != 0),
            own.first, own.second, own.last, own.left, own.right, low, high, low - 1, high + 1,
        ]
        for i in range(self.atoms.shape[0]):
            values[i] = self.rows[(relatives[atoms[2 * i]] + 1) * ROW + atoms[2 * i + 1]]
        for i in range(self.features):
            keys[i] = (
                (i + 1) * 0x589965CC75374CC3ULL
                + values[terms[0]] * 0xA0761D6478BD642FULL
                + values[terms[1]] * 0xE7037ED1A0B428DBULL
                + values[terms[2]] * 0x8EBC6AF09C88C6E3ULL
                + values[terms[3]] * 0x1D8E4E27C47D124FULL
            )
            terms += TERMS

    cdef int score_block(self, int first, float dropout) noexcept nogil:
        """Write scores[word][label] for up to BLOCK words from `first` on, and count them."""
        cdef int i, count = min(self.size - first, <int>BLOCK)
        for i in range(count):
            self.fill_keys(first + i, self.keys + i * self.features)
        if dropout:
            drop_features(self.keys, count * self.features, dropout, &self.random)
        memset(self.scores, 0, count * self.weights.width * sizeof(float))
        self.weights.add(self.keys, self.features, count, self.scores)
        return count

    cdef int choose(self, int word, const float* scores, float* lead) noexcept nogil:
        cdef const uint8_t* allowed = &self.allowed[<int>(self.heads[word] == 0), 0]
        cdef int label, chosen = 0
        cdef float best = -INFINITY, second = -INFINITY
        for label in range(self.weights.width):
            if scores[label] > second and allowed[label]:
                second = min(best, scores[label])
                if scores[label] > best:
                    chosen, best = label, scores[label]
        lead[0] = best - second
        return chosen

    def best(self, const float[:, ::1] bonus=None):
        """labels[word] and their leads over the next, if any. bonus[word][label] adds to the scores."""
        cdef Py_ssize_t words = self.attributes.shape[0]
        if bonus is not None and (bonus.shape[0] != words or bonus.shape[1] != self.weights.width):
            raise ValueError("a bonus of the wrong shape")
        result = np.zeros(words, np.int32), np.zeros(words, np.float32)
        cdef int32_t[::1] labels = result[0]
        cdef float[::1] leads = result[1]
        cdef Py_ssize_t sentence, at = 0
        cdef int block, first, i, label
        with nogil:
            for sentence in range(self.starts.shape[0] - 1):
                self.load(sentence)
                for block in range((self.size + BLOCK - 2) // BLOCK):
                    first = 1 + block * BLOCK
                    for i in range(self.score_block(first, 0)):
                        for label in range(0 if bonus is None else self.weights.width):
                            self.scores[i * self.weights.width + label] += bonus[at, label]
                        labels[at] = self.choose(first + i, self.scores + i * self.weights.width, &leads[at])
                        at += 1
        return result

    def learn(self, const int64_t[::1] order, const int32_t[::1] labels, float margin, float dropout):
        """Perceptron steps for the sentences of `order`, towards `labels`. A label below 0 is skipped."""
        cdef TrainingWeights weights = <TrainingWeights?>self.weights
        cdef Py_ssize_t step
        cdef int block, first, i, right, found
        cdef float lead
        if labels.shape[0] != self.attributes.shape[0]:
            raise ValueError("labels that do not fit the words")
        for step in range(order.shape[0]):
            if not 0 <= order[step] < self.starts.shape[0] - 1:
                raise ValueError("a sentence out of range")
        with nogil:
            for step in range(order.shape[0]):
                self.load(order[step])
                for block in range((self.size + BLOCK - 2) // BLOCK):
                    first = 1 + block * BLOCK
                    for i in range(self.score_block(first, dropout)):
                        right = labels[self.starts[order[step]] + first + i - 1]
                        if not 0 <= right < weights.width:
                            continue
                        self.scores[i * weights.width + right] -= margin
                        found = self.choose(first + i, self.scores + i * weights.width, &lead)
                        if found != right:
                            weights.update(self.keys + i * self.features, self.features, right, 1)
                            weights.update(self.keys + i * self.features, self.features, found, -1)
                weights.tick()
