"""The chain of decisions, with a head's scores added to those for tags and features. Lemmas follow them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.table import GuidedWords
from annoadapt.learning.encoder.head import Sample, word_samples
from annoadapt.learning.encoder.labelling import Labelled, LabellingHead
from annoadapt.learning.encoder.training import TrainingConfig
from annoadapt.learning.encoder.weighting import pooled
from annoadapt.storage.state import State
from annoadapt.tasks.encoded import WithEncoder, encoded_state
from annoadapt.tasks.morph.annotator import Analyser, morph_words
from annoadapt.tasks.morph.chain import ClassifierChain, answers_to, coded_layers
from annoadapt.tasks.morph.prediction import ExternalScores, Name, Prediction
from annoadapt.tasks.protocol import Part, Sentences, Task, TrainingData


@dataclass(frozen=True)
class EncodedChain(ClassifierChain):
    """A classifier chain whose decisions also count a head's scores."""

    head: LabellingHead
    weight: float

    def predict(
        self, words: GuidedWords, external: Mapping[Name, ExternalScores] | None = None
    ) -> Prediction:
        return super().predict(words, self._external(words))

    def score(self, words: GuidedWords, answers: Sequence[Sentence]) -> list[float]:
        lengths = [len(each.words) for each in answers]
        given, totals = coded_layers(answers, self.layers), np.zeros(sum(lengths))
        for name, external in self._external(words).items():
            right = answers_to(name, given)
            totals += external.at(np.arange(len(totals)), right.codes, right.kinds)
        added = np.split(totals, np.cumsum(lengths))
        return [
            own + float(more.sum()) for own, more in zip(super().score(words, answers), added, strict=False)
        ]

    def _external(self, words: GuidedWords) -> dict[Name, ExternalScores]:
        return external_scores(self.names, [self.head], self.weight, words.sentences, words.guides)


@dataclass(frozen=True)
class EncodedAnalyser(Analyser):
    """An analyser with a head on an encoder."""

    chain: EncodedChain

    def state(self) -> State:
        return encoded_state(super().state(), self.chain.head.state(), weight=self.chain.weight)


class AnalyserWithEncoder(WithEncoder):
    """One head that classifies each word for every decision but the lemma's."""

    usual_weight = 1.0  # both models give log-probabilities

    def helps(self, linear: Any, parts: Sequence[Part]) -> bool:
        return any(layer != "lemmas" for layer, _ in linear.chain.names)

    def train(self, task: Task, linear: Analyser, data: TrainingData, config: TrainingConfig) -> Any:
        if not self.helps(linear, data.parts):
            notice("the encoder helps with FEATS, and this corpus has none; the model is a linear one")
            return linear
        parts = [
            replace(part, guides=morph_words(linear.tags, [], part.guides).guides) for part in data.parts
        ]
        return super().train(task, linear, replace(data, parts=parts), config)

    def train_head(self, linear: Any, parts: Sequence[Part], config: TrainingConfig) -> LabellingHead:
        names = [name for name in linear.chain.names if name[0] != "lemmas"]

        def classes(sentence: Sentence) -> dict[str, Sequence[str]]:
            given = coded_layers([sentence], {layer for layer, _ in names if getattr(sentence, layer)})
            return {_key(name): answers_to(name, given).items() for name in names if name[0] in given}

        corpora = [
            Labelled(_samples(part.sentences, part.guides), list(map(classes, part.sentences)), part.weight)
            for part in parts
        ]
        return LabellingHead.train(corpora, config)

    def restore_head(self, linear: Any, state: State) -> LabellingHead:
        return LabellingHead.restore(state)

    def combine(self, linear: Any, heads: Sequence[LabellingHead], weight: float) -> Any:
        own = {each.name: getattr(linear.chain, each.name) for each in fields(ClassifierChain)}
        chain = EncodedChain(**own, head=heads[0], weight=weight)
        return EncodedAnalyser(chain, linear.tags, linear.guided, linear.guiding)


def external_scores(
    names: Sequence[Name],
    heads: Sequence[LabellingHead],
    weight: float,
    sentences: Sentences,
    guides: Sentences | None,
) -> dict[Name, ExternalScores]:
    """The heads' weighted mean log-probabilities, for those of the decisions that they take part in."""
    found = [(each.classes, each.scores(_samples(sentences, guides))) for each in heads if weight]
    result = {}
    for name in names:
        if views := [
            (classes[key], scores[key]) for classes, scores in found if (key := _key(name)) in classes
        ]:
            result[name] = ExternalScores(views[0][0], np.float32(weight) * pooled(views[0][0], views))
    return result


def _key(name: Name) -> str:
    return " ".join(name).strip()


def _samples(sentences: Sentences, guides: Sentences | None) -> list[Sample]:
    """A sentence's own tags are left to the linear model: they may be its tagger's guesses."""
    return word_samples(sentences, guides, ("tags", "other_tags", "feats", "labels"))
