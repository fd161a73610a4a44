"""One classifier of the chain, which decides one thing for every word: its tag, one feature, or its lemma."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from annoadapt._core.weights.ranking import CandidateLists, FeatureRows
from annoadapt._core.weights.table import FrozenWeights
from annoadapt.features import legacy
from annoadapt.features.table import BAGS, SYNTAX, WordTable
from annoadapt.features.templates import Template
from annoadapt.features.values import Categorical, Floats, Ints, Keys, Mask
from annoadapt.learning.batching import jackknife
from annoadapt.learning.ranking import Examples, RankerConfig, damping
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.morph.candidates import (
    CandidateGenerator,
    Candidates,
    Case,
    LemmaCandidates,
    ValueCandidates,
)
from annoadapt.tasks.morph.prediction import Scored
from annoadapt.tasks.morph.templates import LEMMAS, VALUES

_MAX_WIDTH = 4096  # further labels share these weights, so a large inventory costs no time


@dataclass(frozen=True)
class DecisionConfig:
    """How a decision is trained, beside the ranker's settings in `templates`."""

    frequent: int = 50  # uses of a feature, beyond which its steps shrink
    lemma_repeats: int = 3  # edits are for new words, so frequent words must not drown the rare ones
    biases: tuple[float, ...] = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 100.0)  # those tried for the old value
    mostly_kept: float = 0.25  # where a larger share of the words changes, the old value gets none
    blocks: int = 8  # runs of words, dealt to two folds in turn


_CONFIG = DecisionConfig()


class Training(NamedTuple):
    """How one decision is trained."""

    weights: Floats  # [word]: visits in an epoch; 0 where the answer is not known
    runtime: Runtime
    epochs: int
    seed: int


@dataclass(frozen=True)
class Decision:
    """A generator of candidates, and a ranker over them."""

    generator: CandidateGenerator
    templates: Sequence[Template]
    weights: FrozenWeights
    keep_old_bias: float = 0.0  # the head start of the old value, in log-odds

    @classmethod
    def learn(
        cls,
        table: WordTable,
        cases: Categorical[Case],
        answers: Categorical[str],
        training: Training,
        *,
        lemmas: bool = False,
        config: RankerConfig = VALUES,
    ) -> Decision:
        known = np.flatnonzero(training.weights)
        numbered = Categorical(range(len(cases.kinds)), cases.codes).beside(answers).only(known)
        pairs, pair_of = numbered.kinds, numbered.codes
        counts = np.bincount(pair_of, minlength=len(pairs)).tolist()
        outcomes = {(cases.kinds[code], value): n for (code, value), n in zip(pairs, counts, strict=True)}
        generator = LemmaCandidates.learn(outcomes) if lemmas else ValueCandidates.learn(outcomes)

        values_of = Counter(code for code, _ in pairs)
        every = {code: generator.for_training(cases.kinds[code]) for code in values_of}
        lists = {code: each for code, each in every.items() if each and len(each.values) > 1}
        numbers = {code: number for number, code in enumerate(lists)}
        list_of = numbered.array(lambda pair: numbers.get(pair[0], -1), np.intp)
        right = numbered.array(lambda p: lists[p[0]].values.index(p[1]) if p[0] in lists else -1, np.intp)
        used = list_of >= 0
        if lemmas:
            ambiguous = numbered.array(lambda pair: values_of[pair[0]] > 1, np.bool_)
            used &= ambiguous | (_repeats(pair_of) < _CONFIG.lemma_repeats)
        rows, config = known[used], LEMMAS if lemmas else config
        texts = _supported(config.templates if len(rows) else ["*"], table)
        config, templates = replace(config, templates=texts, epochs=training.epochs), SYNTAX.parse(texts)
        keys = _keys(table, templates, rows)
        examples = Examples.of_rows(
            FeatureRows(keys),
            _compiled(list(lists.values())),
            np.arange(len(rows)),
            list_of[used],
            right[used],
        )._replace(
            visits=training.weights[rows],
            rates=np.repeat(config.rates(), [table.keys(each.terms).shape[1] for each in templates]),
            damping=damping(keys, _CONFIG.frequent),
        )
        ranker = config.fit(examples, min(generator.label_count, _MAX_WIDTH), training.seed, training.runtime)
        return cls(generator, templates, ranker.weights)

    def score(self, table: WordTable, cases: Categorical[Case]) -> Scored:
        lists = list(map(self.generator.cached, cases.kinds))
        rows = np.flatnonzero(np.array([len(each.values) > 1 for each in lists], bool)[cases.codes])
        compiled = _compiled(lists)
        scores = np.full((len(cases.codes), max(2, compiled.longest)), -np.inf)
        scores[:, 0] = 0
        if len(rows):
            features = FeatureRows(_keys(table, self.templates, rows))
            scores[rows, : compiled.longest] = compiled.log_probabilities(
                self.weights, features, np.arange(len(rows)), cases.codes[rows]
            )
        return Scored(lists, cases.codes, scores).keeping(cases.kinds, self.keep_old_bias)

    def state(self) -> State:
        fields = {"templates": [each.text for each in self.templates], "caution": self.keep_old_bias}
        parts = {"offers": self.generator.state(), "weights": weights_state(self.weights)}
        return State("decision", fields, parts=parts)

    @classmethod
    def restore(cls, state: State, *, lemmas: bool = False) -> Decision:
        generator = (LemmaCandidates if lemmas else ValueCandidates).restore(state.part("offers"))
        with state.validating():
            templates = SYNTAX.parse([legacy.translated(t, legacy.MORPH) for t in state.strings("templates")])
        if any(sum(term.column in BAGS for term in each.terms) > 1 for each in templates):
            raise state.damaged("a feature template with two bags")
        weights = restore_weights(state.part("weights"), min(generator.label_count, _MAX_WIDTH))
        return cls(generator, templates, weights, state.value("caution", float))


