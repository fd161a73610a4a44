"""The feature templates. A star marks what regular changes depend on: such features learn faster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.word.attributes import COLUMNS
from annoadapt.learning.templates import Template, TemplateSyntax, listed
from annoadapt.tasks.morph.describing import DESCRIPTIONS, PLACES
from annoadapt.tasks.morph.evidence import BAGS, Atoms, Evidence

_DIALECT = TemplateSyntax(
    atoms={
        f"{place}{column}"
        for place in ["", *(f"{place}." for place in PLACES)]
        for column in [*COLUMNS, *DESCRIPTIONS, *BAGS]
    },
    max_terms=5,
    max_offset=3,
    stars=True,
)
_RATE, _STARRED_RATE = 0.15, 0.7

_SPELLING = """
    *lower; *lower tag; form; shape; shape shape@-1; prefix1; prefix2; prefix3
    *suffix1; *suffix2; *suffix3; *suffix4; *suffix5; shape tag
    *suffix1 tag; *suffix2 tag; *suffix3 tag; *suffix4 tag
"""
_GUIDE = """
    *old; *tag; *old tag; *old_tag; *old_xtag; *old_tag tag; *old_lemma; *old_stem tag; *old_stem old_tag
    *old_tag old_xtag old_feats; *old_tag old_xtag old_feats tag; *lower old_tag old_xtag old_feats
    *old_stem; *old_feat; old_feat tag; *old_xpart; old_xpart tag; old_xpair; old_part
    *old_label; *old_label old_tag
    old_ending2 old_tag; old_ending3 old_tag; old_ending4; old_spelling old_tag; xtag; feats; feats tag
"""
_PIECES = """
    recut; recut old; piece_tags; piece_words; piece; first_tag last_tag; first_xtag; first_lemma
    *last_xtag; *last_lemma; last_lemma last_xtag; inner_xtag last_xtag; first_xtag last_xtag; last_feats
    *piece_tag; piece_xtag; *first_xpart; last_xpart; *first_tag; last_tag; recut tag; recut shape
    recut suffix1; recut lower; first_tag last_lemma
"""
_CONTEXT = """
    lower@-1; lower@1; lower@-2; lower@2; lower lower@-1; lower lower@1; suffix2@-1; suffix2@1
    tag@-1 tag; tag@1 tag; tag@-2 tag@-1 tag; tag tag@1 tag@2; lower tag@-1; lower tag@1
    old_tag@-1 old_tag; old_tag@1 old_tag; old_xtag@-1; old_xtag@1; old_tag old_lemma@1; old_tag old_lemma@-1
    old_lemma old_tag@1; old_lemma old_tag@-1; old old@-1; old old@1
"""
_TREE = """
    *old_lemma old_label; old_label side old_tag; h.old_tag old_tag side; h.old_tag old_label old_tag
    h.old_lemma old_label; h.old_lemma old_tag; h.old_label old_label; h.old old_label; h.old_xtag
    g.old_tag h.old_tag old_label; old_lemma h.old_tag side; h.old_feat old_tag; old_label tag
    children old_tag; children old_lemma; child old_tag; *child old_lemma; child_word old_tag
    l.old_tag l.old_label; r.old_tag r.old_label; r.old_xtag old_lemma; r.old_xtag old_tag; h.child old_label
"""
VALUE_TEMPLATES = ("*", *listed(_SPELLING + _GUIDE + _PIECES + _CONTEXT + _TREE + "xpart; feat; feat tag"))
LEMMA_TEMPLATES = (
    "*",
    *listed(_SPELLING + _GUIDE + _PIECES),
    *listed("*old_ending1; old_ending2; feat; *feats suffix1; *feats suffix2; lower tag@1; lower tag@-1"),
)


@dataclass(frozen=True)
class MorphTemplates:
    templates: Sequence[Template]

    @classmethod
    def parse(cls, texts: Sequence[str]) -> MorphTemplates:
        """Raises ValueError for an unknown template."""
        templates = _DIALECT.parse(texts)
        if any(sum(term.column in BAGS for term in each.terms) > 1 for each in templates):
            raise ValueError("a feature template with two bags")
        return cls(templates)

    @classmethod
    def supported(cls, texts: Sequence[str], evidence: Evidence) -> MorphTemplates:
        """The templates without the terms of the layers that the training words lack."""
        varies: dict[str, bool] = {}
        kept: dict[frozenset[str], str] = {}
        for template in _DIALECT.parse(texts):
            for term in template.terms:
                if term.column not in varies:
                    varies[term.column] = evidence.varies(term.column)
            rooted = varies.setdefault("side", True) and bool((evidence.place("h") >= 0).any())
            terms = [t.text for t in template.terms if varies[t.column] and (rooted or not t.place)]
            kept.setdefault(frozenset(terms), "*" * template.starred + " ".join(terms))
        return cls.parse(list(kept.values()))

    @property
    def texts(self) -> list[str]:
        return [template.text for template in self.templates]

    def keys(self, evidence: Evidence, rows: NDArray[np.int64]) -> Atoms:
        """[row, feature]"""
        return np.concatenate([evidence.keys(each.terms)[rows] for each in self.templates], axis=1)

    def rates(self, evidence: Evidence) -> NDArray[np.float32]:
        """The step size for each column of `keys`."""
        rates = [_STARRED_RATE if each.starred else _RATE for each in self.templates]
        widths = [evidence.keys(each.terms).shape[1] for each in self.templates]
        return np.repeat(np.array(rates, np.float32), widths)
