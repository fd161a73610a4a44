"""The head for tasks that give each word or character one class, or one in each of several decisions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from annoadapt.learning.encoder.head import (
    NO_DROPOUT,
    STATE,
    UNKNOWN,
    Dropout,
    Head,
    Network,
    PaddedBatch,
    Sample,
    total_loss,
)
from annoadapt.learning.encoder.training import HeadExample, TrainingConfig, train_head
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State

Classes = Mapping[str, Sequence[str | None]]  # by decision: each unit's class, or None where it is not known


class Labelled(NamedTuple):
    """A corpus with its right classes."""

    sentences: Sequence[Sample]
    classes: Sequence[Classes]
    weight: float = 1.0


class _Labels(Network):
    def __init__(self, sizes: list[int], width: int, features: int) -> None:
        super().__init__(width, features)
        self._sizes = sizes
        self.output = nn.Linear(STATE, sum(sizes))

    def scores(self, batch: PaddedBatch, drop: Dropout) -> Sequence[Tensor]:
        """[sentence, unit, class] for each decision."""
        states = self.in_context(self.embedded(batch, drop), batch.lengths, drop)
        return torch.split(self.output(states), self._sizes, 2)

    def loss(self, batch: PaddedBatch, answers: Tensor, drop: Dropout) -> Tensor:
        return torch.stack(list(map(total_loss, self.scores(batch, drop), answers.unbind(2)))).sum()


@dataclass(frozen=True, eq=False)
class LabellingHead:
    """A sequence labelling head: a softmax over each unit for each decision."""

    classes: dict[str, list[str]]  # by decision
    head: Head[_Labels]

    @classmethod
    def train(
        cls,
        corpora: Sequence[Labelled],
        config: TrainingConfig,
        classes: Mapping[str, Sequence[str]] | None = None,
    ) -> LabellingHead:
        """`classes` fixes the decisions and their classes' order; otherwise they are those of the corpora."""
        listed = {name: list(own) for name, own in sorted((classes or _seen(corpora)).items())}
        numbers = {name: {each: at for at, each in enumerate(own)} for name, own in listed.items()}

        def answers(sample: Sample, given: Classes) -> NDArray[np.int64]:
            table = np.full((len(sample.units), len(listed)), UNKNOWN)
            for column, (name, known) in zip(table.T, numbers.items(), strict=True):
                if name in given:
                    column[:] = [
                        UNKNOWN if each is None else known.get(each, UNKNOWN) for each in given[name]
                    ]
            return table

        examples = [
            HeadExample(samples, list(map(answers, samples, own)), weight) for samples, own, weight in corpora
        ]
        return cls(listed, train_head(partial(_Labels, list(map(len, listed.values()))), examples, config))

    def scores(self, samples: Sequence[Sample]) -> dict[str, NDArray[np.float32]]:
        """By decision, the log-probabilities [unit, class] of all samples' units in a row."""

        def work(batch: PaddedBatch, places: list[int]) -> Tensor:
            return torch.cat([each.log_softmax(2) for each in self.head.network.scores(batch, NO_DROPOUT)], 2)

        ends = [0, *accumulate(map(len, self.classes.values()))]
        joined = np.concatenate([np.zeros((0, ends[-1]), np.float32), *self.head.run(samples, work)])
        spans = zip(self.classes, pairwise(ends), strict=True)
        return {name: np.ascontiguousarray(joined[:, start:end]) for name, (start, end) in spans}

    def state(self) -> State:
        return State("encoder-labels", {"classes": self.classes}, parts={"head": self.head.state()})

    @classmethod
    def restore(cls, state: State, expected: Mapping[str, list[str]] | None = None) -> LabellingHead:
        lists = State(state.kind, state.value("classes", dict))
        classes = {name: lists.strings(name) for name in sorted(lists.fields)}
        if not classes or not all(classes.values()) or classes != (expected or classes):
            raise state.damaged("no valid classes")
        return cls(
            classes, Head.restore(state.part("head"), partial(_Labels, list(map(len, classes.values()))))
        )


def _seen(corpora: Sequence[Labelled]) -> dict[str, list[str]]:
    counts: dict[str, Counter[str]] = {}
    for corpus in corpora:
        for given in corpus.classes:
            for name, own in given.items():
                counts.setdefault(name, Counter()).update(each for each in own if each is not None)
    return {name: [each for each, _ in own.most_common(MAX_LABELS)] for name, own in counts.items() if own}
