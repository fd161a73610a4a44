"""The parser's feature templates, and the arrays that the kernels read them from.

Models of format 1 store none and get these lists, so new features go in new lists.

The places of a part are head, modifier, inner sibling and grandparent; the columns are those of
_core/dep/attributes.pyx. A context describes the pair of h and m. One that ends in 2 describes s and m, or g
and h; but a sibling's path2 is the guide's path from h to s.
"""

from __future__ import annotations

from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep.attributes import COLUMNS
from annoadapt._core.dep.features import CODE_COUNT, KINDS, MAX_OFFSET, MAX_TERM_SIZE, RADICES
from annoadapt._core.dep.labels import MAX_TERMS, RELATIVES, TREE_COLUMNS
from annoadapt.features.templates import TemplateSyntax, Term, listed

FEATURE_SETS = ("rich", "paper")

_PRUNE = """
    h.tag m.tag | distance, side rivals marks, side nesting
    h.fine m.fine | distance, side rivals
    h.word m.tag | near
    h.tag m.word | near
    h.tag h.tag@1 m.tag m.tag@-1 | side
    h.tag h.tag@-1 m.tag m.tag@1 | side
    h.lexical h.lexical@1 m.tag | side
    h.lexical h.lexical@-1 m.tag | side
    h.tag m.lexical m.lexical@1 | near
    h.tag m.lexical m.lexical@-1 | near
    h.tag h.place m.tag m.place | side marks
    h.tag h.after m.tag | side marks
    h.tag m.tag m.after | side rivals
"""
_GUIDED_PRUNE = """
    h.tag m.tag | path side, reach side
    m.glabel | path
    h.glabel m.glabel | path reach
    h.grank h.tag m.tag | path side
"""

# Table 2 of Jiang et al. (2015).
_PAPER = """
    h.word h.tag; h.word; h.tag; m.word m.tag; m.word; m.tag
    h.word h.tag m.word m.tag; h.word m.word m.tag; h.tag m.word m.tag; h.word h.tag m.word
    h.word h.tag m.tag; h.word m.word; h.word m.tag; h.tag m.word; h.tag m.tag
    h.tag h.tag@1 m.tag@-1 m.tag; h.tag@-1 h.tag m.tag@-1 m.tag
    h.tag h.tag@1 m.tag m.tag@1; h.tag@-1 h.tag m.tag m.tag@1
    h.tag@-1 h.tag m.tag@-1; h.tag@-1 h.tag m.tag@1; h.tag h.tag@1 m.tag@-1; h.tag h.tag@1 m.tag@1
    h.tag@-1 m.tag@-1 m.tag; h.tag@-1 m.tag m.tag@1; h.tag@1 m.tag@-1 m.tag; h.tag@1 m.tag m.tag@1
    h.tag m.tag@-1 m.tag; h.tag m.tag m.tag@1; h.tag@-1 h.tag m.tag; h.tag h.tag@1 m.tag
"""

