"""A faster index for a frozen table that is too large for the cache: a perfect hash, with no probing.

Keys fall into small buckets. A bucket's pilot is a number that sends each of its keys to a slot of its own
(Pibiri and Trani 2021), and its filter turns most unknown keys away before they cost a slot's cache miss.
A slot holds a feature's few weights itself, or else the number of a dense row.
"""
from libc.stdint cimport int16_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from annoadapt._core.common cimport allocate, prefetch
from annoadapt._core.weights.table cimport (
    FrozenWeights, Weights, aa_add_shorts, aa_add_shorts_wide, aa_prefer_huge_pages, shorten,
)

cdef enum:
    BLOCK = 512  # lookups in flight
    WIDEST = 256  # dense rows of more labels would take too much memory
    TINY = 4  # the width whose dense row fits a slot
    PAIRS = 3  # the labels and values that fit a slot
    DENSE = -1  # in place of a first label
    LARGEST_BUCKET = 24
    PILOTS = 1024
    HUGE_PAGE = 1 << 21


cdef struct Bucket:
    uint16_t pilot
    uint16_t filter  # has the bit `key & 15` of each of its keys


cdef struct Slot:
    uint32_t key
    int16_t data[2 * PAIRS]  # a TINY row; or labels, then values; or DENSE, and from data[2] a row's offset


cdef struct Hit:
    Slot* slot
    uint32_t key, target


def indexed(FrozenWeights table not None):
    """Weights that give the very scores of `table`; itself, if it is too wide or its keys are not hashes."""
    if table.width > WIDEST:
        return table
    cdef PerfectWeights index = PerfectWeights(table.width, table)
    return index if index.usable else table


cdef inline uint32_t below(uint32_t value, uint32_t limit) noexcept nogil:
    return <uint64_t>value * limit >> 32


cdef inline uint32_t place(uint32_t key, uint32_t pilot, uint32_t slots) noexcept nogil:
    return below((key ^ pilot * 0x9E3779B1U) * 0x85EBCA6BU, slots)


