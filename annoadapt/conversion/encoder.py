"""A pretrained encoder's scores, as terms for the steps that convert columns, entities and trees.

A head reads the words and the guide, never an earlier step's output. Importing this module needs torch.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from annoadapt.conversion.columns import ColumnStep
from annoadapt.conversion.spans import EntityStep
from annoadapt.conversion.step import DecisionName, Draft, Indices, LogProbabilities, Scores, ScoreTerm
from annoadapt.conversion.trees.step import TreeStep
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.encoder.head import UNKNOWN, Sample, word_features
from annoadapt.learning.encoder.labelling import LabellingHead
from annoadapt.learning.encoder.training import HeadExample, TrainingConfig
from annoadapt.learning.encoder.weighting import pooled
from annoadapt.storage.state import State
from annoadapt.tasks.dep.encoder.scorer import TreeScorer
from annoadapt.tasks.encoded import WithEncoder
from annoadapt.tasks.morph.encoder import AnalyserWithEncoder, external_scores
from annoadapt.tasks.morph.prediction import ExternalScores
from annoadapt.tasks.ner.encoder import RecogniserWithEncoder, tag_scores
from annoadapt.tasks.protocol import Part, Sentences


class EncoderConfig(NamedTuple):
    """How the steps of a conversion train and use their heads. An effort is a share of a task's updates."""

    usual_weight: float = 0.5  # the linear steps know more about a conversion than a head does
    column_effort: float = 0.3  # most of a word's columns follow from its old ones
    tree_effort: float = 0.7  # the heads of the folds make up for the rest
    longest: int = 400  # words; every pair of them is scored, so a longer sentence is left to the linear step
    proposed_heads: int = 2  # the head's best for each word, which join the step's candidates


CONFIG = EncoderConfig()


@dataclass(frozen=True, eq=False)
class _ValueTerm(ScoreTerm):
    """Scores for every value of every word, computed once for a batch from its sentences and guides."""

    compute: Callable[[Sentences, Sentences], Mapping[DecisionName, ExternalScores]]
    found: Mapping[DecisionName, ExternalScores] | None = None

    def on(self, drafts: Sequence[Draft]) -> ScoreTerm:
        sentences, guides = [draft.sentence for draft in drafts], [draft.guide for draft in drafts]
        return replace(self, found=self.compute(sentences, guides))

    def scores(self, drafts: Sequence[Draft], given: Scores) -> LogProbabilities | float:
        external = self.found and self.found.get(given.decision)
        return external.at(given.word, given.value, given.values) if external else 0.0


class ColumnsWithEncoder(AnalyserWithEncoder):
    """The head of the task `morph`, for a `ColumnStep`."""

    usual_weight = CONFIG.usual_weight

    def train_head(self, linear: ColumnStep, parts: Sequence[Part], config: TrainingConfig) -> LabellingHead:
        return super().train_head(linear, parts, config._replace(effort=CONFIG.column_effort))

    def combine(self, linear: ColumnStep, heads: Sequence[LabellingHead], weight: float) -> ScoreTerm:
        return _ValueTerm(lambda *batch: external_scores(linear.decisions, heads, weight, *batch))


class EntitiesWithEncoder(RecogniserWithEncoder):
    """The head of the task `ner`, for an `EntityStep`."""

    usual_weight = CONFIG.usual_weight

    def helps(self, linear: EntityStep, parts: Sequence[Part]) -> bool:
        return linear.model is not None

    def train_head(self, linear: EntityStep, parts: Sequence[Part], config: TrainingConfig) -> LabellingHead:
        guided = linear.model is not None and linear.model.guided
        return super().train_head(
            linear, [each if guided else Part(each.sentences) for each in parts], config
        )

    def combine(self, linear: EntityStep, heads: Sequence[LabellingHead], weight: float) -> ScoreTerm:
        model, scale = linear.model, weight * RecogniserWithEncoder.usual_weight

        def compute(sentences: Sentences, guides: Sentences) -> dict[DecisionName, ExternalScores]:
            if model is None:
                return {}
            found = tag_scores(model.tags.names, heads, scale, sentences, guides if model.guided else None)
            return {linear.decisions[0]: ExternalScores(model.tags.names, found)}

        return _ValueTerm(compute)


