"""Whether to go on: the errors that remain, where a review would find them, and what revising has brought."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from annoadapt.conversion.crossvalidation import Estimate, HeldOut, scores
from annoadapt.conversion.pipeline import Pipeline
from annoadapt.conversion.plan import title
from annoadapt.conversion.step import Draft
from annoadapt.conversion.training import PipelineTrainer
from annoadapt.corpus.editing import edited
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.layout import figure, printable, shorten, table
from annoadapt.evaluation.pairing.links import UNLINKED, link_spans
from annoadapt.evaluation.pairing.tokens import line_of
from annoadapt.features.table import values_of
from annoadapt.features.values import Floats
from annoadapt.migration.converter import FittedConversion
from annoadapt.review.error_model.features import answers, mistakes
from annoadapt.review.error_model.model import ANY, ErrorModel, ErrorProbabilities
from annoadapt.review.table import in_order

_SHARES = (8, 4, 2)  # an eighth, a quarter and a half: together less than one more training
_FEWEST = 5  # sentences to learn from
_SURE = 0.01  # the chance of error up to which a conversion counts as sure
_SHOWN = 10  # suspects in the terminal


class CurvePoint(NamedTuple):
    """A point of the learning curve."""

    sentences: int  # revised, and learned from
    words: int
    estimate: dict[str, float]


def learning_curve(estimate: Estimate, pipeline: Pipeline, trainer: PipelineTrainer) -> list[CurvePoint]:
    """The estimate with fewer revised sentences, and last the cross-validated one.

    A smaller model is scored on the sentences that it did not see. Those differ from point to point, so what
    counts is how far it stays behind cross-validation on the same ones. It is linear even where the
    migration has an encoder, whose estimate is then no point of this curve.
    """
    if not estimate.held_out:
        return []
    pairs, plan = estimate.pairs, estimate.plan
    order = random.Random(trainer.settings.seed).sample(list(pairs), len(pairs))
    words = sum(len(pair.revised.words) for pair in pairs)
    recuts = bool(pipeline.tokens.rewriter or pipeline.tokens.cutter or pipeline.tokens.joiner)

    def point(size: int) -> CurvePoint:
        name, training = f"{size:,} revised sentences", order[:size]
        seen = {id(pair.revised) for pair in training}
        unseen = [each for each in estimate.held_out if id(each.revised) not in seen]
        tokens = trainer.fit_tokens(name, training) if recuts else pipeline.tokens
        smaller = trainer.fit(name, training, plan.converted, tokens)
        smaller = trainer.tuned_like(name, training, smaller, replace(pipeline, encoded={}))
        drafts = smaller.apply([each.draft.old or each.draft.guide for each in unseen])
        gold = [each.revised for each in unseen]
        own = scores(gold, [draft.sentence for draft in drafts], plan)
        full = scores(gold, [each.draft.sentence for each in unseen], plan)
        figures = {
            figure: round(min(max(value + own[figure] - full[figure], 0.0), 100.0), 2)
            for figure, value in estimate.converted.items()
            if figure in own
        }
        return CurvePoint(size, sum(len(pair.revised.words) for pair in training), figures)

    sizes = [size for share in _SHARES if (size := len(pairs) // share) >= _FEWEST]
    points = [each for each in trainer.runtime.map(point, sizes) if each.estimate]
    last = CurvePoint(estimate.learned_from, words * estimate.learned_from // len(pairs), estimate.converted)
    return points if trainer.encoder else [*points, last]


class Suspect(NamedTuple):
    """A place where a revision may itself be wrong: models that never saw it are sure of something else."""

    file: str | None
    line: int | None
    sent_id: str | None
    word: int  # in the revised sentence, from 1
    form: str
    layer: str
    revised: str
    expected: str
    chance: float  # that the conversion is wrong, judged without seeing this revision


def find_suspects(held_out: Sequence[HeldOut], chances: Sequence[ErrorProbabilities]) -> list[Suspect]:
    """The surest first. Where the words differ, so does all that rests on them, and only they are named."""
    found = []
    for (draft, revised), own in zip(held_out, chances, strict=True):
        converted, layers = draft.sentence, [name for name in own if name != ANY]
        recut = list(converted.words) != list(revised.words)
        for layer, wrong in mistakes(converted, revised, ["words"] if recut else layers).items():
            for word in (n for n, is_wrong in enumerate(wrong) if is_wrong and own[layer][n] <= _SURE):
                place = _place(converted.words, revised.words, word)
                given = answers(converted, revised, [layer])[layer][word] or revised.words[place]
                where = (revised.origin.path if revised.origin else None, line_of(revised, place))
                what = (revised.words[place], title(layer), given, values_of(converted, layer)[word])
                found.append(Suspect(*where, revised.sent_id, place + 1, *what, float(own[layer][word])))
    return sorted(found, key=lambda each: each.chance)


def _place(converted: Sequence[str], revised: Sequence[str], word: int) -> int:
    """The revised word after the last that the two have in common before `word`."""
    links = link_spans(list(converted), list(revised))[:word]
    return min(max(links, default=UNLINKED) + 1, len(revised) - 1)


def fixed_and_broken(estimate: Estimate) -> tuple[dict[str, int], dict[str, int]]:
    """How many held-out words the conversion made right, and how many it made wrong, by layer and in ANY.

    In ANY, a word is right if it is in every layer but DEPS and MISC.
    """
    rows = [layer for layer in estimate.plan.rows if layer in estimate.converted]  # guesses have neither
    layers = (*estimate.plan.annotated, *rows) if estimate.held_out else ()

    def right(sentence: Sentence, revised: Sentence) -> list[list[bool]]:
        found = answers(revised, edited(sentence) if sentence.deps else sentence, layers)
        return [
            [
                given is not None and _same(layer, given, own)
                for given, own in zip(found[layer], values_of(revised, layer), strict=True)
            ]
            for layer in layers
        ]

    if not layers:
        return {}, {}
    before = np.hstack([right(draft.old or draft.guide, revised) for draft, revised in estimate.held_out])
    after = np.hstack([right(draft.sentence, revised) for draft, revised in estimate.held_out])
    basic = [layer not in estimate.plan.rows for layer in layers]
    before, after = (np.vstack([each, each[basic].all(axis=0)]) for each in (before, after))
    names = [*map(title, layers), ANY]
    fixed, broken = (each.sum(axis=1).tolist() for each in (after & ~before, before & ~after))
    return dict(zip(names, fixed, strict=True)), dict(zip(names, broken, strict=True))


def _same(layer: str, one: str, other: str) -> bool:
    return one == other or (
        layer in ("feats", "misc", "deps") and set(one.split("|")) == set(other.split("|"))
    )


def calibrate(estimate: Estimate) -> tuple[ErrorModel | None, list[Suspect]]:
    if not estimate.held_out:
        return None, []
    drafts, revised = zip(*estimate.held_out, strict=True)
    model, chances = ErrorModel.learn(drafts, revised, estimate.plan.annotated)
    return model, find_suspects(estimate.held_out, chances)


class ErrorForecast:
    """The errors that are expected in the converted sentences, and how early a review would find them."""

    def __init__(
        self,
        drafts: Mapping[int, Draft],
        conversion: FittedConversion,
        estimate: Estimate,
        suspects: list[Suspect],
        trainer: PipelineTrainer,
    ) -> None:
        self._drafts, self._conversion = drafts, conversion
        self.suspects = suspects
        self.words = sum(len(draft.sentence.words) for draft in drafts.values())
        self.expected: dict[str, float] = {  # wrong words, by layer
            title(layer): round(sum(float(each[layer].sum()) for each in self.chances.values()), 1)
            for layer in (*conversion.layers, ANY)
            if conversion.errors
        }
        self.fixed, self.broken = fixed_and_broken(estimate)  # held-out words, by layer
        self.held_out_words = sum(len(each.revised.words) for each in estimate.held_out)
        self.held_back = sum(len({each.word for each in draft.suggestions}) for draft in drafts.values())
        self._estimate, self._pipeline, self._trainer = estimate, conversion.pipeline, trainer

    @cached_property
    def chances(self) -> dict[int, ErrorProbabilities]:
        return dict(zip(self._drafts, self._conversion.chances([*self._drafts.values()]), strict=True))

    @cached_property
    def curve(self) -> list[CurvePoint]:
        """Trains further models, so it waits until it is asked for."""
        return learning_curve(self._estimate, self._pipeline, self._trainer)

    @cached_property
    def found(self) -> tuple[Floats, Floats]:
        """At the start and after each sentence of the queue: words checked, and share of errors found."""
        queue = [self.chances[position][ANY] for position in in_order(self.chances)]
        errors = np.cumsum([0.0, *map(np.sum, queue)])
        return np.cumsum([0.0, *map(len, queue)]), errors / (errors[-1] or 1)

    def remaining(self) -> list[str]:
        if not (self.expected and self.words):
            return []
        layers = [
            f"{name} {count:,.0f}" for name, count in self.expected.items() if name != ANY and count > 0.5
        ]
        wrong = self.expected[ANY]
        lines = [f"about {wrong:,.0f} of the {self.words:,} converted words are still wrong"]
        lines[0] += f" ({', '.join(layers)})" if layers else ""
        if wrong >= 2:
            checked, share = self.found
            half, most = (checked[share.searchsorted(each)] for each in (0.5, 0.8))
            lines.append(
                f"the review's first {half:,.0f} words should hold half of them, and {most:,.0f} words 80%"
            )
        return lines

    def cost_table(self) -> list[str]:
        """What the conversion fixed and broke in cross-validation, and what it held back."""
        lines = []
        if rows := [
            (name, f"{count:,}", f"{self.broken[name]:,}")
            for name, count in self.fixed.items()
            if count or self.broken[name]
        ]:
            lines.append(
                f"of {self.held_out_words:,} revised words, converted by models that never saw them:"
            )
            lines.append(table([("", "fixed", "broken"), *rows], "<>>"))
        if self.held_back:
            lines.append(
                f"doubtful changes to {self.held_back:,} words are held back; --review suggests them, and "
                "--min-confidence moves the threshold"
            )
        return lines

    def curve_table(self) -> list[str]:
        if len(self.curve) < 2:
            return []
        rows = [
            (f"{point.sentences:,}", f"{point.words:,}", *map(figure, point.estimate.values()))
            for point in self.curve
        ]
        header = ("revised sentences", "their words", *self.curve[-1].estimate)
        return [table([header, *rows], ">" * len(header))]

    def suspect_lines(self) -> list[str]:
        if not self.suspects:
            return []
        lines = [
            f"{len(self.suspects):,} places in the revised sentences differ from a conversion that is sure:"
        ]
        for each in self.suspects[:_SHOWN]:
            form, revised, expected = (shorten(text, 80) for text in (each.form, each.revised, each.expected))
            place = f"{each.file}:{each.line} " if each.file else ""
            lines.append(printable(f"  {place}{form}: {each.layer} is {revised}, expected {expected}"))
        return lines + ["  --json and --report list them all"] * (len(self.suspects) > _SHOWN)
