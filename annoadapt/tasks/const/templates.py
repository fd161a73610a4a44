"""The parser's feature templates, in the language of `features.templates`.

A template joins up to four atoms. s0 to s3 are the stack's nodes from the top, s0l and s0r the two
children of s0, q0 to q3 the queue, and p1 and p2 the words before it. A word's field on a node is that of
the node's head word.

With a guide, `relation` is the label of the guide's lowest node over a span, joined with whether the guide
has, crosses or merely lacks that span. `reduced` is the same for the span of s1 and s0 (`reduced_fit`
without the label) and `extended` for s0 and q0. `tighter` says on which side the guide attaches s0 first.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.features.templates import Template, TemplateSyntax, listed
from annoadapt.tasks.const.encoding import WORD_FIELDS, symbol

NODE_FIELDS = ("label", "labels", "rule", "children", "length", "marks", "relation")
_AROUND = ("p2", "p1", "q0", "q1", "q2", "q3")
_EDGES = ("s0first", "s1last", "s1first")
_NODES = ("s0", "s1", "s2", "s3", "s0l", "s0r", "s1r")
ATOMS = (
    *("nothing", "stack_size", "distance", "reduced", "reduced_fit", "extended", "tighter", "agreement"),
    *(f"{place}.{field}" for place in (*_AROUND, *_EDGES, *_NODES) for field in WORD_FIELDS),
    *(f"{place}.{field}" for place in _NODES for field in NODE_FIELDS),
)
_NUMBERS = {atom: number for number, atom in enumerate(ATOMS)}
_PAIR_ATOMS = {"distance", "reduced", "reduced_fit", "tighter", "agreement"}
_TOP_SHAPE = ("s0l.", "s0r.", "s0.rule", "s0.children", "s0.labels")
_WIDE_FAMILY, _NARROW_FAMILY = 6, 8  # templates
_MAX_ATOMS = 4
_DIALECT = TemplateSyntax(_NUMBERS, _MAX_ATOMS, min_terms=1, stars=True)
# In quarters. A word is met far less often than a label, so it must learn more from each meeting.
_STEP, _LEXICAL_STEP = 4, 10

# A template that starts with "*" has a weight for every label and chain. The rest, which are far cheaper,
# only weigh the four kinds of action.
PLAIN = listed("""
    * nothing; * q0.word; * q0.tag; * q0.category; * q0.suffix3; * q1.word; * q1.tag; * p1.word
    * q0.tag q1.tag; * q0.word q1.category; * q0.category q1.category q2.category; * p1.tag q0.tag
    * p1.category q0.word; * p1.category q0.category q1.category; * q0.shape q1.shape; * q0.suffix2 q1.suffix2
    * q0.word q1.word; * q0.word q1.tag q2.tag

    * s0.labels; * s0.label s0.tag; * s0.label s0.word; * s0.rule; * s0.label s0first.word
    * s0.label q0.tag; * s0.label q0.word; * s0.label q0.category q1.category
    * s1.label s1.tag; * s1.label s1.word; * s1.rule
    * s0.label s1.label; * s0.label s1.label s0.word; * s0.label s1.label s0.tag s1.tag
    * s0.label s1.label s0.suffix2; * s0.label s1.label q0.category
    * s0.label s1.label s2.label; * s2.word s1.label; * s2.label s2.tag; * s1.label stack_size

    p1.word q0.tag; p1.word q0.word; p1.tag q0.tag q1.tag; p2.tag p1.tag q0.tag; p1.shape q0.shape q1.shape
    p1.suffix2 q0.suffix2; q0.tag q1.tag q2.tag; q0.category q1.category q2.category q3.category

    s0.label s0.suffix2; s0.label s0.children; s0.label s0.length; s0.label s0first.tag; s0.label p1.tag
    s0.label s0r.label s0r.word; s0.label s0l.label s0l.word
    s0.word q0.tag s0.label; s0.word q0.word; s0.label s0.tag q0.tag; s0.label q0.tag q1.tag
    s0.label q0.word q1.tag; s0.label s0.tag q0.word q1.tag; s0.label q0.suffix2; s0.rule q0.tag
    s0.label s0.children q0.tag; s0.label q0.word q1.word; s0.label q0.category q1.category q2.category

    s1.label s1.suffix2 s0.label; s1.label s1.length s0.label; s1.label s1first.word s0.label
    s1r.label s1r.word s0.label; s0.label s1.label s1.word; s0.word s1.word; s0.label s1.label s0.tag
    s0.label s1.label s1.tag; s0.label s1.word s0.tag; s0.word s1.tag s1.label; s0.label s1.label distance
    s0.rule s1.label; s1.rule s0.label; s0.label s1.label s1.children s0.tag; s0.label s1.label s0.children
    s0.label s1.label s1last.tag s0first.tag; s1last.word s0.label; s1.label s1first.tag s0.label
    s1last.word s0first.word; s0.suffix2 s1.suffix2 s0.label; s0.label s1.label s0r.word

    s0.label s1.label agreement; s1.marks s0.marks q0.mark; s0.label q0.category q1.category agreement
    s0.label s1.label q0.tag; s0.label s1.label q0.word; s0.label s1.label q0.category q1.category
    s1.word s0.label q0.tag; s1.word s0.label q0.word; s0.word s1.label q0.tag; s0.tag s1.tag q0.tag
    s1.tag s0.label q0.word q1.tag

    s0.label s1.label s2.label s3.label; s0.tag s1.label s2.label s0.label; s0.word s1.label s2.label
    s1.word s0.label s2.label; s2.word s0.label s1.label; s0.tag s1.tag s2.tag; s2.rule s1.label s0.label
    s2.word s1.word s0.label; s0.label s1.label s2.label q0.category
