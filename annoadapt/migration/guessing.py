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
from annoadapt.conversion.crossvalidation import FIGURES, scores
from annoadapt.conversion.pipeline import STEPS, Pipeline
from annoadapt.conversion.plan import Plan
from annoadapt.conversion.spans import task_writing
from annoadapt.conversion.tokens.step import Retokeniser
from annoadapt.conversion.training import Pair, PipelineTrainer, pair_of
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.sentence import Sentence
from annoadapt.tasks import get_task

_MOST_WORDS = 50_000  # of the old corpus that each round trains on
_NOISE = 2.0  # points by which a model may do worse on other sentences of its own guideline
_TELLING = 60.0  # guesses that score less say nothing about the guidelines
_RECURRING = 3
_UNSPACED = regex.compile(r"[\p{Line_Break=ID}\p{Line_Break=SA}]")


class Guesses(NamedTuple):
    old: list[Sentence]
    unchanged: tuple[str, ...]  # layers in which the two guidelines show no difference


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
    old: Sequence[Sentence], revised: Sequence[Sentence], forward: Pipeline, trainer: PipelineTrainer
) -> list[Sentence]:
    """Convert the old corpus, learn the way back, and take the revised sentences back (lines 8 to 10)."""
    sample = _sample(old, trainer.settings.seed)
    converted = trainer.apply("converting, first round", forward, sample)
    pairs: list[Pair] = [
        pair_of(replace(draft.sentence, origin=None), replace(sentence, origin=None))
        for draft, sentence in zip(converted, sample, strict=True)
    ]
    tokens = trainer.fit_tokens("reverse model", pairs)
    reverse = trainer.fit("reverse model", pairs, _layers(sample), tokens)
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
