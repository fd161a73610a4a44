"""Raw text in, words out: strings to lists or offsets, and UTF-8 lines to UTF-8 lines."""
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from cpython.list cimport PyList_New
from cpython.object cimport PyTypeObject
from cpython.ref cimport Py_INCREF, Py_XDECREF, Py_XINCREF, PyObject
from cpython.sequence cimport PySequence_Fast_ITEMS
from cpython.tuple cimport PyTuple_SET_ITEM
from cpython.unicode cimport (
    PyUnicode_4BYTE_KIND, PyUnicode_DATA, PyUnicode_FromKindAndData, PyUnicode_KIND, PyUnicode_Substring,
)
from cpython.version cimport PY_VERSION_HEX
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memchr, memcpy, memset

from annoadapt._core.char.classes cimport BEGIN, BEYOND, BOUNDARY_MASK, CUT, FREE, JOIN, TAG_SHIFT, fold
from annoadapt._core.char.features cimport CHARACTER_BITS, Text
from annoadapt._core.char.rules cimport (
    ALPHANUMERIC, CLUSTERING, SPACE, impose_entries, keep_whole, trait_table, traits,
)
from annoadapt._core.char.tagger cimport CharDecoder
from annoadapt._core.char.trie cimport Edge, Trie, follow
from annoadapt._core.common cimport allocate, prefetch, reallocate

from array import array
from itertools import accumulate


cdef extern from *:
    """
    #define aa_new_untracked(kind, size) ((PyObject *)PyObject_GC_NewVar(PyTupleObject, kind, size))
    """
    const uint64_t IN_USE "(1ULL << 63)"  # in the key of a cached word
    object new_untracked "aa_new_untracked"(PyTypeObject* kind, Py_ssize_t size)


cdef enum:
    CACHE_BITS = 16
    LONGEST_SPARE = 65536  # characters
    GROUP = 64  # texts of a batch that are cut under one release of the GIL
    WORTH_RELEASING = 1000  # characters; below this, handing over the GIL costs more than it gives

cdef uint64_t[5] KEY_MASKS = [0, 0x1FFFFF, 0x3FFFFFFFFFFULL, 0x7FFFFFFFFFFFFFFFULL, 0]  # by a word's length

ctypedef fused Unit:
    uint8_t
    uint16_t
    uint32_t


cdef struct Line:
    # The characters that are not white space, where each was, and what has been decided about it.
    Py_ssize_t room, size, words
    int traits
    uint32_t* characters
    int32_t* places
    int32_t* starts  # each word's first character, then `size`
    uint16_t* labels
    uint8_t* gaps
    uint8_t* kinds  # each character's traits


cdef struct Cached:
    uint64_t key
    PyObject* word


cdef int make_room(Line* line, Py_ssize_t length) except -1 nogil:
    if length >= 0x7FFFFFF0:
        raise MemoryError()
    if length + 4 > line.room:
        line.characters = <uint32_t*>reallocate(line.characters, 16 * <size_t>(length + 4))
        line.room = length + 4
        line.places = <int32_t*>(line.characters + line.room)
        line.starts = line.places + line.room
        line.labels = <uint16_t*>(line.starts + line.room)
        line.gaps = <uint8_t*>(line.labels + line.room)
        line.kinds = line.gaps + line.room
    memset(line.gaps, FREE, length + 1)
    return 0


cdef void read_units(Line* line, const Unit* text, Py_ssize_t length) noexcept nogil:
    """Write the line's characters, places, kinds, gaps and size, from text[length]."""
    cdef const uint8_t* table = trait_table()
    cdef uint32_t* characters = line.characters
    cdef int32_t* places = line.places
    cdef uint8_t* kinds = line.kinds
    cdef Py_ssize_t i, size = 0
    cdef int found, seen = 0
    for i in range(length):
        found = traits(table, text[i])
        seen |= found
        if found == SPACE:
            line.gaps[size] = CUT
        else:
            characters[size], places[size], kinds[size] = text[i], i, found
            size += 1
    line.size, line.traits = size, seen


