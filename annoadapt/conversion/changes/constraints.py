"""Constraints that hold in all of the old corpus and in every revised sentence, found by counting.

A constraint says which values follow a condition, such as the tags that a label takes. It holds where the
Good-Turing estimate of an unseen value is small: (values seen once + 1) / words with the condition.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from annoadapt.conversion.trees.decoding import crossing
from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.table import GuidedWords, WordTable, label_parts
from annoadapt.features.values import Ints, Keys, Mask, Values, joined, string_hash
from annoadapt.learning.batching import word_batches
from annoadapt.storage.state import State

_RARELY_UNSEEN = 0.01  # the estimate up to which a condition's values count as all known
_ARC = ("labels", "heads")

PatternCounts = tuple[Keys, Keys, Ints]  # conditions joined with values, their conditions, and their counts


class Pattern(NamedTuple):
    """Conditions and their values, each at a word, with the changes that can bring them about."""

    word: Ints
    condition: Keys
    value: Values
    layers: tuple[str, ...]  # of the word itself
    other: Ints | None = None  # the word whose arc is involved too, or -1


@dataclass(frozen=True, eq=False)
class CorpusConstraints:
    """The conditions whose values are all known, and those values. Both are sorted hashes."""

    conditions: Keys
    attested: Keys

    @classmethod
    def learn(cls, sentences: Sequence[Sentence], counted: Sequence[PatternCounts] = ()) -> CorpusConstraints:
        """`counted` has further sentences, from `count_patterns`, that several trainings share."""
        found = [*counted, *count_patterns(sentences)]
        if not found:
            return NO_CONSTRAINTS
        pairs, conditions, counts = map(np.concatenate, zip(*found, strict=True))
        pairs, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
        counts = np.bincount(pair, counts)
        conditions, condition = np.unique(conditions[first], return_inverse=True)
        closed = np.bincount(condition, counts == 1) + 1 <= _RARELY_UNSEEN * np.bincount(condition, counts)
        return cls(conditions[closed], pairs[closed[condition]])

    def violations(self, table: WordTable) -> set[tuple[int, tuple[str, ...], int]]:
        """Each with its word, the layers of that word which bear on it, and the other word or -1."""
        found = set()
        for each in _patterns(table) if len(self.conditions) else ():
            broken = _among(each.condition, self.conditions)
            broken &= ~_among(joined(each.condition, each.value), self.attested)
            for at in np.flatnonzero(broken).tolist():
                found.add(
                    (int(each.word[at]), each.layers, -1 if each.other is None else int(each.other[at]))
                )
        return found

    def state(self) -> State:
        return State("corpus-constraints", arrays={"conditions": self.conditions, "attested": self.attested})

    @classmethod
    def restore(cls, state: State) -> CorpusConstraints:
        return cls(state.array("conditions", np.uint64), state.array("attested", np.uint64))


NO_CONSTRAINTS = CorpusConstraints(np.zeros(0, np.uint64), np.zeros(0, np.uint64))


def count_patterns(sentences: Sequence[Sentence]) -> list[PatternCounts]:
    """By batch of the sentences that have trees."""
    found = []
    for batch, _ in word_batches([each for each in sentences if each.heads], None):
        patterns = list(_patterns(WordTable(GuidedWords(batch))))
        conditions = np.concatenate([each.condition for each in patterns])
        pairs = np.concatenate([joined(each.condition, each.value) for each in patterns])
        pairs, first, counts = np.unique(pairs, return_index=True, return_counts=True)
        found.append((pairs, conditions[first], counts))
    return found


def _patterns(table: WordTable) -> Iterator[Pattern]:
    """Saved converters hold the hashes of these, so some may be added and none changed."""
    word, head, tag = table.word, table.place("head"), table.values("tag")
    base = table.column("label").array(lambda label: string_hash(label_parts(label)[0]), np.uint32)

    def named(name: str, condition: Values) -> Keys:
        return joined(np.full(len(condition), string_hash(name), np.uint64), condition)

    yield Pattern(word, named("tag of label", base), tag, ("tags", *_ARC))
    yield Pattern(word, named("label of tag", tag), base, ("tags", *_ARC))
    yield Pattern(word, named("lemma of label", base), table.values("lexeme"), ("lemmas", "tags", *_ARC))
    yield Pattern(word, named("direction", base), table.values("direction"), _ARC)
    yield Pattern(word, named("child", np.append(base, 0)[head]), base, _ARC, head)
    arcs = joined(table.values("label").astype(np.uint64), np.where(head < 0, -1 - table.sentence, head))
    _, arc, counts = np.unique(arcs, return_inverse=True, return_counts=True)
    yield Pattern(word, named("twice", table.values("label")), counts[arc] > 1, _ARC)
    parent = np.where(head < 0, word, head)
    yield Pattern(word, named("crossing", base), crossing(parent, word, parent, head >= 0), _ARC, head)
    feats = table.column("feats")
    items = [list(split_feats(each).values()) for each in feats.kinds]
    for place in range(max(map(len, items), default=0)):
        hashes = np.array([string_hash(own[place]) if place < len(own) else 0 for own in items])[feats.codes]
        rows = np.flatnonzero(hashes)
        yield Pattern(rows, named("feature of tag", tag[rows]), hashes[rows], ("tags", "feats"))


def _among(keys: Keys, known: Keys) -> Mask:
    if not len(known):
        return np.zeros(len(keys), np.bool_)
    return np.asarray(known[known.searchsorted(keys).clip(max=len(known) - 1)] == keys)
