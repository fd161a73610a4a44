"""A classifier of SpaceAfter=No, learned from the revised sentences for an old corpus that does not say."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from annoadapt.conversion.tokens.classifier import Classifier, Row
from annoadapt.conversion.tokens.pieces import shape
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import tokens_of
from annoadapt.features.templates import listed
from annoadapt.storage.state import State

_COLUMNS = listed("before; left; right; lkind; rkind; lodd; rodd; end")
_TEMPLATES = listed("""
    lkind; rkind; lkind rkind; left; right; left rkind; lkind right; before left; left lodd; right rodd
    lkind lodd; rkind rodd; right end
""")
_MOST_SENTENCES = 1000


@dataclass(frozen=True)
class SpaceAfterModel:
    """Detokenisation: whether a space stands between two tokens, from their forms and shapes."""

    classifier: Classifier  # of a gap between tokens: 0 for a space, 1 for none

    @classmethod
    def learn(cls, revised: Sequence[Sentence], seed: int) -> SpaceAfterModel | None:
        """None if these sentences have a space after every token, or do not say."""
        rows, answers = [], []
        for sentence in revised[:_MOST_SENTENCES]:
            if sentence.spaces is not None:
                tokens = list(tokens_of(sentence.words, sentence.multiwords))
                rows += list(_rows([form for _, _, form in tokens]))
                answers += [int(not sentence.spaces[end - 1]) for _, end, _ in tokens[:-1]]
        return cls(Classifier.learn(_COLUMNS, _TEMPLATES, rows, answers, 2, seed)) if any(answers) else None

    def spaces(self, tokens: Sequence[str]) -> list[bool]:
        """Whether a space follows each token but the last."""
        return [space >= none for space, none in self.classifier.scores(list(_rows(tokens))).tolist()]

    def state(self) -> State:
        return self.classifier.state()

    @classmethod
    def restore(cls, state: State) -> SpaceAfterModel:
        return cls(Classifier.restore(state, _COLUMNS, 2))


def _rows(tokens: Sequence[str]) -> Iterator[Row]:
    seen: Counter[str] = Counter()  # a straight quotation mark opens or closes by its count
    for index, (left, right) in enumerate(pairwise(tokens)):
        seen[left] += 1
        before = shape(tokens[index - 1][-1]) if index else ""
        counts = str(seen[left] % 2), str(seen[right] % 2), str(index == len(tokens) - 2)
        yield before, left.lower(), right.lower(), shape(left[-1]), shape(right[0]), *counts
