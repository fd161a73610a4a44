"""What speaks for an error in a word: margins, and how words like it fared in the revised sentences."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from annoadapt.review.error_model.patterns import Floats, Ints, Keys, Patterns, hashed, joined
from annoadapt.storage.state import State

# Sums by key over the revised words.


@dataclass(frozen=True)
class KeyedSums:
    keys: Keys  # sorted
    sums: Floats  # [key, 2]: how many words have it, and the sum of their values

    @classmethod
    def of(cls, keys: Keys, values: Floats) -> KeyedSums:
        distinct, places = np.unique(keys, return_inverse=True)
        return cls(distinct, np.column_stack([np.bincount(places), np.bincount(places, values)]))

    def look_up(self, keys: Keys) -> Floats:
        distinct, back = np.unique(keys, return_inverse=True)  # few, and in order: quicker to search for
        places = self.keys.searchsorted(distinct).clip(max=len(self.keys) - 1)
        found: Floats = (self.sums[places] * (self.keys[places] == distinct)[:, None]).take(back, axis=0)
        return found

    def state(self) -> State:
        return State("tally", arrays={"keys": self.keys, "sums": self.sums.astype(np.int32)})

    @classmethod
    def restore(cls, state: State) -> KeyedSums:
        keys = state.array("keys", np.uint64)
        sums = state.array("sums", np.int32, len(keys), 2)
        if not len(keys) or sums.min() < 0 or (sums[:, 1] > sums[:, 0]).any():
            raise state.damaged("no valid counts")
        return cls(keys, sums.astype(np.float64))


def from_own_sentence(asked: Keys, keys: Keys, values: Floats, sentence: Ints) -> Floats:
    """What each word's own sentence adds to its look-up of `asked` in `Tally.of(keys, values)`."""
    own = sentence.astype(np.uint64)
    return KeyedSums.of(joined(keys, own), values).look_up(joined(asked, own))


# Saved converters hold counts and weights for these patterns, so they may not change.
_CONTEXTS = {
    "words": (
        "",
        "form",
        "old_tags next.old_tags",
        "old_tags previous.old_tags",
        "old_other_tags old_labels",
    ),
    "heads": (
        "",
        "labels",
        "old_labels tags",
        "old_labels parent.old_labels",
        "old_labels labels head.labels",
        "labels tags head.tags",
        "form old_labels",
    ),
    "labels": (
        "",
        "old_labels",
        "old_labels tags heads",
        "old_labels tags head.tags",
        "old_labels parent.old_labels heads",
        "old_labels old_other_tags feats",
        "form old_labels",
    ),
    "lemmas": ("tags", "old_lemmas", "form", "ending tags", "old_other_tags words"),
}
_COLUMN = ("", "old_{}", "old_{} old_tags tags", "old_{} form", "old_{} old_lemmas", "old_{} old_labels")
_NO_DOUBT = 20.0  # the margin of a word that no model judged
_SMOOTHING = 2.0


@dataclass(frozen=True)
class ErrorFeatures:
    """For one layer. In each context, the revisions' own values are a second model: a lookup table."""

    layer: str
    contexts: KeyedSums
    revised: KeyedSums  # by context and revised value
    converted: KeyedSums  # by context and converted value, with the number of errors

    @classmethod
    def learn(cls, layer: str, words: Patterns, right: Keys, wrong: Floats) -> tuple[ErrorFeatures, Floats]:
        """Also gives the features of these words, each counted without its own sentence."""
        contexts, made = _keys(layer, words)
        counted = (contexts, joined(contexts, right), made)
        errors, sentence = np.tile(wrong, len(contexts)), np.tile(words.sentence, len(contexts))
        tallies = [KeyedSums.of(keys.ravel(), errors) for keys in counted]
        sums = [
            tally.look_up(asked.ravel()) - from_own_sentence(asked.ravel(), keys.ravel(), errors, sentence)
            for tally, keys, asked in zip(tallies, counted, (contexts, made, made), strict=True)
        ]
        evidence = cls(layer, *tallies)
        return evidence, evidence._features(words, sums)

    def features(self, words: Patterns) -> Floats:
        """[word, feature]. The first is the doubt that the margin shows."""
        contexts, made = _keys(self.layer, words)
        asked = (self.contexts, contexts), (self.revised, made), (self.converted, made)
        return self._features(words, [tally.look_up(keys.ravel()) for tally, keys in asked])

    def _features(self, words: Patterns, sums: Sequence[Floats]) -> Floats:
        (seen, failed), (agreed, _), (made, missed) = (
            each.T.reshape(2, -1, len(words.word)) for each in sums
        )
        rate = (self.contexts.sums[:, 1].sum() + 1) / (self.contexts.sums[:, 0].sum() + 2)
        margins = margins_of(words, self.layer)
        changed = words.term(self.layer) != words.term(f"old_{self.layer}")
        if self.layer == "heads":
            changed = words.places["head"] != words.places["parent"]
        cuts = margins_of(words, "words")
        plain = [
            np.exp(-margins),
            np.minimum(margins, 10) / 4,
            changed,
            words.term("words") != hashed(["kept"]),
            np.log(abs(words.places["head"] - words.word) + 1),
            np.log(words.lengths[words.sentence]),
            np.exp(-cuts),
        ]
        start = _SMOOTHING * np.sqrt(rate)
        columns = [  # their scales say how freely each weight may grow
            -np.log1p(margins),
            -np.log1p(cuts),
            *(2 * each for each in plain),
            *(1 / np.sqrt(1 + seen)),
            *(np.log((agreed + 0.5) / (seen - agreed + 0.5)) / 2),
            *(2 * (agreed + 0.5) / (seen + 1)),
            *(np.log((failed + start) / (seen * rate + start)) / 2),
            *(np.log((missed + start) / (made * rate + start)) / 2),
        ]
        return np.column_stack(columns)

    def state(self) -> State:
        tallies = {"contexts": self.contexts, "revised": self.revised, "converted": self.converted}
        return State("evidence", parts={name: tally.state() for name, tally in tallies.items()})

    @classmethod
    def restore(cls, layer: str, state: State) -> ErrorFeatures:
        return cls(
            layer, *(KeyedSums.restore(state.part(name)) for name in ("contexts", "revised", "converted"))
        )


def margins_of(words: Patterns, layer: str) -> Floats:
    margins = (draft.margins.get(layer) or [_NO_DOUBT] * len(draft.sentence.words) for draft in words.drafts)
    return np.fromiter(chain.from_iterable(margins), np.float64).clip(0, 1e6)


def _keys(layer: str, words: Patterns) -> tuple[Keys, Keys]:
    """[context, word]: the contexts alone, and with the converted value."""
    contexts = np.array([words.keys(each.replace("{}", layer)) for each in _CONTEXTS.get(layer, _COLUMN)])
    return contexts, joined(contexts, words.term(layer))
