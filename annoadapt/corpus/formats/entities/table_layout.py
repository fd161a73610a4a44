"""The layout of a table with entity tags: its separator, header row, columns and tag scheme."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, groupby, pairwise
from typing import NamedTuple

from annoadapt.corpus.entities import ENTITY_TAG, OUTSIDE, SCHEMES, guess_scheme, is_tag
from annoadapt.corpus.formats.lines.words import is_markup
from annoadapt.corpus.formats.rows.csv import (
    SENTENCE_NAMES,
    TAG_NAMES,
    WORD_NAMES,
    column_named,
    is_preamble,
    plain_name,
)
from annoadapt.corpus.formats.spreadsheets import enquote, is_quoted, split_quoted, unquote

DOCUMENT_START = "-DOCSTART-"
SEPARATORS = {"tabs": "\t", "spaces": " ", "quoted-tabs": "\t", "commas": ",", "semicolons": ";"}
UNQUOTED = ("tabs", "spaces")

# Headings, as in rows/csv.py. The second kind may also head other tags.
_ENTITY_NAMES = "ner nertag nertags nerlabel ne netag entity entities entitytag bio biotag iob iob2 iobtag"
_VAGUE_NAMES = "tag tags label labels"
_CHUNKS = frozenset(["NP", "VP", "NC", "VC"])  # CoNLL-2003 has these in a column before its entities
_SLIPS = frozenset(["0", "o", "-", "_", "", "OUT"])  # what people write for O
_NEARLY_ALL = 0.9
_MOSTLY_OUTSIDE = 0.4  # no part of speech that is called O has this share of the words
_ENOUGH_TAGS, _MOST_LINES = 200, 20_000  # to look at before the first sentence is read
_FEWEST_LINES = 30  # without any O among them, the table has no entities

Rows = list[list[str]]


class TableLayout(NamedTuple):
    """Its `str` is a `Record.layout`."""

    # "sentence" (its number), "number" (the word's), "word", "tag", "entity", "nested" (further entity
    # tags) or "other"
    columns: tuple[str, ...] = ("word", "entity")
    scheme: str = "iob2"
    separator: str = "tabs"  # a key of SEPARATORS
    heading: str = ""
    gap: str = "\n"  # what follows each sentence: a blank line, an empty row, or nothing

    def __str__(self) -> str:
        first = " ".join([self.scheme, self.separator, *self.columns])
        return f"{first}\n{self.heading}\n{self.gap}" if self.heading or self.gap != "\n" else first

    @staticmethod
    @lru_cache(maxsize=64)
    def parse(text: str) -> TableLayout:
        """The inverse of `str`. Anything else gives the default."""
        first, *others = text.split("\n", 2)
        scheme, separator, *columns = [*first.split(), "", ""]
        if (
            scheme in SCHEMES
            and separator in SEPARATORS
            and columns.count("word") == columns.count("entity") == 1
        ):
            return TableLayout(tuple(filter(None, columns)), scheme, separator, *others)
        return TableLayout()

    @staticmethod
    def describes(text: str) -> bool:
        return str(TableLayout.parse(text)) == text

    @property
    def is_spreadsheet(self) -> bool:
        """Whether it is saved as spreadsheets and data frames do it, and not as CoNLL files are."""
        return bool(self.heading) or self.separator not in UNQUOTED or "sentence" in self.columns

    def cells(self, line: str) -> list[str]:
        """As they are spelled, with any quotes."""
        return (
            cells_of(line) if self.separator in UNQUOTED else split_quoted(line, SEPARATORS[self.separator])
        )

    def value(self, cell: str) -> str:
        return unquote(cell) if self.separator not in UNQUOTED or (self.heading and is_quoted(cell)) else cell

    def values(self, line: str) -> list[str]:
        return list(map(self.value, self.cells(line)))

    def column(self, rows: Rows, name: str) -> list[str]:
        at = self.columns.index(name)
        cells = [row[at] if at < len(row) else "" for row in rows]
        return list(map(self.value, cells)) if self.is_spreadsheet else cells

    def cell(self, value: str) -> str:
        """The inverse of `value`."""
        plain = self.separator in UNQUOTED and self.value(value) == value
        return value if plain else enquote(value, SEPARATORS[self.separator])

    def lines(self, rows: Rows) -> list[str]:
        spaced = self.separator == "spaces" and any(" ".join(row).split() != row for row in rows)
        return list(map(("\t" if spaced else SEPARATORS[self.separator]).join, rows))

    def is_comment(self, line: str) -> bool:
        """The word `#` has an entity tag in its row."""
        if not line.startswith("#"):
            return line.startswith(DOCUMENT_START)
        row = self.values(line)
        tag = row[self.columns.index("entity") :][:1]
        uneven = self.separator == "tabs" or len(row) != len(self.columns)
        return (
            self.columns[0] != "word"
            or ("\t" not in line and uneven)
            or not (tag and is_tag(tag[0], self.scheme))
        )


def cells_of(line: str) -> list[str]:
    """Tabs set the columns off if there are any, so that a word may have a space in it."""
    return [cell.strip() for cell in line.split("\t")] if "\t" in line else line.split()


def look_ahead(lines: Iterable[str], named: bool = False) -> tuple[TableLayout | None, Iterator[str]]:
    """The layout, and all the lines. One sentence need not show the scheme, so several are read."""
    rest, held, marked, outside = iter(lines), [], 0, 0
    for line in rest:
        held.append(line)
        tags = [cell for cell in re.split(r'[\s,;"]', line) if ENTITY_TAG.fullmatch(cell)]
        outside += bool(tags)
        marked += OUTSIDE not in tags and bool(line.strip())
        enough = marked >= _ENOUGH_TAGS if outside or named else len(held) >= _FEWEST_LINES
        if len(held) >= _MOST_LINES or (enough and is_preamble(line)):
            break
    return find_layout(held, named), chain(held, rest)


def find_layout(lines: Sequence[str], named: bool = False) -> TableLayout | None:
    """From the first lines of a file. None if no column has entity tags.

    If the format is `named`, the last column with any O has them, however rare that is.
    """
    lines = [line for line in lines if not line.lstrip('"').startswith("sep=")]
    content = [line for line in lines if not is_preamble(line) and not _may_be_comment(line)]
    if not content:
        return None
    layout = TableLayout(separator=_separator(content))
    names = _names(layout, content[0])
    heading = content[0].rstrip(" ") if names else ""
    layout = layout._replace(heading=heading)
    own = (
        line for line in lines if not (heading and line.rstrip(" ") == heading) and not _may_be_comment(line)
    )
    runs = [(empty, list(run)) for empty, run in groupby(own, lambda line: not any(layout.values(line)))]
    sentences = [list(map(layout.values, run)) for empty, run in runs if not empty]
    columns = _columns(sentences, names, named) if sentences else None
    if columns is None:
        return None
    gap = next((run[0].strip(" ") + "\n" for empty, run in runs[1:-1] if empty), None)
    if "sentence" in columns:
        sentences = _by_number(sentences, columns.index("sentence"))
    layout = layout._replace(columns=columns, gap=gap or "\n" * ("sentence" not in columns))
    if not layout.is_spreadsheet:
        layout = layout._replace(gap="\n")
    at = columns.index("entity")
    return layout._replace(scheme=guess_scheme([[row[at] for row in rows if row[at:]] for rows in sentences]))


def _may_be_comment(line: str) -> bool:
    """A hashtag with a tag beside it is none."""
    if not line.startswith("#"):
        return line.startswith(DOCUMENT_START) or is_markup(line)
    return line.startswith("# ") or not any(map(ENTITY_TAG.fullmatch, re.split(r"[\s,;]", line)))


def _separator(content: Sequence[str]) -> str:
    def votes(separator: str) -> int:
        return sum(len(split_quoted(line, separator)) > 1 for line in content)

    if "\t" in content[0] or 2 * votes("\t") > len(content):
        cells = {cell for line in content if '"' in line for cell in line.split("\t")}
        return "quoted-tabs" if cells & {'""""', f'"{OUTSIDE}"'} else "tabs"
    best = max(("commas", "semicolons"), key=lambda name: votes(SEPARATORS[name]))
    # A column of features may have a comma in every row too, but then spaces set off the tags.
    spaced = sum(
        any(map(ENTITY_TAG.fullmatch, line.split()[1:])) and f"{SEPARATORS[best]} " not in line
        for line in content
    )
    return best if votes(SEPARATORS[best]) > max(len(content) / 2, spaced) else "spaces"


