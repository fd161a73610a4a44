"""A classifier of SpaceAfter=No, learned from the revised sentences for an old corpus that does not say."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import tokens_of
from annoadapt.features.table import character_kinds
from annoadapt.features.templates import listed
from annoadapt.learning.ranking import Description, Ranker, RankerConfig
from annoadapt.storage.state import State

_COLUMNS = listed("before; left; right; lkind; rkind; lodd; rodd; end")
_TEMPLATES = listed("""
    lkind; rkind; lkind rkind; left; right; left rkind; lkind right; before left; left lodd; right rodd
    lkind lodd; rkind rodd; right end
""")
_CONFIG = RankerConfig(_TEMPLATES, epochs=8, rate=0.3, starred_rate=0.3)
_MOST_SENTENCES = 1000


@dataclass(frozen=True)
class SpaceAfterModel:
    """Detokenisation: whether a space stands between two tokens, from their forms and shapes."""

    classifier: Ranker  # of a gap between tokens: 0 for a space, 1 for none

    @classmethod
    def learn(cls, revised: Sequence[Sentence], seed: int) -> SpaceAfterModel | None:
        """None if these sentences have a space after every token, or do not say."""
        rows, answers = [], []
        for sentence in revised[:_MOST_SENTENCES]:
            if sentence.spaces is not None:
                tokens = list(tokens_of(sentence.words, sentence.multiwords))
                rows += list(_rows([form for _, _, form in tokens]))
                answers += [int(not sentence.spaces[end - 1]) for _, end, _ in tokens[:-1]]
        gaps = Description.of_strings(_COLUMNS, rows)
        return cls(_CONFIG.fit_classifier(gaps, answers, 2, seed)) if any(answers) else None

    def spaces(self, tokens: Sequence[str]) -> list[bool]:
        """Whether a space follows each token but the last."""
        scores = self.classifier.scores(Description.of_strings(_COLUMNS, list(_rows(tokens))))
        return [space >= none for space, none in scores.tolist()]

    def state(self) -> State:
        return self.classifier.state()

    @classmethod
    def restore(cls, state: State) -> SpaceAfterModel:
        return cls(Ranker.restore(state, 2, {}).checked(Description.of_strings(_COLUMNS, []), state))


def _rows(tokens: Sequence[str]) -> Iterator[tuple[str, ...]]:
    seen: Counter[str] = Counter()  # a straight quotation mark opens or closes by its count
    for index, (left, right) in enumerate(pairwise(tokens)):
        seen[left] += 1
        before = character_kinds(tokens[index - 1][-1]) if index else ""
        counts = str(seen[left] % 2), str(seen[right] % 2), str(index == len(tokens) - 2)
        yield (
            before,
            left.lower(),
            right.lower(),
            character_kinds(left[-1]),
            character_kinds(right[0]),
            *counts,
        )
