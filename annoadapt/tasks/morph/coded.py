"""Columns stored as their distinct values, so that work on a value is done once however often it occurs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T", bound=Hashable)
U = TypeVar("U", bound=Hashable)


@dataclass(frozen=True)
class Categorical(Generic[T]):
    kinds: Sequence[T]
    codes: NDArray[np.int64]  # [word]: a place in `kinds`

    @classmethod
    def of(cls, items: Iterable[T]) -> Categorical[T]:
        items = list(items)
        places = {item: at for at, item in enumerate(dict.fromkeys(items))}
        return cls(list(places), np.fromiter(map(places.__getitem__, items), np.int64, len(items)))

    def map(self, change: Callable[[T], U]) -> Categorical[U]:
        changed = Categorical.of(map(change, self.kinds))
        return Categorical(changed.kinds, changed.codes[self.codes])

    def beside(self, other: Categorical[U]) -> Categorical[tuple[T, U]]:
        """The pairs that the words have."""
        size = max(1, len(other.kinds))
        pairs, codes = np.unique(self.codes * size + other.codes, return_inverse=True)
        return Categorical(
            [(self.kinds[pair // size], other.kinds[pair % size]) for pair in pairs.tolist()], codes
        )

    def only(self, words: NDArray[np.int64]) -> Categorical[T]:
        used, codes = np.unique(self.codes[words], return_inverse=True)
        return Categorical([self.kinds[code] for code in used.tolist()], codes)

    def items(self) -> list[T]:
        return list(map(self.kinds.__getitem__, self.codes.tolist()))
