"""The features of a character in its context (Jiang et al. 2015, Tables 1 and 3, and additions).

A plain feature's key is its template number in the top byte and its value below, not a hash, so that a
trained table can be compiled into the direct tables of `splitter`.
"""
from libc.stdint cimport uint16_t, uint32_t, uint64_t

from annoadapt._core.char.classes cimport (
    BEGIN, BEYOND, BOUNDARY_MASK, CLASSES, END, PUNCTUATION, TAG_SHIFT, classify, fold,
)
from annoadapt._core.char.lexicon cimport BEGIN_SHIFT, END_SHIFT, Lexicon
from annoadapt._core.common cimport combine

from annoadapt._core import late_numpy as np

cdef enum:
    LONGEST_GUIDE_WORD = 24

# What tasks.seg.compiling needs to take keys apart.
TEMPLATES = {"unigram": UNIGRAM, "bigram": BIGRAM, "skip": SKIP_BIGRAM, "small": FIVE_CLASSES}
KEY_LAYOUT = TEMPLATE_SHIFT, GUIDE_SHIFT, CHARACTER_BITS


cdef inline uint64_t key(uint64_t template, uint64_t value) noexcept nogil:
    return template << TEMPLATE_SHIFT | value


cdef inline uint64_t pair(uint64_t first, uint64_t second) noexcept nogil:
    return first << CHARACTER_BITS | second


cdef GuideWord guide_word(const Text* text, Py_ssize_t at) noexcept nogil:
    cdef GuideWord word = GuideWord(at, at + 1, 0, 0)
    cdef Py_ssize_t i
    if not 0 <= at < text.size:
        return word
    while word.start > max(0, at - LONGEST_GUIDE_WORD) and not text.guide[word.start] & BEGIN:
        word.start -= 1
    while word.stop < min(text.size, at + LONGEST_GUIDE_WORD) and not text.guide[word.stop - 1] & END:
        word.stop += 1
    for i in range(word.start, word.stop):
        word.form = combine(word.form, fold(text.characters[i]))
    word.tag = text.guide_tags[text.guide[at] >> TAG_SHIFT]
    return word


