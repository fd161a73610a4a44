"""One thing to decide for every word: its tag, one feature, or its lemma."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.weights.table import FrozenWeights
from annoadapt.learning.choosing import MAX_LABELS, Examples, compile_menus, learn_choices
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.morph.candidates import CandidateGenerator, Case, LemmaCandidates, ValueCandidates
from annoadapt.tasks.morph.coded import Categorical
from annoadapt.tasks.morph.evidence import Evidence
from annoadapt.tasks.morph.prediction import Scored
from annoadapt.tasks.morph.templates import LEMMA_TEMPLATES, VALUE_TEMPLATES, MorphTemplates

_LEMMA_REPEATS = 3  # edits are for new words, so frequent words must not drown the rare ones


class Training(NamedTuple):
    weights: NDArray[np.float64]  # [word]: visits in an epoch; 0 where the answer is not known
    runtime: Runtime
    epochs: int
    seed: int


@dataclass(frozen=True)
class Decision:
    offers: CandidateGenerator
    features: MorphTemplates
    weights: FrozenWeights
    caution: float = 0.0  # the head start of the old value, in log-odds

    @classmethod
    def learn(
        cls,
        evidence: Evidence,
        cases: Categorical[Case],
        answers: Categorical[str],
        training: Training,
        *,
        lemmas: bool = False,
    ) -> Decision:
        known = np.flatnonzero(training.weights)
        numbered = Categorical(range(len(cases.kinds)), cases.codes).beside(answers).only(known)
        pairs, pair_of = numbered.kinds, numbered.codes
        counts = np.bincount(pair_of, minlength=len(pairs)).tolist()
        outcomes = {(cases.kinds[code], value): n for (code, value), n in zip(pairs, counts, strict=True)}
        offers = LemmaCandidates.learn(outcomes) if lemmas else ValueCandidates.learn(outcomes)

        values_of = Counter(code for code, _ in pairs)
        lessons = {code: offers.lesson(cases.kinds[code]) for code in values_of}
        menus = {code: menu for code, menu in lessons.items() if menu and len(menu.values) > 1}
        numbers = {code: number for number, code in enumerate(menus)}
        menu_of = np.array([numbers.get(code, -1) for code, _ in pairs], np.int64)[pair_of]
        right = np.array([menus[c].values.index(v) if c in menus else -1 for c, v in pairs], np.int64)[
            pair_of
        ]
        used = menu_of >= 0
        if lemmas:
            ambiguous = np.array([values_of[code] > 1 for code, _ in pairs], bool)[pair_of]
            used &= ambiguous | (_repeats(pair_of) < _LEMMA_REPEATS)
        rows = known[used]
        texts = (LEMMA_TEMPLATES if lemmas else VALUE_TEMPLATES) if len(rows) else ["*"]
        features = MorphTemplates.supported(texts, evidence)
        examples = Examples(
            compile_menus(list(menus.values())),
            menu_of[used],
            right[used],
            features.keys(evidence, rows),
            features.rates(evidence),
            training.weights[rows],
        )
        weights = learn_choices(
            examples, offers.label_count, training.runtime, epochs=training.epochs, seed=training.seed
        )
        return cls(offers, features, weights)

    def score(self, evidence: Evidence, cases: Categorical[Case]) -> Scored:
        menus = list(map(self.offers.cached_menu, cases.kinds))
        rows = np.flatnonzero(np.array([len(menu.values) > 1 for menu in menus], bool)[cases.codes])
        compiled = compile_menus(menus)
        scores = np.full((len(cases.codes), max(2, compiled.longest)), -np.inf)
        scores[:, 0] = 0
        if len(rows):
            keys = self.features.keys(evidence, rows)
            scores[rows, : compiled.longest] = compiled.score(self.weights, keys, cases.codes[rows])
        return Scored(menus, cases.codes, scores).keeping(cases.kinds, self.caution)

    def state(self) -> State:
        parts = {"offers": self.offers.state(), "weights": weights_state(self.weights)}
        return State("decision", {"templates": self.features.texts, "caution": self.caution}, parts=parts)

    @classmethod
    def restore(cls, state: State, *, lemmas: bool = False) -> Decision:
        offers = (LemmaCandidates if lemmas else ValueCandidates).restore(state.part("offers"))
        try:
            features = MorphTemplates.parse(state.strings("templates"))
        except ValueError as error:
            raise state.damaged(str(error)) from None
        weights = restore_weights(state.part("weights"), min(offers.label_count, MAX_LABELS))
        return cls(offers, features, weights, state.value("caution", float))


def _repeats(codes: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each item, how many earlier ones have its code."""
    order = np.argsort(codes, kind="stable")
    repeats = np.empty(len(codes), np.int64)
    repeats[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return repeats


# How much surer a decision must be to change a value than to keep it.
#
# Revised sentences also hold one-off corrections. A model that imitates those breaks more words than it
# mends,
# which shows on held-out words.


_LEVELS = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 100.0)  # in log-odds
_MOSTLY_KEPT = 0.25  # where a larger share of the words changes, the old values are no rival
_BLOCKS = 8  # runs of words, dealt to two folds in turn


def cautious(
    learn: Callable[[Training], Decision],
    evidence: Evidence,
    cases: Categorical[Case],
    answers: Categorical[str],
    training: Training,
) -> Decision:
    """The decision that `learn` gives, with the caution that is best in two-fold cross-validation."""
    decision = learn(training)
    known = training.weights > 0
    olds = cases.map(lambda case: case.old)
    changed = ~_equal(olds, answers) & known
    if not any(olds.kinds) or not 0 < changed.sum() < _MOSTLY_KEPT * known.sum():
        return decision
    odd = np.arange(len(known)) * _BLOCKS // len(known) % 2 == 1
    right = np.zeros(len(_LEVELS), np.int64)
    for held in (odd, ~odd):
        scored = learn(training._replace(weights=training.weights * ~held)).score(evidence, cases)
        for at, level in enumerate(_LEVELS):
            right[at] += (_equal(scored.keeping(cases.kinds, level).chosen(), answers) & held & known).sum()
    return replace(decision, caution=_LEVELS[int(right.argmax())])


def _equal(first: Categorical[str], second: Categorical[str]) -> NDArray[np.bool_]:
    pairs = first.beside(second)
    return np.array([ours == theirs for ours, theirs in pairs.kinds], bool)[pairs.codes]
