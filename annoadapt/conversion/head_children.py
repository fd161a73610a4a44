"""Head finding: learns which child heads each constituent, and so turns brackets into dependencies."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from annoadapt.conversion.step import DecisionName, Draft, Scores, ScoreTerm, Step
from annoadapt.conversion.trees.arcs import reheaded, right_members
from annoadapt.conversion.trees.sketch import joined_label
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.features.forest import Forest, Nodes
from annoadapt.features.templates import listed
from annoadapt.features.values import Categorical, Ints, Values, mix, string_hash
from annoadapt.learning.ranking import Choices, Description, Ranker, RankerConfig
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.dep.encoding import tree_heads
from annoadapt.tasks.protocol import Settings

_WRAPPER = "TOP"
_LABEL = re.compile(r"(.[^-=]*)(.*)", re.DOTALL)  # a category and its function tags


class Phrases:
    """Bracketed trees as a forest, with a node for each constituent and each word."""

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        trees = [list(_preorder(sentence)) for sentence in sentences]
        nodes, items = Nodes(list(map(len, trees))), [item for tree in trees for item in tree]
        self.tree = Forest(
            nodes, nodes.parents(np.array([parent for parent, _, _ in items], np.intp)), nodes.is_word
        )
        self.words = nodes.words[self.tree.valency[nodes.words] == 0]
        self._labels = Categorical.of(label for _, label, _ in items)
        self._forms = Categorical.of(form for _, _, form in items)
        self._names = [""] * len(nodes.all)
        for node, (_, label, _) in zip(nodes.words.tolist(), items, strict=True):
            self._names[node] = label
        self._layout = Nodes([len(sentence.words) for sentence in sentences])

    def _hashed(self, column: Categorical[str], view: Callable[[str], str]) -> Values:
        return self.tree.nodes.column(column.map(view).array(string_hash, np.uint32))

    def choices(self) -> Choices:
        """Each constituent chooses among its children."""
        tree, label = self.tree, self._hashed(self._labels, str)
        child = tree.children[tree.depth[tree.children] > 1]
        parent, (left, right) = tree.parent[child], tree.siblings
        category, first, last = self._hashed(self._labels, _category), tree.child(), tree.child(last=True)
        leftmost, rightmost = (_descend(each) for each in (first, last))
        is_capital = tree.nodes.spread(self._forms.array(lambda form: form[:1].isupper(), np.bool_))
        capitals = tree.child(is_capital), tree.child(is_capital, last=True)
        columns = {
            "label": label,
            "category": category,
            "function": self._hashed(self._labels, lambda name: name.removeprefix(_category(name))),
            "word": mix(category, self._hashed(self._forms, str.lower)),
            "form": self._hashed(self._forms, str.lower),
            "ending2": self._hashed(self._forms, lambda form: form[-2:]),
            "capitals": is_capital + 2 * tree.nodes.spread(self._forms.array(str.isdigit, np.bool_)),
            "size": np.minimum(tree.valency, 5),
            "rank": mix(category, tree.rank(category)),
            "kids": tree.family(category),
        }
        places = {
            "c": child,
            "p": parent,
            "g": tree.parent[parent],
            "left": left[child],
            "right": right[child],
            "first": first[child],
            "last": last[child],
            "pfirst": first[parent],
            "plast": last[parent],
            "start": leftmost[child],
            "end": rightmost[child],
            "pstart": leftmost[parent],
            "name": capitals[0][parent],
            "nameend": capitals[1][parent],
            "pleft": left[parent],
        }
        own = {"edge": (left[child] == 0) + 2 * (right[child] == 0)}
        return Choices(parent, child, np.zeros(len(child), np.float32), Description(columns, places, own))

    def arcs(self, parent: Ints, lexical: Ints) -> Iterator[tuple[list[int], list[str]]]:
        """Each sentence's heads and labels, from the parent of each word and the head word of each node.

        A label is the path from the word to its head: its largest phrase, the head's phrase beside that,
        their common constituent and, last, the phrases in between on the word's own side.
        """
        above, heads_of, names = self.tree.parent.tolist(), lexical.tolist(), self._names
        position = np.zeros_like(parent)
        position[self.words] = self._layout.words - self._layout.root[self._layout.words]
        head_child = {
            above[node]: node for node, word in enumerate(heads_of) if heads_of[above[node]] == word
        }
        labels = []
        for word in self.words.tolist():
            top, spine = word, []
            while heads_of[above[top]] == word:
                top = above[top]
                spine.append(names[top])
            own, joint = names[top], above[top]
            if own == _WRAPPER and len(spine) > 1:
                own = spine[-2]
            sister = _category(names[head_child[joint]]) if joint in head_child else _WRAPPER
            parts = own, sister, _category(names[joint] or _WRAPPER), "+".join(dict.fromkeys(spine[:-1]))
            labels.append(joined_label(parts))
        heads = position[parent[self.words]].tolist()
        return zip(self._layout.by_sentence(heads), self._layout.by_sentence(labels), strict=True)


def _descend(child: Ints) -> Ints:
    """The word that each node leads to, child by child."""
    found = np.where(child > 0, child, np.arange(len(child)))
    while (found != found[found]).any():
        found = found[found]
    return found


def _preorder(sentence: Sentence) -> Iterator[tuple[int, str, str]]:
    """Each node's parent, counted from 1, its label or tag, and its word if it is one."""
    size = len(sentence.words)
    waiting = [*reversed(sentence.brackets or ()), Bracket(_WRAPPER, 0, size)]
    opened, count = [(0, size + 1)], 0  # numbers and ends
    for at, (word, tag) in enumerate(zip(sentence.words, sentence.tags or "_" * size, strict=True)):
        while opened[-1][1] <= at:
            opened.pop()
        while waiting and waiting[-1].start <= at:
            label, _, end = waiting.pop()
            yield opened[-1][0], label, ""
            count += 1
            opened.append((count, end))
        yield opened[-1][0], tag, word
        count += 1


