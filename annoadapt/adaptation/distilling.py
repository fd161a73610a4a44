"""A linear model taught by one with an encoder, through the text that the latter annotates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from annoadapt.adaptation.bridge import TargetCorpus
from annoadapt.adaptation.history import BASELINE, History, Trial
from annoadapt.adaptation.search import Adaptation
from annoadapt.corpus.notices import notice
from annoadapt.tasks.protocol import Annotator, Sentences


def train_student(
    target: TargetCorpus,
    teacher: Annotator,
    converted: Sequence[Sentences],
    unlabelled: Sentences,
    weight: float | None = None,
) -> tuple[Annotator, History]:
    """`converted` is already in the target's guideline. The history's baseline is the linear model's."""
    trainer, task = target.trainer, target.trainer.task
    student = Adaptation(
        TargetCorpus(replace(trainer, encoder=None), target.sentences, target.dev), [], weight
    )
    model, score, curve = student.target.train()
    baseline = chosen = Trial(BASELINE, score, epoch_scores=curve)
    trials = [baseline]
    trainer.encode(unlabelled)
    if corpora := [each for each in (*converted, trainer.relabel(teacher, unlabelled)) if each]:
        chosen, model, _ = student.train_on(Trial("distilled", 0.0), corpora, student.weights(corpora)[:1])
        trials.append(chosen)
    else:
        notice("with no text beyond the corpus, distilling gives the plain linear model; add --unlabelled")
    return model, History(task.name, task.metric, tuple(trials), chosen)
