"""Old versions for revised sentences that have none, guessed in rounds (Jiang et al. 2015, Algorithm 4)."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import regex

from annoadapt.adaptation.corpora import TargetCorpus, split_dev
from annoadapt.adaptation.trainer import Trainer
from annoadapt.conversion.crossvalidation import (
    ENOUGH_TRUE_PAIRS,
    FIGURES,
    Estimate,
    learn_and_estimate,
    scores,
)
from annoadapt.conversion.head_children import lacks_heads
from annoadapt.conversion.pipeline import HEAD_CHILDREN, STEPS, Pipeline
from annoadapt.conversion.plan import Plan, title
from annoadapt.conversion.spans import task_writing
from annoadapt.conversion.tokens.step import Retokeniser
from annoadapt.conversion.training import Pair, PipelineTrainer, guessed_pair, pair_of
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.tasks import get_task

_MOST_WORDS = 50_000  # of the old corpus that each round trains on
_NOISE = 2.0  # points by which a model may do worse on other sentences of its own guideline
_TELLING = 60.0  # guesses that score less say nothing about the guidelines
_RECURRING = 3  # times that a value must occur to count as new
_PLENTY = 2  # known pairs for each missing old version, from which they alone teach the way back
_UNSPACED = regex.compile(r"[\p{Line_Break=ID}\p{Line_Break=SA}]")


class Guesses(NamedTuple):
    """The revised sentences as models of the old guideline annotate them."""

    old: list[Sentence]
    unchanged: tuple[str, ...]  # layers in which the two guidelines show no difference


def learn_with_guesses(
    old: Sequence[Sentence], known: list[Pair], revised: list[Sentence], plan: Plan, trainer: PipelineTrainer
) -> tuple[Pipeline, Estimate]:
    """Learn from the `known` pairs, and from `revised` sentences that have no old version.

    The first round learns from first guesses too, unless they differ from the revised sentences more by
    their own errors than by the guideline. It gives the estimate, since the second round's guesses derive
    from the revised annotation itself.
    """
    from_brackets = "heads" in plan.converted and any(map(lacks_heads, old))  # no model leads back to those
    plenty = len(known) >= _PLENTY * len(revised) and not from_brackets
    notice(
        f"{len(revised):,} revised sentences have no old version, so models have to guess it. That takes "
        "longer, and teaches less: it misses rare changes and, in a script with spaces, changes of tokens. "
        "If you have the old versions, give them with --parallel"
    )
    pairs = known
    if not plenty:
        guesses = guess_old(old, revised, plan, trainer)
        guessed = list(map(guessed_pair, guesses.old, revised))
        if len(known) < ENOUGH_TRUE_PAIRS:
            if unchanged := [name for name in guesses.unchanged if name in plan.converted]:
                names = ", ".join(map(title, unchanged))
                notice(f"{names}: kept, since the guesses show no change of guideline")
            plan = plan._replace(converted=tuple(name for name in plan.converted if name not in unchanged))
        amended = len(known) >= ENOUGH_TRUE_PAIRS and _distance(known, plan) < _distance(guessed, plan) / 2
        if from_brackets or not amended:
            pairs = [*known, *guessed]
    pipeline, estimate = learn_and_estimate(pairs, plan, trainer, old)
    if HEAD_CHILDREN in pipeline.steps:
        return pipeline, estimate
    sample = [] if plenty else _sample(old, trainer.settings.seed)
    pairs = [*known, *map(guessed_pair, guess_again(sample, known, revised, pipeline, trainer), revised)]
    tokens = trainer.fit_tokens("second round", pairs) if "words" in plan.converted else Retokeniser()
    second = trainer.fit("second round", pairs, plan.converted, tokens)
    return trainer.tuned_like("second round", pairs, second, pipeline), estimate


def _distance(pairs: Sequence[Pair], plan: Plan) -> float:
    """The percentages of words in which the two sides differ, summed over the layers."""
    found = scores([pair.revised for pair in pairs], [pair.old for pair in pairs], plan._replace(rows=()))
    return sum(100 - value for name, value in found.items() if name != "whole")


def guess_old(
    old: Sequence[Sentence], revised: Sequence[Sentence], plan: Plan, trainer: PipelineTrainer
) -> Guesses:
    """Models of the old guideline annotate the revised sentences (lines 2 and 3)."""
    training, dev = split_dev(_sample(old, trainer.settings.seed), trainer.settings.seed)
    layers = _layers(training)
    pairs = [pair_of(_bare(sentence), sentence) for sentence in training]
    annotator = trainer.fit("model of the old guideline", pairs, layers, Retokeniser())

    def annotate(sentences: Sequence[Sentence]) -> list[Sentence]:
        return [each.sentence for each in trainer.apply("guessing the old versions", annotator, sentences)]

    shared = Plan(tuple(name for name in plan.annotated if name in ("words", *layers)), ())
    guesses = annotate(list(map(_bare, revised)))
    own, other = scores(dev, annotate(list(map(_bare, dev))), shared), scores(revised, guesses, shared)
    same = {
        name
        for name in shared.annotated
        if other[FIGURES[name]] >= max(own[FIGURES[name]] - _NOISE, _TELLING)
        and not _new_values(old, revised, name)
    }
    for kind in STEPS.values():
        if kind.structured and not same >= set(kind.writes) & set(shared.annotated):
            same -= set(kind.writes)
    if "words" in plan.converted and (words := _old_words(old, revised, trainer)):
        return Guesses(annotate(words), ())
    return Guesses(guesses, tuple(name for name in plan.annotated if name in same))


def guess_again(
    sample: Sequence[Sentence],
    known: Sequence[Pair],
    revised: Sequence[Sentence],
    forward: Pipeline,
    trainer: PipelineTrainer,
) -> list[Sentence]:
    """Convert a sample of the old corpus, learn the way back, and take `revised` back (lines 8 to 10)."""
    converted = [draft.sentence for draft in trainer.apply("converting, first round", forward, sample)]
    sides = [*zip(converted, sample, strict=True), *((pair.revised, pair.old) for pair in known)]
    pairs = [pair_of(replace(new, origin=None), replace(old, origin=None)) for new, old in sides]
    tokens = trainer.fit_tokens("reverse model", pairs)
    reverse = trainer.fit("reverse model", pairs, _layers([old for _, old in sides]), tokens)
    return [draft.sentence for draft in trainer.apply("guessing the old versions again", reverse, revised)]


def _old_words(
    old: Sequence[Sentence], revised: Sequence[Sentence], trainer: PipelineTrainer
) -> list[Sentence] | None:
    """The revised text as the old guideline cuts it, if its script has no spaces and the cuts differ."""
    text = "".join(sentence.characters for sentence in revised[:200])
    if 2 * len(_UNSPACED.findall(text)) < len(text):
        return None
    task = get_task(task_writing("words"))
    segmenting = Trainer(
        task, replace(trainer.settings, options=task.options), trainer.runtime, trainer.cache
    )
    stage = TargetCorpus(segmenting, *split_dev(list(map(_bare, old)), trainer.settings.seed)).train()
    bare = [Sentence(sentence.words) for sentence in revised]
    cut = list(segmenting.relabel(stage.annotator, bare))
    return cut if task.measure(bare, cut) < stage.score - _NOISE else None


def _new_values(old: Sequence[Sentence], revised: Sequence[Sentence], layer: str) -> bool:
    """Whether a tag, label or feature recurs in the revised sentences that the old corpus never has."""
    if layer not in ("tags", "other_tags", "labels", "feats"):
        return False
    before, after = (
        Counter(part for each in side for value in getattr(each, layer) or () for part in value.split("|"))
        for side in (old, revised)
    )
    return any(count >= _RECURRING and value not in before for value, count in after.items())


def _sample(old: Sequence[Sentence], seed: int) -> list[Sentence]:
    order = random.Random(seed).sample(list(old), len(old))
    totals = accumulate((len(sentence.words) for sentence in order), initial=0)
    return [sentence for sentence, before in zip(order, totals, strict=False) if before < _MOST_WORDS]


def _layers(sentences: Sequence[Sentence]) -> list[str]:
    return [name for name in LAYER_NAMES if any(getattr(each, name) is not None for each in sentences)]


def _bare(sentence: Sentence) -> Sentence:
    return Sentence(sentence.words, origin=sentence.origin)
