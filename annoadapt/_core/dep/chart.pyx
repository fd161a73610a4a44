"""Eisner's algorithm over a pruned graph, with sibling and grandparent scores.

Model 1 of Koo and Collins (2010), without its grand-sibling parts. Every item has a lane for each
candidate head g of its head h. Facing right, with s the sibling before m:

    I[g,h,m] = arc(g,h,m) + max(sibling(h,-,m) + C[h,m,h+1],
                                max over s, r of I[g,h,s] + C[h,s,r] + C[h,m,r+1] + sibling(h,s,m))
    C[g,h,e] = max over m of I[g,h,m] + outermost(h,m) + C[h,m,e]
    C[g,h,h] = 0

The best tree is C[-,0,n]. There is one root when the root's arcs may have no sibling.
"""
cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.stdlib cimport free
from libc.string cimport memset

from annoadapt._core.common cimport allocate, reallocate
from annoadapt._core.dep.graph cimport LANES, Arc, Graph

import numpy as np

cdef enum:
    LEFT, RIGHT


cdef inline int cell(int size, int head, int end, int side) noexcept nogil:
    return head * (size + 1) + end + side


cdef inline void keep_higher(float* best, const float* lanes, float gain) noexcept nogil:
    cdef int lane
    cdef float scores[LANES]  # a copy, so that the compiler need not fear an overlap
    for lane in range(LANES):
        scores[lane] = lanes[lane] + gain
    for lane in range(LANES):
        best[lane] = best[lane] if best[lane] > scores[lane] else scores[lane]


