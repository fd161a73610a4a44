"""What the choices of a tree conversion read: the table of words as nodes, and sketches of the new tree.

A sketch is a tree on the way to the new one. Both add columns that describe a word's place in their tree.
"""

from __future__ import annotations

from collections import ChainMap, Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from annoadapt._core.weights.ranking import ABSENT
from annoadapt.conversion.step import Draft
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.forest import Forest
from annoadapt.features.table import GuidedWords, NodeColumns, WordTable
from annoadapt.features.values import Ints, Mask, Values, mix, string_hash
from annoadapt.storage.state import State
from annoadapt.tasks.dep.encoding import tree_heads

# Saved templates and weights depend on these.
NEW_FEATURES, OLD_FEATURES = 10, 3  # the most frequent of FEATS are the columns f0, f1, ...
_AGREEING_FEATURES = 4
_LONGEST_CHAIN = 5

_COMMON_LEMMAS = 100  # stand for themselves in the column `lex`, where other words have only their tag
_MAX_VALUES = 30  # a feature with more, such as a running number, says nothing


@dataclass(frozen=True)
class FormVocabulary:
    """The frequent lemmas, and the names of the frequent features in the new and in the old FEATS."""

    lemmas: list[str]
    new_features: list[str]
    old_features: list[str]

    @classmethod
    def count(cls, drafts: Sequence[Draft]) -> FormVocabulary:
        table = WordTable(GuidedWords.of(drafts), missing="_")
        new, old, uses = table.strings("feats"), table.strings("old_feats"), Counter(table.strings("lexeme"))
        lemmas = [lemma for lemma, times in uses.most_common(_COMMON_LEMMAS) if times > 2]
        names = _feature_names(new)[:NEW_FEATURES]
        return cls(lemmas, names, [name for name in _feature_names(old) if name not in names][:OLD_FEATURES])

    def state(self) -> State:
        return State("tree-lexicon", {name: list(names) for name, names in vars(self).items()})

    @classmethod
    def restore(cls, state: State) -> FormVocabulary:
        return cls(state.strings("lemmas"), state.strings("new_features"), state.strings("old_features"))


class TreeWords:
    """What is known of each word before its new tree is. `columns` have a value for each node."""

    def __init__(self, drafts: Sequence[Draft], lexicon: FormVocabulary) -> None:
        self.table = table = WordTable(GuidedWords.of(drafts), missing="_")
        self.columns = columns = NodeColumns(table)
        self.nodes = nodes = columns.nodes
        self.tags, self.old_labels = table.strings("tag"), table.strings("old_label")
        self.is_mark = columns.test("form", lambda form: not any(map(str.isalnum, form)))
        self.is_common = columns.test("lexeme", {*lexicon.lemmas}.__contains__)
        self.old = tree = Forest(nodes, nodes.parents(_old_heads(table.guides)), ~self.is_mark)
        tag, is_capital = columns["tag"], columns.test("form", lambda form: form[:1].isupper())
        columns.update(
            capitals=is_capital + 2 * columns.test("form", str.isalpha),
            lex=mix(tag, columns["lexeme"] * self.is_common),
            tag_xtag=mix(tag, columns["xtag"]),
            tag_feats=mix(tag, columns["feats"]),
            old_side=tree.side,
            old_kids=tree.family(columns["old_rel"]),
            old_kidtags=tree.family(tag),
            old_rank=mix(columns["old_rel"], tree.rank(columns["old_rel"])),
        )
        # Most words have no attribute in MISC, and then no such feature.
        flags = table.column("old_flags").array(lambda flags: string_hash(flags) or ABSENT, np.uint32)
        columns["flags"] = nodes.spread(flags, ABSENT)
        padded = [*lexicon.new_features, *[""] * NEW_FEATURES][:NEW_FEATURES]
        padded += [*lexicon.old_features, *[""] * OLD_FEATURES][:OLD_FEATURES]
        for number, name in enumerate(padded):
            feats = table.column("feats" if number < NEW_FEATURES else "old_feats")
            columns[f"f{number}"] = nodes.spread(feats.array(partial(_feature_hash, name), np.uint32), ABSENT)

    def agreement(self, one: Values, other: Values) -> Values:
        """For each of the most frequent features: whether a word lacks it, or they agree, or they differ."""
        found = np.zeros(len(one), np.intp)
        for number in range(_AGREEING_FEATURES):
            ours, theirs = self.columns[f"f{number}"][one], self.columns[f"f{number}"][other]
            found = found * 3 + ((ours != ABSENT) & (theirs != ABSENT)) * (1 + (ours == theirs))
        return found


def joined_label(parts: Iterable[str]) -> str:
    """An old label that has just these parts. Nobody but the features reads it."""
    return ":".join(f"p{string_hash(part):x}" for part in parts)


def _old_heads(guides: Sequence[Sentence]) -> Values:
    """Without a tree, every word hangs from the root."""
    bare = (Sentence(words=each.words, heads=[0] * len(each.words)) for each in guides)
    return tree_heads([flat if each.heads is None else each for each, flat in zip(guides, bare, strict=True)])


@lru_cache(maxsize=4096)
def _features(feats: str) -> dict[str, str]:
    return dict(each.partition("=")[::2] for each in feats.split("|") if each != "_")


def _feature_hash(name: str, feats: str) -> int:
    value = _features(feats).get(name) if name else None
    return ABSENT if value is None else string_hash(value)


def _feature_names(column: Sequence[str]) -> list[str]:
    uses: Counter[str] = Counter()
    values: dict[str, set[str]] = {}
    for feats, times in Counter(column).items():
        for name, value in _features(feats).items():
            uses[name] += times
            values.setdefault(name, set()).add(value)
    return [name for name, _ in uses.most_common() if len(values[name]) <= _MAX_VALUES]


class Sketch:
    """`roles` are the words' new labels as far as they are known, by number; -1 for none.

    A word's `top` is the highest word in the old tree whose place it has taken: a noun's old preposition,
    say. The column `carried` is that word's old label, and `chain` has all labels on the way up to it.
    """

    def __init__(self, words: TreeWords, parent: Ints, roles: Values | None = None) -> None:
        nodes, old, columns = words.nodes, words.old, words.columns
        self.words, self.tree = words, Forest(nodes, parent, ~words.is_mark)
        tree, top, chain = self.tree, nodes.all, columns["old_rel"]
        for _ in range(_LONGEST_CHAIN):
            above = parent[old.parent[top]]
            taken: Mask = nodes.is_word & ((above == nodes.all) | (parent[above] == nodes.all))
            top = np.where(taken, old.parent[top], top)
            chain = np.where(taken, mix(chain, columns["old_rel"][top]), chain)
        self.top = top
        self.roles = roles = np.full_like(parent, -1) if roles is None else roles
        is_marker = words.is_common & (tree.valency == 0)
        self.marker = tree.child(is_marker)
        carried = columns["old_rel"][top]
        own = {
            "role": roles + 1,
            "side": tree.side,
            "carried": carried,
            "chain": chain,
            "rank": mix(carried, tree.rank(carried)),
            "kids": tree.family(roles),
            "kidtags": tree.family(columns["tag"]),
            "kidlabels": tree.family(carried),
            "markers": tree.family(columns["lexeme"], is_marker),
            "rolerank": mix(roles, tree.rank(roles)),
            "valency": np.minimum(tree.valency, 3),
        }
        self.columns = ChainMap(own, columns)