class TreeHead(NamedTuple):
    """A biaffine scorer of arcs and labels, with the labels that it knows."""

    labels: list[str]
    scorer: TreeScorer

    def state(self) -> State:
        return State("encoder-trees", {"labels": self.labels}, parts={"head": self.scorer.state()})


@dataclass(frozen=True, eq=False)
class _TreeTerm(ScoreTerm):
    """Moves each score to the weighted mean (own + weight * encoder's) / (1 + weight)."""

    scorers: Sequence[TreeHead]
    weight: float
    samples: Sequence[Sample] = ()
    row: Indices | None = None  # [word]: its place in the samples, or -1 in a sentence that is too long
    arcs: LogProbabilities | None = None  # [row][head]

    def on(self, drafts: Sequence[Draft]) -> ScoreTerm:
        if not (samples := [_sample(each.sentence, each.guide) for each in drafts if _fits(each.sentence)]):
            return self
        fits = np.array([_fits(each.sentence) for each in drafts for _ in each.sentence.words])
        arcs = np.mean([head.scorer.arcs(samples) for head in self.scorers], axis=0)
        return replace(self, samples=samples, row=np.where(fits, np.cumsum(fits) - 1, -1), arcs=arcs)

    def heads(self, drafts: Sequence[Draft]) -> list[Indices]:
        if self.arcs is None or self.row is None:
            return []
        best = np.argsort(-self.arcs, axis=1, kind="stable")[:, : CONFIG.proposed_heads].T
        return [np.where(self.row >= 0, each[self.row], -1) for each in best]

    def scores(self, drafts: Sequence[Draft], given: Scores) -> LogProbabilities | float:
        if self.arcs is None or self.row is None:
            return 0.0
        row = self.row[given.word]
        if given.heads is None:
            known, found = row >= 0, self.arcs[row, np.minimum(given.value, self.arcs.shape[1] - 1)]
        else:
            heads = given.heads[self.row >= 0].clip(0)
            views = [(names, scorer.labels(self.samples, heads)) for names, scorer in self.scorers]
            known, found = (row >= 0) & (given.heads[given.word] >= 0), pooled(given.values, views)[self.row]
        return np.where(known, (found - given.scores) * (self.weight / (1 + self.weight)), 0)


class TreesWithEncoder(WithEncoder):
    """The biaffine head of the task `dep`, for a `TreeStep`."""

    usual_weight = CONFIG.usual_weight

    def helps(self, linear: TreeStep, parts: Sequence[Part]) -> bool:
        return any(each.heads and _fits(each) for part in parts for each in part.sentences)

    def train_head(self, linear: TreeStep, parts: Sequence[Part], config: TrainingConfig) -> TreeHead:
        numbers, samples, answers = linear.labels.numbers, [], []
        for part in parts:
            for each, guide in zip(part.sentences, part.guides or (), strict=True):
                if each.heads and _fits(each):
                    labels = [numbers.get(label, UNKNOWN) for label in each.labels or [""] * len(each.words)]
                    samples.append(_sample(each, guide))
                    answers.append(np.array([each.heads, labels]).T)
        config = config._replace(effort=CONFIG.tree_effort)
        scorer = TreeScorer.train([HeadExample(samples, answers)], len(numbers), True, config)
        return TreeHead(linear.labels.names, scorer)

    def restore_head(self, linear: TreeStep, state: State) -> TreeHead:
        if not (labels := state.strings("labels")):
            raise state.damaged("no valid labels")
        return TreeHead(labels, TreeScorer.restore(state.part("head"), len(labels), True))

    def combine(self, linear: TreeStep, heads: Sequence[TreeHead], weight: float) -> ScoreTerm:
        return _TreeTerm(heads, weight)


def _fits(sentence: Sentence) -> bool:
    return len(sentence.words) <= CONFIG.longest


def _sample(sentence: Sentence, guide: Sentence) -> Sample:
    features = word_features(sentence, guide, ("tags", "other_tags", "feats", "labels"))
    return Sample(sentence.words, features, guide.heads)
