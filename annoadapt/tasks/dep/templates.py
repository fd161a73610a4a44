"""Turns feature templates into the arrays that the kernels read."""

from __future__ import annotations

from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep.attributes import COLUMNS
from annoadapt._core.dep.features import CODE_COUNT, KINDS, MAX_OFFSET, MAX_TERM_SIZE, RADICES
from annoadapt._core.dep.labels import MAX_TERMS, RELATIVES, TREE_COLUMNS
from annoadapt.features.templates import TemplateSyntax, Term

PartFeatures = tuple[tuple[str, tuple[str, ...]], ...]  # kinds of part, each with its templates
_Term = tuple[int, ...]  # where the attributes that one word gives are, in a window of rows around it
_SPAN, _BETWEEN, _GUIDE = range(3)
_SECOND_PAIR = 3
_CODE = np.arange(CODE_COUNT - 1)  # the last code's row stays zero
_DISTANCES, _SIDES, _TAG_COUNTS, _MARK_COUNTS, _PATHS = RADICES
_NESTING, _SIDE, _DISTANCE = np.unravel_index(_CODE, (CODE_COUNT, _SIDES, _DISTANCES))
_ALIKE, _MARKS, _RIVALS = np.unravel_index(_CODE, (CODE_COUNT, _MARK_COUNTS, _TAG_COUNTS**2))
_REACH, _PATH = np.divmod(_CODE, _PATHS)
_CROSSED = _PATH == _PATHS - 1
_SAME_ARC = 4  # the path of an arc that the guide has
_NEAR = (1, 2, 5)
# What a context reads from a pair's codes, which _core/dep/features.pyx defines.
_CONTEXTS = {
    "side": (_SPAN, _SIDE),
    "distance": (_SPAN, _SIDE * _DISTANCES + _DISTANCE),
    "near": (_SPAN, _SIDE * (len(_NEAR) + 1) + np.digitize(_DISTANCE, _NEAR)),
    "nesting": (_SPAN, _NESTING),
    "rivals": (_BETWEEN, _RIVALS),
    "marks": (_BETWEEN, _MARKS),
    "alike": (_BETWEEN, _ALIKE),
    "path": (_GUIDE, np.where(_CROSSED, _SAME_ARC, _PATH)),
    "crossed": (_GUIDE, _CROSSED.astype(np.int64)),
    "reach": (_GUIDE, _REACH),
}
# Alone, these add a small number to a key, so a template's variants share a cache line or two.
_NEARBY = {"side": 1, "distance": 4, "near": 34, "path": 46}
_DENSE_COLUMNS = ("tag", "fine", "place", "length")
_DENSE_BITS = 20
_ROLES = {"sibling": "hms", "grandparent": "hmg"}
_CONTEXT_NAMES = {name + suffix for name in _CONTEXTS for suffix in ("", "2")}
_LABEL_COLUMNS = (*COLUMNS, *TREE_COLUMNS)
_LABELS = TemplateSyntax(
    {f"{who}.{what}" for who in RELATIVES for what in _LABEL_COLUMNS}, MAX_TERMS, min_terms=1
)


class PartTemplates(NamedTuple):
    """The feature templates of arcs, siblings and grandparents, compiled for the kernel."""

    terms: NDArray[np.int32]  # [term][attribute]
    # A word's row of shares is hash(terms[term_of[i]]) * multipliers[i].
    term_of: NDArray[np.int32]
    multipliers: NDArray[np.uint64]
    contexts: list[NDArray[np.uint32]]  # [kind][which code][code][feature]
    masks: list[NDArray[np.uint32]]  # [kind][feature]
    tags_between: bool
    guided: bool
    features: PartFeatures  # what all this was made from


@lru_cache(maxsize=16)
def part_templates(features: PartFeatures, tags_between: bool, guided: bool) -> PartTemplates:
    """Raises ValueError for a template that the kernel could not follow."""
    terms: dict[_Term, int] = {(): 0}
    term_of, multipliers, contexts, masks = [], [], [], []
    for kind in KINDS:
        roles, texts = _ROLES.get(kind, "hm"), dict(features).get(kind)
        atoms = {f"{role}.{column}" for role in roles for column in COLUMNS}
        dialect = TemplateSyntax(atoms, len(roles) * MAX_TERM_SIZE, MAX_OFFSET, contexts=_CONTEXT_NAMES)
        parsed = dialect.parse(texts) if texts else []
        listed = [(template.terms, variant) for template in parsed for variant in template.variants]
        padding = -len(listed) % 4
        for role in roles:
            for words, _ in listed:
                term_of.append(terms.setdefault(_term(words, role), len(terms)))
                multipliers.append(_hash(kind, role, *(word.text for word in words)) | 1)
            term_of += [0] * padding
            multipliers += [0] * padding
        rows = np.zeros((6, CODE_COUNT, len(listed) + padding), np.uint32)
        for feature, (_, names) in enumerate(listed):
            for name in names:
                which, shares = _context(name, names)
                rows[which, :-1, feature] += shares
        contexts.append(rows)
        masks.append(np.array([_mask(words) for words, _ in listed] + [0] * padding, np.uint32))
    table = np.array([((term or (0,)) * MAX_TERM_SIZE)[:MAX_TERM_SIZE] for term in terms], np.int32)
    columns, factors = np.array(term_of, np.int32), np.array(multipliers, np.uint64)
    return PartTemplates(table, columns, factors, contexts, masks, tags_between, guided, features)


@lru_cache(maxsize=16)
def label_templates(features: tuple[str, ...]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The atoms, as (relative, column), and those of each feature. Raises ValueError for an unknown one."""
    lines = [(template.terms * MAX_TERMS)[:MAX_TERMS] for template in _LABELS.parse(features)]
    terms = sorted({term for line in lines for term in line})
    atoms = [(RELATIVES.index(term.place), _LABEL_COLUMNS.index(term.column)) for term in terms]
    return np.array(atoms, np.int32), np.array([list(map(terms.index, line)) for line in lines], np.int32)


def _term(words: list[Term], role: str) -> _Term:
    own = [word for word in words if word.place == role]
    if len(own) > MAX_TERM_SIZE:
        raise ValueError("a feature template that reads too much of one word")
    return tuple((MAX_OFFSET + word.offset) * len(COLUMNS) + COLUMNS.index(word.column) for word in own)


def _mask(words: list[Term]) -> int:
    """Features of tags alone are few and busy, so they are packed into a stretch that stays in the cache."""
    return (1 << (_DENSE_BITS if all(word.column in _DENSE_COLUMNS for word in words) else 32)) - 1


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
