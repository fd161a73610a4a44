"""What the parser knows of a word from the rest of its sentence, worked out once for each word."""
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport free

from annoadapt._core.common cimport allocate
from annoadapt._core.dep.trees cimport Node, load_tree, longest_sentence, outline

import numpy as np

COLUMNS = (
    "word", "shape", "length", "prefix1", "suffix1", "suffix2", "suffix3", "tag", "fine", "lexical", "number",
    "mark", "group", "depth", "place", "opener", "closer", "stop", "before", "after",
    "gtag", "gfine", "glabel", "guplabel", "guptag", "gupword", "gchildren",
    "grank", "gopens", "gcloses",
)

cdef enum:
    MAX_NESTING = 16


def first_broken_tree(const int32_t[::1] heads, const int64_t[::1] starts):
    """The first sentence with a cycle or a head out of range, or -1."""
    cdef Py_ssize_t sentence, longest = longest_sentence(starts, heads.shape[0])
    cdef int32_t[::1] tree = np.zeros(longest + 1, np.int32)
    cdef Node* nodes = <Node*>allocate(longest + 1, sizeof(Node))
    cdef int word, size
    try:
        for sentence in range(starts.shape[0] - 1):
            size = starts[sentence + 1] - starts[sentence] + 1
            for word in range(1, size):
                tree[word] = heads[starts[sentence] + word - 1]
                if not 0 <= tree[word] < size:
                    return sentence
            if not outline(&tree[0], size, nodes):
                return sentence
        return -1
    finally:
        free(nodes)


def add_context(uint32_t[:, ::1] table, const int64_t[::1] starts, const int32_t[::1] guide):
    """In table[word][column], write `group` to `after` and, given guide[word], the columns after `glabel`."""
    cdef Py_ssize_t sentence, first, count, longest = longest_sentence(starts, table.shape[0])
    if table.shape[1] != WIDTH or (guide is not None and guide.shape[0] != table.shape[0]):
        raise ValueError("attributes of the wrong shape")
    cdef Node* nodes = <Node*>allocate(longest + 1, sizeof(Node) + sizeof(int32_t))
    cdef int32_t* heads = <int32_t*>(nodes + longest + 1)
    try:
        with nogil:
            for sentence in range(starts.shape[0] - 1):
                first, count = starts[sentence], starts[sentence + 1] - starts[sentence]
                if count == 0:
                    continue
                add_groups(&table[first, 0], count)
                add_clauses(&table[first, 0], count)
                add_runs(&table[first, 0], count)
                if guide is not None:
                    load_tree(&guide[first], count + 1, heads, nodes)
                    add_guide(&table[first, 0], count, heads, nodes)
    finally:
        free(nodes)


cdef void add_groups(uint32_t* rows, Py_ssize_t count) noexcept nogil:
    """GROUP names the innermost pair of brackets or quotes that a word is in or is one of."""
    cdef uint32_t groups[MAX_NESTING]
    cdef uint32_t* row
    cdef Py_ssize_t i
    cdef int depth = 0
    cdef uint32_t opener
    cdef bint closes, toggles
    cdef Py_ssize_t apostrophes = 0
    for i in range(count):
        apostrophes += rows[i * WIDTH + MARK] == APOSTROPHE
    groups[0] = 0
    for i in range(count):
        row = rows + i * WIDTH
        toggles = row[MARK] == QUOTE or (row[MARK] == APOSTROPHE and apostrophes % 2 == 0)
        opener = rows[(groups[depth] - 1) * WIDTH + MARK] if depth else 0
        closes = row[MARK] == CLOSING or (toggles and opener == row[MARK])
        if not closes and (row[MARK] == OPENING or toggles) and depth + 1 < MAX_NESTING:
            depth += 1
            groups[depth] = i + 1
        row[GROUP], row[DEPTH] = groups[depth], depth
        depth -= closes and depth > 0


