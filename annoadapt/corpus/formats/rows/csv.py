"""A table with a word in each row. An empty row, or another sentence number, starts a new sentence."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import chain, dropwhile, islice
from typing import ClassVar, NamedTuple

from annoadapt.corpus.alignment import align, inherited_tags
from annoadapt.corpus.formats.base import Format, oversized
from annoadapt.corpus.formats.spreadsheets import enquote, split_quoted, unquote
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.limits import MAX_SENTENCE_CHARACTERS

SEPARATORS = ",;\t"
HINT = re.compile(r'"?sep=.?"?\s*')  # a first line for Excel

# Headings, the likeliest first, without case or punctuation.
WORD_NAMES = "word form token words tokens surface 词 词语 单词 詞 詞語 単語 表層形 text"
TAG_NAMES = "upos pos postag upostag tag tags xpos 词性 詞性 品詞 label"
SENTENCE_NAMES = "sentence sentenceid sentid sent sentenceidx sentenceno sentencenumber sid 句子 句号"


class Heading(NamedTuple):
    """The header row of a table: its separator, and the places of the columns that are read."""

    separator: str
    width: int | None = None  # None where there is no heading
    word: int = 0
    tag: int | None = 1
    sentence: int | None = None


def plain_name(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower())


def column_named(names: list[str], known: str) -> int | None:
    """Where the first of the `known` headings stands among the plain `names`."""
    return next((names.index(name) for name in known.split() if name in names), None)


@lru_cache(maxsize=16)
def read_heading(line: str) -> Heading | None:
    for separator in SEPARATORS:
        names = list(map(plain_name, line.split(separator)))
        word, tag, sentence = (
            column_named(names, known) for known in (WORD_NAMES, TAG_NAMES, SENTENCE_NAMES)
        )
        # "text,label" heads a table of whole texts.
        if word is not None and (tag, sentence) != (None, None):
            whole_texts = names[word] == "text" and (tag is None or names[tag] in ("label", "tag", "tags"))
            return None if whole_texts else Heading(separator, len(names), word, tag, sentence)
    return None


def separator_of(line: str) -> str:
    """Of a table without a heading."""
    return max(SEPARATORS, key=lambda each: sum(map(bool, split_quoted(line, each)[:2])))


def is_preamble(line: str) -> bool:
    """Whether a line above the first row is empty, or Excel's hint at the separator."""
    return not line.strip(SEPARATORS + " ") or HINT.fullmatch(line) is not None


def values_of(line: str, separator: str) -> list[str]:
    return list(map(unquote, split_quoted(line, separator)))


def split_table(
    lines: Iterable[tuple[int, str]], cells: Callable[[str], list[str]], heading: str, sentence: int | None
) -> Iterator[tuple[int, str]]:
    """The rows of each sentence with any empty row that ends it, after the number of its first line.

    `sentence` is the column of the sentences' numbers.
    """
    held: list[str] = []
    first, size, key = 0, 0, ""
    for number, line in lines:
        if heading and line.rstrip(" ") == heading:  # also further down, if files were joined
            line = ""
        row = cells(line)
        own = "" if sentence is None else "".join(row[sentence:][:1])
        empty = not any(row)
        if held and (empty or own not in ("", key)):
            yield first, "\n".join([*held, line] if empty else held)
            held, size = [], 0
        if not empty:
            first, key, size = first if held else number, own or key, size + len(line) + 1
            held.append(line)
            if size > MAX_SENTENCE_CHARACTERS:
                raise oversized(first, "put an empty row after each sentence")
    if held:
        yield first, "\n".join(held)


class Csv(Format):
    """The layout is the heading or, where there is none, the separator."""

    name = "csv"
    layers: ClassVar[tuple[str, ...]] = ("tags",)
    layout = "word,tag"
    _open_key: str | None = None  # the number of the last sentence written, if no empty row ended it

    @property
    def _heading(self) -> Heading:
        return read_heading(self.layout) or Heading(self.layout)

    def header(self) -> str:
        return "" if self._heading.width is None else self.layout + "\n"

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        rows = dropwhile(lambda each: is_preamble(each[1]), enumerate(lines, 1))
        for number, line in islice(rows, 1):
            self.layout = line.rstrip(" ") if read_heading(line) else separator_of(line)
            separator, width, *_, sentence = self._heading
            heading = self.layout if width else ""
            cells = partial(values_of, separator=separator)
            yield from split_table(chain([(number, line)], rows), cells, heading, sentence)

    def _rows(self, text: str) -> list[list[str]]:
        """Without the empty row at the end."""
        heading = self._heading
        rows = [split_quoted(line, heading.separator) for line in text.split("\n")]
        rows = [row for row in rows if any(map(unquote, row))]
        width = heading.width or max(2, len(rows[0]))
        for offset, row in enumerate(rows):
            if len(row) != width:
                cause = f"the row has {len(row)} cells where {width} are expected; quote or correct it"
                raise DataError(cause, line=offset)
            if not unquote(row[heading.word]):
                raise DataError("the word is blank; give it a form or remove its row", line=offset)
        return rows

    def parse(self, text: str) -> Sentence:
        heading, rows = self._heading, self._rows(text)
        tags = [] if heading.tag is None else [unquote(row[heading.tag]) for row in rows]
        words = self.pool.share(unquote(row[heading.word]) for row in rows)
        return Sentence(words=words, tags=self.pool.share(tag or "_" for tag in tags) if any(tags) else None)

    def render(self, sentence: Sentence, source: str | None) -> str:
        heading, old_rows = self._heading, [] if source is None else self._rows(source)
        old = None if source is None else self.parse(source)
        tags = inherited_tags(old, sentence)
        if tags and heading.tag is None:
            raise self.refuse(sentence, "tags, since the table has no column for them")
        self.check_cells(sentence, [*sentence.words, *(tags or ())], "word or tag")
        rows = [[""] * (len(old_rows[0]) if old_rows else heading.width or 2) for _ in sentence.words]
        for row, match in zip(rows, (old and align(old.words, sentence.words)) or (), strict=False):
            if match.unchanged:
                row[:] = old_rows[match.main]
        if heading.sentence is not None:
            key = old_rows[0][heading.sentence] if old_rows else str(self.number)
            for row in rows if not old_rows or old_rows[-1][heading.sentence] else rows[:1]:
                row[heading.sentence] = key
        for column, values in (heading.word, sentence.words), (heading.tag, tags):
            for row, value in zip(rows, values or (), strict=False):
                if column is not None and unquote(row[column]) != value:
                    row[column] = enquote(value, heading.separator)
        lines = list(map(heading.separator.join, rows))
        if self.layout in lines:
            raise self.refuse(sentence, "a row that is the same as the heading")
        own = "" if heading.sentence is None else unquote(rows[0][heading.sentence])
        if self._open_key is not None and own in ("", self._open_key):
            lines.insert(0, "")
        self._open_key = own
        if source is not None and source.count("\n") == len(old_rows):
            lines.append(source.rpartition("\n")[2])
            self._open_key = None
        elif heading.sentence is None and not (source and heading.width):
            # After a file's last sentence, only a heading would set off that of a further file.
            lines.append("" if source else heading.separator * (len(rows[0]) - 1))
            self._open_key = None
        return "\n".join([*lines, ""])
