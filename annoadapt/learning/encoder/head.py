"""A head: a small BiLSTM on a frozen encoder's vectors and a sentence's own features, as a file holds it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.encoder.loading import DEVICE, one_thread
from annoadapt.learning.encoder.vectors import Encoder, Units
from annoadapt.storage.state import State

STATE = 192
UNKNOWN = -1  # an answer that teaches nothing
_BATCH_UNITS = 1024
_seeding = threading.Lock()


class DropoutConfig:
    """The rates of dropout in a head's training."""

    vectors = 0.2  # of the encoder's
    features = 0.1  # of a unit's own, such as its form or its tag in the guide
    states = 0.25  # before and after the BiLSTM


class PaddedBatch(NamedTuple):
    """Sentences padded to one length."""

    vectors: Tensor  # [sentence, unit, width]
    features: Tensor  # [sentence, unit, feature]: numbers, with 0 for none
    lengths: Tensor  # [sentence]
    trees: Sequence[Sequence[int] | None]  # the guides' heads


class Dropout:
    """With its own random numbers: torch's are slower, and shared by trainings that run side by side."""

    def __init__(self, seed: int | None = None) -> None:
        self._random = None if seed is None else np.random.RandomState(seed % 2**32)

    def __call__(self, values: Tensor, rate: float) -> Tensor:
        if self._random is None:
            return values
        noise = np.frombuffer(self._random.bytes(values.numel()), np.uint8).reshape(values.shape)
        kept = torch.from_numpy((noise >= 256 * rate).view(np.uint8)).to(values.device, values.dtype)
        return values * (kept.mul_(1 / (1 - rate)) if values.is_floating_point() else kept)


NO_DROPOUT = Dropout()


