from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.weights.table import FrozenWeights, TrainingWeights, Weights

MAX_TERMS: int
ABSENT: int

def join_keys(left: NDArray[np.uint64], right: NDArray[np.uint64]) -> NDArray[np.uint64]: ...

class FeatureRows:
    rows: int
    features: int
    def __init__(self, keys: NDArray[np.uint64]) -> None: ...
    def scores(self, weights: Weights, rows: NDArray[np.int64]) -> NDArray[np.float32]: ...

class TemplateRows(FeatureRows):
    def __init__(
        self,
        atoms: NDArray[np.int32],
        templates: NDArray[np.int32],
        words: NDArray[np.uint32],
        places: NDArray[np.int32],
        own: NDArray[np.uint32],
    ) -> None: ...

class CandidateLists:
    longest: int
    def __init__(self, lists: list[Sequence[Sequence[int]]], /) -> None: ...
    def log_probabilities(
        self, weights: Weights, features: FeatureRows, rows: NDArray[np.int64], list_of: NDArray[np.int64]
    ) -> NDArray[np.float64]: ...

class SoftmaxLearner:
    def __init__(
        self,
        weights: TrainingWeights,
        features: FeatureRows,
        lists: CandidateLists,
        choices: NDArray[np.int64],
        prior: NDArray[np.float32],
        rates: NDArray[np.float32],
        damping: NDArray[np.float32],
        dropout: float,
        pruning: float,
    ) -> None: ...
    def learn(self, order: NDArray[np.int64], /) -> None: ...
    def snapshot(self) -> FrozenWeights: ...
