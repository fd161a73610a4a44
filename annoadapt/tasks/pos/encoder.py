"""The linear tagger, with a head's scores added to each word's before the search."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from annoadapt.learning.encoder.head import word_samples
from annoadapt.learning.encoder.labelling import Labelled, LabellingHead
from annoadapt.learning.encoder.training import TrainingConfig
from annoadapt.learning.encoder.weighting import restore_weight
from annoadapt.storage.state import State
from annoadapt.tasks.encoded import WithEncoder, encoded_state, weighed
from annoadapt.tasks.pos.tagger import Tagger, tags_of
from annoadapt.tasks.protocol import Sentences, Task, TrainingData

_GUIDE_LAYERS = ("tags",)  # a predicted guide's second column is only carried over from the gold sentence
_WEIGHT = 20.0  # the usual one, in the linear model's units


@dataclass(frozen=True, eq=False, kw_only=True)
class EncodedTagger(Tagger):
    labeller: LabellingHead
    weight: float

    def bonus(self, sentences: Sentences, guides: Sentences | None) -> NDArray[np.float32]:
        scores = self.labeller.scores(word_samples(sentences, guides, _GUIDE_LAYERS))
        return scores["tag"] * np.float32(self.weight)

    def state(self) -> State:
        return encoded_state(super().state(), self.labeller.state(), weight=self.weight)


class TaggerWithEncoder(WithEncoder):
    def train(self, task: Task, linear: Tagger, data: TrainingData, course: TrainingConfig) -> EncodedTagger:
        corpora = [
            Labelled(
                word_samples(part.sentences, part.guides, _GUIDE_LAYERS),
                [{"tag": tags_of(each)} for each in part.sentences],
                part.weight,
            )
            for part in data.parts
        ]
        labeller = LabellingHead.train(corpora, course, {"tag": linear.tags})
        return weighed(task, data, lambda weight: _joined(linear, labeller, weight), _WEIGHT)

    def restore(self, linear: Tagger, state: State) -> EncodedTagger:
        weight = restore_weight(state)
        return _joined(linear, LabellingHead.restore(state.part("head"), {"tag": linear.tags}), weight)


def _joined(linear: Tagger, labeller: LabellingHead, weight: float) -> EncodedTagger:
    own = (getattr(linear, each.name) for each in fields(linear))
    return EncodedTagger(*own, labeller=labeller, weight=weight)
