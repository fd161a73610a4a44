"""The recogniser's side of the epoch loop."""

from __future__ import annotations

from collections import Counter
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.weights.table import TrainingWeights
from annoadapt._core.word.lattice import Lattice
from annoadapt.corpus.entities import entities_of
from annoadapt.learning.batching import fold_spans
from annoadapt.tasks.ner.features import COLUMNS, LISTED, NAMED, attributes, choose_templates
from annoadapt.tasks.ner.gate import learn_gate
from annoadapt.tasks.ner.gazetteer import Gazetteer, names_in
from annoadapt.tasks.ner.recogniser import Recogniser
from annoadapt.tasks.ner.tags import MAX_ENTITY_LABELS, TagSet
from annoadapt.tasks.pos.dictionary import learn_dictionary
from annoadapt.tasks.pos.features import sentence_starts
from annoadapt.tasks.pos.templates import compile_templates
from annoadapt.tasks.pos.training import Recipe
from annoadapt.tasks.protocol import Sentences, Settings

RECIPES = {"paper": Recipe(10, 0, 0, 0), "rich": Recipe(15, 80, 0.25, 1.5)}
_FOLDS = 10


def label_set(sentences: Sentences) -> list[str]:
    """The most frequent first, since the first wins a tie."""
    counts: Counter[str] = Counter()
    for sentence in sentences:
        counts.update(entity.label for entity in entities_of(sentence))
        if len(counts) > MAX_ENTITY_LABELS:
            raise sentence.error(f"more than {MAX_ENTITY_LABELS} different entity labels; merge some")
    return [label for label, _ in counts.most_common()]


class EntityLearner:
    def __init__(self, sentences: Sentences, guides: Sentences | None, settings: Settings) -> None:
        self._recipe, self._guided = RECIPES[settings.features], guides is not None
        self._lexicon = _lexicon(settings)
        self._templates = choose_templates(
            settings.features, guided=self._guided, lexicon=self._lexicon is not None
        )
        self._tags, starts = TagSet(label_set(sentences)), sentence_starts(sentences)
        self._gold = self._tags.encode(sentences, starts)
        table, text = attributes(sentences, guides, starts)
        self._dictionary = learn_dictionary(table, self._gold, starts)
        self._names = Gazetteer.count(names_in(sentences), self._tags.labels)
        # Each tenth gets the names of the other nine, which are as incomplete as all will be on new text.
        for first, last in fold_spans(len(sentences), _FOLDS):
            others = Gazetteer.count(names_in([*sentences[:first], *sentences[last:]]), self._tags.labels)
            held_out = slice(starts[first], starts[last])
            table[held_out, NAMED] = others.index.find(text)[held_out]
        if self._lexicon is not None:
            table[:, LISTED] = self._lexicon.index.find(text)
        # Only a plain model has a gate: a converter should miss nothing, and runs once.
        gated = guides is None and self._recipe.margin
        self._gate = learn_gate(table, self._tags.opens(self._gold)) if gated else None
        self._weights = TrainingWeights(len(self._tags.names))
        terms, seed = compile_templates(self._templates, COLUMNS), settings.seed % 2**64
        self._lattice = Lattice(self._weights, table, starts, terms, seed, forbidden=self._tags.forbidden)

    def learn(self, order: NDArray[np.int64], /) -> None:
        self._lattice.learn(order, self._gold, self._recipe.margin, self._recipe.dropout)

    def snapshot(self) -> Recogniser:
        weights = self._recipe.freeze(self._weights)
        return Recogniser(
            self._tags,
            self._templates,
            self._guided,
            weights,
            self._dictionary,
            self._names,
            self._lexicon,
            self._gate,
        )


def _lexicon(settings: Settings) -> Gazetteer | None:
    entries = list(zip_longest(settings.lexicon, settings.lexicon_tags, fillvalue=""))
    return Gazetteer.count(entries, sorted({label for _, label in entries})) if entries else None
