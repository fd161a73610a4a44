"""A `pos` model of up to LANES tags as a decoder of text that is already cut. The search is exact.

Most templates read one word only. What those give the word and its neighbours is summed when the word is
first met, and remembered, so a known word costs one lookup and one for each template that joins words.
Weights are bytes and sums 16 bits, so that all tags are worked on at once.
"""
from cpython.pythread cimport (
    NOWAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from annoadapt._core.char.classes cimport BEGIN, CUT, END, TAG_SHIFT
from annoadapt._core.char.features cimport Text
from annoadapt._core.char.rows cimport (
    LANES, Rows, aa_lanes_add, aa_lanes_add_bytes, aa_lanes_advance, aa_lanes_best, fill_rows, find_row, home,
)
from annoadapt._core.char.tagger cimport CharDecoder
from annoadapt._core.common cimport allocate, combine, prefetch, scramble
from annoadapt._core.weights.table cimport aa_prefer_huge_pages, shorten
from annoadapt._core.word.attributes cimport DESCRIBED, LOWER, describe
from annoadapt._core.word.beam cimport OUTSIDE, START, TERMS, transition_key

cdef enum:
    MOST_TEMPLATES = 64
    BARRED = -9000  # below any sum of that many bytes, by more than a transition can make up for
    COLUMNS = DESCRIBED + 2  # with the two of the tag dictionary
    REACH = 2  # the largest offset in a template
    PLACES = 2 * REACH + 1
    BLOCK = 32  # words scored at a time
    MEMO_BITS = 16
    MEMOS = 16  # one for each thread that is tagging; further threads make their own for the call

MOST_TAGS = LANES


cdef struct Entry:
    # Followed by the word's attributes that joining templates read.
    uint64_t key  # the lowest bit: it was used since another word last wanted its place
    int16_t scores[PLACES * LANES]  # for the words from REACH before it to REACH after


cdef struct Template:
    int number, size
    int place  # of a template that reads one word: which of its entry's scores it adds to
    int terms[TERMS]  # its columns, or for a joining template, places in attributes[PLACES][COLUMNS]


cdef inline uint32_t key_of(const Template* template, const uint64_t* attributes) noexcept nogil:
    """`feature_key`, shortened. A missing attribute needs no care: it gives a key that training never saw."""
    cdef uint64_t key = template.number
    cdef int term
    for term in range(template.size):
        key = combine(key, attributes[template.terms[term]])
    return shorten(key)


cdef class WordTagger(CharDecoder):
    """A word starts at each gap that is CUT. `templates` are as for `Lattice`.

    Feature keys[i] has weights[i][tag]. values[i] are the bytes of the two 64-bit columns that a tag
    dictionary gives the word with the hash known[i]; both are `unknown` for any other word.
    """

    cdef Rows features, dictionary
    cdef uint64_t unknown
    cdef int own_count, joining_count, kept_count
    cdef Template own[MOST_TEMPLATES]
    cdef Template joining[MOST_TEMPLATES]
    cdef int kept[COLUMNS]  # the columns that joining templates read
    cdef int16_t first[LANES]  # the transitions from the start
    cdef int16_t after[LANES * LANES]  # [tag before][tag]
    cdef int16_t before[LANES * LANES]  # [tag][tag before]
    cdef int16_t ceilings[(LANES + 1) * LANES]  # [the tag that a word must have + 1, or 0][tag]
    cdef size_t entry_size
    cdef Entry* outside
    cdef char* memos[MEMOS]
    cdef PyThread_type_lock locks[MEMOS]

    def __cinit__(self, int tags, const int32_t[:, :, ::1] templates, keys, weights, known, values, unknown):
        cdef int i, tag
        cdef const int8_t* row
        cdef uint64_t attributes[COLUMNS]
        if not (0 < tags <= LANES and templates.shape[0] <= MOST_TEMPLATES):
            raise ValueError("too many tags or templates")
        if templates.shape[1] != TERMS or templates.shape[2] != 2:
            raise ValueError("templates of the wrong shape")
        self.tags, self.unknown = tags, unknown
        for i in range(templates.shape[0]):
            self.add_template(i, &templates[i, 0, 0])
        fill(&self.features, keys, weights)
        fill(&self.dictionary, known, values)
        for i in range(START, LANES):
            row = find_row(self.features, shorten(transition_key(i)))
            for tag in range(LANES):
                self.ceilings[(i + 1) * LANES + tag] = 32767 if tag < tags and i in (START, tag) else BARRED
                if i == START:
                    self.first[tag] = row[tag]
                else:
                    self.after[i * LANES + tag] = self.before[tag * LANES + i] = row[tag]
        self.entry_size = sizeof(Entry) + self.kept_count * sizeof(uint64_t)
        self.outside = <Entry*>allocate(1, self.entry_size)
        for i in range(COLUMNS):
            attributes[i] = OUTSIDE
        self.summarise(attributes, self.outside)
        for i in range(MEMOS):
            self.locks[i] = PyThread_allocate_lock()
            if self.locks[i] == NULL:
                raise MemoryError()

    def __dealloc__(self):
        cdef int i
        free(self.features.memory)
        free(self.dictionary.memory)
        free(self.outside)
        for i in range(MEMOS):
            free(self.memos[i])
            if self.locks[i] != NULL:
                PyThread_free_lock(self.locks[i])

    cdef int add_template(self, int number, const int32_t* terms) except -1:
        """terms[TERMS][2] are columns and offsets."""
        cdef Template template
        cdef int size = 0, term, place
        cdef bint joins = False
        while size < TERMS and terms[2 * size] >= 0:
            if terms[2 * size] >= COLUMNS or not -REACH <= terms[2 * size + 1] <= REACH:
                raise ValueError("a template out of range")
            joins |= terms[2 * size + 1] != terms[1]
            size += 1
        template.number, template.size, template.place = number + 1, size, REACH - terms[1] * (size > 0)
        for term in range(size):
            template.terms[term] = terms[2 * term]
            if joins:
                place = 0
                while place < self.kept_count and self.kept[place] != terms[2 * term]:
                    place += 1
                self.kept[place], self.kept_count = terms[2 * term], max(self.kept_count, place + 1)
                template.terms[term] = (REACH + terms[2 * term + 1]) * COLUMNS + place
        if joins:
            self.joining[self.joining_count] = template
        else:
            self.own[self.own_count] = template
        self.joining_count += joins
        self.own_count += not joins
        return 0

    cdef void summarise(self, const uint64_t* attributes, Entry* entry) noexcept nogil:
        """Write all of `entry` but its key, from a word's attributes[COLUMNS]."""
        cdef uint32_t keys[MOST_TEMPLATES]
        cdef int f
        for f in range(self.own_count):
            keys[f] = key_of(self.own + f, attributes)
            prefetch(home(self.features, keys[f]))
        memset(entry.scores, 0, sizeof(entry.scores))
        for f in range(self.kept_count):
            (<uint64_t*>(entry + 1))[f] = attributes[self.kept[f]]
        for f in range(self.own_count):
            aa_lanes_add_bytes(entry.scores + self.own[f].place * LANES, find_row(self.features, keys[f]))

    cdef void meet(self, const uint32_t* word, Py_ssize_t length, Entry* entry) noexcept nogil:
        """Write all of `entry` but its key, for word[length]."""
        cdef uint64_t attributes[COLUMNS]
        memset(attributes, 0, sizeof(attributes))
        describe(word, length, attributes)
        cdef uint64_t lower = attributes[<int>LOWER]
        cdef const int8_t* row = find_row(self.dictionary, <uint32_t>(lower ^ lower >> 32))
        attributes[COLUMNS - 2] = attributes[COLUMNS - 1] = self.unknown
        if row != self.dictionary.zeros:
            memcpy(attributes + COLUMNS - 2, row, LANES)
        self.summarise(attributes, entry)

    cdef void emit(
        self, const uint32_t* text, const int32_t* starts, Py_ssize_t words, Py_ssize_t first, int count,
        char* memo, int16_t* scores,
    ) noexcept nogil:
        """Write scores[count + 4 * REACH][LANES]; those of the word `first` are in the row 2 * REACH.

        starts[words + 1] has each word's first character, then the end. memo[0] is a spare entry.
        """
        cdef uint64_t[BLOCK + 2 * REACH] wanted
        cdef uint64_t[(BLOCK + 2 * REACH) * COLUMNS] attributes
        cdef uint32_t[BLOCK * MOST_TEMPLATES] keys
        cdef Py_ssize_t i, j, word, size = self.entry_size, kept = self.kept_count
        cdef Py_ssize_t joining = self.joining_count
        cdef Rows features = self.features
        cdef uint64_t key
        cdef Entry* entry
        for i in range(count + 2 * REACH):
            word, key = first + i - REACH, 0
            if 0 <= word < words:
                for j in range(starts[word], starts[word + 1]):
                    key = combine(key, text[j])
                key = scramble(key) | 1
                for j in range(4):
                    prefetch(memo + (1 + (key >> 64 - MEMO_BITS)) * size + 64 * j)
            wanted[i] = key
        memset(scores, 0, (count + 4 * REACH) * LANES * sizeof(int16_t))
        for i in range(count + 2 * REACH):
            word, key, entry = first + i - REACH, wanted[i], self.outside
            if key:
                entry = <Entry*>(memo + (1 + (key >> 64 - MEMO_BITS)) * size)
                if entry.key | 1 == key:
                    entry.key = key
                else:
                    # A word in use keeps its place once, so that rare words do not drive out frequent ones.
                    if entry.key & 1:
                        entry.key ^= 1
                        entry = <Entry*>memo
                    self.meet(text + starts[word], starts[word + 1] - starts[word], entry)
                    entry.key = key ^ 1
            for j in range(kept):
                attributes[i * COLUMNS + j] = (<uint64_t*>(entry + 1))[j]
            for j in range(PLACES):
                aa_lanes_add(scores + (i + j) * LANES, entry.scores + j * LANES)
        # Hashing goes on while the buckets arrive.
        for i in range(count):
            for j in range(joining):
                keys[i * joining + j] = key_of(self.joining + j, attributes + i * COLUMNS)
                prefetch(home(features, keys[i * joining + j]))
        scores += 2 * REACH * LANES
        for i in range(count):
            for j in range(joining):
                aa_lanes_add_bytes(scores + i * LANES, find_row(features, keys[i * joining + j]))

    cdef void search(
        self, const uint32_t* text, const int32_t* starts, Py_ssize_t words, char* memo, int16_t* forward,
        uint16_t* labels, bint tags_fixed,
    ) noexcept nogil:
        """Write `labels`. forward[words + 1][LANES] is scratch, and comes in as zeros."""
        cdef int16_t scores[(BLOCK + 4 * REACH) * LANES]
        cdef int16_t opening[LANES * LANES]
        cdef Py_ssize_t word, at
        cdef int tag
        for tag in range(LANES):
            memcpy(opening + tag * LANES, self.first, sizeof(self.first))
        for word in range(words):
            if word % BLOCK == 0:
                self.emit(text, starts, words, word, min(words - word, <Py_ssize_t>BLOCK), memo, scores)
            aa_lanes_advance(
                forward + word * LANES,
                &self.after[0] if word else &opening[0],
                scores + (2 * REACH + word % BLOCK) * LANES,
                self.ceilings + (labels[starts[word]] if tags_fixed else 0) * LANES,
                forward + (word + 1) * LANES,
            )
        tag = aa_lanes_best(forward + words * LANES, forward)
        for word in range(words - 1, -1, -1):
            for at in range(starts[word], starts[word + 1]):
                labels[at] = tag << TAG_SHIFT
            labels[starts[word]] |= BEGIN
            labels[starts[word + 1] - 1] |= END
            tag = aa_lanes_best(forward + word * LANES, self.before + tag * LANES)

    cdef int decode(
        self, const Text* text, const uint8_t* gaps, uint16_t* labels, bint tags_fixed
    ) except -1 nogil:
        cdef Py_ssize_t i, words = 1, turn = 0
        cdef size_t memo_size = ((1 << MEMO_BITS) + 1) * self.entry_size
        if gaps == NULL:
            raise ValueError("this tagger needs the words")
        for i in range(1, text.size):
            words += gaps[i] == CUT
        cdef int32_t* starts = <int32_t*>allocate(words + 1, sizeof(int32_t) + LANES * sizeof(int16_t))
        cdef int16_t* forward = <int16_t*>(starts + words + 1)
        words = 1
        for i in range(1, text.size):
            starts[words] = i
            words += gaps[i] == CUT
        starts[words] = text.size

        while turn < MEMOS and not PyThread_acquire_lock(self.locks[turn], NOWAIT_LOCK):
            turn += 1
        cdef char* memo = self.memos[turn] if turn < MEMOS else NULL
        try:
            if memo == NULL:
                memo = <char*>allocate(memo_size, 1)
                aa_prefer_huge_pages(memo, memo_size)
            self.search(text.characters, starts, words, memo, forward, labels, tags_fixed)
        finally:
            free(starts)
            if turn < MEMOS:
                self.memos[turn] = memo
                PyThread_release_lock(self.locks[turn])
            else:
                free(memo)
        return 0


cdef int fill(Rows* table, const uint32_t[::1] keys, const int8_t[:, ::1] rows) except -1:
    cdef size_t count = keys.shape[0]
    if rows.shape[0] != keys.shape[0] or rows.shape[1] != LANES or count >> 30:
        raise ValueError("rows of the wrong shape")
    return fill_rows(table, &keys[0] if count else NULL, &rows[0, 0] if count else NULL, count)
