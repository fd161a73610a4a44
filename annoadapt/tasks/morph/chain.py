"""The columns of a word, decided one after the other so that each sees those before it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.morph.candidates import Case
from annoadapt.tasks.morph.coded import Categorical
from annoadapt.tasks.morph.decision import Decision, Training, cautious
from annoadapt.tasks.morph.describing import MorphWords, flat
from annoadapt.tasks.morph.evidence import Evidence
from annoadapt.tasks.morph.mapping import FeatureMapping, serial_features
from annoadapt.tasks.morph.prediction import Name as Name
from annoadapt.tasks.morph.prediction import Opinion, Prediction

# Each layer, in the order of deciding, with its columns in the evidence: the new one and the old one.
COLUMNS = {
    "tags": ("tag", "old_tag"),
    "other_tags": ("xtag", "old_xtag"),
    "feats": ("feats", "all_old_feats"),
    "lemmas": ("lemma", "old_lemma"),
}
# What edits may start from, beside the old value.
_SOURCES = {
    "tags": ("first_tag", "last_tag"),
    "other_tags": ("first_xtag", "last_xtag"),
    "lemmas": ("form", "ending_in_lemma", "joined_lemmas", "ending_in_form"),
}
_UNLIKELY = 0.001

Decide = Callable[[Name, Categorical[Case]], Categorical[str]]


@dataclass(frozen=True)
class ClassifierChain:
    layers: Sequence[str]
    scheme: FeatureMapping
    ignored: Sequence[str]  # old features that are no evidence
    decisions: Mapping[Name, Decision]

    @classmethod
    def learn(
        cls,
        words: MorphWords,
        answers: Sequence[Sentence],
        layers: Collection[str],
        runtime: Runtime,
        *,
        epochs: int,
        seed: int,
        weights: Sequence[float] | None = None,
    ) -> ClassifierChain:
        """`answers` has the same words as `words`. A sentence that lacks a layer teaches nothing about it."""
        old_feats = flat(words.guides or (), "feats")
        evidence = Evidence(words, serial_features(old_feats))
        visits = np.repeat(np.ones(len(answers)) if weights is None else weights, evidence.lengths)
        known = {layer: np.repeat(_known(layer, answers), evidence.lengths) for layer in COLUMNS}
        given = coded_layers(answers, COLUMNS)
        pairs = evidence.column("all_old_feats").beside(given["feats"].map(lambda feats: feats or "_"))
        scheme = FeatureMapping.learn(Counter(pairs.only(np.flatnonzero(known["feats"])).items()))
        decisions: dict[Name, Decision] = {}
        chain = cls(
            [layer for layer in COLUMNS if layer in layers], scheme, sorted(evidence.ignored), decisions
        )

        def learn(name: Name, cases: Categorical[Case]) -> Categorical[str]:
            layer = name[0]
            training = Training(
                visits * known[layer], replace(runtime, progress=Runtime().progress), epochs, seed
            )
            right = answers_to(name, given)
            fit = partial(Decision.learn, evidence, cases, right, lemmas=layer == "lemmas")
            decisions[name] = cautious(fit, evidence, cases, right, training)
            advance(1)
            return right

        with runtime.progress(runtime.title, len(chain.names)) as advance:
            chain.walk(evidence, learn)
        return chain

    @property
    def names(self) -> list[Name]:
        return [
            (layer, n) for layer in self.layers for n in (self.scheme.names if layer == "feats" else [""])
        ]

    def predict(self, words: MorphWords, outside: Mapping[Name, Opinion] | None = None) -> Prediction:
        """`outside` has another model's scores, to be added for some of the decisions."""
        evidence = Evidence(words, self.ignored)
        scored = {}

        def choose(name: Name, cases: Categorical[Case]) -> Categorical[str]:
            scored[name] = self.decisions[name].score(evidence, cases)
            if outside and name in outside:
                scored[name] = scored[name].adding(outside[name])
            return scored[name].chosen()

        return Prediction(self.walk(evidence, choose), scored, evidence.spans)

    def score(self, words: MorphWords, answers: Sequence[Sentence]) -> list[float]:
        """The log-probability of each sentence's annotation."""
        evidence = Evidence(words, self.ignored)
        given = coded_layers(answers, self.layers)
        totals = np.zeros(len(evidence.forms))

        def follow(name: Name, cases: Categorical[Case]) -> Categorical[str]:
            right = answers_to(name, given)
            totals[:] += self.decisions[name].score(evidence, cases).of(right)
            return right

        self.walk(evidence, follow)
        return [float(totals[span].sum()) for span in evidence.spans]

    def walk(self, evidence: Evidence, decide: Decide) -> dict[str, list[str]]:
        """Put each decision to `decide` in turn. Gives the layers that its answers make."""
        for layer in self.layers:
            evidence.set(COLUMNS[layer][0], Categorical.of([""] * len(evidence.forms)))
        for layer in self.layers:
            column, old = COLUMNS[layer]
            if layer == "feats":
                evidence.set(column, self._feats(evidence, decide))
                continue
            evidence.set("old", evidence.column(old))
            names = ["old", "tag", "recut", *_SOURCES[layer]]
            rows = Categorical.of(zip(*map(evidence.strings, names), strict=True))
            cases = rows.map(lambda row: Case(row[0], row[1], row[2], _trimmed(row[3:])))
            evidence.set(column, decide((layer, ""), cases).map(lambda value: value or "_"))
        return {layer: evidence.strings(COLUMNS[layer][0]) for layer in self.layers}

    def _feats(self, evidence: Evidence, decide: Decide) -> Categorical[str]:
        olds = evidence.column("all_old_feats")
        carried = {old: self.scheme.carried(old) for old in olds.kinds}
        setting = evidence.column("tag").beside(evidence.column("recut"))
        held = olds.map(lambda old: "|".join(carried[old].values()))
        for name in self.scheme.names:
            evidence.set("old", held.map(partial(_item, name)))
            cases = evidence.column("old").beside(setting).map(lambda pair: Case(pair[0], *pair[1]))
            decided = evidence.column("feats").beside(decide(("feats", name), cases))
            evidence.set("feats", decided.map(lambda pair: "|".join(filter(None, pair))))

        def written(pair: tuple[str, str]) -> str:
            copied = (item for name, item in carried[pair[0]].items() if name not in self.scheme.names)
            return self.scheme.written([*pair[1].split("|"), *copied], pair[0])

        return olds.beside(evidence.column("feats")).map(written)

    def state(self) -> State:
        parts = {f"decision{at}": self.decisions[name].state() for at, name in enumerate(self.names)}
        fields = {"layers": list(self.layers), "ignored": list(self.ignored)}
        return State("columns", fields, parts={"scheme": self.scheme.state(), **parts})

    @classmethod
    def restore(cls, state: State) -> ClassifierChain:
        layers = state.strings("layers")
        if layers != [layer for layer in COLUMNS if layer in layers]:
            raise state.damaged("no valid layers")
        decisions: dict[Name, Decision] = {}
        chain = cls(layers, FeatureMapping.restore(state.part("scheme")), state.strings("ignored"), decisions)
        for at, name in enumerate(chain.names):
            decisions[name] = Decision.restore(state.part(f"decision{at}"), lemmas=name[0] == "lemmas")
        return chain


def answers_to(name: Name, layers: Mapping[str, Categorical[str]]) -> Categorical[str]:
    """What an annotation says for each word in this decision."""
    layer, feature = name
    return layers[layer].map(partial(_item, feature)) if layer == "feats" else layers[layer]


def coded_layers(sentences: Sequence[Sentence], layers: Collection[str]) -> dict[str, Categorical[str]]:
    return {layer: Categorical.of(flat(sentences, layer)) for layer in layers}


def _item(name: str, feats: str) -> str:
    return split_feats(feats).get(name, "") if name in feats else ""


def _trimmed(sources: tuple[str, ...]) -> tuple[str, ...]:
    return sources[: max((at for at, source in enumerate(sources, 1) if source), default=0)]


def _known(layer: str, answers: Sequence[Sentence]) -> list[bool]:
    """Which sentences have the layer. Having no FEATS is an answer, unless it is too unlikely to be true."""
    present = [getattr(each, layer) is not None for each in answers]
    if layer != "feats":
        return present
    values = [value for each in answers for value in each.feats or ()]
    empty = (values.count("_") + 1) / (len(values) + 2)
    return [has or empty ** len(each.words) > _UNLIKELY for has, each in zip(present, answers, strict=True)]
