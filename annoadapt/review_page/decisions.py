"""Decisions on kinds of change and on their matches: their file, and what they do to a converted sentence."""

from __future__ import annotations

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.review_page.cells import (
    DEPREL,
    HEAD,
    LAYER_OF,
    Cell,
    CellChange,
    cell,
    is_tree,
    renumbering,
    with_cells,
)
from annoadapt.review_page.old_corpus import CorpusUnderReview

ACCEPT, REJECT = "accept", "reject"
_HEADER = ("verdict", "kind", "sentence", "word", "form", "attribute", "old", "new")


class DecisionRow(NamedTuple):
    """A verdict on one change of a cell or, without a sentence, on a whole kind."""

    verdict: str
    kind: str
    sentence: str = ""  # its name
    form: str = ""
    change: CellChange | None = None


class Verdict(NamedTuple):
    """An accepted change is made. A rejected one is undone wherever the conversion makes it."""

    accepted: bool
    change: CellChange


def write_decisions(rows: Iterable[DecisionRow]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, dialect="excel-tab", lineterminator="\n")
    writer.writerow(_HEADER)
    for verdict, kind, sentence, form, change in rows:
        writer.writerow([verdict, kind, *((sentence, change.word, form, *change[1:]) if change else ())])
    return text.getvalue().encode()


def read_decisions(text: str, path: str) -> list[DecisionRow]:
    reader = csv.reader(io.StringIO(text, newline=""), dialect="excel-tab")
    try:
        return [_row(cells) for cells in reader if any(cells) and tuple(cells) != _HEADER]
    except (ValueError, csv.Error):
        cause = f"this is no decision; a line has `accept` or `reject`, then {', '.join(_HEADER[1:])}"
        raise DataError(cause, path, reader.line_num) from None


def _row(cells: Sequence[str]) -> DecisionRow:
    verdict, kind, *rest = cells
    if verdict not in (ACCEPT, REJECT):
        raise ValueError
    if not any(rest):
        return DecisionRow(verdict, kind)
    sentence, word, form, attribute, old, new = rest
    if attribute.partition(".")[0] not in LAYER_OF or not (old and new):
        raise ValueError
    if attribute == HEAD and not (old.isdecimal() and new.isdecimal()):
        raise ValueError
    return DecisionRow(verdict, kind, sentence, form, CellChange(int(word), attribute, old, new))


def verdicts_by_position(rows: Iterable[DecisionRow], old: CorpusUnderReview) -> dict[int, list[Verdict]]:
    """A row counts only while OLD has that word in that place."""
    found = defaultdict(list)
    for verdict, _, sentence, form, change in rows:
        position = old.positions.get(sentence)
        if change and position is not None:
            words = old.sentences[position].words
            if 0 < change.word <= len(words) and words[change.word - 1] == form:
                found[position].append(Verdict(verdict == ACCEPT, change))
    return dict(found)


def decided(old: Sentence, new: Sentence, verdicts: Sequence[Verdict]) -> Sentence:
    """The conversion `new` of `old` after the verdicts, of which the later counts."""
    if not verdicts:
        return new
    numbers = renumbering(old, new)
    cells: dict[Cell, str] = {}
    for accepted, (word, attribute, before, after) in verdicts:
        if attribute == HEAD:
            if not (new.heads and int(before) in numbers and int(after) in numbers):
                continue
            before, after = str(numbers[int(before)]), str(numbers[int(after)])
        if word in numbers:
            place = numbers[word], attribute
            if accepted or cells.get(place, cell(new, *place)) == after:
                cells[place] = after if accepted else before
    return with_cells(new, cells | _blocking_arcs(old, new, cells, numbers))


def _blocking_arcs(
    old: Sentence, new: Sentence, cells: Mapping[Cell, str], numbers: Mapping[int, int]
) -> dict[Cell, str]:
    """Moved arcs that must go back too if the cells are to leave a tree, as when two words changed places."""
    wanted = {word: int(head) for (word, attribute), head in cells.items() if attribute == HEAD}
    if not (wanted and old.heads and new.heads):
        return {}
    heads = [wanted.get(word, head) for word, head in enumerate(new.heads, 1)]
    moved = {
        now: (numbers[old.heads[word - 1]], cell(old, word, DEPREL))
        for word, now in numbers.items()
        if word and now not in wanted and numbers.get(old.heads[word - 1], heads[now - 1]) != heads[now - 1]
    }
    found: dict[Cell, str] = {}
    while not is_tree(heads, new.heads):
        flawed = [word for word in moved if _is_on_cycle(heads, word)]
        if not (flawed := flawed or [word for word in moved if not heads[word - 1]]):
            return {}
        heads[flawed[0] - 1], label = moved.pop(flawed[0])
        found |= {(flawed[0], HEAD): str(heads[flawed[0] - 1]), (flawed[0], DEPREL): label}
    return found


def _is_on_cycle(heads: Sequence[int], word: int) -> bool:
    above = word
    for _ in heads:
        if (above := heads[above - 1]) in (0, word):
            break
    return above == word
