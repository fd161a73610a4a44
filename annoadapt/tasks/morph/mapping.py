"""How the old features relate to the new ones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from annoadapt.corpus.feats import join_feats, split_feats
from annoadapt.storage.state import State

_FEWEST_REPLACED = 4  # with this many old features and none of them kept, the whole scheme was replaced
_RENAMED = 0.9  # the share of a feature's uses that must turn up, with their values, under one new name
_SERIAL_VALUES, _SERIAL_SHARE = 50, 0.2  # a feature with so many values numbers words, like `id=17`


def serial_features(feats: Sequence[str]) -> list[str]:
    """The features whose values are no evidence, because hardly two words share one."""
    items = Counter(item for text in feats for item in split_feats(text).values())
    values = Counter(item.partition("=")[0] for item in items)
    uses = Counter(item.partition("=")[0] for item in items.elements())
    return [name for name, count in values.items() if count > max(_SERIAL_VALUES, _SERIAL_SHARE * uses[name])]


@dataclass(frozen=True)
class FeatureMapping:
    """Which features of FEATS are decided, renamed, or copied from the old annotation."""

    names: Sequence[str]  # the features to decide, in that order; any other is copied
    renamed: Mapping[str, str]  # new names by old ones
    replaced: bool  # no old feature is copied
    ordered: bool  # whether the new guideline sorts features; if not, untouched ones keep their order

    @classmethod
    def learn(cls, pairs: Mapping[tuple[str, str], int]) -> FeatureMapping:
        """`pairs` counts the words by old and new FEATS."""
        split = [(split_feats(old), split_feats(new), count) for (old, new), count in pairs.items()]
        olds: Counter[str] = Counter()
        news: Counter[str] = Counter()
        for old, new, count in split:
            olds.update(dict.fromkeys(old, count))
            news.update(dict.fromkeys(new, count))
        moves: Counter[tuple[str, str]] = Counter()
        for old, new, count in split:
            for name in sorted(old.keys() - news.keys()):
                value = old[name][len(name) :]
                moves.update({(name, n): count for n in new if n not in olds and new[n] == n + value})
        renamed: dict[str, str] = {}
        for (name, other), count in moves.most_common():
            if count >= _RENAMED * max(olds[name], news[other]) and other not in renamed.values():
                renamed.setdefault(name, other)
        replaced = len(olds) >= _FEWEST_REPLACED and not olds.keys() & news.keys()
        ordered = all(new == join_feats(split_feats(new).values()) for _, new in pairs)
        carrying = cls((), renamed, replaced, ordered)
        changing = set()
        for before, after in pairs:
            changing |= {name for name, _ in carrying.carried(before).items() ^ split_feats(after).items()}
        return cls(sorted(changing, key=lambda name: (-news[name], name)), renamed, replaced, ordered)

    def carried(self, old: str) -> dict[str, str]:
        """The old features that are copied unless a decision says otherwise, under their new names."""
        items = split_feats(old)
        moved = {
            new: new + items.pop(name)[len(name) :] for name, new in self.renamed.items() if name in items
        }
        return moved if self.replaced else {**items, **moved}

    def written(self, items: Iterable[str], old: str) -> str:
        text = join_feats(items)
        return old if old and not self.ordered and text == join_feats(split_feats(old).values()) else text

    def state(self) -> State:
        names = {"names": list(self.names), "old": list(self.renamed), "new": list(self.renamed.values())}
        return State("scheme", {**names, "replaced": self.replaced, "ordered": self.ordered})

    @classmethod
    def restore(cls, state: State) -> FeatureMapping:
        flags = state.value("replaced", bool), state.value("ordered", bool)
        return cls(state.strings("names"), dict(state.pairs("old", "new")), *flags)