cdef void read_utf8(Line* line, const uint8_t* text, Py_ssize_t length) noexcept nogil:
    """Invalid bytes give arbitrary characters, but nothing is read past `length`."""
    cdef const uint8_t* table = trait_table()
    cdef uint32_t* characters = line.characters
    cdef int32_t* places = line.places
    cdef uint8_t* kinds = line.kinds
    cdef Py_ssize_t at = 0, size = 0
    cdef uint32_t c
    cdef int found, seen = 0
    while at < length:
        while at + 2 < length and text[at] - 0xE0U < 16:  # Chinese and Japanese stay in this short loop
            c = (text[at] & 15) << 12 | (text[at + 1] & 63) << 6 | text[at + 2] & 63
            found = table[c]
            if found == SPACE:
                break
            characters[size], places[size], kinds[size] = c, at, found
            seen |= found
            size += 1
            at += 3
        if at == length:
            break
        c = text[at]
        places[size] = at
        if c >> 4 == 0xE and at + 2 < length:
            c = (c & 15) << 12 | (text[at + 1] & 63) << 6 | text[at + 2] & 63
            at += 3
        elif c >> 5 == 6 and at + 1 < length:
            c = (c & 31) << 6 | text[at + 1] & 63
            at += 2
        elif c >= 0xF0 and at + 3 < length:
            c = (c & 7) << 18 | (text[at + 1] & 63) << 12 | (text[at + 2] & 63) << 6 | text[at + 3] & 63
            c = min(c, <uint32_t>BEYOND - 1)
            at += 4
        else:
            c &= 127
            at += 1
        found = traits(table, c)
        seen |= found
        if found == SPACE:
            line.gaps[size] = CUT
        else:
            characters[size], kinds[size] = c, found
            size += 1
    places[size] = length
    line.size, line.traits = size, seen


cdef size_t write_unspaced(const Line* line, const uint8_t* text, char* out) noexcept nogil:
    """`write_line`, faster, for a line with no white space or tags. Reads up to 16 bytes past the line."""
    cdef const int32_t* places = line.places
    cdef const int32_t* starts = line.starts
    cdef Py_ssize_t i, start = 0, stop, words = line.words
    for i in range(words):
        stop = places[starts[i + 1]]
        memcpy(out + start + i, text + start, 16)
        if stop - start > 16:
            memcpy(out + start + i, text + start, stop - start)
        out[stop + i] = c" "
        start = stop
    out[start + words - 1] = c"\n"
    return start + words


cdef inline uint64_t word_key(const uint32_t* word, int length) noexcept nogil:
    """The characters of a word of up to three, packed and inverted so that none is 0; otherwise 0."""
    cdef uint64_t packed = (<uint64_t>word[2] << CHARACTER_BITS | word[1]) << CHARACTER_BITS | word[0]
    return ~packed & KEY_MASKS[min(length, 4)]


cdef inline size_t cache_slot(uint64_t key) noexcept nogil:
    return key * 0x9E3779B97F4A7C15ULL >> 64 - CACHE_BITS


