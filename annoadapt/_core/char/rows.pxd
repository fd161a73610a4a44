# A hash table of rows of LANES bytes. A lookup reads one cache line and, nearly always, takes no branch.
from libc.stdint cimport int8_t, int16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from annoadapt._core.common cimport allocate, prefetch
from annoadapt._core.weights.table cimport aa_prefer_huge_pages


cdef extern from "char/lanes.h" nogil:
    enum: LANES "AA_LANES"
    void aa_lanes_add(int16_t* sums, const int16_t* row)
    void aa_lanes_add_bytes(int16_t* sums, const int8_t* row)
    void aa_lanes_advance(
        const int16_t* before, const int16_t* transitions, const int16_t* scores, const int16_t* ceiling,
        int16_t* here,
    )
    int aa_lanes_best(const int16_t* one, const int16_t* other)


cdef struct Bucket:
    uint32_t keys[3]  # 0: free
    uint32_t overflows  # a bit, chosen by its lowest five, for each key that went on to the next bucket
    int8_t rows[3][LANES]


cdef struct Rows:
    void* memory  # for the owner to free
    Bucket* buckets
    uint64_t size  # of the buckets that a search starts in
    const int8_t* zeros


cdef inline Bucket* home(Rows table, uint32_t key) noexcept nogil:
    return table.buckets + (<uint32_t>(key * 0x9E3779B1U) * table.size >> 32)


cdef inline const int8_t* find_row(Rows table, uint32_t key) noexcept nogil:
    """`table.zeros` for a key that is absent. The key 0 gives zeros too, though maybe not those."""
    cdef const Bucket* bucket = home(table, key)
    cdef size_t found
    while True:
        found = (bucket.keys[0] == key) | (bucket.keys[1] == key) << 1 | (bucket.keys[2] == key) << 2
        found = 0x12131210U >> 4 * found & 3  # the lowest bit's place, from 1
        if found >= (bucket.overflows >> (key & 31) & 1):
            break
        bucket += 1
    cdef size_t row = <size_t>bucket + found * LANES, hit = -<size_t>(found != 0)
    return <const int8_t*>(row & hit | <size_t>table.zeros & ~hit)


cdef inline int fill_rows(Rows* table, const uint32_t* keys, const int8_t* rows, size_t count) except -1:
    """From keys[count] and rows[count][LANES]. Of equal keys, the first counts."""
    cdef size_t i, place
    cdef Bucket* bucket
    table.size = 2 * count // 3 + 1
    # Then room for all keys to overflow from the last bucket, which stays untouched and so costs nothing.
    cdef size_t spare = count // 3 + 1
    table.memory = allocate(table.size + spare + 2, sizeof(Bucket))
    table.buckets = <Bucket*>((<size_t>table.memory + 63) & ~<size_t>63) + 1
    table.zeros = <const int8_t*>(table.buckets - 1)
    aa_prefer_huge_pages(table.buckets, table.size * sizeof(Bucket))
    for i in range(count):
        prefetch(home(table[0], keys[min(i + 16, count - 1)]))
        if keys[i] == 0 or find_row(table[0], keys[i]) != table.zeros:
            continue
        bucket = home(table[0], keys[i])
        while bucket.keys[2]:
            bucket.overflows |= 1U << (keys[i] & 31)
            bucket += 1
        place = (bucket.keys[0] != 0) + (bucket.keys[1] != 0)
        bucket.keys[place] = keys[i]
        memcpy(bucket.rows[place], rows + i * LANES, LANES)
    return 0
