"""Model selection on dev: each method's final model, from a source corpus, a source model or a teacher."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from annoadapt.adaptation.algorithms import Round, iterate, score_by_sample, transform
from annoadapt.adaptation.corpora import CorpusPair, SourceCorpus, TargetCorpus
from annoadapt.adaptation.history import BASELINE, History, Trial
from annoadapt.adaptation.models import Cascade, Transfer
from annoadapt.adaptation.trainer import Stage
from annoadapt.corpus.notices import notice
from annoadapt.learning.runtime import Memo
from annoadapt.tasks.protocol import Annotator, Part, Sentences, TrainingData, dev_scorer, without


class IterationConfig:
    """When iterative training stops, and which round gives the converter."""

    rounds = 5  # at the most, unless the user says otherwise
    patience = 2  # rounds without a better dev score after which `iterate` has converged
    near_tie = 0.5  # points on dev within which a later round counts as no worse


class Outcome(NamedTuple):
    """A finished model, with its trial and the conversions that it was trained on."""

    trial: Trial
    annotator: Annotator
    rounds: Sequence[Round] = ()  # one for each source, where the method converts


def best_of(outcomes: Sequence[Outcome]) -> Outcome:
    return max(outcomes, key=lambda outcome: outcome.trial.score)


def _size(sentences: Sentences) -> int:
    return sum(len(sentence.words) for sentence in sentences)


class Adaptation:
    """One run of `adapt`. `run` gives the outcome of a method; `outcomes` has all that were scored on dev."""

    def __init__(
        self, target: TargetCorpus, sources: Sequence[SourceCorpus], target_weight: float | None = None
    ) -> None:
        self.target, self._task, self._runtime = target, target.trainer.task, target.trainer.runtime
        self.pairs = [CorpusPair(s, target, f" for {s.name}" if len(sources) > 1 else "") for s in sources]
        self.outcomes: list[Outcome] = []
        self._as_published = target.trainer.settings.features == "paper"
        self._target_weight, self._models = target_weight, Memo()

    def run(self, method: str, predict_self: str | None = None, rounds: int | None = None) -> Outcome:
        independent: list[Callable[[], object]] = [self.target.train]
        if method not in ("merge", "self-train"):
            independent += [pair.annotate_target for pair in self.pairs]
        self._runtime.map(lambda stage: stage(), independent)
        baseline = self._baseline()
        weights = self.weights([pair.source.sentences for pair in self.pairs])
        plan = Trial(method, 0.0, predict_self=predict_self or "off")
        match method:
            case "merge":
                return self.train_on(plan, [each.source.sentences for each in self.pairs], weights[:1])
            case "self-train":
                return self.train_on(plan, [each.annotate_source() for each in self.pairs], weights[:1])
            case "cascade":  # Model 1
                return self._cascade()
            case "transform":  # Model 2
                return self._converge(plan, weights[:1], most=1, patience=1)
            case "iterate":  # Model 3
                plan = replace(plan, predict_self=predict_self or "reestimate")
                return self._converge(
                    plan, weights[:1], rounds or IterationConfig.rounds, IterationConfig.patience
                )
        plan = replace(plan, method="transform")
        converged = self._converge(plan, weights, rounds or self._task.search.auto_rounds, patience=1)
        return self._worth_its_time(
            self._score_cascade(self.outcomes[1].rounds), best_of([baseline, converged])
        )

    def run_converted(self, method: str) -> Outcome:
        """`auto` or `transform`, for sources that are in the target's guideline already."""
        baseline, corpora = self._baseline(), [pair.source.sentences for pair in self.pairs]
        weights = self.weights(corpora)
        if method == "transform":
            return self.train_on(Trial(method, 0.0), corpora, weights[:1])
        return best_of([baseline, self.train_on(Trial("transform", 0.0), corpora, weights)])

    def scored(self, trial: Trial, stage: Stage, rounds: Sequence[Round] = ()) -> Outcome:
        """A model that reads tags is judged with its own, as it will be used. The papers use gold ones."""
        trial, task = replace(trial, score=stage.score, epoch_scores=stage.curve), self._task
        if "tags" in task.spec.reads and "tags" not in task.hidden_on_dev and not self._as_published:
            gold = self.target.dev
            bare = Part(without(gold, ("tags", "other_tags")))
            score = task.measure(gold, task.annotate_dev(stage.annotator, bare, self._runtime))
            trial = replace(trial, score=score, gold_tag_score=stage.score)
        return Outcome(trial, stage.annotator, rounds)

    def _baseline(self) -> Outcome:
        self.outcomes.append(self.scored(Trial(BASELINE, 0.0), self.target.train()))
        return self.outcomes[-1]

    def _worth_its_time(self, cascade: Outcome, single: Outcome) -> Outcome:
        """A cascade is much slower, so it needs the task's lead, or a tenth of the remaining errors."""
        lead = min(self._task.spec.cascade_lead, (100 - single.trial.score) / 10)
        return cascade if cascade.trial.score > single.trial.score + lead else single

    def history(self, chosen: Outcome) -> History:
        curves = [each.lambda_curve for outcome in (chosen, *self.outcomes) for each in outcome.rounds]
        task, trials = self._task, tuple(outcome.trial for outcome in self.outcomes)
        return History(task.name, task.metric, trials, chosen.trial, next(filter(None, curves), ()))

    def converting(self, chosen: Outcome) -> Outcome:
        """The outcome whose conversions go with `chosen`: itself, or else the best that has any.

        A better converter barely shows in its model's dev score, so where later rounds are known to convert
        better, they take a near tie.
        """
        tried = [outcome for outcome in self.outcomes if outcome.rounds]
        best = chosen if chosen.rounds or not tried else best_of(tried)
        later = range(best.trial.round + 1, self._task.search.auto_rounds + 1)
        close = [
            o
            for o in tried
            if o.trial.round in later and o.trial.score > best.trial.score - IterationConfig.near_tie
        ]
        return close[-1] if close else best

    def weights(self, corpora: Sequence[Sentences]) -> list[float]:
        """The target's weights worth trying beside `corpora`, best first. The papers take a plain union."""
        if self._target_weight is not None or self._as_published:
            return [self._target_weight or 1.0]
        # Extra visits mostly make up for the target's smaller size.
        ratio = sum(map(_size, corpora)) / _size(self.target.sentences)
        most = max(1, round(ratio * self._task.search.target_excess))
        return list(dict.fromkeys(float(min(weight, most)) for weight in self._task.search.target_weights))

    def _converge(self, plan: Trial, weights: Sequence[float], most: int, patience: int) -> Outcome:
        """Lines 11 to 14 of Algorithm 4: a model for each round until dev stops rising; the best of them."""

        def score_by_model(pair: CorpusPair, transfer: Transfer) -> float:
            trial = replace(plan, target_weight=weights[0], reverse_weight=transfer.reverse_weight)
            return self._train(trial, [pair.convert_source(transfer)], pair.label).score

        criterion = score_by_model if self._as_published else score_by_sample
        streams = [iterate(pair, plan.predict_self, criterion) for pair in self.pairs]
        if plan.predict_self == "off" and not any(pair.predicts_guides() for pair in self.pairs):
            most = 1  # a further round would change nothing
        found: list[Outcome] = []
        while len(found) < most and (not found or len(found) - best_of(found).trial.round < patience):
            rounds = self._runtime.map(
                lambda each: each.send(found[-1].annotator if found else None), streams
            )
            plan = replace(plan, round=len(found) + 1, reverse_weight=rounds[0].transfer.reverse_weight)
            found.append(self.train_on(plan, [each.kept for each in rounds], weights, rounds))
            plan, weights = replace(plan, method="iterate"), [found[0].trial.target_weight]
        return best_of(found)

    def train_on(
        self,
        plan: Trial,
        corpora: Sequence[Sentences],
        weights: Sequence[float],
        rounds: Sequence[Round] = (),
    ) -> Outcome:
        """A model for each weight of the target; the best of them."""

        def attempt(weight: float) -> Outcome:
            trial = replace(plan, target_weight=weight)
            return self.scored(trial, self._train(trial, corpora), rounds)

        tried = self._runtime.map(attempt, weights)
        self.outcomes += tried
        return best_of(tried)

    def _train(self, trial: Trial, corpora: Sequence[Sentences], label: str = "") -> Stage:
        """TRAIN(Ct ∪ the corpora), once for each trial: the model that chose λ is also its round's."""
        target, title = self.target, trial.description + label
        added = [Part(corpus, converted=True) for corpus in corpora if corpus]
        parts = [Part(target.sentences, weight=trial.target_weight), *added]
        data = TrainingData(parts, Part(target.dev), target.train().annotator)
        return self._models.get(title, lambda: target.trainer.train(title, data))

    def _cascade(self) -> Outcome:
        """Its one guide is the first source's; other sources join its training data, converted."""
        first, others = self.pairs[0], list(map(transform, self.pairs[1:]))
        forward = first.train_forward("transfer model", first.annotate_target())
        rounds = [Round(Transfer(forward.annotator), forward), *others]
        if others:
            added = [replace(first.guide(each.converted), converted=True) for each in others]
            forward = first.train_forward("cascade", first.annotate_target(), *added)
        return self._score_cascade(rounds, forward)

    def _score_cascade(self, rounds: Sequence[Round], forward: Stage | None = None) -> Outcome:
        forward = forward or rounds[0].forward
        source = self.pairs[0].train_source()
        model = Cascade(source, forward.annotator, source.unreadable(self.target.sentences))
        # Not the transfer model's own dev score, which may rest on guides from a parallel corpus.
        score = dev_scorer(self._task, Part(self.target.dev), self._runtime)(model)
        self.outcomes.append(self.scored(Trial("cascade", 0.0), Stage(model, score, forward.curve), rounds))
        return self.outcomes[-1]


