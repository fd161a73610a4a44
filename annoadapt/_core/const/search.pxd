# One sentence's scratch space, the beam's bookkeeping, and what an action costs against the gold tree.
from libc.stdint cimport int32_t, uint64_t

from annoadapt._core.common cimport allocate
from annoadapt._core.const.features cimport Atoms
from annoadapt._core.const.state cimport HEAD_LEFT, SHIFT, Action, State, Word

cdef enum:
    CACHE_BITS = 10


cdef struct Move:
    float score
    const State* source
    const Action* action


cdef struct Cached:
    uint64_t key
    size_t row  # in the pool


cdef struct Miss:
    int family, state


cdef struct Search:
    const Word* words
    int count, beam, moves_found
    uint64_t salt, dropped
    State* states  # the empty stack, then `beam` for each step
    State* gold  # one for each step, after the empty stack; only set when a derivation is given
    Move* moves
    uint64_t* keys
    float* scores
    Atoms* atoms  # of the states that are being scored
    Miss* misses
    Cached* cache
    float* pool
    size_t pool_size, pool_used
    const float** rows  # [state, family]
    const State** left_children  # gold nodes by their end
    const State** right_children  # by their start; the root is one
    float lost_cost, wrong_cost
    float floor  # what a move must beat to enter the beam


cdef inline bint legal(const State* s0, const Action* action, int count) noexcept nogil:
    """A partial node must be the head child of a node with its label, so it must have a sibling left."""
    if action.kind == SHIFT:
        return s0.end < count
    if s0.size < 2:
        return False
    cdef const Action* head = s0.below.action if action.kind == HEAD_LEFT else s0.action
    cdef const Action* other = s0.action if action.kind == HEAD_LEFT else s0.below.action
    if other.partial or (head.partial and head.label != action.label):
        return False
    return not action.partial or s0.end < count or (s0.size > 2 and not s0.below.below.action.partial)


cdef inline float action_score(const float* scores, const Action* action) noexcept nogil:
    return scores[action.kind_column] + scores[action.label_column] + scores[action.chain_column]


cdef inline Py_ssize_t first_reaching(
    const float* scores, const int32_t* columns, Py_ssize_t at, Py_ssize_t end, float least
) noexcept nogil:
    """The first of columns[at:end] that scores at least `least`, or `end`."""
    while at < end and scores[columns[at]] < least:
        at += 1
    return at


cdef inline void offer(Search* search, float score, const State* source, const Action* action) noexcept nogil:
    """Keep the best moves in order, the earlier of equals first."""
    search.moves_found = min(search.moves_found + 1, search.beam)
    cdef int at = search.moves_found - 1
    while at > 0 and search.moves[at - 1].score < score:
        search.moves[at] = search.moves[at - 1]
        at -= 1
    search.moves[at] = Move(score, source, action)
    if search.moves_found == search.beam:
        search.floor = search.moves[search.beam - 1].score


cdef inline const Action* gold_action(const Search* search, int start, int end) noexcept nogil:
    cdef const State* node = search.left_children[end]
    if node != NULL and node.start == start:
        return node.action
    node = search.right_children[start]
    return node.action if node != NULL and node.end == end else NULL


cdef inline bint shift_loses(const Search* search, const State* s0) noexcept nogil:
    """Whether reductions could still give a gold node that ends here."""
    cdef const State* largest = search.left_children[s0.end]
    cdef const State* node = s0.below
    while largest != NULL and node.size and node.start >= largest.start:
        if gold_action(search, node.start, s0.end) != NULL:
            return True
        node = node.below
    return False


cdef inline bint reduction_loses(const Search* search, const State* s0) noexcept nogil:
    """Whether a longer gold node starts where s0 does."""
    cdef const State* largest = search.right_children[s0.start]
    return largest != NULL and largest.end > s0.end


cdef inline int place(const State* state) noexcept nogil:
    """The word that a step shifts or the gap that it closes, numbered from the left."""
    return 2 * state.start if state.action.kind == SHIFT else 2 * state.previous.start - 1


cdef inline int index_gold(Search* search) except -1 nogil:
    """In a binary tree, one left child ends at each gap between words and one right child starts there."""
    cdef const State* right
    cdef int step
    search.left_children = <const State**>allocate(search.count + 1, sizeof(State*))
    search.right_children = <const State**>allocate(search.count + 1, sizeof(State*))
    search.right_children[0] = search.gold + 2 * search.count - 1
    for step in range(1, 2 * search.count):
        if search.gold[step].action.kind != SHIFT:
            right = search.gold[step].previous
            search.left_children[right.start] = right.below
            search.right_children[right.start] = right
    return 0
