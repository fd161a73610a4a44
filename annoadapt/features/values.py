"""Columns of values, and the hash functions of feature hashing (Weinberger et al., 2009).

Saved models hold weights and counts by these hashes, so none of them can ever change.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Values = NDArray[Any]  # whole numbers or truth values, which features only compare
Keys = NDArray[np.uint64]  # hashes of features

T = TypeVar("T", bound=Hashable)
U = TypeVar("U", bound=Hashable)


@dataclass(frozen=True)
class Categorical(Generic[T]):
    """A dictionary-encoded column, so that work on a value is done once however often it occurs."""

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

    def array(self, function: Callable[[T], object], dtype: type[np.generic]) -> Values:
        """The function of each word's value."""
        found: Values = np.array(list(map(function, self.kinds)), dtype)[self.codes]
        return found


def string_hash(text: str) -> int:
    """CRC-32, which is 0 for the empty string."""
    return crc32(text.encode("utf-8", "surrogatepass"))


def hashed(texts: Iterable[str]) -> Values:
    return Categorical.of(texts).array(string_hash, np.uint32)


def mix(first: Values, second: Values | int) -> Values:
    """A 32-bit hash of two values, to make one column of two."""
    value = (first.astype(np.uint32) + np.uint32(0x632BE59B)) * np.uint32(0x9E3779B1)
    value = (value ^ value >> np.uint32(15)) + np.asarray(second).astype(np.uint32)
    value = value * np.uint32(0x85EBCA6B)
    mixed: Values = value ^ value >> np.uint32(13)
    return mixed


def joined(keys: Keys, values: Values) -> Keys:
    """The 64-bit key of a feature with one more value."""
    return np.asarray(
        (keys ^ (keys >> np.uint64(29)) ^ values.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    )