cdef class PerfectWeights(Weights):
    """Comes from `indexed`. Safe to share between threads."""

    cdef char* memory
    cdef Bucket* buckets
    cdef Slot* slots
    cdef int16_t* rows
    cdef uint32_t bucket_count, slot_count
    cdef float scale
    cdef bint usable

    def __cinit__(self, width, FrozenWeights table not None):
        self.usable = width == table.width and self.build(table)

    def __dealloc__(self):
        free(self.memory)

    cdef bint build(self, FrozenWeights table) except -1:
        cdef const uint32_t[::1] keys = table.keys
        cdef const uint16_t[::1] counts = table.counts, labels = table.labels
        cdef const int16_t[::1] values = table.values
        cdef size_t i, size = keys.shape[0], first = 0, room = 0
        cdef uint32_t used = 0
        cdef int j, count
        cdef Slot* slot
        cdef int16_t* row
        for i in range(size):
            room += self.width * (counts[i] > PAIRS and self.width != TINY)
        if size == 0 or size >> 30 or room >> 32:
            return False
        self.scale, self.bucket_count, self.slot_count = table.scale, size * 2 // 5 + 1, size * 5 // 4 + 16
        self.lay_out(room)
        if not self.find_pilots(&keys[0], size):
            return False
        for i in range(size):
            prefetch(self.slot_of(keys[min(i + 16, size - 1)]))
            slot, count = self.slot_of(keys[i]), counts[i]
            first += count
            if count == 0 or keys[i] == 0 or slot.key != 0:
                continue
            slot.key, row = keys[i], slot.data
            if self.width != TINY and count <= PAIRS:
                for j in range(PAIRS):
                    # Spare places add 0, each to a different label so that the additions can overlap.
                    row[j] = labels[first - count + j] if j < count else j % self.width
                    row[PAIRS + j] = values[first - count + j] if j < count else 0
                continue
            if self.width != TINY:
                slot.data[0], row = DENSE, self.rows + used
                memcpy(slot.data + 2, &used, sizeof(used))
                used += self.width
            for j in range(count):
                row[labels[first - count + j]] = values[first - count + j]
        return True

    cdef int lay_out(self, size_t room) except -1:
        """One block for all three arrays, so that a large one lies wholly in huge pages."""
        cdef size_t size = self.slot_count * sizeof(Slot) + self.bucket_count * sizeof(Bucket) + 2 * room
        cdef size_t page = HUGE_PAGE if size > HUGE_PAGE // 2 else 64
        self.memory = <char*>allocate(size + 2 * page, 1)
        aa_prefer_huge_pages(self.memory, size + 2 * page)
        self.slots = <Slot*>(self.memory + page - <size_t>self.memory % page)
        self.buckets = <Bucket*>(self.slots + self.slot_count)
        self.rows = <int16_t*>(self.buckets + self.bucket_count)
        return 0

    cdef inline Slot* slot_of(self, uint32_t key) noexcept nogil:
        return self.slots + place(key, self.buckets[below(key, self.bucket_count)].pilot, self.slot_count)

    cdef bint find_pilots(self, const uint32_t* keys, size_t size) except -1:
        """Fill `buckets`, the largest first, while most slots are free. False if one has no pilot."""
        cdef uint32_t* starts = <uint32_t*>allocate(self.bucket_count + size + self.slot_count // 4 + 3, 4)
        cdef uint32_t* grouped = starts + self.bucket_count + 1
        cdef uint8_t* taken = <uint8_t*>(grouped + size)
        cdef size_t i
        cdef uint32_t at, count, largest = 0, end = 0
        for i in range(size):
            starts[below(keys[i], self.bucket_count)] += 1
        for i in range(<size_t>self.bucket_count + 1):
            largest = max(largest, starts[i])
            end += starts[i]
            starts[i] = end
        for i in range(size):
            at = below(keys[i], self.bucket_count)
            starts[at] -= 1
            grouped[starts[at]] = keys[i]
            self.buckets[at].filter |= 1 << (keys[i] & 15)
        cdef bint found = largest <= LARGEST_BUCKET
        for count in range(largest if found else 0, 0, -1):
            for i in range(self.bucket_count):
                if found and starts[i + 1] - starts[i] == count:
                    found = settle(self.buckets + i, grouped + starts[i], count, taken, self.slot_count)
        free(starts)
        return found

    cdef void add(
        self, const uint64_t* keys, Py_ssize_t per_item, Py_ssize_t items, float* scores
    ) noexcept nogil:
        cdef Hit hits[BLOCK]
        cdef Py_ssize_t length, group, done, item = 0
        cdef int count
        while item < items and per_item and self.usable:
            group, done = min(items - item, max(BLOCK // per_item, 1)), 0
            while done < per_item:  # a second turn only for a lone item with very many keys
                length = min(per_item - done, <Py_ssize_t>BLOCK)
                count = self.sift(keys + item * per_item + done, length, group, hits)
                if self.width == TINY:
                    self.add_tiny(hits, count, scores + item * TINY)
                else:
                    self.add_rows(hits, count, scores + item * self.width)
                done += length
            item += group

    cdef int sift(
        self, const uint64_t* keys, Py_ssize_t per_item, Py_ssize_t items, Hit* hits
    ) noexcept nogil:
        """List and count those of keys[items][per_item] that pass their filter.

        Items take turns, so that an addition need not wait for the one before it.
        """
        cdef uint32_t wanted[BLOCK]
        cdef uint32_t homes[BLOCK]
        cdef const Bucket* buckets = self.buckets
        cdef Slot* slots = self.slots
        cdef uint32_t bucket_count = self.bucket_count, slot_count = self.slot_count, width = self.width
        cdef Py_ssize_t i, item, feature, count
        cdef Hit* hit = hits
        for i in range(items * per_item):
            wanted[i] = shorten(keys[i])
            homes[i] = below(wanted[i], bucket_count)
            prefetch(buckets + homes[i])
        for feature in range(per_item):
            for item in range(items):
                # Without a branch, which could not be predicted.
                i = item * per_item + feature
                hit.key, hit.target = wanted[i], item * width
                hit += buckets[homes[i]].filter >> (wanted[i] & 15) & 1
        count = hit - hits
        for i in range(count):
            hit = hits + i
            hit.slot = slots + place(hit.key, buckets[below(hit.key, bucket_count)].pilot, slot_count)
            prefetch(hit.slot)
        return count

    cdef void add_tiny(self, const Hit* hits, int count, float* scores) noexcept nogil:
        cdef float[2] scales = [0, self.scale]
        cdef const Hit* hit
        cdef int i
        for i in range(count):
            hit = hits + i
            aa_add_shorts(scores + hit.target, hit.slot.data, scales[<int>(hit.slot.key == hit.key)], TINY)

    cdef void add_rows(self, Hit* hits, int count, float* scores) noexcept nogil:
        cdef const int16_t* data
        cdef float* target
        cdef float scale = self.scale
        cdef uint32_t row
        cdef int i, j, kept = 0, width = self.width
        for i in range(count):
            data = hits[i].slot.data
            memcpy(&row, data + 2, sizeof(row))
            row *= data[0] == DENSE
            for j in range(0, width, 32):
                prefetch(self.rows + row + j)
            prefetch(self.rows + row + width - 1)
            hits[kept] = hits[i]
            kept += hits[i].slot.key == hits[i].key
        for i in range(kept):
            data, target = hits[i].slot.data, scores + hits[i].target
            if data[0] != DENSE:
                for j in range(PAIRS):
                    target[data[j]] += scale * data[PAIRS + j]
                continue
            memcpy(&row, data + 2, sizeof(row))
            if self.wide:
                aa_add_shorts_wide(target, self.rows + row, scale, width)
            else:
                aa_add_shorts(target, self.rows + row, scale, width)


cdef bint settle(Bucket* bucket, uint32_t* keys, int count, uint8_t* taken, uint32_t slots) noexcept nogil:
    """Find a pilot that sends the different ones among keys[count] to free slots, and take those."""
    cdef int i, j, pilot, different = 0
    for i in range(count):
        j = 0
        while keys[j] != keys[i]:
            j += 1
        if j >= different:
            keys[different] = keys[i]
            different += 1
    for pilot in range(PILOTS):
        i = 0
        while i < different and not taken[place(keys[i], pilot, slots)]:
            taken[place(keys[i], pilot, slots)] = True
            i += 1
        if i == different:
            bucket.pilot = pilot
            return True
        for j in range(i):
            taken[place(keys[j], pilot, slots)] = False
    return False
