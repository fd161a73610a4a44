"""The comments and rows of one CoNLL-U sentence: the parser, and what the rows say beside the layers.

The format is described at https://universaldependencies.org/format.html.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from annoadapt.corpus.notices import SPREADSHEET_REMEDY, quote
from annoadapt.errors import DataError

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(10)
WIDTH = len(COLUMNS)
EMPTY = "_"
Row = list[str]

SENT_ID = re.compile(r"#\s*sent_id(?:\s*[=:]\s*|\s+)(\S.*)")  # early releases of UD have no equals sign
TEXT = re.compile(r"#\s*text\s*=(.*)", re.DOTALL)
NO_SPACE = "SpaceAfter=No"
SPACING = ("SpaceAfter=", "SpacesAfter=")

_RANGE = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")
_DATE = re.compile(r"\d+-[^\W\d]{3}|[^\W\d]{3}-\d+|\d+([/.-])\d+\1\d+|\d+月\d+日")
_NODE = re.compile(r"[0-9]{1,9}\.[0-9]{1,9}")
_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": "\\\\"}
_UNESCAPES = {escape: character for character, escape in _ESCAPES.items()}
_TO_ESCAPE = re.compile(r"[\s|\\]")
_ESCAPED = re.compile(r"\\[strnp\\]|\\u([0-9A-Fa-f]{4})")
_ROW = "\t".join(["%s"] * WIDTH) + "\n"
_IDS = list(map(str, range(1, 500)))


class Multiword(NamedTuple):
    """A token that is written as one and annotated as several words, like `du` for `de le`."""

    end: int  # the index after its last word
    form: str


class EmptyNode(NamedTuple):
    """An elided word of the enhanced graph, as CoNLL-U spells it. The node "5.1" follows the fifth word."""

    id: str
    form: str = EMPTY
    lemma: str = EMPTY
    upos: str = EMPTY
    xpos: str = EMPTY
    feats: str = EMPTY
    head: str = EMPTY
    deprel: str = EMPTY
    deps: str = EMPTY
    misc: str = EMPTY


@dataclass
class ConllTable:
    """A sentence's rows. One that a sentence holds is read-only: change a `copy`, and then read that.

    Rows of CoNLL-X may have fewer than ten cells. Those of CoNLL-U Plus have their further cells last.
    """

    comments: list[str] = field(default_factory=list)
    words: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # of the words, from 0
    tokens: dict[int, Row] = field(default_factory=dict)  # multiword tokens, by their first word's index
    nodes: dict[int, list[Row]] = field(default_factory=dict)  # empty nodes, by the number of words before
    tails: dict[int, str] = field(default_factory=dict)  # empty last columns of short rows, by word index

    @cached_property
    def forms(self) -> list[str]:
        return [row[FORM] for row in self.words]

    @cached_property
    def sent_id(self) -> str | None:
        return next((found[1] for found in map(SENT_ID.fullmatch, self.comments) if found), None)

    @cached_property
    def text(self) -> str | None:
        return next((found[1].strip() for found in map(TEXT.match, self.comments) if found), None)

    @cached_property
    def multiwords(self) -> dict[int, Multiword]:
        return {first: Multiword(self.token_end(first), row[FORM]) for first, row in self.tokens.items()}

    @cached_property
    def spaces(self) -> list[str] | None:
        """Where the tokens spell `# text`, that says whether there is a space, and MISC only which."""
        in_text = spaces_in(self.text, self.forms, self.multiwords) if self.text else None
        if in_text is None:
            return self.spaces_in_misc() if any(map(spacing_items, self.rows())) else None
        *inner, last = self.spaces_in_misc()
        return [*((own or " ") * spaced for own, spaced in zip(inner, in_text, strict=False)), last]

    @cached_property
    def misc(self) -> list[str] | None:
        values = [row[MISC] if len(row) > MISC and not is_projective(row) else EMPTY for row in self.words]
        return None if values.count(EMPTY) == len(values) else values

    @cached_property
    def deps(self) -> list[str] | None:
        values = [row[DEPS] if len(row) > DEPS else EMPTY for row in self.words]
        return values if ":" in "".join(values) else None

    def spaces_in_misc(self) -> list[str]:
        spaces = [""] * len(self.words)
        for row, end in self.token_rows():
            spaces[end - 1] = space_after(row)
        return spaces

    def token_end(self, first: int) -> int:
        """The index after the last word of the multiword token that starts at `first`."""
        return int(self.tokens[first][ID].partition("-")[2])

    def token_rows(self) -> Iterator[tuple[Row, int]]:
        """The row of each token of the text, and the index after its last word."""
        end = 0
        while (first := end) < len(self.words):
            end = self.token_end(first) if first in self.tokens else first + 1
            yield self.tokens.get(first, self.words[first]), end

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

    def copy(self) -> ConllTable:
        return replace(
            self,
            comments=list(self.comments),
            words=list(map(list, self.words)),
            tokens={first: list(row) for first, row in self.tokens.items()},
            nodes={count: list(map(list, rows)) for count, rows in self.nodes.items()},
        )

    def interned(self) -> ConllTable:
        """Give equal cells one object, which makes a table that is kept several times smaller."""
        for row in self.words:
            row[:] = map(sys.intern, row)
        return self

    def render(self) -> str:
        return "\n".join([*self.comments, *map("\t".join, self.in_order()), "\n"])


def blank_row(number: int | str, form: str, width: int = WIDTH) -> Row:
    return [str(number), form, *[EMPTY] * (width - 2)]


def is_projective(row: Row) -> bool:
    """Whether the row has CoNLL-X's projective tree, PHEAD and PDEPREL, in place of DEPS and MISC."""
    return len(row) > DEPS and row[DEPS].isdigit()


