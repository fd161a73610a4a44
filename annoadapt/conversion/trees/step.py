"""A learned conversion of trees: sketch them, choose heads, label the arcs, then attach punctuation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from annoadapt.conversion.step import Draft, Step
from annoadapt.conversion.trees.arcs import head_choices
from annoadapt.conversion.trees.choosing import ChoiceModel, Choices, Scores
from annoadapt.conversion.trees.constraints import Constraints
from annoadapt.conversion.trees.copying import Copying
from annoadapt.conversion.trees.decoding import attach_marks, best_trees
from annoadapt.conversion.trees.forest import Ints, Mask, Nodes
from annoadapt.conversion.trees.labels import LabelChoices, LabelSet
from annoadapt.conversion.trees.outside import Outside, blend
from annoadapt.conversion.trees.punctuation import mark_choices
from annoadapt.conversion.trees.reheading import family_choices, reheaded
from annoadapt.conversion.trees.sketch import Sketch
from annoadapt.conversion.trees.words import FormVocabulary, TreeWords
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.batching import word_batches
from annoadapt.storage.state import State

# Doubts that margins do not show, since they arose in a choice on which the last ones build.


class Signs:
    """A number for each word of a batch, by name. Unless they are `wanted`, there are none."""

    def __init__(self, nodes: Nodes, wanted: bool) -> None:
        self._nodes, self._wanted = nodes, wanted
        self._found: dict[str, list[list[float]]] = {}

    def of_families(self, choices: Choices, scores: Scores) -> None:
        """`family`: the probability that the word's old family has another head than the sketch gives it."""
        if self._wanted:
            best = choices.best(scores)
            self._add("family", self._sums(choices.word[best], 1 - np.exp(scores[best])))

    def of_heads(self, choices: Choices, scores: Scores, parent: Ints) -> None:
        """`rival`: how many words that hang elsewhere are expected to belong under this one."""
        if self._wanted:
            others = choices.option != parent[choices.word]
            self._add("rival", self._sums(choices.option[others], np.exp(scores[others])))

    def of_sketch(self, moved: Mask, role_scores: Scores, labels: Ints) -> None:
        """`moved`: the head is not the sketch's. `role`: the sketch's probability of another label."""
        if self._wanted:
            words = self._nodes.words
            self._add("moved", moved[words].astype(np.float64))
            self._add("role", 1 - np.exp(role_scores[np.arange(len(words)), labels[words]]))

    def of_sentence(self, number: int) -> dict[str, list[float]]:
        return {name: rows[number] for name, rows in self._found.items()}

    def _sums(self, nodes: Ints, values: Scores) -> Scores:
        return np.bincount(nodes, values, len(self._nodes.root))[self._nodes.words].astype(np.float64)

    def _add(self, name: str, values: Scores) -> None:
        self._found[name] = self._nodes.by_sentence(values.tolist())


_LABEL_MODELS = ("roles", "labels")
_HEAD_MODELS = ("families", "heads", "marks")
_ROLE_WEIGHT = 0.3  # of the sketch's label scores, beside those given the finished tree
_SURE = 20.0  # the margin of a word that has no other choice


