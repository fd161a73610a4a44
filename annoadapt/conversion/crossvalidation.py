"""Cross-validation on the revised sentences: how good the conversion is, and where copying is better."""

from __future__ import annotations

import random
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from annoadapt.conversion.changes.constraints import CorpusConstraints, count_patterns
from annoadapt.conversion.changes.step import ChangeFilter
from annoadapt.conversion.misc import learnable
from annoadapt.conversion.pipeline import (
    CHANGES,
    STEPS,
    EncoderHeads,
    Pipeline,
    steps_after,
    steps_before,
    with_copied,
)
from annoadapt.conversion.plan import Plan, only, title
from annoadapt.conversion.spans import entity_scores, task_writing
from annoadapt.conversion.step import Draft
from annoadapt.conversion.tokens.step import Retokeniser
from annoadapt.conversion.training import Pair, PipelineTrainer
from annoadapt.corpus.editing import edited
from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.graph import parse_deps
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.pairing.links import linked
from annoadapt.evaluation.scores.columns import column_scores
from annoadapt.features.table import values_of
from annoadapt.tasks import get_spec

FIGURES = {
    "words": "words",
    "tags": "upos",
    "other_tags": "xpos",
    "feats": "feats",
    "lemmas": "lemma",
    "heads": "uas",
    "labels": "las",
    "brackets": "f1",
    "entities": "f1",
}
ENOUGH_TRUE_PAIRS = 20  # for an estimate without those whose old version is guessed
_FOLDS = 4
_LARGE = 7_000  # revised words from which one fold fewer, a quarter of the time, hardly lowers the estimate
_ENOUGH_WORDS = 20_000  # held out in all; further folds would add time and little precision
_ENOUGH_WITH_ENCODER = 3_000  # there a fold costs ten times as much


class HeldOut(NamedTuple):
    """A revised sentence, and its conversion by models that never saw it."""

    draft: Draft
    revised: Sentence


class Estimate(NamedTuple):
    """The result of cross-validation: percentages by layer, and the sentences that they come from."""

    converted: dict[str, float]
    untouched: dict[str, float]
    held_out: list[HeldOut]
    plan: Plan
    pairs: Sequence[Pair]
    learned_from: int  # of those, in a fold


def learn_and_estimate(
    pairs: Sequence[Pair], plan: Plan, trainer: PipelineTrainer, old: Sequence[Sentence] = ()
) -> tuple[Pipeline, Estimate]:
    """The pipeline learned from all pairs. What it converts worse than it was, held out, it leaves alone.

    `old` is the corpus to convert, whose constraints the changes keep to.
    """
    folds = _folds(pairs, trainer.settings.seed, _ENOUGH_WITH_ENCODER if trainer.encoder else _ENOUGH_WORDS)
    trainings = [("all revised sentences", list(pairs))]
    trainings += [
        (f"fold {n}", [p for i, p in enumerate(pairs) if i not in fold]) for n, fold in enumerate(folds, 1)
    ]
    olds = [[pairs[index].old for index in sorted(fold)] for fold in folds]
    revised = [pairs[index].revised for fold in folds for index in sorted(fold)]
    untouched = scores(revised, [old for each in olds for old in each], plan)
    runtime = trainer.runtime
    tokens = [Retokeniser()] * len(trainings)
    with runtime.progress("learning, and estimating the result", len(trainings)) as advance:
        if "words" in plan.converted:
            learned = runtime.map(lambda each: trainer.fit_tokens(*each), trainings)
            cut = [
                draft.sentence
                for model, own in zip(learned[1:], olds, strict=True)
                for draft in model.apply(own)
            ]
            if folds and column_scores(revised, cut)["words"] < untouched["words"]:
                _notice_copied(["words"])
            else:
                tokens = learned

        def learn(number: int) -> Pipeline:
            pipeline = trainer.fit(*trainings[number], plan.converted, tokens[number])
            advance(1)
            return pipeline

        pipelines = runtime.map(learn, range(len(trainings)))
    if trainer.encoder is not None:
        pipelines = _with_encoder(pipelines, trainings, olds, revised, plan, trainer)
    pipeline, drafts = _filtered(pipelines, trainings, olds, revised, old, trainer)
    copied = _better_copied(drafts, revised, plan)
    drafts = [with_copied(draft, copied) for draft in drafts]
    converted = scores(revised, [draft.sentence for draft in drafts], plan)
    if any(pairs[index].guessed for fold in folds for index in fold):  # no old MISC or DEPS to start from
        converted, untouched = (
            {k: v for k, v in each.items() if k not in plan.rows} for each in (converted, untouched)
        )
    judged, size = list(map(HeldOut, drafts, revised)), len(trainings[-1][1])
    return replace(pipeline, copied=copied), Estimate(converted, untouched, judged, plan, pairs, size)


