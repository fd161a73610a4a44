"""The candidate values of a tag, a feature or a lemma, given what the training words became."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple

from annoadapt.learning.rewrites import Bases, Edits
from annoadapt.storage.state import State

HANDFUL = 3  # the fewest examples that make a change regular
_CACHED_CASES = 2**14


@dataclass(frozen=True)
class CandidateConfig:
    """Which values are candidates."""

    unseen_margin: float = 3.0  # of a lone candidate that no training word showed
    common: int = 40  # values that any word with a tag may take; rarer ones need an old value that took them
    novelty: float = (
        0.05  # with a smaller chance of a new outcome (Good-Turing), only those seen may be taken
    )
    regular: float = 0.8  # the share of the old values that an edit fits which must follow it
    replaced: float = 0.2  # if a smaller share of the old values is kept, the whole set was replaced
    edit_support: int = 2  # the different lemmas that an edit must explain
    remembered: int = 8  # the most lemmas that one old lemma or form brings
    literal_labels: int = 64  # shared by the lemmas that no edit makes, since few of them meet in one word


_CONFIG = CandidateConfig()


class Candidates(NamedTuple):
    """A word's possible values. They share labels, such as "copy", so what one teaches holds for others."""

    values: Sequence[str]
    labels: Sequence[Sequence[int]]  # for each value
    margin: float = 0.0  # with one value only: the log-odds that it is right


class Case(NamedTuple):
    """All that a word's candidates depend on."""

    old: str  # empty if there is none
    tag: str  # the new one, where that is decided earlier
    recut: str  # empty unless the word was split or joined
    sources: Bases = ()  # further strings that an edit may start from

    @property
    def bases(self) -> Bases:
        return (self.old, *self.sources)


Outcomes = Mapping[tuple[Case, str], int]  # how often each case took each value


class CandidateGenerator(ABC):
    """Gives each case its candidates, from what the training words like it became.

    The first labels are the edits' numbers.
    """

    kind: ClassVar[str]
    label_count: int

    def __init__(self, outcomes: Outcomes, edits: Edits) -> None:
        self.outcomes, self.edits = outcomes, edits
        self.cached = lru_cache(_CACHED_CASES)(self.candidates)  # most cases recur in every batch

    @abstractmethod
    def candidates(self, case: Case) -> Candidates:
        """The candidates for prediction."""

    @abstractmethod
    def for_training(self, case: Case) -> Candidates | None:
        """The candidates for training, which are wider. None if the case teaches nothing."""

    def grouped(self, key: Callable[[Case], Hashable]) -> dict[Hashable, Counter[str]]:
        groups: dict[Hashable, Counter[str]] = {}
        for (case, value), count in self.outcomes.items():
            groups.setdefault(key(case), Counter())[value] += count
        return groups

    def state(self) -> State:
        rows = [[count, value, *case[:3], *case.sources] for (case, value), count in self.outcomes.items()]
        return State(self.kind, {"outcomes": rows, "edits": self.edits.rows()})

    @classmethod
    def restore(cls, state: State) -> CandidateGenerator:
        outcomes = {}
        for row in state.value("outcomes", list):
            types = list(map(type, row)) if isinstance(row, list) else []
            if len(types) < 5 or types != [int] + [str] * (len(row) - 1) or not 0 < row[0] < 2**53:
                raise state.damaged("no valid outcomes")
            outcomes[Case(row[2], row[3], row[4], tuple(row[5:])), row[1]] = row[0]
        with state.validating():
            return cls(outcomes, Edits.from_rows(state.value("edits", list)))


def only(value: str, seen: int = 0) -> Candidates:
    """The lone candidate of a case that took one value each of the `seen` times."""
    return Candidates([value], [[]], _CONFIG.unseen_margin + math.log1p(seen))