@dataclass(frozen=True, eq=False)
class TreeStep(Step):
    """Margins are log-odds."""

    layers: tuple[str, ...]  # which of heads and labels it writes
    lexicon: FormVocabulary
    labels: LabelSet
    constraints: Constraints
    copying: Copying
    models: dict[str, ChoiceModel]

    def apply(self, drafts: Sequence[Draft], *, judge: bool = False) -> list[Draft]:
        converted: list[Draft] = []
        for batch, _ in word_batches([each.sentence for each in drafts], None):
            converted += self.convert(drafts[len(converted) : len(converted) + len(batch)], judge)
        return converted

    def convert(self, drafts: Sequence[Draft], judge: bool, outside: Outside | None = None) -> list[Draft]:
        """`apply` for one batch."""
        words, moves = TreeWords(drafts, self.lexicon), "heads" in self.layers
        nodes, parent, rules = words.nodes, words.old.parent, self.constraints
        head_leads, signs = np.full(len(parent), _SURE), Signs(nodes, judge)
        if moves:
            families = family_choices(words)
            scores = families.scores(self.models["families"])
            parent, _ = reheaded(words.old, families, scores)
            signs.of_families(families, scores)
        costs = rules.tag_costs(words.tags)
        sketched, role_scores = parent, self._label_scores(Sketch(words, parent), "roles")
        roles = nodes.spread((role_scores - costs).argmax(axis=1), -1)
        late = late_words(words, rules, roles)
        if moves:
            choices = head_choices(Sketch(words, parent, roles), late, outside and outside.favourites(nodes))
            scores = self._head_scores(words, choices, "heads", outside)
            parent = best_trees(nodes, choices, scores, rules.single_root)
            head_leads[choices.word[choices.starts]] = choices.leads(scores, parent)
            signs.of_heads(choices, scores, parent)

        sketch = Sketch(words, parent, roles)
        label_scores = blend(self._label_scores(sketch, "labels"), role_scores, _ROLE_WEIGHT)
        if outside is not None:
            label_scores = blend(label_scores, outside.labels(nodes.heads(parent)), outside.weight)
        if moves:  # a late word has no head yet
            label_scores[late[nodes.words]] = role_scores[late[nodes.words]]
        label_scores -= costs
        self.copying.favour(
            label_scores, words.old_labels, (parent == words.old.parent)[nodes.words], self.labels
        )
        labels = rules.choose(sketch.tree, label_scores, late)
        if moves:
            choices = mark_choices(Sketch(words, parent, labels), late, rules.rooted_marks)
            scores = self._head_scores(words, choices, "marks", outside)
            parent = attach_marks(sketch.tree, choices, scores, rules.uncrossed)
            head_leads[choices.word[choices.starts]] = choices.leads(scores, parent)

        names = [self.labels.names[label] for label in labels[nodes.words].tolist()]
        label_leads = _leads(label_scores, labels[nodes.words])
        for at in np.flatnonzero((parent == words.old.parent)[nodes.words]).tolist():
            if (name := self.copying.overrule(words.old_labels[at], names[at])) != names[at]:
                names[at], label_leads[at] = name, 0
        values = {"heads": nodes.heads(parent).tolist(), "labels": names}
        leads = {"heads": head_leads[nodes.words], "labels": label_leads}
        written: dict[str, Any] = {name: nodes.by_sentence(values[name]) for name in self.layers}
        margins = {
            name: nodes.by_sentence(leads[name].clip(0, _SURE).tolist()) for name in self.layers if judge
        }
        signs.of_sketch(parent != sketched, role_scores, labels)
        return [
            draft._replace(
                sentence=replace(draft.sentence, **{name: rows[at] for name, rows in written.items()}),
                margins=draft.margins | {name: rows[at] for name, rows in margins.items()},
                signs=signs.of_sentence(at),
            )
            if moves or draft.guide.heads is not None
            else draft
            for at, draft in enumerate(drafts)
        ]

    def _head_scores(self, words: TreeWords, choices: Choices, name: str, outside: Outside | None) -> Scores:
        scores = choices.scores(self.models[name])
        return scores if outside is None else blend(scores, outside.of(words.nodes, choices), outside.weight)

    def _label_scores(self, sketch: Sketch, name: str) -> Scores:
        return LabelChoices(sketch, self.labels, self.models[name].templates).scores(self.models[name])

    def state(self) -> State:
        parts: dict[str, FormVocabulary | Constraints | Copying | ChoiceModel] = {
            "lexicon": self.lexicon,
            "constraints": self.constraints,
            "copying": self.copying,
            **self.models,
        }
        fields = {"layers": list(self.layers), "labels": self.labels.names}
        return State("tree-step", fields, parts={name: part.state() for name, part in parts.items()})

    @classmethod
    def restore(cls, state: State) -> TreeStep:
        layers, labels = tuple(state.strings("layers")), LabelSet(state.strings("labels"))
        copying = Copying.restore(state.part("copying"))
        if (
            not {"heads", "labels"} >= set(layers)
            or not labels.names
            or not set(copying.mapping.values()) <= set(labels.names)
        ):
            raise state.damaged("no valid layers or labels")
        models = {name: ChoiceModel.restore(state.part(name), labels.width) for name in _LABEL_MODELS}
        models |= {name: ChoiceModel.restore(state.part(name)) for name in _HEAD_MODELS if "heads" in layers}
        constraints = Constraints.restore(state.part("constraints"), len(labels.names))
        step = cls(
            layers, FormVocabulary.restore(state.part("lexicon")), labels, constraints, copying, models
        )
        trial = Sentence(words=["a"], heads=[0])
        try:
            step.apply([Draft(trial, trial, {})])  # reads every template
        except ValueError as error:
            raise state.damaged(str(error)) from None
        return step


def late_words(words: TreeWords, rules: Constraints, labels: Ints) -> Mask:
    """The words with a label of punctuation, but for the first of a sentence that has no others."""
    nodes = words.nodes
    late: Mask = (labels >= 0) & rules.late[labels]
    alone = np.bincount(nodes.root[nodes.is_word & ~late], minlength=len(late)) == 0
    late[nodes.words] &= ~(alone[nodes.words - 1] & ~nodes.is_word[nodes.words - 1])
    return late


def _leads(scores: Scores, chosen: Ints) -> Scores:
    taken = np.arange(scores.shape[1]) == chosen[:, None]
    found: Scores = scores[taken] - np.where(taken, -np.inf, scores).max(axis=1)
    return found
