"""Keeps a conversion steady from one round of corrections to the next.

Two trainings differ in many close decisions by chance, for the worse as often as for the better. So a word
keeps the value of the earlier round, unless the further sentences correct that round in the same way, or the
new models are sure.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from annoadapt.conversion.changes.differences import Differences
from annoadapt.conversion.step import Draft
from annoadapt.corpus.layers import digest
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.table import GuidedWords
from annoadapt.features.values import Keys

_SURE = 2.0  # the margin, in log-odds, from which a new value needs no correction to speak for it


@dataclass(frozen=True, eq=False)
class EarlierRound:
    """What the last round gave, and the kinds of correction that were made to it."""

    sentences: Mapping[str, Sentence]  # by the digest of their guide
    corrected: Keys

    @classmethod
    def of(
        cls, drafts: Sequence[Draft], checked: Sequence[Draft], revised: Sequence[Sentence]
    ) -> EarlierRound:
        """`checked` has that round's conversion of each further revised sentence, on the same words."""
        corrections = Differences(GuidedWords(revised, [draft.sentence for draft in checked]))
        return cls({digest([draft.guide]): draft.sentence for draft in drafts}, corrections.kind)

    def steadied(self, drafts: Sequence[Draft]) -> list[Draft]:
        earlier = [self.sentences.get(digest([draft.guide]), draft.sentence) for draft in drafts]
        found = Differences(GuidedWords([draft.sentence for draft in drafts], earlier))
        if not len(found.word):
            return list(drafts)
        group = found.group
        lead = np.where(
            np.isin(found.kind, self.corrected), _SURE, found.margins(drafts).clip(max=2 * _SURE) - _SURE
        )
        lead = (np.bincount(group, lead) / np.bincount(group))[group]
        sentences = found.undone(found.keeping_trees(lead < 0, lead), {})
        return [draft._replace(sentence=each) for draft, each in zip(drafts, sentences, strict=True)]
