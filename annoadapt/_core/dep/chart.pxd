cimport cython
from libc.stdint cimport int32_t

from annoadapt._core.dep.graph cimport Graph


cdef struct Way:  # one way to build an item
    int32_t tails[3]  # the items it is built from, or -1
    float score


cdef struct Detour:
    # A tree: that of rank `parent`, but with `way` at `step` of the walk and the best ways after it.
    int32_t parent, step, way
    float loss


cdef struct Leftward:  # an arc to the left of its head
    int32_t below, above  # the items of its word and its head that reach back to word 0
    int32_t item
    float outermost


@cython.final
cdef class Chart:
    cdef Graph graph
    cdef int arc_items, top
    cdef float* inside
    cdef Way* ways
    cdef Leftward* leftward  # those from the current span on, by their words
    cdef int32_t* stack
    cdef int32_t* forced
    cdef float fill(self) noexcept nogil
    cdef void attach(self, int index, int side) noexcept nogil
    cdef int list_ways(self, int item) noexcept nogil
    cdef int walk(self, Detour* found, int rank, int held, int room, int32_t* heads) noexcept nogil
    cdef void best(self, int32_t* heads) noexcept nogil
    cdef int losses(self, float* arc_losses) except -1 nogil
    cdef void pass_down(self, int item, float* losses) noexcept nogil
