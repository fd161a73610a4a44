# The scores of a family of templates, cached for a sentence under the values of the atoms that it reads.
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memset

from annoadapt._core.common cimport scramble
from annoadapt._core.const.features cimport Atoms, Template, fill_keys
from annoadapt._core.const.search cimport CACHE_BITS, Cached, Miss, Search
from annoadapt._core.weights.table cimport Weights


cdef struct Reading:
    uint64_t multiplier
    Py_ssize_t atom


cdef struct Family:
    const Template* templates
    Reading* readings  # one for each atom that any of the templates has
    int size, reading_count


cdef struct Families:  # those of one table
    const Family* each
    int first, count  # among the families of both tables
    int largest


cdef inline Family make_family(const Template* templates, int size, Reading* readings) noexcept nogil:
    """`readings` has room for four for each template."""
    cdef Family family = Family(templates, readings, size, 0)
    cdef int i, at
    cdef int32_t atom
    for i in range(4 * size):
        atom, at = templates[i // 4].atoms[i % 4], 0
        while at < family.reading_count and readings[at].atom != atom:
            at += 1
        if atom and at == family.reading_count:
            readings[at] = Reading(scramble(scramble(atom)) | 1, atom)
            family.reading_count += 1
    return family


cdef inline uint64_t signature(const Family* family, int number, const Atoms* atoms) noexcept nogil:
    cdef const uint32_t* values = <const uint32_t*>atoms
    cdef uint64_t total = number
    cdef Py_ssize_t i
    for i in range(family.reading_count):
        total += values[family.readings[i].atom] * family.readings[i].multiplier
    return scramble(total) | 1


cdef inline void score_families(
    Search* search, const Families* families, Weights weights, int states, int stride
) noexcept nogil:
    """Point search.rows[states][stride] at these families' scores, given search.atoms[states].

    What the cache lacks is scored in one call, so that the waits for memory overlap.
    """
    cdef float* fresh = search.pool + search.pool_used
    cdef Miss* misses = search.misses
    cdef uint64_t* keys = search.keys
    cdef const Family* family
    cdef Cached* cache = search.cache
    cdef Cached* cached
    cdef size_t row, missed, used = search.pool_used
    cdef Py_ssize_t number, state, i, j, count = 0, width = weights.width
    for number in range(families.first, families.first + families.count):
        family = families.each + number
        for state in range(states):
            keys[state] = signature(family, number, search.atoms + state)
        for state in range(states):
            cached = cache + (keys[state] >> (64 - CACHE_BITS))
            # Without a branch, which could not be predicted.
            missed = cached.key != keys[state]
            row = cached.row ^ (cached.row ^ (used + count * width)) * missed
            cached[0] = Cached(keys[state], row)
            search.rows[state * stride + number] = search.pool + row
            misses[count] = Miss(number, state)
            count += missed
    for i in range(count):
        family = families.each + misses[i].family
        fill_keys(
            keys, search.atoms + misses[i].state, family.templates, family.size, search.salt, search.dropped
        )
        for j in range(family.size, families.largest):
            keys[j] = 0
        keys += families.largest
    search.pool_used += count * width
    memset(fresh, 0, count * width * sizeof(float))
    weights.add(search.keys, families.largest, count, fresh)
