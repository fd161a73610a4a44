"""Evidence of the CoNLL family, and of which member."""

from __future__ import annotations

import re
from itertools import pairwise

from annoadapt.corpus.formats.conll.dialects import HEAD_CELL, NAME_THE_COLUMNS, short_layout
from annoadapt.corpus.formats.tag_sets import UNIVERSAL_TAGS
from annoadapt.corpus.layouts import cells_of
from annoadapt.corpus.notices import SPREADSHEET_REMEDY
from annoadapt.corpus.sniffing.votes import nearly_all
from annoadapt.corpus.table import DEPS, HEAD, ID, MISC, UPOS, Row, split_row
from annoadapt.errors import DataError

_ROWS_SAMPLED = 200
_ROW_ID = re.compile(r"[0-9]+([-.][0-9]+)?")
_EXPORTED_ROW = re.compile(r'"?[0-9][0-9.E+-]*"?([,;\t])(?:(?:(?!\1).)*\1){5}"?(?:[0-9][0-9.E+]*|_)"?\1')
_CONLLU_COMMENT = re.compile(r"#\s*(sent_id|text|newdoc|newpar|global\.columns)\b")


def formats(sample: list[str], content: list[str], path: str) -> list[str]:
    cells = list(map(cells_of, content[:_ROWS_SAMPLED]))
    laid_out = bool(content) and ("\t" in content[0].strip() or not all(map(str.strip, sample)))
    numbered = laid_out and _are_numbered(cells)
    if numbered and nearly_all(map(_is_2009, cells)):
        return ["conll2009"]
    even = laid_out and nearly_all(len(row) == len(cells[0]) for row in cells)
    if numbered and even and short_layout(cells[: _first_length(cells)]):
        return ["corenlp"]
    if even and not numbered and _is_malt(cells):
        return ["malt"]
    if found := _ten_columns(sample, content, path):
        return [found]
    if 2 * sum(_EXPORTED_ROW.match(line) is not None for line in content) > len(content):
        raise DataError(f"this looks like CoNLL {SPREADSHEET_REMEDY}, or name its format with --format")
    if numbered and len(cells) > 1 and len(cells[0]) > 1 and all("\t" in line for line in content[:2]):
        raise DataError(f"what its numbered rows hold cannot be told; {NAME_THE_COLUMNS}, or give --format")
    return ["conllu"] * any(_CONLLU_COMMENT.match(line) and "=" in line for line in sample[:5])


def _are_numbered(rows: list[Row]) -> bool:
    ids = [0, *(int(row[ID]) if row[ID].isdecimal() and len(row[ID]) < 7 else -1 for row in rows)]
    return ids[1] == 1 and nearly_all(own in (1, before + 1) for before, own in pairwise(ids))


def _first_length(rows: list[Row]) -> int:
    return next((index for index, row in enumerate(rows) if index and row[ID] == "1"), len(rows))


def _is_2009(row: Row) -> bool:
    return len(row) >= 12 and not row[HEAD].isdigit() and all(map(HEAD_CELL.fullmatch, row[8:10]))


def _is_malt(rows: list[Row]) -> bool:
    heads = [row[2] if len(row) in (3, 4) and not row[1].isdigit() else "" for row in rows]
    numbers = nearly_all(head.removeprefix("-").isdigit() for head in heads)
    return numbers and "0" in heads and len(set(heads)) > 1


def _ten_columns(sample: list[str], content: list[str], path: str) -> str | None:
    rows = [split_row(line) for line in content]
    tabbed = sum(line.count("\t") >= HEAD for line in content) > len(content) / 2
    good = [
        row
        for row in rows
        if len(row) > HEAD and _ROW_ID.fullmatch(row[ID]) and (tabbed or HEAD_CELL.fullmatch(row[HEAD]))
    ]
    if len(good) <= len(rows) / 2 or not any(HEAD_CELL.fullmatch(row[HEAD]) for row in good):
        return None
    wide = [row for row in good if len(row) > MISC]
    if len(wide) < len(good) / 2 or any(row[DEPS].isdigit() for row in wide):
        return "conllx"
    conllu = (
        ".conllu" in path.lower()
        or any(map(_CONLLU_COMMENT.match, sample))
        or any(not row[ID].isdigit() or "=" in row[MISC] or ":" in row[DEPS] for row in wide)
        or all(UNIVERSAL_TAGS.fullmatch(row[UPOS]) or row[UPOS] == "_" for row in wide)
    )
    return "conllu" if conllu else "conllx"