def _supported(texts: Sequence[str], table: WordTable) -> tuple[str, ...]:
    """The templates without the terms of the layers that the training words lack."""
    templates = SYNTAX.parse(texts)
    useful = {
        term
        for term in {term for template in templates for term in template.terms}
        if table.varies(term.column) and (not term.place or (table.place(term.place) >= 0).any())
    }
    kept: dict[frozenset[str], str] = {}
    for template in templates:
        terms = [term.text for term in template.terms if term in useful]
        kept.setdefault(frozenset(terms), "*" * template.starred + " ".join(terms))
    return tuple(kept.values())


def _keys(table: WordTable, templates: Sequence[Template], rows: Ints) -> Keys:
    """[row, feature]"""
    return np.concatenate([table.keys(each.terms)[rows] for each in templates], axis=1)


def _compiled(lists: Sequence[Candidates]) -> CandidateLists:
    return CandidateLists([[[n % _MAX_WIDTH for n in labels] for labels in each.labels] for each in lists])


def _repeats(codes: Ints) -> Ints:
    """For each item, how many earlier ones have its code."""
    order = np.argsort(codes, kind="stable")
    repeats = np.empty(len(codes), np.intp)
    repeats[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return repeats


def with_keep_old_bias(
    learn: Callable[[Training], Decision],
    table: WordTable,
    cases: Categorical[Case],
    answers: Categorical[str],
    training: Training,
) -> Decision:
    """The decision that `learn` gives, with the bias towards the old value that is best in cross-validation.

    Revised sentences also hold one-off corrections. A model that imitates those breaks more words than it
    fixes, which shows on held-out words.
    """
    decision = learn(training)
    known = training.weights > 0
    olds = cases.map(lambda case: case.old)
    changed = ~_equal(olds, answers) & known
    if not any(olds.kinds) or not 0 < changed.sum() < _CONFIG.mostly_kept * known.sum():
        return decision
    order = np.argsort(table.word * _CONFIG.blocks // len(known) % 2, kind="stable")

    def count_right(fold: slice, _: Runtime) -> list[list[int]]:
        held, weights = order[fold], training.weights.copy()
        weights[held] = 0
        scored = learn(training._replace(weights=weights)).score(table, cases)
        tried = (scored.keeping(cases.kinds, bias).chosen() for bias in _CONFIG.biases)
        return [[(_equal(chosen, answers) & known)[held].sum() for chosen in tried]]

    right = np.sum(jackknife(len(order), 2, count_right, replace(training.runtime, jobs=1)), axis=0)
    return replace(decision, keep_old_bias=_CONFIG.biases[right.argmax()])


def _equal(first: Categorical[str], second: Categorical[str]) -> Mask:
    return first.beside(second).array(lambda pair: pair[0] == pair[1], np.bool_)
