"""Characters, each tagged with its place in its word."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from annoadapt.corpus.alignment import inherited_tags
from annoadapt.corpus.formats.base import Format
from annoadapt.corpus.formats.lines.words import is_markup
from annoadapt.corpus.formats.rows.columns import Columns, join_rows, read_rows
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError

BOUNDARY_TAG = re.compile(r"([BMESIbmesi]|B[23])(?:([-_])(.+))?")


class Bmes(Columns):
    """The character is the first column. The last is B, M (or I), E or S, perhaps with the word's tag."""

    name = "bmes"

    def __init__(self) -> None:
        super().__init__()
        # The spelling of the source, as far as it has shown so far.
        self._middle, self._closed, self._single, self._joint, self._lower = "M", True, "S", "-", False

    def _rows(self, text: str) -> list[list[str]]:
        return read_rows(text)

    def _join(self, rows: list[list[str]], source: str | None) -> str:
        return join_rows(rows, source)

    def parse(self, text: str) -> Sentence:
        if is_markup(text):
            return Sentence(words=[])
        rows = self._rows(text)
        marks = _marks(rows)
        # With only B and I, any word may simply stop. Where M or E is in use, it has to end in E.
        closed = any(place in "ME" for place, _, _ in marks)
        words: list[list[str]] = []
        tags: list[str] = []
        is_open = False
        for offset, (row, (place, _, tag)) in enumerate(zip(rows, marks, strict=True)):
            starts = place in "BS"
            if (is_open and closed if starts else not is_open) or (not starts and tag != tags[-1]):
                previous = quote(rows[offset - 1][-1]) if offset else "the start of a sentence"
                raise DataError(f"{quote(row[-1])} cannot follow {previous}; correct the tags", line=offset)
            if starts:
                words.append([])
                tags.append(tag)
            words[-1].append(row[0])
            is_open = place not in "ES"
        if is_open and closed:
            raise DataError("the last word has no E; correct the tags", line=len(rows) - 1)
        if any(tags) and not all(tags):
            raise DataError("some words have a tag after their B, M, E or S and others do not; tag them all")
        return Sentence(self.pool.share(map("".join, words)), self.pool.share(tags) if all(tags) else None)

    def render(self, sentence: Sentence, source: str | None) -> str:
        old = None if source is None else self.parse(source)
        tags = inherited_tags(old, sentence)
        self.check_unspaced(sentence, sentence.words, "word")
        self.check_unspaced(sentence, tags or [], "tag")
        old_rows = [] if source is None else self._rows(source)
        self._learn_spelling(old_rows)
        if old == Sentence(sentence.words, tags):
            return self._join(old_rows, source)
        rows = [
            [character, place + (self._joint + tags[index] if tags else "")]
            for index, word in enumerate(sentence.words)
            for character, place in zip(word, self._places(len(word)), strict=True)
        ]
        if [row[0] for row in old_rows] == [row[0] for row in rows]:
            rows = [[*before[:-1], row[-1]] for before, row in zip(old_rows, rows, strict=True)]
        return self._join(rows, source)

    def _learn_spelling(self, rows: list[list[str]]) -> None:
        if not rows:
            return
        marks = _marks(rows)
        places = {place for place, _, _ in marks}
        self._joint, self._lower = marks[0][1] or self._joint, rows[0][-1][0].islower()
        if "I" in places or ("B" in places and "E" not in places):
            self._middle, self._closed = "I", "E" in places
            self._single = "S" if places & {"E", "S"} else "B"

    def _places(self, length: int) -> str:
        last = "E" if self._closed else self._middle
        places = self._single if length == 1 else "B" + self._middle * (length - 2) + last
        return places.lower() if self._lower else places


class CharacterTagged(Bmes):
    """The same on one line: 我/B 们/E, or 我_B 们_E."""

    name = "char/tag"
    by_line = True

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        return Format.split(self, lines)

    def _rows(self, text: str) -> list[list[str]]:
        tokens = text.split()
        for token in tokens:
            if len(token) < 3 or token[1] not in "/_":
                raise DataError(f"{quote(token)} is not a character and its tag, such as 我/B; correct it")
        return [[token[0], token[2:]] for token in tokens]

    def _join(self, rows: list[list[str]], source: str | None) -> str:
        return " ".join(map((source.split()[0][1] if source else "/").join, rows)) + "\n"

    def parse(self, text: str) -> Sentence:
        try:
            return super().parse(text)
        except DataError as error:
            raise DataError(error.cause) from None  # its line counts characters


def _marks(rows: list[list[str]]) -> list[tuple[str, str, str]]:
    """Each row's place in its word, and the joint and tag that follow it."""
    marks = []
    for offset, row in enumerate(rows):
        found = BOUNDARY_TAG.fullmatch(row[-1])
        if found is None or not (found[3] or "x").strip():
            raise DataError(f"the tag {quote(row[-1])} is not B, M, I, E or S; correct it", line=offset)
        marks.append(("M" if len(found[1]) > 1 else found[1].upper(), found[2] or "", found[3] or ""))
    return marks
