"""The word list that features consult, matched whatever the width of its characters.

It is a trie in a hash table, far larger than the caches. So the words that may start anywhere in a stretch of
text are followed together, a character at a time, and their loads overlap. Two filters spare most lookups
that would fail: one of the words' first two characters, and one in each node of the characters that go on.
"""
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from annoadapt._core.char.classes cimport BEYOND, fold, fold_width
from annoadapt._core.common cimport allocate, prefetch
from annoadapt._core.weights.table cimport aa_prefer_huge_pages

cdef enum:
    # A node, from the top: its parent, its character, whether it ends a word, the filter of its children.
    # The parent is 1 + the word's first character, or FIRST_NODE + a node's place.
    PARENT_BITS = 28
    CHARACTER_BITS = 21
    KEY_SHIFT = 15
    WORD_BIT = 14
    FIRST_NODE = BEYOND + 2
    BUCKET = 4
    MARGIN = LONGEST_LISTED - 1
    STRETCH = MOST_DESCRIBED + 2 * MARGIN


cdef inline uint64_t key_of(uint64_t parent, uint32_t character) noexcept nogil:
    return parent << CHARACTER_BITS | character


cdef inline uint32_t hash_of(uint64_t key) noexcept nogil:
    return key * 0x9E3779B97F4A7C15ULL >> 32


cdef inline int child_bit(uint32_t character) noexcept nogil:
    return (<uint16_t>(character * 40503U) * WORD_BIT) >> 16


cdef inline size_t home(uint64_t buckets, uint64_t key) noexcept nogil:
    return BUCKET * (hash_of(key) * buckets >> 32)


cdef inline size_t find(const uint64_t* nodes, uint64_t buckets, uint64_t key) noexcept nogil:
    """The place of the key's node, if there is one. Otherwise the start of the bucket that it would go in."""
    cdef size_t at = home(buckets, key), place
    while True:
        place = at + (nodes[at + 1] >> KEY_SHIFT == key)
        place += 2 * (nodes[at + 2] >> KEY_SHIFT == key) + 3 * (nodes[at + 3] >> KEY_SHIFT == key)
        if nodes[place] >> KEY_SHIFT == key or nodes[at + BUCKET - 1] == 0:
            return place
        at = (at + BUCKET) % (BUCKET * buckets)


cdef class Lexicon:
    """From a string with a word on each line."""

    def __cinit__(self, str lines not None):
        cdef Py_UCS4 character
        cdef size_t length = 0, most_nodes = 0, place = 0
        for character in lines:
            length = 0 if character == "\n" else length + 1
            most_nodes += 1 < length <= LONGEST_LISTED
        self.buckets = most_nodes * 3 // 8 + 1
        if (BUCKET * self.buckets + FIRST_NODE) >> PARENT_BITS:
            raise MemoryError()
        self.opening_shift = 32 - min(24, max(8, int(most_nodes).bit_length()))
        cdef size_t size = BUCKET * self.buckets * sizeof(uint64_t)
        self.memory = allocate(size + 64 + (1 << 32 - self.opening_shift - 3), 1)
        aa_prefer_huge_pages(self.memory, size)
        self.nodes = <uint64_t*>((<size_t>self.memory + 63) & ~<size_t>63)
        self.openings = <uint8_t*>self.nodes + size

        cdef uint64_t parent = 0, key
        cdef uint32_t bit
        length = 0
        for character in lines + "\n":
            if character == "\n":
                if 1 < length <= LONGEST_LISTED:
                    self.nodes[place] |= 1 << WORD_BIT
                length = 0
                continue
            length += 1
            if length == 1:
                parent = 1 + fold(character)
            elif length <= LONGEST_LISTED:
                key = key_of(parent, fold(character))
                if length == 2:
                    bit = hash_of(key) >> self.opening_shift
                    self.openings[bit >> 3] |= 1 << (bit & 7)
                else:
                    self.nodes[place] |= 1 << child_bit(fold(character))
                place = find(self.nodes, self.buckets, key)
                while self.nodes[place] >> KEY_SHIFT != key and self.nodes[place] != 0:
                    place += 1
                self.nodes[place] |= key << KEY_SHIFT
                parent = FIRST_NODE + place

    def __dealloc__(self):
        free(self.memory)

    cdef void describe(
        self, const uint32_t* text, Py_ssize_t size, Py_ssize_t start, Py_ssize_t stop, uint16_t* found
    ) noexcept nogil:
        """Describe text[start:stop] of text[size] in found[stop - start], at most MOST_DESCRIBED."""
        cdef uint32_t[STRETCH + 2] folded
        cdef uint16_t[STRETCH + 2] described
        cdef uint64_t[STRETCH] keys  # of the nodes to look up next
        cdef int32_t[STRETCH] firsts  # where their words start
        cdef const uint64_t* nodes = self.nodes
        cdef const uint8_t* openings = self.openings
        cdef Py_ssize_t i, j, first, count = 0, kept, last = 1
        cdef Py_ssize_t origin = max(0, start - MARGIN), length = min(size, stop + MARGIN) - origin
        cdef uint64_t key, node, buckets = self.buckets
        cdef uint32_t bit, rare = 0, following
        cdef size_t place
        cdef int shift = self.opening_shift
        for i in range(length):
            folded[i] = fold_width(text[origin + i])
            rare |= folded[i] > 0xFF60
        for i in range(length if rare else 0):
            folded[i] = fold(folded[i])
        folded[length] = folded[length + 1] = BEYOND
        memset(described, 0, sizeof(described))
        for i in range(min(stop - origin, length - 1)):
            keys[count] = key = key_of(1 + folded[i], folded[i + 1])
            firsts[count] = i
            bit = hash_of(key) >> shift
            count += openings[bit >> 3] >> (bit & 7) & 1
        while count:
            for i in range(count):
                prefetch(nodes + home(buckets, keys[i]))
            kept = 0
            for i in range(count):
                key, first = keys[i], firsts[i]
                place = find(nodes, buckets, key)
                node = nodes[place] & -<uint64_t>(nodes[place] >> KEY_SHIFT == key)
                bit = (node >> WORD_BIT & 1) << min(last - 1, 3)
                described[first] |= bit << BEGIN_SHIFT
                for j in range(1, last):
                    described[first + j] |= bit
                described[first + last] |= bit << END_SHIFT
                following = folded[first + last + 1]
                keys[kept], firsts[kept] = key_of(FIRST_NODE + place, following), first
                kept += node >> child_bit(following) & 1
            count, last = kept, last + 1
        memcpy(found, described + start - origin, (stop - start) * sizeof(uint16_t))
