"""The training sentences twice over: with their own tags, and with a tagger's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from annoadapt.tasks.dep.encoding import Vocabulary, tree_heads
from annoadapt.tasks.dep.tagging import LearnedTags, with_columns
from annoadapt.tasks.protocol import Sentences

_PREDICTED_SHARE = 0.25
# With more, a converter learns to distrust its own tags, and keeps a source arc that they rule out.
_GUIDED_PREDICTED_SHARE = 0.08


class Views:
    """`batch` has all sentences in the first view, then all in the second."""

    def __init__(self, sentences: Sentences, guides: Sentences | None, tags: LearnedTags) -> None:
        self._size = len(sentences)
        self._share = _PREDICTED_SHARE if guides is None else _GUIDED_PREDICTED_SHARE
        if tags.tagging is None:
            self.count, seen = 1, [with_columns(each, []) for each in sentences]
        else:
            own = tags.tagging.resolve(sentences, guides, foreign=False)
            guessed = [replace(tags.predicted.get(at, each), heads=each.heads) for at, each in enumerate(own)]
            self.count, seen = 2, own + guessed
        self.vocabulary = Vocabulary.count(seen[: self._size])
        self.heads = tree_heads(seen)
        batch = self.vocabulary.encode(seen, None if guides is None else [*guides] * self.count)
        self.batch = batch._replace(heads=self.heads)

    def drawer(self, seed: int) -> Callable[[NDArray[np.int64]], NDArray[np.int64]]:
        """A function from sentences' numbers to their numbers in a view drawn at random."""
        random = np.random.RandomState((seed + 1) % 2**32)
        offset = self._size * (self.count - 1)
        return lambda order: order + offset * (random.random_sample(len(order)) < self._share)
