"""Counts of words by hashed keys."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annoadapt.features.values import Floats, Keys
from annoadapt.storage.state import State


@dataclass(frozen=True)
class KeyedSums:
    """Counts and sums over the revised words, by the key of a template."""

    keys: Keys  # sorted
    sums: Floats  # [key, 2]: how many words have it, and the sum of their values

    @classmethod
    def of(cls, keys: Keys, values: Floats) -> KeyedSums:
        distinct, places = np.unique(keys, return_inverse=True)
        return cls(distinct, np.column_stack([np.bincount(places), np.bincount(places, values)]))

    def look_up(self, keys: Keys) -> Floats:
        distinct, back = np.unique(keys, return_inverse=True)  # few, and in order: quicker to search for
        places = self.keys.searchsorted(distinct).clip(max=len(self.keys) - 1)
        found: Floats = (self.sums[places] * (self.keys[places] == distinct)[:, None]).take(back, axis=0)
        return found

    def state(self) -> State:
        return State("tally", arrays={"keys": self.keys, "sums": self.sums.astype(np.int32)})

    @classmethod
    def restore(cls, state: State) -> KeyedSums:
        keys = state.array("keys", np.uint64)
        sums = state.array("sums", np.int32, len(keys), 2)
        if not len(keys) or sums.min() < 0 or (sums[:, 1] > sums[:, 0]).any():
            raise state.damaged("no valid counts")
        return cls(keys, sums.astype(np.float64))
