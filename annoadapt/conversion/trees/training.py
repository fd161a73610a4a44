"""Learns each choice of a `TreeStep` from the revised sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from annoadapt.conversion.step import Draft
from annoadapt.conversion.trees import templates
from annoadapt.conversion.trees.arcs import (
    family_choices,
    head_choices,
    punctuation_choices,
    reheaded,
    right_members,
)
from annoadapt.conversion.trees.constraints import Constraints, late_words, learn_constraints
from annoadapt.conversion.trees.copying import Copying
from annoadapt.conversion.trees.labels import LabelChoices, LabelSet
from annoadapt.conversion.trees.sketch import FormVocabulary, Sketch, TreeWords
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.features.forest import Forest
from annoadapt.features.table import flat
from annoadapt.features.values import Ints, Mask
from annoadapt.learning.batching import jackknife
from annoadapt.learning.ranking import Logits, Ranker
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.dep.encoding import tree_heads
from annoadapt.tasks.dep.parser import label_set
from annoadapt.tasks.protocol import Settings

_FOLDS = 2  # later choices must meet the errors of a sketch, so the sketches are jackknifed


class TreeModels(NamedTuple):
    """All that a `TreeStep` has learned."""

    layers: tuple[str, ...]  # which of heads and labels it writes
    lexicon: FormVocabulary
    labels: LabelSet
    constraints: Constraints
    copying: Copying
    models: dict[str, Ranker]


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
    nodes, names = words.nodes, flat(revised, "labels", "_")
    if not label_set(revised):  # tags then stand in for labels, as what a word is to its head
        names = [
            tag + "." * mark
            for tag, mark in zip(words.tags, words.is_mark[nodes.words].tolist(), strict=True)
        ]
        names, layers = [f"<{name}>" for name in names], [name for name in layers if name != "labels"]
    labels = LabelSet([name for name, _ in Counter(names).most_common() if name not in ("", "_")])
    right = nodes.spread(np.array([labels.numbers.get(name, -1) for name in names], np.intp), -1)
    tree = Forest(nodes, nodes.parents(tree_heads(revised)), ~words.is_mark)
    rules = learn_constraints(tree, words.is_mark, flat(revised, "tags", "_"), right, labels.names)
    seed, runtime = settings.seed, replace(runtime, jobs=1)  # the folds share their feature rows

    models, parent = {}, words.old.parent
    if "heads" in layers:
        models["families"], parent = _learn_families(words, tree, seed, runtime)
    models["roles"], roles = _learn_roles(Sketch(words, parent), labels, right, seed, runtime)
    if "heads" in layers:
        is_punctuation = late_words(words, rules, right)
        heads = head_choices(Sketch(words, parent, roles), is_punctuation)
        models["heads"] = heads.learn(templates.HEADS, tree.parent, nodes.is_word, seed, runtime)
        parent = np.where(is_punctuation & (tree.valency == 0), nodes.root, tree.parent)
        punctuation = punctuation_choices(Sketch(words, parent, right), is_punctuation, rules.rooted_marks)
        models["marks"] = punctuation.learn(templates.PUNCTUATION, tree.parent, is_punctuation, seed, runtime)
    labelled = LabelChoices(Sketch(words, parent, roles), labels, templates.LABELS.templates)
    models["labels"] = labelled.learn(templates.LABELS, right, right >= 0, seed, runtime)
    return TreeModels(tuple(layers), lexicon, labels, rules, Copying.learn(words.old_labels, names), models)


def _learn_families(words: TreeWords, tree: Forest, seed: int, runtime: Runtime) -> tuple[Ranker, Ints]:
    """The model, and each node's parent in the jackknifed sketch."""
    choices, right = family_choices(words), right_members(words.old, tree.lowness)

    def learn(among: Mask) -> Ranker:
        return choices.learn(templates.FAMILIES, right, among, seed, runtime)

    def score_fold(fold: slice, _: Runtime) -> Logits:
        held = words.nodes.of_sentences(fold)
        return choices.scores(learn(~held), held)[held[choices.word]]

    scores = np.array(jackknife(len(words.nodes.roots), _FOLDS, score_fold, runtime), np.float32)
    return learn(words.nodes.is_word), reheaded(words.old, choices, scores)[0]


def _learn_roles(
    sketch: Sketch, labels: LabelSet, right: Ints, seed: int, runtime: Runtime
) -> tuple[Ranker, Ints]:
    """The model, and each node's jackknifed label."""
    choices, nodes = LabelChoices(sketch, labels, templates.ROLES.templates), sketch.words.nodes

    def learn(among: Mask) -> Ranker:
        return choices.learn(templates.ROLES, right, among & (right >= 0), seed, runtime)

    def label_fold(fold: slice, _: Runtime) -> Ints:
        held = nodes.of_sentences(fold)
        return np.asarray(choices.scores(learn(~held), held).argmax(axis=1))

    roles = np.array(jackknife(len(nodes.roots), _FOLDS, label_fold, runtime), np.intp)
    return learn(nodes.is_word), nodes.spread(roles, -1)
