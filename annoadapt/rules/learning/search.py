"""Beam search for the conditions under which an edit does the most good."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.rules.feature_names import FORM, LEMMA
from annoadapt.rules.learning.properties import Property, Trait
from annoadapt.rules.learning.table import Numbers, RuleTable


@dataclass(frozen=True)
class RuleConfig:
    """How rules are chosen. A rule's worth is the words it fixes, less its harm and its conditions' cost."""

    most_rules: int = 300
    most_conditions: int = 4  # beside the value that the rule replaces
    beam: int = 4
    least_gain: int = 3  # words fixed less words broken
    words_per_gain: int = 10_000  # in a larger corpus it takes a gain of one in so many words
    least_worth: float = 1.0  # keeps out many conditions for few words
    least_precision: float = 0.6
    harm: float = 1.0  # of a broken word
    condition_cost: float = 0.3
    word_cost: float = 0.6  # further, for a condition on a form or a lemma
    negation_cost: float = 0.2  # further, for a negative one
    role_cost: float = 0.05  # further, for each role between the changed word's and the condition's
    least_alternative: int = 2  # the gain for which a value joins a condition, as in `NOUN|PROPN`
    least_word: int = 2  # the same for a form or a lemma
    most_alternatives: int = 12
    sampled: int = 500  # bad instances, beyond as many as the good ones, that suffice to rank conditions
    most_values: int = 40  # a feature that gets more has a lexicon, and no rule for each
    column_weight: float = 0.5  # of a word fixed in a column against one in the tree, for `most_rules`


class Requirement(NamedTuple):
    """The word in `role` has one of `properties` or, `negated`, has none."""

    role: int
    properties: tuple[int, ...]
    negated: bool = False


class EditInstances(NamedTuple):
    """Where an edit could apply: the word in each role, and the rows that it would fix or break."""

    places: Numbers
    good: NDArray[np.uint8]
    rows: Numbers


class Conjunction(NamedTuple):
    """Requirements that must all hold, what a rule with them is worth, and the instances that meet them."""

    worth: float
    requirements: tuple[Requirement, ...]
    rows: Numbers


_OF_THE_WORD = (Trait.VALUE, Trait.PRESENT, Trait.SHAPE, Trait.LABEL, Trait.RELATION, Trait.LABEL_SHAPE)
_ALTERNATIVES = (Trait.VALUE, Trait.LABEL, Trait.RELATION, Trait.CHILD_LABEL, Trait.CHILD_VALUE)


class ConditionSearch:
    """Finds conjunctions for edits, on the table as it is at each call."""

    def __init__(self, table: RuleTable, config: RuleConfig) -> None:
        self.table, self.config = table, config
        self._costs = np.zeros(0)

    def best(self, instances: EditInstances, seed: tuple[Requirement, ...], least: int) -> list[Conjunction]:
        """Conjunctions that extend `seed` and fix `least` words, the worthiest first."""
        config, rows = self.config, self.covered(instances, seed)
        found = self._judged(instances, seed, rows, least)
        beam, tried = [(seed, rows)], set()
        for left in reversed(range(config.most_conditions)):
            floor = max((each.worth for each in found), default=config.least_worth)
            options = [
                (promise, (*requirements, further), own)
                for requirements, own in beam
                for promise, further in self._refinements(instances, requirements, own, least, floor, found)
            ]
            beam = []
            for _, requirements, own in sorted(options, key=lambda option: -option[0]):
                if left and len(beam) < config.beam:
                    own = self.covered(instances, requirements[-1:], own)
                    if (key := own.tobytes()) not in tried:
                        tried.add(key)
                        beam.append((requirements, own))
        return sorted(found, key=lambda each: -each.worth)

    def generalised(self, instances: EditInstances, found: Conjunction, least: int) -> Conjunction:
        """Without the conditions that it does not need, and with further values in the others."""
        found = max([found, *self._spelled_out(instances, found, least)], key=lambda each: each.worth)
        for old in found.requirements:
            place = found.requirements.index(old)
            others = found.requirements[:place] + found.requirements[place + 1 :]
            rows = self.covered(instances, others)
            options = [found, *self._judged(instances, others, rows, least)]
            if (wider := self._widened(instances, old, rows)) != old:
                requirements = (*others[:place], wider, *others[place:])
                options += self._judged(
                    instances, requirements, self.covered(instances, (wider,), rows), least
                )
            found = max(options, key=lambda each: each.worth)
        return found

    def covered(
        self, instances: EditInstances, requirements: tuple[Requirement, ...], rows: Numbers | None = None
    ) -> Numbers:
        rows = instances.rows if rows is None else rows
        for each in requirements:
            column = None if each.role or each.properties[1:] else self.table.column_of(each.properties[0])
            if column is None:
                rows = self.table.counter.select(instances.places, rows, *each)
            else:
                rows = rows[(column[instances.places[rows, 0]] == each.properties[0]) != each.negated]
        return rows

    def sentences(self, requirements: tuple[Requirement, ...]) -> list[int]:
        """Those with a word that has the features and the label asked for. A rule can match in no other."""
        table = self.table
        words = np.arange(table.size, dtype=np.int32)
        own = [e for e in requirements if not e.role and table.listed[e.properties[0]].trait in _OF_THE_WORD]
        rows = self.covered(EditInstances(words[:, None], table.is_word.view(np.uint8), words), tuple(own))
        return list(map(int, np.unique(table.sentence[rows])))

    def _refinements(
        self,
        instances: EditInstances,
        requirements: tuple[Requirement, ...],
        rows: Numbers,
        least: int,
        floor: float,
        found: list[Conjunction],
    ) -> Iterator[tuple[float, Requirement]]:
        """The further conditions that promise most, by precision times coverage. The best joins `found`."""
        config, counter, spent = self.config, self.table.counter, self._cost(requirements)
        total = int(np.count_nonzero(instances.good[rows]))
        if total == len(rows) or total - spent - config.condition_cost <= floor:
            return
        conditions, good, bad = self._counts(instances, rows, total)
        roles, properties = np.divmod(conditions, counter.size)
        costs = spent + self._property_costs()[properties] + config.role_cost * roles
        costs = np.concatenate([costs, costs + config.negation_cost])
        good, bad = np.concatenate([good, total - good]), np.concatenate([bad, len(rows) - total - bad])
        useful = np.flatnonzero((good >= least) & (good - costs > floor) & (bad < len(rows) - total))
        good, bad, costs = good[useful], bad[useful], costs[useful]

        def requirement(index: int) -> Requirement:
            negated, own = divmod(int(useful[index]), len(roles))
            return Requirement(int(roles[own]), (int(properties[own]),), bool(negated))

        precision = good / (good + bad)
        worth = np.where(precision >= config.least_precision, good - config.harm * bad - costs, 0)
        if len(worth) and worth.max() > floor:
            further = requirement(int(worth.argmax()))
            own = self.covered(instances, (further,), rows)
            found += self._judged(instances, (*requirements, further), own, least)
        promise = np.where(bad > 0, (good - costs) * precision, 0)
        for index in np.argsort(-promise, kind="stable")[: config.beam + 2]:
            if promise[index] > 0:
                yield promise[index], requirement(index)

    def _counts(
        self, instances: EditInstances, rows: Numbers, total: int
    ) -> tuple[Numbers, Numbers, Numbers]:
        """Conditions, and the good and bad instances that meet each. Many bad ones are only sampled."""
        stride = max(1, (len(rows) - total) // (self.config.sampled + total))
        if stride > 1:
            is_good = instances.good[rows] > 0
            rows = np.concatenate([rows[is_good], rows[~is_good][stride - 1 :: stride]])
        conditions, good, bad = self.table.counter.count(instances.places, instances.good, rows, 2).T
        return conditions, good, bad * stride + stride // 2  # none in the sample need not mean none

    def _spelled_out(self, instances: EditInstances, found: Conjunction, least: int) -> list[Conjunction]:
        """With a list of the word's labels in place of conditions that only circle them."""
        listed, labels = self.table.listed, (Trait.LABEL, Trait.RELATION)
        others = [e for e in found.requirements if e.role or listed[e.properties[0]].trait not in labels]
        if len(found.requirements) - len(others) < 2:
            return []
        words = instances.places[found.rows[instances.good[found.rows] > 0], 0]
        requirements = (Requirement(0, tuple(np.unique(self.table.labels[words]).tolist())), *others)
        return self._judged(instances, requirements, self.covered(instances, requirements), least)

    def _widened(self, instances: EditInstances, old: Requirement, rows: Numbers) -> Requirement:
        """With the other values that do good too or, for a negative condition, do harm too."""
        config, listed = self.config, self.table.listed
        trait, name, _ = listed[old.properties[0]]
        if trait not in _ALTERNATIVES:
            return old
        rows = self.covered(instances, (old._replace(negated=True),), rows)
        places = np.ascontiguousarray(instances.places[:, old.role : old.role + 1])
        numbers, good, bad = self.table.counter.count(
            places, instances.good, rows, config.least_alternative
        ).T
        gain = (good - config.harm * bad) * (-1 if old.negated else 1)
        least = config.least_word if name in (FORM, LEMMA) else config.least_alternative
        fit = (gain >= least) & (old.negated | (good >= config.least_precision * (good + bad)))
        ranked = numbers[fit][np.argsort(-gain[fit], kind="stable")].tolist()
        further = [number for number in ranked if listed[number][:2] == (trait, name)]
        return old._replace(properties=(*old.properties, *further)[: config.most_alternatives])

    def _judged(
        self, instances: EditInstances, requirements: tuple[Requirement, ...], rows: Numbers, least: int
    ) -> list[Conjunction]:
        """The conjunction, if it is good enough."""
        good = np.count_nonzero(instances.good[rows])
        bad = len(rows) - good
        if good - bad < least or good < self.config.least_precision * len(rows):
            return []
        return [Conjunction(good - self.config.harm * bad - self._cost(requirements), requirements, rows)]

    def _cost(self, requirements: tuple[Requirement, ...]) -> float:
        costs, config = self._property_costs(), self.config
        return sum(
            float(costs[list(each.properties)].sum())
            + config.role_cost * each.role
            + config.negation_cost * each.negated
            for each in requirements
        )

    def _property_costs(self) -> NDArray[np.float64]:
        if further := self.table.listed[len(self._costs) :]:
            self._costs = np.append(self._costs, list(map(self._property_cost, further)))
        return self._costs

    def _property_cost(self, found: Property) -> float:
        """Among conditions that do the same, a tag, a label or a feature is the one to write."""
        plain = found.trait in (Trait.VALUE, Trait.LABEL) and found.name != FORM
        config = self.config
        return (
            config.condition_cost + config.word_cost * found.is_lexical + config.role_cost * (not plain) / 2
        )
