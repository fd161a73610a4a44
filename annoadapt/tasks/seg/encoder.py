"""The linear segmenter, with a head's scores added to each character's before the search."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.char.lattice import best_labels
from annoadapt._core.char.outside import OutsideDecoder
from annoadapt._core.char.tagger import CharBatch
from annoadapt.learning.encoder.head import Sample
from annoadapt.learning.encoder.labelling import Labelled, LabellingHead
from annoadapt.learning.encoder.training import TrainingConfig
from annoadapt.storage.state import State
from annoadapt.tasks.encoded import WithEncoder, encoded_state
from annoadapt.tasks.protocol import Part, Task
from annoadapt.tasks.seg.segmenter import (
    NO_TAGS,
    Labels,
    Scores,
    Segmenter,
    decode_labels,
    encode_labels,
    text_arrays,
)

_BOUNDARIES = "MBES"  # in the order of their numbers


class _Text(NamedTuple):
    """The arguments of CharBatch."""

    characters: NDArray[np.uint32]
    offsets: NDArray[np.int64]
    guide: Labels | None
    guide_tags: NDArray[np.uint32] | None

    def samples(self) -> list[Sample]:
        text = self.characters.astype("<u4").tobytes().decode("utf-32-le", "surrogatepass")
        features = [[character] for character in text]
        if self.guide is not None and self.guide_tags is not None:
            tags = self.guide_tags[self.guide >> 2].tolist()
            for own, label, tag in zip(features, self.guide.tolist(), tags, strict=True):
                own += (f"guide {_BOUNDARIES[label & 3]}", f"guide {_BOUNDARIES[label & 3]} {tag}")
        return [
            Sample(text[start:end], features[start:end]) for start, end in pairwise(self.offsets.tolist())
        ]


class SegmenterWithEncoder(WithEncoder):
    """A head that gives each character its place in its word, and a tag."""

    usual_weight = 20.0

    def train_head(self, linear: Segmenter, parts: Sequence[Part], config: TrainingConfig) -> LabellingHead:
        corpora = [_labelled(part, linear.tags or NO_TAGS) for part in parts]
        return LabellingHead.train(corpora, config, _classes(linear))

    def restore_head(self, linear: Segmenter, state: State) -> LabellingHead:
        return LabellingHead.restore(state, _classes(linear))

    def combine(self, linear: Segmenter, heads: Sequence[LabellingHead], weight: float) -> Segmenter:
        def score(*text: Any) -> Scores:
            own, added = _both_scores(linear, heads[0], _Text(*text))
            return own + np.float32(weight) * added

        saved = encoded_state(linear.state(), heads[0].state(), weight=weight)
        return Segmenter(OutsideDecoder(score, linear.decoder.transitions), linear.tags, linear.guided, saved)

    def dev_scorer(
        self, task: Task, linear: Segmenter, head: LabellingHead, dev: Part
    ) -> Callable[[float], float]:
        """Only the search is repeated for each weight."""
        gold, text = dev.sentences, _Text(*text_arrays(dev.sentences, dev.guides))
        own, added = _both_scores(linear, head, text)

        def measure(weight: float) -> float:
            labels = best_labels(own + np.float32(weight) * added, text.offsets, linear.decoder.transitions)
            return task.measure(gold, decode_labels(gold, labels, linear.tags))

        return measure


def _both_scores(linear: Segmenter, head: LabellingHead, text: _Text) -> tuple[Scores, Scores]:
    """The linear model's scores and the head's."""
    found = head.scores(text.samples())
    added = found["boundary"][:, :, None] + found["tag"][:, None, :]
    return linear.decoder.emissions(CharBatch(*text)) * np.float32(linear.scale), added


def _classes(linear: Segmenter) -> dict[str, list[str]]:
    return {"boundary": list(_BOUNDARIES), "tag": list(linear.tags or NO_TAGS)}


def _labelled(part: Part, tags: Sequence[str]) -> Labelled:
    text = _Text(*text_arrays(part.sentences, part.guides))
    classes = [
        {"boundary": [_BOUNDARIES[each & 3] for each in own], "tag": [tags[each >> 2] for each in own]}
        for own in map(np.ndarray.tolist, np.split(encode_labels(part.sentences, tags), text.offsets[1:-1]))
    ]
    return Labelled(text.samples(), classes, part.weight)