def _names(layout: TableLayout, line: str) -> list[str]:
    """The plain names in a header row, or none if the line is the row of a word."""
    values = layout.values(line)
    names = list(map(plain_name, values))
    kinds = WORD_NAMES, f"{_ENTITY_NAMES} {TAG_NAMES} {_VAGUE_NAMES}"
    word, tag = (column_named(names, known) for known in kinds)
    # "Text PER" and "Label 0" are words, so one known name must be backed by the look of the other.
    backed = tag not in (None, 0) or (word is not None and (tag == 0 or values[-1][1:].islower()))
    return names if backed and len(names) > 1 and not any(map(ENTITY_TAG.fullmatch, values)) else []


def _columns(sentences: Sequence[Rows], names: list[str], certain: bool) -> tuple[str, ...] | None:
    rows = list(chain.from_iterable(sentences))
    width = len(names) or sorted(map(len, rows))[len(rows) // 2]
    cells = [[row[at] for row in rows if at < len(row)] for at in range(width)]
    word = column_named(names, WORD_NAMES)
    if word is None:  # the first column that has no numbers
        word = next(
            (at for at in range(width - 2) if not _nearly_all(map(str.isdigit, cells[at]))), max(width - 2, 0)
        )
    others = [at for at in range(width) if at > word or (names and at < word)]
    spans = [at for at in others if _nearly_all(map(ENTITY_TAG.fullmatch, cells[at]))]
    loose = [at for at in others if at not in spans and _has_loose_tags(cells[at])]
    if not (spans or loose) and width == 2 and _is_mostly_outside(cells[0]) and len(rows) > 2:
        word, spans = 1, [0]  # the tag comes first, as in MIT's corpora
    if certain and not (spans or loose):
        loose = [at for at in others if OUTSIDE in cells[at]][-1:]
    if not (spans or loose):
        return None
    chunks = [at for at in spans if any(cell[2:] in _CHUNKS for cell in cells[at])]
    named = column_named(names, _ENTITY_NAMES)
    # A further column of nothing but O and a few tags must not hide a faulty one before it.
    found = sorted(at for at in (*spans, *loose) if at not in chunks)
    entity = named if named is not None and named in (*spans, *loose) else (found or chunks[-1:])[0]
    columns = ["nested" if at in spans and at > entity else "other" for at in range(width)]
    tag = column_named(names, TAG_NAMES) if names else word + 1
    if tag is not None and tag < width and tag not in spans:
        columns[tag] = "tag"
    for at in range(word):
        if _nearly_all(map(str.isdigit, cells[at])) and not _recurs(cells[at]):
            columns[at] = "number"
    sentence = column_named(names, SENTENCE_NAMES)
    if sentence is None and len(sentences) == 1:
        sentence = next((at for at in reversed(range(word)) if at != entity and _recurs(cells[at])), None)
    if sentence is not None:
        columns[sentence] = "sentence"
    columns[word], columns[entity] = "word", "entity"
    return tuple(columns)


def _has_loose_tags(cells: Sequence[str]) -> bool:
    """Bare labels between O, or tags among which the reader will report the faulty ones."""
    counts = Counter(cells)
    lettered = {cell for cell in counts if cell[:2] in ("B-", "I-", "B_", "I_")}
    slips = all(cell in _SLIPS or is_tag(cell) for cell in counts)
    mostly_tags = 2 * sum(count for cell, count in counts.items() if is_tag(cell)) > len(cells)
    return _is_mostly_outside(cells) or (bool(lettered) and (slips or mostly_tags))


def _is_mostly_outside(cells: Sequence[str]) -> bool:
    return cells.count(OUTSIDE) >= max(_MOSTLY_OUTSIDE * len(cells), 1)


def _recurs(cells: Sequence[str]) -> bool:
    """Whether most rows repeat the value above, as the numbers of sentences do."""
    return len(set(cells)) > 1 and 2 * sum(a == b for a, b in pairwise(cells)) > len(cells)


def _by_number(sentences: Sequence[Rows], column: int) -> list[Rows]:
    found: list[Rows] = []
    for rows in sentences:
        key = None
        for row in rows:
            own = "".join(row[column:][:1])
            if key is None or own not in ("", key):
                found.append([])
                key = own
            found[-1].append(row)
    return found


def _nearly_all(votes: Iterable[object]) -> bool:
    counted = list(map(bool, votes))
    return bool(counted) and counted.count(False) <= max((1 - _NEARLY_ALL) * len(counted), len(counted) > 3)
