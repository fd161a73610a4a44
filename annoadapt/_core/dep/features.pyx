"""Feature keys of the parts of a tree.

A key is a sum of shares, one from each word of the part and one from each code of its pairs of words
(tabulation hashing). The shares of a word are hashed once for the sentence and those of the codes once
for the model, so all the keys of a part come from adding a few rows.
"""
cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from annoadapt._core.common cimport allocate, scramble
from annoadapt._core.dep.attributes cimport DEPTH, GROUP, MARK, NUMBER, SUFFIX1, TAG_NUMBERS, WIDTH, WORD
from annoadapt._core.dep.graph cimport LONGEST
from annoadapt._core.dep.trees cimport Node, all_below, distance_code, load_tree, mark_crossing, path_code

KINDS = ("prune", "arc", "outermost", "crossing", "sibling", "grandparent")
CODE_COUNT = CODES
MAX_TERM_SIZE = TERM_SIZE
MAX_OFFSET = REACH
RADICES = (DISTANCES, SIDES, TAG_COUNTS, MARK_COUNTS, PATHS)

cdef enum:
    WINDOW = (2 * REACH + 1) * WIDTH


@cython.final
cdef class Features:
    """Scratch for one thread and sentences of up to `words` words; see tasks.dep.templates.Templates."""

    def __cinit__(self, templates, int words):
        cdef const uint32_t[:, :, ::1] contexts
        cdef const uint32_t[::1] masks
        cdef int which, at_once, column = 0, size = words + 1
        self.terms, self.term_of, self.multipliers = templates.terms, templates.term_of, templates.multipliers
        self.contexts, self.tags_between = tuple(templates.contexts), templates.tags_between
        self.masks, self.guided = tuple(templates.masks), templates.guided
        for which in range(KIND_COUNT):
            contexts, masks = self.contexts[which], self.masks[which]
            if contexts.shape[0] != 6 or contexts.shape[1] != CODES or contexts.shape[2] % 4:
                raise ValueError("contexts of the wrong shape")
            if not masks.shape[0] == contexts.shape[2] <= MAX_KEYS - TAG_NUMBERS - 4:
                raise ValueError("too many features, or not a mask for each")
            at_once = MAX_KEYS // max(contexts.shape[2], 1)
            self.kinds[which] = Kind(contexts.shape[2], at_once, column, NULL, NULL)
            if contexts.shape[2]:
                self.kinds[which].contexts, self.kinds[which].masks = &contexts[0, 0, 0], &masks[0]
            column += contexts.shape[2] * (3 if which >= SIBLING else 2)
        if (
            not 0 <= words <= LONGEST
            or not column == self.term_of.shape[0] == self.multipliers.shape[0]
            or self.terms.shape[1] != TERM_SIZE
            or column == 0
            or not all_below(&self.terms[0, 0], self.terms.shape[0] * TERM_SIZE, 1, WINDOW)
            or not all_below(&self.term_of[0], column, 1, self.terms.shape[0])
        ):
            raise ValueError("templates or a sentence length out of range")
        self.row_size = column
        self.padded = <uint32_t*>allocate(size * WIDTH + WINDOW, sizeof(uint32_t))
        self.term_values = <uint64_t*>allocate(self.terms.shape[0], sizeof(uint64_t))
        self.rows = <uint32_t*>allocate((size + 1) * column, sizeof(uint32_t))
        self.pairs = <Pair*>allocate(size * size, sizeof(Pair))
        self.guide = <int32_t*>allocate(size, sizeof(int32_t))
        self.nodes = <Node*>allocate(size, sizeof(Node))

    def __dealloc__(self):
        free(self.padded)
        free(self.term_values)
        free(self.rows)
        free(self.pairs)
        free(self.guide)
        free(self.nodes)

    cdef int load(
        self, const uint32_t* words, int size, const int32_t* guide, bint pruning_only
    ) except -1 nogil:
        """Fill `rows` and `pairs` for a sentence, from words[size - 1][WIDTH] and guide[size - 1]."""
        cdef int word, columns = self.kinds[PRUNE + 1].column if pruning_only else self.row_size
        cdef size_t row_bytes = WIDTH * sizeof(uint32_t)
        self.words, self.size = words, size
        # Row 0 is the root's, and the row after the last word's stands for no word.
        for word in range(2):
            memset(self.padded, 1 + word, (2 * REACH + 1) * row_bytes)
            self.fill_row(word * size, self.padded, columns)
        memcpy(self.padded + REACH * WIDTH, words, (size - 1) * row_bytes)
        memset(self.padded + (REACH + size - 1) * WIDTH, 2, REACH * row_bytes)
        for word in range(1, size):
            self.fill_row(word, self.padded + (word - 1) * WIDTH, columns)
        for word in range(size):
            self.fill_pairs(word)
        if self.guided:
            load_tree(guide, size, self.guide, self.nodes)
            self.fill_guide()
        return 0

    cdef void fill_row(self, int word, const uint32_t* window, int columns) noexcept nogil:
        """Write rows[word][:columns]. window[2 * REACH + 1][WIDTH] is the word among its neighbours."""
        cdef const int32_t* term = &self.terms[0, 0]
        cdef const int32_t* term_of = &self.term_of[0]
        cdef const uint64_t* multipliers = &self.multipliers[0]
        cdef uint64_t* values = self.term_values
        cdef uint32_t* row = self.rows + word * self.row_size
        cdef Py_ssize_t index
        for index in range(self.terms.shape[0]):
            values[index] = 1 | scramble(
                window[term[0]] * 0xA0761D6478BD642FULL
                + window[term[1]] * 0xE7037ED1A0B428DBULL
                + window[term[2]] * 0x8EBC6AF09C88C6E3ULL
            )
            term += TERM_SIZE
        values[0] = 1  # the term of a role that a template does not mention
        for index in range(columns):
            row[index] = values[term_of[index]] * multipliers[index] >> 32

    cdef void fill_pairs(self, int head) noexcept nogil:
        """Write two codes of pairs[head][:]. Their digits, lowest first:

        span: distance; side (left, right, from the root); brackets (the same, deeper, other).
        between: words with the head's tag; with the other's tag; marks; likeness (none, last character, all).
        """
        cdef const uint32_t* own = self.words + max(head - 1, 0) * WIDTH
        cdef const uint32_t* other
        cdef Pair* pairs = self.pairs + head * self.size
        cdef int side, word, step, marks, number, nesting, alike
        cdef unsigned char counts[TAG_NUMBERS + 1]
        cdef int own_number = own[NUMBER] % TAG_NUMBERS if head else TAG_NUMBERS
        cdef uint32_t group = own[GROUP] if head else 0, depth = own[DEPTH] if head else 0
        pairs[head] = Pair(0, 0, 0, 0)
        for side in range(2):
            memset(counts, 0, sizeof(counts))
            step, marks = 2 * side - 1, 0
            word = head + step
            while 0 < word < self.size:
                other = self.words + (word - 1) * WIDTH
                number = other[NUMBER] % TAG_NUMBERS
                nesting = (other[GROUP] != group) * (1 + (other[DEPTH] <= depth))
                alike = (other[SUFFIX1] == own[SUFFIX1]) + (other[WORD] == own[WORD]) if head else 0
                pairs[word] = Pair(
                    distance_code((word - head) * step) + DISTANCES * (side + (head == 0) + SIDES * nesting),
                    counts[own_number] + TAG_COUNTS * (
                        counts[number] + TAG_COUNTS * (marks + MARK_COUNTS * alike)
                    ),
                    0, 0,
                )
                counts[number] += counts[number] < TAG_COUNTS - 1
                marks += (marks < MARK_COUNTS - 1) & (other[MARK] != 0)
                word += step

    cdef void fill_guide(self) noexcept nogil:
        """Write the code `guide` of every pair. Its digits: the path (the last is a crossing arc); the reach.

        Reach: the word is far from, next to, at the edge of or inside the head's subtree in the guide.
        Punctuation does not count in a subtree, since guidelines differ most about where it belongs.
        """
        cdef Node* nodes = self.nodes
        cdef int size = self.size, i, head, word, path, low, high, before, after, reach
        mark_crossing(self.guide, size, nodes)
        for word in range(size):
            nodes[word].low = nodes[word].high = word
        for i in range(size - 1):
            word = nodes[i].order
            head = self.guide[word]
            if nodes[word].size > 1 or not is_mark(self, word):
                nodes[head].low = min(nodes[head].low, nodes[word].low)
                nodes[head].high = max(nodes[head].high, nodes[word].high)
        for head in range(size):
            low, high = nodes[head].low, nodes[head].high
            before, after = low - 1, high + 1
            while before > 1 and is_mark(self, before) and is_mark(self, before - 1):
                before -= 1
            while after + 1 < size and is_mark(self, after) and is_mark(self, after + 1):
                after += 1
            for word in range(1, size):
                path = path_code(self.guide, head, word)
                if self.guide[word] == head and nodes[word].crossing:
                    path = PATHS - 1
                reach = (before <= word <= after) + (low <= word <= high) + (low < word < high)
                self.pairs[head * size + word].guide = path + PATHS * reach


cdef inline bint is_mark(Features features, int word) noexcept nogil:
    return features.words[(word - 1) * WIDTH + MARK] != 0
