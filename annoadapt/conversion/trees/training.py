"""Learns each choice of a `TreeStep` from the revised sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from annoadapt.conversion.step import Draft
from annoadapt.conversion.trees import templates
from annoadapt.conversion.trees.arcs import head_choices
from annoadapt.conversion.trees.choosing import ChoiceModel
from annoadapt.conversion.trees.constraints import Constraints, late_words, learn_constraints
from annoadapt.conversion.trees.copying import Copying
from annoadapt.conversion.trees.forest import Forest, Ints, Mask
from annoadapt.conversion.trees.labels import LabelChoices, LabelSet
from annoadapt.conversion.trees.punctuation import mark_choices
from annoadapt.conversion.trees.reheading import family_choices, reheaded, right_members
from annoadapt.conversion.trees.sketch import Sketch
from annoadapt.conversion.trees.words import FormVocabulary, TreeWords, layer
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.dep.encoding import tree_heads
from annoadapt.tasks.dep.labels import label_set
from annoadapt.tasks.protocol import Settings

_FOLDS = 2


class TreeModels(NamedTuple):
    """All that a `TreeStep` has learned."""

    layers: tuple[str, ...]  # which of heads and labels it writes
    lexicon: FormVocabulary
    labels: LabelSet
    constraints: Constraints
    copying: Copying
    models: dict[str, ChoiceModel]


def learn_trees(
    drafts: Sequence[Draft],
    revised: Sequence[Sentence],
    layers: Sequence[str],
    settings: Settings,
    runtime: Runtime,
) -> TreeModels:
    """Models for `layers`: "heads", "labels" or both. Only sentences with a tree teach it."""
    drafts = [draft for draft, each in zip(drafts, revised, strict=True) if each.heads]
    revised = [each for each in revised if each.heads]
    if not revised:
        raise DataError("no revised sentence has a tree; fill in HEAD, or keep the old heads and labels")
    lexicon = FormVocabulary.count(drafts)
    words = TreeWords(drafts, lexicon)
    nodes, names = words.nodes, layer(revised, "labels")
    if not label_set(revised):  # tags then stand in for labels, as what a word is to its head
        names = [
            tag + "." * mark
            for tag, mark in zip(words.tags, words.is_mark[nodes.words].tolist(), strict=True)
        ]
        names, layers = [f"<{name}>" for name in names], [name for name in layers if name != "labels"]
    labels = LabelSet([name for name, _ in Counter(names).most_common() if name not in ("", "_")])
    right = nodes.spread(np.array([labels.numbers.get(name, -1) for name in names], np.intp), -1)
    tree = Forest(nodes, nodes.parents(tree_heads(revised)), ~words.is_mark)
    rules = learn_constraints(tree, words.is_mark, layer(revised, "tags"), right, labels.names)
    trainer, seed = (
        _Sketcher(words, nodes.sentence * _FOLDS // len(revised), settings.seed, runtime),
        settings.seed,
    )

    models, parent = {}, words.old.parent
    if "heads" in layers:
        models["families"], parent = trainer.families(tree)
    models["roles"], roles = trainer.roles(parent, labels, right)
    if "heads" in layers:
        late = late_words(words, rules, right)
        heads = head_choices(Sketch(words, parent, roles), late)
        models["heads"] = heads.learn(templates.HEADS, tree.parent, nodes.is_word, seed, runtime)
        parent = np.where(late & (tree.valency == 0), nodes.root, tree.parent)
        marks = mark_choices(Sketch(words, parent, right), late, rules.rooted_marks)
        models["marks"] = marks.learn(templates.MARKS, tree.parent, late, seed, runtime)
    labelled = LabelChoices(Sketch(words, parent, roles), labels, templates.LABELS.templates)
    models["labels"] = labelled.learn(templates.LABELS, right, right >= 0, seed, runtime)
    return TreeModels(tuple(layers), lexicon, labels, rules, Copying.learn(words.old_labels, names), models)


@dataclass(frozen=True)
class _Sketcher:
    """Later choices must meet a sketch's errors, so each fold is sketched by a model of the others."""

    words: TreeWords
    fold: Ints  # [node]
    seed: int
    runtime: Runtime

    def families(self, tree: Forest) -> tuple[ChoiceModel, Ints]:
        choices, right = family_choices(self.words), right_members(self.words.old, tree.lowness)

        def learn(among: Mask) -> ChoiceModel:
            return choices.learn(templates.FAMILIES, right, among, self.seed, self.runtime)

        scores = choices.prior
        for fold in range(_FOLDS):
            held = self.fold == fold
            scores = np.where(held[choices.word], choices.scores(learn(~held), held), scores)
        return learn(self.words.nodes.is_word), reheaded(self.words.old, choices, scores)[0]

    def roles(self, parent: Ints, labels: LabelSet, right: Ints) -> tuple[ChoiceModel, Ints]:
        choices = LabelChoices(Sketch(self.words, parent), labels, templates.ROLES.templates)

        def learn(among: Mask) -> ChoiceModel:
            return choices.learn(templates.ROLES, right, among & (right >= 0), self.seed, self.runtime)

        roles, is_word = np.full(len(right), -1), self.words.nodes.is_word
        for fold in range(_FOLDS):
            held = is_word & (self.fold == fold)
            roles[held] = choices.scores(learn(~held), held).argmax(axis=1)
        return learn(is_word), roles
