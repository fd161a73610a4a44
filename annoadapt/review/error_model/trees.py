"""Whether a word of a tree is wrong in any layer, judged also by the tree around it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from annoadapt.conversion.step import Draft
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.counts import KeyedSums
from annoadapt.features.values import Floats, Keys, joined
from annoadapt.learning.regression import fit_on_first, logistic
from annoadapt.review.error_model.calibration import CONFIG, calibrated, fit_bend
from annoadapt.review.error_model.features import DraftTable
from annoadapt.storage.state import State

# A context, and what the new guideline has in it. Saved converters hold their counts, so they may not change.
_USAGES = (
    ("tag head.tag direction", "label"),
    ("word", "label"),
    ("word", "tag"),
    ("word", "arc_length"),
    ("word next.word", "label"),
    ("lemma", "feats"),
    ("label", "dependents"),
    ("label", "twin"),
    ("label", "head.lemma"),
    ("label direction", "head.label"),
    ("label tag", "head.tag arc_length"),
    ("tag next.tag", "label next.label"),
    ("tag next.tag previous.tag", "arc_length"),
)

LayerScores = Mapping[str, Floats]  # by layer: the log-odds of error that its own evidence gives


@dataclass(frozen=True)
class TreeErrorModel:
    """Logistic regression on the errors near a word, and on how usual its arc is in the revised trees."""

    usage: KeyedSums  # in the revised sentences
    weights: Floats
    bend: Floats

    @classmethod
    def learn(
        cls, words: DraftTable, revised: Sequence[Sentence], known: Floats, scores: LayerScores, wrong: Floats
    ) -> tuple[TreeErrorModel, Floats]:
        """`known` has features to add to. Also gives these words' chances, each without its own revision."""
        right = DraftTable([Draft(sentence, sentence, {}) for sentence in revised])
        shown, asked = _usages(right), _usages(words)
        usage = _tally(shown)
        own = _tally(joined(shown, right.sentence.astype(np.uint64)))
        counts = _counts(usage, asked) - _counts(own, joined(asked, words.sentence.astype(np.uint64)))
        features = _features(words, known, scores, counts)
        weights, bend = (
            fit_on_first(features, wrong, CONFIG.tree_penalty),
            fit_bend(features, wrong, words.sentence, CONFIG.tree_penalty),
        )
        return cls(usage, weights, bend), calibrated(features, weights, bend)

    def chances(self, words: DraftTable, known: Floats, scores: LayerScores) -> Floats:
        features = _features(words, known, scores, _counts(self.usage, _usages(words)))
        return calibrated(features, self.weights, self.bend)

    def state(self) -> State:
        arrays = {"weights": self.weights, "bend": self.bend}
        return State("tree-doubts", arrays=arrays, parts={"usage": self.usage.state()})

    @classmethod
    def restore(cls, state: State) -> TreeErrorModel:
        weights, bend = (state.array(name, np.float64) for name in ("weights", "bend"))
        return cls(KeyedSums.restore(state.part("usage")), weights, bend)


def _usages(words: DraftTable) -> Keys:
    """[the context alone or with what it has, usage, word]"""
    contexts = [words.key(context) for context, _ in _USAGES]
    filled = [joined(keys, words.key(found)) for keys, (_, found) in zip(contexts, _USAGES, strict=True)]
    # Several usages share a context, which each must count once.
    return joined(np.array([contexts, filled]), np.arange(len(_USAGES), dtype=np.uint64)[:, None])


def _tally(keys: Keys) -> KeyedSums:
    return KeyedSums.of(keys.ravel(), np.zeros(keys.size))


def _counts(tally: KeyedSums, keys: Keys) -> Floats:
    return tally.look_up(keys.ravel())[:, 0].reshape(keys.shape)


def _features(words: DraftTable, known: Floats, scores: LayerScores, counts: Floats) -> Floats:
    heads, labels, cuts = (
        logistic(scores[layer]) if layer in scores else np.zeros(len(words.word))
        for layer in ("heads", "labels", "words")
    )
    family, role, rival, moved = (
        words.numbers([draft.uncertainty_features.get(name) for draft in words.drafts], 0)
        for name in ("family", "role", "rival", "moved")
    )
    nearby = [
        *_around(words, heads),
        *_around(words, labels),
        *(words.at(place, cuts) for place in ("head", "previous", "next")),
        *(family, words.at("head", family), words.at("old_head", family)),
        *(role, rival, words.at("head", rival)),
    ]
    (seen, agreed), margins = counts, words.margins("words")
    parts = (each.sources or [(0,)] * len(each.sentence.words) for each in words.drafts)
    columns = [  # their scales say how freely each weight may grow
        *(3 * np.sqrt(np.clip(nearby, 0, 1))),
        *(np.log((agreed + 0.5) / (np.maximum(seen - agreed, 0) + 0.5)) / 2),
        moved,
        3 * np.minimum(margins, 1),
        1.5 * np.minimum(margins, 2),
        2 * np.log([max(len(each), 1) for each in chain.from_iterable(parts)]),
        [form[:1].isupper() for form in words.forms],
        np.log([max(len(form), 1) for form in words.forms]),
    ]
    return np.column_stack([known, *columns])


def _around(words: DraftTable, chances: Floats) -> Iterator[Floats]:
    """Above a word, below and beside it in both trees, and under its arc."""
    yield (above := words.at("head", chances))
    yield words.at("head", above)
    for place in "head", "old_head":
        yield (below := words.below(place, chances))
        yield words.at(place, below) - chances
    sums, head = np.cumsum(chances), words.place_or_self("head")
    low, high = np.minimum(head, words.word), np.maximum(head, words.word)
    yield sums[np.maximum(high - 1, low)] - sums[low]
