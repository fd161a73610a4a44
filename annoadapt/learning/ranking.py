"""The ranker: a log-linear model that picks one of an item's candidates by hashed features.

    P(candidate | item) = exp(score(candidate)) / sum of exp(score(c)) over the item's candidates

This is a maximum-entropy model (Berger et al., 1996), trained by averaged stochastic gradient descent with
feature dropout. It chooses tags, features, lemmas, heads, labels, splits and joins. A margin is the log-odds
of the best candidate against the next.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.weights.ranking import (
    MAX_TERMS,
    CandidateLists,
    FeatureRows,
    SoftmaxLearner,
    TemplateRows,
)
from annoadapt._core.weights.table import FrozenWeights, TrainingWeights
from annoadapt.features import legacy
from annoadapt.features.templates import TemplateSyntax, Term
from annoadapt.features.values import Floats, Ints, Keys, Mask, Values, hashed, joined, string_hash
from annoadapt.learning.epochs import Learner, run_epochs
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state

Logits = NDArray[np.floating[Any]]

NO_RIVAL = 1e6  # the margin of a word that had no other choice, in every model
_BUCKETS = 2**18  # in which features are counted, for damping


@dataclass(frozen=True)
class RankerConfig:
    """A ranker's features, and how it is trained."""

    templates: tuple[str, ...]
    epochs: int
    rate: float  # the step size
    starred_rate: float  # a starred template states a general rule, which a few examples should teach
    dropout: float = 0.15  # the share of the features that each step leaves out
    min_visits: int = 10_000  # a handful of examples gets more epochs, until there are so many steps
    max_epochs: int = 20  # but no more than these
    pruning: float = 0.002  # averaged weights up to this size are dropped

    def rates(self) -> Logits:
        """The step size of each template."""
        rates = [self.starred_rate if each.startswith("*") else self.rate for each in self.templates]
        return np.array(rates, np.float32)

    def fit(self, examples: Examples, width: int, seed: int, runtime: Runtime) -> Ranker:
        """`width` is the number of labels, each of which has a weight for every feature."""
        features, lists, choices, prior, visits, rates, damping = examples
        kernel = SoftmaxLearner(
            TrainingWeights(width),
            features,
            lists,
            np.ascontiguousarray(choices, np.int64),
            np.zeros(features.rows, np.float32) if prior is None else prior,
            self.rates() if rates is None else rates,
            np.ones(1, np.float32) if damping is None else damping,
            self.dropout,
            self.pruning,
        )
        epochs = max(self.epochs, min(self.max_epochs, self.min_visits // max(len(choices), 1)))
        visits = np.ones(len(choices)) if visits is None else visits
        quiet = replace(runtime, progress=Runtime().progress)  # one bar for each ranker would only flicker
        learner = Learner(kernel.learn, kernel.snapshot)
        return Ranker(self.templates, run_epochs(learner, visits, None, quiet, epochs=epochs, seed=seed)[0])

    def fit_classifier(
        self,
        description: Description,
        answers: Sequence[int],
        width: int,
        seed: int,
        rows: Ints | None = None,
    ) -> Ranker:
        """Each row, or each of `rows`, has the same candidates: the numbers below `width`."""
        features, right = description.features(self.templates), np.array(answers, np.intp)
        rows = np.arange(len(right)) if rows is None else rows
        labels = CandidateLists([[[label] for label in range(width)]])
        return self.fit(
            Examples.of_rows(features, labels, rows, 0 * rows, right[rows]), width, seed, Runtime()
        )


class Examples(NamedTuple):
    """Choices to learn from, as `SoftmaxLearner` describes them."""

    features: FeatureRows
    lists: CandidateLists
    choices: Ints  # [choice]: its first row, its last + 1, the right row, its list, the right candidate
    prior: Logits | None = None  # [row]
    visits: Floats | None = None  # [choice]: in an epoch
    rates: Logits | None = None  # [feature], where a template has several
    damping: Logits | None = None  # see `damping`

    @classmethod
    def of_rows(
        cls, features: FeatureRows, lists: CandidateLists, rows: Ints, list_of: Ints, right: Ints
    ) -> Examples:
        """Each of `rows` chooses from its list."""
        return cls(features, lists, np.column_stack([rows, rows + 1, rows, list_of, right]))


def damping(keys: Keys, frequent: int) -> Logits:
    """Factors of the step size, 1 / sqrt(1 + uses / frequent), so that a rare feature can outweigh others."""
    uses = np.bincount((keys.view(np.int64).ravel() >> 8) & (_BUCKETS - 1), minlength=_BUCKETS)
    return np.asarray(1 / np.sqrt(1 + uses / frequent), np.float32)


class Ranker(NamedTuple):
    """Trained weights, with the templates that give their keys."""

    templates: tuple[str, ...]
    weights: FrozenWeights
    legacy_keys: bool = False

    def scores(self, description: Description, rows: Ints | None = None) -> Logits:
        """[row][label]: the sums of the weights, for all rows or those given."""
        features = description.features(self.templates, self.legacy_keys)
        return features.scores(self.weights, np.arange(features.rows) if rows is None else rows)

    def checked(self, description: Description, state: State) -> Ranker:
        """This ranker, just restored from `state`, if it names only what such a description has."""
        with state.validating():
            description.features(self.templates)
        return self

    def state(self) -> State:
        fields = {"templates": list(self.templates), "legacy_keys": self.legacy_keys}
        return State("ranker", fields, parts={"weights": weights_state(self.weights)})

    @classmethod
    def restore(cls, state: State, width: int = 1, old_names: Mapping[str, str] = legacy.TREES) -> Ranker:
        """Earlier releases saved the kinds `chooser` and `classifier`, whose templates have `old_names`."""
        templates, weights = state.strings("templates"), restore_weights(state.part("weights"), width)
        if state.kind == "ranker":
            return cls(tuple(templates), weights, state.value("legacy_keys", bool))
        renamed = tuple(legacy.translated(each, old_names) for each in templates)
        return cls(renamed, weights, state.kind == "classifier")


def best_labels(scores: Logits) -> list[tuple[int, float]]:
    """For each row of scores[row][label], the best label (the first of equals) and its margin."""
    second, best = np.sort(scores, axis=1)[:, -2:].T
    return list(
        zip(scores.argmax(axis=1).tolist(), np.minimum(best - second, NO_RIVAL).tolist(), strict=True)
    )


@dataclass(frozen=True)
class Description:
    """What templates read: `h.tag` is columns["tag"][places["h"][row]], and `side` own["side"][row]."""

    columns: Mapping[str, Values]
    places: Mapping[str, Ints]
    own: Mapping[str, Values]

    @classmethod
    def of_strings(cls, names: Sequence[str], rows: Sequence[Sequence[str]]) -> Description:
        """Rows that are no words, and have a string for each of `names`."""
        columns = list(zip(*rows, strict=True)) or [()] * len(names)
        return cls({}, {}, dict(zip(names, map(hashed, columns), strict=True)))

    def __contains__(self, atom: object) -> bool:
        place, _, column = str(atom).rpartition(".")
        return place in self.places and column in self.columns if place else column in self.own

    def features(self, templates: Sequence[str], legacy_keys: bool = False) -> FeatureRows:
        """Raises ValueError for an unknown template."""
        parsed = TemplateSyntax(self, MAX_TERMS, stars=True).parse(templates)
        count = len(next(iter(self.own.values())))
        if legacy_keys:
            values = [list(map(self.values, each.terms)) for each in parsed]
            return FeatureRows(legacy.classifier_keys(values, count))
        terms = sorted({term for template in parsed for term in template.terms})
        places, own = list(self.places), list(self.own)
        columns = sorted({term.column for term in terms if term.place})
        atoms = [
            (places.index(t.place), columns.index(t.column)) if t.place else (-1, own.index(t.column))
            for t in terms
        ]
        numbers = np.zeros((len(parsed), MAX_TERMS), np.int32)
        for row, template in zip(numbers, parsed, strict=True):
            row[: len(template.terms)] = [1 + terms.index(term) for term in template.terms]
        return TemplateRows(
            np.array(atoms, np.int32).reshape(-1, 2),
            numbers,
            _stacked([self.columns[name] for name in columns], np.uint32, 0),
            _stacked(list(self.places.values()) if columns else [], np.int32, count),
            _stacked(list(self.own.values()), np.uint32, count),
        )

    def values(self, term: Term) -> Values:
        return self.columns[term.column][self.places[term.place]] if term.place else self.own[term.column]


class Precedents(NamedTuple):
    """Which labels but 0, "no change", the training rows show for rows like a given one.

    The first template names an item, and one example of that is a precedent. The others describe a kind of
    item, and need two different items. A ranker alone would carry one example over to whatever resembles it.
    """

    templates: tuple[str, ...]
    keys: Keys

    @classmethod
    def learn(
        cls, templates: tuple[str, ...], description: Description, answers: Sequence[int]
    ) -> Precedents:
        changed = np.flatnonzero(answers)
        keys = joined(_template_keys(templates, description)[:, changed], np.array(answers, np.intp)[changed])
        distinct = np.unique(joined(keys, keys[0]), return_index=True)[1]
        found, items = np.unique(keys.ravel()[distinct], return_counts=True)
        return cls(templates, np.union1d(keys[0], found[items > 1]))

    def allow(self, description: Description, width: int) -> Mask:
        """[row][label]"""
        keys = joined(_template_keys(self.templates, description)[:, :, None], np.arange(width))
        return np.asarray(np.isin(keys, self.keys).any(axis=0) | (np.arange(width) == 0))

    def state(self) -> State:
        return State("precedents", {"templates": list(self.templates)}, {"keys": self.keys})

    @classmethod
    def restore(cls, state: State, description: Description) -> Precedents:
        precedents = cls(tuple(state.strings("templates")), state.array("keys", np.uint64))
        with state.validating():
            precedents.allow(description, 1)
        return precedents


def _template_keys(templates: Sequence[str], description: Description) -> Keys:
    """[template][row]"""
    parsed = TemplateSyntax(description, MAX_TERMS, min_terms=1).parse(templates)
    starts = [np.array([string_hash(each.text)], np.uint64) for each in parsed]
    return np.array(
        [reduce(joined, map(description.values, t.terms), s) for t, s in zip(parsed, starts, strict=True)]
    )


def _stacked(columns: list[Values], dtype: type[np.integer], height: int) -> Values:
    if not columns:
        return np.zeros((height, 0), dtype)
    return np.stack([column.astype(dtype) for column in columns], axis=1)


@dataclass(frozen=True, eq=False)
class Choices:
    """Some words with options that have features of their own, such as their heads. A row is an option."""

    word: Ints  # ascending
    option: Ints
    prior: Logits  # adds to a row's score, so that the old annotation wins where nothing was learned
    description: Description

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.word, prepend=-1))

    @cached_property
    def owner(self) -> Ints:
        """For each row, the number of its choice."""
        return np.cumsum(np.diff(self.word, prepend=-1) > 0) - 1

    def learn(self, config: RankerConfig, right: Ints, among: Mask, seed: int, runtime: Runtime) -> Ranker:
        """Towards the option right[word], for the words `among` that have it."""
        rows = np.flatnonzero((self.option == right[self.word]) & among[self.word])
        edges, owner, first = np.append(self.starts, len(self.word)), self.owner[rows], np.zeros_like(rows)
        choices = np.column_stack([edges[owner], edges[owner + 1], rows, first, first])
        features = self.description.features(config.templates)
        return config.fit(Examples(features, CandidateLists([[[0]]]), choices, self.prior), 1, seed, runtime)

    def scores(self, model: Ranker, among: Mask | None = None) -> Logits:
        """Each row's log-probability. Words that are not `among` have only their prior."""
        rows = np.arange(len(self.word)) if among is None else np.flatnonzero(among[self.word])
        scores = self.prior.copy()
        scores[rows] += model.scores(self.description, rows)[:, 0]
        scores -= np.maximum.reduceat(scores, self.starts)[self.owner]
        scores -= np.log(np.add.reduceat(np.exp(scores), self.starts))[self.owner]
        return scores

    def best(self, scores: Logits) -> Ints:
        """Each choice's best row."""
        return np.lexsort((-scores, self.word))[self.starts]

    def margins(self, scores: Logits, taken: Ints) -> Logits:
        """For each choice, by how much the option taken[word] beats the best other."""
        own = self.option == taken[self.word]
        ours, theirs = (
            np.maximum.reduceat(np.where(rows, scores, -NO_RIVAL), self.starts) for rows in (own, ~own)
        )
        found: Logits = ours - theirs
        return found
