"""Training the dependency parser's arc pruner, trees and labels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.dep import search
from annoadapt._core.dep.labels import Labeller
from annoadapt._core.dep.table import FrozenTable, TrainingTable
from annoadapt._core.weights.table import TrainingWeights
from annoadapt.learning.epochs import Learner, Order, run_epochs
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.dep.encoding import Vocabulary, flat_layer, tree_heads
from annoadapt.tasks.dep.parser import ArcLabeller, DependencyParser, TreeModel, named_templates
from annoadapt.tasks.dep.tagging import LearnedTags, with_columns
from annoadapt.tasks.dep.templates import label_features, label_templates
from annoadapt.tasks.protocol import Sentences, Settings, TrainingData

_MAX_BITS = 22  # of the weight table
_PIECES_PER_CALL = 8  # so that Ctrl-C gets a turn


class ParserConfig(NamedTuple):
    """A head is pruned if it is less likely than the word's best by a factor of e to the power `gap`.

    Training prunes less: it always keeps the gold head, and would learn to favour any unlikely survivor.
    """

    epochs: int
    margin: float  # by which the right head must lead
    dropout: float  # the share of features that each visit leaves out
    adaptive: bool  # whether a feature's updates shrink as they add up
    gap: float
    training_gap: float
    guiding_epochs: int = 6  # for a model whose trees only serve as guides


_PAPER = ParserConfig(10, 0, 0, False, 7, 7)
_PLAIN = ParserConfig(10, 2500, 0.1, True, 4.5, 6)
_GUIDED = _PLAIN._replace(gap=7, training_gap=7)  # a converter can afford to prune less


class PrunerConfig:
    """The first-order model that rules out unlikely heads."""

    epochs = 3  # it is small, and settles soon
    temperature = 192.0  # of its softmax; a higher one is a lower learning rate
    bits = 18  # of its weight table, at the most


class LabelConfig:
    """The arc labeller's perceptron."""

    epochs = 6  # fixed, since dev is scored without labels
    margin = 20  # by which the right label must lead
    dropout = 0.15  # the share of features that each visit leaves out
    pruning = 1.5  # averaged weights up to this size are dropped
    pruning_words = 50_000  # a smaller treebank is pruned less, since one update may be all that a label gets


class NoiseConfig:
    """The shares of the visits to a sentence that see a tagger's tags in place of its own."""

    plain = 0.25
    guided = 0.08  # with more, a converter distrusts its own tags, and keeps a source arc that they rule out


class ParserCorpus:
    """The training sentences twice: `batch` has all with their own tags, then all with a tagger's."""

    def __init__(self, sentences: Sentences, guides: Sentences | None, tags: LearnedTags) -> None:
        self._size, self.tagging = len(sentences), tags.tagging
        self._share = NoiseConfig.plain if guides is None else NoiseConfig.guided
        if tags.tagging is None:
            self.count, seen = 1, [with_columns(each, []) for each in sentences]
        else:
            own = tags.tagging.resolve(sentences, guides, foreign=False)
            guessed = [replace(tags.predicted.get(at, each), heads=each.heads) for at, each in enumerate(own)]
            self.count, seen = 2, own + guessed
        self.vocabulary = Vocabulary.count(seen[: self._size])
        self.heads = tree_heads(seen)
        batch = self.vocabulary.encode(seen, None if guides is None else [*guides] * self.count)
        self.batch = batch._replace(heads=self.heads)
        self.pieces = self.batch.pieces()

    def drawer(self, seed: int) -> Callable[[Order], Order]:
        """A function from sentences' numbers to their numbers in `batch`, with either kind of tags."""
        random = np.random.RandomState((seed + 1) % 2**32)
        offset = self._size * (self.count - 1)
        return lambda order: order + offset * (random.random_sample(len(order)) < self._share)


def parser_config(data: TrainingData, settings: Settings) -> ParserConfig:
    chosen = _PAPER if settings.features == "paper" else _GUIDED if data.guided else _PLAIN
    return chosen._replace(
        epochs=settings.epochs or (chosen.guiding_epochs if data.guiding else chosen.epochs)
    )


def _by_piece(corpus: ParserCorpus, seed: int, learn: Callable[[Order], None]) -> Callable[[Order], None]:
    """`learn` is a kernel's. It trains on each sentence, in pieces if that is too long for the chart."""
    firsts, draw = corpus.pieces.starts.searchsorted(corpus.batch.starts), corpus.drawer(seed)

    def learn_sentences(order: Order) -> None:
        drawn = draw(order)
        first, counts = firsts[drawn], firsts[drawn + 1] - firsts[drawn]
        pieces = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        for at in range(0, len(pieces), _PIECES_PER_CALL):
            learn(pieces[at : at + _PIECES_PER_CALL])

    return learn_sentences