""")

GUIDED = listed("""
    * q0.guide_tag; * q0.above q0.category; * q0.opens q0.joint; * q0.above q1.opens q1.joint
    * q0.guide_tag q1.guide_tag; * reduced; * reduced s0.label s1.label; * s0.relation s1.relation
    * s1.guide_tag s0.guide_tag; * s0.label s1.label q0.joint tighter

    p1.closes q0.opens q0.joint; q0.word q0.opens; q0.kinship q1.kinship; p1.guide_tag q0.guide_tag
    reduced_fit; tighter; reduced_fit s0.label s1.label; tighter s0.label s1.label
    tighter s0.label s1.label s2.label; tighter s0.label s1.label q0.category; reduced s1.tag
    reduced s0.tag; reduced q0.opens; reduced s1.word; reduced s1.rule; s0.relation s1.relation reduced
    s0.relation s0.label s1.label; s1.relation s1.label s0.label; s2.relation s2.label reduced
    extended s0.label; extended s0.label q0.tag; extended reduced s0.label
    s0.label q0.opens q0.joint tighter; s0.label s1.label q0.opens q0.joint; s0.label s0first.opens s1.label
    s0.label q0.guide_tag; s0.guide_tag s1.guide_tag reduced; s0.label q0.word tighter q1.opens
""")


class CompiledTemplates(NamedTuple):
    """Feature templates as the decoder reads them."""

    table: NDArray[np.int32]  # [template, (seed, step, four atoms)], the wide ones first
    families: tuple[list[int], list[int]]  # the sizes of the runs that are cached together: wide, narrow


def _order(template: Template) -> tuple[bool, ...]:
    """By table, then by how much the states of a beam differ in what is read: most in how s0 is built."""
    atoms = [term.atom for term in template.terms]
    shaped, places = any(atom.startswith(_TOP_SHAPE) for atom in atoms), {atom[:2] for atom in atoms}
    paired = not _PAIR_ATOMS.isdisjoint(atoms)
    others = (atom for atom in atoms if atom != "s0.label" and not atom.startswith(_TOP_SHAPE))
    return (
        not template.starred,
        shaped,
        not shaped and "s0.label" in atoms,
        paired or any(atom.startswith(("s0", "stack_size", "extended")) for atom in others),
        bool(places & {"s2", "s3"}),
        paired or "s1" in places,
        any(place[0] in "pq" for place in places),
    )


def _family_sizes(count: int, size: int) -> list[int]:
    return [min(size, count - start) for start in range(0, count, size)]


def compile_templates(templates: Sequence[str]) -> CompiledTemplates:
    """Templates that change together are put side by side, so that a family's scores can be reused."""
    rows, wide = [], 0
    for text, starred, terms, _ in sorted(_DIALECT.parse(templates), key=_order):
        step = _LEXICAL_STEP if any(term.column.startswith(("word", "suffix")) for term in terms) else _STEP
        atoms = [term.atom for term in terms] + ["nothing"] * (_MAX_ATOMS - len(terms))
        rows.append([symbol(text), step, *(_NUMBERS[atom] for atom in atoms)])
        wide += starred
    sizes = _family_sizes(wide, _WIDE_FAMILY), _family_sizes(len(rows) - wide, _NARROW_FAMILY)
    return CompiledTemplates(np.array(rows, np.uint32).view(np.int32), sizes)
