"""Labels for the arcs of a finished tree, each from the words around it in the sentence and the tree."""
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from annoadapt._core.common cimport allocate, combine, drop_features, scramble
from annoadapt._core.dep_attributes cimport FINE, GUIDE_LABEL, MARK, WIDTH
from annoadapt._core.dep_trees cimport Node, distance_code, load_tree, longest_sentence, path_code
from annoadapt._core.weights cimport TrainingWeights, Weights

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


cdef struct Kin:
    int32_t first, second, last  # children
    int32_t left, right  # siblings
    uint32_t columns[TREE_WIDTH]


cdef class Labeller:
    """Weights at work on a batch of trees, for one thread.

    templates[feature][term] is (relative, column), ended by -1. allowed[is the arc the root's][label].
    """

    cdef const uint32_t[:, ::1] attributes
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] guide, all_heads
    cdef const int32_t[:, :, ::1] templates
    cdef const uint8_t[:, ::1] allowed
    cdef Weights weights
    cdef uint64_t random
    cdef int size, features
    cdef const uint32_t* words
    cdef int32_t* heads
    cdef int32_t* guide_heads
    cdef Node* nodes
    cdef Kin* kin
    cdef uint64_t* keys
    cdef float* scores

    def __cinit__(self, templates, batch, heads, Weights weights not None, allowed, seed=0):
        self.attributes, self.starts, self.guide = batch.attributes, batch.starts, batch.guide
        self.templates, self.all_heads, self.weights, self.allowed = templates, heads, weights, allowed
        cdef Py_ssize_t words = self.attributes.shape[0], size = longest_sentence(self.starts, words) + 1
        if (
            self.attributes.shape[1] != WIDTH
            or len(heads) != words
            or (self.guide is not None and self.guide.shape[0] != words)
            or allowed.shape != (2, weights.width)
            or templates.shape[1:] != (TERMS, 2)
            or templates[:, :, 0].max() >= RELATIVE_COUNT
            or templates[:, :, 1].min() < 0
            or templates.max() >= WIDTH + TREE_WIDTH
        ):
            raise ValueError("arrays of the wrong shape, or templates out of range")
        self.features, self.random = len(templates), seed
        self.heads = <int32_t*>allocate(size, sizeof(int32_t))
        self.guide_heads = <int32_t*>allocate(size, sizeof(int32_t))
        self.nodes = <Node*>allocate(size, sizeof(Node))
        self.kin = <Kin*>allocate(size, sizeof(Kin))
        self.keys = <uint64_t*>allocate(BLOCK * self.features, sizeof(uint64_t))
        self.scores = <float*>allocate(BLOCK * weights.width, sizeof(float))

    def __dealloc__(self):
        free(self.heads)
        free(self.guide_heads)
        free(self.nodes)
        free(self.kin)
        free(self.keys)
        free(self.scores)

    cdef int load(self, Py_ssize_t sentence) except -1 nogil:
        cdef Py_ssize_t first = self.starts[sentence]
        cdef int word, head, size = self.starts[sentence + 1] - first + 1
        cdef const uint32_t* row
        cdef Kin* own
        cdef Kin* parent
        self.size = size
        if size == 1:
            return 0
        self.words = &self.attributes[first, 0]
        if self.guide is not None:
            load_tree(&self.guide[first], size, self.guide_heads, self.nodes)
        load_tree(&self.all_heads[first], size, self.heads, self.nodes)
        memset(self.kin, 0, size * sizeof(Kin))
        for word in range(1, size):
            head, row = self.heads[word], self.words + (word - 1) * WIDTH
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
        return 0

    cdef void fill_keys(self, int word, uint64_t* keys) noexcept nogil:
        cdef const Kin* own = self.kin + word
        cdef const int32_t* terms
        cdef int head = self.heads[word], low = self.nodes[word].low, high = self.nodes[word].high
        cdef int feature, i, at, column
        cdef uint64_t key
        cdef int relatives[RELATIVE_COUNT]
        relatives[:] = [
            word, head, self.heads[head], word - 1, word + 1, head - 1, head + (head != 0),
            own.first, own.second, own.last, own.left, own.right, low, high, low - 1, high + 1,
        ]
        for feature in range(self.features):
            terms, key = &self.templates[feature, 0, 0], feature + 1
            for i in range(TERMS):
                if terms[2 * i] < 0:
                    break
                at, column = relatives[terms[2 * i]], terms[2 * i + 1]
                if not 0 < at < self.size:
                    key = combine(key, 0xFFFFFFFFFULL)
                elif column < WIDTH:
                    key = combine(key, self.words[(at - 1) * WIDTH + column])
                else:
                    key = combine(key, self.kin[at].columns[column - WIDTH])
            keys[feature] = key

    cdef int score_block(self, int first, float dropout) noexcept nogil:
        """Score up to BLOCK words from `first` on, and count them."""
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

    def best(self):
        """Each word's label, and its lead over the next (infinite if no other is allowed)."""
        result = np.zeros(self.attributes.shape[0], np.int32), np.zeros(self.attributes.shape[0], np.float32)
        cdef int32_t[::1] labels = result[0]
        cdef float[::1] leads = result[1]
        cdef Py_ssize_t sentence, at = 0
        cdef int block, first, i
        with nogil:
            for sentence in range(self.starts.shape[0] - 1):
                self.load(sentence)
                for block in range((self.size + BLOCK - 2) // BLOCK):
                    first = 1 + block * BLOCK
                    for i in range(self.score_block(first, 0)):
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


cdef inline uint32_t set_member(uint32_t value) noexcept nogil:
    cdef uint64_t bits = scramble(value)
    return 1U << (bits >> 59) | 1U << (bits >> 54 & 31)
