"""Feature key -> one weight per label: the averaged perceptron's table, and its frozen form.

A key is any 64-bit number but 0. A feature that has met few labels keeps (label, weight) pairs; one
that has met many keeps a dense row.
"""
from libc.math cimport fabs
from libc.stdint cimport int16_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from annoadapt._core.common cimport allocate, prefetch, reallocate, scramble

import os

from annoadapt._core import late_numpy as np

cdef enum:
    BLOCK = 96  # lookups in flight, so that their cache misses overlap
    DENSE = 0xFFFF  # the capacity of a dense training row
    MAX_WIDTH = 32767
    LONE_BIT = 31  # of a frozen slot's `row`
    LONE_LABEL_SHIFT = 16
    AHEAD = 32  # keys between asking for a training slot and reading it; divides BLOCK


cdef class Weights:
    """What a decoder scores with, whether it is training or predicting."""

    def __cinit__(self, width, *args):
        if not 1 <= width <= MAX_WIDTH:
            raise ValueError("a label count out of range")
        self.width = width
        self.wide = aa_has_wide_vectors() and os.environ.get("ANNOADAPT_PORTABLE") != "1"

    cdef void add(
        self, const uint64_t* keys, Py_ssize_t per_item, Py_ssize_t items, float* scores
    ) noexcept nogil:
        """Add the rows of keys[items][per_item] to scores[items][width]. Large batches are fastest."""

    def score(self, const uint64_t[:, ::1] keys):
        """The scores [item, label] of the features keys[item, :]."""
        result = np.zeros((keys.shape[0], self.width), np.float32)
        cdef float[:, ::1] scores = result
        if keys.shape[0] and keys.shape[1]:
            with nogil:
                self.add(&keys[0, 0], keys.shape[1], keys.shape[0], &scores[0, 0])
        return result


