"""Trains a head by AdamW, on vectors read from the encoder's cache a batch at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Generic, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from annoadapt.learning.encoder.head import UNKNOWN, Builder, Dropout, Head, N, Sample, by_length, padded
from annoadapt.learning.encoder.loading import one_thread
from annoadapt.learning.encoder.vectors import Encoder
from annoadapt.learning.epochs import Learner, run_epochs
from annoadapt.learning.runtime import Runtime


class OptimiserConfig:
    """AdamW's schedule, and the size of a head's training."""

    rate = 4e-3  # the highest learning rate
    warm_up = 0.05  # of the training; the rate then falls to nothing, so the last epoch is the one to keep
    decay = 0.05  # of the weights
    epochs = 20  # for a small corpus; the work grows with the square root of a larger one
    small_corpus = 12_000  # units
    fewest_epochs = 3  # however large the corpus is
    batch_units = 320  # with padding
    fewest_batches = 24  # in an epoch
    pool = 256  # sentences that are sorted by length together
    most_features = 2_500  # the most frequent get an embedding
    measured_sentences = 200  # whose vectors give the mean and spread to normalise by


class HeadExample(NamedTuple):
    """A corpus as a head learns from it."""

    sentences: Sequence[Sample]
    answers: Sequence[NDArray[np.int64]]  # [unit, decision] for each sentence
    weight: float = 1.0  # visits to each sentence in an epoch


class TrainingConfig(NamedTuple):
    """How heads are trained, whatever they learn."""

    encoder: Encoder
    runtime: Runtime
    seed: int = 1
    epochs: int | None = None
    effort: float = 1.0  # without `epochs`, this share of the usual number


def train_head(build: Builder[N], examples: Sequence[HeadExample], config: TrainingConfig) -> Head[N]:
    encoder, runtime, seed, epochs, effort = config
    samples = [sample for example in examples for sample in example.sentences]
    encoder.prepare([each.units for each in samples], runtime)
    counts = Counter(name for each in samples for names in each.features for name in names)
    features = [name for name, count in counts.most_common(OptimiserConfig.most_features) if count > 1]
    head = Head.untrained(encoder, features, build, seed)
    units = max(1.0, sum(each.weight * sum(map(len, each.answers)) for each in examples))
    epochs = epochs or max(
        OptimiserConfig.fewest_epochs,
        round(effort * OptimiserConfig.epochs * min(1, OptimiserConfig.small_corpus / units) ** 0.5),
    )
    answers = [own for each in examples for own in each.answers]
    with one_thread(), torch.enable_grad():
        steps = _HeadLearner(head, samples, answers, units, epochs, seed)
        learner = Learner(steps.learn, steps.snapshot)
        titled = runtime.titled(f"{runtime.title}: encoder's head")
        return run_epochs(learner, examples, None, titled, epochs=epochs, seed=seed)[0]


class _HeadLearner(Generic[N]):
    def __init__(
        self,
        head: Head[N],
        samples: Sequence[Sample],
        answers: Sequence[NDArray[np.int64]],
        units: float,
        epochs: int,
        seed: int,
    ) -> None:
        self._head, self._samples, self._answers = head, samples, answers
        self._size = min(OptimiserConfig.batch_units, int(units) // OptimiserConfig.fewest_batches)
        self._done, self._total = 0, units * epochs
        self._random, self._drop = np.random.RandomState((seed + 1) % 2**32), Dropout(seed + 2)
        self._waiting: list[int] = []
        self._optimiser = torch.optim.AdamW(
            head.network.parameters(),
            OptimiserConfig.rate,
            betas=(0.9, 0.95),
            weight_decay=OptimiserConfig.decay,
            fused=True,
        )
        chosen = self._random.permutation(len(samples))[: OptimiserConfig.measured_sentences]
        rows = np.concatenate(head.encoder.vectors([samples[at].units for at in chosen]), dtype=np.float32)
        if len(rows):
            head.network.centre.copy_(torch.from_numpy(rows.mean(0)))
            head.network.spread.copy_(torch.from_numpy(rows.std(0) + 0.01))

    def learn(self, order: NDArray[np.int64], /) -> None:
        self._waiting += order.tolist()
        while len(self._waiting) >= (size := min(OptimiserConfig.pool, len(self._samples))):
            self._learn_pool(self._waiting[:size])
            del self._waiting[:size]

    def snapshot(self) -> Head[N]:
        """Ends the training. Weights are rounded as a file holds them."""
        self._learn_pool(self._waiting)
        self._head.network.zero_grad()
        self._head.network.half().float()
        return self._head

    def _learn_pool(self, pool: list[int]) -> None:
        groups = list(by_length([len(self._samples[at].units) for at in pool], self._size))
        for group in self._random.permutation(len(groups)):
            self._step([pool[at] for at in groups[group]])

    def _step(self, chosen: list[int]) -> None:
        head, samples = self._head, [self._samples[at] for at in chosen]
        self._done += sum(len(each.units) for each in samples)
        done = self._done / self._total
        self._optimiser.param_groups[0]["lr"] = OptimiserConfig.rate * max(
            0, min(done / OptimiserConfig.warm_up, 1 - done)
        )
        batch = head.batch(samples, head.encoder.vectors([each.units for each in samples]))
        loss = head.network.loss(batch, padded([self._answers[at] for at in chosen], UNKNOWN), self._drop)
        self._optimiser.zero_grad()
        loss.backward()
        self._optimiser.step()
