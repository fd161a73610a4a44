from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint32_t

from annoadapt._core.common cimport prefetch

cdef enum:
    LAG = 128  # keys between asking for a weight and reading it


cdef struct Cell:
    float weight
    float updates
    double total  # of each change times the step at which it came


cdef class Table:
    cdef uint32_t mask
    cdef const int8_t* frozen  # one of these two is NULL
    cdef int16_t* current


cdef class FrozenTable(Table):
    cdef readonly object values
    cdef readonly double scale


cdef class TrainingTable(Table):
    cdef Cell* cells
    cdef object memory
    cdef bint adaptive
    cdef int64_t steps
    cdef void update(self, const uint32_t* keys, int count, int delta) noexcept nogil


cdef inline int32_t total(Table table, const uint32_t* keys, int count) noexcept nogil:
    """The sum of the weights of `keys`, whose count is a multiple of 4."""
    cdef const int8_t* frozen = table.frozen
    cdef const int16_t* current = table.current
    cdef const uint32_t* end = keys + count
    cdef uint32_t mask = table.mask
    cdef int32_t result = 0
    if frozen != NULL:
        while keys < end:
            result += frozen[keys[0] & mask] + frozen[keys[1] & mask]
            result += frozen[keys[2] & mask] + frozen[keys[3] & mask]
            keys += 4
    else:
        while keys < end:
            result += current[keys[0] & mask] + current[keys[1] & mask]
            result += current[keys[2] & mask] + current[keys[3] & mask]
            keys += 4
    return result


ctypedef fused weight:
    int8_t
    int16_t


cdef inline void stream(
    const weight* weights, const uint32_t* places, int count, int32_t* sums
) noexcept nogil:
    """Ask for the weights at places[count], and read those at the places LAG before them.

    sums[1:] goes on from sums[0], with the running total after every 4 weights read.
    """
    cdef const uint32_t* end = places + count
    cdef const uint32_t* due
    cdef int32_t running = sums[0]
    cdef int i
    while places < end:
        for i in range(4):
            prefetch(weights + places[i])
        due = places - LAG
        running += weights[due[0]] + weights[due[1]] + weights[due[2]] + weights[due[3]]
        places += 4
        sums += 1
        sums[0] = running
