"""The compiled words-only model: three lookups a character in place of one for each feature.

A character's row holds its weights for all five window positions, a bigram's row those for all four.
Bigrams sit in a double array (Aoe 1989): slot = base[first] + second, holding `first` as a check, so
there is no hashing and no probing. Only differences between labels matter, so B, E and S are kept relative
to M, as three 16-bit lanes of a 64-bit integer. One ordinary addition then adds a whole feature, on any
processor; the top 16 bits are free for the check. Bigram weights are bytes, two positions to an integer,
which halves the one table that is too large for the caches.
"""
from libc.stdint cimport int8_t, int16_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t

from annoadapt._core.char.classes cimport BEYOND, CLASSES, CUT, PUNCTUATION, classify, fold
from annoadapt._core.char.features cimport (
    FIVE_CLASSES, IS_PUNCTUATION, LISTED_ALL, LISTED_BEGIN, LISTED_END, LISTED_INSIDE, REPETITION,
    THREE_CLASSES, Text, paper_class,
)
from annoadapt._core.char.lexicon cimport BEGIN_SHIFT, END_SHIFT, MOST_DESCRIBED, Lexicon
from annoadapt._core.char.tagger cimport CharDecoder
from annoadapt._core.common cimport prefetch

import numpy as np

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


cdef struct CharRow:
    uint64_t weights[5]
    uint32_t pair_base
    uint32_t skip_base
    uint64_t kind
    uint64_t padding  # to one cache line


cdef struct PairRow:
    uint64_t weights[2]


cdef inline uint64_t lanes(const int16_t* weights) noexcept nogil:
    cdef int64_t packed = weights[0] + <int64_t>weights[1] * 0x10000 + <int64_t>weights[2] * 0x100000000LL
    return <uint64_t>packed & 0xFFFFFFFFFFFFULL


cdef inline int read_lane(uint64_t packed, int lane) noexcept nogil:
    return <int><uint16_t>(packed >> LANE_BITS * lane) - LANE_BIAS


cdef inline uint64_t byte_lanes(const int8_t* weights) noexcept nogil:
    """Two positions' weights: the first in the low byte of each lane, the second in the high one."""
    cdef uint64_t packed = 0
    cdef int lane
    for lane in range(3):
        packed |= <uint64_t>(<uint8_t>weights[lane] | <uint8_t>weights[3 + lane] << 8) << LANE_BITS * lane
    return packed


cdef inline uint64_t unsigned_bytes(uint64_t packed) noexcept nogil:
    """The low byte of each lane, plus 128."""
    return packed & 0x00FF00FF00FFULL ^ 0x008000800080ULL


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


cdef size_t count_slots(pairs, weights, bases, ids) except 0:
    if pairs.shape != (len(weights), 2) or len(bases) != ids or pairs.max(initial=0) >= ids:
        raise ValueError("character pairs out of range")
    if bases.max() > min(len(pairs) + 1, ids) * (ids + 64):
        raise ValueError("table offsets out of range")
    return int(bases.max()) + ids


