"""What a task's scorer provides, and its figures. Each is a ratio of two sums over passages."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import ClassVar

from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.pairing.passages import Passage, Sentences, passages

# For each figure, what one passage adds to its numerator and to its denominator.
Counts = dict[str, tuple[int, int]]
# Figures that count sentences, each with what the user is told of them.
_COUNTED = {
    "error_sentences": "as in EVALB, {} of the sentences went unscored: DELETE_LABEL leaves them no words, "
    "or other words than gold's",
    "differing_sentences": "{} of the sentences differ from gold in their text; there, words are paired by "
    "their forms",
}


class TaskScorer(ABC):
    """A task's metrics: counts what each passage of an output adds to each figure."""

    figures: ClassVar[tuple[str, ...]]  # those that are always reported
    metric: ClassVar[str]  # the one that `compare` tests by default
    min_change: ClassVar[float] = 0.1  # for the breakdown (Jiang et al. 2015, Tables 12 and 13)
    tolerant: ClassVar[bool] = False  # of a few sentences whose text differs

    def passages(self, gold: Sentences, predicted: Sentences) -> Iterator[Passage]:
        return passages(gold, predicted, tolerant=self.tolerant)

    @abstractmethod
    def count(self, passage: Passage) -> Counts:
        """A figure that is left out adds nothing."""

    @abstractmethod
    def recalled(self, passage: Passage) -> Iterator[tuple[str, bool]]:
        """For each gold item, its category and whether the prediction has it."""


def overlap(right: int, gold: int, predicted: int, prefix: str = "") -> Counts:
    return {
        f"{prefix}precision": (right, predicted),
        f"{prefix}recall": (right, gold),
        f"{prefix}f1": (2 * right, gold + predicted),
    }


def unseen_counts(words: Sequence[str], hits: Sequence[bool], vocabulary: Container[str]) -> Counts:
    unseen = [hit for word, hit in zip(words, hits, strict=True) if word not in vocabulary]
    return {
        "oov_rate": (len(unseen), len(hits)),
        "oov_recall": (sum(unseen), len(unseen)),
        "iv_recall": (sum(hits) - sum(unseen), len(hits) - len(unseen)),
    }


def differing(passage: Passage) -> Counts:
    return {"differing_sentences": (1, 1)} if passage.differs else {}


def column_of(sentence: Sentence, layer: str) -> list[str]:
    return getattr(sentence, layer) or ["_"] * len(sentence.words)


def tags_of(sentence: Sentence) -> list[str]:
    return sentence.tags or ["_"] * len(sentence.words)


def labels_of(sentence: Sentence) -> list[str]:
    return sentence.labels or ["_"] * len(sentence.words)


def scale(figure: str) -> int:
    return 1 if figure.endswith("average_crossing") else 100


def figures(scorer: TaskScorer, counts: Iterable[Counts]) -> dict[str, float]:
    """A figure with nothing to count, such as OOV recall without unseen words, is left out."""
    sums = {name: [0, 0] for name in scorer.figures}
    for each in counts:
        for name, (numerator, denominator) in each.items():
            total = sums.setdefault(name, [0, 0])
            total[0] += numerator
            total[1] += denominator
    scores: dict[str, float] = {
        name: scale(name) * numerator / max(denominator, 1)
        for name, (numerator, denominator) in sums.items()
        if denominator or name in scorer.figures
    }
    if "words_recall" not in scores and scores.get("words_f1") == 100:
        del scores["words_f1"]  # the words were given
    for name, remark in _COUNTED.items():
        if name in sums:
            scores[name] = sums[name][0]
            notice(remark.format(scores[name]))
    return scores