# The first feature is also joined with each tag under the arc.
_ARC = """
    h.tag m.tag | side, distance, side rivals marks, side nesting, near alike
    h.fine m.fine | side, distance, side rivals, side marks
    h.lexical m.lexical | side, distance, side rivals marks
    h.word h.tag | side, distance
    m.word m.tag | side, distance
    h.fine | distance
    m.fine | distance
    | distance, side nesting, side alike
    h.word m.word | side, near
    h.word m.tag | side, near
    h.tag m.word | side, near
    h.word m.fine | side
    h.fine m.word | side
    h.tag h.suffix1 m.tag | side, near
    h.tag m.tag m.suffix1 | side, near
    h.tag h.prefix1 m.tag | side
    h.tag m.tag m.prefix1 | side
    h.tag h.suffix1 m.tag m.suffix1 | side
    h.tag h.suffix3 m.lexical | side
    h.tag h.shape m.tag m.shape | near
    h.tag h.length m.tag m.length | near
    h.tag h.tag@1 m.tag@-1 m.tag | side, near
    h.tag h.tag@-1 m.tag@-1 m.tag | side, near
    h.tag h.tag@1 m.tag@1 m.tag | side, near
    h.tag h.tag@-1 m.tag@1 m.tag | side, near
    h.fine h.fine@1 m.fine@-1 m.fine | side
    h.fine h.fine@-1 m.fine@-1 m.fine | side
    h.fine h.fine@1 m.fine@1 m.fine | side
    h.fine h.fine@-1 m.fine@1 m.fine | side
    h.fine h.lexical@1 m.fine | side, near
    h.fine h.lexical@-1 m.fine | side, near
    h.fine m.fine m.lexical@1 | side, near
    h.fine m.fine m.lexical@-1 | side, near
    h.tag h.word@1 m.tag | side
    h.tag h.word@-1 m.tag | side
    h.tag m.tag m.word@1 | side
    h.tag m.tag m.word@-1 | side
    h.tag h.tag@1 h.tag@2 m.tag | side
    h.tag h.tag@-1 h.tag@-2 m.tag | side
    h.tag m.tag m.tag@1 m.tag@2 | side, near
    h.tag m.tag m.tag@-1 m.tag@-2 | side, near
    h.tag h.tag@-1 h.tag@1 m.tag | side
    h.tag m.tag m.tag@-1 m.tag@1 | side, near
    h.tag h.lexical@-1 m.tag m.lexical@-1 | side
    h.tag h.lexical@1 m.tag m.lexical@1 | side
    h.word m.tag m.before | side
    h.tag h.before m.tag | side
    h.tag h.after m.tag | side
    h.tag m.tag m.before | side, near
    h.tag m.tag m.after | side, near
    h.tag h.place m.tag m.place | side marks
    h.tag h.opener m.tag | side marks
    h.tag m.tag m.opener | side marks
    h.tag m.tag m.closer | side marks
    h.tag h.stop m.tag m.stop | side marks
"""
_SIBLING = """
    h.tag m.tag s.tag | side, side near2, side marks2
    h.fine m.fine s.fine | side, near
    h.tag m.lexical s.lexical | side
    m.fine s.fine | side near2
    m.word s.tag | side
    m.tag s.word | side
    m.word s.word | side
    h.word m.tag s.tag | side
    h.lexical m.lexical s.tag | side
    h.tag m.tag m.tag@-1 s.tag | side
    h.tag m.tag m.tag@1 s.tag | side
    h.tag m.tag s.tag s.tag@-1 | side
    h.tag m.tag s.tag s.tag@1 | side
"""
_GRANDPARENT = """
    g.tag h.tag m.tag | side side2, near near2
    g.fine h.fine m.fine | side side2
    g.tag h.tag m.word | side side2
    g.tag h.word m.tag | side side2
    g.word h.tag m.tag | side side2
    g.word m.lexical | side side2
    g.fine m.lexical | side near2
    g.tag h.lexical m.lexical | side side2
    g.tag g.tag@-1 h.tag m.lexical | side side2
    g.tag g.tag@1 h.tag m.tag | side side2
    g.tag h.tag m.lexical | side side2 marks2 rivals2
    m.mark | side side2 nesting nesting2
"""
_OUTERMOST = """
    h.tag m.tag | side
    h.fine m.lexical | side
    h.word | side
    h.fine | near
"""
_CROSSING = """
    | , side
    m.tag |
    h.tag m.fine | side
"""

_GUIDED_ARC = """
    | path, path distance, path side reach
    h.tag m.tag | path, path side, reach side
    h.fine m.fine | path
    h.lexical m.lexical | path
    h.gfine m.gfine | path side
    h.word | path
    m.word | path, side reach
    h.word m.tag | path
    h.tag m.word | path
    m.glabel | path, path side, distance
    h.glabel | path, path side
    h.glabel m.glabel | path, path side, side reach, near
    h.glabel m.lexical | path side, side reach, near
    h.glabel m.tag | path side reach, side rivals marks
    h.tag m.glabel | path, side
    h.lexical m.glabel | path
    h.glabel m.glabel m.guplabel | path
    h.glabel h.guplabel m.glabel | path
    h.glabel h.guplabel m.tag | path, side reach
    h.glabel h.guptag m.glabel m.guptag | path
    h.glabel m.glabel m.gupword | path
    h.glabel h.gupword m.glabel | path
    h.gchildren m.glabel | path
    h.grank h.tag m.glabel | path side
    h.grank m.grank | path
    h.tag m.grank m.tag | path side
    h.grank h.tag h.guplabel m.glabel | path
    h.grank h.tag h.tag@-1 | path side
    h.glabel m.lexical m.gopens@1 | side reach
    h.glabel m.lexical m.gcloses@-1 | side reach
    h.gopens m.lexical m.gopens@1 | side rivals marks
    m.mark | side reach nesting
    h.glabel m.gchildren | path
    h.tag m.glabel m.gchildren | path
    h.glabel m.lexical m.glabel@1 | side reach
    h.glabel m.lexical m.glabel@-1 | side reach
    h.tag h.tag@-1 m.tag | path
    h.tag h.tag@1 m.tag | path
    h.tag m.tag m.tag@-1 | path
    h.tag m.tag m.tag@1 | path
"""
_GUIDED_SIBLING = """
    | side path path2
    m.glabel s.glabel | side, path path2
    h.glabel m.glabel s.glabel | side
    h.tag m.lexical s.glabel | side
    h.tag m.glabel s.lexical | side
    m.tag s.tag | side path path2
    h.grank h.tag m.glabel s.glabel | side
    m.mark s.mark | side nesting nesting2
    m.lexical s.gopens | side near2
"""
_GUIDED_GRANDPARENT = """
    | path path2
    h.glabel m.glabel | path path2
    g.glabel h.glabel m.glabel | side side2
    h.glabel m.lexical | side side2 path2
    h.grank h.tag m.tag | path path2
    m.mark h.glabel | side side2 nesting nesting2
    h.tag m.lexical | side side2 marks2 reach
    g.grank h.grank | path path2
    g.tag h.grank h.tag m.glabel | side path path2
    g.glabel h.grank m.mark | side side2 reach
"""

