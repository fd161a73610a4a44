"""CoNLL with other columns than the usual ten. Rows are put in the usual order, with the others after."""

from __future__ import annotations

import re
from collections.abc import Sequence

from annoadapt.corpus.table import COLUMNS, EMPTY, FORM, ID, ConllTable, Row, parse_table
from annoadapt.errors import DataError

CONLLU, CONLLU_PLUS = "conllu", "conllup"
CONLL_FORMATS = (CONLLU, "conllx", CONLLU_PLUS, "conll2009", "corenlp", "malt")
FULL_FORMATS = (CONLLU, CONLLU_PLUS)  # with a place for comments, multiword tokens, DEPS and MISC
HEADER = re.compile(r"\s*#\s*global\.columns\s*=(.*)")

_SYNONYMS = {"UPOSTAG": "UPOS", "XPOSTAG": "XPOS"}
_GOLD_2009 = {2: "LEMMA", 4: "UPOS", 6: "FEATS", 8: "HEAD", 10: "DEPREL"}  # each has its prediction next


def cells_of(line: str) -> Row:
    line = line.rstrip()
    return list(map(str.strip, line.lstrip(" ").split("\t"))) if "\t" in line else line.split()


def word_rows(text: str) -> list[Row]:
    return [row for row in map(cells_of, text.split("\n")) if row and not row[0].startswith("#")]


def declared(line: str) -> list[str] | None:
    """The names in a `global.columns` comment, unless they are the usual ten."""
    names = _names(line) if HEADER.match(line) else None
    return None if names == list(COLUMNS) else names


def _names(layout: str) -> list[str]:
    return [_SYNONYMS.get(name, name) for name in layout.rpartition("=")[2].upper().split()]


def column_names(format: str, layout: str, text: str) -> list[str]:
    if format != "conll2009":
        return _names(layout)
    rows = word_rows(text)
    names = ["ID", "FORM", *"?" * (max(12, len(rows[0]) if rows else 14) - 2)]
    for index, name in _GOLD_2009.items():
        gold, predicted = (
            {row[at] for row in rows if at < len(row)} - {EMPTY, ""} for at in (index, index + 1)
        )
        names[index + bool(predicted and not gold)] = name
    return names


def _places(names: Sequence[str]) -> list[int]:
    """Where each of the file's columns is in a row of the table."""
    others = iter(range(len(COLUMNS), len(COLUMNS) + len(names)))
    return [COLUMNS.index(name) if name in COLUMNS else next(others) for name in names]


def read_columns(text: str, names: Sequence[str], comments: bool = True) -> ConllTable:
    places, count = _places(names), 0
    rows: list[Row] = []
    for offset, line in enumerate(text.split("\n")):
        cells = cells_of(line)
        is_word = names[0] != "ID" and (not comments or line.count("\t") == len(names) - 1 > 0)
        if not cells or (cells[0].startswith("#") and not is_word):
            rows.append(["#"] if cells else [])
            continue
        if len(cells) < len(names) <= line.count("\t") + 1:
            cells += [EMPTY] * (len(names) - len(cells))
        if len(cells) != len(names):
            cause = f"the row has {len(cells)} columns where {len(names)} are expected; correct it"
            raise DataError(cause, line=offset)
        count += 1
        row = [str(count), *[EMPTY] * max(len(COLUMNS) - 1, *places)]
        for place, cell in zip(places, cells, strict=True):
            row[place] = cell if cell or place == FORM else EMPTY
        rows.append(row)
    return parse_table(text, rows)


def write_columns(table: ConllTable, names: Sequence[str]) -> str:
    places = _places(names)
    rows = (row for row in table.in_order() if "ID" in names or row[ID].isdigit())
    lines = ("\t".join(row[place] if place < len(row) else EMPTY for place in places) for row in rows)
    return "\n".join([*table.comments, *lines, "\n"])


def read_table(text: str, format: str, layout: str) -> ConllTable:
    """The rows of a sentence in any of the CONLL_FORMATS."""
    if format in (CONLLU, "conllx"):
        return parse_table(text)
    return read_columns(text, column_names(format, layout, text), comments=format != "malt")
