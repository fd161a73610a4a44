"""The chain of decisions, with a head's scores added to those for tags and features. Lemmas follow them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.encoder.head import Sample, word_samples
from annoadapt.learning.encoder.labelling import Labelled, LabellingHead
from annoadapt.learning.encoder.training import TrainingConfig
from annoadapt.learning.encoder.weighting import pooled, restore_weight
from annoadapt.storage.state import State
from annoadapt.tasks.encoded import WithEncoder, encoded_state, weighed
from annoadapt.tasks.morph.annotator import Analyser, morph_words
from annoadapt.tasks.morph.chain import ClassifierChain, answers_to, coded_layers
from annoadapt.tasks.morph.describing import MorphWords
from annoadapt.tasks.morph.prediction import Name, Opinion, Prediction
from annoadapt.tasks.protocol import Annotator, Part, Sentences, Task, TrainingData

WEIGHT = 1.0  # the usual one: both models give log-probabilities


@dataclass(frozen=True)
class EncodedChain(ClassifierChain):
    labellers: Sequence[LabellingHead]  # their scores are averaged
    weight: float

    @classmethod
    def of(cls, linear: ClassifierChain, labellers: Sequence[LabellingHead], weight: float) -> EncodedChain:
        return cls(
            **{each.name: getattr(linear, each.name) for each in fields(ClassifierChain)},
            labellers=labellers,
            weight=weight,
        )

    def predict(self, words: MorphWords, outside: Mapping[Name, Opinion] | None = None) -> Prediction:
        return super().predict(words, self._opinions(words))

    def score(self, words: MorphWords, answers: Sequence[Sentence]) -> list[float]:
        lengths = [len(each.words) for each in answers]
        given, totals = coded_layers(answers, self.layers), np.zeros(sum(lengths))
        for name, (values, scores) in self._opinions(words).items():
            columns = {value: at for at, value in enumerate(values)}
            chosen = [columns.get(value, -1) for value in answers_to(name, given).items()]
            totals += np.column_stack([scores, scores.max(axis=1)])[np.arange(len(totals)), chosen]
        added = np.split(totals, np.cumsum(lengths))
        return [
            own + float(more.sum()) for own, more in zip(super().score(words, answers), added, strict=False)
        ]

    def _opinions(self, words: MorphWords) -> dict[Name, Opinion]:
        if not self.weight:
            return {}
        samples = _samples(words.sentences, words.guides)
        found = [(each.classes, each.scores(samples)) for each in self.labellers]
        opinions = {}
        for name in self.names:
            views = [
                (classes[key], scores[key]) for classes, scores in found if (key := _key(name)) in classes
            ]
            if views:
                opinions[name] = Opinion(views[0][0], np.float32(self.weight) * pooled(views[0][0], views))
        return opinions


def decisions(chain: ClassifierChain) -> list[Name]:
    """Those that a head takes part in."""
    return [name for name in chain.names if name[0] != "lemmas"]


def train_labeller(names: Collection[Name], parts: Sequence[Part], course: TrainingConfig) -> LabellingHead:
    def classes(sentence: Sentence) -> dict[str, Sequence[str]]:
        given = coded_layers([sentence], {layer for layer, _ in names if getattr(sentence, layer)})
        return {_key(name): answers_to(name, given).items() for name in names if name[0] in given}

    corpora = [
        Labelled(_samples(part.sentences, part.guides), list(map(classes, part.sentences)), part.weight)
        for part in parts
    ]
    return LabellingHead.train(corpora, course)


def _key(name: Name) -> str:
    return " ".join(name).strip()


def _samples(sentences: Sentences, guides: Sentences | None) -> list[Sample]:
    """A sentence's own tags are left to the linear model: they may be its tagger's guesses."""
    return word_samples(sentences, guides, ("tags", "other_tags", "feats", "labels"))


@dataclass(frozen=True)
class EncodedAnalyser(Analyser):
    chain: EncodedChain

    def state(self) -> State:
        return encoded_state(super().state(), self.chain.labellers[0].state(), weight=self.chain.weight)


class AnalyserWithEncoder(WithEncoder):
    def train(self, task: Task, linear: Analyser, data: TrainingData, course: TrainingConfig) -> Annotator:
        if not (names := decisions(linear.chain)):
            notice("the encoder helps with FEATS, and this corpus has none; the model is a linear one")
            return linear
        parts = [
            replace(part, guides=morph_words(linear.tags, [], part.guides).guides) for part in data.parts
        ]
        labeller = train_labeller(names, parts, course)
        return weighed(task, data, lambda weight: _joined(linear, labeller, weight), WEIGHT)

    def restore(self, linear: Analyser, state: State) -> EncodedAnalyser:
        return _joined(linear, LabellingHead.restore(state.part("head")), restore_weight(state))


def _joined(linear: Analyser, labeller: LabellingHead, weight: float) -> EncodedAnalyser:
    chain = EncodedChain.of(linear.chain, [labeller], weight)
    return EncodedAnalyser(chain, linear.tags, linear.guided, linear.guiding)
