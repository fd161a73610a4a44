"""The task `dep`."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import cast

from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.learning.runtime import Memo, Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.dep import DEP
from annoadapt.tasks.dep.encoding import check_lengths, tree_heads
from annoadapt.tasks.dep.parser import DependencyParser, label_set
from annoadapt.tasks.dep.tagging import LearnedTags, learn_tags
from annoadapt.tasks.dep.training import (
    ParserCorpus,
    parser_config,
    train_labeller,
    train_pruner,
    tree_learner,
)
from annoadapt.tasks.protocol import (
    SearchSpace,
    Sentences,
    Settings,
    Task,
    Trained,
    TrainingData,
    check_guides,
    without,
)

_REMEMBERED_TAGGERS = 4


class DepTask(Task):
    """Dependency parsing, and with guides, the conversion of treebanks."""

    spec = DEP
    metric = "UAS"
    search = SearchSpace(target_weights=(2.0,), lambdas=(0.1, 0.3, 0.5), auto_rounds=2)

    def __init__(self) -> None:
        self._taggers = Memo(_REMEMBERED_TAGGERS)

    def check(self, sentences: Sentences) -> None:
        if not len(tree_heads(sentences)):
            raise DataError("there are no trees to train on; give a corpus that is not empty")
        check_lengths(sentences)
        label_set(sentences)

    def check_layers(self, sentences: Sentences) -> None:
        tree_heads(sentences)

    def train(self, data: TrainingData, settings: Settings, runtime: Runtime) -> Trained:
        sentences, guides, seed = _in_one_tag_set(data), data.guides, settings.seed
        self.check(sentences)
        if guides is not None:
            check_guides(sentences, guides)
            check_lengths(guides)
        tags = self._tags(sentences, guides, Settings(settings.features, seed=seed), runtime)
        corpus = ParserCorpus(sentences, guides, tags)
        pruner = train_pruner(data, corpus, settings, runtime.titled(f"{runtime.title}: pruner"))
        learner = tree_learner(data, corpus, pruner, settings)
        parser, curve = self.best_epoch(learner, data, parser_config(data, settings).epochs, seed, runtime)
        if names := label_set(sentences):
            labels = train_labeller(data, names, corpus, settings, runtime.titled(f"{runtime.title}: labels"))
            parser = replace(cast(DependencyParser, parser), labels=labels)
        return Trained(parser, curve)

    def learn_tags(self, data: TrainingData, settings: Settings, runtime: Runtime) -> LearnedTags:
        """The taggers and jackknifed tags that `train` will use for the same data."""
        own = Settings(settings.features, seed=settings.seed)
        return self._tags(_in_one_tag_set(data), data.guides, own, runtime)

    def restore(self, state: State) -> DependencyParser:
        return DependencyParser.restore(state)

    def _tags(
        self, sentences: Sentences, guides: Sentences | None, settings: Settings, runtime: Runtime
    ) -> LearnedTags:
        """Trainings that differ only in their trees or their weights share taggers, even across threads."""
        labels = tuple(tuple(guide.labels or ()) for guide in guides or ())  # the tagger reads these too
        key = (settings.features, settings.seed, _tagged_text(sentences), _tagged_text(guides or ()), labels)
        return self._taggers.get(key, lambda: learn_tags(sentences, guides, settings, runtime))


def _tagged_text(sentences: Sentences) -> Hashable:
    return tuple(
        (tuple(each.words), tuple(each.tags or ()), tuple(each.other_tags or ())) for each in sentences
    )


def _in_one_tag_set(data: TrainingData) -> list[Sentence]:
    """The sentences of all parts. A corpus that is merged as it stands may have other tags than the first."""
    first, *others = (list(part.sentences) for part in data.parts)
    if isinstance(data.plain, DependencyParser) and data.plain.tagging is not None:
        readable = (without(each, data.plain.unreadable(each)) for each in others)
        others = [data.plain.tagging.resolve(each, None, foreign=True) for each in readable]
    return [sentence for part in (first, *others) for sentence in part]