cdef void add_clauses(uint32_t* rows, Py_ssize_t count) noexcept nogil:
    """A clause here is a run of words up to and including a pause mark.

    PLACE: is the word the first or last of its tag in the clause, and is the clause the first or last?
    """
    cdef Py_ssize_t i, start = 0, end
    cdef uint64_t seen, bit
    cdef uint32_t* row
    while start < count:
        end = start
        while end + 1 < count and rows[end * WIDTH + MARK] != PAUSE:
            end += 1
        seen = 0
        for i in range(start, end + 1):
            row = rows + i * WIDTH
            bit = <uint64_t>1 << row[NUMBER] % TAG_NUMBERS
            row[PLACE] = ((seen & bit) == 0) + 4 * (start == 0) + 8 * (end + 1 == count)
            row[OPENER] = rows[start * WIDTH + LEXICAL]
            row[CLOSER] = rows[max(start, end - 1) * WIDTH + LEXICAL]
            row[STOP] = rows[end * WIDTH + LEXICAL]
            seen |= bit
        seen = 0
        for i in range(end, start - 1, -1):
            row = rows + i * WIDTH
            bit = <uint64_t>1 << row[NUMBER] % TAG_NUMBERS
            row[PLACE] += 2 * ((seen & bit) == 0)
            seen |= bit
        start = end + 1


cdef void add_runs(uint32_t* rows, Py_ssize_t count) noexcept nogil:
    """BEFORE and AFTER: the nearest word on that side with another tag, so past a compound."""
    cdef uint32_t* row
    cdef Py_ssize_t i
    rows[BEFORE] = rows[(count - 1) * WIDTH + AFTER] = 0
    for i in range(1, count):
        row = rows + i * WIDTH
        row[BEFORE] = row[BEFORE - WIDTH] if row[TAG] == row[TAG - WIDTH] else row[LEXICAL - WIDTH]
    for i in range(count - 2, -1, -1):
        row = rows + i * WIDTH
        row[AFTER] = row[AFTER + WIDTH] if row[TAG] == row[TAG + WIDTH] else row[LEXICAL + WIDTH]


cdef void add_guide(uint32_t* rows, int count, const int32_t* heads, Node* nodes) noexcept nogil:
    """The word's place in the guide's tree, with punctuation left out. `nodes` outlines the tree.

    CHILDREN is the set of the children's labels, at two bits each. OPENS and CLOSES are the labels of
    the largest subtrees that start and end at the word. RANK is the label with the side and nearness of
    the head, and whether the word is its first or last child with that label.
    """
    cdef uint32_t* row
    cdef uint32_t* parent
    cdef uint32_t bits
    cdef int i, word, head, step
    for word in range(count + 1):
        nodes[word].low = nodes[word].high = word
    for i in range(count):
        word = nodes[i].order
        head, row = heads[word], rows + (word - 1) * WIDTH
        if row[MARK] == NO_MARK or nodes[word].size > 1:
            rows[(nodes[word].low - 1) * WIDTH + GUIDE_OPENS] = row[GUIDE_LABEL]
            rows[(nodes[word].high - 1) * WIDTH + GUIDE_CLOSES] = row[GUIDE_LABEL]
            nodes[head].low = min(nodes[head].low, nodes[word].low)
            nodes[head].high = max(nodes[head].high, nodes[word].high)
        row[GUIDE_RANK] = row[GUIDE_LABEL] * 31 + (word > head) + 2 * (abs(word - head) == 1)
        if head:
            parent = rows + (head - 1) * WIDTH
            row[GUIDE_UP_LABEL], row[GUIDE_UP_TAG] = parent[GUIDE_LABEL], parent[GUIDE_TAG]
            row[GUIDE_UP_WORD] = parent[WORD]
    for step in range(2):
        for i in range(count):
            rows[i * WIDTH + GUIDE_CHILDREN] = 0
        for i in range(count):
            word = count - i if step else i + 1
            row = rows + (word - 1) * WIDTH
            if heads[word] and row[MARK] == NO_MARK:
                parent, bits = rows + (heads[word] - 1) * WIDTH, set_member(row[GUIDE_LABEL])
                row[GUIDE_RANK] += (4 << step) * (parent[GUIDE_CHILDREN] & bits != bits)
                parent[GUIDE_CHILDREN] |= bits
