"""What the rule learner does for every word: counting conditions, and finding words to promote."""
cimport cython
from libc.stdint cimport int32_t, uint8_t

import numpy as np

cdef enum:
    DEEPEST = 64  # arcs followed up from a word, which also ends a cycle


@cython.final
cdef class ConditionCounter:
    """Counts the properties of the words around instances. For one thread.

    properties[word] lists a word's properties, as numbers below `size`, up to the first -1.
    places[instance][role] is a word, or -1. A condition is role * size + property.
    """

    cdef const int32_t[:, ::1] properties
    cdef int32_t[:, ::1] tallies  # zero between calls
    cdef int32_t[::1] seen
    cdef readonly int size
    cdef int roles

    def __cinit__(self, properties, int size, int roles):
        self.properties, self.size, self.roles = properties, size, roles
        self.tallies = np.zeros((size * roles, 2), np.int32)
        self.seen = np.empty(size * roles, np.int32)

    def count(self, const int32_t[:, ::1] places, const uint8_t[::1] good, const int32_t[::1] rows, int least):
        """Rows of (condition, good instances, others), for conditions that `least` of either kind meet."""
        cdef Py_ssize_t index, role, slot, found = 0, kept = 0
        cdef int32_t word, each, condition
        cdef int kind
        self.check(places, rows)
        if good.shape[0] != places.shape[0]:
            raise ValueError("arrays of the wrong shape")
        with nogil:
            for index in range(rows.shape[0]):
                kind = not good[rows[index]]
                for role in range(places.shape[1]):
                    word = places[rows[index], role]
                    for slot in range(self.properties.shape[1] if word >= 0 else 0):
                        each = self.properties[word, slot]
                        if each < 0 or each >= self.size:
                            break
                        condition = role * self.size + each
                        if not (self.tallies[condition, 0] | self.tallies[condition, 1]):
                            self.seen[found] = condition
                            found += 1
                        self.tallies[condition, kind] += 1
        counts = np.empty((found, 3), np.int32)
        cdef int32_t[:, ::1] out = counts
        for index in range(found):
            condition = self.seen[index]
            if max(self.tallies[condition, 0], self.tallies[condition, 1]) >= least:
                out[kept, 0] = condition
                out[kept, 1], out[kept, 2] = self.tallies[condition, 0], self.tallies[condition, 1]
                kept += 1
            self.tallies[condition, 0] = self.tallies[condition, 1] = 0
        return counts[:kept]

    def select(self, const int32_t[:, ::1] places, const int32_t[::1] rows, int role, wanted, bint negated):
        """The rows whose word in `role` has one of the properties `wanted` or, `negated`, has none."""
        cdef const int32_t[::1] any_of = np.array(wanted, np.int32)
        cdef Py_ssize_t index, kept = 0
        cdef int32_t word
        self.check(places, rows)
        if not 0 <= role < places.shape[1]:
            raise ValueError("no such role")
        chosen = np.empty(rows.shape[0], np.int32)
        cdef int32_t[::1] out = chosen
        with nogil:
            for index in range(rows.shape[0]):
                word = places[rows[index], role]
                if (word >= 0 and self.has(word, any_of)) != negated:
                    out[kept] = rows[index]
                    kept += 1
        return chosen[:kept]

    cdef inline bint has(self, int32_t word, const int32_t[::1] any_of) noexcept nogil:
        cdef Py_ssize_t slot, other
        for slot in range(self.properties.shape[1]):
            if self.properties[word, slot] < 0:
                break
            for other in range(any_of.shape[0]):
                if self.properties[word, slot] == any_of[other]:
                    return True
        return False

    cdef int check(self, const int32_t[:, ::1] places, const int32_t[::1] rows) except -1:
        cdef Py_ssize_t index, role
        if places.shape[1] > self.roles:
            raise ValueError("arrays of the wrong shape")
        for index in range(rows.shape[0]):
            if not 0 <= rows[index] < places.shape[0]:
                raise ValueError("no such instance")
            for role in range(places.shape[1]):
                if places[rows[index], role] >= self.properties.shape[0]:
                    raise ValueError("no such word")
        return 0


def rising_children(const int32_t[::1] heads, const int32_t[::1] wanted):
    """For each word, its child on the path down to the highest of its `wanted` ancestors below it, or -1.

    Both arrays give each word's head, or -1.
    """
    cdef Py_ssize_t size = heads.shape[0], word
    cdef int32_t ancestor, node
    if wanted.shape[0] != size or (size and max(np.max(heads), np.max(wanted)) >= size):
        raise ValueError("no such word")
    rising = np.full(size, -1, np.int32)
    cdef int32_t[::1] out = rising
    with nogil:
        for word in range(size):
            ancestor = wanted[word]
            for _ in range(DEEPEST):
                if ancestor < 0:
                    break
                node = _child_above(heads, ancestor, word)
                if node >= 0:
                    out[word] = node
                ancestor = wanted[ancestor]
    return rising


cdef inline int32_t _child_above(const int32_t[::1] heads, int32_t node, Py_ssize_t word) noexcept nogil:
    for _ in range(DEEPEST):
        if node < 0 or heads[node] == word:
            return node
        node = heads[node]
    return -1
