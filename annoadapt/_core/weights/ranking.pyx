"""Softmax regression over candidates (a conditional logit, or maximum-entropy ranker).

A choice has rows of feature keys and a list of candidates, each of which is a set of labels. Every row is
paired with every candidate:

    score(row, candidate) = prior[row] + sum of weights[key, label] over its keys and the candidate's labels

So a word's heads are many rows with one candidate, and its tags are one row with many candidates.
"""
cimport cython
from libc.math cimport exp, fabs, log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from annoadapt._core.common cimport combine, scramble, unless_dropped
from annoadapt._core.weights.table cimport TrainingWeights, Weights

import numpy as np

MAX_TERMS = TERMS

cdef enum:
    TERMS = 5
    BLOCK = 32  # rows scored at once
    REST = 3  # the visits that a hopeless row sits out

cdef uint32_t NO_VALUE = 0xFFFFFFFFU
cdef double NEGLIGIBLE = 0.02  # a smaller gradient is not worth the update, nor the room in the table
cdef double HOPELESS = 0.0005
ABSENT = NO_VALUE


def join_keys(const uint64_t[:, :] left, const uint64_t[:, :] right):
    """[item, i * j]: each key left[item, i] joined with each right[item, j]; 0 where either is 0."""
    if left.shape[0] != right.shape[0]:
        raise ValueError("keys for different numbers of items")
    result = np.zeros((left.shape[0], left.shape[1] * right.shape[1]), np.uint64)
    cdef uint64_t[:, ::1] joined = result
    cdef Py_ssize_t item, i, j
    with nogil:
        for item in range(left.shape[0]):
            for i in range(left.shape[1]):
                for j in range(right.shape[1]):
                    if left[item, i] != 0 and right[item, j] != 0:
                        joined[item, i * right.shape[1] + j] = combine(left[item, i], right[item, j])
    return result


cdef class FeatureRows:
    """Rows of feature keys: keys[row, feature], with 0 for a feature that is left out."""

    cdef const uint64_t[:, ::1] stored
    cdef readonly Py_ssize_t rows, features

    def __init__(self, keys):
        self.stored = keys
        self.rows, self.features = keys.shape

    cdef void fill(self, Py_ssize_t row, uint64_t* keys) noexcept nogil:
        """Write keys[feature]."""
        memcpy(keys, &self.stored[row, 0], self.features * sizeof(uint64_t))

    cdef check(self, rows):
        if not self.features or (np.asarray(rows).view(np.uint64) >= self.rows).any():
            raise ValueError("no features, or a row out of range")

    def scores(self, Weights weights not None, const int64_t[::1] rows):
        """[row, label]: the sums of the weights, for each of `rows`."""
        self.check(rows)
        result = np.zeros((rows.shape[0], weights.width), np.float32)
        cdef float[:, ::1] scores = result
        cdef uint64_t[:, ::1] keys = np.empty((BLOCK, self.features), np.uint64)
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                self.fill(rows[i], &keys[i % BLOCK, 0])
                if i % BLOCK == BLOCK - 1 or i == rows.shape[0] - 1:
                    weights.add(&keys[0, 0], self.features, i % BLOCK + 1, &scores[i - i % BLOCK, 0])
        return result


