"""Training the tagger with the averaged structured perceptron (Collins 2002), and jackknifing its tags."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.weights.table import FrozenWeights, TrainingWeights
from annoadapt._core.word.lattice import Lattice
from annoadapt.errors import DataError, UsageError
from annoadapt.learning.batching import jackknife, without
from annoadapt.learning.epochs import Learner, M, run_epochs
from annoadapt.learning.runtime import Runtime
from annoadapt.limits import MAX_LABELS
from annoadapt.tasks.pos.features import (
    attributes,
    compile_templates,
    learn_dictionary,
    named_templates,
    reads,
    sentence_starts,
)
from annoadapt.tasks.pos.tagger import Tagger, tags_of
from annoadapt.tasks.protocol import Part, Sentences, Settings

MISSING = "_"  # a word that has not been tagged yet; it is context, but nothing is learned of it


class TaggerConfig(NamedTuple):
    """The hyperparameters of a tagger or an entity recogniser."""

    epochs: int
    margin: float  # by which the right tag must lead, in units of an update
    dropout: float  # the share of features that each visit leaves out
    pruning: float  # averaged weights up to this size are dropped
    fewest_pruned: int = 5_000  # features; a smaller model keeps them all
    fold_epochs: int = 4  # in jackknifing, whose errors need only be of the right kind

    def freeze(self, weights: TrainingWeights) -> FrozenWeights:
        """A small model keeps all: where a few updates learn the corpus, no weight grows past `pruning`."""
        return weights.freeze(self.pruning if weights.size >= self.fewest_pruned else 0)

    def learner(
        self,
        lattice: Lattice,
        weights: TrainingWeights,
        gold: NDArray[np.int32],
        build: Callable[[FrozenWeights], M],
    ) -> Learner[M]:
        """The perceptron on a lattice that scores with `weights`. `build` makes a model of their average."""
        return Learner(
            lambda order: lattice.learn(order, gold, self.margin, self.dropout),
            lambda: build(self.freeze(weights)),
        )


CONFIGS = {"paper": TaggerConfig(10, 0, 0, 0), "rich": TaggerConfig(10, 25, 0.2, 1.5)}


def tag_set(sentences: Sentences) -> list[str]:
    """The most frequent first, since the first wins a tie."""
    counts: Counter[str] = Counter()
    for sentence in sentences:
        counts.update(tags_of(sentence))
        if len(counts) > MAX_LABELS:
            raise sentence.error(f"more than {MAX_LABELS} different tags; check the format and tag column")
    del counts[MISSING]
    if not counts:
        raise DataError("there are no tagged words to train on; give a corpus that is not empty")
    return [tag for tag, _ in counts.most_common()]


def tag_learner(sentences: Sentences, guides: Sentences | None, settings: Settings) -> Learner[Tagger]:
    """The tagger's side of the epoch loop."""
    tags, guided = tag_set(sentences), guides is not None
    templates = named_templates(settings.features, guided)
    numbers = {tag: number for number, tag in enumerate(tags)}
    gold = np.fromiter((numbers.get(tag, -1) for each in sentences for tag in tags_of(each)), np.int32)
    table = attributes(sentences, None if guides is None else _training_guides(sentences, guides))
    starts, weights = sentence_starts(sentences), TrainingWeights(len(tags))
    dictionary = learn_dictionary(table, gold, starts) if reads(templates, "usual", "seen") else None
    lattice = Lattice(weights, table, starts, compile_templates(templates), settings.seed % 2**64)
    return CONFIGS[settings.features].learner(
        lattice, weights, gold, lambda frozen: Tagger(tags, templates, guided, frozen, dictionary)
    )


def train_tagger(
    sentences: Sentences, guides: Sentences | None, settings: Settings, runtime: Runtime, epochs: int
) -> Tagger:
    """Without a dev set, for a tagger that serves another model."""
    learner = tag_learner(sentences, guides, settings)
    return run_epochs(learner, [Part(sentences)], None, runtime, epochs=epochs, seed=settings.seed)[0]


def _training_guides(sentences: Sentences, guides: Sentences) -> Sentences:
    """Hide the second tag column where the model must not lean on it.

    A predicted guide only carries that column over from the gold sentence, and new text will lack it.
    A parallel corpus has its own; every third is hidden so that the model also works without one.
    """
    return [
        replace(guide, other_tags=None)
        if guide.other_tags == sentence.other_tags or index % 3 == 2
        else guide
        for index, (sentence, guide) in enumerate(zip(sentences, guides, strict=True))
    ]


def cross_validated_tags(
    sentences: Sentences,
    settings: Settings,
    runtime: Runtime,
    folds: int = 5,
    guides: Sentences | None = None,
) -> list[list[str]]:
    """Jackknifing: each sentence's tags from a tagger that was trained without it.

    They have a tagger's errors, for training the models that will read its output. A lone sentence keeps its
    own.
    """
    if folds < 2:
        raise UsageError(f"cross-validation needs at least 2 folds, not {folds}")
    if len(sentences) < 2:
        return [tags_of(sentence) for sentence in sentences]
    most = CONFIGS[settings.features].fold_epochs
    epochs = min(settings.epochs or most, most)

    def tag_fold(held: slice, runtime: Runtime) -> list[list[str]]:
        tagger = train_tagger(
            without(sentences, held), guides and without(guides, held), settings, runtime, epochs
        )
        return list(map(tags_of, tagger.annotate(sentences[held], guides and guides[held])))

    return jackknife(len(sentences), folds, tag_fold, runtime.titled("tagging"))
