# What the dependency kernels need to know of a whole tree. Word 0 is the root; heads[0] is never read.
from libc.stdint cimport int32_t, int64_t

cdef enum:
    FAR = 16  # the `path_code` of words that are not close kin


cdef struct Node:
    int32_t low, high  # the first and last word of the subtree
    int32_t size, enter  # the subtree has the preorder numbers enter .. enter + size - 1
    int32_t crossing  # the arc to this word passes over a word that its head does not govern
    int32_t waiting
    int32_t order  # nodes[i].order is the ith word in an order that has children before parents


cdef inline bint governs(const Node* nodes, int head, int word) noexcept nogil:
    return <unsigned int>(nodes[word].enter - nodes[head].enter) < <unsigned int>nodes[head].size


cdef inline bint outline(const int32_t* heads, int size, Node* nodes) noexcept nogil:
    """Fill all of nodes[:size] but `crossing`, in linear time. False for a cycle."""
    cdef int i, word, done = 0
    cdef Node* parent
    for i in range(size):
        nodes[i] = Node(i, i, 1, 0, 0, 0, 0)
    for i in range(1, size):
        nodes[heads[i]].waiting += 1
    for i in range(1, size):
        word = i
        while word and nodes[word].waiting == 0:
            nodes[word].waiting = -1
            nodes[done].order = word
            done += 1
            parent = nodes + heads[word]
            parent.low = min(parent.low, nodes[word].low)
            parent.high = max(parent.high, nodes[word].high)
            nodes[word].enter = parent.size
            parent.size += nodes[word].size
            parent.waiting -= 1
            word = heads[word]
    for i in range(done - 1, -1, -1):
        word = nodes[i].order
        nodes[word].enter += nodes[heads[word]].enter
    return done == size - 1


cdef inline void mark_crossing(const int32_t* heads, int size, Node* nodes) noexcept nogil:
    cdef int word, head, between
    for word in range(1, size):
        head = heads[word]
        if nodes[head].high - nodes[head].low + 1 == nodes[head].size:
            continue
        for between in range(min(head, word) + 1, max(head, word)):
            if not governs(nodes, head, between):
                nodes[word].crossing = True
                break


cdef inline int path_code(const int32_t* heads, int head, int word) noexcept nogil:
    """4 * (steps up from `word`) + (steps down to `head`), up to 3 each (Jiang et al. 2015, Figure 3)."""
    cdef int up, down, above
    for up in range(4):
        above = head
        for down in range(4):
            if above == word:
                return 4 * up + down
            if above == 0:
                break
            above = heads[above]
        if word == 0:
            break
        word = heads[word]
    return FAR


cdef inline int distance_code(int distance) noexcept nogil:
    return distance if distance < 6 else 6 + (distance > 7) + (distance > 10) + (distance > 17)


cdef inline Py_ssize_t longest_sentence(const int64_t[::1] starts, Py_ssize_t words) except -1:
    """Also checks that `starts` cuts `words` words into sentences."""
    cdef Py_ssize_t i, longest = 0
    if starts.shape[0] == 0 or starts[0] != 0 or starts[starts.shape[0] - 1] != words or words >> 31:
        raise ValueError("sentence starts that do not fit the words")
    for i in range(starts.shape[0] - 1):
        if starts[i + 1] < starts[i]:
            raise ValueError("sentence starts out of order")
        longest = max(longest, <Py_ssize_t>(starts[i + 1] - starts[i]))
    return longest


cdef inline bint all_below(const int32_t* values, Py_ssize_t count, int step, Py_ssize_t end) noexcept nogil:
    """Whether `count` values, `step` apart, are all in range(end)."""
    cdef Py_ssize_t i
    for i in range(count):
        if not 0 <= values[i * step] < end:
            return False
    return True


cdef inline int load_tree(const int32_t* source, int size, int32_t* heads, Node* nodes) except -1 nogil:
    """Copy the size - 1 heads of a sentence to heads[1:], check them and outline the tree."""
    cdef int word
    cdef bint in_range = True
    heads[0] = 0
    for word in range(1, size):
        heads[word] = source[word - 1]
        in_range &= 0 <= heads[word] < size
    if not in_range or not outline(heads, size, nodes):
        with gil:
            raise ValueError("heads that are not a tree")
    return 0
