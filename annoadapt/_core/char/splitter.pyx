"""The compiled words-only model: three lookups a character in place of one for each feature.

A character's row holds its weights for all five window positions, a bigram's row those for all four.
Bigrams sit in a double array (Aoe 1989): slot = base[first] + second, holding `first` as a check, so
there is no hashing and no probing. Only differences between labels matter, so B, E and S are kept relative
to M, as three 16-bit lanes of a 64-bit integer. One ordinary addition then adds a whole feature, on any
processor; the top 16 bits are free for the check. Bigram weights are bytes, two positions to an integer,
which halves the one table that is too large for the caches.
"""
from libc.stdint cimport int8_t, int16_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from annoadapt._core.char.classes cimport BEYOND, CLASSES, CUT, PUNCTUATION, classify, fold
from annoadapt._core.char.features cimport (
    FIVE_CLASSES, IS_PUNCTUATION, LISTED_ALL, LISTED_BEGIN, LISTED_END, LISTED_INSIDE, REPETITION,
    THREE_CLASSES, Text, paper_class,
)
from annoadapt._core.char.lexicon cimport BEGIN_SHIFT, END_SHIFT, MOST_DESCRIBED, Lexicon
from annoadapt._core.char.tagger cimport CharDecoder
from annoadapt._core.common cimport allocate, prefetch
from annoadapt._core.weights.table cimport aa_prefer_huge_pages

from annoadapt._core import late_numpy as np


cdef extern from "Python.h" nogil:
    const bint PY_BIG_ENDIAN
    bint unlikely(bint condition)


cdef extern from "char/windows.h" nogil:
    ctypedef struct Windows "aa_windows":
        pass
    uint64_t slide "aa_slide"(Windows* open, const uint64_t* character, const uint64_t* bigram)


cdef enum:
    BLOCK = MOST_DESCRIBED
    CLASS_WINDOWS = 59049  # CLASSES ** 5
    SURE = 0x1000000
    HUGE_PAGE = 0x200000
    LANE_BITS = 16
    LANE_BIAS = 0x8000  # keeps a lane's sum positive
    CHECK_SHIFT = 3 * LANE_BITS
    SMALL_BITS = 24  # of the value in a small key

# Ids below this stand for an unseen character of each class.
FIRST_ID = CLASSES
SMALL_VALUE_BITS = SMALL_BITS
# A score sums at most 17 weights, which must fit a lane together.
LARGEST_WEIGHT = 32767 // 17


ctypedef uint64_t SmallWeights[CLASS_WINDOWS]


cdef struct CharRow:
    uint64_t weights[5]  # from the last position to the first
    uint32_t pair_base
    uint32_t skip_base
    uint64_t kind
    uint64_t padding  # to one cache line


cdef struct PairRow:
    uint64_t weights[2]


cdef struct Columns:
    # Item i is for the character start + i - 2 of a block; in the last two, for the window that it opens.
    uint32_t same[BLOCK + 4]  # equal for equal characters, seen or not
    uint32_t pair[BLOCK + 4]  # the slot of the bigram that it ends
    uint32_t skip[BLOCK + 4]
    uint16_t ids[BLOCK + 4]
    uint16_t kinds[BLOCK + 4]
    uint16_t classes[BLOCK]
    uint32_t repeats[BLOCK]


cdef uint8_t ALL_FREE[BLOCK]


cdef inline uint64_t lanes(const int16_t* weights) noexcept nogil:
    cdef int64_t packed = weights[0] + <int64_t>weights[1] * 0x10000 + <int64_t>weights[2] * 0x100000000LL
    return <uint64_t>packed & 0xFFFFFFFFFFFFULL


cdef inline int read_lane(const uint64_t* packed, int lane) noexcept nogil:
    cdef uint16_t value
    memcpy(&value, <const char*>packed + 2 * (3 - lane if PY_BIG_ENDIAN else lane), 2)
    return value


