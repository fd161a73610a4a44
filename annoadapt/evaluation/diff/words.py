"""Words joined and words split, a boundary at a time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from functools import cache
from itertools import pairwise

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.diff.patterns import ANYTHING, Descriptions, describe, generalise
from annoadapt.evaluation.diff.result import Change, Example
from annoadapt.evaluation.diff.tally import Instances, by_frequency, excerpt
from annoadapt.evaluation.links import cuts
from annoadapt.evaluation.tokens import squeezed

Word = tuple[str, str]  # with its source tag, which may be empty
_PIECE = 24  # characters of each side of a split that are looked at, which bounds the work on a huge word


class WordChanges:
    def __init__(self) -> None:
        self._words: Counter[Word] = Counter()
        self._neighbours: Counter[tuple[Word, Word]] = Counter()
        self._joins: defaultdict[tuple[Word, Word], Instances] = defaultdict(Instances)
        self._splits: defaultdict[tuple[Word, int], Instances] = defaultdict(Instances)

    def add(self, before: Sentence, after: Sentence) -> None:
        words = list(zip(squeezed(before.words), before.tags or [""] * len(before.words), strict=True))
        self._words.update(words)
        self._neighbours.update(pairwise(words))
        if before.words == after.words:
            return
        old, new = cuts(before.words), cuts(after.words)
        shared = sorted(set(old) & set(new))
        for cut in sorted(set(old) ^ set(new)):
            region = bisect_right(shared, cut)
            start, end = shared[region - 1], shared[region]
            spans = [(bisect_left(offsets, start), bisect_left(offsets, end)) for offsets in (old, new)]
            text = f"{excerpt(before, *spans[0])} → {excerpt(after, *spans[1])}"
            example = Example(text, before, after, spans[0], spans[1])
            word = bisect_right(old, cut) - 1
            if old[word] == cut:
                self._joins[words[word - 1], words[word]].add(example)
            else:
                self._splits[words[word], cut - old[word]].add(example)

    def changes(self) -> list[Change]:
        return by_frequency(self._joined() + self._split())

    def _joined(self) -> list[Change]:
        if not self._joins:
            return []
        side = cache(_describe_word)
        found = generalise(self._neighbours, self._joins, lambda pair: (side(pair[0]), side(pair[1])))
        return [
            Change("words", "joined", f"{left} + {right}", each.count, rate, each.examples())
            for (left, right), rate, each in found
        ]

    def _split(self) -> list[Change]:
        if not self._splits:
            return []
        seen = {(word, at): count for word, count in self._words.items() for at in range(1, len(word[0]))}
        return [
            Change("words", "split", f"{left} | {right}", each.count, rate, each.examples())
            for (left, right), rate, each in generalise(seen, self._splits, _describe_pieces)
        ]


def _describe_word(word: Word) -> Descriptions:
    text, tag = word
    itself, *shapes = describe(text)
    return (itself, tag, *shapes, ANYTHING) if tag else (itself, *shapes, ANYTHING)


def _describe_pieces(place: tuple[Word, int]) -> tuple[Descriptions, Descriptions]:
    (text, tag), at = place
    left = (*describe(text[max(0, at - _PIECE) : at]), ANYTHING)
    right = (*describe(text[at : at + _PIECE]), ANYTHING)
    return (*(f"{tag}: {each}" for each in left), *left) if tag else left, right
