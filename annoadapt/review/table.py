"""The review table: every converted sentence, least sure first, as tab-separated values for a spreadsheet."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import unicodedata
from collections.abc import Container, Mapping, Sequence
from contextlib import nullcontext
from itertools import chain
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from annoadapt.conversion.step import Draft
from annoadapt.corpus.io.output import atomic_output
from annoadapt.corpus.io.sources import PathLike
from annoadapt.evaluation.layout import printable, shorten
from annoadapt.evaluation.pairing.links import Span, cuts, overlapping
from annoadapt.evaluation.views import View
from annoadapt.review.error_model.model import ANY, ErrorProbabilities
from annoadapt.review.marks import spelled_suggestions

COLUMNS = ("confidence", "sentence", "file", "line", "words", "round_trip", "doubtful", "converted", "source")
OPEN, CLOSE = "⟦", "⟧"
_MOST_MARKED = 3  # words
_CELL = 16_000  # Excel's cells hold 32,767 UTF-16 units, and a character may take two
# What a spreadsheet may read as a formula, a number, a date, a time, an amount, a truth value or an error.
_FORMULA = re.compile(r"""[=+\-−@'"#]""")
_VALUE = re.compile(r"\W*\d.*|[^\W\d]{1,10}\W*\d[\d\W年月日]*|true|false", re.IGNORECASE)


def in_order(chances: Mapping[int, ErrorProbabilities], first: Container[int] = ()) -> list[int]:
    """Positions, with the most errors expected per word first, so that length alone does not count."""
    return sorted(chances, key=lambda position: (position not in first, -chances[position][ANY].mean()))


def write_table(
    output: PathLike | BinaryIO,
    view: View,
    drafts: Mapping[int, Draft],
    chances: Mapping[int, ErrorProbabilities],
    lost: Sequence[list[int]] = (),
    first: Container[int] = (),
) -> None:
    """The mappings are by position in the corpus, from 0, and so is `lost` if there was a round trip."""
    records = (
        _record(view, n + 1, drafts[n], chances[n][ANY], lost[n] if lost else None)
        for n in in_order(chances, first)
    )
    with atomic_output(output) if isinstance(output, str | os.PathLike) else nullcontext(output) as stream:
        stream.write(codecs.BOM_UTF8)  # without it, Excel takes the file to be in the system's code page
        for record in chain([COLUMNS], records):
            line = io.StringIO()
            csv.writer(line, dialect="excel-tab").writerow(record)
            stream.write(line.getvalue().encode(errors="replace"))


def text_cell(text: str) -> str:
    """A leading apostrophe is the spreadsheets' own sign that a cell is text."""
    text = printable(text)
    folded = unicodedata.normalize("NFKC", text).strip()
    computed = _FORMULA.match(folded) or (OPEN not in text and _VALUE.fullmatch(folded))
    return f"'{text}" if computed else text


def _record(
    view: View, number: int, draft: Draft, chances: NDArray[np.float64], lost: list[int] | None
) -> tuple[object, ...]:
    source, converted = draft.guide, draft.sentence
    start = int(chances.argmax())
    # Uncalibrated chances tie across a doubtful boundary, which has a word on each side.
    end, last = start + 1, min(len(chances), start + (1 if lost is None else _MOST_MARKED))
    while end < last and chances[end] == chances[start]:
        end += 1
    span = start, end
    source_span = overlapping(span, cuts(converted.words), cuts(source.words))
    suggested = f" (suggested: {spelled_suggestions(draft.suggestions)})" if draft.suggestions else ""
    return (
        f"{1 - float(chances.mean()):.4f}",
        number,
        text_cell(source.origin.path) if source.origin else "",
        source.origin.line if source.origin else "",
        len(converted.words),
        "" if lost is None else "differs" if lost else "same",
        text_cell(shorten(" ".join(view.describe(converted, span)) + suggested, _CELL)),
        text_cell(_marked(view.notation(converted), span)),
        text_cell(_marked(view.notation(source), source_span)),
    )


def _marked(items: list[str], span: Span) -> str:
    """A sentence too long for a cell keeps the part around the mark."""
    start, end = span
    before, after = " ".join(items[:start]), " ".join(items[end:])
    middle = " ".join(items[start:end])
    if len(before) + len(middle) + len(after) > _CELL:
        room = _CELL // 3
        before, middle, after = shorten(before[::-1], room)[::-1], shorten(middle, room), shorten(after, room)
    return f"{before} {OPEN}{middle}{CLOSE} {after}".strip()
