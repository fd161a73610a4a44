"""The corpora of an adaptation, their dev sets, and the operations of the papers' algorithms on them."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from annoadapt.adaptation.models import Transfer
from annoadapt.adaptation.trainer import Stage, Trainer
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.runtime import Memo
from annoadapt.tasks.protocol import Annotator, Part, Sentences, TrainingData, without

_SHORTEST_TELLING = 15  # characters; shorter sentences ("Thanks!") recur by chance


class DevSplitConfig:
    """How many sentences are set aside where no dev set is given."""

    most = 500  # sentences
    spare_share = 0.05  # of a source; where the dev part would be more, it is trained on too
    most_seen = 50  # dev sentences that are trained on too can only tell that training has settled


def held_out(count: int, seed: int) -> set[int]:
    """Which sentences to set aside: a tenth, 500 at the most."""
    return set(random.Random(seed).sample(range(count), min(DevSplitConfig.most, max(1, count // 10))))


def split_dev(sentences: Sentences, seed: int) -> tuple[list[Sentence], list[Sentence]]:
    """(training, dev). A lone sentence has to serve as both."""
    aside = held_out(len(sentences), seed)
    dev = [sentences[i] for i in sorted(aside)]
    return [sentence for i, sentence in enumerate(sentences) if i not in aside] or dev, dev


def split_source(count: int, seed: int) -> tuple[list[int], list[int]]:
    """(training, dev) for a model that makes guides. Only a corpus that can spare its dev part loses it."""
    aside = held_out(count, seed)
    if len(aside) > DevSplitConfig.spare_share * count:
        return list(range(count)), sorted(aside)[:: len(aside) // DevSplitConfig.most_seen + 1]
    return [i for i in range(count) if i not in aside], sorted(aside)


def warn_of_overlap(dev: Sentences, training: Sentences, name: str) -> None:
    seen = {sentence.characters for sentence in training}
    repeated = [text for text in (sentence.characters for sentence in dev) if text in seen]
    if 10 * len(repeated) > len(dev) or any(len(text) >= _SHORTEST_TELLING for text in repeated):
        notice(
            f"{len(repeated)} of {len(dev)} dev sentences also occur in {name}, so dev scores may be too high"
        )


class SourceCorpus(NamedTuple):
    """Cs: a corpus in the guideline that is adapted from."""

    name: str
    sentences: Sentences
    parallel: Sentences = ()  # target sentences in this source's guideline
    # The same sentences with `tags` from the target's tag column, if that is another: conversions go there.
    rewritten: Sentences = ()
    model: Annotator | None = None  # Ms, where it is given and need not be trained


@dataclass(frozen=True)
class TargetCorpus:
    """Ct: the corpus in the wanted guideline, with its dev set and the trainer of all models."""

    trainer: Trainer
    sentences: Sentences
    dev: Sentences
    _memo: Memo = field(default_factory=Memo)

    def train(self) -> Stage:
        """TRAIN(Ct), once."""
        data = TrainingData([Part(self.sentences)], Part(self.dev))
        return self._memo.get("model", lambda: self.trainer.train("target-only model", data))


class CorpusPair:
    """One source corpus and the target. What several methods or rounds need is worked out once."""

    def __init__(self, source: SourceCorpus, target: TargetCorpus, label: str = "") -> None:
        """`label` tells the stages of several sources apart."""
        self.source, self.target, self.trainer, self.label = source, target, target.trainer, label
        self._given = {self.trainer.task.text(sentence): sentence for sentence in source.parallel}
        self._rewritten, self._memo = source.rewritten or source.sentences, Memo()

    def train_source(self) -> Annotator:
        """TRAIN(Cs), once."""
        if self.source.model is not None:
            return self.source.model
        return self._memo.get("model", lambda: self._train_guiding("source model", self.source.sentences))

    def annotate_target(self) -> Part:
        """ANNOTATE(Ms, Ct), once. Ms is trained only if the parallel corpus lacks a sentence."""
        return self._memo.get("target", lambda: self.guide(self.target.sentences))

    def annotate_dev(self) -> Part:
        return self._memo.get("dev", lambda: self.guide(self.target.dev))

    def annotate_source(self) -> Sentences:
        """ANNOTATE(Mt, Cs), once."""
        model = self.target.train().annotator
        return self._memo.get("source", lambda: self.trainer.relabel(model, self._rewritten))

    def train_forward(
        self, title: str, *parts: Part, dev: Part | None = None, plain: Annotator | None = None
    ) -> Stage:
        """TRANSTRAIN, from the source guideline to the target one. `plain` is a better model than Mt."""
        data = TrainingData(parts, dev or self.annotate_dev(), plain or self.target.train().annotator)
        settings = self.trainer.task.transfer_settings(self.trainer.settings, self.source.sentences)
        return replace(self.trainer, settings=settings).train(title + self.label, data)

    def train_reverse(self, title: str, sentences: Sentences, guides: Sentences) -> Annotator:
        """TRANSTRAIN, from the target guideline to the source one."""
        return self._train_guiding(title, sentences, guides)

    def _train_guiding(self, title: str, sentences: Sentences, guides: Sentences | None = None) -> Annotator:
        training, dev = (
            Part([sentences[i] for i in chosen], None if guides is None else [guides[i] for i in chosen])
            for chosen in split_source(len(sentences), self.trainer.settings.seed)
        )
        data = TrainingData([training], dev, role="source")
        if guides is not None:
            data = replace(data, plain=self.train_source(), role="reverse")
        return self.trainer.train(title + self.label, data).annotator

    def convert_source(self, transfer: Transfer) -> Sentences:
        """TRANSANNOTATE(Ms→t, Cs), once for each transfer."""
        batches = self.trainer.runtime.batches
        return self._memo.get(
            transfer, lambda: batches(transfer.convert, self._rewritten, self.source.sentences)
        )

    def convert_target(self, reverse: Transfer, sentences: Sentences) -> Part:
        """TRANSANNOTATE(Mt→s, Ct), for the target or its dev set."""
        return self.guide(sentences, lambda each: self.trainer.runtime.batches(reverse.convert, each))

    def guide(self, sentences: Sentences, predict: Callable[[Sentences], Sentences] | None = None) -> Part:
        """The sentences with source-guideline guides: the parallel corpus's, or else predicted (by Ms)."""
        predict = predict or (lambda each: self.trainer.relabel(self.train_source(), each))
        given = [self._given.get(self.trainer.task.text(sentence)) for sentence in sentences]
        missing = [sentence for sentence, guide in zip(sentences, given, strict=True) if guide is None]
        predicted = iter(predict(missing) if missing else ())
        return Part(sentences, [guide or next(predicted) for guide in given])

    def score(self, transfer: Transfer) -> float:
        """On dev, with guides from the parallel corpus or the source model."""
        dev = self.annotate_dev()
        given = without(dev.sentences, self.trainer.task.hidden_on_dev)
        found = self.trainer.runtime.batches(transfer.annotate, given, dev.guides)
        return self.trainer.task.measure(dev.sentences, found)

    def has_guides(self, sentences: Sentences) -> bool:
        """Whether the parallel corpus has all of these."""
        return all(self.trainer.task.text(sentence) in self._given for sentence in sentences)

    def predicts_guides(self) -> bool:
        return not self.has_guides(self.target.sentences)
