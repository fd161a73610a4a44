"""Old labels that the revised sentences never show changing, or always show changing alike, or lack."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from annoadapt.conversion.trees.labels import LabelSet
from annoadapt.features.table import label_parts
from annoadapt.features.values import Mask
from annoadapt.learning.ranking import Logits
from annoadapt.storage.state import State

_STEADY = 3.0  # the bonus of the only label that an old one ever became
_UNLIKELY = 100.0
_SURVIVING_SHARE = 0.5
_FREQUENT = 5
_ACCIDENTAL = 50  # one change among more uses of an old label is no precedent
_RENAMING_SHARE = 0.85  # of the frequent old labels
_FLAGS = ("renames", "keeps_labels", "keeps_subtypes")


@dataclass(frozen=True, eq=False)
class Copying:
    """How old labels carry over to the arcs that keep their heads."""

    mapping: dict[str, str]  # old labels that always became the same one
    varying: frozenset[str]  # the other old labels that were seen
    rare: frozenset[tuple[str, str]]  # old labels, each with a rare new one that it may become
    dropped: frozenset[str]  # old subtypes that were seen to be dropped
    renames: bool  # nearly every old label is in `mapping`, so the change is no matter of context
    keeps_labels: bool  # most old labels are new ones too, so one that was never seen will be
    keeps_subtypes: bool

    @classmethod
    def learn(cls, old: Sequence[str], new: Sequence[str]) -> Copying:
        pairs = sorted({pair for pair in zip(old, new, strict=True) if not {"", "_"} & {*pair}})
        outcomes, uses, new_uses = Counter(before for before, _ in pairs), Counter(old), Counter(new)
        mapping = {before: after for before, after in pairs if outcomes[before] == 1}
        frequent = [label in mapping for label in outcomes if uses[label] >= _FREQUENT]
        subtypes = set(map(_subtype, outcomes)) - {""}
        keeps_labels = len(outcomes.keys() & set(new)) > _SURVIVING_SHARE * len(outcomes)
        return cls(
            mapping,
            frozenset(outcomes.keys() - mapping.keys()),
            frozenset(
                (before if times > 1 or uses[before] <= _ACCIDENTAL else after, after)
                for (before, after), times in Counter(zip(old, new, strict=True)).items()
                if new_uses[after] < _FREQUENT
            ),
            frozenset(_subtype(before) for before, after in pairs if _subtype(before) != _subtype(after)),
            sum(frequent) > _RENAMING_SHARE * len(frequent) > 0,
            keeps_labels,
            keeps_labels and len(subtypes & set(map(_subtype, new))) >= _SURVIVING_SHARE * len(subtypes),
        )

    def favour(self, scores: Logits, old: Sequence[str], among: Mask, labels: LabelSet) -> None:
        """In scores[word][label], raise the usual label, and lower a rare one that never came of the old."""
        usual = np.array([labels.numbers.get(self.mapping.get(each, ""), -1) for each in old], np.intp)
        words = np.flatnonzero(among & (usual >= 0))
        scores[words, usual[words]] += _STEADY
        for label in {new for _, new in self.rare} & labels.numbers.keys():
            origins = {label, *(before for before, new in self.rare if new == label)}
            scores[[each not in origins for each in old], labels.numbers[label]] -= _UNLIKELY

    def overrule(self, old: str, chosen: str) -> str:
        """The label of a word that keeps its head, where the models and constraints have `chosen` one."""
        if old in self.mapping:
            return self.mapping[old] if self.renames else chosen
        if old in self.varying or old == "_":
            return chosen
        base, subtype = label_parts(old)[0], _subtype(old)
        if base not in self.mapping and base not in self.varying:
            return old if self.keeps_labels else chosen
        if subtype in self.dropped or not self.keeps_subtypes:
            return chosen
        return label_parts(self.mapping.get(base, chosen))[0] + subtype

    def state(self) -> State:
        lists = {
            "old": self.mapping,
            "new": self.mapping.values(),
            "varying": sorted(self.varying),
            "rare_old": [old for old, _ in sorted(self.rare)],
            "rare_new": [new for _, new in sorted(self.rare)],
            "dropped": sorted(self.dropped),
        }
        fields = {name: list(values) for name, values in lists.items()}
        return State("label-copying", {**fields, **{name: getattr(self, name) for name in _FLAGS}})

    @classmethod
    def restore(cls, state: State) -> Copying:
        return cls(
            dict(state.pairs("old", "new")),
            frozenset(state.strings("varying")),
            frozenset(state.pairs("rare_old", "rare_new")),
            frozenset(state.strings("dropped")),
            *(state.value(name, bool) for name in _FLAGS),
        )


def _subtype(label: str) -> str:
    """With its separator."""
    return label.removeprefix(label_parts(label)[0])
