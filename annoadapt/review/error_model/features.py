"""The error model's features: margins, and how words like this one fared in the revised sentences."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from annoadapt.conversion.step import Draft
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.evaluation.pairing.links import UNLINKED, link_spans
from annoadapt.features.counts import KeyedSums
from annoadapt.features.table import LAYER_COLUMNS, GuidedWords, WordTable, values_of
from annoadapt.features.values import Floats, Ints, Keys, Values, joined, string_hash
from annoadapt.learning.ranking import NO_RIVAL
from annoadapt.storage.state import State

# The columns of `features.table` that stand for a layer, new and old, where their names do not say so.
_COLUMNS = {"words": ("origin", "word"), "heads": ("move", "old_direction")}
# Larger margins are cut to these, and one that is missing is the usual. Saved weights depend on them.
_USUAL_CEILING = 20.0  # in log-odds
_CEILINGS = {"words": 10.0, "brackets": NO_RIVAL, "entities": NO_RIVAL}
NEIGHBOURS = ("head", "old_head", "previous", "next")


def answers(converted: Sentence, revised: Sentence, layers: Sequence[str]) -> dict[str, list[str | None]]:
    """What the revision has for each converted word. None where it lacks the word, or the word's head."""
    links = link_spans(list(converted.words), list(revised.words))
    numbers = {"0": "0", EMPTY: EMPTY} | {
        str(link + 1): str(n) for n, link in enumerate(links, 1) if link >= 0
    }
    found: dict[str, list[str | None]] = {}
    for layer in layers:
        values: Sequence[str | None] = values_of(converted if layer == "words" else revised, layer)
        if layer == "heads":
            values = [numbers.get(head or EMPTY) for head in values]
        found[layer] = [
            None if link == UNLINKED else values[word if layer == "words" else link]
            for word, link in enumerate(links)
        ]
    return found


def mistakes(converted: Sentence, revised: Sentence, layers: Sequence[str]) -> dict[str, list[bool]]:
    """Which converted words are wrong. As in scoring, a missing lemma and the order of FEATS do not count."""

    def wrong(layer: str, value: str, right: str | None) -> bool:
        if value == right or right is None:
            return right is None
        if layer == "feats":
            return set(value.split("|")) != set(right.split("|"))
        return not (layer == "lemmas" and right == EMPTY)

    return {
        layer: [wrong(layer, *pair) for pair in zip(values_of(converted, layer), rights, strict=True)]
        for layer, rights in answers(converted, revised, layers).items()
    }


class DraftTable(WordTable):
    """The table of some drafts' words, with what the converter said of them."""

    def __init__(self, drafts: Sequence[Draft]) -> None:
        super().__init__(GuidedWords.of(drafts), missing=EMPTY)
        self.drafts = drafts

    def margins(self, layer: str) -> Floats:
        ceiling = _CEILINGS.get(layer, _USUAL_CEILING)
        given = self.numbers([draft.margins.get(layer) for draft in self.drafts], np.nan)
        return np.where(np.isnan(given), _USUAL_CEILING, given.clip(0, ceiling))

    def numbers(self, rows: Sequence[Sequence[float] | None], missing: float) -> Floats:
        """A column, from each draft's part of it."""
        filled = (row or [missing] * size for row, size in zip(rows, self.lengths.tolist(), strict=True))
        return np.fromiter(chain.from_iterable(filled), np.float64)

    def layer(self, layer: str, *, old: bool = False) -> Values:
        return self.values(of_layer("old_{}" if old else "{}", layer))

    def at(self, place: str, values: Floats) -> Floats:
        """For each word, the value of the word at that place, or 0."""
        other = self.place_or_self(place)
        return np.where(other == self.word, 0, values[other])

    def below(self, place: str, values: Floats) -> Floats:
        """For each word, the sum of the values of the words that have it at that place."""
        other = self.place_or_self(place)
        return np.bincount(other, values * (other != self.word), len(values)).astype(np.float64)


def of_layer(template: str, layer: str) -> str:
    """The template with the layer's columns in place of `{}` and `old_{}`."""
    name = LAYER_COLUMNS.get(layer, layer)
    new, old = _COLUMNS.get(layer, (name, f"old_{name}"))
    return template.replace("old_{}", old).replace("{}", new)


def from_own_sentence(asked: Keys, keys: Keys, values: Floats, sentence: Ints) -> Floats:
    """What each word's own sentence adds to its look-up of `asked` in `KeyedSums.of(keys, values)`."""
    own = sentence.astype(np.uint64)
    return KeyedSums.of(joined(keys, own), values).look_up(joined(asked, own))


# Saved converters hold counts and weights for these templates, so they may not change.
_CONTEXTS = {
    "words": (
        "",
        "word",
        "old_tag next.old_tag",
        "old_tag previous.old_tag",
        "old_xtag old_label",
    ),
    "heads": (
        "",
        "label",
        "old_label tag",
        "old_label old_head.old_label",
        "old_label label head.label",
        "label tag head.tag",
        "word old_label",
    ),
    "labels": (
        "",
        "old_label",
        "old_label tag move",
        "old_label tag head.tag",
        "old_label old_head.old_label move",
        "old_label old_xtag feats",
        "word old_label",
    ),
    "lemmas": ("tag", "old_lemma", "word", "word_ending2 tag", "old_xtag origin"),
}
_COLUMN = ("", "old_{}", "old_{} old_tag tag", "old_{} word", "old_{} old_lemma", "old_{} old_label")
_SMOOTHING = 2.0  # of a rate of errors, in words


@dataclass(frozen=True)
class ErrorFeatures:
    """For one layer. In each context, the revisions' own values are a second model: a lookup table."""

    layer: str
    contexts: KeyedSums
    revised: KeyedSums  # by context and revised value
    converted: KeyedSums  # by context and converted value, with the number of errors

    @classmethod
    def learn(cls, layer: str, words: DraftTable, right: Keys, wrong: Floats) -> tuple[ErrorFeatures, Floats]:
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

    def features(self, words: DraftTable) -> Floats:
        """[word, feature]. The first is from the margin alone."""
        contexts, made = _keys(self.layer, words)
        asked = (self.contexts, contexts), (self.revised, made), (self.converted, made)
        return self._features(words, [tally.look_up(keys.ravel()) for tally, keys in asked])

    def _features(self, words: DraftTable, sums: Sequence[Floats]) -> Floats:
        (seen, failed), (agreed, _), (made, missed) = (
            each.T.reshape(2, -1, len(words.word)) for each in sums
        )
        rate = (self.contexts.sums[:, 1].sum() + 1) / (self.contexts.sums[:, 0].sum() + 2)
        margins = words.margins(self.layer)
        changed = words.layer(self.layer) != words.layer(self.layer, old=True)
        if self.layer == "heads":
            changed = words.place_or_self("head") != words.place_or_self("old_head")
        cuts = words.margins("words")
        plain = [
            np.exp(-margins),
            np.minimum(margins, 10) / 4,
            changed,
            words.values("origin") != string_hash("kept"),
            np.log(abs(words.place_or_self("head") - words.word) + 1),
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


def _keys(layer: str, words: DraftTable) -> tuple[Keys, Keys]:
    """[context, word]: the contexts alone, and with the converted value."""
    contexts = np.array([words.key(of_layer(each, layer)) for each in _CONTEXTS.get(layer, _COLUMN)])
    return contexts, joined(contexts, words.layer(layer))
