"""What the rule learner does for every word: counting conditions, and finding words to promote."""
cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t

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
    cdef int32_t[:, ::1] tallies  # these two are zero between calls
    cdef uint8_t[::1] is_wanted
    cdef int32_t[::1] seen
    cdef readonly uint32_t size
    cdef int roles

    def __cinit__(self, properties, uint32_t size, int roles):
        self.properties, self.size, self.roles = properties, size, roles
        if not (size and roles > 0 and properties.size):
            raise ValueError("arrays of the wrong shape")
        self.tallies, self.is_wanted = np.zeros((size * roles, 2), np.int32), np.zeros(size, np.uint8)
        self.seen = np.empty(size * roles + 1, np.int32)

    def count(
        self, const int32_t[:, ::1] places, const uint8_t[::1] good, const int32_t[::1] rows, int least
    ):
        """Rows of (condition, good instances, others), for conditions that `least` of either kind meet."""
        cdef Py_ssize_t index, role, slot, found = 0, kept = 0, width = self.properties.shape[1]
        cdef uint32_t word, size = self.size, words = self.properties.shape[0]
        cdef const int32_t *own
        cdef int32_t *tallies = &self.tallies[0, 0]
        cdef int32_t *seen = &self.seen[0]
        cdef int32_t condition
        cdef int kind
        _check_rows(rows, places.shape[0])
        if good.shape[0] != places.shape[0] or places.shape[1] > self.roles:
            raise ValueError("arrays of the wrong shape")
        with nogil:
            for index in range(rows.shape[0]):
                kind = not good[rows[index]]
                for role in range(places.shape[1]):
                    word = places[rows[index], role]
                    if word >= words:
                        continue
                    own = &self.properties[word, 0]
                    for slot in range(width):
                        if <uint32_t>own[slot] >= size:
                            break
                        condition = role * size + own[slot]
                        seen[found] = condition
                        found += not (tallies[2 * condition] | tallies[2 * condition + 1])
                        tallies[2 * condition + kind] += 1
        counts = np.empty((found, 3), np.int32)
        cdef int32_t[:, ::1] out = counts
        for index in range(found):
            condition = seen[index]
            if max(tallies[2 * condition], tallies[2 * condition + 1]) >= least:
                out[kept, 0] = condition
                out[kept, 1], out[kept, 2] = tallies[2 * condition], tallies[2 * condition + 1]
                kept += 1
            tallies[2 * condition] = tallies[2 * condition + 1] = 0
        return counts[:kept]

    def select(self, const int32_t[:, ::1] places, const int32_t[::1] rows, int role, wanted, bint negated):
        """The rows whose word in `role` has one of the properties `wanted` or, `negated`, has none."""
        cdef Py_ssize_t index, slot, kept = 0, width = self.properties.shape[1]
        cdef uint32_t word, size = self.size, words = self.properties.shape[0]
        cdef uint8_t *is_wanted = &self.is_wanted[0]
        cdef const int32_t *own
        cdef bint has
        _check_rows(rows, places.shape[0])
        if not (0 <= role < places.shape[1] and 0 <= min(wanted) <= max(wanted) < size):
            raise ValueError("no such role or property")
        chosen = np.empty(rows.shape[0], np.int32)
        cdef int32_t[::1] out = chosen
        for slot in wanted:
            is_wanted[slot] = True
        with nogil:
            for index in range(rows.shape[0]):
                word, has = places[rows[index], role], False
                if word < words:
                    own = &self.properties[word, 0]
                    for slot in range(width):
                        if <uint32_t>own[slot] >= size:
                            break
                        has |= is_wanted[own[slot]]
                out[kept] = rows[index]
                kept += has != negated
        for slot in wanted:
            is_wanted[slot] = False
        return chosen[:kept]


cdef int _check_rows(const int32_t[::1] rows, Py_ssize_t size) except -1:
    cdef Py_ssize_t index
    for index in range(rows.shape[0]):
        if not 0 <= rows[index] < size:
            raise ValueError("no such instance")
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
