"""A classifier chain: the columns of a word are decided in turn, so that each sees those before it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.table import GuidedWords, WordTable, flat, values_of
from annoadapt.features.values import Categorical
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.morph.candidates import Case
from annoadapt.tasks.morph.decision import Decision, Training, with_keep_old_bias
from annoadapt.tasks.morph.mapping import FeatureMapping, serial_features
from annoadapt.tasks.morph.prediction import ExternalScores, Prediction, Scored
from annoadapt.tasks.morph.prediction import Name as Name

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


@dataclass(frozen=True)
class ClassifierChain:
    """A `Decision` for each tag column, for each feature of FEATS, and for the lemma."""

    layers: Sequence[str]
    scheme: FeatureMapping
    ignored: Sequence[str]  # old features that are no evidence
    decisions: Mapping[Name, Decision]

    @classmethod
    def learn(
        cls,
        words: GuidedWords,
        answers: Sequence[Sentence],
        layers: Collection[str],
        runtime: Runtime,
        *,
        epochs: int,
        seed: int,
        weights: Sequence[float] | None = None,
        kept: Mapping[Name, Decision] | None = None,  # are reused, and not trained
    ) -> ClassifierChain:
        """`answers` has the same words as `words`. A sentence that lacks a layer teaches nothing about it."""
        old_feats = flat(words.guides or (), "feats")
        evidence = WordTable(words, serial_features(old_feats))
        visits = np.repeat(np.ones(len(answers)) if weights is None else weights, evidence.lengths)
        known = {layer: np.repeat(_known(layer, answers), evidence.lengths) for layer in COLUMNS}
        unguided = (
            evidence.column("old_label")
            .beside(evidence.column("old_lemma"))
            .array(lambda old: "" in old, np.bool_)
        )
        partial_words = np.array([flag for each in answers for flag in _split_by_mistake(each)], np.bool_)
        known |= {layer: known[layer] & ~(partial_words & unguided) for layer in ("feats", "lemmas")}
        given = coded_layers(answers, COLUMNS)
        pairs = evidence.column("all_old_feats").beside(given["feats"].map(lambda feats: feats or "_"))
        scheme = FeatureMapping.learn(Counter(pairs.only(np.flatnonzero(known["feats"])).items()))
        decisions: dict[Name, Decision] = {}
        chain = cls(
            [layer for layer in COLUMNS if layer in layers], scheme, sorted(evidence.ignored), decisions
        )

        state = ChainState(chain, evidence)
        with runtime.progress(runtime.title, len(chain.names)) as advance:
            for name in chain.names:
                layer, cases, right = name[0], state.cases(name), answers_to(name, given)
                training = Training(
                    visits * known[layer], replace(runtime, progress=Runtime().progress), epochs, seed
                )
                fit = partial(Decision.learn, evidence, cases, right, lemmas=layer == "lemmas")
                decisions[name] = (kept or {}).get(name) or with_keep_old_bias(
                    fit, evidence, cases, right, training
                )
                state.settle(name, right)
                advance(1)
        return chain

    @property
    def names(self) -> list[Name]:
        return [
            (layer, n) for layer in self.layers for n in (self.scheme.names if layer == "feats" else [""])
        ]

    def start(self, words: GuidedWords) -> ChainState:
        return ChainState(self, WordTable(words, self.ignored))

    def predict(
        self, words: GuidedWords, external: Mapping[Name, ExternalScores] | None = None
    ) -> Prediction:
        """`external` has another model's scores, to be added for some of the decisions."""
        state = self.start(words)
        for name in self.names:
            scored, added = state.score(name), external and external.get(name)
            state.decode(name, scored.scores + added.at(*scored.candidates) if added else scored.scores)
        return state.prediction()

    def score(self, words: GuidedWords, answers: Sequence[Sentence]) -> list[float]:
        """The log-probability of each sentence's annotation."""
        state, given = self.start(words), coded_layers(answers, self.layers)
        totals = np.zeros(len(state.evidence.forms))
        for name in self.names:
            right = answers_to(name, given)
            totals += state.score(name).of(right)
            state.settle(name, right)
        return [float(totals[span].sum()) for span in state.evidence.spans]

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


