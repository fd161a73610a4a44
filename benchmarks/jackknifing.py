"""Iterative training (Jiang et al. 2015, Algorithm 4) with the target's guides jackknifed.

From round 2 a reverse model makes the target's guides, and as published it descends from models that were
trained on those very sentences. Here each fold of the target gets its guides from a run that never saw it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from statistics import mean

import annoadapt
from annoadapt.adaptation.algorithms import iterate
from annoadapt.adaptation.corpora import CorpusPair, SourceCorpus, TargetCorpus
from annoadapt.adaptation.models import Transfer
from annoadapt.adaptation.search import Adaptation
from annoadapt.api.training import make_trainer
from annoadapt.learning.batching import fold_spans, without
from annoadapt.tasks.protocol import Part, Sentences
from benchmarks.experiments import Experiment
from benchmarks.running import MAIN_FIGURE, score_on
from benchmarks.tables import table
from benchmarks.workspace import Workspace, say

FOLDS, ROUNDS = 5, 3


class JackknifedPair(CorpusPair):
    """Makes the guides of each fold of the target with reverse models that were trained without it."""

    def __init__(self, source: SourceCorpus, target: TargetCorpus) -> None:
        super().__init__(source, target)
        self._folds = []
        for held in fold_spans(len(target.sentences), FOLDS):
            rest = TargetCorpus(self.trainer, without(target.sentences, held), target.dev)
            self._folds.append((target.sentences[held], _reverse_models(source, rest)))

    def convert_target(self, reverse: Transfer, sentences: Sentences) -> Part:
        if sentences is self.target.dev:  # no model is trained on these
            return super().convert_target(reverse, sentences)
        return Part(
            sentences, [guide for fold, models in self._folds for guide in next(models).convert(fold)]
        )


def _reverse_models(source: SourceCorpus, target: TargetCorpus) -> Iterator[Transfer]:
    """That of each round in turn."""
    pair = CorpusPair(source, target)
    guides = pair.annotate_source()
    for each in iterate(pair):
        yield Transfer(pair.train_reverse("reverse model", source.sentences, guides))
        guides = each.converted


def jackknifed(pair: Experiment, space: Workspace) -> str:
    """Each round's dev and test score without predict-self: the mean of the seeds, then each seed's dev."""
    rows = []
    for name, kind in ("as published", CorpusPair), ("jackknifed", JackknifedPair):
        runs = [_rounds(replace(pair, seed=seed), space, kind) for seed in range(1, pair.seed + 1)]
        for number, scores in enumerate(zip(*runs, strict=True), 1):
            dev, test = zip(*scores, strict=True)
            rows.append((name, number, mean(dev), mean(test), ", ".join(f"{each:.2f}" for each in dev)))
    return table(("guides", "round", "dev", "test", "dev by seed"), rows)


def _rounds(pair: Experiment, space: Workspace, kind: type[CorpusPair]) -> list[tuple[float, float]]:
    assert pair.dev is not None
    stages = space.folder / "stages"
    trainer = make_trainer(pair.task, pair.features, None, None, pair.seed, None, space.jobs, False, stages)
    target = TargetCorpus(trainer, space.read(pair.target).sentences, space.read(pair.dev).sentences)
    source = SourceCorpus("source", space.read(pair.sources[0]).sentences)
    search = Adaptation(target, [source], pair.target_weight)
    search.pairs = [kind(source, target)]
    search.run("iterate", "off", ROUNDS)
    scores = []
    for outcome in search.outcomes[1:]:
        test = score_on(
            annoadapt.Model(outcome.annotator, {"task": pair.task}), pair.task, space.read(pair.test)
        )
        scores.append((outcome.trial.score, test[MAIN_FIGURE[pair.task]]))
    say(f"{pair}, {kind.__name__}: " + ", ".join(f"dev {dev:.2f} test {test:.2f}" for dev, test in scores))
    return scores