class SourceModel(NamedTuple):
    """A trained model that stands in for a source corpus which cannot be had."""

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
            weights = self.weights([self.pairs[0].source.sentences])[:1]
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
        self.outcomes.append(self.scored(trial, target.trainer.train(trial.description, data)))
        return self.outcomes[-1]


def train_student(
    target: TargetCorpus,
    teacher: Annotator,
    converted: Sequence[Sentences],
    unlabelled: Sentences,
    weight: float | None = None,
) -> tuple[Annotator, History]:
    """Knowledge distillation: a linear model trained on text that `teacher`, with an encoder, annotates.

    `converted` is already in the target's guideline. The history's baseline is the linear model's.
    """
    trainer, task = target.trainer, target.trainer.task
    student = Adaptation(
        TargetCorpus(replace(trainer, encoder=None), target.sentences, target.dev), [], weight
    )
    chosen, model, _ = student.scored(Trial(BASELINE, 0.0), student.target.train())
    trials = [chosen]
    trainer.encode(unlabelled)
    if corpora := [each for each in (*converted, trainer.relabel(teacher, unlabelled)) if each]:
        chosen, model, _ = student.train_on(Trial("distilled", 0.0), corpora, student.weights(corpora)[:1])
        trials.append(chosen)
    else:
        notice("with no text beyond the corpus, distilling gives the plain linear model; add --unlabelled")
    return model, History(task.name, task.metric, tuple(trials), chosen)
