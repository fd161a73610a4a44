"""What is known of each word before its new tree is: its columns, and its place in the old tree."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, count, repeat
from zlib import crc32

import numpy as np

from annoadapt._core.dep.ranking import ABSENT
from annoadapt.conversion.step import Draft
from annoadapt.conversion.trees.forest import Forest, Mask, Nodes, Values, mix
from annoadapt.corpus.sentence import Sentence
from annoadapt.storage.state import State
from annoadapt.tasks.dep.encoding import tree_heads

NEW_FEATURES, OLD_FEATURES = 10, 3
_AGREEING_FEATURES = 4
_COMMON_LEMMAS = 100
_LABEL_PARTS = 3  # further parts of an old label are details, which few features read
_MAX_VALUES = 30  # a feature with more, such as a running number, says nothing
_SEPARATOR = re.compile(r"(?<=\w)[:@_/-](?=\w)")


@dataclass(frozen=True)
class FormVocabulary:
    """The frequent lemmas, and the names of the frequent features in the new and in the old FEATS."""

    lemmas: list[str]
    new_features: list[str]
    old_features: list[str]

    @classmethod
    def count(cls, drafts: Sequence[Draft]) -> FormVocabulary:
        new, old = [each.sentence for each in drafts], [each.guide for each in drafts]
        lemmas = [lemma for lemma, times in Counter(_lemmas(new)).most_common(_COMMON_LEMMAS) if times > 2]
        names = _feature_names(new)[:NEW_FEATURES]
        return cls(lemmas, names, [name for name in _feature_names(old) if name not in names][:OLD_FEATURES])

    def state(self) -> State:
        return State("tree-lexicon", {name: list(names) for name, names in vars(self).items()})

    @classmethod
    def restore(cls, state: State) -> FormVocabulary:
        return cls(state.strings("lemmas"), state.strings("new_features"), state.strings("old_features"))


class TreeWords:
    """`columns` have a value for each node. The names of those from the old annotation start with `o`."""

    def __init__(self, drafts: Sequence[Draft], lexicon: FormVocabulary) -> None:
        new, old = [each.sentence for each in drafts], [each.guide for each in drafts]
        self.nodes = nodes = Nodes([len(each.words) for each in new])
        self.tags, self.old_labels = layer(new, "tags"), layer(old, "labels")
        forms, lemmas, common = (
            HashedWords(nodes, layer(new, "words")),
            HashedWords(nodes, _lemmas(new)),
            {*lexicon.lemmas},
        )
        labels, feats = HashedWords(nodes, self.old_labels), HashedWords(nodes, layer(new, "feats"))
        old_feats, tag = HashedWords(nodes, layer(old, "feats")), HashedWords(nodes, self.tags).hashed()
        self.is_mark = forms.test(lambda form: not any(map(str.isalnum, form)))
        self.is_common = lemmas.test(common.__contains__)
        self.columns: dict[str, Values] = {
            "word": forms.hashed(str.lower),
            "suffix": forms.hashed(lambda form: form[-2:]),
            "shape": forms.test(lambda form: form[:1].isupper()) + 2 * forms.test(str.isalpha),
            "lemma": lemmas.hashed(),
            "tag": tag,
            "lex": mix(tag, lemmas.hashed() * self.is_common),
            "xpos": mix(tag, HashedWords(nodes, layer(new, "other_tags")).hashed()),
            "feats": mix(tag, feats.hashed()),
            "olemma": HashedWords(nodes, _lemmas(old)).hashed(),
            "otag": HashedWords(nodes, layer(old, "tags")).hashed(),
            "oxpos": HashedWords(nodes, layer(old, "other_tags")).hashed(),
            "old": labels.hashed(lambda label: ":".join(label_parts(label)[:_LABEL_PARTS])),
            "odetail": labels.hashed(),
            "ospine": labels.hashed(lambda label: ":".join(label_parts(label)[::_LABEL_PARTS])),
            "obase": labels.hashed(lambda label: label_parts(label)[0]),
            "osub": labels.hashed(lambda label: label_parts(label)[:_LABEL_PARTS][-1]),
        }
        padded = [*lexicon.new_features, *[""] * NEW_FEATURES][:NEW_FEATURES]
        padded += [*lexicon.old_features, *[""] * OLD_FEATURES][:OLD_FEATURES]
        for number, name in enumerate(padded):
            self.columns[f"f{number}"] = (feats if number < NEW_FEATURES else old_feats).feature(name)
        self.old = tree = Forest(nodes, nodes.parents(_old_heads(old)), ~self.is_mark)
        self.columns |= {
            "oside": tree.side,
            "okids": tree.family(self.columns["old"]),
            "okidtags": tree.family(tag),
            "orank": mix(self.columns["old"], tree.rank(self.columns["old"])),
        }

    def agreement(self, one: Values, other: Values) -> Values:
        """For each of the most frequent features: whether a word lacks it, or they agree, or they differ."""
        found = np.zeros(len(one), np.intp)
        for number in range(_AGREEING_FEATURES):
            ours, theirs = self.columns[f"f{number}"][one], self.columns[f"f{number}"][other]
            found = found * 3 + ((ours != ABSENT) & (theirs != ABSENT)) * (1 + (ours == theirs))
        return found


class HashedWords:
    """A string for each word, which is looked at once however often it occurs."""

    def __init__(self, nodes: Nodes, strings: Iterable[str]) -> None:
        numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self._codes = np.fromiter(map(numbers.__getitem__, strings), np.intp)
        self._nodes, self._strings = nodes, list(numbers)

    def hashed(self, view: Callable[[str], str] = str) -> Values:
        """A root's value is 1, and that of no word 0."""
        hashes = np.array([name_hash(view(each)) for each in self._strings], np.uint32)
        found = self._nodes.spread(hashes[self._codes], 1)
        found[0] = 0
        return found

    def test(self, holds: Callable[[str], bool]) -> Mask:
        return self._nodes.spread(np.array(list(map(holds, self._strings)), np.bool_)[self._codes])

    def feature(self, name: str) -> Values:
        values = (_features(each).get(name) if name else None for each in self._strings)
        hashes = np.array([ABSENT if value is None else name_hash(value) for value in values], np.uint32)
        return self._nodes.spread(hashes[self._codes], ABSENT)