_PAPER_LABEL = """
    m.side; m.word m.side; m.tag m.side; m.tag h.tag m.distance; m.tag h.tag m.side; h.word m.tag m.side
    m.word h.tag m.side; m.word h.word; m.tag previous.tag m.side; m.tag next.tag m.side
"""
_LABEL = """
    m.fine h.fine m.side; m.lexical h.lexical m.side; m.word h.fine; m.fine m.distance; h.word m.side
    m.suffix1 m.tag m.side; m.suffix3 m.tag; m.prefix1 m.tag; m.shape h.shape m.side; h.suffix1 m.tag m.side
    m.tag previous.lexical m.side; m.tag next.lexical m.side
    m.tag h.tag hprevious.lexical m.side; m.tag h.tag hnext.lexical m.side
    m.tag h.tag g.tag m.side; m.lexical h.tag h.side
    m.children m.tag m.side; m.children h.tag; h.children m.tag m.side; h.children m.lexical
    m.valency h.valency m.tag m.side; m.valency m.word
    first.word m.tag h.tag; first.fine m.fine m.side; first.lexical h.word; second.lexical m.tag m.side
    last.word m.tag m.side; first.fine second.fine m.tag; last.fine m.tag h.tag m.side
    left.lexical m.tag m.side; right.lexical m.tag m.side; left.fine right.fine m.tag m.side
    left.word m.tag; right.word m.tag; right.tag right.side m.tag h.tag; left.tag left.side m.tag h.tag
    low.lexical m.tag h.tag m.side; high.lexical m.tag h.tag m.side
    beforelow.lexical m.tag m.side; afterhigh.lexical m.tag m.side; m.place m.tag h.tag m.side
"""
_PAPER_GUIDED_LABEL = "m.glabel; m.glabel m.path; m.glabel m.path m.tag h.tag"
_GUIDED_LABEL = """
    m.glabel m.word; m.glabel m.fine m.side; m.glabel h.glabel m.path; m.glabel h.fine m.side
    m.glabel m.guplabel m.path; m.glabel m.guplabel h.tag; m.glabel m.guptag m.path; m.glabel m.gupword
    m.glabel m.gchildren; m.glabel m.gbelow; m.glabel h.gbelow; m.glabel h.word; m.gfine h.gfine m.side
    m.glabel first.glabel; m.glabel first.lexical; m.glabel last.glabel
    m.glabel left.glabel; m.glabel right.glabel; m.guplabel m.path m.tag; m.gbelow m.tag
    m.grank m.tag m.side; m.gopens m.tag
"""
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


def part_features(feature_set: str, guided: bool) -> dict[str, tuple[str, ...]]:
    """The templates of each kind of part."""

    def lines(plain: str, with_guide: str = "") -> tuple[str, ...]:
        return listed(plain) + listed(with_guide) * guided

    # A guide's crossing arc has features of its own, so a projective target does not rule it out unseen.
    crossing = listed("| crossed; m.tag | crossed; m.glabel | crossed path; h.tag m.fine | crossed side")
    kinds = {"prune": lines(_PRUNE, _GUIDED_PRUNE), "crossing": crossing if guided else listed(_CROSSING)}
    if feature_set == "paper":
        contexts = "side, distance, path side, path distance" if guided else "side, distance"
        arcs = tuple(f"{words} | {contexts}" for words in listed(_PAPER))
        return {**kinds, "arc": arcs + ("| path",) * guided}
    return {
        **kinds,
        "arc": lines(_ARC, _GUIDED_ARC),
        "sibling": lines(_SIBLING, _GUIDED_SIBLING),
        "grandparent": lines(_GRANDPARENT, _GUIDED_GRANDPARENT),
        "outermost": lines(_OUTERMOST),
    }


def label_features(feature_set: str, guided: bool) -> tuple[str, ...]:
    """The places are the relatives of _core/dep/labels.pyx."""
    rich = feature_set == "rich"
    plain = listed(_PAPER_LABEL) + listed(_LABEL) * rich
    return plain + (listed(_PAPER_GUIDED_LABEL) + listed(_GUIDED_LABEL) * rich) * guided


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
