# Feature keys of a parser state. A template names four atoms; its key is their weighted sum.
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memset

from annoadapt._core.common cimport unless_dropped
from annoadapt._core.const.state cimport (
    Cover, State, Traits, Word, bucket, fit, joint_cover, order, word_cover,
)

cdef enum:
    NODES = 7
    NO_SPAN = 9  # past every value of `fit`


cdef struct Atoms:  # in the order of tasks.const.templates.ATOMS
    uint32_t nothing, stack_size, distance, reduced, reduced_fit, extended, tighter, agreement
    Word around[6]
    Word edges[3]
    Word heads[NODES]
    Traits nodes[NODES]


cdef struct Template:
    int32_t seed
    int32_t step  # of an update, in quarters
    int32_t atoms[4]


cdef inline void copy_word(Word* target, const Word* words, int count, int at) noexcept nogil:
    if 0 <= at < count:
        target[0] = words[at]
    else:
        memset(target, 0, sizeof(Word))


cdef inline void read_state(Atoms* atoms, const Word* words, int count, const State* s0) noexcept nogil:
    """Write all of `atoms`. The empty stack is its own `below` and `previous`, with no head or traits."""
    cdef const State* nodes[NODES]
    cdef const State* s1 = s0.below
    cdef Cover cover
    cdef int i
    atoms.nothing = 0
    for i in range(6):
        copy_word(atoms.around + i, words, count, s0.end - 2 + i)
    nodes[0], nodes[1], nodes[2], nodes[3] = s0, s1, s1.below, s1.below.below
    nodes[4] = s0.previous.below if s0.end - s0.start > 1 else NULL
    nodes[5] = s0.previous if s0.end - s0.start > 1 else NULL
    nodes[6] = s1.previous if s1.end - s1.start > 1 else NULL
    copy_word(atoms.edges, words, count, s0.start if s0.size else -1)
    copy_word(atoms.edges + 1, words, count, s1.end - 1)
    copy_word(atoms.edges + 2, words, count, s1.start if s1.size else -1)
    for i in range(NODES):
        if nodes[i] == NULL:
            memset(atoms.nodes + i, 0, sizeof(Traits))
            memset(atoms.heads + i, 0, sizeof(Word))
        else:
            atoms.nodes[i] = nodes[i].traits
            copy_word(atoms.heads + i, words, count, nodes[i].head)
    atoms.stack_size = min(s0.size, 4) + 8 * (s0.end == count)
    atoms.distance = bucket(s0.head - s1.head)
    atoms.agreement = (
        (atoms.heads[0].inflection == atoms.heads[1].inflection)
        + 2 * (atoms.heads[0].inflection == atoms.around[2].inflection)
        + 4 * (atoms.heads[0].inflection == atoms.around[3].inflection)
        + 8 * (atoms.heads[0].inflection != 0)
    )
    atoms.reduced = atoms.reduced_fit = atoms.extended = atoms.tighter = NO_SPAN
    if s0.size > 1:
        cover = joint_cover(s1.cover, words + s0.start, s0.cover)
        atoms.reduced_fit = fit(cover, words, count, s1.start, s0.end)
        atoms.reduced = cover.label + atoms.reduced_fit
        atoms.tighter = order(words[s0.start].depth, atoms.around[2].depth)
    if s0.size and s0.end < count:
        cover = joint_cover(s0.cover, words + s0.end, word_cover(words + s0.end))
        atoms.extended = cover.label + fit(cover, words, count, s0.start, s0.end + 1)


cdef inline void fill_keys(
    uint64_t* keys, const Atoms* atoms, const Template* templates, int count, uint64_t salt, uint64_t dropped
) noexcept nogil:
    """Write keys[count], one for each template. `salt` and `dropped` are for `unless_dropped`."""
    cdef const uint32_t* values = <const uint32_t*>atoms
    cdef int i
    for i in range(count):
        keys[i] = (
            <uint32_t>templates[i].seed * 0x9E3779B97F4A7C15ULL
            + values[templates[i].atoms[0]] * 0xD6E8FEB86659FD93ULL
            + values[templates[i].atoms[1]] * 0xA0761D6478BD642FULL
            + values[templates[i].atoms[2]] * 0xE7037ED1A0B428DBULL
            + values[templates[i].atoms[3]] * 0x8EBC6AF09C88C6E3ULL
        )
    for i in range(count if dropped else 0):
        keys[i] = unless_dropped(keys[i], salt, dropped)