cdef class WordSplitter(CharDecoder):
    """Character i of `characters` has the id FIRST_ID + i. The last axis of each weight array is B, E, S.

    `small_keys` name the features that have few values, as template << SMALL_BITS | value.
    """

    cdef uint8_t[::1] memory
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
        characters,
        const int16_t[:, :, ::1] character_weights,
        pairs,
        const int8_t[:, :, ::1] pair_weights,
        pair_bases,
        skips,
        const int16_t[:, :, ::1] skip_weights,
        skip_bases,
        const uint32_t[::1] small_keys,
        const int16_t[:, :, ::1] small_weights,
    ):
        cdef Py_ssize_t i, j, ids = CLASSES + len(characters)
        if (
            np.shape(character_weights)[1:] != (5, 3)
            or np.shape(pair_weights)[1:] != (4, 3)
            or np.shape(skip_weights)[1:] != (1, 3)
            or np.shape(small_weights) != (len(small_keys), 1, 3)
        ):
            raise ValueError("weights of the wrong shape")
        if ids > 0xFFFF or len(characters) != len(character_weights) or characters.max(initial=0) > BEYOND:
            raise ValueError("characters out of range")
        self.tags, self.lexicon = 1, lexicon
        cdef size_t pair_slots = count_slots(pairs, pair_weights, pair_bases, ids)
        cdef size_t skip_slots = count_slots(skips, skip_weights, skip_bases, ids)
        cdef size_t size = ids * sizeof(CharRow) + pair_slots * sizeof(PairRow)
        size += (skip_slots + CLASS_WINDOWS) * sizeof(uint64_t) + (BEYOND + 1) * sizeof(uint16_t)
        # One block, from NumPy, which asks for huge pages: lookups this scattered would otherwise miss the
        # TLB. Those pages start on a multiple of their size, and so does the block where it is large.
        cdef uintptr_t alignment = HUGE_PAGE if size > 2 * HUGE_PAGE else 64
        self.memory = np.zeros(size + 2 * alignment, np.uint8)
        self.rows = <CharRow*>((<uintptr_t>&self.memory[0] + alignment) & ~(alignment - 1))
        self.pairs = <PairRow*>(self.rows + ids)
        self.skips = <uint64_t*>(self.pairs + pair_slots)
        self.of_classes = self.skips + skip_slots
        self.id_of = <uint16_t*>(self.of_classes + CLASS_WINDOWS)

        cdef const uint32_t[::1] character = characters, pair_base = pair_bases, skip_base = skip_bases
        cdef const uint16_t[:, ::1] pair = pairs, skip = skips
        cdef PairRow* slot
        for i in range(ids):
            self.rows[i].pair_base, self.rows[i].skip_base = pair_base[i], skip_base[i]
            self.rows[i].kind = i if i < CLASSES else classify(character[i - CLASSES])
        for i in range(character.shape[0]):
            self.id_of[character[i]] = CLASSES + i
            for j in range(5):
                self.rows[CLASSES + i].weights[j] = lanes(&character_weights[i, j, 0])
        for i in range(0xFF00, 0xFFA0):
            self.id_of[i] = self.id_of[fold(i)]
        for i in range(pair.shape[0]):
            slot = self.pairs + pair_base[pair[i, 0]] + pair[i, 1]
            slot.weights[0] = byte_lanes(&pair_weights[i, 0, 0]) | <uint64_t>pair[i, 0] << CHECK_SHIFT
            slot.weights[1] = byte_lanes(&pair_weights[i, 2, 0])
        for i in range(skip.shape[0]):
            self.skips[<size_t>skip_base[skip[i, 0]] + skip[i, 1]] = (
                lanes(&skip_weights[i, 0, 0]) | <uint64_t>skip[i, 0] << CHECK_SHIFT
            )
        self.fill_small_tables(rich, small_keys, small_weights)

    def fold_in_place(self, const uint16_t[:, ::1] pairs):
        """From now on read each character pairs[i, 0] as pairs[i, 1], at no cost. Says whether it could."""
        cdef Py_ssize_t i
        if self.lexicon is not None or pairs.shape[1] != 2:
            return False
        for i in range(pairs.shape[0]):
            self.id_of[pairs[i, 0]] = self.id_of[pairs[i, 1]]
        return True

    cdef fill_small_tables(self, bint rich, const uint32_t[::1] keys, const int16_t[:, :, ::1] weights):
        """Sum the features that depend on the same few things into one table entry."""
        cdef uint64_t[:, ::1] of = np.zeros((LISTED_ALL + 1, CLASS_WINDOWS), np.uint64)
        cdef int i, rest, place, seen, template, value
        for i in range(keys.shape[0]):
            template, value = keys[i] >> SMALL_BITS, keys[i] & (1 << SMALL_BITS) - 1
            if template > LISTED_ALL or value >= CLASS_WINDOWS:
                raise ValueError("a feature out of range")
            of[template, value] = lanes(&weights[i, 0, 0])
        for i in range(CLASS_WINDOWS):
            if rich:
                self.of_classes[i] = of[FIVE_CLASSES, i] + of[THREE_CLASSES, i // CLASSES % CLASSES ** 3]
                continue
            seen, rest, place = 0, i, 1
            for _ in range(5):
                seen += place * paper_class(rest % CLASSES)
                rest, place = rest // CLASSES, place * CLASSES
            self.of_classes[i] = (
                of[FIVE_CLASSES, seen] + of[IS_PUNCTUATION, <int>(i // CLASSES ** 2 % CLASSES == PUNCTUATION)]
            )
        for i in range(16):
            # LANE_BIAS in each lane, less the 128 that each of four bigrams adds to make its bytes unsigned.
            self.of_repetition[i] = of[REPETITION, i] + 0x7E007E007E00ULL
        for i in range(4096):
            self.of_listed[i] = (
                of[LISTED_ALL, i] + of[LISTED_BEGIN, i >> BEGIN_SHIFT] + of[LISTED_END, i >> END_SHIFT & 15]
                + of[LISTED_INSIDE, i & 15]
            )

    cdef void score(
        self, const Text* text, Py_ssize_t start, Py_ssize_t size, uint64_t* scores
    ) noexcept nogil:
        """Write the packed scores[size]. Item i of the local arrays is for the character start + i - 2.

        Each loop starts the loads that a later one needs, and those without a lookup are vectorised.
        """
        cdef uint32_t[BLOCK + 4] ids, repeats, pair, skip
        cdef uint32_t[BLOCK + 4] same  # equal for equal characters, seen or not
        cdef uint64_t[BLOCK + 4] sums, near, far
        cdef uint16_t listed[BLOCK]
        cdef const uint32_t* characters = text.characters
        cdef const uint16_t* id_of = self.id_of
        cdef const CharRow* rows = self.rows
        cdef const CharRow* row
        cdef const PairRow* pairs = self.pairs
        cdef const uint64_t* skips = self.skips
        cdef const uint64_t* of_classes = self.of_classes
        cdef size_t length = text.size
        cdef uint32_t character, number, pair_base = 0, skip_base = 0, next_skip_base = 0
        cdef uint64_t classes = 0, ahead0 = 0, ahead1 = 0, ahead2 = 0, ahead3 = 0, hit, found
        cdef Py_ssize_t i
        for i in range(size + 4):
            character = characters[start + i - 2] if <size_t>(start + i - 2) < length else <uint32_t>BEYOND
            same[i] = number = id_of[character]
            if number == 0:
                number = classify(fold(character))
                same[i] = fold(character) + 0x10000
            ids[i] = number
            prefetch(rows + number)
        for i in range(size):
            repeats[i] = (
                (same[i + 2] == same[i + 1]) | (same[i + 2] == same[i + 3]) << 1
                | (same[i + 2] == same[i]) << 2 | (same[i + 2] == same[i + 4]) << 3
            )
        # Character i is position +2 of the window that it completes, and -2 to +1 of four still open.
        for i in range(size + 4):
            row = rows + ids[i]
            pair[i], skip[i] = pair_base + ids[i], skip_base + ids[i]
            prefetch(pairs + pair[i])
            prefetch(skips + skip[i])
            pair_base, skip_base, next_skip_base = row.pair_base, next_skip_base, row.skip_base
            classes = classes * CLASSES + row.kind
            sums[i] = ahead0 + row.weights[4] + of_classes[classes]
            ahead0, ahead1 = ahead1 + row.weights[3], ahead2 + row.weights[2]
            ahead2, ahead3 = ahead3 + row.weights[1], row.weights[0]
            if i >= 4:
                classes -= rows[ids[i - 4]].kind * (CLASS_WINDOWS // CLASSES)
        for i in range(1, size + 4):
            hit = -<uint64_t>(pairs[pair[i]].weights[0] >> CHECK_SHIFT == ids[i - 1])
            near[i], far[i] = pairs[pair[i]].weights[0] & hit, pairs[pair[i]].weights[1] & hit
        for i in range(size):
            found = skips[skip[i + 3]]
            hit = -<uint64_t>(found >> CHECK_SHIFT == ids[i + 1])
            sums[i + 4] += (found & hit) + self.of_repetition[repeats[i]]
        for i in range(size):
            scores[i] = sums[i + 4] + (
                unsigned_bytes(near[i + 1]) + unsigned_bytes(near[i + 2] >> 8)
                + unsigned_bytes(far[i + 3]) + unsigned_bytes(far[i + 4] >> 8)
            )
        if self.lexicon is not None:
            self.lexicon.describe(characters, length, start, start + size, listed)
            for i in range(size):
                scores[i] += self.of_listed[listed[i]]

    cdef int decode(
        self, const Text* text, const uint8_t* gaps, uint16_t* labels, bint tags_fixed
    ) except -1 nogil:
        """Viterbi on one number: the lead of the best path that has just ended a word over the others."""
        cdef uint64_t scores[BLOCK]
        cdef int lead = SURE, begin, end, single
        cdef unsigned int ends = 1, starts
        cdef Py_ssize_t start = 0, size, i
        while start < text.size:
            size = min(text.size - start, <Py_ssize_t>BLOCK)
            self.score(text, start, size, scores)
            for i in range(size):
                if gaps != NULL and gaps[start + i] and start + i:
                    lead = SURE if gaps[start + i] == CUT else -SURE
                begin = lead + read_lane(scores[i], 0)
                end = read_lane(scores[i], 1)
                single = lead + read_lane(scores[i], 2)
                labels[start + i] = (begin >= 0) | (single >= end) << 1
                lead = max(single, end) - max(begin, 0)
            start += size
        for i in range(text.size - 1, -1, -1):
            starts = labels[i] >> ends & 1
            labels[i] = ends << 1 | starts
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
                emissions[4 * at + 1 + lane] = read_lane(scores[at % BLOCK], lane)
        return 0