class ChainState:
    """A batch of words on its way through a chain, whose decisions are taken in the order of its `names`."""

    def __init__(self, chain: ClassifierChain, evidence: WordTable) -> None:
        self.evidence, self._chain = evidence, chain
        self._scored: dict[Name, Scored] = {}
        self._feats_open = "feats" in chain.layers  # they hold only the features that were decided
        for layer in chain.layers:
            evidence.set(COLUMNS[layer][0], Categorical.of([""] * len(evidence.forms)))
        olds = evidence.column("all_old_feats")
        self._carried = {old: chain.scheme.carried(old) for old in olds.kinds if self._feats_open}

    def cases(self, name: Name) -> Categorical[Case]:
        """What decides each word's candidates. This also makes the decision's old values the column `old`."""
        evidence, (layer, feature) = self.evidence, name
        if layer == "feats":
            evidence.set("old", self._old_feats.map(partial(_item, feature)))
            return evidence.column("old").beside(self._setting).map(lambda pair: Case(pair[0], *pair[1]))
        if layer == "lemmas":
            self._close_feats()
        evidence.set("old", evidence.column(COLUMNS[layer][1]))
        names = ["old", "tag", "recut", *_SOURCES[layer]]
        rows = Categorical.of(zip(*map(evidence.strings, names), strict=True))
        return rows.map(lambda row: Case(row[0], row[1], row[2], _trimmed(row[3:])))

    def score(self, name: Name) -> Scored:
        self._scored[name] = self._chain.decisions[name].score(self.evidence, self.cases(name))
        return self._scored[name]

    def decode(self, name: Name, scores: NDArray[Any]) -> None:
        """Take each word's best candidate by `scores`, which stand in for those that `score` gave."""
        self._scored[name] = replace(self._scored[name], scores=scores)
        self.settle(name, self._scored[name].chosen())

    def settle(self, name: Name, values: Categorical[str]) -> None:
        """Make a decision's values evidence for the later ones."""
        if name[0] == "feats":
            decided = self.evidence.column("feats").beside(values)
            self.evidence.set("feats", decided.map(lambda pair: "|".join(filter(None, pair))))
        else:
            self.evidence.set(COLUMNS[name[0]][0], values.map(lambda value: value or "_"))

    def prediction(self) -> Prediction:
        self._close_feats()
        columns = {layer: self.evidence.strings(COLUMNS[layer][0]) for layer in self._chain.layers}
        return Prediction(columns, self._scored, self.evidence.spans)

    @cached_property
    def _old_feats(self) -> Categorical[str]:
        """In the names of the new guideline."""
        return self.evidence.column("all_old_feats").map(lambda old: "|".join(self._carried[old].values()))

    @cached_property
    def _setting(self) -> Categorical[tuple[str, str]]:
        return self.evidence.column("tag").beside(self.evidence.column("recut"))

    def _close_feats(self) -> None:
        """Add the old features that no decision is about."""
        evidence, scheme = self.evidence, self._chain.scheme

        def written(pair: tuple[str, str]) -> str:
            copied = (item for name, item in self._carried[pair[0]].items() if name not in scheme.names)
            return scheme.written([*pair[1].split("|"), *copied], pair[0])

        if self._feats_open:
            evidence.set(
                "feats", evidence.column("all_old_feats").beside(evidence.column("feats")).map(written)
            )
            self._feats_open = False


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


def _split_by_mistake(sentence: Sentence) -> list[bool]:
    """The first parts of words with a stray space (`goeswith`), which have the whole's lemma and FEATS."""
    labels, lemmas, words = values_of(sentence, "labels"), values_of(sentence, "lemmas"), sentence.words
    return [
        at < len(words)
        and lemmas[at - 1] != "_"
        and (
            labels[at] == "goeswith"
            or (lemmas[at] == "_" and lemmas[at - 1].lower().startswith((word + words[at]).lower()))
        )
        for at, word in enumerate(words, 1)
    ]


def _known(layer: str, answers: Sequence[Sentence]) -> list[bool]:
    """Which sentences have the layer. Having no FEATS is an answer, unless it is too unlikely to be true."""
    present = [getattr(each, layer) is not None for each in answers]
    if layer != "feats":
        return present
    values = [value for each in answers for value in each.feats or ()]
    empty = (values.count("_") + 1) / (len(values) + 2)
    return [has or empty ** len(each.words) > _UNLIKELY for has, each in zip(present, answers, strict=True)]
