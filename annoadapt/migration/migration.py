"""A migration as a fitted object: match the revised sentences, fit, cross-validate, convert and update."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from annoadapt.adaptation.guideline_detector import GuidelineDetector
from annoadapt.conversion.changes.step import ChangeFilter, EarlierRound
from annoadapt.conversion.crossvalidation import Estimate, learn_and_estimate
from annoadapt.conversion.output.builder import OutputBuilder
from annoadapt.conversion.output.entities import with_given_tokens
from annoadapt.conversion.pipeline import CHANGES, Pipeline
from annoadapt.conversion.plan import make_plan, needed, notice_empty
from annoadapt.conversion.preparing import composed, is_decomposed, repair_tree, unpacked
from annoadapt.conversion.rule_choice import with_rules
from annoadapt.conversion.spans import notice_unknown_labels
from annoadapt.conversion.step import Draft
from annoadapt.conversion.training import Pair, PipelineTrainer, pair_of
from annoadapt.corpus.boundaries import with_boundaries_of
from annoadapt.corpus.entities import without_entity_tags
from annoadapt.corpus.formats.entities.prodigy import is_partly_annotated, with_unasked
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.notices import notice, silenced
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.migration.checks import check_layers, check_sizes
from annoadapt.migration.converter import FittedConversion, notice_fault
from annoadapt.migration.forecast import ErrorForecast, Suspect, calibrate
from annoadapt.migration.guessing import learn_with_guesses
from annoadapt.review.corrections import restored, training_pairs
from annoadapt.review.error_model.model import ErrorModel
from annoadapt.review.marks import (
    checked,
    notice_reviews,
    notice_unmarked,
    returned,
    unmarked,
    without_marked,
)
from annoadapt.review.revisions import Revision, collect_revisions

_MOST_ROUNDS = 4  # earlier ones that are fitted again, so that the last keeps what they gave


class OldCorpus(NamedTuple):
    """The corpus to convert, made fit to guide a conversion."""

    sentences: list[Sentence]  # with broken trees repaired
    faults: list[str | None]  # what was wrong with each
    parallel: list[Sentence]  # old versions of revised sentences that it lacks
    places: list[int]  # for each sentence, the position in the corpus as it was given
    composed: bool = False  # it was put in Unicode's form NFC

    @classmethod
    def of(cls, old: Sequence[Sentence], parallel: Sequence[Sentence], to_dependencies: bool) -> OldCorpus:
        if to_dependencies:
            old, parallel = list(map(unpacked, old)), list(map(unpacked, parallel))
        repaired = [repair_tree(unmarked(sentence)) for sentence in old]
        parsed = 2 * sum(sentence.heads is None for sentence, _ in repaired) < len(old)
        unparsed = "the sentence had no tree" if parsed else None
        faults = [fault if sentence.heads else unparsed for sentence, fault in repaired]
        return cls(
            [each for each, _ in repaired],
            faults,
            [repair_tree(sentence)[0] for sentence in parallel],
            list(range(len(old))),
        )

    def aligned_with(self, files: list[list[Sentence]]) -> tuple[OldCorpus, list[list[Sentence]]]:
        """Both sides in one Unicode form, and the old sentences split and merged as the revised ones are."""
        sentences, parallel, *files = with_given_tokens([self.sentences, self.parallel, *files])
        old = self._replace(sentences=sentences, parallel=parallel)
        if {is_decomposed(each) for each in (sentences, parallel, *files)} >= {True, False}:
            sentences, parallel, *files = (
                list(map(composed, each)) for each in (sentences, parallel, *files)
            )
            old = self._replace(sentences=sentences, parallel=parallel, composed=True)
            outcome = "so the new corpus has them all composed (NFC), as UD asks"
            if any(map(is_decomposed, (sentences, *files))):  # composing would shift their offsets
                outcome = "so the same word is not recognised in both; export all in the form NFC"
            notice(f"only some files have accents as characters of their own (Unicode's form NFD), {outcome}")
        for revised in map(without_marked, files):
            recut = with_boundaries_of(old.sentences, revised, by_id=bool(old.parallel))
            if changed := sum(sentence is not old.sentences[n] for n, sentence in recut):
                notice(f"{changed:,} revised sentences are split or merged old ones, and take their place")
            old = old._replace(
                sentences=[sentence for _, sentence in recut],
                faults=[old.faults[n] for n, _ in recut],
                places=[old.places[n] for n, _ in recut],
                parallel=[sentence for _, sentence in with_boundaries_of(old.parallel, revised)],
            )
        return old, files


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
    guessed: bool  # the old versions of some revised sentences were guessed
    builder: OutputBuilder
    detector: GuidelineDetector
    earlier: EarlierRound | None = None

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
        source, files = source.aligned_with([list(map(without_entity_tags, each)) for each in revised])
        old = source.sentences
        check_layers(old, files)
        revisions = collect_revisions(old, checked(files), source.parallel)
        notice_unmarked(files, revisions, len(old))
        notice_reviews(files)
        revisions = list(map(returned, revisions))
        sentences, pairs, unmatched = training_pairs(revisions)
        plan = make_plan(old, sentences, keep)
        _notice_all_revised(revisions, len(old))
        builder = OutputBuilder.learn(format, old, sentences, trainer.settings.seed, source.composed)
        trainer.rules.check_format(builder, old)
        as_given = any(each.position is not None and not each.corrected for each in revisions)
        notice_empty(old, plan, keep, builder.layers, as_given)
        detector = GuidelineDetector.learn([*old, *source.parallel], sentences, ("words", *LAYER_NAMES))
        if detector.is_other_script(sentences):
            notice(
                "the revised sentences are mostly in another script than the old corpus; are the files right?"
            )
        if pairs:
            _check_pairs(source, revisions, sentences, pairs)
        if trainer.rules.alone:
            plan, unmatched = plan._replace(converted=()), []
        if unmatched:
            pipeline, estimate = learn_with_guesses(old, pairs, unmatched, plan, trainer)
        else:
            pipeline, estimate = learn_and_estimate(pairs, plan, trainer, old)
            if "entities" in pipeline.steps:
                notice_unknown_labels(old, [pair.old for pair in pairs])
        pipeline, estimate = with_rules(pipeline, estimate, trainer)
        guessed = bool(unmatched)
        return cls(source, files, keep, trainer, revisions, pipeline, estimate, guessed, builder, detector)

    @classmethod
    def fit_in_rounds(
        cls,
        source: OldCorpus,
        revised: Sequence[Sequence[Sentence]],
        format: str,
        keep: set[str],
        trainer: PipelineTrainer,
    ) -> Migration:
        """`fit`, with each last file as an `update` if it is smaller than those before it together."""
        sizes, first = [len(each) for each in revised], len(revised)
        while len(revised) - first < _MOST_ROUNDS and sizes[first - 1] < sum(sizes[: first - 1]):
            first -= 1
        earlier = None
        for end in range(first, len(revised)):
            # The last fit says all that there is to say of the files.
            with silenced(), suppress(DataError):
                earlier = cls.fit(source, revised[:end], format, keep, trainer)._after(earlier)
        return cls.fit(source, revised, format, keep, trainer)._after(earlier)

    def update(self, revised: Sequence[Sentence]) -> Migration:
        """The migration that has also learned from these sentences. Words that they do not bear on stay."""
        files = [*self.revised, revised]
        return self.fit(self.source, files, self.builder.format, self.keep, self.trainer)._after(self)

    def _after(self, earlier: Migration | None) -> Migration:
        if earlier is None or CHANGES not in self.pipeline.steps:
            return self
        further = [each for each in self.revisions if each.file >= len(earlier.revised)]
        pairs = [pair_of(each.old, each.sentence) for each in further if each.old]
        if 2 * len(pairs) <= len(further):  # without old versions, no corrections can be told
            return self
        with silenced():
            drafts = list(earlier.drafts.values())
        converted = earlier.pipeline.annotate([pair.edits.draft for pair in pairs])
        return replace(self, earlier=EarlierRound.of(drafts, converted, [pair.revised for pair in pairs]))

    @property
    def old(self) -> list[Sentence]:
        return self.source.sentences

    @cached_property
    def drafts(self) -> dict[int, Draft]:
        """The sentences that are not revised, converted, by position."""
        rest = [position for position in range(len(self.old)) if position not in self._placed]
        sentences = [self.old[position] for position in rest]
        pipeline = self.pipeline
        if isinstance(step := pipeline.steps.get(CHANGES), ChangeFilter):
            pipeline = pipeline.with_step(CHANGES, replace(step, earlier=self.earlier))
        converted = self.trainer.apply("converting", pipeline, sentences, judge=True)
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
        converted = [(self.old[position], draft.sentence) for position, draft in self.drafts.items()]
        check_sizes(
            [(pair.old, pair.revised) for pair in self.estimate.pairs], converted, self.builder.layers
        )
        return self.builder.assemble(self.old, self.drafts, self._placed, self.faults)

    def for_own_files(self, format: str) -> list[Sentence]:
        """`new` for the old corpus's own files: no ids, texts or spacing are added, and none are lost.

        Whatever a whole revised file lacks is restored, as it is in corrected sentences.
        """
        builder = self.builder.for_own_files(format)
        with silenced():
            corrected = [each._replace(corrected=True) for each in self.revisions]
            return builder.assemble(
                self.old, self.drafts, restored(corrected, self.pipeline, builder), self.faults
            )

    @cached_property
    def conversion(self) -> FittedConversion:
        layers, errors = self.estimate.plan.annotated, self._calibrated[0]
        return FittedConversion(self.pipeline, self.builder, layers, needed(self.old), self.detector, errors)

    @cached_property
    def forecast(self) -> ErrorForecast:
        return ErrorForecast(self.drafts, self.conversion, self.estimate, self._calibrated[1], self.trainer)

    @cached_property
    def _placed(self) -> dict[int, Sentence]:
        placed = restored(self.revisions, self.pipeline, self.builder)
        # Yes/no tasks revise only the spans that they ask about. The rest of the sentence is converted.
        asked = [n for n in placed if is_partly_annotated(placed[n]) and not is_partly_annotated(self.old[n])]
        converted = self.pipeline.apply([self.old[n] for n in asked]) if asked else []
        return placed | {
            n: with_unasked(placed[n], each.sentence) for n, each in zip(asked, converted, strict=True)
        }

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
    if len(pairs) == len(revised) and not any(pair.differs for pair in pairs):
        notice(
            "the revised sentences are the same as their old versions, so there is no change to learn; "
            "if they were revised inside the old corpus, give their earlier versions with --parallel"
        )