cdef inline uint64_t byte_lanes(const int8_t* low, const int8_t* high) noexcept nogil:
    """Two positions' weights, in the low and the high byte of each lane."""
    cdef uint64_t packed = 0
    cdef int lane
    for lane in range(3):
        packed |= <uint64_t>(<uint8_t>low[lane] | <uint8_t>high[lane] << 8) << LANE_BITS * lane
    return packed


cdef inline const uint64_t* find_pair(const PairRow* pairs, uint32_t slot, int first) noexcept nogil:
    """The slot's weights if they are for a bigram that starts with `first`, or else the zeros of slot 0."""
    return pairs[slot if read_lane(pairs[slot].weights, 3) == first else 0].weights


def place_rows(const uint16_t[:, ::1] pairs, int ids):
    """A base for each first id, such that no two (first, second) share a slot. `pairs` is sorted."""
    sizes = np.bincount(np.asarray(pairs)[:, 0], minlength=ids)
    result = np.zeros(ids, np.uint32)
    cdef const int64_t[::1] size = sizes.astype(np.int64), first = np.cumsum(sizes, dtype=np.int64) - sizes
    cdef const int64_t[::1] order = np.argsort(-sizes, kind="stable").astype(np.int64)
    cdef uint32_t[::1] bases = result
    cdef uint64_t[::1] taken = np.zeros((np.count_nonzero(sizes) + 2) * (ids // 64 + 2), np.uint64)
    cdef Py_ssize_t i, j, row, word = 0, slot, bit
    cdef uint64_t clash
    with nogil:
        for i in range(ids):
            row = order[i]
            if size[row] == 0:
                break
            # First fit, 64 bases at a time. The search goes on from the last row's, and restarts every 64.
            if i % 64 == 0:
                word = 0
            while True:
                clash = 0
                for j in range(first[row], first[row] + size[row]):
                    slot = word + (pairs[j, 1] >> 6)
                    bit = pairs[j, 1] & 63
                    clash |= taken[slot] >> bit | taken[slot + 1] << 1 << (63 - bit)
                    if not ~clash:
                        break
                if ~clash:
                    break
                word += 1
            bases[row] = word * 64
            while clash & 1:
                clash >>= 1
                bases[row] += 1
            for j in range(first[row], first[row] + size[row]):
                slot = bases[row] + pairs[j, 1]
                taken[slot >> 6] |= <uint64_t>1 << (slot & 63)
    return result


cdef size_t count_slots(
    const uint16_t[:, ::1] pairs, Py_ssize_t weights, const uint32_t[::1] bases, Py_ssize_t ids
) except 0:
    cdef Py_ssize_t i
    cdef uint32_t highest = 0, last_base = 0
    if pairs.shape[0] != weights or pairs.shape[1] != 2 or bases.shape[0] != ids:
        raise ValueError("character pairs out of range")
    for i in range(weights):
        highest = max(highest, pairs[i, 0], pairs[i, 1])
    if highest >= ids:
        raise ValueError("character pairs out of range")
    for i in range(ids):
        last_base = max(last_base, bases[i])
    if last_base > min(weights + 1, ids) * (ids + 64):
        raise ValueError("table offsets out of range")
    return <size_t>last_base + ids


cdef class WordSplitter(CharDecoder):
    """Character i of `characters` has the id FIRST_ID + i. The last axis of each weight array is B, E, S.

    `small_keys` name the features that have few values, as template << SMALL_BITS | value.
    """

    cdef void* memory
    cdef uint16_t* id_of
    cdef CharRow* rows
    cdef PairRow* pairs
    cdef uint64_t* skips
    cdef uint64_t* of_classes
    cdef uint64_t of_repetition[16]
    cdef uint64_t of_listed[4096]
    cdef Lexicon lexicon

    def __cinit__(
        self,
        *,
        bint rich,
        Lexicon lexicon,
        const uint32_t[::1] characters,
        const int16_t[:, :, ::1] character_weights,
        const uint16_t[:, ::1] pairs,
        const int8_t[:, :, ::1] pair_weights,
        const uint32_t[::1] pair_bases,
        const uint16_t[:, ::1] skips,
        const int16_t[:, :, ::1] skip_weights,
        const uint32_t[::1] skip_bases,
        const uint32_t[::1] small_keys,
        const int16_t[:, :, ::1] small_weights,
    ):
        cdef Py_ssize_t i, j, ids = CLASSES + characters.shape[0]
        if not (
            character_weights.shape[2] == pair_weights.shape[2] == skip_weights.shape[2] == 3
            and small_weights.shape[2] == 3
            and character_weights.shape[1] == 5
            and pair_weights.shape[1] == 4
            and skip_weights.shape[1] == small_weights.shape[1] == 1
            and small_weights.shape[0] == small_keys.shape[0]
        ):
            raise ValueError("weights of the wrong shape")
        if ids > 0xFFFF or characters.shape[0] != character_weights.shape[0]:
            raise ValueError("characters out of range")
        for i in range(characters.shape[0]):
            if characters[i] > BEYOND:
                raise ValueError("characters out of range")
        self.tags, self.lexicon = 1, lexicon
        cdef size_t pair_slots = 1 + count_slots(pairs, pair_weights.shape[0], pair_bases, ids)
        cdef size_t skip_slots = count_slots(skips, skip_weights.shape[0], skip_bases, ids)
        cdef size_t size = ids * sizeof(CharRow) + pair_slots * sizeof(PairRow)
        size += (skip_slots + CLASS_WINDOWS) * sizeof(uint64_t) + (BEYOND + 1) * sizeof(uint16_t)
        # One block, on huge pages: lookups this scattered would otherwise miss the TLB.
        # Those pages start on a multiple of their size, and so does the block where it is large.
        cdef uintptr_t alignment = HUGE_PAGE if size > 2 * HUGE_PAGE else 64
        self.memory = allocate(size + 2 * alignment, 1)
        aa_prefer_huge_pages(self.memory, size + 2 * alignment)
        self.rows = <CharRow*>((<uintptr_t>self.memory + alignment) & ~(alignment - 1))
        self.pairs = <PairRow*>(self.rows + ids)
        self.skips = <uint64_t*>(self.pairs + pair_slots)
        self.of_classes = self.skips + skip_slots
        self.id_of = <uint16_t*>(self.of_classes + CLASS_WINDOWS)

        cdef PairRow* slot
        for i in range(ids):
            self.rows[i].pair_base, self.rows[i].skip_base = 1 + pair_bases[i], skip_bases[i]
            self.rows[i].kind = i if i < CLASSES else classify(characters[i - CLASSES])
        for i in range(characters.shape[0]):
            self.id_of[characters[i]] = CLASSES + i
            for j in range(5):
                self.rows[CLASSES + i].weights[4 - j] = lanes(&character_weights[i, j, 0])
        for i in range(0xFF00, 0xFFA0):
            self.id_of[i] = self.id_of[fold(i)]
        for i in range(pairs.shape[0]):
            slot = self.pairs + 1 + pair_bases[pairs[i, 0]] + pairs[i, 1]
            slot.weights[0] = byte_lanes(&pair_weights[i, 3, 0], &pair_weights[i, 1, 0])
            slot.weights[0] |= <uint64_t>pairs[i, 0] << CHECK_SHIFT
            slot.weights[1] = byte_lanes(&pair_weights[i, 2, 0], &pair_weights[i, 0, 0])
        for i in range(skips.shape[0]):
            self.skips[<size_t>skip_bases[skips[i, 0]] + skips[i, 1]] = (
                lanes(&skip_weights[i, 0, 0]) | <uint64_t>skips[i, 0] << CHECK_SHIFT
            )
        cdef uint64_t* by_template = <uint64_t*>allocate((LISTED_ALL + 1) * CLASS_WINDOWS, sizeof(uint64_t))
        try:
            self.fill_small_tables(rich, small_keys, small_weights, <SmallWeights*>by_template)
        finally:
            free(by_template)

    def __dealloc__(self):
        free(self.memory)

    def fold_in_place(self, const uint16_t[:, ::1] pairs):
        """From now on read each character pairs[i, 0] as pairs[i, 1], at no cost. Says whether it could."""
        cdef Py_ssize_t i
        if self.lexicon is not None or pairs.shape[1] != 2:
            return False
        for i in range(pairs.shape[0]):
            self.id_of[pairs[i, 0]] = self.id_of[pairs[i, 1]]
        return True

    cdef fill_small_tables(
        self, bint rich, const uint32_t[::1] keys, const int16_t[:, :, ::1] weights, SmallWeights* of
    ):
        """Sum the features that depend on the same few things into one entry. `of` comes as zeros."""
        cdef int i, rest, place, seen, template, value
        for i in range(keys.shape[0]):
            template, value = keys[i] >> SMALL_BITS, keys[i] & (1 << SMALL_BITS) - 1
            if template > LISTED_ALL or value >= CLASS_WINDOWS:
                raise ValueError("a feature out of range")
            of[template][value] = lanes(&weights[i, 0, 0])
        for i in range(CLASS_WINDOWS):
            if rich:
                self.of_classes[i] = of[FIVE_CLASSES][i] + of[THREE_CLASSES][i // CLASSES % CLASSES ** 3]
                continue
            seen, rest, place = 0, i, 1
            for _ in range(5):
                seen += place * paper_class(rest % CLASSES)
                rest, place = rest // CLASSES, place * CLASSES
            self.of_classes[i] = (
                of[FIVE_CLASSES][seen] + of[IS_PUNCTUATION][<int>(i // CLASSES ** 2 % CLASSES == PUNCTUATION)]
            )
        for i in range(16):
            # LANE_BIAS in each lane, less the 128 that each of four bigrams adds to make its bytes unsigned.
            self.of_repetition[i] = of[REPETITION][i] + 0x7E007E007E00ULL
        for i in range(4096):
            self.of_listed[i] = (
                of[LISTED_ALL][i] + of[LISTED_BEGIN][i >> BEGIN_SHIFT] + of[LISTED_END][i >> END_SHIFT & 15]
                + of[LISTED_INSIDE][i & 15]
            )

    cdef void score(
        self, const Text* text, Py_ssize_t start, Py_ssize_t size, uint64_t* scores
    ) noexcept nogil:
        """Write the packed scores[size]. The first loops start the loads that later ones need."""
        cdef Columns at
        cdef Windows windows
        cdef uint16_t[BLOCK] listed
        cdef const uint16_t* id_of = self.id_of
        cdef const CharRow* rows = self.rows
        cdef const CharRow* row
        cdef const PairRow* pairs = self.pairs
        cdef const uint64_t* skips = self.skips
        cdef const uint64_t* of_classes = self.of_classes
        cdef const uint64_t* of_repetition = self.of_repetition
        cdef size_t number, pair_base = 0, skip_base = 0, next_skip_base = 0
        cdef uint64_t found
        cdef Py_ssize_t i, first = max(start - 2, 0), last = min(start + size + 2, text.size)
        at.same[0] = at.same[1] = at.same[size + 2] = at.same[size + 3] = BEYOND
        memcpy(at.same + first - start + 2, text.characters + first, (last - first) * sizeof(uint32_t))
        for i in range(size + 4):
            number = id_of[at.same[i]]
            if number:
                at.same[i] = number
            else:
                number = classify(fold(at.same[i]))
                at.same[i] = fold(at.same[i]) + 0x10000
            at.ids[i] = number
            prefetch(rows + number)
        for i in range(size + 4):
            number = at.ids[i]
            prefetch(pairs + pair_base + number)
            prefetch(skips + skip_base + number)
            row = rows + number
            at.kinds[i], at.pair[i], at.skip[i] = row.kind, pair_base + number, skip_base + number
            pair_base, skip_base, next_skip_base = row.pair_base, next_skip_base, row.skip_base
        for i in range(size):
            at.repeats[i] = (
                (at.same[i + 2] == at.same[i + 1]) | (at.same[i + 2] == at.same[i + 3]) << 1
                | (at.same[i + 2] == at.same[i]) << 2 | (at.same[i + 2] == at.same[i + 4]) << 3
            )
            at.classes[i] = (
                ((at.kinds[i] * CLASSES + at.kinds[i + 1]) * CLASSES + at.kinds[i + 2]) * CLASSES
                + at.kinds[i + 3]
            ) * CLASSES + at.kinds[i + 4]
        for i in range(size):
            found = skips[at.skip[i + 3]]
            found = found if found >> CHECK_SHIFT == at.ids[i + 1] else 0
            scores[i] = found + of_classes[at.classes[i]] + of_repetition[at.repeats[i]]
        memset(&windows, 0, sizeof(windows))
        slide(&windows, rows[at.ids[0]].weights, pairs.weights)
        for i in range(1, 4):
            slide(&windows, rows[at.ids[i]].weights, find_pair(pairs, at.pair[i], at.ids[i - 1]))
        for i in range(4, size + 4):
            row = rows + at.ids[i]
            scores[i - 4] += slide(&windows, row.weights, find_pair(pairs, at.pair[i], at.ids[i - 1]))
        if self.lexicon is not None:
            self.lexicon.describe(text.characters, text.size, start, start + size, listed)
            for i in range(size):
                scores[i] += self.of_listed[listed[i]]

    cdef int decode(
        self, const Text* text, const uint8_t* gaps, uint16_t* labels, bint tags_fixed
    ) except -1 nogil:
        """Viterbi on one number: the lead of the best path that has just ended a word over the others."""
        cdef uint64_t scores[BLOCK]
        # Until the way back, labels[i] holds whether i starts a word: if it does not end one, and if it does.
        cdef uint8_t* starts_if = <uint8_t*>labels
        cdef const uint8_t* given
        cdef int lead = SURE, begin, end, single
        cdef unsigned int ends = 1, starts
        cdef Py_ssize_t start = 0, size, i
        while start < text.size:
            size = min(text.size - start, <Py_ssize_t>BLOCK)
            given = gaps + start if gaps != NULL else &ALL_FREE[0]
            self.score(text, start, size, scores)
            for i in range(size):
                if unlikely(given[i]) and start + i:
                    lead = SURE if given[i] == CUT else -SURE
                # All four scores keep the bias, which M's consists of.
                begin = lead + read_lane(scores + i, 0)
                end = read_lane(scores + i, 1)
                single = lead + read_lane(scores + i, 2)
                starts_if[2 * (start + i)], starts_if[2 * (start + i) + 1] = begin >= LANE_BIAS, single >= end
                lead = max(single, end) - max(begin, <int>LANE_BIAS)
            start += size
        for i in range(text.size - 1, -1, -1):
            starts = starts_if[2 * i] & ~ends | starts_if[2 * i + 1] & ends
            labels[i] = 2 * ends + starts
            ends = starts
        return 0

    cdef int emit_text(self, const Text* text, float* emissions) except -1 nogil:
        cdef uint64_t scores[BLOCK]
        cdef Py_ssize_t at
        cdef int lane
        for at in range(text.size):
            if at % BLOCK == 0:
                self.score(text, at, min(text.size - at, <Py_ssize_t>BLOCK), scores)
            emissions[4 * at] = 0
            for lane in range(3):
                emissions[4 * at + 1 + lane] = read_lane(scores + at % BLOCK, lane) - LANE_BIAS
        return 0
