"""A migration as a fitted object: match the revised sentences, fit, cross-validate, convert and update."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from annoadapt.adaptation.guideline_detector import GuidelineDetector
from annoadapt.conversion.crossvalidation import Estimate, learn_and_estimate
from annoadapt.conversion.output.builder import OutputBuilder
from annoadapt.conversion.pipeline import HEAD_CHILDREN, Pipeline
from annoadapt.conversion.plan import Plan, make_plan, needed, notice_empty, title
from annoadapt.conversion.preparing import repair_tree, unpacked
from annoadapt.conversion.spans import notice_unknown_labels
from annoadapt.conversion.step import Draft
from annoadapt.conversion.tokens.step import Retokeniser
from annoadapt.conversion.training import Pair, PipelineTrainer, pair_of
from annoadapt.corpus.entities import without_entity_tags
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.migration.converter import FittedConversion, notice_fault
from annoadapt.migration.forecast import ErrorForecast, Suspect, calibrate
from annoadapt.migration.guessing import guess_again, guess_old
from annoadapt.review.corrections import restored, training_pairs
from annoadapt.review.error_model.model import ErrorModel
from annoadapt.review.marks import checked, notice_reviews, notice_unmarked, returned, unmarked
from annoadapt.review.revisions import Revision, collect_revisions

_ENOUGH_PAIRS = 30  # true pairs that teach more alone than with guessed ones beside them


class OldCorpus(NamedTuple):
    """The corpus to convert, made fit to guide a conversion."""

    sentences: list[Sentence]  # with broken trees repaired
    faults: list[str | None]  # what was wrong with each
    parallel: list[Sentence]  # old versions of revised sentences that it lacks

    @classmethod
    def of(cls, old: Sequence[Sentence], parallel: Sequence[Sentence], to_dependencies: bool) -> OldCorpus:
        if to_dependencies:
            old, parallel = list(map(unpacked, old)), list(map(unpacked, parallel))
        repaired = [repair_tree(unmarked(sentence)) for sentence in old]
        parsed = 2 * sum(sentence.heads is None for sentence, _ in repaired) < len(old)
        unparsed = "the sentence had no tree" if parsed else None
        faults = [fault if sentence.heads else unparsed for sentence, fault in repaired]
        return cls(
            [each for each, _ in repaired], faults, [repair_tree(sentence)[0] for sentence in parallel]
        )


@dataclass(frozen=True, eq=False)
class Migration:
    """What was learned from the revised sentences, and the new corpus that follows from it.

    It never changes, so it can be read while `update` makes the next. The old corpus is converted when
    `drafts` or `new` is first read.
    """

    source: OldCorpus
    revised: list[list[Sentence]]  # by file; of two revisions of one sentence, the later counts
    keep: set[str]  # layers that are left as they are
    trainer: PipelineTrainer
    revisions: list[Revision]
    pipeline: Pipeline
    estimate: Estimate
    guessed: bool  # the old versions of the revised sentences were guessed
    builder: OutputBuilder
    detector: GuidelineDetector

    @classmethod
    def fit(
        cls,
        source: OldCorpus,
        revised: Sequence[Sequence[Sentence]],
        format: str,
        keep: set[str],
        trainer: PipelineTrainer,
    ) -> Migration:
        """`format` is that of the new corpus."""
        old, files = source.sentences, [list(map(without_entity_tags, each)) for each in revised]
        revisions = collect_revisions(old, checked(files), source.parallel)
        notice_unmarked(files, revisions, len(old))
        notice_reviews(files)
        revisions = list(map(returned, revisions))
        sentences, pairs, unmatched = training_pairs(revisions)
        plan = make_plan(old, sentences, keep)
        _notice_all_revised(revisions, len(old))
        builder = OutputBuilder.learn(format, old, sentences, trainer.settings.seed)
        as_given = any(each.position is not None and not each.corrected for each in revisions)
        notice_empty(old, plan, keep, builder.layers, as_given)
        detector = GuidelineDetector.learn([*old, *source.parallel], sentences, ("words", *LAYER_NAMES))
        if detector.is_other_script(sentences):
            notice(
                "the revised sentences are mostly in another script than the old corpus; are the files right?"
            )
        guessed = len(pairs) < min(_ENOUGH_PAIRS, len(unmatched))
        if guessed:
            pipeline, estimate = _learn_in_rounds(old, pairs, unmatched, plan, trainer)
        else:
            _check_pairs(source, revisions, sentences, pairs)
            pipeline, estimate = learn_and_estimate(pairs, plan, trainer, old)
            if "entities" in pipeline.steps:
                notice_unknown_labels(old, [pair.old for pair in pairs])
        return cls(source, files, keep, trainer, revisions, pipeline, estimate, guessed, builder, detector)

    def update(self, revised: Sequence[Sentence]) -> Migration:
        """The migration that has also learned from these revised sentences."""
        return self.fit(self.source, [*self.revised, revised], self.builder.format, self.keep, self.trainer)

    @property
    def old(self) -> list[Sentence]:
        return self.source.sentences

    @cached_property
    def drafts(self) -> dict[int, Draft]:
        """The sentences that are not revised, converted, by position."""
        rest = [position for position in range(len(self.old)) if position not in self._placed]
        sentences = [self.old[position] for position in rest]
        converted = self.trainer.apply("converting", self.pipeline, sentences, judge=True)
        return dict(zip(rest, converted, strict=True))

    @cached_property
    def faults(self) -> dict[int, str]:
        """What was wrong with the old trees of some converted sentences."""
        return {position: fault for position in self.drafts if (fault := self.source.faults[position])}

    @cached_property
    def new(self) -> list[Sentence]:
        """The new corpus: the revised sentences in their places, and the converted ones around them."""
        for position, fault in self.faults.items():
            notice_fault(self.old[position], fault)
        return self.builder.assemble(self.old, self.drafts, self._placed, self.faults)

    @cached_property
    def conversion(self) -> FittedConversion:
        layers, errors = self.estimate.plan.annotated, self._calibrated[0]
        return FittedConversion(self.pipeline, self.builder, layers, needed(self.old), self.detector, errors)

    @cached_property
    def forecast(self) -> ErrorForecast:
        return ErrorForecast(self.drafts, self.conversion, self.estimate, self._calibrated[1], self.trainer)

    @cached_property
    def _placed(self) -> dict[int, Sentence]:
        return restored(self.revisions, self.pipeline, self.builder)

    @cached_property
    def _calibrated(self) -> tuple[ErrorModel | None, list[Suspect]]:
        return calibrate(self.estimate)


def _notice_all_revised(revisions: Sequence[Revision], size: int) -> None:
    if sum(each.position is not None for each in revisions) < size:
        return
    if len(revisions) > size:
        remedy = "the revised corpus is the larger one, so the two may be swapped"
    else:
        remedy = "if only some were revised, give those alone"
    notice(f"nothing is converted, since every old sentence is among the revised ones; {remedy}")


def _check_pairs(
    source: OldCorpus, revisions: Sequence[Revision], revised: Sequence[Sentence], pairs: Sequence[Pair]
) -> None:
    """Say what keeps the pairs from showing the change of guideline."""
    if source.parallel:  # they may be in another guideline than the old corpus
        replaced = {each.position for each in revisions}  # these may have been revised in place
        unrevised = [each for position, each in enumerate(source.sentences) if position not in replaced]
        detector = GuidelineDetector.learn([pair.old for pair in pairs], revised, ("words", *LAYER_NAMES))
        if warning := detector.warning(unrevised):
            notice(f"compared with --parallel, {warning}")
    if unmatched := len(revised) - len(pairs):
        notice(f"{unmatched:,} unmatched sentences teach nothing; --parallel takes their old versions")
    if not any(pair.differs for pair in pairs):
        notice(
            "the revised sentences are the same as their old versions, so there is no change to learn; "
            "if they were revised inside the old corpus, give their earlier versions with --parallel"
        )


def _learn_in_rounds(
    old: Sequence[Sentence], known: list[Pair], revised: list[Sentence], plan: Plan, trainer: PipelineTrainer
) -> tuple[Pipeline, Estimate]:
    notice(
        "without old versions of the revised sentences, models have to guess them. That takes longer, makes "
        "several times the errors, misses rare changes and, in a script with spaces, changes of tokens. "
        "If you have the old versions, give them with --parallel"
    )
    guesses = guess_old(old, revised, plan, trainer)
    if unchanged := [name for name in guesses.unchanged if name in plan.converted]:
        notice(f"{', '.join(map(title, unchanged))}: kept, since the guesses show no change of guideline")
    plan = plan._replace(converted=tuple(name for name in plan.converted if name not in unchanged))
    # Later guesses derive from the revised annotation itself, so only the first can give an estimate.
    pipeline, estimate = learn_and_estimate([*known, *map(pair_of, guesses.old, revised)], plan, trainer)
    if HEAD_CHILDREN in pipeline.steps:  # no model leads back from dependencies to brackets
        return pipeline, estimate
    pairs = [*known, *map(pair_of, guess_again(old, revised, pipeline, trainer), revised)]
    tokens = trainer.fit_tokens("second round", pairs) if "words" in plan.converted else Retokeniser()
    second = trainer.fit("second round", pairs, plan.converted, tokens)
    return trainer.tuned_like("second round", pairs, second, pipeline), estimate
