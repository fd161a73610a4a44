from libc.stdint cimport int32_t, uint32_t, uint64_t

from annoadapt._core.common cimport scramble


cdef struct Edge:
    uint64_t key  # parent node and character, plus 1
    int32_t entry  # the word that ends here, or -1


cdef class Trie:
    cdef Edge* edges
    cdef size_t mask
    cdef int shift


cdef inline Edge* follow(Trie trie, const Edge* node, uint32_t character) noexcept nogil:
    """The edge from `node` (NULL: the root), or an empty slot with key 0. An edge stands for its end node."""
    cdef uint64_t key = edge_key(trie, node, character)
    cdef size_t at = scramble(key) >> trie.shift
    while trie.edges[at].key != key and trie.edges[at].key != 0:
        at = (at + 1) & trie.mask
    return trie.edges + at


cdef inline uint64_t edge_key(Trie trie, const Edge* node, uint32_t character) noexcept nogil:
    return (<uint64_t>(0 if node == NULL else node - trie.edges + 1) << 32 | character) + 1