cdef class TrainingWeights(Weights):
    """A growable table for one thread.

    Beside each weight, `totals` sums every update times the step at which it came, so the average over
    all steps is weight - total / steps and costs nothing until it is asked for.
    """

    def __cinit__(self, width):
        self.shift = 64 - 10
        self.mask = 1023
        self.slots = <TrainingSlot*>allocate(self.mask + 1, sizeof(TrainingSlot))

    def __dealloc__(self):
        free(self.slots)
        free(self.cells)
        free(self.totals)

    cdef void tick(self) noexcept nogil:
        """End one training example."""
        self.steps += 1

    cdef TrainingSlot* find(self, uint64_t key) noexcept nogil:
        """The key's slot, or the empty one where it would go."""
        cdef size_t at = scramble(key) >> self.shift
        while self.slots[at].key != key and self.slots[at].key != 0:
            at = (at + 1) & self.mask
        return self.slots + at

    cdef void add(
        self, const uint64_t* keys, Py_ssize_t per_item, Py_ssize_t items, float* scores
    ) noexcept nogil:
        cdef const TrainingSlot* found[BLOCK]
        cdef float* targets[BLOCK]
        cdef size_t places[AHEAD]
        cdef const TrainingSlot* slots = self.slots
        cdef const Cell* cells
        cdef const float* row
        cdef float* target
        cdef Py_ssize_t left = per_item * items, in_item = 0, size, hits, i
        cdef size_t at
        cdef int j, width = self.width
        for i in range(min(left, <Py_ssize_t>AHEAD)):
            places[i] = scramble(keys[i]) >> self.shift
            prefetch(slots + places[i])
        while left > 0:
            size = min(left, <Py_ssize_t>BLOCK)
            hits = 0
            for i in range(size):
                at = places[i & AHEAD - 1]
                if i + AHEAD < left:
                    places[i & AHEAD - 1] = scramble(keys[i + AHEAD]) >> self.shift
                    prefetch(slots + places[i & AHEAD - 1])
                while (slots[at].key != keys[i]) & (slots[at].key != 0) & (keys[i] != 0):
                    at = (at + 1) & self.mask
                found[hits] = slots + at
                targets[hits] = scores
                prefetch(self.cells + slots[at].first)
                hits += (slots[at].key != 0) & (keys[i] != 0)
                in_item += 1
                if in_item == per_item:
                    in_item = 0
                    scores += width
            for i in range(hits):
                cells = self.cells + found[i].first
                row = <const float*>cells
                target = targets[i]
                if found[i].capacity != DENSE:
                    for j in range(found[i].count):
                        target[cells[j].label] += cells[j].weight
                elif width == 4:
                    aa_add_floats(target, row, 1, 4)
                elif self.wide and width >= 16:
                    aa_add_floats_wide(target, row, 1, width)
                else:
                    aa_add_floats(target, row, 1, width)
            keys += size
            left -= size

    cdef int update(self, const uint64_t* keys, Py_ssize_t count, int label, float delta) except -1 nogil:
        """Add `delta` to each key's weight for `label`."""
        cdef TrainingSlot* slot
        cdef Cell* cells
        cdef Py_ssize_t i
        cdef int at
        for i in range(count):
            if keys[i] == 0:
                continue
            if 2 * self.size > self.mask:
                self.grow_slots()
            slot = self.find(keys[i])
            if slot.key == 0:
                slot.key = keys[i]
                self.size += 1
            at = 0
            if slot.capacity != DENSE:
                while at < slot.count and self.cells[slot.first + at].label != label:
                    at += 1
                if at == slot.capacity:
                    self.grow_row(slot)
            cells = self.cells + slot.first
            if slot.capacity == DENSE:
                at = label
                (<float*>cells)[at] += delta
            else:
                if at == slot.count:
                    slot.count += 1
                    cells[at].label = label
                cells[at].weight += delta
            self.totals[slot.first + at] += <double>delta * self.steps
        return 0

    cdef int move(
        self, const uint64_t* keys, const float* deltas, int count, int towards, int away
    ) except -1 nogil:
        """Raise each key's weight for one label by its delta, and lower that for another."""
        cdef int i
        for i in range(count):
            prefetch(self.totals + self.find(keys[i]).first)
        for i in range(count):
            self.update(keys + i, 1, towards, deltas[i])
            self.update(keys + i, 1, away, -deltas[i])
        return 0

    cdef int grow_slots(self) except -1 nogil:
        cdef TrainingSlot* old = self.slots
        cdef size_t i, count = self.mask + 1
        self.slots = <TrainingSlot*>allocate(2 * count, sizeof(TrainingSlot))
        aa_prefer_huge_pages(self.slots, 2 * count * sizeof(TrainingSlot))
        self.mask = 2 * count - 1
        self.shift -= 1
        for i in range(count):
            if old[i].key != 0:
                self.find(old[i].key)[0] = old[i]
        free(old)
        return 0

    cdef int grow_row(self, TrainingSlot* slot) except -1 nogil:
        """Move a full row to the end of the pool, twice as large or dense."""
        cdef int i, capacity = max(2, 2 * slot.capacity)
        cdef bint dense = 4 * capacity > self.width
        cdef size_t first = self.used_cells, needed = self.width if dense else capacity
        cdef size_t room = (first + needed) * 3 // 2 + 1024
        cdef Cell cell
        if first + needed > self.cell_capacity:
            if room >> 32:
                raise MemoryError()
            self.cells = <Cell*>reallocate(self.cells, room * sizeof(Cell))
            self.totals = <double*>reallocate(self.totals, room * sizeof(double))
            aa_prefer_huge_pages(self.cells, room * sizeof(Cell))
            aa_prefer_huge_pages(self.totals, room * sizeof(double))
            self.cell_capacity = room
        memset(self.cells + first, 0, needed * sizeof(Cell))
        memset(self.totals + first, 0, needed * sizeof(double))
        for i in range(slot.count):
            cell = self.cells[slot.first + i]
            if dense:
                (<float*>(self.cells + first))[cell.label] = cell.weight
            else:
                self.cells[first + i] = cell
            self.totals[first + (cell.label if dense else i)] = self.totals[slot.first + i]
        self.used_cells += needed
        slot.first = first
        slot.capacity = DENSE if dense else capacity
        return 0

    def learn(self, const uint64_t[::1] keys, int label, float delta):
        """`update`, for Python callers."""
        if not 0 <= label < self.width:
            raise ValueError("a label out of range")
        if keys.shape[0]:
            self.update(&keys[0], keys.shape[0], label, delta)

    def end_example(self):
        """`tick`, for Python callers."""
        self.tick()

    def averaged(self, double threshold=0.0):
        """(keys, counts, labels, weights): each feature's averaged weights larger than `threshold`."""
        result = (
            np.empty(self.size, np.uint64),
            np.empty(self.size, np.uint16),
            np.empty(self.used_cells, np.uint16),
            np.empty(self.used_cells, np.float32),
        )
        cdef uint64_t[::1] keys = result[0]
        cdef uint16_t[::1] counts = result[1], labels = result[2]
        cdef float[::1] weights = result[3]
        cdef Py_ssize_t features = 0, kept = 0, before
        cdef const TrainingSlot* slot
        cdef const Cell* cells
        cdef double weight, per_step = 1.0 / max(self.steps, 1)
        cdef size_t at
        cdef int i
        cdef bint dense
        with nogil:
            for at in range(self.mask + 1):
                if at + 16 <= self.mask:
                    prefetch(self.cells + self.slots[at + 16].first)
                    prefetch(self.totals + self.slots[at + 16].first)
                slot = self.slots + at
                cells = self.cells + slot.first
                dense = slot.capacity == DENSE
                before = kept
                for i in range(self.width if dense else slot.count):
                    weight = (<const float*>cells)[i] if dense else cells[i].weight
                    weight -= self.totals[slot.first + i] * per_step
                    if fabs(weight) > threshold:
                        labels[kept] = i if dense else cells[i].label
                        weights[kept] = weight
                        kept += 1
                if kept > before:
                    keys[features] = slot.key
                    counts[features] = kept - before
                    features += 1
        return result[0][:features], result[1][:features], result[2][:kept], result[3][:kept]

    def freeze(self, double threshold=0.0):
        """The averaged weights, pruned at `threshold` and quantised to 16 bits."""
        return quantise(self.width, *self.averaged(threshold))


