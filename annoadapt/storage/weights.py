"""Frozen weight tables to and from model state."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.weights.table import FrozenWeights
from annoadapt.storage.state import State

_ARRAYS = {"counts": (np.uint8, np.uint16), "labels": (np.uint8, np.uint16), "values": (np.int8, np.int16)}


def weights_state(weights: FrozenWeights) -> State:
    """An array is stored in bytes where its values fit."""
    arrays: dict[str, NDArray[Any]] = {"keys": weights.keys}
    for name, (narrow, _) in _ARRAYS.items():
        array = getattr(weights, name)
        narrowed = array.astype(narrow)
        arrays[name] = narrowed if np.array_equal(narrowed, array) else array
    return State("weights", {"width": weights.width, "scale": weights.scale}, arrays)


def restore_weights(state: State, width: int) -> FrozenWeights:
    """`width` is the number of scores that the caller's kernel expects of each feature."""
    if state.value("width", int) != width:
        raise state.damaged("the wrong number of labels")
    scale, keys = state.value("scale", float), state.array("keys", np.uint32)
    arrays: list[NDArray[Any]] = []
    for name, (narrow, wide) in _ARRAYS.items():
        stored = narrow if name in state.arrays and state.arrays[name].dtype == narrow else wide
        arrays.append(state.array(name, stored).astype(wide, copy=False))
    with state.validating():
        return FrozenWeights(width, scale, keys, *arrays)
