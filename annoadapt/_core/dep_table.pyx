"""One weight for each feature, at the low bits of its key: the hash kernel of Bohnet (2010).

A look-up is one load, with no key to compare and no branch. Features that collide share a weight, and
training allows for it. The weight at 0 stays 0, so the key 0 stands for no feature.
"""
from libc.stdint cimport int8_t, int16_t, uint32_t
from libc.stdlib cimport free

from annoadapt._core.common cimport allocate

import numpy as np

cdef enum:
    MAX_BITS = 26
    MAX_WEIGHT = 32000


cdef class Table:
    """What the parser scores with, whether it is training or predicting."""

    def __cinit__(self, *args):
        if type(self) is Table:
            raise TypeError("use FrozenTable or TrainingTable")


cdef class FrozenTable(Table):
    """A read-only table, safe to share between threads. A weight is value * scale."""

    def __cinit__(self, values, double scale):
        cdef const int8_t[::1] view = values
        cdef Py_ssize_t size = view.shape[0]
        if not 8 <= size <= 1 << MAX_BITS or size & (size - 1) or view[0] or not 1e-6 < scale < 1e6:
            raise ValueError("a table size or scale out of range")
        self.values, self.scale, self.frozen, self.mask = values, scale, &view[0], size - 1


cdef class TrainingTable(Table):
    """An averaged perceptron's weights, for one thread. The average is weight - total / steps."""

    def __cinit__(self, int bits):
        if not 3 <= bits <= MAX_BITS:
            raise ValueError("a table size out of range")
        self.mask = (1 << bits) - 1
        self.current = <int16_t*>allocate(self.mask + 1, sizeof(int16_t))
        self.totals = <double*>allocate(self.mask + 1, sizeof(double))

    def __dealloc__(self):
        free(self.current)
        free(self.totals)

    cdef void update(self, const uint32_t* keys, int count, int delta) noexcept nogil:
        cdef uint32_t at
        cdef int i
        for i in range(count):
            at = keys[i] & self.mask
            if at and -MAX_WEIGHT < self.current[at] + delta < MAX_WEIGHT:
                self.current[at] += delta
                self.totals[at] += delta * self.steps

    def freeze(self):
        """The averaged weights in 8 bits, with the largest at 127."""
        values = np.empty(self.mask + 1, np.int8)
        cdef int8_t[::1] rounded = values
        cdef double weight, scale, per_unit, largest = 1, per_step = 1.0 / max(self.steps, 1)
        cdef Py_ssize_t at, size = self.mask + 1
        with nogil:
            for at in range(size):
                largest = max(largest, abs(self.current[at] - self.totals[at] * per_step))
            scale, per_unit = largest / 127, 127 / largest
            for at in range(size):
                weight = (self.current[at] - self.totals[at] * per_step) * per_unit
                rounded[at] = <int>(weight + 128.5) - 128
        return FrozenTable(values, scale)