@cython.final
cdef class TemplateRows(FeatureRows):
    """Rows whose keys are built when they are needed, so that they take no memory. For one thread.

    An atom (place, column) of a row is words[places[row][place]][column], or own[row][column] if the place
    is -1. A feature joins the atoms templates[feature][:], where 0 is padding and i is atoms[i - 1].
    A feature whose first atom is ABSENT is left out.
    """

    cdef const uint32_t[:, ::1] words, own
    cdef const int32_t[:, ::1] places, atoms, templates
    cdef uint64_t[::1] values

    def __init__(self, atoms, templates, words, places, own):
        self.rows = self.features = 0
        self.atoms, self.templates, self.words, self.places, self.own = atoms, templates, words, places, own
        if atoms.shape[1] != 2 or templates.shape[1] != TERMS or len(own) != len(places):
            raise ValueError("arrays of the wrong shape")
        widths = np.where(atoms[:, 0] < 0, own.shape[1], words.shape[1])
        if (
            (atoms[:, 0] >= places.shape[1]).any()
            or (atoms[:, 1].astype(np.uint32) >= widths).any()
            or templates.view(np.uint32).max() > len(atoms)
            or (places.view(np.uint32) >= len(words)).any()
        ):
            raise ValueError("an atom or a place out of range")
        self.values = np.zeros(len(atoms) + 1, np.uint64)
        self.rows, self.features = len(places), len(templates)

    cdef void fill(self, Py_ssize_t row, uint64_t* keys) noexcept nogil:
        cdef const int32_t* terms = &self.templates[0, 0]
        cdef uint64_t* values = &self.values[0]
        cdef Py_ssize_t i
        cdef int place, column
        for i in range(self.atoms.shape[0]):
            place, column = self.atoms[i, 0], self.atoms[i, 1]
            if place < 0:
                values[i + 1] = self.own[row, column]
            else:
                values[i + 1] = self.words[self.places[row, place], column]
        for i in range(self.features):  # saved models hold these keys, so they can never change
            keys[i] = (values[terms[0]] != NO_VALUE) * (
                (i + 1) * 0x589965CC75374CC3ULL
                + values[terms[0]] * 0xA0761D6478BD642FULL
                + values[terms[1]] * 0xE7037ED1A0B428DBULL
                + values[terms[2]] * 0x8EBC6AF09C88C6E3ULL
                + values[terms[3]] * 0x1D8E4E27C47D124FULL
                + values[terms[4]] * 0xD1342543DE82EF95ULL
            )
            terms += TERMS


cdef void log_softmax(double* scores, Py_ssize_t count) noexcept nogil:
    cdef double best = -1e300, total = 0
    cdef Py_ssize_t i
    for i in range(count):
        best = max(best, scores[i])
    for i in range(count):
        total += exp(scores[i] - best)
    total = best + log(total)
    for i in range(count):
        scores[i] -= total


@cython.final
cdef class CandidateLists:
    """Lists of candidates, which choices share: lists[list][candidate] holds the candidate's labels."""

    cdef const int64_t[::1] sizes, first_candidate, first_label, labels
    cdef readonly Py_ssize_t longest
    cdef Py_ssize_t width

    def __cinit__(self, list lists):
        sizes = np.array([len(candidates) for candidates in lists], np.int64)
        members = [each for candidates in lists for each in candidates]
        labels = np.array([label for each in members for label in each], np.int64)
        if not sizes.all() or labels.min(initial=0) < 0:
            raise ValueError("an empty list or a negative label")
        self.sizes, self.first_candidate, self.labels = sizes, np.cumsum(sizes) - sizes, labels
        self.first_label = np.cumsum([0, *map(len, members)], dtype=np.int64)
        self.longest, self.width = sizes.max(initial=1), labels.max(initial=0) + 1

    cdef check(self, Weights weights, list_of):
        if self.width > weights.width or (np.asarray(list_of).astype(np.uint64) >= len(self.sizes)).any():
            raise ValueError("a label or a list out of range")

    cdef void add_up(self, Py_ssize_t number, const float* scores, double* found) noexcept nogil:
        """Write found[candidate] for one list, from scores[label]."""
        cdef Py_ssize_t first = self.first_candidate[number], c, at
        for c in range(self.sizes[number]):
            found[c] = 0
            for at in range(self.first_label[first + c], self.first_label[first + c + 1]):
                found[c] += scores[self.labels[at]]

    def log_probabilities(
        self, Weights weights not None, FeatureRows features not None, const int64_t[::1] rows,
        const int64_t[::1] list_of,
    ):
        """[choice, candidate], where a choice is one of `rows` and its list; -inf past the end of a list."""
        self.check(weights, list_of)
        features.check(rows)
        if rows.shape[0] != list_of.shape[0]:
            raise ValueError("lists that do not fit the rows")
        result = np.full((rows.shape[0], self.longest), -np.inf)
        cdef double[:, ::1] found = result
        cdef float[::1] scores = np.empty(weights.width, np.float32)
        cdef uint64_t[::1] keys = np.empty(features.features, np.uint64)
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                memset(&scores[0], 0, weights.width * sizeof(float))
                features.fill(rows[i], &keys[0])
                weights.add(&keys[0], features.features, 1, &scores[0])
                self.add_up(list_of[i], &scores[0], &found[i, 0])
                log_softmax(&found[i, 0], self.sizes[list_of[i]])
        return result


