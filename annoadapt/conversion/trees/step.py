"""The step that converts dependency trees: a sketch, then heads, labels and, last, punctuation's heads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from annoadapt.conversion.step import (
    DecisionName,
    Draft,
    LogProbabilities,
    Scores,
    ScoreTerm,
    Step,
    table_scores,
)
from annoadapt.conversion.trees.arcs import family_choices, head_choices, punctuation_choices, reheaded
from annoadapt.conversion.trees.constraints import Constraints, late_words
from annoadapt.conversion.trees.copying import Copying
from annoadapt.conversion.trees.decoding import attach_marks, best_trees
from annoadapt.conversion.trees.labels import LabelChoices, LabelSet
from annoadapt.conversion.trees.sketch import FormVocabulary, Sketch, TreeWords
from annoadapt.conversion.trees.training import learn_trees
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.values import Ints, Mask, Values
from annoadapt.learning.ranking import NO_RIVAL, Choices, Ranker
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Settings
from annoadapt.tasks.spec import lazily

HEADS, LABELS, PUNCTUATION = ("heads", ""), ("labels", ""), ("heads", "punctuation")

_LABEL_MODELS = ("roles", "labels")
_HEAD_MODELS = ("families", "heads", "marks")
_ROLE_WEIGHT = 0.3  # of the sketch's label scores, beside those given the finished tree


@dataclass
class _TreeBatch:
    """Arrays go by node, and tables of scores by word and label."""

    drafts: Sequence[Draft]
    words: TreeWords
    judge: bool
    proposed: list[Ints]  # heads that the terms ask to have scored
    sketched: Ints  # each node's parent in the sketch
    roles: Ints  # and its label there
    role_scores: LogProbabilities
    late: Mask  # punctuation, which is attached last
    parent: Ints
    labels: Ints
    margins: dict[str, LogProbabilities]
    # For the error model: doubts that margins do not show, since they arose in an earlier choice.
    uncertainty: dict[str, Values]
    sketch: Sketch = field(init=False)  # the tree for which labels are scored
    choices: Choices = field(init=False)  # the heads that are being scored


@dataclass(frozen=True, eq=False)
class TreeStep(Step[_TreeBatch]):
    """Converts heads and labels. Its margins are log-odds. docs/reference/conversion.md has the method."""

    layers: tuple[str, ...]  # which of heads and labels it writes
    lexicon: FormVocabulary
    labels: LabelSet
    constraints: Constraints
    copying: Copying
    models: dict[str, Ranker]

    reads = ("tags", "other_tags", "feats", "lemmas")
    writes = ("heads", "labels")
    structured = True
    with_encoder = lazily("annoadapt.conversion.encoder", "TreesWithEncoder")

    @classmethod
    def fit(
        cls,
        drafts: Sequence[Draft],
        revised: Sequence[Sentence],
        layers: Sequence[str],
        settings: Settings,
        runtime: Runtime,
    ) -> TreeStep:
        return cls(*learn_trees(drafts, revised, layers, settings, runtime))

    @property
    def decisions(self) -> Sequence[DecisionName]:
        return [HEADS, LABELS, PUNCTUATION] if "heads" in self.layers else [LABELS]

    def start(self, drafts: Sequence[Draft], terms: Sequence[ScoreTerm], judge: bool) -> _TreeBatch:
        """The sketch: each old family chooses its head, and each word a label as its role."""
        words = TreeWords(drafts, self.lexicon)
        nodes, parent, uncertainty = words.nodes, words.old.parent, {}
        if "heads" in self.layers:
            families = family_choices(words)
            scores = families.scores(self.models["families"])
            parent, best = reheaded(words.old, families, scores)[0], families.best(scores)
            # The probability that the word's old family has another head than the sketch gives it.
            uncertainty["family"] = np.bincount(families.word[best], 1 - np.exp(scores[best]), len(parent))
        role_scores = self._label_scores(Sketch(words, parent), "roles")
        roles = nodes.spread((role_scores - self.constraints.tag_costs(words.tags)).argmax(axis=1), -1)
        late = late_words(words, self.constraints, roles)
        proposed = [
            np.where(nodes.spread(heads >= 0) & (nodes.parents(heads) <= nodes.last), nodes.parents(heads), 0)
            for term in terms
            for heads in term.heads(drafts)
        ]
        margins = {layer: np.full(len(parent), NO_RIVAL) for layer in self.writes}
        sketch = parent, roles, role_scores, late
        return _TreeBatch(drafts, words, judge, proposed, *sketch, parent, roles, margins, uncertainty)

    def score(self, batch: _TreeBatch, decision: DecisionName) -> Scores:
        words, nodes = batch.words, batch.words.nodes
        if decision == LABELS:
            batch.sketch = Sketch(words, batch.parent, batch.roles)
            scores = self._label_scores(batch.sketch, "labels") + _ROLE_WEIGHT * batch.role_scores
            unattached = batch.late[nodes.words] & ("heads" in self.layers)
            scores = np.where(unattached[:, None], batch.role_scores, scores / (1 + _ROLE_WEIGHT))
            heads = np.where(unattached, -1, nodes.heads(batch.parent))
            return replace(table_scores(decision, self.labels.names, scores), heads=heads)
        if decision == HEADS:
            proposed = np.stack(batch.proposed) if batch.proposed else None
            choices = head_choices(Sketch(words, batch.parent, batch.roles), batch.late, proposed)
        else:
            sketch = Sketch(words, batch.parent, batch.labels)
            choices = punctuation_choices(sketch, batch.late, self.constraints.rooted_marks)
        batch.choices, scores = (
            choices,
            choices.scores(self.models["heads" if decision == HEADS else "marks"]),
        )
        word, head = nodes.words.searchsorted(choices.word), choices.option - nodes.root[choices.word]
        return Scores(decision, scores, word, head)

    def decode(self, batch: _TreeBatch, scores: Scores) -> None:
        if scores.decision == LABELS:
            self._decode_labels(batch, scores.scores)
            return
        choices, found = batch.choices, scores.scores
        if scores.decision == HEADS:
            batch.parent = best_trees(batch.words.nodes, choices, found, self.constraints.single_root)
            # How many words that hang elsewhere are expected to belong under this one.
            others = choices.option != batch.parent[choices.word]
            rivals = np.bincount(choices.option[others], np.exp(found[others]), len(batch.parent))
            batch.uncertainty["rival"] = rivals
        else:
            batch.parent = attach_marks(batch.sketch.tree, choices, found, self.constraints.uncrossed)
        batch.margins["heads"][choices.word[choices.starts]] = choices.margins(found, batch.parent)

    def _decode_labels(self, batch: _TreeBatch, scores: LogProbabilities) -> None:
        words, nodes = batch.words, batch.words.nodes
        scores -= self.constraints.tag_costs(words.tags)
        unmoved = (batch.parent == words.old.parent)[nodes.words]
        self.copying.favour(scores, words.old_labels, unmoved, self.labels)
        batch.labels = self.constraints.choose(batch.sketch.tree, scores, batch.late)
        taken = np.arange(scores.shape[1]) == batch.labels[nodes.words, None]
        batch.margins["labels"][nodes.words] = scores[taken] - np.where(taken, -np.inf, scores).max(axis=1)

    def finish(self, batch: _TreeBatch) -> list[Draft]:
        words, nodes, parent = batch.words, batch.words.nodes, batch.parent
        names = [self.labels.names[label] for label in batch.labels[nodes.words].tolist()]
        for at in np.flatnonzero((parent == words.old.parent)[nodes.words]).tolist():
            if (name := self.copying.overrule(words.old_labels[at], names[at])) != names[at]:
                names[at], batch.margins["labels"][nodes.words[at]] = name, 0
        # The sketch had another head; and its probability of another label.
        batch.uncertainty["moved"] = (parent != batch.sketched).astype(np.float64)
        chosen = batch.role_scores[np.arange(len(nodes.words)), batch.labels[nodes.words]]
        batch.uncertainty["role"] = nodes.spread(1 - np.exp(chosen))

        def by_sentence(columns: dict[str, LogProbabilities]) -> dict[str, list[list[float]]]:
            wanted = columns.items() if batch.judge else ()
            return {name: nodes.by_sentence(each[nodes.words].tolist()) for name, each in wanted}

        values: dict[str, Any] = {"heads": nodes.heads(parent).tolist(), "labels": names}
        written: dict[str, Any] = {name: nodes.by_sentence(values[name]) for name in self.layers}
        margins = by_sentence({name: batch.margins[name].clip(0, NO_RIVAL) for name in self.layers})
        uncertainty = by_sentence(batch.uncertainty)
        return [
            draft._replace(
                sentence=replace(draft.sentence, **{name: rows[at] for name, rows in written.items()}),
                margins=draft.margins | {name: rows[at] for name, rows in margins.items()},
                uncertainty_features={name: rows[at] for name, rows in uncertainty.items()},
            )
            if "heads" in self.layers or draft.guide.heads is not None
            else draft
            for at, draft in enumerate(batch.drafts)
        ]

    def _label_scores(self, sketch: Sketch, name: str) -> LogProbabilities:
        return LabelChoices(sketch, self.labels, self.models[name].templates).scores(self.models[name])

    def state(self) -> State:
        parts: dict[str, FormVocabulary | Constraints | Copying | Ranker] = {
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
        models = {name: Ranker.restore(state.part(name), labels.width) for name in _LABEL_MODELS}
        models |= {name: Ranker.restore(state.part(name)) for name in _HEAD_MODELS if "heads" in layers}
        constraints = Constraints.restore(state.part("constraints"), len(labels.names))
        step = cls(
            layers, FormVocabulary.restore(state.part("lexicon")), labels, constraints, copying, models
        )
        trial = Sentence(words=["a"], heads=[0])
        with state.validating():
            step.apply([Draft(trial, trial, {})])  # reads every template
        return step
