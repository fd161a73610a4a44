"""A morphological analyser's output: a word a line, and EOS after each sentence.

MeCab and Sudachi list features with commas, ChaSen and UniDic in columns, Juman with spaces. The tag is the
main class of the part of speech.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from annoadapt.corpus.alignment import align, inherited_tags
from annoadapt.corpus.formats.base import Format, oversized
from annoadapt.corpus.formats.spreadsheets import enquote, unquote
from annoadapt.corpus.formats.tag_sets import JAPANESE_TAGS
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.limits import MAX_SENTENCE_CHARACTERS

END = "EOS"

# CaboCha's and KNP's chunks, comments, and Juman's other readings and spaces.
_NO_WORD = re.compile(r"[*+] (\d+ )?-?\d+[A-Z]\b.*|# S-ID.*|@ (?!@ @ )[^\t]*|\\[ ␣] [^\t]*|[^\S\t]+[\t ].*")
_FIRST_FEATURE = re.compile(r'"(?:[^"]|"")*"|[^,]*')


class _Row(NamedTuple):
    line: int
    word: str
    before: str  # what stands between the word and its tag
    tag: str
    after: str


def class_column(cells: list[str]) -> int | None:
    """Where a row of ChaSen, UniDic or Juman has its part of speech."""
    return next((at for at in (3, 4) if at < len(cells) and JAPANESE_TAGS.match(cells[at])), None)


def _rows(text: str) -> list[_Row]:
    lines = [
        (offset, line, "\t" if "\t" in line else " ")
        for offset, line in enumerate(text.split("\n"))
        if line.strip() != END and not _NO_WORD.fullmatch(line)
    ]
    found = [
        class_column(line.split(gap)) for _, line, gap in lines if "," not in line.split(gap)[:2][-1][1:]
    ]
    column = max((3, 4), key=found.count) if any(found) else 1
    rows = []
    for offset, line, gap in lines:
        cells = line.split(gap)
        cell = cells[column] if column < len(cells) else ""
        first = _FIRST_FEATURE.match(cell)
        tag = first[0] if first and column == 1 else cell.partition("-")[0]
        if not unquote(tag) or not cells[0].strip():
            raise DataError(f"{quote(line)} is not a word and its features; correct it", line=offset)
        start = len(gap.join(cells[:column])) + 1
        rows.append(
            _Row(offset, cells[0].strip(), line[len(cells[0]) : start], tag, line[start + len(tag) :])
        )
    return rows


class Mecab(Format):
    """The output of MeCab, ChaSen, Juman and similar analysers."""

    name = "mecab"
    layers = ("tags",)

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        held: list[str] = []
        first = size = 0
        for number, line in enumerate(lines, 1):
            if content := line.strip():
                first, size = first if held else number, size + len(line) + 1
                held.append(line)
            if size > MAX_SENTENCE_CHARACTERS:
                raise oversized(first, f"put {END} after each sentence")
            if held and content in ("", END):
                yield first, "\n".join(held)
                held, size = [], 0
        if held:
            yield first, "\n".join(held)

    def parse(self, text: str) -> Sentence:
        rows = _rows(text)
        tags = self.pool.share(unquote(row.tag) for row in rows)
        return Sentence(words=self.pool.share(row.word for row in rows), tags=tags)

    def render(self, sentence: Sentence, source: str | None) -> str:
        old, rows = None if source is None else self.parse(source), _rows(source) if source else []
        tags = self.required_tags(sentence, inherited_tags(old, sentence))
        self.check_cells(sentence, [*sentence.words, *tags], "word or tag")
        lines = (source or END).split("\n")
        if old is None or old.words != sentence.words:
            lines = [*[""] * len(tags), END]
        matches = (old and align(old.words, sentence.words)) or []
        for keep_features in True, False:
            for index, (word, tag) in enumerate(zip(sentence.words, tags, strict=True)):
                line, match = f"{word}\t{enquote(tag, ',')},*", matches[index] if matches else None
                if match and keep_features:
                    row = rows[match.main]
                    before, after = row.before, row.after
                    if not match.unchanged:
                        before, after = (re.sub(r"[^\t, ]+", "*", each) for each in (before, after))
                        after = after if after[:1] in "\t, " else after[1:]
                    line = word + before + (row.tag if unquote(row.tag) == tag else enquote(tag, ",")) + after
                lines[rows[index].line if old and old.words == sentence.words else index] = line
            # Columns are known by their Japanese tags, so with other tags only the plain form reads back.
            text = "\n".join([*lines, ""] if lines[-1].strip() == END else [*lines, END, ""])
            if self.reads_back(text[:-1], sentence.words, tags):
                return text
            if matches:
                self.notice("the new tags do not fit the analyser's columns, so its features were left out")
        raise self.refuse(sentence, "a word or tag that looks like its markup")
