"""The linear tagger, with a head's scores added to each word's before the search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from annoadapt.learning.encoder.head import word_samples
from annoadapt.learning.encoder.labelling import Labelled, LabellingHead
from annoadapt.learning.encoder.training import TrainingConfig
from annoadapt.storage.state import State
from annoadapt.tasks.encoded import WithEncoder, encoded_state
from annoadapt.tasks.pos.tagger import Tagger, tags_of
from annoadapt.tasks.protocol import Part, Sentences

_GUIDE_LAYERS = ("tags",)  # a predicted guide's second column is only carried over from the gold sentence


class TaggerWithEncoder(WithEncoder):
    """A head that gives each word a tag."""

    usual_weight = 20.0

    def train_head(self, linear: Tagger, parts: Sequence[Part], config: TrainingConfig) -> LabellingHead:
        corpora = [
            Labelled(
                word_samples(part.sentences, part.guides, _GUIDE_LAYERS),
                [{"tag": tags_of(each)} for each in part.sentences],
                part.weight,
            )
            for part in parts
        ]
        return LabellingHead.train(corpora, config, {"tag": linear.tags})

    def restore_head(self, linear: Tagger, state: State) -> LabellingHead:
        return LabellingHead.restore(state, {"tag": linear.tags})

    def combine(self, linear: Tagger, heads: Sequence[LabellingHead], weight: float) -> Tagger:
        def bonus(sentences: Sentences, guides: Sentences | None) -> NDArray[np.float32]:
            return heads[0].scores(word_samples(sentences, guides, _GUIDE_LAYERS))["tag"] * np.float32(weight)

        saved = encoded_state(linear.state(), heads[0].state(), weight=weight)
        return replace(linear, bonus=bonus, saved=saved)
