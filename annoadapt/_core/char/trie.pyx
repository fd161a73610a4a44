"""Word lists, matched against text whatever the width of its characters."""
from libc.stdlib cimport free

from annoadapt._core.char.classes cimport fold
from annoadapt._core.common cimport allocate


cdef class Trie:
    """Its edges live in one hash table. Of words that fold alike, the last one counts."""

    def __cinit__(self, words):
        cdef int bits = max(4, (sum(map(len, words)) * 5 // 4 + 1).bit_length())
        self.shift = 64 - bits
        self.mask = (<size_t>1 << bits) - 1
        self.edges = <Edge*>allocate(self.mask + 1, sizeof(Edge))
        cdef Edge* node
        cdef Edge* child
        cdef str word
        cdef Py_UCS4 character
        cdef int entry
        for entry, word in enumerate(words):
            node = NULL
            for character in word:
                child = follow(self, node, fold(character))
                if child.key == 0:
                    child.key = edge_key(self, node, fold(character))
                    child.entry = -1
                node = child
            if node != NULL:
                node.entry = entry

    def __dealloc__(self):
        free(self.edges)
