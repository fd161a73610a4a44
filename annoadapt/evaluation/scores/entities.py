"""Exact-match F1 of entities: one is right if its label and both its edges are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from annoadapt.corpus.entities import entities_of, successors
from annoadapt.corpus.formats.entities.prodigy import is_partly_annotated
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.evaluation.pairing.links import cuts
from annoadapt.evaluation.pairing.passages import Passage, Sentences
from annoadapt.evaluation.scores.scorer import Counts, TaskScorer, overlap


class EntityScorer(TaskScorer):
    """Precision, recall and F1 of labelled spans, and F1 of the spans alone."""

    figures = ("precision", "recall", "f1")
    metric = "f1"

    def __init__(self, gold: Sentences) -> None:
        """It needs nothing of gold in advance."""

    def count(self, passage: Passage) -> Counts:
        gold, predicted = comparable(passage.gold, passage.predicted)
        right = len(set(gold) & set(predicted))
        placed = len({each[1:] for each in gold} & {each[1:] for each in predicted})
        total = len(gold) + len(predicted)
        return overlap(right, len(gold), len(predicted)) | {"unlabelled_f1": (2 * placed, total)}

    def recalled(self, passage: Passage) -> Iterator[tuple[str, bool]]:
        gold, predicted = comparable(passage.gold, passage.predicted)
        found = set(predicted)
        return ((entity.label, entity in found) for entity in gold)


def comparable(
    gold: Sequence[Sentence], predicted: Sequence[Sentence]
) -> tuple[list[Bracket], list[Bracket]]:
    """The entities of one passage, without predictions on words of which the gold says nothing."""
    if len(gold) == len(predicted) == 1 and gold[0].words == predicted[0].words:
        wanted, found = entities_of(gold[0]), entities_of(predicted[0])
    else:
        wanted, found = by_character(gold), by_character(predicted)
    if any(map(is_partly_annotated, gold)):
        found = [
            each for each, match in zip(found, successors(found, wanted), strict=True) if match is not None
        ]
    return wanted, found


def by_character(sentences: Sequence[Sentence]) -> list[Bracket]:
    """The entities as spans of the text without its white space, which other cuts of it share."""
    found: list[Bracket] = []
    shift = 0
    for sentence in sentences:
        at = cuts(sentence.words)
        found += (Bracket(label, shift + at[a], shift + at[b]) for label, a, b in entities_of(sentence))
        shift += at[-1]
    return found
