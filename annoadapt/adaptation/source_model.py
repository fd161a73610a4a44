"""Adapting from a model where its corpus cannot be had."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from annoadapt.adaptation.bridge import SourceCorpus, TargetCorpus
from annoadapt.adaptation.history import Trial
from annoadapt.adaptation.search import Adaptation, Outcome, best_of
from annoadapt.tasks.protocol import Annotator, Part, Sentences, TrainingData


class SourceModel(NamedTuple):
    name: str
    guide: Annotator  # labels text in the source guideline
    start: Annotator | None  # weights that the task can train further


class ModelAdaptation(Adaptation):
    """Unlabelled text, as the source model labels it, stands in for the source corpus."""

    def __init__(
        self, target: TargetCorpus, model: SourceModel, text: Sentences, weight: float | None
    ) -> None:
        target.trainer.encode(text)
        labelled = target.trainer.relabel(model.guide, text) if text else ()
        super().__init__(target, [SourceCorpus(model.name, labelled, model=model.guide)], weight)
        self._start, self._has_text = model.start, bool(text)

    def run(self, method: str, predict_self: str | None = None, rounds: int | None = None) -> Outcome:
        if method not in ("auto", "continue"):
            return super().run(method, predict_self, rounds)
        singles = [self._baseline()]
        if self._has_text:
            plan = Trial("transform", 0.0, predict_self=predict_self or "off")
            weights = self.weights([self.bridges[0].source.sentences])[:1]
            singles.append(self._converge(plan, weights, rounds or 1, patience=1))
        if self._start is not None:
            singles.append(self._continue(singles[-1]))
        if method == "continue":
            return singles[-1]
        cascade = self._score_cascade(self.outcomes[1].rounds) if self._has_text else self._cascade()
        return self._worth_its_time(cascade, best_of(singles[::-1]))

    def converting(self, chosen: Outcome) -> Outcome:
        """There is no corpus to convert."""
        return chosen._replace(rounds=())

    def _continue(self, like: Outcome) -> Outcome:
        """The source model's weights, trained further on the data of `like`."""
        target, trial = self.target, replace(like.trial, method="continue")
        added = [Part(each.kept, converted=True) for each in like.rounds if each.kept]
        parts = [Part(target.sentences, weight=trial.target_weight), *added]
        data = TrainingData(parts, Part(target.dev), start=self._start)
        model, score, curve = target.trainer.train(trial.description, data)
        self.outcomes.append(Outcome(replace(trial, score=score, epoch_scores=curve), model))
        return self.outcomes[-1]
