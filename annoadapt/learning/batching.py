"""Cutting work to size: a corpus into batches or jackknife folds, and a long sentence into pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.runtime import Runtime

T = TypeVar("T")

_BATCH_WORDS = 8192  # keeps a batch's attribute table in the cache, and Ctrl-C prompt


def word_batches(
    sentences: Sequence[Sentence], guides: Sequence[Sentence] | None
) -> Iterator[tuple[Sequence[Sentence], Sequence[Sentence] | None]]:
    """Runs of sentences with about equally many words, each with its guides."""
    start = words = 0
    for end, sentence in enumerate(sentences, 1):
        words += len(sentence.words)
        if words >= _BATCH_WORDS or end == len(sentences):
            yield sentences[start:end], None if guides is None else guides[start:end]
            start, words = end, 0


def fold_spans(count: int, folds: int) -> list[slice]:
    """Runs of sentences, not every nth: neighbours share rare words that new text would not."""
    return [slice(*ends) for ends in pairwise(edge * count // folds for edge in range(folds + 1))]


def without(items: Sequence[T], held: slice) -> list[T]:
    return [*items[: held.start], *items[held.stop :]]


def jackknife(
    count: int, folds: int, label: Callable[[slice, Runtime], Iterable[T]], runtime: Runtime
) -> list[T]:
    """Jackknifing: each fold of `count` items is labelled by a model trained on the others.

    A later model that trains on these labels meets the errors that it will meet on new text (Collins, 2000).
    `label` trains without the items that it is given, and gives their results. These are joined in order.
    """
    spans = fold_spans(count, min(folds, max(count, 1)))

    def run(fold: int) -> Iterable[T]:
        return label(spans[fold], runtime.titled(f"{runtime.title} fold {fold + 1} of {len(spans)}"))

    return [result for results in runtime.map(run, range(len(spans))) for result in results]


def cut(start: int, end: int, size: int, strength: Callable[[int], int]) -> Iterator[tuple[int, int]]:
    """Spans of up to `size` words that cover `start:end`.

    A span ends after the last word of its second half with the highest `strength`, such as a comma.
    """
    while end - start > size:
        last = max(range(start + size - 1, start + size - size // 2 - 1, -1), key=strength)
        yield start, last + 1
        start = last + 1
    if start < end:
        yield start, end