@cython.final
cdef class Chart:
    """Item number = LANES * (cell, or the number of cells + arc) + lane."""

    def __cinit__(self, Graph graph not None):
        cdef int size = graph.capacity
        self.graph = graph
        self.inside = <float*>reallocate(NULL, size * (size + 1 + LANES) * LANES * sizeof(float))
        self.ways = <Way*>allocate(size * (size + 1) // 2, sizeof(Way))
        self.leftward = <Leftward*>allocate(size * LANES, sizeof(Leftward))
        self.stack = <int32_t*>allocate(3 * size, sizeof(int32_t))
        self.forced = <int32_t*>allocate(3 * size, sizeof(int32_t))

    def __dealloc__(self):
        free(self.inside)
        free(self.ways)
        free(self.leftward)
        free(self.stack)
        free(self.forced)

    cdef float fill(self) noexcept nogil:
        """The inside pass, by the span's first word from the right. Gives the best tree's score.

        Each finished item is added to those built on it, so only the arcs of the graph are visited.
        """
        cdef const Arc* arc
        cdef const float* below
        cdef float* inside = self.inside
        cdef float* column
        cdef int size = self.graph.size, start, head, end, lane, index
        cdef Leftward* last = self.leftward + self.graph.arc_count
        cdef Leftward* first = last
        cdef const Leftward* left
        self.arc_items = size * (size + 1) * LANES
        self.top = cell(size, 0, size - 1, RIGHT) * LANES
        for index in range(self.arc_items):
            inside[index] = -INFINITY
        for start in range(size - 1, -1, -1):
            memset(inside + cell(size, start, start, LEFT) * LANES, 0, 2 * LANES * sizeof(float))
            for index in range(self.graph.first[2 * start + RIGHT], self.graph.first[2 * start + 2]):
                arc = self.graph.arcs + index
                self.attach(index, RIGHT)
                below = inside + cell(size, arc.word, 0, RIGHT) * LANES + arc.lane
                for end in range(arc.word, size):
                    keep_higher(
                        inside + cell(size, start, end, RIGHT) * LANES,
                        inside + self.arc_items + index * LANES,
                        below[end * LANES] + arc.outermost,
                    )
            for lane in range(self.graph.counts[start] if start else 0):
                head = self.graph.heads[start * LANES + lane]
                if head > start:
                    index = self.graph.arc_at[head * size + start]
                    self.attach(index, LEFT)
                    first -= 1
                    first[0] = Leftward(
                        cell(size, start, 0, LEFT) * LANES + lane, cell(size, head, 0, LEFT) * LANES,
                        self.arc_items + index * LANES, self.graph.arcs[index].outermost,
                    )
            column, left = inside + start * LANES, first
            while left < last and start:
                keep_higher(column + left.above, inside + left.item, column[left.below] + left.outermost)
                left += 1
        return inside[self.top]

    cdef inline void attach(self, int index, int side) noexcept nogil:
        cdef const Arc* arcs = self.graph.arcs
        cdef const Arc* arc = arcs + index
        cdef const float* siblings = self.graph.siblings + arc.siblings
        cdef const float* outward
        cdef int size = self.graph.size, step = 2 * side - 1, inner, split, lane
        cdef const float* inward = self.inside + cell(size, arc.word, step, 1 - side) * LANES + arc.lane
        cdef float best[LANES]
        cdef float score, joint = inward[arc.head * LANES] + siblings[index - arc.innermost]
        for lane in range(LANES):
            best[lane] = joint
        if arc.head or not self.graph.single_root:
            for inner in range(arc.innermost, index):
                split = arcs[inner].word
                outward = self.inside + cell(size, split, 0, side) * LANES + arcs[inner].lane
                joint = -INFINITY
                while split != arc.word:
                    score = outward[split * LANES] + inward[split * LANES]
                    joint = joint if joint > score else score
                    split += step
                joint += siblings[inner - arc.innermost]
                keep_higher(best, self.inside + self.arc_items + inner * LANES, joint)
        for lane in range(LANES):
            self.inside[self.arc_items + index * LANES + lane] = best[lane] + arc.scores[lane]

    cdef int list_ways(self, int item) noexcept nogil:
        """Fill `ways` with the terms of the item's recurrence, less what they all share, and count them."""
        cdef const Arc* arcs = self.graph.arcs
        cdef const Arc* arc
        cdef Way* ways = self.ways
        cdef int size = self.graph.size, lane = item % LANES, count = 0, kept = 0
        cdef int index, head, end, side, step, inner, split, inward, outward, i
        if item < self.arc_items:
            head, end = item // LANES // (size + 1), item // LANES % (size + 1)
            side = end > head
            end, step = end - side, 2 * side - 1
            for index in range(self.graph.first[2 * head + side], self.graph.first[2 * head + side + 1]):
                arc = arcs + index
                if (end - arc.word) * step < 0:
                    break
                ways[count].tails[0] = cell(size, arc.word, end, side) * LANES + arc.lane
                ways[count].tails[1] = self.arc_items + index * LANES + lane
                ways[count].tails[2] = -1
                ways[count].score = arc.outermost
                count += 1
        else:
            index = (item - self.arc_items) // LANES
            arc = arcs + index
            side = arc.word > arc.head
            step = 2 * side - 1
            inward = cell(size, arc.word, step, 1 - side) * LANES + arc.lane
            ways[0].tails[0] = inward + arc.head * LANES
            ways[0].tails[1] = ways[0].tails[2] = -1
            ways[0].score = self.graph.siblings[arc.siblings + index - arc.innermost]
            count = 1
            for inner in range(arc.innermost if arc.head or not self.graph.single_root else index, index):
                split = arcs[inner].word
                outward = cell(size, split, 0, side) * LANES + arcs[inner].lane
                while split != arc.word:
                    ways[count].tails[0] = inward + split * LANES
                    ways[count].tails[1] = self.arc_items + inner * LANES + lane
                    ways[count].tails[2] = outward + split * LANES
                    ways[count].score = self.graph.siblings[arc.siblings + inner - arc.innermost]
                    count += 1
                    split += step
        for index in range(count):
            for i in range(3):
                if ways[index].tails[i] >= 0:
                    ways[index].score += self.inside[ways[index].tails[i]]
            ways[kept] = ways[index]
            kept += ways[index].score > -INFINITY
        return kept

    cdef int walk(self, Detour* found, int rank, int held, int room, int32_t* heads) noexcept nogil:
        """Write the tree found[rank] to `heads`, and sort its own detours into found[rank + 1:room].

        Every tree is a detour of exactly one better tree (Lawler 1972), and the inside scores give its
        loss at once, so the k best cost k walks. Returns how many trees `found` now holds.
        """
        cdef int step, item, count, way, chosen, at = rank, depth = 1
        cdef const Arc* arc
        cdef float loss
        for step in range(found[rank].step + 1):
            self.forced[step] = -1
        while at:
            self.forced[found[at].step] = found[at].way
            at = found[at].parent
        self.stack[0], step = self.top, 0
        while depth:
            depth -= 1
            item = self.stack[depth]
            if item >= self.arc_items:
                arc = self.graph.arcs + (item - self.arc_items) // LANES
                heads[arc.word] = arc.head
            count = self.list_ways(item)
            if count == 0:
                continue
            chosen = best_way(self.ways, count)
            if step <= found[rank].step:
                chosen = chosen if self.forced[step] < 0 else self.forced[step]
            elif rank + 1 < room:
                for way in range(count):
                    loss = found[rank].loss + (self.ways[chosen].score - self.ways[way].score)
                    if way == chosen or (held == room and loss >= found[held - 1].loss):
                        continue
                    held += held < room
                    at = held - 1
                    while found[at - 1].loss > loss:
                        found[at] = found[at - 1]
                        at -= 1
                    found[at] = Detour(rank, step, way, loss)
            for at in range(3):
                if self.ways[chosen].tails[at] >= 0:
                    self.stack[depth] = self.ways[chosen].tails[at]
                    depth += 1
            step += 1
        return held

    cdef void best(self, int32_t* heads) noexcept nogil:
        cdef Detour none = Detour(0, -1, 0, 0)
        self.walk(&none, 0, 1, 1, heads)

    cdef int losses(self, float* arc_losses) except -1 nogil:
        """Write arc_losses[arc]: how far the best tree with that arc falls below the best of all."""
        cdef int size = self.graph.size, items = self.arc_items + self.graph.arc_count * LANES
        cdef int item, width, head, side, end, lane, index
        cdef float* losses = <float*>allocate(items, sizeof(float))
        for item in range(items):
            losses[item] = INFINITY
        losses[self.top] = 0
        for width in range(size - 1, 0, -1):
            for head in range(size):
                for side in range(2):
                    end = head + width if side else head - width
                    if not 0 < end < size:
                        continue
                    index = self.graph.arc_at[head * size + end]
                    if index >= 0:
                        arc_losses[index] = INFINITY
                    for lane in range(self.graph.counts[head]):
                        self.pass_down(cell(size, head, end, side) * LANES + lane, losses)
                        if index >= 0:
                            item = self.arc_items + index * LANES + lane
                            self.pass_down(item, losses)
                            arc_losses[index] = min(arc_losses[index], losses[item])
        free(losses)
        return 0

    cdef void pass_down(self, int item, float* losses) noexcept nogil:
        cdef int way, i, tail, count = self.list_ways(item) if losses[item] < INFINITY else 0
        cdef float ceiling = losses[item] + self.ways[best_way(self.ways, count)].score
        for way in range(count):
            for i in range(3):
                tail = self.ways[way].tails[i]
                if tail >= 0:
                    losses[tail] = min(losses[tail], ceiling - self.ways[way].score)

    def ranked(self, int count):
        """(heads [rank, word], scores [rank]) of up to `count` projective trees of the graph, best first."""
        if count < 1 or self.graph.size == 0:
            raise ValueError("a count below 1, or an empty graph")
        trees, totals = np.zeros((count, self.graph.size), np.int32), np.zeros(count)
        cdef int32_t[:, ::1] heads = trees
        cdef double[::1] scores = totals
        cdef Detour* found = <Detour*>allocate(count, sizeof(Detour))
        cdef int rank = 0, held = 1
        cdef float top
        with nogil:
            top = self.fill()
            found[0].step = -1
            while rank < held:
                held = self.walk(found, rank, held, count, &heads[rank, 0])
                scores[rank] = top - found[rank].loss
                rank += 1
        free(found)
        return trees[:held, 1:], totals[:held]

    def max_marginals(self):
        """{(head, word): the score of the best projective tree with that arc}"""
        if self.graph.size == 0:
            raise ValueError("an empty graph")
        cdef float[::1] losses = np.zeros(self.graph.arc_count + 1, np.float32)
        cdef const Arc* arcs = self.graph.arcs
        cdef float top = self.fill()
        cdef int index
        self.losses(&losses[0])
        return {(arcs[index].head, arcs[index].word): top - losses[index] for index in range(len(losses) - 1)}


cdef inline int best_way(const Way* ways, int count) noexcept nogil:
    cdef int way, best = 0
    for way in range(1, count):
        if ways[way].score > ways[best].score:
            best = way
    return best