cdef class TextCutter:
    """A decoder with the rules for real text and a user's dictionary.

    `tag_names` lists the decoder's tags, then any that only the dictionary uses. `entry_tags` has each
    entry's tag number + 1, or 0. `cluster_starts` gives the offsets at which a string's grapheme clusters
    start; None turns the rules off. `splits` has what must not be a word, and the offset to cut each at.
    """

    cdef CharDecoder decoder
    cdef Trie entries, splits
    cdef const int64_t[::1] split_offsets
    cdef const uint16_t[::1] entry_tags
    cdef object cluster_starts
    cdef list tag_names
    cdef bytes tag_bytes
    cdef const int64_t[::1] tag_offsets
    cdef Py_ssize_t longest_tag
    # Short words recur, and handing out the same string again is cheaper than making one. The GIL guards it.
    cdef Cached* cache
    cdef Line spare  # the last call's memory, for the next; the GIL guards this too

    def __cinit__(
        self, CharDecoder decoder not None, tag_names, cluster_starts, entries, entry_tags, splits=None
    ):
        if splits:
            if not all(0 < offset < len(word) for word, offset in splits.items()):
                raise ValueError("a split outside its word")
            self.splits, self.split_offsets = Trie(splits), array("q", splits.values())
        if len(entries) != len(entry_tags) or not (
            max(decoder.tags, max(entry_tags, default=0)) <= len(tag_names) < 16384
        ):
            raise ValueError("the tags do not fit")
        self.decoder, self.tag_names, self.cluster_starts = decoder, list(tag_names), cluster_starts
        self.entries, self.entry_tags = Trie(entries) if entries else None, array("H", entry_tags)
        suffixes = [f"/{name}".encode(errors="replace") for name in tag_names]
        self.tag_bytes, self.longest_tag = b"".join(suffixes), max(map(len, suffixes))
        self.tag_offsets = array("q", accumulate(map(len, suffixes), initial=0))
        self.cache = <Cached*>allocate(1 << CACHE_BITS, sizeof(Cached))
        self.cache[0].key = 1 << CHARACTER_BITS  # no word's; the key 0 comes here, and must never match

    def __dealloc__(self):
        cdef int i
        if self.cache != NULL:
            for i in range(1 << CACHE_BITS):
                Py_XDECREF(self.cache[i].word)
        free(self.cache)
        free(self.spare.characters)

    cdef int join_clusters(self, Line* line) except -1:
        cdef const uint8_t* kinds = line.kinds
        cdef Py_ssize_t start, stop = 0, at
        while stop < line.size:
            if not kinds[stop] & CLUSTERING:
                stop += 1
                continue
            # A stretch of such characters with a neighbour on each side, up to any white space.
            start = stop - (stop > 0 and line.gaps[stop] != CUT)
            stop += 1
            while stop < line.size and line.gaps[stop] != CUT and CLUSTERING & (
                kinds[stop] | kinds[stop - 1]
            ):
                stop += 1
            memset(line.gaps + start + 1, JOIN, stop - start - 1)
            piece = PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, line.characters + start, stop - start)
            for at in self.cluster_starts(piece):
                if 0 < at < stop - start:
                    line.gaps[start + at] = FREE
        return 0

    cdef int cut(self, Line* line) except -1 nogil:
        """Write the line's labels, starts and words."""
        if self.cluster_starts is not None:
            if line.traits & CLUSTERING:
                with gil:
                    self.join_clusters(line)
            if line.traits & ALPHANUMERIC:
                keep_whole(line.characters, line.kinds, line.size, line.gaps)
        self.decode(line)
        while self.splits is not None and self.force_splits(line):
            self.decode(line)
        return 0

    cdef int decode(self, Line* line) except -1 nogil:
        cdef Text text = Text(line.characters, line.size, NULL, NULL)
        cdef uint16_t* labels = line.labels
        cdef int32_t* starts = line.starts
        cdef Py_ssize_t i, words = 0
        if line.size and self.entries is not None:
            self.decode_with_entries(line, &text)
        elif line.size:
            self.decoder.decode(&text, line.gaps, labels, False)
        for i in range(text.size):
            starts[words] = i
            words += labels[i] & BEGIN
        starts[words] = line.size
        line.words = words
        return 0

    cdef bint force_splits(self, Line* line) noexcept nogil:
        """Write cuts in and around each word that is one of `splits`, and say if that is news."""
        cdef const Edge* node
        cdef Py_ssize_t word, start, stop, at
        cdef bint changed = False
        for word in range(line.words):
            node, start, stop = NULL, line.starts[word], line.starts[word + 1]
            for at in range(start, stop):
                node = follow(self.splits, node, fold(line.characters[at]))
                if node.key == 0:
                    break
            if node != NULL and node.key != 0 and node.entry >= 0:
                at = start + self.split_offsets[node.entry]
                changed |= line.gaps[at] != CUT
                line.gaps[start] = line.gaps[at] = line.gaps[stop] = CUT
        return changed

    cdef int decode_with_entries(self, Line* line, const Text* text) except -1 nogil:
        cdef uint16_t* given = <uint16_t*>line.starts  # free until the words are known
        cdef Py_ssize_t i
        memset(given, 0, line.size * sizeof(uint16_t))
        impose_entries(self.entries, &self.entry_tags[0], line.characters, line.size, line.gaps, given)
        for i in range(line.size):
            line.labels[i] = given[i] if given[i] <= self.decoder.tags else 0
        self.decoder.decode(text, line.gaps, line.labels, True)
        for i in range(line.size):
            if given[i]:
                line.labels[i] = (given[i] - 1) << TAG_SHIFT | line.labels[i] & BOUNDARY_MASK
        return 0

    cdef int read(self, Line* line, str text) except -1:
        cdef int kind = PyUnicode_KIND(text)
        make_room(line, len(text))
        if kind == 2:
            read_units(line, <const uint16_t*>PyUnicode_DATA(text), len(text))
        elif kind == 1:
            read_units(line, <const uint8_t*>PyUnicode_DATA(text), len(text))
        else:
            read_units(line, <const uint32_t*>PyUnicode_DATA(text), len(text))
        return 0

    cdef int read_and_cut(self, Line* line, str text) except -1:
        self.read(line, text)
        if line.size < WORTH_RELEASING:
            return self.cut(line)
        with nogil:
            return self.cut(line)

    cdef list list_words(self, Line* line, str text):
        cdef list words = PyList_New(line.words)
        cdef PyObject** items = PySequence_Fast_ITEMS(words)
        cdef uint64_t keys[GROUP]
        cdef Cached* slots[GROUP]
        cdef Cached* cache = self.cache
        cdef Cached* cached
        cdef const uint32_t* characters = line.characters
        cdef const int32_t* starts = line.starts
        cdef const int32_t* places = line.places
        cdef Py_ssize_t left = line.words, i, count
        line.characters[line.size] = line.characters[line.size + 1] = 0
        while left:
            # Three passes, so that the loads of entries overlap, and then those of their strings.
            count = min(left, <Py_ssize_t>GROUP)
            for i in range(count):
                keys[i] = word_key(characters + starts[i], starts[i + 1] - starts[i])
                slots[i] = cache + cache_slot(keys[i])
                prefetch(slots[i])
            if self.entries is not None:  # only a dictionary makes words with space inside
                for i in range(count):
                    if places[starts[i + 1] - 1] - places[starts[i]] >= starts[i + 1] - starts[i]:
                        keys[i], slots[i] = 0, cache
            for i in range(count):
                prefetch(slots[i].word)
            for i in range(count):
                cached = slots[i]
                if cached.key & ~IN_USE == keys[i]:
                    cached.key, items[i] = keys[i] | IN_USE, cached.word
                    Py_INCREF(<object>cached.word)
                    continue
                word = PyUnicode_Substring(text, places[starts[i]], places[starts[i + 1] - 1] + 1)
                if keys[i] != 0 and cached.key & IN_USE:
                    cached.key ^= IN_USE  # it keeps its place once, so that rare words do not drive it out
                elif keys[i] != 0:
                    Py_INCREF(word)
                    Py_XDECREF(cached.word)
                    cached.key, cached.word = keys[i], <PyObject*>word
                Py_INCREF(word)
                items[i] = <PyObject*>word
            left -= count
            starts += count
            items += count
        return words

    cdef Line borrow_line(self) noexcept:
        cdef Line line = self.spare
        self.spare.room, self.spare.characters = 0, NULL
        return line

    cdef void return_line(self, const Line* line) noexcept:
        if self.spare.characters == NULL and line.room <= LONGEST_SPARE:
            self.spare = line[0]
        else:
            free(line.characters)

    def words(self, text):
        text = plain(text)
        cdef Line line = self.borrow_line()
        try:
            self.read_and_cut(&line, text)
            return self.list_words(&line, text)
        finally:
            self.return_line(&line)

    def words_batch(self, texts):
        cdef list results = [], all_texts = [plain(text) for text in texts]
        cdef Line lines[GROUP]
        cdef Py_ssize_t first, i, count
        memset(lines, 0, sizeof(lines))
        try:
            for first in range(0, len(all_texts), GROUP):
                count = min(len(all_texts) - first, <Py_ssize_t>GROUP)
                for i in range(count):
                    self.read(lines + i, all_texts[first + i])
                with nogil:
                    for i in range(count):
                        self.cut(lines + i)
                for i in range(count):
                    results.append(self.list_words(lines + i, all_texts[first + i]))
                PyErr_CheckSignals()
        finally:
            for i in range(GROUP):
                free(lines[i].characters)
        return results

    def tokens(self, text, token_type, bint tagged):
        """A `token_type`, some kind of tuple, of (word, start, end, tag) for each word."""
        cdef Py_ssize_t i, first, last = -1
        cdef list found
        text = plain(text)
        if not issubclass(token_type, tuple) or token_type.__dictoffset__:
            raise TypeError("a token is some kind of tuple, with nothing more in it")
        end = None
        cdef Line line = self.borrow_line()
        try:
            self.read_and_cut(&line, text)
            found = self.list_words(&line, text)
            for i in range(line.words):
                tag = self.tag_names[line.labels[line.starts[i]] >> TAG_SHIFT] if tagged else None
                first = line.places[line.starts[i]]
                start = end if first == last else first
                end = last = line.places[line.starts[i + 1] - 1] + 1
                found[i] = new_token(token_type, found[i], start, end, tag)
            return found
        finally:
            self.return_line(&line)

    def tags(self, str spaced not None):
        """The tags of words that are already cut, with white space between them."""
        cdef Line line = Line(0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL)
        cdef Py_ssize_t i
        cdef Text text
        try:
            self.read(&line, spaced)
            text = Text(line.characters, line.size, NULL, NULL)
            for i in range(1, line.size):
                line.gaps[i] = CUT if line.gaps[i] == CUT else JOIN
            if line.size:
                with nogil:
                    self.decoder.decode(&text, line.gaps, line.labels, False)
            return [self.tag_names[label >> TAG_SHIFT] for label in line.labels[:line.size] if label & BEGIN]
        finally:
            free(line.characters)

    def lines(self, bytes block not None, bint tagged):
        """UTF-8 lines with their words, or word/TAG, joined by one space."""
        cdef Line line = Line(0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL)
        cdef const uint8_t* text = block
        cdef const uint8_t* limit = text + len(block)
        cdef const uint8_t* stop
        cdef const char* suffixes = self.tag_bytes
        if not tagged:
            suffixes = NULL
        cdef char* out = NULL
        cdef size_t used = 0, room = 0, needed
        try:
            with nogil:
                while text < limit:
                    stop = <const uint8_t*>memchr(text, c"\n", limit - text)
                    stop = limit if stop == NULL else stop
                    # Files that were joined with `cat` have byte-order marks further in.
                    while stop - text >= 3 and text[0] == 0xEF and text[1] == 0xBB and text[2] == 0xBF:
                        text += 3
                    make_room(&line, stop - text)
                    read_utf8(&line, text, stop - text)
                    self.cut(&line)
                    needed = used + (stop - text) + line.words * (1 + tagged * self.longest_tag) + 32
                    if needed > room:
                        room = needed + (limit - stop) * 3 // 2
                        out = <char*>reallocate(out, room)
                    if tagged or line.traits & SPACE or not line.words or limit - stop < 16:
                        used += self.write_line(&line, text, stop, limit, suffixes, out + used)
                    else:
                        used += write_unspaced(&line, text, out + used)
                    text = stop + 1
            return PyBytes_FromStringAndSize(out, used)
        finally:
            free(line.characters)
            free(out)

    cdef size_t write_line(
        self,
        const Line* line,
        const uint8_t* text,
        const uint8_t* stop,
        const uint8_t* limit,
        const char* suffixes,
        char* out,
    ) noexcept nogil:
        """Write the words of text:stop to `out`, and give the bytes used. Text up to `limit` may be read."""
        cdef const int32_t* places = line.places
        cdef const int32_t* starts = line.starts
        cdef const uint32_t* characters = line.characters
        cdef const uint8_t* word
        cdef Py_ssize_t i, last, length, tag, used = 0, words = line.words
        cdef uint32_t c
        for i in range(words):
            word, last = text + places[starts[i]], starts[i + 1] - 1
            c = characters[last]
            length = min(text + places[last] + 1 + (c > 0x7F) + (c > 0x7FF) + (c > 0xFFFF), stop) - word
            if length <= 16 and limit - word >= 16:
                memcpy(out + used, word, 16)  # a fixed size is one instruction
            else:
                memcpy(out + used, word, length)
            used += length
            if suffixes != NULL:
                tag = line.labels[last] >> TAG_SHIFT
                length = self.tag_offsets[tag + 1] - self.tag_offsets[tag]
                memcpy(out + used, suffixes + self.tag_offsets[tag], length)
                used += length
            out[used] = c" "
            used += 1
        used += words == 0
        out[used - 1] = c"\n"
        return used


cdef inline object new_token(kind, word, start, end, tag):
    """kind(word, start, end, tag), without a named tuple's constructor, which is a Python function."""
    if PY_VERSION_HEX >= 0x030E0000:  # from here on a tuple has more to set up than its items
        return tuple.__new__(kind, (word, start, end, tag))
    # The collector is not told of it: strings and numbers cannot form a cycle.
    token = new_untracked(<PyTypeObject*>kind, 4)
    cdef PyObject** items = [<PyObject*>word, <PyObject*>start, <PyObject*>end, <PyObject*>tag]
    cdef int i
    for i in range(4):
        Py_XINCREF(items[i])
        PyTuple_SET_ITEM(token, i, <object>items[i])
    return token


cdef inline str plain(text):
    """Subclasses of str, such as NumPy's, are text too. A byte-order mark at the start becomes a space."""
    if not isinstance(text, str):
        raise TypeError(f"expected a str, not {type(text).__name__}")
    cdef str exact = text if type(text) is str else str.__str__(text)
    if len(exact) and exact[0] == "\ufeff":
        return exact.lstrip("\ufeff").rjust(len(exact))  # offsets stay those of the input
    return exact