cdef class CharFeatures:
    """A choice of templates.

    The keys of a character are its plain features; then, under a guide, each of them joined with the
    guide's boundary, the boundary alone, and (if `tagged`: the guide has tags) the guide's whole label,
    alone and joined with the character or, if `joins_tag`, with each plain feature (Jiang et al. 2009).
    Unless `local_guide` is set, `rich` adds features of the guide's words.
    """

    def __cinit__(
        self, bint rich, bint tagged, bint guided, bint local_guide, Lexicon lexicon, bint joins_tag=False
    ):
        self.rich, self.tagged, self.guided, self.lexicon = rich, tagged, guided, lexicon
        self.local_guide = local_guide or not rich
        self.plain_count = self.count = 12 + rich + 4 * (lexicon is not None)
        self.joins_tag, self.tag_count = joins_tag, tagged * (1 + (self.plain_count if joins_tag else 1))
        if guided:
            self.count += self.plain_count + 1 + self.tag_count + (0 if self.local_guide else 9 + 7 * tagged)
        if self.count > MOST_FEATURES:
            raise ValueError("too many features")

    @property
    def steps(self):
        """How far an update moves each feature. Bigrams are seen rarely, and need larger steps to keep up."""
        steps = np.ones(self.count, np.float32)
        if self.rich:
            steps[5:9] = 3
            if self.guided:
                steps[self.plain_count:2 * self.plain_count] = steps[:self.plain_count] * 0.375
                steps[2 * self.plain_count:] = 3
        return steps

    cdef void fill(self, const Text* text, Py_ssize_t start, Py_ssize_t stop, uint64_t* keys) noexcept nogil:
        """Write keys[stop - start][count] for text[start:stop], which is at most BLOCK characters."""
        cdef uint32_t window[BLOCK + 4]
        cdef int kinds[BLOCK + 4]
        cdef uint16_t listed[BLOCK]
        cdef GuideWord words[3]
        cdef uint64_t* rest
        cdef Py_ssize_t i, at
        cdef int label
        for i in range(stop - start + 4):
            at = start + i - 2
            window[i] = fold(text.characters[at]) if 0 <= at < text.size else <uint32_t>BEYOND
            kinds[i] = classify(window[i])
        if self.lexicon is not None:
            self.lexicon.describe(text.characters, text.size, start, stop, listed)
        words[1].stop = 0
        for i in range(stop - start):
            rest = self.fill_plain(window + i, kinds + i, keys)
            if self.lexicon is not None:
                rest[0] = key(LISTED_BEGIN, listed[i] >> BEGIN_SHIFT)
                rest[1] = key(LISTED_END, listed[i] >> END_SHIFT & 15)
                rest[2] = key(LISTED_INSIDE, listed[i] & 15)
                rest[3] = key(LISTED_ALL, listed[i])
            if self.guided:
                label = text.guide[start + i]
                rest = keys + self.plain_count
                self.join_boundary(keys, label & BOUNDARY_MASK, rest)
                rest += self.plain_count + 1
                if self.tagged:
                    self.join_tag(keys, label & BOUNDARY_MASK, text.guide_tags[label >> TAG_SHIFT], rest)
                    rest += self.tag_count
                if not self.local_guide:
                    self.fill_guide_word(text, start + i, words, rest)
            keys += self.count

    cdef uint64_t* fill_plain(self, const uint32_t* c, const int* kind, uint64_t* keys) noexcept nogil:
        """Write the keys of the character in the middle of c[5] and kind[5]. Gives their end."""
        cdef int i
        cdef uint64_t classes = 0
        for i in range(5):
            keys[i] = key(UNIGRAM + i, c[i])
            classes = classes * CLASSES + (kind[i] if self.rich else paper_class(kind[i]))
        for i in range(4):
            keys[5 + i] = key(BIGRAM + i, pair(c[i], c[i + 1]))
        keys[9] = key(SKIP_BIGRAM, pair(c[1], c[3]))
        keys[10] = key(FIVE_CLASSES, classes)
        if not self.rich:
            keys[11] = key(IS_PUNCTUATION, kind[2] == PUNCTUATION)
            return keys + 12
        keys[11] = key(THREE_CLASSES, (kind[1] * CLASSES + kind[2]) * CLASSES + kind[3])
        # Repeats, as in AA, ABB, ABAB and AABB words.
        keys[12] = key(
            REPETITION, (c[2] == c[1]) | (c[2] == c[3]) << 1 | (c[2] == c[0]) << 2 | (c[2] == c[4]) << 3
        )
        return keys + 13

    cdef void join_boundary(self, const uint64_t* plain, int boundary, uint64_t* keys) noexcept nogil:
        """Write keys[plain_count + 1]."""
        cdef int i
        for i in range(self.plain_count):
            keys[i] = plain[i] | <uint64_t>(boundary + 1) << GUIDE_SHIFT
        keys[self.plain_count] = key(GUIDE, boundary)

    cdef void join_tag(
        self, const uint64_t* plain, int boundary, uint32_t tag, uint64_t* keys
    ) noexcept nogil:
        """Write keys[tag_count]."""
        cdef int i
        keys[0] = key(GUIDE + 1, <uint64_t>tag << TAG_SHIFT | boundary)
        if self.joins_tag:
            for i in range(self.plain_count):
                keys[1 + i] = combine(keys[0], plain[i])
        else:
            keys[1] = combine(keys[0], plain[2])

    cdef void fill_guide_word(
        self, const Text* text, Py_ssize_t at, GuideWord* words, uint64_t* keys
    ) noexcept nogil:
        """Write keys[9], or keys[16] if `tagged`. words[3] carries the guide's words around `at` along."""
        if at >= words[1].stop:
            words[1] = guide_word(text, at)
            words[0] = guide_word(text, words[1].start - 1)
            words[2] = guide_word(text, words[1].stop)
        cdef GuideWord before = words[0], word = words[1], after = words[2]
        cdef uint64_t boundary = text.guide[at] & BOUNDARY_MASK
        cdef uint64_t place = min(at - word.start, 5) * 8 + min(word.stop - at, 6)
        cdef uint64_t sizes = min(before.stop - before.start, 4) * 8 + min(after.stop - after.start, 4)
        keys[0] = key(GUIDE + 2, place)
        keys[1] = key(GUIDE + 3, pair(place, sizes))
        keys[2] = key(GUIDE + 4, pair(place, fold(text.characters[word.stop - 1])))
        keys[3] = key(GUIDE + 5, pair(place, fold(text.characters[word.start])))
        keys[4] = combine(key(GUIDE + 6, at - word.start), word.form)
        keys[5] = combine(key(GUIDE + 7, place), before.form)
        keys[6] = combine(key(GUIDE + 8, place), after.form)
        keys[7] = combine(combine(key(GUIDE + 9, boundary), before.form), word.form)
        keys[8] = combine(combine(key(GUIDE + 10, boundary), after.form), word.form)
        if not self.tagged:
            return
        keys[9] = combine(key(GUIDE + 11, place), word.tag)
        keys[10] = combine(keys[2], word.tag)
        keys[11] = combine(keys[3], word.tag)
        keys[12] = combine(keys[4], word.tag)
        keys[13] = combine(combine(key(GUIDE + 12, boundary), word.tag), before.tag)
        keys[14] = combine(combine(key(GUIDE + 13, boundary), word.tag), after.tag)
        keys[15] = combine(keys[13], after.tag)
