"""The review queue: every converted sentence, least sure first, as a table for a spreadsheet."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from itertools import chain, count
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.corpus.io.output import atomic_output
from annoadapt.corpus.io.sources import PathLike
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.layout import printable, shorten
from annoadapt.evaluation.pairing.links import Span, cuts, overlapping
from annoadapt.evaluation.views.words import View

# How far each word of a converted sentence can be trusted.
#
# Three signs multiply the odds of an error. A small margin means that the decoder nearly chose otherwise. A
# failed round trip means that the reverse model cannot get the source annotation back (predict-self; Jiang et
# al. 2012). In a dependency tree, a head may also have moved in a way that is rare for its kind of arc.
#
# The constants follow logistic regressions on the dev sets of a segmentation and a dependency conversion.


# A source sentence, its conversion, a margin for each converted word, and any way back from it.
Row = tuple[Sentence, Sentence, Sequence[float], Sentence | None]

_EVEN_ODDS = 0.018  # the rank of a margin at which a word is as likely wrong as right
_STEEPNESS = 1.5
_ROUND_TRIP = 1.5
_MARKED = 3  # words at most


class Assessment(NamedTuple):
    confidence: float  # from 0 to 1: the mean over the words, so that length alone does not count
    doubtful: tuple[int, int]  # the span of converted words to look at first
    round_trip: bool  # whether the source annotation came back


def assess(view: View, rows: Sequence[Row]) -> list[Assessment]:
    odds = (_EVEN_ODDS / _ranks([margin for row in rows for margin in row[2]])) ** _STEEPNESS
    odds *= view.error_odds(row[:2] for row in rows)
    assessments = []
    end = 0
    for source, converted, _, round_trip in rows:
        start, end = end, end + len(converted.words)
        lost = _project(source, converted, view.lost_words(source, round_trip) if round_trip else [])
        against = odds[start:end] * np.where(lost, _ROUND_TRIP, 1)
        doubts = against / (1 + against)
        assessments.append(Assessment(1 - float(doubts.mean()), _peak(doubts), not lost.any()))
    return assessments


def _ranks(margins: list[float]) -> NDArray[np.float64]:
    """Between 0 and 1. Margins have no common unit across tasks and models, so only their order counts."""
    ordered = np.sort(margins)
    return (ordered.searchsorted(margins) + ordered.searchsorted(margins, "right")) / (2 * len(margins) or 1)


def _project(source: Sentence, converted: Sentence, words: list[int]) -> NDArray[np.bool_]:
    marks = np.zeros(len(converted.words), dtype=np.bool_)
    if words:
        old, new = cuts(source.words), cuts(converted.words)
        for word in words:
            marks[slice(*overlapping((word, word + 1), old, new))] = True
    return marks


def _peak(doubts: NDArray[np.float64]) -> tuple[int, int]:
    """The most doubtful word, with the next ones that tie: a doubtful boundary has a word on each side."""
    start = int(doubts.argmax())
    end = start + 1
    while end < min(len(doubts), start + _MARKED) and doubts[end] == doubts[start]:
        end += 1
    return start, end


COLUMNS = ("confidence", "sentence", "file", "line", "words", "round_trip", "doubtful", "converted", "source")
OPEN, CLOSE = "⟦", "⟧"
_CELL = 16_000  # Excel's cells hold 32,767 UTF-16 units, and a character may take two
# What a spreadsheet may read as a formula, a number, a date, a time, an amount, a truth value or an error.
_FORMULA = re.compile(r"""[=+\-−@'"#]""")
_VALUE = re.compile(r"\W*\d.*|[^\W\d]{1,10}\W*\d[\d\W年月日]*|true|false", re.IGNORECASE)


def write_review(output: PathLike | BinaryIO, view: View, rows: Iterable[Row]) -> None:
    """Write the rows of `Converter._examine`, given in corpus order, to a path or a binary stream."""
    held = list(rows)
    entries = zip(count(1), held, assess(view, held))
    write_assessed(output, view, sorted(entries, key=lambda each: each[2].confidence))


def write_assessed(
    output: PathLike | BinaryIO, view: View, entries: Iterable[tuple[int, Row, Assessment]]
) -> None:
    """Each entry begins with its sentence's number in the corpus."""
    records = (_record(view, *entry) for entry in entries)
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


def _record(view: View, number: int, row: Row, assessment: Assessment) -> tuple[object, ...]:
    source, converted = row[:2]
    span = assessment.doubtful
    source_span = overlapping(span, cuts(converted.words), cuts(source.words))
    return (
        f"{assessment.confidence:.4f}",
        number,
        text_cell(source.origin.path) if source.origin else "",
        source.origin.line if source.origin else "",
        len(converted.words),
        "" if row[3] is None else "same" if assessment.round_trip else "differs",
        text_cell(shorten(" ".join(view.describe(converted, span)), _CELL)),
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
