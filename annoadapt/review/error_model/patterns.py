"""The words of many drafts as columns of hashes, from which patterns are put together by name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from annoadapt.conversion.step import Draft
from annoadapt.corpus.sentence import Sentence
from annoadapt.review.error_model.values import values_of

Keys = NDArray[np.uint64]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

_MIX = np.uint64(0x9E3779B97F4A7C15)
_DISTANCES = (2, 3, 5, 9)
_STEPS = 3  # up the old tree, from a word and from its new head


class Patterns:
    """A pattern is terms with spaces between, such as "old_labels head.tags".

    A term is a layer as converted or, after `old_`, as it was. Before it may stand where to look: `head.`,
    `parent.` for the old head, `previous.` or `next.`. `heads` is the way to the new head in the old tree,
    `old_heads` the side of the old one, and `words` how the word was made from old ones. `form` is the word.
    Of the new tree, `side` and `distance` place the head, `children` are the dependents' labels and sides,
    and `twin` says whether a sibling on the same side has the same label.
    """

    def __init__(self, drafts: Sequence[Draft]) -> None:
        self.drafts = drafts
        self.lengths = np.array([len(draft.sentence.words) for draft in drafts], np.int64)
        self.sentence = np.repeat(np.arange(len(drafts)), self.lengths)
        self.word = np.arange(len(self.sentence))
        self.first = (np.cumsum(self.lengths) - self.lengths)[self.sentence]
        self._terms: dict[str, Keys] = {}

    def keys(self, pattern: str) -> Keys:
        found = np.full(len(self.word), crc32(pattern.encode()), np.uint64)
        for term in pattern.split():
            found = joined(found, self.term(term))
        return found

    def term(self, term: str) -> Keys:
        if term not in self._terms:
            place, _, name = term.partition(".") if "." in term else ("", "", term)
            if place:
                other = self.places[place]
                self._terms[term] = np.where(other == self.word, np.uint64(0), self.term(name)[other])
            else:
                self._terms[term] = self._column(name)
        return self._terms[term]

    @cached_property
    def places(self) -> dict[str, Ints]:
        """For each word another, or itself where there is none."""
        last = self.first + self.lengths[self.sentence] - 1
        return {
            "head": self.pointed(self._heads(draft.sentence for draft in self.drafts)),
            "parent": self.pointed(self._heads(draft.guide for draft in self.drafts)),
            "previous": np.maximum(self.word - 1, self.first),
            "next": np.minimum(self.word + 1, last),
        }

    def at(self, place: str, values: Floats) -> Floats:
        """For each word, the value of the word at that place, or 0."""
        other = self.places[place]
        return np.where(other == self.word, 0, values[other])

    def below(self, place: str, values: Floats) -> Floats:
        """For each word, the sum of the values of the words that have it at that place."""
        other = self.places[place]
        return np.bincount(other, values * (other != self.word), len(values)).astype(np.float64)

    def pointed(self, heads: Ints) -> Ints:
        return np.where(heads > 0, self.first + heads - 1, self.word)

    def moves(self, head: Ints) -> Keys:
        """How many steps up and then down the old tree lead from each word to `head`, and on which side."""
        parent, found = self.places["parent"], np.full(len(head), _STEPS**2)
        ours = self.word
        for up in range(_STEPS):
            theirs = head
            for down in range(_STEPS):
                found[(ours == theirs) & (found == _STEPS**2)] = up * _STEPS + down
                theirs = parent[theirs]
            ours = parent[ours]
        return np.asarray(2 * found + (head > self.word), np.uint64)

    def by_sentence(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum(self.lengths)[:-1]) if self.drafts else []

    def _column(self, name: str) -> Keys:
        if name == "heads":
            return self.moves(self.places["head"])
        if name == "old_heads":
            return np.asarray(np.sign(self.places["parent"] - self.word) + 1, np.uint64)
        if name in ("side", "distance", "children", "twin"):
            return np.asarray(self._shape(name), np.uint64)
        if name == "words":
            return hashed(chain.from_iterable(map(_makings, self.drafts)))
        if name in ("form", "old_words"):
            return hashed(word.lower() for draft in self.drafts for word in draft.sentence.words)
        if name == "ending":
            return hashed(word[-2:].lower() for draft in self.drafts for word in draft.sentence.words)
        layer = name.removeprefix("old_")
        sentences = (draft.sentence if layer == name else draft.guide for draft in self.drafts)
        return hashed(chain.from_iterable(values_of(sentence, layer) for sentence in sentences))

    def _shape(self, name: str) -> Ints | Keys:
        head = self.places["head"]
        side: Ints = np.sign(head - self.word) + 1
        if name in ("side", "distance"):
            return side + 3 * np.digitize(abs(head - self.word), _DISTANCES) * (name == "distance")
        arcs = self.keys("labels side")
        if name == "children":
            sums = np.zeros_like(arcs)
            np.add.at(sums, head, arcs * (head != self.word))
            return sums
        _, kind, counts = np.unique(
            joined(arcs, head.astype(np.uint64)), return_inverse=True, return_counts=True
        )
        return np.asarray(counts[kind].clip(max=2), np.int64)

    def _heads(self, sentences: Iterable[Sentence]) -> Ints:
        heads = (each.heads or [0] * len(each.words) for each in sentences)
        return np.fromiter(chain.from_iterable(heads), np.int64)


def hashed(values: Iterable[str]) -> Keys:
    every = list(values)
    codes = {value: crc32(value.encode(errors="replace")) for value in set(every)}
    return np.fromiter(map(codes.__getitem__, every), np.uint64, len(every))


def joined(first: Keys, second: Keys) -> Keys:
    return np.asarray((first ^ (first >> np.uint64(29)) ^ second) * _MIX)


def _makings(draft: Draft) -> list[str]:
    if draft.sources is None or draft.old is None:
        return ["kept"] * len(draft.sentence.words)
    old = draft.old.words
    return [
        f"joined {min(len(sources), 4)}" if len(sources) > 1 else "kept" if old[sources[0]] == word else "cut"
        for word, sources in zip(draft.sentence.words, draft.sources, strict=True)
    ]
