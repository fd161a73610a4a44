"""Viterbi over boundary x tag labels, with only legal sequences: S or B M* E, under one tag.

With e[b, t] a character's scores and A the transitions between the tags of neighbouring words:

    entering[t] = max over u of ended[u] + A[u, t]
    inside[t]   = max(entering[t] + e[B, t], inside[t] + e[M, t])
    ended[t]    = max(entering[t] + e[S, t], inside[t] + e[E, t])

so a character costs T^2 steps, not (4T)^2. A tag u is skipped when even its best transition cannot beat
the leader's worst, which prunes without changing the result.
"""
from libc.stdint cimport int32_t, int64_t, uint16_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from annoadapt._core.char.classes cimport BEGIN, CUT, END, FREE, JOIN, MIDDLE, SINGLE, TAG_SHIFT
from annoadapt._core.common cimport allocate

from annoadapt._core import late_numpy as np

cdef float NEVER = -1e30


cdef int open_lattice(Lattice* lattice, int tags, Py_ssize_t size) except -1 nogil:
    """Room for `size` characters, with transitions of 0."""
    lattice.tags = tags
    lattice.transitions = <float*>allocate((tags + 4 + 2 * size) * tags, sizeof(float))
    lattice.highest = lattice.transitions + tags * tags
    lattice.lowest = lattice.highest + tags
    lattice.entering = lattice.lowest + tags
    lattice.inside = lattice.entering + tags
    lattice.ended = lattice.inside + tags
    lattice.starts = <int32_t*>(lattice.ended + size * tags)
    return 0


cdef void close_lattice(Lattice* lattice) noexcept nogil:
    free(lattice.transitions)


cdef void bound_transitions(Lattice* lattice) noexcept nogil:
    """Call after changing `transitions`."""
    cdef int u, t
    cdef const float* row
    cdef float highest, lowest
    for u in range(lattice.tags):
        row = lattice.transitions + u * lattice.tags
        highest = lowest = row[0]
        for t in range(lattice.tags):
            highest = max(highest, row[t])
            lowest = min(lowest, row[t])
        lattice.highest[u] = highest
        lattice.lowest[u] = lowest


cdef inline int leader(const float* scores, int count) noexcept nogil:
    cdef int i, best = 0
    cdef float top = scores[0]
    for i in range(1, count):
        best = i if scores[i] > top else best
        top = max(top, scores[i])
    return best


cdef inline void enter(Lattice* lattice, Py_ssize_t tags, const float* ended) noexcept nogil:
    """Fill `entering`, and shift all scores so that the leader has 0: long texts then lose no precision."""
    cdef Py_ssize_t best = leader(ended, tags), u, t
    cdef float* entering = lattice.entering
    cdef float* inside = lattice.inside
    cdef const float* row = lattice.transitions + best * tags
    cdef const float* highest = lattice.highest
    cdef float top = ended[best], floor = lattice.lowest[best], score
    for t in range(tags):
        entering[t] = row[t]
        inside[t] -= top
    for u in range(tags):
        score = ended[u] - top
        if score + highest[u] > floor and u != best:
            row = lattice.transitions + u * tags
            for t in range(tags):
                entering[t] = max(entering[t], score + row[t])


cdef void advance(Lattice* lattice, Py_ssize_t at, const float* scores, int gap) noexcept nogil:
    """Take the character at `at`, with scores[boundary][tag] and what is known of the gap before it."""
    if lattice.tags == 1:
        step(lattice, 1, at, scores, gap)  # a constant lets the compiler drop every loop
    else:
        step(lattice, lattice.tags, at, scores, gap)


cdef inline void step(
    Lattice* lattice, Py_ssize_t tags, Py_ssize_t at, const float* scores, int gap
) noexcept nogil:
    cdef Py_ssize_t t  # an int may wrap around, which keeps these loops from being vectorised
    cdef float* ended = lattice.ended + at * tags
    cdef float* entering = lattice.entering
    cdef float* inside = lattice.inside
    cdef int32_t* starts = lattice.starts + at * tags
    cdef float begin, middle, single, end
    if at == 0:
        memset(entering, 0, tags * sizeof(float))
    elif gap == JOIN:
        for t in range(tags):
            entering[t] = NEVER
    else:
        enter(lattice, tags, ended - tags)
    if at == 0 or gap == CUT:
        for t in range(tags):
            inside[t] = NEVER
    for t in range(tags):
        starts[t] = (
            (entering[t] + scores[BEGIN * tags + t] >= inside[t] + scores[MIDDLE * tags + t])
            | (entering[t] + scores[SINGLE * tags + t] >= inside[t] + scores[END * tags + t]) << 1
        )
    for t in range(tags):
        single, end = entering[t] + scores[SINGLE * tags + t], inside[t] + scores[END * tags + t]
        ended[t] = max(single, end)
    for t in range(tags):
        begin, middle = entering[t] + scores[BEGIN * tags + t], inside[t] + scores[MIDDLE * tags + t]
        inside[t] = max(begin, middle)