def scores(gold: Sequence[Sentence], predicted: Sequence[Sentence], plan: Plan) -> dict[str, float]:
    """Percentages for the layers that the revised sentences have."""
    if not gold:
        return {}
    predicted = [only(sentence, plan.annotated) for sentence in predicted]
    found = column_scores(gold, predicted)
    if "brackets" in plan.annotated:
        trees = [
            (a, replace(b, brackets=b.brackets or []))
            for a, b in zip(gold, predicted, strict=True)
            if a.brackets
        ]
        found["f1"] = (
            get_spec(task_writing("brackets")).evaluate(*zip(*trees, strict=True))["f1"] if trees else 100.0
        )
        right = sum(a == b for a, b in zip(gold, predicted, strict=True))
        found["whole"] = min(found["whole"], 100 * right / len(gold))
    if "entities" in plan.annotated:
        found["f1"], whole = entity_scores(gold, predicted)
        found["whole"] = min(found["whole"], whole)
    names = [*(figure for layer, figure in FIGURES.items() if layer in plan.annotated), *plan.rows, "whole"]
    found |= {layer: _row_score(gold, predicted, layer) for layer in plan.rows}
    return {name: round(found.get(name, 0.0), 2) for name in names}


def _filtered(
    pipelines: Sequence[Pipeline],
    trainings: Sequence[tuple[str, Sequence[Pair]]],
    olds: Sequence[Sequence[Sentence]],
    revised: Sequence[Sentence],
    old: Sequence[Sentence],
    trainer: PipelineTrainer,
) -> tuple[Pipeline, list[Draft]]:
    """The first pipeline with a calibrated `ChangeFilter`, and the folds' held-out drafts after theirs.

    A fold's filter is calibrated on the other folds, so that the drafts stay held out.
    """
    run, folds = trainer.runtime.map, range(len(olds))
    proposed = run(lambda n: pipelines[n + 1].only(steps_before(CHANGES)).apply(olds[n], judge=True), folds)
    whole, *filters = run(lambda n: trainer.fit_filter(trainings[n][1], pipelines[n]), range(len(pipelines)))
    rights = [revised[start:end] for start, end in pairwise(accumulate(map(len, olds), initial=0))]
    examples = {n: own.examples(proposed[n], rights[n]) for n, own in enumerate(filters) if own}
    in_old = count_patterns(old) if whole or examples else []

    def with_filter(number: int, own: ChangeFilter | None) -> Pipeline:
        if own is None:
            return pipelines[number]
        own = own.calibrated([each for fold, each in examples.items() if fold != number - 1])
        constraints = CorpusConstraints.learn([pair.revised for pair in trainings[number][1]], in_old)
        return pipelines[number].with_step(CHANGES, replace(own, constraints=constraints))

    def finished(fold: int) -> list[Draft]:
        later = with_filter(fold + 1, filters[fold]).only([CHANGES, *steps_after(CHANGES)])
        return later.annotate(proposed[fold], judge=True)

    return with_filter(0, whole), [draft for own in run(finished, folds) for draft in own]


def _row_score(gold: Sequence[Sentence], predicted: Sequence[Sentence], layer: str) -> float:
    """The F1 of words whose enhanced edges, or whose learnable attributes of MISC, are all right."""
    right = words = 0
    for wanted, found in zip(gold, predicted, strict=True):
        links = linked(list(wanted.words), list(found.words))
        ours, theirs = values_of(wanted, layer), values_of(edited(found) if layer == "deps" else found, layer)
        numbers = {str(link + 1): str(word + 1) for word, link in links}
        for word, link in links:
            if layer == "deps":
                edges = {(numbers.get(head, head), label) for head, label in parse_deps(theirs[link])}
                right += edges == set(parse_deps(ours[word]))
            else:
                right += split_feats(learnable(ours[word])) == split_feats(learnable(theirs[link]))
        words += len(wanted.words) + len(found.words)
    return 200 * right / words


