"""Scores of words, of their tags, and of both."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from typing import ClassVar

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.pairing.links import UNLINKED, link_words
from annoadapt.evaluation.pairing.passages import Passage, Sentences
from annoadapt.evaluation.scores.scorer import Counts, TaskScorer, overlap, tags_of, unseen_counts

_LONG_WORD = 5


class SegScorer(TaskScorer):
    """Precision, recall and F1 of word segmentation, with OOV recall if the training words are known."""

    figures: ClassVar[tuple[str, ...]] = ("precision", "recall", "f1")
    metric = "f1"

    def __init__(self, gold: Sentences, vocabulary: Container[str] | None = None) -> None:
        self.vocabulary = vocabulary

    def count(self, passage: Passage) -> Counts:
        gold, predicted = passage.joined()
        links = link_words(passage)
        hits = self._hits(gold, predicted, links)
        counts = self._totals(sum(hits), len(links) - links.count(UNLINKED), len(hits), len(predicted.words))
        if self.vocabulary is not None:
            counts |= unseen_counts(gold.words, hits, self.vocabulary)
        return counts

    def recalled(self, passage: Passage) -> Iterator[tuple[str, bool]]:
        gold, predicted = passage.joined()
        categories = gold.tags or map(_length_class, gold.words)
        return zip(categories, self._hits(gold, predicted, link_words(passage)), strict=True)

    def _hits(self, gold: Sentence, predicted: Sentence, links: Sequence[int]) -> list[bool]:
        return [link != UNLINKED for link in links]

    def _totals(self, right: int, linked: int, gold: int, predicted: int) -> Counts:
        return overlap(right, gold, predicted)


class SegPosScorer(SegScorer):
    """The same for joint segmentation and tagging: a word is right if its span and its tag are."""

    def _hits(self, gold: Sentence, predicted: Sentence, links: Sequence[int]) -> list[bool]:
        wanted, found = tags_of(gold), tags_of(predicted)
        return [link != UNLINKED and tag == found[link] for tag, link in zip(wanted, links, strict=True)]

    def _totals(self, right: int, linked: int, gold: int, predicted: int) -> Counts:
        return overlap(right, gold, predicted) | overlap(linked, gold, predicted, "words_")


class PosScorer(SegPosScorer):
    """Accuracy is an F1 where the words differ, as it is in the CoNLL 2018 shared task."""

    figures = ("accuracy",)
    metric = "accuracy"

    def _totals(self, right: int, linked: int, gold: int, predicted: int) -> Counts:
        return {"accuracy": (2 * right, gold + predicted), "words_f1": (2 * linked, gold + predicted)}


def _length_class(word: str) -> str:
    return f"length {len(word)}" if len(word) < _LONG_WORD else f"length {_LONG_WORD}+"
