"""An encoder's scores for the steps that convert columns, entities and trees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.conversion.columns import ColumnStep
from annoadapt.conversion.encoder.step import EncodedStep, EncoderScorer
from annoadapt.conversion.spans import EntityStep
from annoadapt.conversion.step import Draft
from annoadapt.conversion.trees.outside import Outside
from annoadapt.conversion.trees.step import TreeStep
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.batching import word_batches
from annoadapt.learning.encoder.head import Sample, word_features
from annoadapt.learning.encoder.labelling import LabellingHead
from annoadapt.learning.encoder.network import UNKNOWN
from annoadapt.learning.encoder.training import HeadExample, TrainingConfig
from annoadapt.learning.encoder.weighting import pooled
from annoadapt.storage.state import State
from annoadapt.tasks.dep.encoder.scorer import Scores, TreeScorer
from annoadapt.tasks.morph.encoder import EncodedChain, decisions
from annoadapt.tasks.morph.encoder import train_labeller as train_columns
from annoadapt.tasks.ner.encoder import WEIGHT, EncodedRecogniser, restore_labeller, train_labeller
from annoadapt.tasks.protocol import Part

# Advice on tags and features.


_EFFORT = 0.3  # most of a word's columns follow from its old ones


class ColumnAdviser(EncoderScorer):
    def helps(self, linear: ColumnStep, revised: Sequence[Sentence]) -> bool:
        return bool(decisions(linear.chain))

    def learn(
        self,
        linear: ColumnStep,
        guides: Sequence[Sentence],
        revised: Sequence[Sentence],
        course: TrainingConfig,
    ) -> LabellingHead:
        return train_columns(
            decisions(linear.chain), [Part(revised, guides)], course._replace(effort=_EFFORT)
        )

    def restore(self, state: State) -> LabellingHead:
        return LabellingHead.restore(state)

    def apply(self, step: EncodedStep, drafts: Sequence[Draft], judge: bool) -> list[Draft]:
        return ColumnStep(EncodedChain.of(step.linear.chain, step.heads, step.weight)).apply(
            drafts, judge=judge
        )


# Advice on entities.


class EntityAdviser(EncoderScorer):
    def helps(self, linear: EntityStep, revised: Sequence[Sentence]) -> bool:
        return linear.transfer is not None

    def learn(
        self,
        linear: EntityStep,
        guides: Sequence[Sentence],
        revised: Sequence[Sentence],
        course: TrainingConfig,
    ) -> LabellingHead:
        guided = linear.transfer is not None and linear.transfer.model.guided
        return train_labeller([Part(revised, guides if guided else None)], course)

    def restore(self, state: State) -> LabellingHead:
        return restore_labeller(state)

    def apply(self, step: EncodedStep, drafts: Sequence[Draft], judge: bool) -> list[Draft]:
        linear: EntityStep = step.linear
        if transfer := step.linear.transfer:
            model = EncodedRecogniser.of(transfer.model, step.heads, WEIGHT * step.weight)
            linear = replace(linear, transfer=replace(transfer, model=model))
        return linear.apply(drafts, judge=judge)


# Advice on heads and labels.


_LONGEST = 400  # words; every pair of them is scored, so a longer sentence is left to the linear step
_EFFORT_TREES = 0.7  # the folds' heads make up for the rest


class TreeHead(NamedTuple):
    labels: list[str]
    scorer: TreeScorer

    def state(self) -> State:
        return State("encoder-trees", {"labels": self.labels}, parts={"head": self.scorer.state()})


class TreeAdviser(EncoderScorer):
    def helps(self, linear: TreeStep, revised: Sequence[Sentence]) -> bool:
        return any(each.heads and _fits(each) for each in revised)

    def learn(
        self,
        linear: TreeStep,
        guides: Sequence[Sentence],
        revised: Sequence[Sentence],
        course: TrainingConfig,
    ) -> TreeHead:
        pairs = [pair for pair in zip(revised, guides, strict=True) if pair[0].heads and _fits(pair[0])]
        numbers = linear.labels.numbers
        answers = [
            np.array(
                [each.heads, [numbers.get(label, UNKNOWN) for label in each.labels or [""] * len(each.words)]]
            ).T
            for each, _ in pairs
        ]
        lesson = HeadExample([_sample(*pair) for pair in pairs], answers)
        return TreeHead(
            linear.labels.names,
            TreeScorer.train([lesson], len(numbers), True, course._replace(effort=_EFFORT_TREES)),
        )

    def restore(self, state: State) -> TreeHead:
        if not (labels := state.strings("labels")):
            raise state.damaged("no valid labels")
        return TreeHead(labels, TreeScorer.restore(state.part("head"), len(labels), True))

    def apply(self, step: EncodedStep, drafts: Sequence[Draft], judge: bool) -> list[Draft]:
        done: list[Draft] = []
        for fits, run in groupby(drafts, lambda draft: _fits(draft.sentence)):
            for batch, _ in word_batches([draft.sentence for draft in run], None):
                own = drafts[len(done) : len(done) + len(batch)]
                done += step.linear.convert(own, judge, _advice(step, own) if fits else None)
        return done


def _fits(sentence: Sentence) -> bool:
    return len(sentence.words) <= _LONGEST


def _sample(sentence: Sentence, guide: Sentence) -> Sample:
    features = word_features(sentence, guide, ("tags", "other_tags", "feats", "labels"))
    return Sample(sentence.words, features, guide.heads)


def _advice(step: EncodedStep, drafts: Sequence[Draft]) -> Outside:
    samples = [_sample(draft.sentence, draft.guide) for draft in drafts]

    def labels(heads: NDArray[Any]) -> Scores:
        return pooled(
            step.linear.labels.names, [(names, scorer.labels(samples, heads)) for names, scorer in step.heads]
        )

    return Outside(np.mean([head.scorer.arcs(samples) for head in step.heads], axis=0), labels, step.weight)
