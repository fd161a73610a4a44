"""The linear recogniser, with heads' scores added to each word's before the search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.encoder.head import Sample, word_samples
from annoadapt.learning.encoder.labelling import Classes, Labelled, LabellingHead
from annoadapt.learning.encoder.training import TrainingConfig
from annoadapt.storage.state import State
from annoadapt.tasks.encoded import WithEncoder, encoded_state
from annoadapt.tasks.ner.features import bioes_tags
from annoadapt.tasks.ner.task import unannotated
from annoadapt.tasks.protocol import Part, Sentences

_UNKNOWN = -20.0  # the log-probability of a tag that a head never saw


class RecogniserWithEncoder(WithEncoder):
    """A head that gives each word a BIOES tag."""

    usual_weight = 40.0

    def train_head(self, linear: Any, parts: Sequence[Part], config: TrainingConfig) -> LabellingHead:
        corpora = [
            Labelled(
                _samples(part.sentences, part.guides),
                _classes(part.sentences),
                part.weight,
            )
            for part in parts
        ]
        return LabellingHead.train(corpora, config)

    def restore_head(self, linear: Any, state: State) -> LabellingHead:
        head = LabellingHead.restore(state)
        if "tag" not in head.classes:
            raise state.damaged("no valid classes")
        return head

    def combine(self, linear: Any, heads: Sequence[LabellingHead], weight: float) -> Any:
        """Without the gate, which would hide words from the head."""
        bonus = partial(tag_scores, linear.tags.names, heads, weight)
        saved = encoded_state(linear.state(), heads[0].state(), weight=weight)
        return replace(linear, bonus=bonus, saved=saved, gate=None)


def tag_scores(
    tags: Sequence[str],
    heads: Sequence[LabellingHead],
    weight: float,
    sentences: Sentences,
    guides: Sentences | None,
) -> NDArray[np.float32]:
    """[word, tag]: the heads' weighted mean log-probabilities."""
    samples, views = _samples(sentences, guides), []
    for head in heads:
        columns = {tag: at for at, tag in enumerate(head.classes["tag"])}
        scores = np.pad(head.scores(samples)["tag"], ((0, 0), (0, 1)), constant_values=_UNKNOWN)
        views.append(scores[:, [columns.get(tag, -1) for tag in tags]])
    return np.ascontiguousarray(weight * np.mean(views, axis=0), np.float32)


def _classes(sentences: Sentences) -> list[Classes]:
    unknown = iter(unannotated(sentences).tolist())
    return [{"tag": [None if next(unknown) else tag for tag in bioes_tags(each)]} for each in sentences]


def _samples(sentences: Sentences, guides: Sentences | None) -> list[Sample]:
    tagged = guides and [Sentence(words=each.words, tags=bioes_tags(each)) for each in guides]
    return word_samples(sentences, tagged, ("tags",))
