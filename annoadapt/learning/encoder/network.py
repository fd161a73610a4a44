"""What all heads share: from the encoder's vectors and a sentence's own features to a state for each unit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

STATE = 192
UNKNOWN = -1  # an answer that teaches nothing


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