class ValueCandidates(CandidateGenerator):
    """For a closed set of values: a tag, or one feature of FEATS."""

    kind = "values"

    def __init__(self, outcomes: Outcomes, edits: Edits) -> None:
        super().__init__(outcomes, edits)
        self._by_case = self.grouped(lambda case: case)
        self._by_old = self.grouped(lambda case: (case.old, case.recut))
        self._all = self.grouped(lambda case: None).get(None, Counter())
        by_tag = {None: self._all, **self.grouped(lambda case: case.tag)}
        self._common = {
            tag: [value for value, _ in seen.most_common(_CONFIG.common)] for tag, seen in by_tag.items()
        }
        self._labels = {value: len(edits.edits) + at for at, (value, _) in enumerate(self._all.most_common())}
        self.label_count = len(edits.edits) + len(self._labels)
        self._changing = {case.tag for case, value in outcomes if value != case.old}
        usual = _usual(outcomes)
        kept = sum(old == value for old, value in usual.items())
        self._replaced = len(usual) >= 3 and kept < _CONFIG.replaced * len(usual)
        self._kept = 2 * kept > len(usual)
        self._dropped = len(usual) >= 2 and not any(usual.values())
        fits: Counter[int] = Counter()
        right: Counter[int] = Counter()
        for old, value in usual.items():
            for result, numbers in edits.results((old,)).items():
                fits.update(numbers)
                right.update(numbers if result == value else ())
        self._regular = {
            edit for edit, count in fits.items() if edit and right[edit] >= _CONFIG.regular * count
        }

    @classmethod
    def learn(cls, outcomes: Outcomes) -> ValueCandidates:
        pairs = {(case.bases, value): " ".join(case.bases) for case, value in outcomes if case.old and value}
        return cls(outcomes, Edits.learn(pairs, HANDFUL))

    def candidates(self, case: Case) -> Candidates:
        history = self._by_old.get((case.old, case.recut))
        if history is None and not case.recut:
            return self._unseen(case)
        if history is None:
            return (
                self._wide(case) if case.tag in self._changing else self.candidates(case._replace(recut=""))
            )
        if len(history) == 1 and not case.recut:
            return only(next(iter(history)), history.total())
        if case.tag not in self._changing and case.old in history:
            return only(case.old, self._by_case.get(case, Counter()).total())
        for seen in (self._by_case.get(case), history):
            if seen and sum(count == 1 for count in seen.values()) + 1 < _CONFIG.novelty * seen.total():
                return self._labelled(case, seen) if len(seen) > 1 else only(next(iter(seen)), seen.total())
        return self._wide(case)

    def for_training(self, case: Case) -> Candidates | None:
        dropped = len(self._all) == 1 and "" in self._all
        return self._wide(case) if case.tag in self._changing and not dropped else None

    def _unseen(self, case: Case) -> Candidates:
        """An old value that training never showed is copied, unless it showed what becomes of its like."""
        if not case.old and self._kept:  # a gap among copied values: only the changed ones have weights
            return only("")
        if self._dropped or not case.old:
            return self._wide(case) if self._all and not self._dropped else only("", HANDFUL)
        results = self.edits.results(case.bases)
        regular = [value for value, numbers in results.items() if self._regular.intersection(numbers)]
        if regular:
            return self._labelled(case, regular)
        return self._wide(case) if self._replaced else self._labelled(case, results)

    def _wide(self, case: Case) -> Candidates:
        common = self._common.get(case.tag, self._common[None])
        values = [*self._by_old.get((case.old, case.recut), ()), *common]
        for value, numbers in self.edits.results(case.bases).items():
            if numbers != [0] or not (self._replaced or self._dropped):
                values.append(value)
        return self._labelled(case, values or [case.old])

    def _labelled(self, case: Case, values: Iterable[str]) -> Candidates:
        edited = self.edits.results(case.bases) if case.old else {"": [0]}
        values = list(dict.fromkeys(values))
        if len(values) == 1:
            return only(values[0], 0 if values == [case.old] else HANDFUL)
        own = [[self._labels[value]] if value in self._labels else [] for value in values]
        return Candidates(
            values, [label + edited.get(value, []) for value, label in zip(values, own, strict=True)]
        )


def _usual(outcomes: Outcomes) -> dict[str, str]:
    """What each old value most often became."""
    counts: Counter[tuple[str, str]] = Counter()
    for (case, value), count in outcomes.items():
        if case.old and not case.recut:
            counts[case.old, value] += count
    return dict(pair for pair, _ in reversed(counts.most_common()))


class LemmaCandidates(CandidateGenerator):
    """Edits of the old lemma, the form or the joined parts, and lemmas seen before.

    A case's first source is the form.
    """

    kind = "lemmas"

    def __init__(self, outcomes: Outcomes, edits: Edits) -> None:
        super().__init__(outcomes, edits)
        if not all(case.sources for case, _ in outcomes):
            raise ValueError("a lemma without a form")
        self._by_case = self.grouped(lambda case: case)
        self._by_old = self.grouped(lambda case: (case.old, case.recut))
        self._by_form = self.grouped(lambda case: case.sources[0].lower())
        lemmas = dict.fromkeys(lemma for _, lemma in outcomes)
        self._labels = {
            lemma: len(edits.edits) + 1 + at % _CONFIG.literal_labels for at, lemma in enumerate(lemmas)
        }
        self.label_count = len(edits.edits) + 1 + _CONFIG.literal_labels
        self._changes = any(case.old != lemma for case, lemma in outcomes if not case.recut)

    @classmethod
    def learn(cls, outcomes: Outcomes) -> LemmaCandidates:
        pairs = {(case.bases, lemma): (case.old or case.sources[0]).lower() for case, lemma in outcomes}
        return cls(outcomes, Edits.learn(pairs, _CONFIG.edit_support))

    def candidates(self, case: Case) -> Candidates:
        seen = self._by_case.get(case)
        if seen is None and case.old and not case.recut:
            seen = self._by_old.get((case.old, ""))
            if seen is None and not self._changes:
                return only(case.old)
            if seen is not None and len(seen) > 1:
                seen = None
        if seen is not None and len(seen) == 1:
            return only(next(iter(seen)), seen.total())
        wide = self._wide(case)
        if seen is None:
            return wide
        return Candidates(list(seen), [wide.labels[wide.values.index(lemma)] for lemma in seen])

    def for_training(self, case: Case) -> Candidates | None:
        return self._wide(case) if self._changes or case.recut else None

    def _wide(self, case: Case) -> Candidates:
        form = case.sources[0]
        made = self.edits.results(case.bases) or {form: []}
        remembered = list(self._by_case.get(case, ()))
        for seen in (case.old and self._by_old.get((case.old, case.recut)), self._by_form.get(form.lower())):
            remembered += [lemma for lemma, _ in seen.most_common(_CONFIG.remembered)] if seen else []
        for lemma in remembered:
            made.setdefault(lemma, [len(self.edits.edits), self._labels[lemma]])
        return Candidates(list(made), list(made.values())) if len(made) > 1 else only(next(iter(made)))