cdef void trace_back(const Lattice* lattice, Py_ssize_t size, uint16_t* labels) noexcept nogil:
    """Write the best path to labels[size]. The previous tag is searched again for the chosen words only."""
    cdef int tags = lattice.tags, ends = 1, starts, u, previous
    cdef int tag = leader(lattice.ended + (size - 1) * tags, tags)
    cdef const float* ended
    cdef float top, score
    cdef Py_ssize_t at
    for at in range(size - 1, -1, -1):
        starts = lattice.starts[at * tags + tag] >> ends & 1 or at == 0
        labels[at] = tag << TAG_SHIFT | ends << 1 | starts
        ends = starts
        if tags > 1 and starts and at > 0:
            ended = lattice.ended + (at - 1) * tags
            previous, top = 0, ended[0] + lattice.transitions[tag]
            for u in range(1, tags):
                score = ended[u] + lattice.transitions[u * tags + tag]
                previous = u if score > top else previous
                top = max(top, score)
            tag = previous


cdef int check_shapes(scores, offsets, transitions) except -1:
    tags = len(transitions)
    if scores.shape[1:] != (4, tags) or transitions.shape != (tags, tags) or not 0 < tags < 16384:
        raise ValueError("scores and transitions do not fit")
    if offsets[0] != 0 or offsets[len(offsets) - 1] != len(scores) or (np.diff(offsets) < 0).any():
        raise ValueError("offsets do not fit the scores")
    return 0


def best_labels(scores, offsets, transitions):
    """The best label of each character. scores[character, boundary, tag]; sentence i starts at offsets[i]."""
    check_shapes(scores, offsets, transitions)
    result = np.empty(len(scores), np.uint16)
    cdef const float[:, :, ::1] emitted = scores
    cdef const float[:, ::1] between = transitions
    cdef const int64_t[::1] first = offsets
    cdef uint16_t[::1] labels = result
    cdef Lattice lattice
    cdef Py_ssize_t sentence, at
    open_lattice(&lattice, between.shape[0], np.diff(offsets).max(initial=0))
    with nogil:
        memcpy(lattice.transitions, &between[0, 0], lattice.tags * lattice.tags * sizeof(float))
        bound_transitions(&lattice)
        for sentence in range(first.shape[0] - 1):
            for at in range(first[sentence], first[sentence + 1]):
                advance(&lattice, at - first[sentence], &emitted[at, 0, 0], FREE)
            if first[sentence + 1] > first[sentence]:
                trace_back(&lattice, first[sentence + 1] - first[sentence], &labels[first[sentence]])
        close_lattice(&lattice)
    return result


def max_marginals(scores, offsets, transitions):
    """For each entry of `scores`, the score of the sentence's best path through that label."""
    check_shapes(scores, offsets, transitions)
    result = scores.astype(np.float64)
    cdef const float[:, :, ::1] emitted = scores
    cdef const float[:, ::1] between = transitions
    cdef const int64_t[::1] first = offsets
    cdef double[:, :, ::1] through = result
    cdef double[:, ::1] work = np.empty((3, len(transitions)))
    cdef Py_ssize_t sentence, step, at
    cdef int tags = between.shape[0], near, far, t, u, backwards
    cdef double best, entering, inside
    with nogil:
        for sentence in range(first.shape[0] - 1):
            # The backward pass is the forward one in a mirror, where E opens a word and B closes it.
            for backwards in range(2):
                near = END if backwards else BEGIN
                far = BEGIN if backwards else END
                for t in range(tags):
                    work[0, t], work[1, t] = 0, NEVER
                for step in range(first[sentence + 1] - first[sentence]):
                    at = first[sentence + 1] - 1 - step if backwards else first[sentence] + step
                    for t in range(tags):
                        entering, inside = work[0, t], work[1, t]
                        through[at, near, t] += entering
                        through[at, SINGLE, t] += entering
                        through[at, MIDDLE, t] += inside
                        through[at, far, t] += inside
                        work[1, t] = max(entering + emitted[at, near, t], inside + emitted[at, MIDDLE, t])
                        work[2, t] = max(entering + emitted[at, SINGLE, t], inside + emitted[at, far, t])
                    for t in range(tags):
                        best = NEVER
                        for u in range(tags):
                            best = max(best, work[2, u] + (between[t, u] if backwards else between[u, t]))
                        work[0, t] = best
    return result
