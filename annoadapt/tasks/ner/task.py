"""The task `ner`: training a named entity recogniser with the averaged structured perceptron."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.weights.table import FrozenWeights, TrainingWeights, quantise
from annoadapt._core.word.lattice import Lattice
from annoadapt._core.word.spotter import gate_keys
from annoadapt.corpus.entities import OUTSIDE, entities_of
from annoadapt.corpus.formats.entities.prodigy import is_partly_annotated
from annoadapt.errors import DataError
from annoadapt.learning.batching import fold_spans, without
from annoadapt.learning.epochs import Learner
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.ner import NER
from annoadapt.tasks.ner.features import (
    COLUMNS,
    LISTED,
    MAX_ENTITY_LABELS,
    NAMED,
    Gazetteer,
    TagSet,
    attributes,
    bioes_tags,
    choose_templates,
    names_in,
)
from annoadapt.tasks.ner.recogniser import Recogniser
from annoadapt.tasks.pos.features import (
    DictionaryConfig,
    compile_templates,
    learn_dictionary,
    sentence_starts,
)
from annoadapt.tasks.pos.training import TaggerConfig
from annoadapt.tasks.protocol import SearchSpace, Sentences, Settings, Task, Trained, TrainingData

CONFIGS = {"paper": TaggerConfig(10, 0, 0, 0), "rich": TaggerConfig(15, 80, 0.25, 1.5)}


class GateConfig:
    """Which words are so unlikely to start an entity that a plain model need not score them."""

    prior = 4.0  # the number of words that a wider class's rate counts for
    rarer = 3.0  # how many times less often than the average word a word must start an entity
    highest = 0.015  # and its highest rate, where entities are dense: a surname seldom comes first


def _rare_classes(
    table: NDArray[np.uint64], marked: NDArray[np.bool_]
) -> Iterator[tuple[NDArray[np.uint64], NDArray[np.bool_]]]:
    """For ever narrower classes of words, down to the form: each word's class, and if that is seldom marked.

    The rate of each class is smoothed towards that of the class above it. Within a class every form counts
    once, since unseen words are more like the rare ones than the frequent.
    """
    keys = gate_keys(table)
    _, first, form, counts = np.unique(
        keys[:, -1], return_index=True, return_inverse=True, return_counts=True
    )
    marks, rate = np.bincount(form, marked), np.full(len(first), marked.mean())
    for level, column in enumerate(keys[first].T, 1):
        group = np.unique(column, return_inverse=True)[1]
        hits, size = marks, counts
        if level < keys.shape[1]:
            hits, size = np.bincount(group, marks / counts)[group], np.bincount(group)[group]
        rate = (hits + GateConfig.prior * rate) / (size + GateConfig.prior)
        yield column[form], (rate < min(marked.mean() / GateConfig.rarer, GateConfig.highest))[form]


def learn_gate(table: NDArray[np.uint64], opens: NDArray[np.bool_]) -> FrozenWeights:
    """`opens` says which words start an entity.

    A class has a weight only where its verdict differs from the one above, so the weights of a word's keys
    add up to its own.
    """
    above = np.zeros(len(table), np.float32)
    found_keys, found_weights = [], []
    for classes, closed in _rare_classes(table, opens):
        names, member = np.unique(classes, return_index=True)
        change, above = (closed - above)[member], closed.astype(np.float32)
        found_keys.append(names[change != 0])
        found_weights.append(change[change != 0])
    weights = np.concatenate(found_weights)
    ones = np.ones(len(weights), np.uint16)
    return quantise(1, np.concatenate(found_keys), ones, ones - 1, weights, 1)


def unannotated(sentences: Sentences) -> NDArray[np.bool_]:
    """The words that teach nothing: those outside the entities of a partly annotated sentence.

    A model that never sees O takes every word for an entity. So a word of a class that is hardly ever in an
    entity anywhere in the corpus, such as a comma, is still O.
    """
    starts = sentence_starts(sentences)
    partial = np.repeat(np.array(list(map(is_partly_annotated, sentences)), np.bool_), np.diff(starts))
    if not partial.any():
        return partial
    inside = np.array([tag != OUTSIDE for sentence in sentences for tag in bioes_tags(sentence)])
    *_, (_, seldom_inside) = _rare_classes(attributes(sentences, None, starts)[0], inside)
    return np.asarray(partial & ~inside & ~seldom_inside)


def label_set(sentences: Sentences) -> list[str]:
    """The most frequent first, since the first wins a tie."""
    counts: Counter[str] = Counter()
    for sentence in sentences:
        counts.update(entity.label for entity in entities_of(sentence))
        if len(counts) > MAX_ENTITY_LABELS:
            raise sentence.error(f"more than {MAX_ENTITY_LABELS} different entity labels; merge some")
    return [label for label, _ in counts.most_common()]


def entity_learner(sentences: Sentences, guides: Sentences | None, settings: Settings) -> Learner[Recogniser]:
    """The recogniser's side of the epoch loop."""
    config, guided, lexicon = CONFIGS[settings.features], guides is not None, _lexicon(settings)
    templates = choose_templates(settings.features, guided=guided, lexicon=lexicon is not None)
    tags, starts = TagSet(label_set(sentences)), sentence_starts(sentences)
    gold = tags.encode(sentences, starts)
    table, text = attributes(sentences, guides, starts)
    gold[unannotated(sentences)] = -1
    dictionary = learn_dictionary(table, gold, starts)
    names = Gazetteer.count(names_in(sentences), tags.labels)
    # Each fold gets the names of the others, which are as incomplete as all will be on new text.
    for fold in fold_spans(len(sentences), DictionaryConfig.folds):
        others = Gazetteer.count(names_in(without(sentences, fold)), tags.labels)
        held_out = slice(starts[fold.start], starts[fold.stop])
        table[held_out, NAMED] = others.index.find(text)[held_out]
    if lexicon is not None:
        table[:, LISTED] = lexicon.index.find(text)
    # Only a plain model has a gate: a converter should miss nothing, and runs once.
    gated, known = not guided and config.margin, gold >= 0
    gate = learn_gate(table[known], tags.opens(gold[known])) if gated else None
    weights, terms = TrainingWeights(len(tags.names)), compile_templates(templates, COLUMNS)
    lattice = Lattice(weights, table, starts, terms, settings.seed % 2**64, forbidden=tags.forbidden)

    def build(frozen: FrozenWeights) -> Recogniser:
        return Recogniser(tags, templates, guided, frozen, dictionary, names, lexicon, gate)

    return config.learner(lattice, weights, gold, build)


def _lexicon(settings: Settings) -> Gazetteer | None:
    entries = list(zip_longest(settings.lexicon, settings.lexicon_tags, fillvalue=""))
    return Gazetteer.count(entries, sorted({label for _, label in entries})) if entries else None


class NerTask(Task):
    """Named entity recognition over given words."""

    spec = NER
    metric = "F1"
    search = SearchSpace(target_weights=(2.0, 4.0, 1.0))

    def check(self, sentences: Sentences) -> None:
        if not label_set(sentences):
            path = sentences[0].origin.path if sentences and sentences[0].origin else None
            raise DataError("no sentence has an entity to learn from; give an annotated corpus", path)

    def check_layers(self, sentences: Sentences) -> None:
        for sentence in sentences:
            entities_of(sentence)

    def train(self, data: TrainingData, settings: Settings, runtime: Runtime) -> Trained:
        learner = entity_learner(data.sentences, data.guides, settings)
        epochs = settings.epochs or CONFIGS[settings.features].epochs
        return self.best_epoch(learner, data, epochs, settings.seed, runtime)

    def restore(self, state: State) -> Recogniser:
        return Recogniser.restore(state)