class Network(nn.Module):
    """A projection and one BiLSTM. A subclass adds its scores and their loss."""

    centre: Tensor
    spread: Tensor

    def __init__(self, width: int, features: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(width))
        self.register_buffer("spread", torch.ones(width))
        self.projection = nn.Linear(width, STATE)
        self.features = nn.EmbeddingBag(features + 1, STATE, mode="sum", padding_idx=0)
        nn.init.normal_(self.features.weight, std=0.2)
        self.rightward = nn.LSTM(STATE, STATE // 2, batch_first=True)
        self.leftward = nn.LSTM(STATE, STATE // 2, batch_first=True)

    def loss(self, batch: PaddedBatch, answers: Tensor, drop: Dropout) -> Tensor:
        """Summed over the units. `answers` is [sentence, unit, decision]."""
        raise NotImplementedError

    def embedded(self, batch: PaddedBatch, drop: Dropout) -> Tensor:
        """[sentence, unit, STATE], each unit by itself."""
        vectors = drop((batch.vectors - self.centre) / self.spread, DropoutConfig.vectors)
        features = self.features(drop(batch.features, DropoutConfig.features).flatten(0, 1))
        return nn.functional.gelu(self.projection(vectors) + features.view(*vectors.shape[:2], STATE))

    def in_context(self, units: Tensor, lengths: Tensor, drop: Dropout) -> Tensor:
        """Each sentence is mirrored within its own length, so that padding reaches neither direction."""
        places = torch.arange(units.shape[1], device=units.device)
        mirror = (lengths[:, None] - 1 - places) % units.shape[1]
        units = drop(units, DropoutConfig.states)
        both = self.rightward(units)[0], rows_at(self.leftward(rows_at(units, mirror))[0], mirror)
        return drop(units + 2 * torch.cat(both, 2), DropoutConfig.states)


def rows_at(rows: Tensor, places: Tensor) -> Tensor:
    """rows[s, places[s, i]] for each sentence s and each i."""
    flat = places + rows.shape[1] * torch.arange(len(rows), device=rows.device)[:, None]
    return rows.flatten(0, 1).index_select(0, flat.flatten()).view(*places.shape, -1)


def total_loss(scores: Tensor, answers: Tensor) -> Tensor:
    """Cross-entropy of scores [sentence, unit, class] against answers [sentence, unit]."""
    return nn.functional.cross_entropy(
        scores.flatten(0, 1), answers.flatten(), ignore_index=UNKNOWN, reduction="sum"
    )


N = TypeVar("N", bound=Network)
Builder = Callable[[int, int], N]  # from the encoder's width and the number of features


class Sample(NamedTuple):
    """What a head reads of a sentence."""

    units: Units
    features: Sequence[Sequence[str]]  # any number of names for each unit, such as its tag in the guide
    tree: Sequence[int] | None = None  # the guide's heads


@dataclass(frozen=True, eq=False)
class Head(Generic[N]):
    """A trained network on a frozen encoder, with the names of the other features that it reads."""

    encoder: Encoder
    features: list[str]
    network: N

    @classmethod
    def untrained(cls, encoder: Encoder, features: list[str], build: Builder[N], seed: int = 0) -> Head[N]:
        with _seeding, torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed % 2**63)
            return cls(encoder, features, build(encoder.width, len(features)).to(DEVICE))

    def run(
        self, samples: Sequence[Sample], work: Callable[[PaddedBatch, list[int]], Tensor]
    ) -> list[NDArray[np.float32]]:
        """Each sample's rows of `work(batch, its samples' places)`, which gives [sentence, unit, class]."""
        vectors = self.encoder.vectors([each.units for each in samples])
        results: dict[int, NDArray[np.float32]] = {}
        with one_thread(), torch.inference_mode():
            for places in by_length([len(each.units) for each in samples], _BATCH_UNITS):
                batch = self.batch([samples[at] for at in places], [vectors[at] for at in places])
                results.update(zip(places, work(batch, places).cpu().numpy(), strict=True))
        return [results[at][: len(each.units)] for at, each in enumerate(samples)]

    def batch(self, samples: Sequence[Sample], vectors: Sequence[NDArray[np.float16]]) -> PaddedBatch:
        lengths = [len(each.units) for each in samples]
        most = max((len(names) for each in samples for names in each.features), default=0)
        numbers = np.zeros((len(samples), max(1, *lengths), max(1, most)), np.int64)
        number = self._numbers.get
        for rows, each in zip(numbers, samples, strict=True):
            for row, names in zip(rows, each.features, strict=False):
                row[: len(names)] = [number(name, 0) for name in names]
        return PaddedBatch(
            padded(vectors, 0).float(),
            torch.from_numpy(numbers).to(DEVICE),
            torch.tensor(lengths, device=DEVICE),
            [each.tree for each in samples],
        )

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.features, 1)}

    def state(self) -> State:
        arrays = {name: values.half().cpu().numpy() for name, values in self._arrays()}
        return State("encoder-head", {"features": self.features}, arrays, {"encoder": self.encoder.state()})

    @classmethod
    def restore(cls, state: State, build: Builder[N]) -> Head[N]:
        features = state.strings("features")
        head = cls.untrained(Encoder.restore(state.part("encoder")), features, build)
        for name, values in head._arrays():
            values.copy_(torch.tensor(state.array(name, np.float16, *values.shape)))
        if not (head.network.spread > 0).all():
            raise state.damaged("no valid spread")
        return head

    def _arrays(self) -> Iterator[tuple[str, torch.Tensor]]:
        return ((name.replace(".", "/"), values) for name, values in self.network.state_dict().items())


def by_length(lengths: Sequence[int], size: int) -> Iterator[list[int]]:
    """Places in `lengths`, in groups of like length that pad to about `size` units."""
    group: list[int] = []
    for at in sorted(range(len(lengths)), key=lengths.__getitem__):
        if group and (len(group) + 1) * lengths[at] > size:
            yield group
            group = []
        group.append(at)
    if group:
        yield group


def padded(tables: Sequence[NDArray[Any]], fill: int) -> torch.Tensor:
    """Tables [unit, ...] as one [sentence, unit, ...], with room for at least one unit."""
    shape = (len(tables), max(1, *map(len, tables)), *tables[0].shape[1:])
    joined = np.full(shape, fill, tables[0].dtype)
    for rows, table in zip(joined, tables, strict=True):
        rows[: len(table)] = table
    return torch.from_numpy(joined).to(DEVICE)


def word_samples(
    sentences: Sequence[Sentence], guides: Sequence[Sentence] | None, layers: Sequence[str]
) -> list[Sample]:
    pairs = zip(sentences, guides or repeat(None), strict=False)
    return [Sample(sentence.words, word_features(sentence, guide, layers)) for sentence, guide in pairs]


def word_features(sentence: Sentence, guide: Sentence | None, layers: Sequence[str]) -> list[list[str]]:
    """For each word, its form and what `layers` of the guide say of it."""
    features = [[f"word {word.lower()}"] for word in sentence.words]
    for layer in layers:
        for own, value in zip(features, getattr(guide, layer, None) or (), strict=False):
            own += [f"{layer} {each}" for each in (value.split("|") if layer == "feats" else [value])]
    return features
