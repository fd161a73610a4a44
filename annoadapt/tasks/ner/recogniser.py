"""A trained named entity recogniser."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.weights.table import FrozenWeights
from annoadapt._core.word.lattice import Lattice
from annoadapt._core.word.names import Text
from annoadapt._core.word.spotter import Spotter
from annoadapt.corpus.entities import with_entities
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.learning.batching import word_batches
from annoadapt.learning.ranking import NO_RIVAL
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.ner.features import (
    COLUMNS,
    LISTED,
    MAX_ENTITY_LABELS,
    NAMED,
    Gazetteer,
    TagSet,
    attributes,
)
from annoadapt.tasks.pos.features import TagDictionary, compile_templates, sentence_starts
from annoadapt.tasks.pos.tagger import Bonus
from annoadapt.tasks.protocol import Annotator, Candidate, Judged, Sentences

_MOST_BEHIND = 20.0  # an unfinished entity that is further behind the best path ends where the gate is shut


@dataclass(frozen=True, eq=False)
class Recogniser(Annotator):
    """A linear BIOES sequence labeller with gazetteers, whose search allows only well-formed spans."""

    tags: TagSet
    templates: tuple[str, ...]
    guided: bool
    weights: FrozenWeights
    dictionary: TagDictionary
    names: Gazetteer
    lexicon: Gazetteer | None
    gate: FrozenWeights | None  # with it, `annotate` passes over most words
    bonus: Bonus | None = None
    saved: State | None = None  # with a bonus, the state of both models

    def annotate(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Sentence]:
        if self.gate is not None:
            spans: list[list[Bracket]] = [[] for _ in sentences]
            for index, label, start, end in self._spotter.spans(Text([each.words for each in sentences])):
                spans[index].append(Bracket(self.tags.labels[label], start, end))
            return list(map(with_entities, sentences, spans))
        found: list[Sentence] = []
        for batch, starts, lattice in self._batches(sentences, guides):
            found += map(with_entities, batch, self.tags.decode(lattice.best()[0], starts))
        return found

    def judge(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Judged]:
        found: list[Judged] = []
        for batch, starts, lattice in self._batches(sentences, guides):
            tags, leads = lattice.best()
            if self.gate is not None:
                chosen = self.tags.encode(self.annotate(batch), starts)
                tags, leads = chosen, np.where(chosen == tags, leads, 0)
            margins = (leads[start:end].clip(max=NO_RIVAL).tolist() for start, end in pairwise(starts))
            found += map(Judged, map(with_entities, batch, self.tags.decode(tags, starts)), margins)
        return found

    def candidates(
        self, sentences: Sentences, guides: Sentences | None, count: int, *, foreign: bool = False
    ) -> list[list[Candidate]]:
        found = []
        for batch, _, lattice in self._batches(sentences, guides):
            for index, sentence in enumerate(batch):
                paths, scores = lattice.ranked(index, count)
                spans = self.tags.decode(paths.ravel(), np.arange(len(paths) + 1) * len(sentence.words))
                annotated = (with_entities(sentence, each) for each in spans)
                found.append(list(map(Candidate, annotated, scores.tolist())))
        return found

    def score(self, sentences: Sentences, guides: Sentences | None = None) -> list[float]:
        scores: list[float] = []
        for batch, starts, lattice in self._batches(sentences, guides):
            scores += lattice.score(self.tags.encode(batch, starts)).tolist()
        return scores

    def table(
        self, sentences: Sentences, guides: Sentences | None
    ) -> tuple[NDArray[np.uint64], NDArray[np.int64]]:
        """The words' attributes, and where each sentence starts."""
        starts = sentence_starts(sentences)
        table, text = attributes(sentences, guides, starts)
        self.dictionary.fill(table)
        table[:, NAMED] = self.names.index.find(text)
        if self.lexicon is not None:
            table[:, LISTED] = self.lexicon.index.find(text)
        return table, starts

    def state(self) -> State:
        if self.saved is not None:
            return self.saved
        parts = {"dictionary": self.dictionary.state(), "names": self.names.state()}
        if self.lexicon is not None:
            parts["lexicon"] = self.lexicon.state()
        if self.gate is not None:
            parts["gate"] = weights_state(self.gate)
        fields = {"labels": self.tags.labels, "templates": list(self.templates), "guided": self.guided}
        return State("recogniser", fields, parts={"weights": weights_state(self.weights), **parts})

    @classmethod
    def restore(cls, state: State) -> Recogniser:
        if state.kind != "recogniser":
            raise state.damaged("no recogniser of entities")
        labels, templates = state.strings("labels"), tuple(state.strings("templates"))
        if len(labels) > MAX_ENTITY_LABELS or len(set(labels)) < len(labels) or not all(labels):
            raise state.damaged("no valid labels")
        with state.validating():
            compile_templates(templates, COLUMNS)
        tags = TagSet(labels)
        return cls(
            tags,
            templates,
            state.value("guided", bool),
            restore_weights(state.part("weights"), len(tags.names)),
            TagDictionary.restore(state.part("dictionary")),
            Gazetteer.restore(state.part("names")),
            Gazetteer.restore(state.part("lexicon")) if "lexicon" in state.parts else None,
            restore_weights(state.part("gate"), 1) if "gate" in state.parts else None,
        )

    @cached_property
    def _spotter(self) -> Spotter:
        assert self.gate is not None
        terms, known = compile_templates(self.templates, COLUMNS), self.dictionary
        lists = self.names.index, None if self.lexicon is None else self.lexicon.index
        entries = known.words, known.usual, known.seen
        return Spotter(self.weights, terms, self.tags.forbidden, entries, *lists, self.gate, _MOST_BEHIND)

    def _batches(
        self, sentences: Sentences, guides: Sentences | None
    ) -> Iterator[tuple[Sentences, NDArray[np.int64], Lattice]]:
        terms = compile_templates(self.templates, COLUMNS)
        for batch, batch_guides in word_batches(sentences, self.guides_for(sentences, guides)):
            table, starts = self.table(batch, batch_guides)
            bonus = None if self.bonus is None else self.bonus(batch, batch_guides)
            lattice = Lattice(self.weights, table, starts, terms, forbidden=self.tags.forbidden, bonus=bonus)
            yield batch, starts, lattice
