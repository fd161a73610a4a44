"""Refitting a migration after a few corrections, in a fraction of the time of a fresh one.

A quick refit does no cross-validation: what the last one decided still holds, and so does its error model.
It trains again only those models that got one of the corrected words wrong.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from annoadapt.conversion.changes.step import ChangeFilter, EarlierRound
from annoadapt.conversion.columns import ColumnStep
from annoadapt.conversion.pipeline import CHANGES, HEAD_CHILDREN, STEPS, Pipeline
from annoadapt.conversion.step import DecisionName, Draft
from annoadapt.conversion.training import Pair, pair_of
from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.layers import layers_of
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.table import values_of
from annoadapt.migration.migration import Migration
from annoadapt.review.marks import unmarked
from annoadapt.review.revisions import Revision


class RefitConfig(NamedTuple):
    """When cross-validation is repeated."""

    fewest_sentences: int = 50  # with fewer, it is cheap and its decisions are still unsteady
    most_growth: float = 1.5  # of the revised sentences since the last one


CONFIG = RefitConfig()


def refit(
    earlier: Migration,
    corrections: Mapping[int, Sentence],
    revised: Callable[[], Sequence[Sequence[Sentence]]],
) -> Migration:
    """The migration that has also learned from these sentences, given by their positions in `earlier.old`.

    As with `Migration.update`, the words that they do not bear on stay as they were. `revised` gives all
    the revised files, with the corrections, in case a quick refit will not do.
    """
    kept = [each for each in earlier.revisions if each.position not in corrections]
    file = max(each.file for each in earlier.revisions)
    added = [
        Revision(unmarked(each), earlier.old[at], at, "id", file, exact=True)
        for at, each in sorted(corrections.items())
    ]
    further = [pair_of(earlier.old[at], unmarked(each)) for at, each in sorted(corrections.items())]
    converted = _converted(earlier.pipeline, further)
    steady = EarlierRound.of(list(earlier.drafts.values()), converted, [pair.revised for pair in further])
    replaced = {id(earlier.old[at]) for at in corrections}
    pairs = [*(pair for pair in earlier.estimate.pairs if id(pair.old) not in replaced), *further]
    if not _may_be_quick(earlier, pairs, further):
        format, trainer = earlier.builder.format, earlier.trainer
        fresh = Migration.fit(earlier.source, revised(), format, earlier.keep, trainer)
        return replace(fresh, earlier=steady)
    quick = replace(
        earlier,
        revisions=[*kept, *added],
        pipeline=_retrained(earlier, pairs, further, converted),
        estimate=earlier.estimate._replace(pairs=pairs),
        earlier=steady,
    )
    return with_results(quick, _calibrated=earlier._calibrated)


def with_results(migration: Migration, **results: Any) -> Migration:
    """A copy whose cached properties, such as `drafts`, have these values and are not computed."""
    copy = replace(migration)
    vars(copy).update(results)
    return copy


def _converted(pipeline: Pipeline, pairs: Sequence[Pair]) -> list[Draft]:
    """On the revised words. A rule of `keep` could undo a split, so a recut sentence starts without."""
    drafts = [pair.edits.draft for pair in pairs]
    drafts = [each if each.sources else pipeline.rules.start([each])[0] for each in drafts]
    return pipeline.rules.finish(pipeline.annotate(drafts))


def _may_be_quick(earlier: Migration, pairs: Sequence[Pair], further: Sequence[Pair]) -> bool:
    """Not if the corrections need a step or a layer that the migration lacks, or are too many."""
    estimate, steps = earlier.estimate, earlier.pipeline.steps
    validated = len(estimate.held_out)
    if earlier.guessed or validated < CONFIG.fewest_sentences:
        return False
    if len(pairs) > CONFIG.most_growth * max(validated, estimate.learned_from):
        return False
    written = {layer for name in steps for layer in STEPS[name].writes}
    return all(
        set(layers_of(pair.revised)) <= set(estimate.plan.annotated)
        and not any(pair.changes(name) for name in set(estimate.plan.converted) - written - {"words"})
        for pair in further
    )


def _retrained(
    earlier: Migration, pairs: Sequence[Pair], further: Sequence[Pair], converted: Sequence[Draft]
) -> Pipeline:
    trainer, before, plan = earlier.trainer, earlier.pipeline, earlier.estimate.plan
    wrong = _wrong_decisions(converted, further)
    cut = before.tokens.apply([pair.old for pair in further])
    miscut = any(
        (list(draft.sentence.words), draft.tokens) != (list(pair.revised.words), pair.revised.multiwords)
        for draft, pair in zip(cut, further, strict=True)
    )
    tokens = trainer.fit_tokens("refit", pairs) if miscut and "words" in plan.converted else before.tokens
    layers = {layer for layer, _ in wrong}
    steps = {
        name: step
        for name, step in before.steps.items()
        if name != CHANGES and layers.isdisjoint(["heads"] if name == HEAD_CHILDREN else step.writes)
    }
    columns = before.steps.get("columns")
    if isinstance(columns, ColumnStep) and "columns" not in steps and HEAD_CHILDREN not in before.steps:
        kept = {name: each for name, each in columns.chain.decisions.items() if name not in wrong}
        data = [pair.edits.draft for pair in pairs], [pair.revised for pair in pairs]
        own = [name for name in columns.writes if name in layers or name in columns.chain.layers]
        own = [name for name in own if name in plan.converted]
        steps["columns"] = ColumnStep.fit(*data, own, trainer.settings, trainer.runtime, kept)
    pipeline = trainer.fit("refit", pairs, plan.converted, tokens, steps)
    pipeline = trainer.tuned_like("refit", pairs, pipeline, before)
    if isinstance(step := before.steps.get(CHANGES), ChangeFilter) and CHANGES not in pipeline.steps:
        pipeline = pipeline.with_step(CHANGES, step)
    return replace(pipeline, rules=before.rules)


def _wrong_decisions(converted: Sequence[Draft], further: Sequence[Pair]) -> set[DecisionName]:
    wrong: set[DecisionName] = set()
    for draft, pair in zip(converted, further, strict=True):
        for layer in {layer for kind in STEPS.values() for layer in kind.writes}:
            for ours, right in zip(
                values_of(draft.sentence, layer), values_of(pair.revised, layer), strict=True
            ):
                if ours != right and layer == "feats":
                    wrong.update(
                        (layer, name) for name, _ in split_feats(ours).items() ^ split_feats(right).items()
                    )
                elif ours != right:
                    wrong.add((layer, ""))
    return wrong
