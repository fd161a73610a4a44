"""The rows of one sentence in CoNLL-U or CoNLL-X."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from annoadapt.corpus.formats.conll.grid import plain_grid
from annoadapt.corpus.formats.spreadsheets import REMEDY
from annoadapt.corpus.notices import quote
from annoadapt.errors import DataError

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(10)
EMPTY = "_"
Row = list[str]

_RANGE = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")
_DATE = re.compile(r"\d+-[^\W\d]{3}|[^\W\d]{3}-\d+|\d+([/.-])\d+\1\d+|\d+月\d+日")
_NODE = re.compile(r"[0-9]{1,9}\.[0-9]{1,9}")


@dataclass
class Table:
    comments: list[str] = field(default_factory=list)
    words: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # of the words, from 0
    tokens: dict[int, Row] = field(default_factory=dict)  # multiword tokens, by their first word's index
    nodes: dict[int, list[Row]] = field(default_factory=dict)  # empty nodes, by the number of words before
    tails: dict[int, str] = field(default_factory=dict)  # empty last columns of short rows, by word index

    def comment(self, key: str) -> str | None:
        for name, equals, value in (line[1:].partition("=") for line in self.comments):
            if equals and name.strip() == key:
                return value.strip()
        return None

    def column(self, index: int) -> list[str] | None:
        values = [row[index] for row in self.words]
        return None if values.count(EMPTY) == len(values) else values

    def token_end(self, first: int) -> int:
        """The index after the last word of the multiword token that starts at `first`."""
        return int(self.tokens[first][ID].partition("-")[2])

    def rows(self) -> list[Row]:
        """Words, multiword tokens and empty nodes, in no particular order."""
        return [*self.words, *self.tokens.values(), *(row for rows in self.nodes.values() for row in rows)]

    def in_order(self) -> list[Row]:
        rows = list(self.nodes.get(0, ()))
        for index, row in enumerate(self.words):
            if index in self.tokens:
                rows.append(self.tokens[index])
            rows.append([*row, *self.tails[index].split("\t")[1:]] if index in self.tails else row)
            rows.extend(self.nodes.get(index + 1, ()))
        return rows

    def text(self) -> str:
        return "\n".join([*self.comments, *map("\t".join, self.in_order()), "\n"])


def blank_row(number: int, form: str, width: int = MISC + 1) -> Row:
    return [str(number), form, *[EMPTY] * (width - 2)]


def split_row(line: str) -> Row:
    """Columns are set off by tabs or, failing that, by spaces. An empty one means `_`."""
    row = line.split()
    if "\t".join(row) == line:
        return row
    cells = [cell.strip() for cell in line.strip().split("\t")]
    if len(cells) <= DEPREL:
        return row
    if len(cells) > MISC + 1 and not all(cells):  # lined up with several tabs
        return row
    return [cell if cell or index == FORM else EMPTY for index, cell in enumerate(cells)]


def parse_table(text: str, rows: list[Row] | None = None) -> Table:
    """`rows` are those of the lines, if the columns had to be put in order."""
    if not rows and (grid := plain_grid(text)):
        rows, first = grid.rows(), len(grid.comments)
        return Table(grid.comments, rows, list(range(first, first + len(rows))))
    table = Table()
    words = table.words
    for offset, line in enumerate(text.split("\n")):
        row = rows[offset] if rows else line.split()
        if not rows and "\t".join(row) != line:  # most lines need no more than that
            row = split_row(line)
        if not row:
            continue
        if row[ID][0] == "#":
            table.comments.append(line.strip())
        elif not DEPREL < len(row) <= MISC + 1 and not rows:
            raise DataError(
                f"the row has {len(row)} columns where CoNLL has 8 to 10; correct it, or name another format "
                "with --format",
                line=offset,
            )
        elif not row[FORM]:
            raise DataError("the word is blank; give it a form or remove its row", line=offset)
        elif row[ID] == str(len(words) + 1):
            if len(row) <= MISC and line[-1] == "\t":
                table.tails[len(words)] = line[len(line.rstrip("\t")) :][: MISC + 1 - len(row)]
            words.append(row)
            table.lines.append(offset)
        elif _NODE.fullmatch(row[ID]):
            table.nodes.setdefault(len(words), []).append(row)
        elif (span := _RANGE.fullmatch(row[ID])) and len(words) + 1 == int(span[1]) <= int(span[2]):
            table.tokens[len(words)] = row
        else:
            raise DataError(_wrong_id(row[ID], len(words)), line=offset)
    if not words and table.nodes:
        raise DataError("the sentence has empty nodes but no words; remove it")
    covered = 0
    for first, row in table.tokens.items():
        if first < covered or table.token_end(first) > len(words):
            raise DataError(
                f"the multiword token {row[ID]} overlaps another or runs past the last word; correct it",
                line=table.lines[first] - 1 if first < len(words) else 0,
            )
        covered = table.token_end(first)
    return table


def _wrong_id(found: str, count: int) -> str:
    if found == str(count) and count:
        return f"word {count} has a second row, as in a graph with several heads; keep one row for each word"
    if _DATE.fullmatch(found):
        return f"the id {quote(found)} is a range turned into a date, {REMEDY}"
    remedy = "put a blank line between sentences" if found == "1" else "number the words from 1"
    return f"the word's id is {quote(found)} where {count + 1} should follow; {remedy}"
