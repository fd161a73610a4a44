"""The linear recogniser, with heads' scores added to each word's before the search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.encoder.head import Sample, word_samples
from annoadapt.learning.encoder.labelling import Labelled, LabellingHead
from annoadapt.learning.encoder.training import TrainingConfig
from annoadapt.learning.encoder.weighting import restore_weight
from annoadapt.storage.state import State
from annoadapt.tasks.encoded import WithEncoder, encoded_state, weighed
from annoadapt.tasks.ner.features import bioes_tags
from annoadapt.tasks.ner.recogniser import Recogniser
from annoadapt.tasks.protocol import Part, Sentences, Task, TrainingData

WEIGHT = 40.0  # the usual one, in the linear model's units
_UNKNOWN = -20.0  # the log-probability of a tag that a head never saw


@dataclass(frozen=True, eq=False, kw_only=True)
class EncodedRecogniser(Recogniser):
    labellers: Sequence[LabellingHead]  # their scores are averaged
    weight: float

    @classmethod
    def of(cls, linear: Recogniser, labellers: Sequence[LabellingHead], weight: float) -> EncodedRecogniser:
        """Without the gate, which would hide words from the heads."""
        own = (getattr(linear, each.name) for each in fields(Recogniser))
        return replace(cls(*own, labellers=labellers, weight=weight), gate=None)

    def bonus(self, sentences: Sentences, guides: Sentences | None) -> NDArray[np.float32]:
        samples, views = _samples(sentences, guides), []
        for labeller in self.labellers:
            columns = {tag: at for at, tag in enumerate(labeller.classes["tag"])}
            scores = np.pad(labeller.scores(samples)["tag"], ((0, 0), (0, 1)), constant_values=_UNKNOWN)
            views.append(scores[:, [columns.get(tag, -1) for tag in self.tags.names]])
        return np.ascontiguousarray(self.weight * np.mean(views, axis=0), np.float32)

    def state(self) -> State:
        return encoded_state(super().state(), self.labellers[0].state(), weight=self.weight)


class RecogniserWithEncoder(WithEncoder):
    def train(
        self, task: Task, linear: Recogniser, data: TrainingData, course: TrainingConfig
    ) -> EncodedRecogniser:
        labellers = [train_labeller(data.parts, course)]
        return weighed(task, data, lambda weight: EncodedRecogniser.of(linear, labellers, weight), WEIGHT)

    def restore(self, linear: Recogniser, state: State) -> EncodedRecogniser:
        return EncodedRecogniser.of(linear, [restore_labeller(state.part("head"))], restore_weight(state))


def train_labeller(parts: Sequence[Part], course: TrainingConfig) -> LabellingHead:
    corpora = [
        Labelled(
            _samples(part.sentences, part.guides),
            [{"tag": bioes_tags(each)} for each in part.sentences],
            part.weight,
        )
        for part in parts
    ]
    return LabellingHead.train(corpora, course)


def restore_labeller(state: State) -> LabellingHead:
    labeller = LabellingHead.restore(state)
    if "tag" not in labeller.classes:
        raise state.damaged("no valid classes")
    return labeller


def _samples(sentences: Sentences, guides: Sentences | None) -> list[Sample]:
    tagged = guides and [Sentence(words=each.words, tags=bioes_tags(each)) for each in guides]
    return word_samples(sentences, tagged, ("tags",))
