"""Frozen weight tables to and from model state."""

import numpy as np

from annoadapt._core.weights import FrozenWeights
from annoadapt.storage.state import State


def weights_state(weights: FrozenWeights) -> State:
    return State(
        "weights",
        {"width": weights.width, "scale": weights.scale},
        {"keys": weights.keys, "counts": weights.counts, "labels": weights.labels, "values": weights.values},
    )


def restore_weights(state: State, width: int) -> FrozenWeights:
    """`width` is the number of scores that the caller's kernel expects of each feature."""
    if state.value("width", int) != width:
        raise state.damaged("the wrong number of labels")
    scale = state.value("scale", float)
    keys, counts = state.array("keys", np.uint32), state.array("counts", np.uint16)
    labels, values = state.array("labels", np.uint16), state.array("values", np.int16)
    try:
        return FrozenWeights(width, scale, keys, counts, labels, values)
    except ValueError as error:
        raise state.damaged(str(error)) from None