def quantise(width, full_keys, counts, labels, weights, int levels=32000):
    """The frozen table for what `TrainingWeights.averaged` gave, with values in -levels..levels."""
    short_keys = np.empty(len(full_keys), np.uint32)
    cdef const uint64_t[::1] source = full_keys
    cdef uint32_t[::1] target = short_keys
    cdef Py_ssize_t i
    for i in range(source.shape[0]):
        target[i] = shorten(source[i])
    scale = float(np.abs(weights).max(initial=1e-6)) / levels
    values = np.rint(weights / scale).astype(np.int16)
    return FrozenWeights(width, scale, short_keys, counts.copy(), labels.copy(), values)


cdef inline int padded(int width) noexcept nogil:
    """A wide row ends in zeros up to a whole number of vectors, so adding it needs no slow tail."""
    return width if width < 16 else (width + 7) & ~7


cdef class FrozenWeights(Weights):
    """A read-only table, safe to share between threads.

    Feature i has the next counts[i] entries of `labels` and `values`; a weight is value * scale.
    In `rows`, a count precedes its (label, value) pairs, and -1 a dense row.
    The index is built here, so a file holds no offset that would have to be trusted.
    """

    def __cinit__(self, width, double scale, keys, counts, labels, values):
        cdef const uint32_t[::1] key_of = keys
        cdef const uint16_t[::1] count_of = counts, label_of = labels
        cdef const int16_t[::1] value_of = values
        if len(keys) != len(counts) or not len(labels) == len(values) == counts.sum(dtype=np.int64):
            raise ValueError("weight arrays of different lengths")
        if labels.max(initial=0) >= width or counts.max(initial=0) > width or not 0 < scale < 1e6:
            raise ValueError("a label or scale out of range")
        self.scale, self.keys, self.counts, self.labels, self.values = scale, keys, counts, labels, values
        cdef int bits = max(4, int(len(keys) * 2.5).bit_length())
        cdef int count, j, dense_from = max(2, self.width // 8)
        sizes = np.where(counts >= dense_from, padded(self.width), 2 * counts.astype(np.int64))
        cdef size_t room = 1 + (sizes[counts > 1] + 1).sum()
        if bits > 31 or room >> 31:
            raise MemoryError()
        self.shift = 32 - bits
        self.mask = (<size_t>1 << bits) - 1
        self.slots = <FrozenSlot*>allocate(self.mask + 1, sizeof(FrozenSlot))
        self.rows = <int16_t*>allocate(room, sizeof(int16_t))
        aa_prefer_huge_pages(self.slots, (self.mask + 1) * sizeof(FrozenSlot))
        aa_prefer_huge_pages(self.rows, room * sizeof(int16_t))
        cdef size_t at, used = 1
        cdef Py_ssize_t i, first = 0
        cdef int16_t* row
        with nogil:
            for i in range(key_of.shape[0]):
                count = count_of[i]
                first += count
                at = key_of[i] >> self.shift
                while self.slots[at].key != 0 and self.slots[at].key != key_of[i]:
                    at = (at + 1) & self.mask
                if count == 0 or key_of[i] == 0 or self.slots[at].key != 0:
                    continue
                self.slots[at].key = key_of[i]
                if count == 1:
                    self.slots[at].row = 1U << LONE_BIT | <uint32_t>label_of[first - 1] << LONE_LABEL_SHIFT
                    self.slots[at].row |= <uint16_t>value_of[first - 1]
                    continue
                self.slots[at].row = used
                row = self.rows + used
                if count >= dense_from:
                    row[0] = -1
                    for j in range(count):
                        row[1 + label_of[first - count + j]] = value_of[first - count + j]
                    used += 1 + padded(self.width)
                else:
                    row[0] = count
                    for j in range(count):
                        row[1 + 2 * j] = label_of[first - count + j]
                        row[2 + 2 * j] = value_of[first - count + j]
                    used += 1 + 2 * count

    def __dealloc__(self):
        free(self.slots)
        free(self.rows)

    cdef void add(
        self, const uint64_t* keys, Py_ssize_t per_item, Py_ssize_t items, float* scores
    ) noexcept nogil:
        cdef uint32_t wanted[BLOCK]
        cdef uint32_t found[BLOCK]
        cdef float* targets[BLOCK]
        cdef const FrozenSlot* slots = self.slots
        cdef const int16_t* row
        cdef float* target
        cdef float scale = self.scale
        cdef const float* limit = scores + items * self.width
        cdef Py_ssize_t left = per_item * items, in_item = 0, size, hits, i
        cdef size_t at
        cdef int j, width = self.width
        while left > 0:
            size = min(left, <Py_ssize_t>BLOCK)
            for i in range(size):
                wanted[i] = shorten(keys[i])
                prefetch(slots + (wanted[i] >> self.shift))
            hits = 0
            for i in range(size):
                at = wanted[i] >> self.shift
                while (slots[at].key != wanted[i]) & (slots[at].key != 0):
                    at = (at + 1) & self.mask
                found[hits] = slots[at].row
                targets[hits] = scores
                row = self.rows + (0 if slots[at].row >> LONE_BIT else slots[at].row)
                prefetch(row)
                if width > 32:
                    prefetch(row + 32)
                    prefetch(row + 64)
                hits += slots[at].key != 0
                in_item += 1
                if in_item == per_item:
                    in_item = 0
                    scores += width
            for i in range(hits):
                target = targets[i]
                if found[i] >> LONE_BIT:
                    target[(found[i] >> LONE_LABEL_SHIFT) & MAX_WIDTH] += scale * <int16_t>found[i]
                    continue
                row = self.rows + found[i]
                if row[0] >= 0:
                    for j in range(row[0]):
                        target[row[1 + 2 * j]] += scale * row[2 + 2 * j]
                elif width == 4:
                    aa_add_shorts(target, row + 1, scale, 4)
                elif self.wide and width >= 16:
                    # The padding adds zeros to the next item's scores, if there is one.
                    j = padded(width) if limit - target > width else width
                    aa_add_shorts_wide(target, row + 1, scale, j)
                else:
                    aa_add_shorts(target, row + 1, scale, width)
            keys += size
            left -= size
