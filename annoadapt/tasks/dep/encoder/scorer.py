"""A biaffine dependency parser on an encoder's vectors, which also reads a guide tree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.functional import gelu

from annoadapt.learning.encoder.head import (
    NO_DROPOUT,
    STATE,
    Dropout,
    Head,
    Network,
    PaddedBatch,
    Sample,
    padded,
    rows_at,
    total_loss,
)
from annoadapt.learning.encoder.training import HeadExample, TrainingConfig, train_head
from annoadapt.storage.state import State

_ARC = 128  # the widths of hidden layers, which saved heads fix
_LABEL = 128
_DROPOUT = 0.2
_STEPS = 5  # up or down a guide tree; a longer way counts as the longest
_PATHS = 2 * _STEPS * _STEPS
_DISTANCES = np.array([-20, -10, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 7, 11, 21])
_SPANS = len(_DISTANCES) + 2  # the last is an arc from the root
_IMPOSSIBLE = -1e4


class EncodedWords(NamedTuple):
    """Place 0 is the root, and word i is at place i + 1."""

    states: Tensor  # [sentence, place, STATE]
    paths: Tensor  # [sentence, word, head's place]: the way between them in the guide
    spans: Tensor  # [sentence, word, head's place]: how far apart they are
    lengths: Tensor


class TreeNetwork(Network):
    """Scores arcs by a biaffine product, plus terms for their length and their path in the guide."""

    def __init__(self, labels: int, guided: bool, width: int, features: int) -> None:
        super().__init__(width, features)
        self._guided = guided
        self.root = nn.Parameter(torch.zeros(1, 1, STATE))
        if guided:
            self.relatives = nn.Linear(2 * STATE, STATE)
        self.as_word, self.as_head = nn.Linear(STATE, _ARC), nn.Linear(STATE, _ARC)
        self.affinity = nn.Linear(_ARC, _ARC)
        nn.init.zeros_(self.affinity.weight)
        self.word_ways, self.head_ways = nn.Linear(_ARC, _PATHS + _SPANS), nn.Linear(_ARC, _PATHS)
        self.pair = nn.Linear(2 * STATE, _LABEL)
        self.pair_ways = nn.Embedding(_PATHS + _SPANS, _LABEL)
        nn.init.normal_(self.pair_ways.weight, std=0.2)
        self.label = nn.Linear(_LABEL, max(1, labels))

    def read(self, batch: PaddedBatch, drop: Dropout) -> EncodedWords:
        words = self.embedded(batch, drop)
        count, size = words.shape[:2]
        guide, paths = np.zeros((count, size), np.int64), np.zeros((count, size, size + 1), np.int64)
        for at, tree in enumerate(batch.trees if self._guided else ()):
            if tree:
                guide[at, : len(tree)], paths[at, : len(tree), : len(tree) + 1] = tree, guide_paths(tree)
        if self._guided:
            words = self._with_relatives(words, torch.from_numpy(guide).to(words.device), drop)
        states = torch.cat(
            [self.root.expand(count, 1, STATE), self.in_context(words, batch.lengths, drop)], 1
        )
        spans = _DISTANCES.searchsorted(np.arange(size + 1) - np.arange(1, size + 1)[:, None], "right")
        spans[:, 0] = _SPANS - 1
        ways = (torch.from_numpy(each).to(words.device) for each in (paths, spans + _PATHS))
        return EncodedWords(states, next(ways), next(ways).expand(count, -1, -1), batch.lengths)

    def _with_relatives(self, words: Tensor, guide: Tensor, drop: Dropout) -> Tensor:
        """One step of messages down and up the guide tree."""
        is_head = (guide[:, :, None] == torch.arange(1, words.shape[1] + 1, device=words.device)).float()
        children = is_head.mT @ words / is_head.sum(1).clamp(min=1).sqrt()[:, :, None]
        return words + gelu(self.relatives(drop(torch.cat([is_head @ words, children], 2), _DROPOUT)))

    def arcs(self, read: EncodedWords, drop: Dropout) -> Tensor:
        """[sentence, word, head's place]"""
        words = drop(gelu(self.as_word(read.states[:, 1:])), _DROPOUT)
        heads = drop(gelu(self.as_head(read.states)), _DROPOUT)
        ways = self.word_ways(words)
        scores: Tensor = self.affinity(words) @ heads.mT / _ARC**0.5 + ways.gather(2, read.spans)
        if self._guided:
            scores = scores + ways.gather(2, read.paths) + self.head_ways(heads).gather(2, read.paths.mT).mT
        places = torch.arange(scores.shape[2], device=scores.device)
        barred = (places > read.lengths[:, None, None]) | (places == places[1:, None])
        return scores.masked_fill(barred, _IMPOSSIBLE)

    def labels(self, read: EncodedWords, heads: Tensor, drop: Dropout) -> Tensor:
        """[sentence, word, label] under heads [sentence, word]."""
        ways = torch.cat([each.gather(2, heads[:, :, None]) for each in (read.paths, read.spans)], 2)
        pairs = self.pair(torch.cat([read.states[:, 1:], rows_at(read.states, heads)], 2))
        scores: Tensor = self.label(drop(gelu(pairs + self.pair_ways(ways).sum(2)), _DROPOUT))
        return scores

    def loss(self, batch: PaddedBatch, answers: Tensor, drop: Dropout) -> Tensor:
        read, (heads, labels) = self.read(batch, drop), answers.unbind(2)
        labelling = total_loss(self.labels(read, heads.clamp(min=0), drop), labels)
        return total_loss(self.arcs(read, drop), heads) + labelling


def guide_paths(tree: Sequence[int]) -> NDArray[np.int64]:
    """[word, head's place]: steps up to their lowest common ancestor, steps down from it, and the side."""
    heads = np.array([0, *tree])
    line = [np.arange(len(heads))]  # line[k][place] is the ancestor k steps up
    for _ in range(_STEPS - 2):
        line.append(heads[line[-1]])
    ways = np.full((len(tree), len(heads)), _STEPS * _STEPS - 1)
    for up in reversed(range(_STEPS - 1)):
        for down in reversed(range(_STEPS - 1)):
            ways[line[up][1:, None] == line[down]] = up * _STEPS + down
    paths: NDArray[np.int64] = 2 * ways + (line[0] > line[0][1:, None])
    return paths


Scores = NDArray[np.float32]

_LEAST = -30.0  # below this a log-probability means nothing, and a weighted sum loses its precision


@dataclass(frozen=True, eq=False)
class TreeScorer:
    """A trained `TreeNetwork`: log-probabilities of arcs and labels."""

    head: Head[TreeNetwork]

    @classmethod
    def train(
        cls, examples: Sequence[HeadExample], labels: int, guided: bool, config: TrainingConfig
    ) -> TreeScorer:
        """A word's answers are its head and the number of its label."""
        return cls(train_head(partial(TreeNetwork, labels, guided), examples, config))

    def arcs(self, samples: Sequence[Sample]) -> Scores:
        """[word, head from 0 to the longest sample's length], for all samples' words in a row."""
        network, longest = self.head.network, max((len(each.units) for each in samples), default=0)

        def work(batch: PaddedBatch, places: list[int]) -> Tensor:
            return network.arcs(network.read(batch, NO_DROPOUT), NO_DROPOUT).log_softmax(2)

        scores = np.full((sum(len(each.units) for each in samples), longest + 1), _LEAST, np.float32)
        start = 0
        for table in self.head.run(samples, work):
            scores[start : start + len(table), : len(table) + 1] = table[:, : len(table) + 1].clip(_LEAST)
            start += len(table)
        return scores

    def labels(self, samples: Sequence[Sample], heads: NDArray[np.int32]) -> Scores:
        """[word, label], with `heads` and the result for all samples' words in a row."""
        network = self.head.network
        trees = np.split(heads.astype(np.int64), np.cumsum([len(each.units) for each in samples]))

        def work(batch: PaddedBatch, places: list[int]) -> Tensor:
            chosen = padded([trees[at] for at in places], 0)
            return network.labels(network.read(batch, NO_DROPOUT), chosen, NO_DROPOUT).log_softmax(2)

        return np.concatenate(self.head.run(samples, work)).clip(_LEAST)

    def state(self) -> State:
        return self.head.state()

    @classmethod
    def restore(cls, state: State, labels: int, guided: bool) -> TreeScorer:
        return cls(Head.restore(state, partial(TreeNetwork, labels, guided)))
