"""The task `const`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import cast

from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.runtime import Memo, Runtime
from annoadapt.limits import MAX_LABELS, MAX_TREE_DEPTH
from annoadapt.storage.state import State
from annoadapt.tasks.const import CONST
from annoadapt.tasks.const.parser import ShiftReduceParser
from annoadapt.tasks.const.reranker import Reranker, cross_validated_lists, train_reranker
from annoadapt.tasks.const.templates import GUIDED, PLAIN
from annoadapt.tasks.const.training import DEFAULTS, ConstOptions, Treebank, epoch_count, parser_learner
from annoadapt.tasks.const.trees import brackets_of, tree_of
from annoadapt.tasks.pos.tagger import Tagger, tags_of
from annoadapt.tasks.pos.task import PosTask
from annoadapt.tasks.pos.training import cross_validated_tags
from annoadapt.tasks.protocol import (
    Part,
    SearchSpace,
    Sentences,
    Settings,
    Task,
    Trained,
    TrainingData,
    dev_scorer,
)


class ConstTaggingConfig:
    """The jackknifed tags that the parser trains on."""

    folds = 4  # each is tagged by a model trained on the others
    epochs = 3  # the errors need only be of the right kind


class ConstTask(Task):
    """Constituency parsing, and with guides, the conversion of bracketed treebanks (Li et al. 2013)."""

    spec = CONST
    metric = "F1"
    search = SearchSpace(target_weights=(4.0, 2.0), lambdas=(0.2, 0.4), target_excess=2.0)
    options = DEFAULTS
    hidden_on_dev = ("tags",)

    def __init__(self) -> None:
        self._memo = Memo()

    def check(self, sentences: Sentences) -> None:
        chains: set[tuple[str, ...]] = set()
        labels: set[str] = set()
        for sentence in sentences:
            if not sentence.words or not all(bracket.label for bracket in brackets_of(sentence)):
                raise sentence.error("a tree needs words, and a label on every bracket; repair or remove it")
            for node in tree_of(sentence):
                if len(node.labels) > MAX_TREE_DEPTH:
                    raise sentence.error(f"the tree is more than {MAX_TREE_DEPTH} levels deep; remove it")
                chains.add(tuple(node.labels))
                labels.update(node.labels)
            if max(len(chains), len(labels)) > MAX_LABELS:
                raise sentence.error(
                    f"more than {MAX_LABELS} different labels or unary chains of labels; "
                    "drop function tags and indices from the labels"
                )
        PosTask().check(sentences)

    def check_options(self, options: Mapping[str, str | int]) -> None:
        ConstOptions.of(Settings(options=options))

    def train(self, data: TrainingData, settings: Settings, runtime: Runtime) -> Trained:
        options = ConstOptions.of(settings)
        plain = data.plain if isinstance(data.plain, ShiftReduceParser) else None
        tagger = _train_tagger(data, plain, settings, runtime)
        bank = Treebank.of(data, self._noisy_tags(data, plain, settings, runtime), runtime)
        sentences = data.sentences
        if data.guided and not options.decodes:
            base = plain or cast(ShiftReduceParser, self.train(_unguided(data), settings, runtime).annotator)
            # The lists do not depend on the guides, so every round of an iteration shares them.
            key = ("lists", options, settings.seed, settings.epochs, *map(_whole, sentences))
            lists = self._memo.get(
                key, lambda: cross_validated_lists(bank, sentences, base, settings, runtime)
            )
            return train_reranker(self, data, bank, lists, replace(base, tagger=tagger), settings, runtime)

        templates = PLAIN + GUIDED if data.guided else PLAIN
        learner = parser_learner(bank, tagger, templates, settings, runtime, rough=data.guiding)
        trained = self.best_epoch(learner, data, epoch_count(data, settings), settings.seed, runtime)
        if not (data.guided and options.reranks):
            return trained
        parser = cast(ShiftReduceParser, trained.annotator)
        lists = cross_validated_lists(bank, sentences, parser, settings, runtime)
        return train_reranker(self, data, bank, lists, parser, settings, runtime)

    def restore(self, state: State) -> ShiftReduceParser | Reranker:
        return Reranker.restore(state) if state.kind == "tree-reranker" else ShiftReduceParser.restore(state)

    def _noisy_tags(
        self, data: TrainingData, plain: ShiftReduceParser | None, settings: Settings, runtime: Runtime
    ) -> list[list[str]]:
        """Each sentence's tags from a tagger that has not seen it, as new text will have them."""

        def cross_validated(sentences: Sentences) -> list[list[str]]:
            epochs = min(settings.epochs or ConstTaggingConfig.epochs, ConstTaggingConfig.epochs)
            own = Settings(epochs=epochs, seed=settings.seed)
            key = ("tags", epochs, settings.seed, *map(_whole, sentences))
            return self._memo.get(
                key, lambda: cross_validated_tags(sentences, own, runtime, ConstTaggingConfig.folds)
            )

        tags: list[list[str]] = []
        for part in data.parts:
            if part.converted and plain is not None:
                tags += map(tags_of, runtime.batches(plain.tagger.annotate, part.sentences))
            else:
                tags += cross_validated(part.sentences)
        return tags


def _whole(sentence: Sentence) -> Hashable:
    return tuple(sentence.words), tuple(tags_of(sentence)), tuple(brackets_of(sentence))


def _unguided(data: TrainingData) -> TrainingData:
    return TrainingData([replace(part, guides=None) for part in data.parts], Part(data.dev.sentences))


def _train_tagger(
    data: TrainingData, plain: ShiftReduceParser | None, settings: Settings, runtime: Runtime
) -> Tagger:
    task = PosTask()
    own = Settings(epochs=min(8, epoch_count(data, settings)), seed=settings.seed)
    trained = task.train(replace(data, plain=None), own, runtime.titled(f"{runtime.title}: tagger"))
    # Converted tags can do more harm than good, whatever the trees are worth.
    score = dev_scorer(task, data.dev, runtime)
    if plain is not None and not data.guided and trained.curve and score(plain.tagger) > max(trained.curve):
        return plain.tagger
    return cast(Tagger, trained.annotator)
