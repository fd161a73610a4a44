"""A word a line, with its tag beside it and a blank line after each sentence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from typing import ClassVar

from annoadapt.corpus.alignment import align, inherited_tags
from annoadapt.corpus.formats.base import Format, split_paragraphs
from annoadapt.corpus.formats.lines.words import is_markup
from annoadapt.corpus.formats.spreadsheets import check_unquoted
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError


def split_cells(line: str) -> list[str]:
    """Tabs set the columns off if there are any, so that a word may have a space in it."""
    line = line.strip()
    return [cell for cell in map(str.strip, line.split("\t")) if cell] if "\t" in line else line.split()


def split_rows(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """A line of markup, such as `<s>` in a vertical file, ends a sentence as a blank one does."""
    for marked, run in groupby(enumerate(lines, 1), lambda each: is_markup(each[1])):
        if marked:
            yield from run
        else:
            number, first = next(run)
            yield from split_paragraphs(chain([first], (line for _, line in run)), start=number)


def read_rows(text: str) -> list[list[str]]:
    if "\t" in text:
        check_unquoted(text)
    rows = [split_cells(line) for line in text.split("\n")]
    for offset, row in enumerate(rows):
        if len(row) < 2:
            raise DataError(f"{quote(''.join(row))} has no tag beside it; add one", line=offset)
        if len(row) != len(rows[0]):
            cause = f"the row has {len(row)} columns, and the sentence's first has {len(rows[0])}; correct it"
            raise DataError(cause, line=offset)
    return rows


def join_rows(rows: list[list[str]], source: str | None) -> str:
    spaces = source is not None and "\t" not in source and all(" ".join(row).split() == row for row in rows)
    return "".join((" " if spaces else "\t").join(row) + "\n" for row in rows) + "\n"


class Columns(Format):
    """The word is the first column and the tag the second. Others are kept for writing back."""

    name = "columns"
    layers: ClassVar[tuple[str, ...]] = ("tags",)

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        return split_rows(lines)

    def parse(self, text: str) -> Sentence:
        if is_markup(text):
            return Sentence(words=[])
        rows = read_rows(text)
        return Sentence(self.pool.share(row[0] for row in rows), self.pool.share(row[1] for row in rows))

    def render(self, sentence: Sentence, source: str | None) -> str:
        old = None if source is None else self.parse(source)
        tags = self.required_tags(sentence, inherited_tags(old, sentence))
        self.check_cells(sentence, sentence.words, "word")
        self.check_cells(sentence, tags, "tag")
        rows = [[word, tag] for word, tag in zip(sentence.words, tags, strict=True)]
        if source is not None and old is not None:
            old_rows = read_rows(source)
            for row, match in zip(rows, align(old.words, sentence.words) or (), strict=False):
                extra = old_rows[match.main][2:]
                row += extra if match.unchanged else ["_"] * len(extra)
        return join_rows(rows, source)
