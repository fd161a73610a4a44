"""Active learning: which sentences to revise, by greedy maximum coverage under a budget of words.

A selection covers the constructions of the old guideline and, given a converter, its expected errors. The
next sentence is the one that gains most per word, and each further example of a construction gains less.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.conversion.step import Draft
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.table import values_of
from annoadapt.features.values import Floats, Ints, Keys, hashed, joined
from annoadapt.review.error_model.features import DraftTable, of_layer
from annoadapt.review.error_model.model import ANY, ErrorProbabilities
from annoadapt.tasks.morph.mapping import serial_features

# By the layer that they need.
_CONSTRUCTIONS = {
    "words": ("word", "word_ending2 next.word_ending2"),
    "tags": ("old_tag next.old_tag", "word old_tag"),
    "other_tags": ("old_xtag",),
    "lemmas": ("old_lemma old_tag",),
    "heads": (
        "old_label old_tag",
        "old_label old_tag old_head.old_tag old_direction",
        "old_label old_head.old_label",
        "old_label old_tag old_head.old_label old_head.old_tag",
        "old_label old_head.old_label old_grandparent.old_label",
        "word old_label",
    ),
}
_OTHER_LAYERS = ("old_{}", "old_{} old_tag", "old_{} word", "old_{} next.old_{}")
_ERROR_PATTERNS = ("old_{} {} old_tag old_label", "old_{} {} old_label old_head.old_label", "word")


class SelectionConfig:
    """The weights of the greedy search."""

    near = 0.95  # a sentence is taken if its gain is this near the best, so it seldom goes back into the heap
    construction_worth = 0.3  # per expected error, where there is a converter


class ConstructionCounts(NamedTuple):
    """Each row says that a sentence shows so much of the construction with this key."""

    sentence: Ints
    key: Keys
    amount: Floats


class Coverage:
    """What is left to learn of a construction: its amount elsewhere / (1 + the amount revised)."""

    def __init__(self, groups: Iterable[ConstructionCounts], sentences: int, worth: float = 1.0) -> None:
        parts = []
        weights: list[NDArray[Any]] = []
        for examples in groups:
            _, key = np.unique(examples.key, return_inverse=True)
            totals = np.bincount(key, examples.amount)
            pairs, place = np.unique(key * sentences + examples.sentence, return_inverse=True)
            key, sentence = np.divmod(pairs, sentences)
            amount = np.bincount(place, examples.amount)
            shared = totals[key] > amount
            parts.append((sentence[shared], key[shared] + sum(map(len, weights)), amount[shared]))
            weights.append(totals)
        sentence, key, amount = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(sentence, kind="stable")
        self._thing, self._amount = key[order], amount[order]
        self._elsewhere = (np.concatenate(weights)[self._thing] - self._amount) * worth / len(weights)
        self._starts = sentence[order].searchsorted(np.arange(sentences + 1)).tolist()
        self._revised = np.ones(sum(map(len, weights)))

    def gain(self, sentence: int) -> float:
        rows = slice(self._starts[sentence], self._starts[sentence + 1])
        before = self._revised[self._thing[rows]]
        return float(self._elsewhere[rows] @ (1 / before - 1 / (before + self._amount[rows])))

    def take(self, sentence: int) -> None:
        rows = slice(self._starts[sentence], self._starts[sentence + 1])
        self._revised[self._thing[rows]] += self._amount[rows]


def best_first(
    coverages: Sequence[Coverage], bonus: dict[int, float], lengths: Sequence[int], words: int
) -> Iterator[int]:
    """Those of the sentences in `bonus` that fit `words`. Gains only fall, so a stale one is a bound."""

    def rate(sentence: int) -> float:
        return (bonus[sentence] + sum(each.gain(sentence) for each in coverages)) / lengths[sentence]

    heap = [(-rate(sentence), sentence) for sentence in bonus]
    heapq.heapify(heap)
    while heap and words:
        _, sentence = heapq.heappop(heap)
        if lengths[sentence] > words:
            continue
        if heap and (fresh := rate(sentence)) < -heap[0][0] * SelectionConfig.near:
            heapq.heappush(heap, (-fresh, sentence))
            continue
        for coverage in coverages:
            coverage.take(sentence)
        words -= lengths[sentence]
        yield sentence


def choose(
    old: Sequence[Sentence],
    words: int,
    drafts: Mapping[int, Draft] | None = None,
    chances: Mapping[int, ErrorProbabilities] | None = None,
) -> list[int]:
    """Positions in `old`, the most useful first. The mappings have the sentences not yet revised."""
    bonus = dict.fromkeys(range(len(old)) if drafts is None else drafts, 0.0)
    revised = [n for n in range(len(old)) if n not in bonus]
    errors, worth = [], 1.0
    if drafts and chances:
        # Revising a sentence also puts its own errors right.
        bonus = {n: float(chances[n][ANY].sum()) for n in bonus}
        worth = (
            SelectionConfig.construction_worth * sum(bonus.values()) / sum(len(old[n].words) for n in bonus)
        )
        layers = len(next(iter(chances.values()))) - 1
        errors = [Coverage(_expected_errors(drafts, chances), len(old), layers)]
    constructions = Coverage(_constructions(old), len(old), worth)
    for position in revised:
        constructions.take(position)
    lengths = [len(sentence.words) for sentence in old]
    firsts = {tuple(old[n].words): n for n in (*reversed(bonus), *revised)}
    fresh = {n: value for n, value in bonus.items() if firsts[tuple(old[n].words)] == n}
    chosen = list(best_first([constructions, *errors], fresh, lengths, words))
    if len(chosen) == len(fresh):  # only then is there room for sentences that repeat others
        repeats = {n: value for n, value in bonus.items() if n not in fresh}
        chosen += best_first([], repeats, lengths, words - sum(lengths[n] for n in chosen))
    return chosen


def _constructions(old: Sequence[Sentence]) -> Iterator[ConstructionCounts]:
    words = DraftTable([Draft(sentence, sentence, {}) for sentence in old])
    layers = [name for name in ("words", *LAYER_NAMES) if any(getattr(each, name) for each in old)]
    for layer in (name for name in layers if name not in ("feats", "labels")):
        for pattern in _CONSTRUCTIONS.get(layer, _OTHER_LAYERS):
            yield ConstructionCounts(
                words.sentence, words.key(of_layer(pattern, layer)), np.ones(len(words.word))
            )
    if "feats" in layers:
        feats = [value for sentence in old for value in values_of(sentence, "feats")]
        serial = serial_features(feats)
        items = [
            [each for each in value.split("|") if each.partition("=")[0] not in serial] for value in feats
        ]
        word = np.repeat(words.word, list(map(len, items)))
        keys = joined(words.key("old_tag")[word], hashed(item for each in items for item in each))
        yield ConstructionCounts(words.sentence[word], keys, np.ones(len(word)))


def _expected_errors(
    drafts: Mapping[int, Draft], chances: Mapping[int, ErrorProbabilities]
) -> Iterator[ConstructionCounts]:
    words = DraftTable(list(drafts.values()))
    sentence = np.array(list(drafts), np.int64)[words.sentence]
    for layer in (name for name in next(iter(chances.values())) if name != ANY):
        amount = np.concatenate([chances[position][layer] for position in drafts])
        for pattern in _ERROR_PATTERNS:
            yield ConstructionCounts(sentence, words.key(of_layer(pattern, layer)), amount)
