"""Sentences and matches as the page draws them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.review_page.cells import ENTITY, HEAD, LAYER_OF, CellChange, cell_changes, column, renumbering
from annoadapt.review_page.kinds import described

_CONTEXT = 8  # words on each side of a match


def side_view(sentence: Sentence) -> dict[str, Any]:
    columns = {name: column(sentence, name) for name in LAYER_OF if name != ENTITY}
    columns |= {"form": sentence.words, "deps": sentence.deps or [EMPTY] * len(sentence.words)}
    spans = [] if sentence.heads else sentence.brackets or []
    return {
        "words": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        "tree": sentence.heads is not None,
        "spans": [list(each) for each in (*spans, *(() if spans else sentence.entities or ()))],
        "tokens": [[first, end, form] for first, (end, form) in sentence.multiwords.items()],
    }


def comparison(old: Sentence, new: Sentence) -> dict[str, Any]:
    """Both sides, the words that stand above each other, and the columns that changed in each new word."""
    numbers = renumbering(old, new)
    changed: list[list[str]] = [["form", HEAD] for _ in new.words]
    for word in filter(None, numbers.values()):
        changed[word - 1] = []
    for word, attribute, _, _ in cell_changes(old, new):
        changed[numbers[word] - 1].append(attribute.partition(".")[0])
    for word, now in numbers.items() if old.heads and new.heads else ():
        # An arc between a kept word and a split or joined one.
        if word and (old.heads[word - 1] in numbers) != (new.heads[now - 1] in numbers.values()):  # type: ignore[index]
            changed[now - 1].append(HEAD)
    groups = list(_groups(numbers, len(old.words), len(new.words)))
    return {"old": side_view(old), "new": side_view(new), "groups": groups, "changed": changed}


def _groups(numbers: Mapping[int, int], old: int, new: int) -> Iterator[tuple[int, int]]:
    """The numbers of old and new words in each column of the drawing."""
    for (a, b), (c, d) in pairwise([*numbers.items(), (old + 1, new + 1)]):
        if (c - a, d - b) != (1, 1):
            yield c - a - 1, d - b - 1
        if c <= old:
            yield 1, 1


def match_view(old: Sentence, word: int, changes: Sequence[CellChange]) -> dict[str, Any]:
    """The words around a match, each with whether it is changed, and the changes in words."""
    marked: Collection[int] = {word, *(each.word for each in changes)}
    first, end = max(min(marked) - 1 - _CONTEXT, 0), max(marked) + _CONTEXT * (1 if word else 3)
    words = [(form, number in marked) for number, form in enumerate(old.words, 1)]
    context = [("…", False)] * (first > 0) + words[first:end] + [("…", False)] * (end < len(words))

    def head(number: str) -> str:
        return f"“{old.words[int(number) - 1]}”" if int(number) else "root"

    told = [
        (f"{old.words[each.word - 1]}: " if len(marked) > 1 else "")
        + (f"head {head(each.old)} → {head(each.new)}" if each.attribute == HEAD else described(each))
        for each in changes
    ]
    return {"context": context, "changes": told, "cells": changes}