def train_pruner(
    data: TrainingData, corpus: ParserCorpus, settings: Settings, runtime: Runtime
) -> FrozenTable:
    templates, seed = named_templates(settings.features, data.guided), settings.seed
    table = TrainingTable(min(_table_bits(corpus) - 3, PrunerConfig.bits), False)
    kernel = search.Search(templates, corpus.pieces, None, 0, table, False, seed % 2**64)
    learn = _by_piece(corpus, seed, lambda pieces: kernel.learn_pruner(pieces, PrunerConfig.temperature))
    learner = Learner(learn, table.freeze)
    return run_epochs(learner, data.parts, None, runtime, epochs=PrunerConfig.epochs, seed=seed)[0]


def tree_learner(
    data: TrainingData, corpus: ParserCorpus, pruner: FrozenTable, settings: Settings
) -> Learner[DependencyParser]:
    """The tree model's side of the epoch loop. Its snapshots have no labels yet."""
    templates, config = named_templates(settings.features, data.guided), parser_config(data, settings)
    single_root = all((each.heads or []).count(0) <= 1 for each in data.parts[0].sentences)
    table, seed = TrainingTable(_table_bits(corpus), config.adaptive), settings.seed
    gap = config.training_gap * PrunerConfig.temperature
    kernel = search.Search(templates, corpus.pieces, pruner, gap, table, single_root, seed % 2**64)

    def snapshot() -> DependencyParser:
        trees = TreeModel(
            templates, single_root, pruner, config.gap * PrunerConfig.temperature, table.freeze()
        )
        return DependencyParser(corpus.tagging, corpus.vocabulary, trees, None)

    learn = _by_piece(corpus, seed, lambda pieces: kernel.learn(pieces, config.margin, config.dropout))
    return Learner(learn, snapshot)


def _table_bits(corpus: ParserCorpus) -> int:
    words = len(corpus.heads) // corpus.count
    return min(max((128 * words).bit_length(), 16), _MAX_BITS)


def train_labeller(
    data: TrainingData, names: list[str], corpus: ParserCorpus, settings: Settings, runtime: Runtime
) -> ArcLabeller:
    """It learns from the gold trees."""
    numbers = {name: number for number, name in enumerate(names)}
    gold = np.array([numbers.get(label, -1) for label in flat_layer(data.sentences, "labels")], np.int32)
    first_words = sum(len(each.words) for each in data.parts[0].sentences)
    allowed = _allowed(gold, corpus.heads[: len(gold)] == 0, first_words, len(names))
    pruning = LabelConfig.pruning * min(1, len(gold) / LabelConfig.pruning_words)
    features, seed = label_features(settings.features, data.guided), settings.seed
    weights, answers, draw = TrainingWeights(len(names)), np.tile(gold, corpus.count), corpus.drawer(seed)
    kernel = Labeller(label_templates(features), corpus.batch, corpus.heads, weights, allowed, seed % 2**64)
    learner = Learner(
        lambda order: kernel.learn(draw(order), answers, LabelConfig.margin, LabelConfig.dropout),
        lambda: ArcLabeller(features, names, allowed, weights.freeze(pruning)),
    )
    return run_epochs(learner, data.parts, None, runtime, epochs=LabelConfig.epochs, seed=seed)[0]


def _allowed(
    gold: NDArray[np.int32], at_root: NDArray[np.bool_], first_words: int, width: int
) -> NDArray[np.uint8]:
    """A root's arc may have the labels that it has in the first corpus; other arcs, those seen on others.

    Later corpora add labels, but not one that the first keeps for its roots.
    """
    first, anywhere = np.zeros((2, 2, width + 1), np.bool_)  # the last column takes the unlabelled
    first[at_root[:first_words].astype(np.intp), gold[:first_words]] = True
    anywhere[at_root.astype(np.intp), gold] = True
    first, anywhere = first[:, :-1], anywhere[:, :-1]
    allowed = np.stack([first[0] | (anywhere[0] & ~first[1]), first[1] if first[1].any() else anywhere[1]])
    allowed[~allowed.any(axis=1)] = True
    return allowed.astype(np.uint8)
