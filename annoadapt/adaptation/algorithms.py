"""Annotation transformation, iterative training and predict-self (Jiang et al. 2015, Algorithms 3 and 4).

Predict-self (section 4.4) prefers a conversion that the reverse model can turn back. Numbers in comments are
the paper's lines. The algorithms end at the converted source: `search` trains the final model, and decides
when to stop.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Generator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from annoadapt.adaptation.corpora import CorpusPair
from annoadapt.adaptation.models import Transfer
from annoadapt.adaptation.trainer import Stage
from annoadapt.tasks.protocol import Annotator, Part, Sentences, TrainingData

LambdaCurve = tuple[tuple[float, float], ...]  # each λ with its dev score
LambdaCriterion = Callable[[CorpusPair, Transfer], float]  # the dev score that a λ is chosen by


class SampleModelConfig:
    """The quick model by which predict-self's λ is chosen."""

    words = 30_000  # of the converted source
    epochs = 3  # at the most


def tune_reverse_weight(
    pair: CorpusPair, transfer: Transfer, criterion: LambdaCriterion
) -> tuple[Transfer, LambdaCurve]:
    """The transfer with its best λ (0 included; the lowest of equals), and each λ's score."""
    weights = (0.0, *pair.trainer.task.search.lambdas)
    tried = [replace(transfer, reverse_weight=weight) for weight in weights]
    scores = pair.trainer.runtime.map(lambda each: criterion(pair, each), tried)
    return tried[scores.index(max(scores))], tuple(zip(weights, scores, strict=True))


def score_by_sample(pair: CorpusPair, transfer: Transfer) -> float:
    """The dev score of a quick model that has seen nothing but a converted sample of the source.

    The converter's own dev score will only do with true guides. Predicted ones have errors that predict-self
    would keep, which it never meets in the source.
    """
    trainer, source = pair.trainer, pair.source.sentences
    if pair.has_guides(pair.target.dev):
        return pair.score(transfer)
    sample = source[:: sum(len(sentence.words) for sentence in source) // SampleModelConfig.words + 1]
    data = TrainingData([Part(trainer.runtime.batches(transfer.convert, sample))], Part(pair.target.dev))
    settings = replace(
        trainer.settings,
        epochs=min(SampleModelConfig.epochs, trainer.settings.epochs or SampleModelConfig.epochs),
    )
    title = f"sample model, λ={transfer.reverse_weight:g}{pair.label}"
    return replace(trainer, settings=settings, encoder=None).train(title, data).score


def keep_reversible(pair: CorpusPair, transfer: Transfer, converted: Sentences) -> Sentences:
    """Filtering: the converted sentences that the reverse model turns back exactly."""
    annotation, source = pair.trainer.task.annotation, pair.source
    returned = pair.trainer.runtime.batches(lambda batch, _: transfer.convert_back(batch), converted)
    trips = zip(source.sentences, converted, returned, strict=True)
    kept = [sentence for original, sentence, back in trips if annotation(back) == annotation(original)]
    logging.getLogger("annoadapt").info(
        "predict-self keeps %d of %d sentences of %s", len(kept), len(converted), source.name
    )
    return kept


class Round(NamedTuple):
    """One source's way into the target guideline, and what it gave."""

    transfer: Transfer
    forward: Stage  # the training of `transfer.forward`
    converted: Sentences = ()  # the source in the target guideline; a cascade has no need of it
    kept: Sentences = ()  # those of `converted` to train on
    lambda_curve: LambdaCurve = ()


def transform(pair: CorpusPair) -> Round:
    """Algorithm 3."""
    guided_target = pair.annotate_target()  # 2, 3
    forward = pair.train_forward("transfer model", guided_target)  # 4
    transfer = Transfer(forward.annotator)
    converted = pair.convert_source(transfer)  # 5
    return Round(transfer, forward, converted, converted)


def iterate(
    pair: CorpusPair, predict_self: str = "off", criterion: LambdaCriterion = score_by_sample
) -> Generator[Round, Annotator | None, None]:
    """Algorithm 4, a round at a time. Without predict-self, the first round is Algorithm 3.

    `criterion` chooses λ, in the first round. The model of line 12 may be sent in: a transfer model that
    reranks then draws its lists from it (Li et al. 2013, Algorithm 2, line 11).
    """
    source, target = pair.source.sentences, pair.target
    guided_target, guided_dev = pair.annotate_target(), pair.annotate_dev()  # 2, 3
    source_guides: Sentences = ()
    reverse_weight, curve, enhanced = 0.0, LambdaCurve(), None

    def train_reverse(suffix: str) -> Annotator:
        guides = source_guides or pair.annotate_source()  # 4, 5
        return pair.train_reverse(f"reverse model{suffix}", source, guides)  # 8

    for number in count(1):  # 6
        suffix = f", round {number}" if number > 1 else ""
        title = f"transfer model{suffix}"
        forward = pair.train_forward(title, guided_target, dev=guided_dev, plain=enhanced)  # 7
        # Without predict-self only the next round needs the reverse model, so line 8 waits for it.
        reverse = None if predict_self == "off" else train_reverse(suffix)
        transfer = Transfer(forward.annotator, reverse, reverse_weight)
        if predict_self == "reestimate" and number == 1:
            transfer, curve = tune_reverse_weight(pair, transfer, criterion)
        converted = pair.convert_source(transfer)  # 9
        kept = keep_reversible(pair, transfer, converted) if predict_self == "filter" else converted
        enhanced = yield Round(transfer, forward, converted, kept, curve)  # 11 to 13
        reverse_weight = transfer.reverse_weight
        back = Transfer(reverse or train_reverse(suffix), forward.annotator, reverse_weight)
        guided_target = pair.convert_target(back, target.sentences)  # 10
        guided_dev = pair.convert_target(back, target.dev)  # an epoch is chosen on guides like its own
        source_guides = converted


def with_reverse_model(pair: CorpusPair, transfer: Transfer) -> Transfer:
    """With a reverse model for round trips. One from the target's side is enough, and far cheaper."""
    if transfer.reverse is not None:
        return transfer
    pairs = pair.annotate_target()
    return replace(
        transfer, reverse=pair.train_reverse("round-trip model", pairs.guides or (), pairs.sentences)
    )
