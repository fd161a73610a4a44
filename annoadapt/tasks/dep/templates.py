"""Turns the feature lists of `features` into the arrays that the kernels read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep_attributes import COLUMNS
from annoadapt._core.dep_features import CODE_COUNT, KINDS, MAX_TERM_SIZE
from annoadapt._core.dep_labels import MAX_TERMS, RELATIVES, TREE_COLUMNS
from annoadapt.tasks.dep import features

_Term = tuple[tuple[int, int], ...]  # (column, offset) of each attribute that one word gives
_SPAN, _BETWEEN, _GUIDE = range(3)
_SECOND_PAIR = 3
_CODE = np.arange(CODE_COUNT - 1)  # the last code's row stays zero
_PATH = _CODE % 18
# What a context reads from a pair's codes, which dep_features.pyx defines.
_CONTEXTS = {
    "side": (_SPAN, _CODE % 30 // 10),
    "distance": (_SPAN, _CODE % 30),
    "near": (_SPAN, _CODE % 30 // 10 * 4 + np.digitize(_CODE % 10, [1, 2, 5])),
    "nesting": (_SPAN, _CODE // 30),
    "rivals": (_BETWEEN, _CODE % 9),
    "marks": (_BETWEEN, _CODE % 36 // 9),
    "alike": (_BETWEEN, _CODE // 36),
    "path": (_GUIDE, np.where(_PATH == 17, 4, _PATH)),
    "crossed": (_GUIDE, (_PATH == 17).astype(np.int64)),
    "reach": (_GUIDE, _CODE // 18),
}
# Alone, these add a small number to a key, so a template's variants share a cache line or two.
_NEARBY = {"side": 1, "distance": 4, "near": 34, "path": 46}


class Templates(NamedTuple):
    terms: NDArray[np.int32]  # [term][attribute][column, offset], ended by -1
    # A word's row of shares is hash(terms[term_of[i]]) * multipliers[i].
    term_of: NDArray[np.int32]
    multipliers: NDArray[np.uint64]
    contexts: list[NDArray[np.uint32]]  # [kind][which code][code][feature]
    tags_between: bool
    guided: bool


@cache
def part_templates(feature_set: str, guided: bool) -> Templates:
    return compile_templates(features.part_features(feature_set, guided), feature_set == "rich", guided)


def compile_templates(lines: Mapping[str, Sequence[str]], tags_between: bool, guided: bool) -> Templates:
    terms: dict[_Term, int] = {}
    term_of, multipliers, contexts = [], [], []
    for kind in KINDS:
        listed = [
            (words.split(), variant.split())
            for words, _, variants in (line.partition("|") for line in lines.get(kind, ()))
            for variant in variants.split(",")
        ]
        padding = -len(listed) % 4
        for role in {"sibling": "hms", "grandparent": "hmg"}.get(kind, "hm"):
            for words, _ in listed:
                term_of.append(terms.setdefault(_term(words, role), len(terms)))
                multipliers.append(_hash(kind, role, *words) | 1)
            term_of += [0] * padding
            multipliers += [0] * padding
        rows = np.zeros((6, CODE_COUNT, len(listed) + padding), np.uint32)
        for feature, (_, names) in enumerate(listed):
            for name in names:
                which, shares = _context(name, names)
                rows[which, :-1, feature] += shares
        contexts.append(rows)
    table = np.full((len(terms), MAX_TERM_SIZE, 2), -1, np.int32)
    for row, term in zip(table, terms, strict=True):
        row[: len(term)] = np.reshape(term, (-1, 2))
    return Templates(
        table, np.array(term_of, np.int32), np.array(multipliers, np.uint64), contexts, tags_between, guided
    )


@cache
def label_templates(feature_set: str, guided: bool) -> NDArray[np.int32]:
    """[feature][term][relative, column]"""
    lines = features.label_features(feature_set, guided)
    table = np.zeros((len(lines), MAX_TERMS, 2), np.int32)
    table[:, :, 0] = -1
    for row, line in zip(table, lines, strict=True):
        for at, term in enumerate(line.split()):
            relative, column = term.split(".")
            row[at] = RELATIVES.index(relative), (*COLUMNS, *TREE_COLUMNS).index(column)
    return table


def _term(words: list[str], role: str) -> _Term:
    own = (word[2:].partition("@") for word in words if word[0] == role)
    return tuple((COLUMNS.index(column), int(offset or 0)) for column, _, offset in own)


def _context(name: str, variant: list[str]) -> tuple[int, NDArray[np.uint32]]:
    which, values = _CONTEXTS[name.removesuffix("2")]
    if len(variant) == 1 and name in _NEARBY:
        shares = values + _NEARBY[name]
    else:
        mixed = (values.astype(np.uint64) + np.uint64(_hash(name, *variant))) * np.uint64(0x9E3779B97F4A7C15)
        shares = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93) >> np.uint64(32)
    return which + _SECOND_PAIR * name.endswith("2"), shares.astype(np.uint32)


def _hash(*names: str) -> int:
    return int.from_bytes(blake2b(" ".join(names).encode(), digest_size=8).digest(), "little")
