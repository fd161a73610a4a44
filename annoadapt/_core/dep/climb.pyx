"""Crossing arcs: from the best projective tree, give one word at a time a better head.

After McDonald and Pereira (2006). A tree's score is the sum of its families (a head's arcs with their
sibling and grandparent parts), of which a move changes three, and of its crossing arcs, which
take a pass over the tree and so are found for promising moves only.
"""
cimport cython
from libc.stdint cimport int32_t
from libc.stdlib cimport free

from annoadapt._core.common cimport allocate
from annoadapt._core.dep.graph cimport LANES, Arc, Graph
from annoadapt._core.dep.trees cimport Node, governs, load_tree, mark_crossing, outline

import numpy as np

cdef enum:
    SWEEPS = 3


@cython.final
cdef class Climber:
    """Improves a tree by hill climbing, one change of head at a time."""

    def __cinit__(self, Graph graph not None):
        self.graph = graph
        self.nodes = <Node*>allocate(graph.capacity, sizeof(Node))
        self.trial = <Node*>allocate(graph.capacity, sizeof(Node))
        self.families = <float*>allocate(graph.capacity, sizeof(float))

    def __dealloc__(self):
        free(self.nodes)
        free(self.trial)
        free(self.families)

    cdef void start(self, const int32_t* heads) noexcept nogil:
        cdef int head
        self.crossing_score = self.crossings(heads, self.nodes)
        for head in range(self.graph.size):
            self.families[head] = self.family(heads, head)

    cdef inline float family(self, const int32_t* heads, int head) noexcept nogil:
        cdef const Arc* arcs = self.graph.arcs
        cdef int lane = arcs[self.graph.arc_at[heads[head] * self.graph.size + head]].lane if head else 0
        cdef int side, index, inner, first, chosen
        cdef float total = 0
        for side in range(2):
            inner, first = -1, self.graph.first[2 * head + side]
            for index in range(first, self.graph.first[2 * head + side + 1]):
                # Without a branch, which could not be predicted.
                chosen = heads[arcs[index].word] == head
                inner += (inner < 0) * chosen * (index + 1)
                total += chosen * arcs[index].scores[lane]
                total += chosen * self.graph.siblings[arcs[index].siblings + max(inner - first, 0)]
                inner += chosen * (index - inner)
            if inner >= 0:
                total += arcs[inner].outermost
        return total

    cdef float crossings(self, const int32_t* heads, Node* nodes) noexcept nogil:
        cdef int word, size = self.graph.size
        cdef float total = 0
        outline(heads, size, nodes)
        mark_crossing(heads, size, nodes)
        for word in range(1, size):
            if nodes[word].crossing:
                total += self.graph.arcs[self.graph.arc_at[heads[word] * size + word]].crossing
        return total

    cdef inline bint may_move(self, const int32_t* heads, int word, int head) noexcept nogil:
        if head == heads[word] or (head == 0 and self.graph.single_root):
            return False
        return not governs(self.nodes, word, head)

    cdef float move_gain(self, int32_t* heads, int word, int head) noexcept nogil:
        """What the tree given to `start` would gain by this move."""
        cdef int old = heads[word]
        cdef float gain = -self.families[old] - self.families[head] - self.families[word]
        heads[word] = head
        gain += self.family(heads, old) + self.family(heads, head) + self.family(heads, word)
        gain += self.crossings(heads, self.trial) - self.crossing_score
        heads[word] = old
        return gain

    cdef float climb(self, int32_t* heads) noexcept nogil:
        """Improve `heads` in place, and give the gain."""
        cdef int _sweep, word, lane, head, old, best
        cdef float gain, best_gain, total = 0, before
        self.start(heads)
        for _sweep in range(SWEEPS):
            before = total
            for word in range(1, self.graph.size):
                old, best, best_gain = heads[word], -1, 0
                for lane in range(self.graph.counts[word]):
                    head = self.graph.heads[word * LANES + lane]
                    if not self.may_move(heads, word, head):
                        continue
                    heads[word] = head
                    gain = self.family(heads, head) - self.families[head] + self.family(heads, word)
                    heads[word] = old
                    if best < 0 or gain > best_gain:
                        best, best_gain = head, gain
                if best < 0:
                    continue
                heads[word] = best
                best_gain += self.family(heads, old) - self.families[old] - self.families[word]
                heads[word] = old
                gain = self.move_gain(heads, word, best) if best_gain > 0 else 0
                if gain > 0:
                    heads[word] = best
                    total += gain
                    self.start(heads)
            if total == before:
                break
        return total

    def improve(self, const int32_t[::1] tree):
        """(heads, gain) after climbing from `tree`, whose arcs are all in the graph."""
        cdef int word, size = self.graph.size
        if tree.shape[0] != size - 1 or size < 2:
            raise ValueError("heads that do not fit the graph")
        result = np.zeros(size, np.int32)
        cdef int32_t[::1] heads = result
        load_tree(&tree[0], size, &heads[0], self.nodes)
        for word in range(1, size):
            if self.graph.arc_at[heads[word] * size + word] < 0:
                raise ValueError("an arc that is not in the graph")
        gain = self.climb(&heads[0])
        return result[1:], gain
