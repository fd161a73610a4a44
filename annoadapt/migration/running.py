"""A migration from start to end: match, learn, estimate, convert and assemble."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from annoadapt.adaptation.guideline_detector import GuidelineDetector
from annoadapt.conversion.crossvalidation import Estimate, learn_and_estimate
from annoadapt.conversion.output.assembling import assemble
from annoadapt.conversion.output.builder import OutputBuilder
from annoadapt.conversion.pipeline import HEAD_CHILDREN, Pipeline
from annoadapt.conversion.plan import Plan, make_plan, needed, notice_empty, title
from annoadapt.conversion.preparing import mend, unpacked
from annoadapt.conversion.spans import notice_unknown_labels
from annoadapt.conversion.step import Draft
from annoadapt.conversion.tokens.step import Retokeniser
from annoadapt.conversion.training import Pair, PipelineTrainer, advise_alike, pair_of
from annoadapt.corpus.entities import without_entity_tags
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.migration.converter import Conversion, notice_fault
from annoadapt.migration.forecast import ErrorForecast, calibrate
from annoadapt.migration.guessing import guess_again, guess_old
from annoadapt.review.corrections import restored, training_pairs
from annoadapt.review.marks import checked, notice_reviews, notice_unmarked, returned, unmarked
from annoadapt.review.revisions import Revision, collect_revisions

_ENOUGH_PAIRS = 30  # true pairs that teach more alone than with guessed ones beside them


class MigrationOutcome(NamedTuple):
    old: list[Sentence]  # with broken trees mended
    new: list[Sentence]
    drafts: dict[int, Draft]  # of the sentences that were converted, by position
    faults: dict[int, str]  # what was wrong with some of those
    revisions: list[Revision]
    estimate: Estimate
    guessed: bool  # the old versions of the revised sentences were guessed
    conversion: Conversion
    outlook: ErrorForecast


def run_migration(
    old: Sequence[Sentence],
    revised: Sequence[Sequence[Sentence]],
    parallel: Sequence[Sentence],
    format: str,
    keep: set[str],
    workshop: PipelineTrainer,
) -> MigrationOutcome:
    if "heads" not in keep and any(sentence.heads for each in revised for sentence in each):
        old, parallel = list(map(unpacked, old)), list(map(unpacked, parallel))
    mended, found = zip(*map(mend, map(unmarked, old)), strict=True)
    aside = [mend(sentence)[0] for sentence in parallel]
    revised = [list(map(without_entity_tags, sentences)) for sentences in revised]
    revisions = collect_revisions(mended, checked(revised), aside)
    notice_unmarked(revised, revisions, len(old))
    notice_reviews(revised)
    revisions = list(map(returned, revisions))
    sentences, pairs, unmatched = training_pairs(revisions)
    plan = make_plan(mended, sentences, keep)
    _notice_all_revised(revisions, len(old))
    finisher = OutputBuilder.learn(format, mended, sentences, workshop.settings.seed)
    as_given = any(each.position is not None and not each.corrected for each in revisions)
    notice_empty(mended, plan, keep, finisher.layers, as_given)
    fit = GuidelineDetector.learn([*mended, *parallel], sentences, ("words", *LAYER_NAMES))
    if fit.is_other_script(sentences):
        notice("the revised sentences are mostly in another script than the old corpus; are the files right?")
    guessed = len(pairs) < min(_ENOUGH_PAIRS, len(unmatched))
    if parallel and not guessed:
        replaced = {each.position for each in revisions}  # these may have been revised in place
        unrevised = [each for position, each in enumerate(mended) if position not in replaced]
        _compare(unrevised, [pair.old for pair in pairs], sentences)
    if guessed:
        chain, estimate = _learn_in_rounds(mended, pairs, unmatched, plan, workshop)
    else:
        if unmatched:
            notice(
                f"{len(unmatched):,} unmatched sentences teach nothing; --parallel takes their old versions"
            )
        if not any(pair.differs for pair in pairs):
            notice(
                "the revised sentences are the same as their old versions, so there is no change to learn; "
                "if they were revised inside the old corpus, give their earlier versions with --parallel"
            )
        chain, estimate = learn_and_estimate(pairs, plan, workshop)
    if "entities" in chain.steps and not guessed:
        notice_unknown_labels(mended, [pair.old for pair in pairs])
    placed = restored(revisions, chain, finisher)
    rest = [position for position in range(len(old)) if position not in placed]
    converted = workshop.apply("converting", chain, [mended[position] for position in rest], judge=True)
    drafts = dict(zip(rest, converted, strict=True))
    unparsed = (
        "the sentence had no tree" if 2 * sum(each.heads is None for each in mended) < len(old) else None
    )
    faults = {n: fault for n in rest if (fault := found[n] if mended[n].heads else unparsed)}
    for position, fault in faults.items():
        notice_fault(old[position], fault)
    new = assemble(mended, drafts, placed, faults, finisher)
    errors, suspects = calibrate(estimate)
    conversion = Conversion(chain, finisher, plan.annotated, needed(mended), fit, errors)
    outlook = ErrorForecast(drafts, conversion, estimate, suspects, workshop)
    return MigrationOutcome(
        list(mended), new, drafts, faults, revisions, estimate, guessed, conversion, outlook
    )


def _notice_all_revised(revisions: Sequence[Revision], size: int) -> None:
    if sum(each.position is not None for each in revisions) < size:
        return
    if len(revisions) > size:
        remedy = "the revised corpus is the larger one, so the two may be swapped"
    else:
        remedy = "if only some were revised, give those alone"
    notice(f"nothing is converted, since every old sentence is among the revised ones; {remedy}")


def _compare(old: Sequence[Sentence], versions: Sequence[Sentence], revised: Sequence[Sentence]) -> None:
    """Old versions from elsewhere may be in another guideline than the old corpus."""
    if warning := GuidelineDetector.learn(versions, revised, ("words", *LAYER_NAMES)).warning(old):
        notice(f"compared with --parallel, {warning}")


def _learn_in_rounds(
    old: Sequence[Sentence], known: list[Pair], revised: list[Sentence], plan: Plan, workshop: PipelineTrainer
) -> tuple[Pipeline, Estimate]:
    notice(
        "without old versions of the revised sentences, models have to guess them. That takes longer, makes "
        "several times the errors, misses rare changes and, in a script with spaces, changes of tokens. "
        "If you have the old versions, give them with --parallel"
    )
    guesses = guess_old(old, revised, plan, workshop)
    if unchanged := [name for name in guesses.unchanged if name in plan.converted]:
        notice(f"{', '.join(map(title, unchanged))}: kept, since the guesses show no change of guideline")
    plan = plan._replace(converted=tuple(name for name in plan.converted if name not in unchanged))
    # Later guesses derive from the revised annotation itself, so only the first can give an estimate.
    chain, estimate = learn_and_estimate([*known, *map(pair_of, guesses.old, revised)], plan, workshop)
    if HEAD_CHILDREN in chain.steps:  # no model leads back from dependencies to brackets
        return chain, estimate
    pairs = [*known, *map(pair_of, guess_again(old, revised, chain, workshop), revised)]
    tokens = workshop.learn_tokens("second round", pairs) if "words" in plan.converted else Retokeniser()
    second = workshop.learn_chain("second round", pairs, plan.converted, tokens)
    return replace(
        advise_alike(second, ("second round", pairs), chain, workshop), copied=chain.copied
    ), estimate
