"""Makes a tagger small, and so fast."""

from dataclasses import replace

import numpy as np

from annoadapt import Model
from annoadapt._core.weights.table import FrozenWeights
from annoadapt.tasks.folding import Folded
from annoadapt.tasks.pos.tagger import Tagger


def compact(model: Model, pruning: float) -> Model:
    """Without the weights up to `pruning`, and with the others in bytes."""
    folded = model._annotator
    assert isinstance(folded, Folded) and isinstance(folded.inner, Tagger)
    old = folded.inner.weights
    values = old.values * old.scale
    kept, scale = np.abs(values) > pruning, float(np.abs(values).max()) / 127
    counts = np.bincount(np.repeat(np.arange(len(old.keys)), old.counts)[kept], minlength=len(old.keys))
    used, levels = counts > 0, np.rint(values[kept] / scale).astype(np.int16)
    new = FrozenWeights(
        old.width, scale, old.keys[used], counts[used].astype(np.uint16), old.labels[kept], levels
    )
    return Model(replace(folded, inner=replace(folded.inner, weights=new)), model.info)
