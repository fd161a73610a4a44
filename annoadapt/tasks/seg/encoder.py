"""The linear segmenter, with a head's scores added to each character's before the search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.char.lattice import best_labels
from annoadapt._core.char.outside import OutsideDecoder
from annoadapt._core.char.tagger import CharBatch
from annoadapt.learning.encoder.head import Sample
from annoadapt.learning.encoder.labelling import Labelled, LabellingHead
from annoadapt.learning.encoder.training import TrainingConfig
from annoadapt.learning.encoder.weighting import best_weight, restore_weight
from annoadapt.storage.state import State
from annoadapt.tasks.encoded import WithEncoder, encoded_state, weighing_part
from annoadapt.tasks.protocol import Part, Task, TrainingData
from annoadapt.tasks.seg.labels import NO_TAGS, Labels, decode_labels, encode_labels, text_arrays
from annoadapt.tasks.seg.segmenter import Scores, Segmenter

_BOUNDARIES = "MBES"  # in the order of their numbers
_WEIGHT = 20.0  # the usual one, in the linear model's units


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


@dataclass(frozen=True)
class _Scorer:
    linear: Segmenter
    labeller: LabellingHead

    def apart(self, text: _Text) -> tuple[Scores, Scores]:
        """The linear model's scores and the head's."""
        found = self.labeller.scores(text.samples())
        head = found["boundary"][:, :, None] + found["tag"][:, None, :]
        return self.linear.decoder.emissions(CharBatch(*text)) * np.float32(self.linear.scale), head

    def segmenter(self, weight: float) -> Segmenter:
        def score(
            characters: NDArray[np.uint32],
            offsets: NDArray[np.int64],
            guide: Labels | None,
            guide_tags: NDArray[np.uint32] | None,
        ) -> Scores:
            own, head = self.apart(_Text(characters, offsets, guide, guide_tags))
            return own + np.float32(weight) * head

        linear = self.linear
        saved = encoded_state(linear.state(), self.labeller.state(), weight=weight)
        return Segmenter(OutsideDecoder(score, linear.decoder.transitions), linear.tags, linear.guided, saved)


class SegmenterWithEncoder(WithEncoder):
    def train(self, task: Task, linear: Segmenter, data: TrainingData, course: TrainingConfig) -> Segmenter:
        corpora = [_labelled(part, linear.tags or NO_TAGS) for part in data.parts]
        scorer = _Scorer(linear, LabellingHead.train(corpora, course, _classes(linear)))
        if (dev := weighing_part(data)) is None:
            return scorer.segmenter(_WEIGHT)
        gold, guides = dev.sentences, dev.guides
        text = _Text(*text_arrays(gold, guides))
        own, head = scorer.apart(text)

        def measure(weight: float) -> float:
            labels = best_labels(own + np.float32(weight) * head, text.offsets, linear.decoder.transitions)
            return task.measure(gold, decode_labels(gold, labels, linear.tags))

        return scorer.segmenter(best_weight(measure, _WEIGHT))

    def restore(self, linear: Segmenter, state: State) -> Segmenter:
        weight = restore_weight(state)
        return _Scorer(linear, LabellingHead.restore(state.part("head"), _classes(linear))).segmenter(weight)


def _classes(linear: Segmenter) -> dict[str, list[str]]:
    return {"boundary": list(_BOUNDARIES), "tag": list(linear.tags or NO_TAGS)}


def _labelled(part: Part, tags: Sequence[str]) -> Labelled:
    text = _Text(*text_arrays(part.sentences, part.guides))
    classes = [
        {"boundary": [_BOUNDARIES[each & 3] for each in own], "tag": [tags[each >> 2] for each in own]}
        for own in map(np.ndarray.tolist, np.split(encode_labels(part.sentences, tags), text.offsets[1:-1]))
    ]
    return Labelled(text.samples(), classes, part.weight)
