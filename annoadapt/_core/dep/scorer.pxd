cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from annoadapt._core.dep.features cimport MAX_KEYS, Features
from annoadapt._core.dep.graph cimport LANES, LONGEST, Arc, Graph
from annoadapt._core.dep.table cimport LAG, FrozenTable, Table
from annoadapt._core.dep.trees cimport Node

cdef enum:
    QUEUE_KEYS = 4096  # streamed before the parts get their scores
    QUEUE_PARTS = 512
    STRIDE = 32  # keys made before they are streamed
    STREAM_KEYS = LAG + QUEUE_KEYS + MAX_KEYS + LAG


cdef struct Queued:
    float* score
    int end  # of its keys


@cython.final
cdef class Scorer:
    cdef const uint32_t[:, ::1] attributes
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] guide, all_gold
    cdef const float[:, ::1] bonus
    cdef const float* bonus_rows  # of the loaded sentence, or NULL
    cdef FrozenTable pruner
    cdef Table weights
    cdef Features features
    cdef Graph graph
    cdef int size, queued, made, streamed  # parts, then keys
    cdef float gap, bonus_unit
    cdef uint32_t salt, dropped
    cdef uint32_t keys[MAX_KEYS]
    cdef uint32_t places[STREAM_KEYS]  # starts with LAG zeros
    cdef int32_t sums[STREAM_KEYS >> 2]
    cdef Queued queue[QUEUE_PARTS + MAX_KEYS]
    cdef int32_t gold[LONGEST + 1]
    cdef float head_scores[LONGEST + 1]
    cdef float arc_scores[LONGEST * LANES]
    cdef Node nodes[LONGEST + 1]
    cdef int load(self, Py_ssize_t sentence, bint with_gold, bint pruning_only) except -1 nogil
    cdef float bonus_of(self, int head, int word) noexcept nogil
    cdef void drop(self, uint32_t* keys, int count) noexcept nogil
    cdef void queue_parts(self, int count, int keys, float* scores) noexcept nogil
    cdef void request_pair(self, int kind, const Arc* arc, float* score) noexcept nogil
    cdef void request_triples(
        self, int kind, const Arc* arc, const int32_t* thirds, int count, float* scores
    ) noexcept nogil
    cdef void advance(self) noexcept nogil
    cdef void flush(self) noexcept nogil
    cdef float score_heads(self, Table table, int word) noexcept nogil
    cdef int prune(self, bint training) except -1 nogil
    cdef int score_graph(self, bint training, float margin) except -1 nogil