@cython.final
cdef class SoftmaxLearner:
    """Stochastic gradient ascent on the log-probability of each choice's right row and candidate.

    choices[choice] is: its first row, its last + 1, the right row, its list, the right candidate.
    The step size of a key is rates[feature] * damping[(key >> 8) % len(damping)].
    """

    cdef TrainingWeights weights
    cdef FeatureRows features
    cdef CandidateLists lists
    cdef const int64_t[:, ::1] choices
    cdef const float[::1] prior, rates, damping
    cdef uint64_t limit
    cdef double pruning
    cdef uint8_t[::1] resting  # [row]: the visits that it still sits out
    cdef int64_t[::1] awake  # the rows of one choice that take part; those below have a line for each
    cdef uint64_t[:, ::1] keys
    cdef float[:, ::1] scores
    cdef double[::1] found

    def __cinit__(
        self, TrainingWeights weights not None, FeatureRows features not None, CandidateLists lists not None,
        choices, prior, rates, damping, double dropout, double pruning,
    ):
        self.weights, self.features, self.lists, self.choices = weights, features, lists, choices
        self.prior, self.rates, self.damping, self.pruning = prior, rates, damping, pruning
        self.limit = <uint64_t>(min(max(dropout, 0), 1) * 0xFFFF) << 48
        first, end, right, list_of, _ = choices.T
        lists.check(weights, list_of)
        if len(prior) != features.rows or not 0 < len(rates) == features.features:
            raise ValueError("a prior or rates that do not fit")
        if len(damping).bit_count() != 1:
            raise ValueError("damping whose length is no power of two")
        if not ((0 <= first) & (first <= right) & (right < end) & (end <= features.rows)).all():
            raise ValueError("a choice out of range")
        most = int((end - first).max(initial=1))
        self.resting, self.awake = np.zeros(features.rows, np.uint8), np.empty(most, np.int64)
        self.keys = np.empty((most, features.features), np.uint64)
        self.scores, self.found = np.empty((most, weights.width), np.float32), np.empty(most * lists.longest)

    def learn(self, const int64_t[::1] order):
        """One step for each of these choices in turn. Dropout is seeded by the steps taken so far."""
        if (np.asarray(order).view(np.uint64) >= self.choices.shape[0]).any():
            raise ValueError("a choice out of range")
        cdef Py_ssize_t i
        with nogil:
            for i in range(order.shape[0]):
                self.step(&self.choices[order[i], 0])
                self.weights.tick()

    def snapshot(self):
        """The averaged weights, without those up to `pruning`."""
        return self.weights.freeze(self.pruning)

    cdef int step(self, const int64_t* choice) except -1 nogil:
        cdef Py_ssize_t right = choice[2], number = choice[3], size = self.lists.sizes[number]
        cdef Py_ssize_t features = self.features.features, count = 0, row, i, j, c
        cdef uint64_t salt = scramble(self.weights.steps + 1) | 1, limit = self.limit
        cdef uint64_t* keys
        cdef double gradient, share, chance
        for row in range(choice[0], choice[1]):
            if self.resting[row]:
                self.resting[row] -= 1
            else:
                self.awake[count] = row
                count += 1
        if count * size < 2:
            return 0
        for i in range(count):
            keys = &self.keys[i, 0]
            self.features.fill(self.awake[i], keys)
            for j in range(features):
                keys[j] = unless_dropped(keys[j], salt, limit)
        memset(&self.scores[0, 0], 0, count * self.weights.width * sizeof(float))
        self.weights.add(&self.keys[0, 0], features, count, &self.scores[0, 0])
        for i in range(count):
            self.lists.add_up(number, &self.scores[i, 0], &self.found[i * size])
            for c in range(size):
                self.found[i * size + c] += self.prior[self.awake[i]]
        log_softmax(&self.found[0], count * size)
        for i in range(count):
            row, share = self.awake[i], 0
            for c in range(size):
                chance = exp(self.found[i * size + c])
                gradient = (row == right and c == choice[4]) - chance
                share += chance
                if fabs(gradient) >= NEGLIGIBLE:
                    self.update(&self.keys[i, 0], self.lists.first_candidate[number] + c, gradient)
            if share < HOPELESS and row != right:
                self.resting[row] = REST
        return 0

    cdef int update(self, const uint64_t* keys, Py_ssize_t candidate, double gradient) except -1 nogil:
        cdef Py_ssize_t j, at
        cdef float delta
        for j in range(self.features.features):
            if keys[j]:
                delta = gradient * self.rates[j] * self.damping[(keys[j] >> 8) & (self.damping.shape[0] - 1)]
                for at in range(self.lists.first_label[candidate], self.lists.first_label[candidate + 1]):
                    self.weights.update(&keys[j], 1, self.lists.labels[at], delta)
        return 0