def name_hash(name: str) -> int:
    return crc32(name.encode("utf-8", "surrogatepass"))


def label_parts(label: str) -> list[str]:
    """`nmod:poss` and `OBJ_CO` have a base and a subtype."""
    return _SEPARATOR.split(label)


def joined_label(parts: Iterable[str]) -> str:
    """An old label that has just these parts. Nobody but the features reads it."""
    return ":".join(f"p{name_hash(part):x}" for part in parts)


def layer(sentences: Sequence[Sentence], name: str) -> list[str]:
    return list(
        chain.from_iterable(getattr(each, name) or repeat("_", len(each.words)) for each in sentences)
    )


def _lemmas(sentences: Sequence[Sentence]) -> list[str]:
    pairs = zip(layer(sentences, "lemmas"), layer(sentences, "words"), strict=True)
    return [word.lower() if lemma == "_" else lemma for lemma, word in pairs]


def _old_heads(guides: Sequence[Sentence]) -> Values:
    """Without a tree, every word hangs from the root."""
    bare = (Sentence(words=each.words, heads=[0] * len(each.words)) for each in guides)
    return tree_heads([flat if each.heads is None else each for each, flat in zip(guides, bare, strict=True)])


@lru_cache(maxsize=4096)
def _features(feats: str) -> dict[str, str]:
    return dict(each.partition("=")[::2] for each in feats.split("|") if each != "_")


def _feature_names(sentences: Sequence[Sentence]) -> list[str]:
    uses: Counter[str] = Counter()
    values: dict[str, set[str]] = {}
    for feats, times in Counter(layer(sentences, "feats")).items():
        for name, value in _features(feats).items():
            uses[name] += times
            values.setdefault(name, set()).add(value)
    return [name for name, _ in uses.most_common() if len(values[name]) <= _MAX_VALUES]
