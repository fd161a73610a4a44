"""One source corpus and the models that link it to the target (Jiang et al. 2015, Algorithms 3 and 4).

Each model is trained when it is first asked for, so a method pays only for what it uses.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from annoadapt.adaptation.conversion import Conversion, keep_reversible, tune_reverse_weight
from annoadapt.adaptation.splitting import held_out, split_dev
from annoadapt.adaptation.trainer import Stage, Trainer
from annoadapt.corpus.sentence import Sentence
from annoadapt.tasks.protocol import Annotator, Part, Sentences, TrainingData

T = TypeVar("T")
logger = logging.getLogger("annoadapt")


class once(Generic[T]):
    """`cached_property` without the lock that, before Python 3.12, makes all instances wait for one."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type) -> T:
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


@dataclass(frozen=True)
class Source:
    name: str
    sentences: Sentences
    parallel: Sentences = ()  # target sentences in this source's guideline


@dataclass
class Target:
    trainer: Trainer
    sentences: Sentences
    dev: Sentences

    @once
    def plain(self) -> Stage:
        return self.trainer.train("target-only model", TrainingData([Part(self.sentences)], Part(self.dev)))


@dataclass
class Bridge:
    """What all rounds share."""

    source: Source
    target: Target
    label: str = ""  # tells the stages of several sources apart

    @once
    def source_model(self) -> Annotator:
        trainer = self.target.trainer
        training, dev = split_dev(self.source.sentences, trainer.settings.seed)
        data = TrainingData([Part(training)], Part(dev), guiding=True)
        return trainer.train(f"source model{self.label}", data).annotator

    @once
    def given(self) -> dict[object, Sentence]:
        return {self.target.trainer.task.text(sentence): sentence for sentence in self.source.parallel}

    @once
    def predicts_guides(self) -> bool:
        """False if the parallel corpus has every target sentence."""
        return any(self.target.trainer.task.text(each) not in self.given for each in self.target.sentences)

    def guides(self, sentences: Sentences, predict: Callable[[Sentences], Sentences]) -> Sentences:
        """Target sentences in the source guideline: from the parallel corpus, or else predicted."""
        texts = [self.target.trainer.task.text(sentence) for sentence in sentences]
        missing = [each for each, text in zip(sentences, texts, strict=True) if text not in self.given]
        predicted = iter(predict(missing) if missing else ())
        return [self.given[text] if text in self.given else next(predicted) for text in texts]

    def guided(self, sentences: Sentences) -> Part:
        relabel = self.target.trainer.relabel
        return Part(sentences, self.guides(sentences, lambda missing: relabel(self.source_model, missing)))

    @once
    def guided_target(self) -> Part:
        return self.guided(self.target.sentences)

    @once
    def guided_dev(self) -> Part:
        return self.guided(self.target.dev)

    def prepare_guides(self) -> tuple[Part, Part]:
        return self.guided_target, self.guided_dev

    @once
    def relabelled_source(self) -> Sentences:
        """The source's text as the target-only model sees it."""
        return self.target.trainer.relabel(self.target.plain.annotator, self.source.sentences)

    def train_forward(self, title: str, parts: Sequence[Part]) -> Stage:
        data = TrainingData(
            parts, self.guided_dev, self.target.plain.annotator, guide_corpus=self.source.sentences
        )
        return self.target.trainer.train(f"{title}{self.label}", data)

    def train_reverse(self, title: str, sentences: Sentences, guides: Sentences) -> Annotator:
        trainer = self.target.trainer
        aside = held_out(len(sentences), trainer.settings.seed)

        def part(chosen: Sequence[int]) -> Part:
            return Part([sentences[i] for i in chosen], [guides[i] for i in chosen])

        training = [i for i in range(len(sentences)) if i not in aside] or sorted(aside)
        data = TrainingData(
            [part(training)], part(sorted(aside)), self.source_model, reverse=True, guiding=True
        )
        return trainer.train(f"{title}{self.label}", data).annotator


@dataclass
class Round:
    """One pass of Algorithm 4. The first, without predict-self, is Algorithm 3."""

    bridge: Bridge
    predict_self: str = "off"
    previous: Round | None = None
    lambda_curve: tuple[tuple[float, float], ...] = ()

    @property
    def number(self) -> int:
        return 1 if self.previous is None else self.previous.number + 1

    def _title(self, stage: str) -> str:
        return stage if self.previous is None else f"{stage}, round {self.number}"

    @once
    def forward(self) -> Stage:
        bridge = self.bridge
        parts = [bridge.guided_target]
        if self.previous is not None:
            reverse, sentences = self.previous.reverse, bridge.target.sentences
            guides = bridge.guides(sentences, lambda each: bridge.target.trainer.relabel(reverse, each, each))
            parts = [Part(sentences, guides)]
        return bridge.train_forward(self._title("transfer model"), parts)

    @once
    def reverse(self) -> Annotator:
        guides = self.bridge.relabelled_source if self.previous is None else self.previous.converted
        return self.bridge.train_reverse(self._title("reverse model"), self.bridge.source.sentences, guides)

    @once
    def conversion(self) -> Conversion:
        if self.predict_self == "off":
            return Conversion(self.forward.annotator)
        trainer = self.bridge.target.trainer
        conversion = Conversion(self.forward.annotator, self.reverse)
        if self.predict_self == "reestimate":
            conversion, self.lambda_curve = tune_reverse_weight(
                conversion, trainer.task, self.bridge.guided_dev, trainer.runtime
            )
        return conversion

    @once
    def converted(self) -> Sentences:
        convert = self.conversion.convert
        return self.bridge.target.trainer.runtime.batches(
            lambda s, _: convert(s), self.bridge.source.sentences
        )

    @once
    def kept(self) -> Sentences:
        """The converted sentences to train on."""
        if self.predict_self != "filter":
            return self.converted
        trainer, source = self.bridge.target.trainer, self.bridge.source
        kept = keep_reversible(
            self.conversion, trainer.task, source.sentences, self.converted, trainer.runtime
        )
        logger.info(
            "predict-self keeps %d of %d sentences of %s", len(kept), len(self.converted), source.name
        )
        return kept

    @once
    def two_way(self) -> Conversion:
        """The conversion with a reverse model for round trips.

        Where predict-self has trained none, one from the target's side is enough and far cheaper.
        """
        if self.conversion.reverse is not None:
            return self.conversion
        pairs = self.bridge.guided_target
        reverse = self.bridge.train_reverse("round-trip model", pairs.guides or (), pairs.sentences)
        return replace(self.conversion, reverse=reverse)