def misc_items(row: Row) -> list[str]:
    return row[MISC].split("|") if len(row) > MISC and row[MISC] != EMPTY else []


def set_misc(row: Row, items: Sequence[str]) -> None:
    if len(row) > MISC:
        row[MISC] = "|".join(items) or EMPTY


def spacing_items(row: Row) -> list[str]:
    return [item for item in misc_items(row) if item.startswith(SPACING)]


def space_after(row: Row) -> str:
    """The white space after a token, by its `SpaceAfter` and `SpacesAfter`."""
    if len(row) <= MISC or "After=" not in row[MISC]:
        return " "
    items = spacing_items(row)
    if NO_SPACE in items:
        return ""
    spelled = next((item.partition("=")[2] for item in items if item.startswith("SpacesAfter=")), "")
    return _ESCAPED.sub(lambda found: _UNESCAPES.get(found[0]) or chr(int(found[1], 16)), spelled) or " "


def escape_spaces(text: str) -> str:
    """As `SpacesAfter` and its kin spell white space."""
    return _TO_ESCAPE.sub(lambda found: _ESCAPES.get(found[0]) or f"\\u{ord(found[0]):04X}", text)


def tokens_of(words: Sequence[str], multiwords: Mapping[int, Multiword]) -> Iterator[tuple[int, int, str]]:
    """The tokens of the text: each one's first word, the index after its last, and its form."""
    first = 0
    while first < len(words):
        end, form = multiwords.get(first) or (first + 1, words[first])
        yield first, end, form
        first = end


def spaces_in(text: str, words: Sequence[str], multiwords: Mapping[int, Multiword]) -> list[bool] | None:
    """Whether white space follows each word in the text. None unless the tokens spell it."""
    spaces, place = [False] * len(words), 0
    for _, end, form in tokens_of(words, multiwords):
        if not text.startswith(form, place):
            return None
        place += len(form)
        while text[place : place + 1].isspace():
            spaces[end - 1] = True
            place += 1
    return spaces if place == len(text) else None


class Grid(NamedTuple):
    """Most sentences are comments and then words of ten cells. Those are read with no step for each row."""

    comments: list[str]
    cells: list[str]  # row after row

    def column(self, index: int) -> list[str]:
        return self.cells[index::WIDTH]

    def set_column(self, index: int, values: list[str]) -> None:
        self.cells[index::WIDTH] = values

    def rows(self) -> list[list[str]]:
        return [self.cells[start : start + WIDTH] for start in range(0, len(self.cells), WIDTH)]

    def render(self) -> str:
        return "\n".join([*self.comments, _body(self.cells), ""])


def plain_grid(text: str) -> Grid | None:
    """None for any other sentence, such as one with a multiword token, an empty cell or a space in a cell."""
    comments, start = [], 0
    while text.startswith("#", start) and (end := text.find("\n", start)) >= 0:
        comments.append(text[start:end].strip())
        start = end + 1
    body = text[start:] + "\n"
    cells = body.split()
    count, extra = divmod(len(cells), WIDTH)
    if extra or cells[::WIDTH] != _IDS[:count] or _body(cells) != body:
        return None
    return Grid(comments, cells)


def _body(cells: list[str]) -> str:
    return _ROW * (len(cells) // WIDTH) % tuple(cells)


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


def parse_table(text: str, rows: list[Row] | None = None) -> ConllTable:
    """`rows` are those of the lines, if the columns had to be put in order."""
    if not rows and (grid := plain_grid(text)):
        rows, first = grid.rows(), len(grid.comments)
        return ConllTable(grid.comments, rows, list(range(first, first + len(rows))))
    table = ConllTable()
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
        return f"the id {quote(found)} is a range turned into a date, {SPREADSHEET_REMEDY}"
    remedy = "put a blank line between sentences" if found == "1" else "number the words from 1"
    return f"the word's id is {quote(found)} where {count + 1} should follow; {remedy}"