def _category(label: str) -> str:
    found = _LABEL.fullmatch(label)
    return found[1] if found else label


_TEMPLATES = """
    *c.category; *c.category p.category; *c.label p.category; *c.rank p.category; *c.function
    *c.function p.category; c.category p.label; c.category p.kids p.category; c.rank p.kids p.category
    c.category p.category g.category; c.category left.category p.category
    c.category right.category p.category; c.category right.label p.category
    c.category left.category right.category p.category; c.word p.category; c.word right.label; c.word p.kids
    c.category left.word p.category; c.category right.word p.category; c.category first.category p.category
    c.category last.category p.category; c.category c.kids p.category
    c.category c.capitals left.capitals right.capitals; c.category c.rank first.word
    c.category pfirst.word p.category; c.rank pfirst.category plast.category; c.rank name.form
    c.rank nameend.form; c.rank nameend.ending2; c.rank name.ending2; c.form; c.ending2 c.rank
    c.rank pfirst.word; c.rank p.size p.category; c.rank p.label; c.rank pleft.word; c.rank g.label p.category
    c.rank plast.word; c.rank left.category right.category; c.rank c.capitals p.category; c.rank c.form
    c.category start.word p.category; c.category end.word p.category; c.category end.category p.category
    c.label pstart.word p.category; c.label left.word; c.word right.category; c.rank left.form
    c.rank right.form; edge p.category; edge c.category p.category; edge c.category p.kids
"""
_CONFIG = RankerConfig(listed(_TEMPLATES), epochs=8, rate=0.07, starred_rate=0.25)


def lacks_heads(guide: Sentence) -> bool:
    return guide.heads is None and guide.brackets is not None


class _PhraseBatch(NamedTuple):
    drafts: list[Draft]
    places: list[int]  # of the drafts whose guides have brackets and no heads
    phrases: Phrases
    choices: Choices


@dataclass(frozen=True, eq=False)
class HeadChildStep(Step[_PhraseBatch]):
    """Writes the guide, not the sentence: the steps after it convert that like any old tree.

    In its one decision, `word` and `value` are the nodes of a constituent and of a child.
    """

    model: Ranker

    @classmethod
    def fit(
        cls,
        drafts: Sequence[Draft],
        revised: Sequence[Sentence],
        layers: Sequence[str],
        settings: Settings,
        runtime: Runtime,
    ) -> HeadChildStep:
        """A constituent's head child is the one with the word that is highest in the revised tree."""
        pairs = [
            (draft.guide, each)
            for draft, each in zip(drafts, revised, strict=True)
            if each.heads and lacks_heads(draft.guide)
        ]
        phrases, revised = Phrases([guide for guide, _ in pairs]), [each for _, each in pairs]
        nodes = Nodes([len(each.words) for each in revised])
        new = Forest(nodes, nodes.parents(tree_heads(revised)), nodes.is_word)
        heights = np.full(len(phrases.tree.parent), np.iinfo(np.intp).max)
        heights[phrases.words] = new.lowness[nodes.words]
        right, everywhere = right_members(phrases.tree, heights), phrases.tree.nodes.is_word
        return cls(phrases.choices().learn(_CONFIG, right, everywhere, settings.seed, runtime))

    @property
    def decisions(self) -> Sequence[DecisionName]:
        return [("head children", "")]

    def start(self, drafts: Sequence[Draft], terms: Sequence[ScoreTerm], judge: bool) -> _PhraseBatch:
        places = [at for at, draft in enumerate(drafts) if lacks_heads(draft.guide)]
        phrases = Phrases([drafts[at].guide for at in places])
        return _PhraseBatch(list(drafts), places, phrases, phrases.choices())

    def score(self, batch: _PhraseBatch, decision: DecisionName) -> Scores:
        return Scores(decision, batch.choices.scores(self.model), batch.choices.word, batch.choices.option)

    def decode(self, batch: _PhraseBatch, scores: Scores) -> None:
        drafts, places, phrases, choices = batch
        parent, lexical = reheaded(phrases.tree, choices, scores.scores)
        for at, (heads, labels) in zip(places, phrases.arcs(parent, lexical), strict=True):
            drafts[at] = drafts[at]._replace(guide=replace(drafts[at].guide, heads=heads, labels=labels))

    def finish(self, batch: _PhraseBatch) -> list[Draft]:
        return batch.drafts

    def state(self) -> State:
        return State("head-children", parts={"model": self.model.state()})

    @classmethod
    def restore(cls, state: State) -> HeadChildStep:
        step, trial = cls(Ranker.restore(state.part("model"))), Sentence(words=["a"], brackets=[])
        with state.validating():
            step.apply([Draft(trial, trial, {})])  # reads every template
        return step