def _with_encoder(
    pipelines: list[Pipeline],
    trainings: Sequence[tuple[str, Sequence[Pair]]],
    olds: Sequence[Sequence[Sentence]],
    revised: Sequence[Sentence],
    plan: Plan,
    trainer: PipelineTrainer,
) -> list[Pipeline]:
    """The pipelines with heads on the encoder, weighted on the held-out sentences.

    The first learned from all pairs. The folds' heads are there anyway, so it averages them with its own.
    """
    from annoadapt.learning.encoder.weighting import best_weight

    def add(name: str, support: Any, heads: list[list[Any]]) -> list[Pipeline]:
        folds = zip(pipelines[1:], olds, strict=True)
        inputs = [pipeline.only(steps_before(name)).apply(old) for pipeline, old in folds]

        def weighted(weight: float) -> list[Pipeline]:
            return [
                replace(each, encoded=each.encoded | {name: EncoderHeads(support, own, weight)})
                if own and weight
                else each
                for each, own in zip(pipelines, heads, strict=True)
            ]

        def score(weight: float) -> float:
            folds = zip(weighted(weight)[1:], inputs, strict=True)
            drafts = [draft for each, given in folds for draft in each.only([name]).annotate(given)]
            found = scores(revised, [draft.sentence for draft in drafts], plan)
            return sum(found.get(FIGURES[layer], 0.0) for layer in STEPS[name].writes)

        return weighted(best_weight(score, support.usual_weight))

    used = False
    for name in pipelines[0].steps:
        jobs = [(*training, each, name) for training, each in zip(trainings, pipelines, strict=True)]
        first, *others = trainer.runtime.map(lambda job: trainer.fit_head(*job), jobs)
        if first is not None and (with_encoder := STEPS[name].with_encoder):
            heads = [[first, *filter(None, others)], *([head] if head else [] for head in others)]
            pipelines, used = add(name, with_encoder(), heads), True
    if not used:
        notice("the encoder helps with tags, FEATS, dependency trees and entities, but none of these changes")
    return pipelines


def _folds(pairs: Sequence[Pair], seed: int, enough: int) -> list[set[int]]:
    """A pair that lost a column is never held out, and a guessed one only for want of true ones."""
    guessing = sum(not pair.guessed for pair in pairs) < ENOUGH_TRUE_PAIRS and any(p.guessed for p in pairs)
    usable = [n for n, pair in enumerate(pairs) if not pair.lacks and (guessing or not pair.guessed)]
    complete = usable or range(len(pairs))
    order = random.Random(seed).sample(complete, len(complete))
    count = _FOLDS - (sum(len(pairs[index].revised.words) for index in complete) >= _LARGE)
    folds, words = [], 0
    for start in range(min(count, len(order)) if len(pairs) > 1 else 0):
        if words < enough:
            folds.append(set(order[start::count]))
            words += sum(len(pairs[index].revised.words) for index in folds[-1])
    return folds


def _better_copied(drafts: Sequence[Draft], revised: Sequence[Sentence], plan: Plan) -> tuple[str, ...]:
    converted = scores(revised, [draft.sentence for draft in drafts], plan)
    carried = scores(revised, [draft.guide for draft in drafts], plan)
    copied: list[str] = []
    for kind in STEPS.values():
        own = [layer for layer in kind.writes if layer in plan.converted and layer in FIGURES and drafts]
        for group in [own] if kind.structured and own else [[layer] for layer in own]:
            if converted[FIGURES[group[-1]]] < carried[FIGURES[group[-1]]]:
                copied += group
    _notice_copied(copied)
    return (*copied, *plan.frozen)


def _notice_copied(layers: Collection[str]) -> None:
    if layers:
        notice(
            f"{', '.join(map(title, layers))}: kept, since the revised sentences change it too seldom or too "
            "irregularly to learn from; converting it did harm in cross-validation"
        )
