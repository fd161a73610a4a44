"""Transformation-based learning of an ordered list of rules (Brill 1995), in stages.

Each stage is a sequential covering: it takes the edit and the conditions that do the most good, applies
that rule to every sentence, and goes on with what is still wrong. The search only proposes. What counts is
what the written rule does when it runs.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from annoadapt._core.rules.matcher import RuleGraph
from annoadapt.errors import DataError
from annoadapt.rules.feature_names import COLUMNS, FORM, LEMMA, UPOS, XPOS, column_name
from annoadapt.rules.graphs import LABEL, layer_of
from annoadapt.rules.learning.edits import (
    WORD,
    DeriveLemma,
    Move,
    Promote,
    Proposal,
    RuleEdit,
    SetValue,
    WordOutcome,
)
from annoadapt.rules.learning.search import ConditionSearch, Conjunction, EditInstances, RuleConfig
from annoadapt.rules.learning.table import NONE, RuleExample, RuleTable
from annoadapt.rules.learning.wording import for_basic_edges, written_rule
from annoadapt.rules.rewriting import CompiledRule, Derivation
from annoadapt.rules.syntax import Condition, Field, Filter, GrewRule, InlineLexicon, NodeClause, SetFeature
from annoadapt.rules.writer import fits_lexicon, is_name

PRECISE = RuleConfig(
    most_rules=40, most_conditions=3, least_precision=0.9, harm=3.0, least_worth=2.0, least_word=3
)
RULE_LAYERS = ("tags", "other_tags", "feats", "lemmas", "misc", "heads", "labels")
SPACING = ("SpaceAfter", "SpacesAfter", "SpacesBefore", "SpacesInToken")  # text, and no annotation
_ATTEMPTS = 3  # conjunctions tried for an edit, when a rule does less than was counted
_NEAR_ENOUGH = 0.8  # of the best that another edit might do; saves searching again for small differences
_CONTEXT = 4  # words on each side in an example


@dataclass(frozen=True)
class LearnedRule:
    """A rule, and what it did in its turn. `judged` and `right` count words of revised sentences."""

    rule: GrewRule
    changed: int
    judged: int
    right: int
    example: str

    def commented(self) -> GrewRule:
        revised = "none in the revised sentences"
        if self.judged:
            revised = (
                f"right in {self.right:,} of {self.judged:,} revised ({100 * self.right // self.judged}%)"
            )
        return replace(
            self.rule, comment=f"{self.changed:,} word{'s' * (self.changed > 1)}; {revised}\n{self.example}"
        )


def learn_precise_rules(
    examples: Sequence[RuleExample], layers: Collection[str] = RULE_LAYERS, config: RuleConfig = PRECISE
) -> list[LearnedRule]:
    """A few rules that are nearly always right, for columns, MISC and labels. Quick enough for each fold."""
    learner = _Learner(examples, layers, config)
    for stage in learner.features, learner.tags, learner.labels, learner.columns:
        learner.cover(stage, strict=True)
    return learner.finish()


def learn_rules(
    examples: Sequence[RuleExample], layers: Collection[str] = RULE_LAYERS, config: RuleConfig | None = None
) -> list[LearnedRule]:
    """Rules for a whole conversion. What deletes old evidence, such as the old XPOS, comes last."""
    learner = _Learner(examples, layers, config or RuleConfig())
    for name in learner.open_names:
        learner.add_lexicon(name, (LEMMA,))
    # At first, one wrong value in place of another does harm too: it destroys what the old one told.
    for stage in learner.features, learner.tags, learner.promotions, learner.promotions, learner.labels:
        learner.cover(stage, strict=True)
    for stage in learner.moves, learner.moves, learner.labels, learner.moves, learner.columns:
        learner.cover(stage, strict=False)
    for name, keys in (LEMMA, (LEMMA,)), (LEMMA, (FORM, UPOS)), (XPOS, (XPOS,)):
        learner.add_lexicon(name, keys)
    return learner.finish()


class _Trial(NamedTuple):
    """A rule, and the words that it changed in each sentence."""

    edit: RuleEdit
    rule: GrewRule
    outcomes: dict[int, list[WordOutcome]]

    @property
    def gain(self) -> int:
        every = (each for own in self.outcomes.values() for each in own)
        return sum(right - was_right for _, right, was_right in every if right is not None)


class _Learner:
    def __init__(self, examples: Sequence[RuleExample], layers: Collection[str], config: RuleConfig) -> None:
        self.table, self.layers, self.config = RuleTable(examples), layers, config
        self.search = ConditionSearch(self.table, config)
        self.start = list(self.table.graphs)
        self.trials: list[_Trial] = []
        self.importance: list[float] = []  # of each
        self.least = max(config.least_gain, round(self.table.size / config.words_per_gain))
        self.names = self._changed_features()
        self.open_names = [name for name in self.names if name not in COLUMNS and self._is_open(name)]

    def features(self) -> Iterator[Proposal]:
        for name in self.names:
            if name not in (*COLUMNS, *self.open_names):
                yield from SetValue.proposals(self.table, name, False)

    def tags(self) -> Iterable[Proposal]:
        return SetValue.proposals(self.table, UPOS, False) if UPOS in self.names else ()

    def columns(self) -> Iterator[Proposal]:
        for name in self.names:
            for count, edit, seed in SetValue.proposals(self.table, name, True):
                if name not in self.open_names or edit == SetValue(name, NONE):
                    yield count, edit, seed
        if LEMMA in self.names:
            yield from DeriveLemma.proposals(self.table)

    def labels(self) -> Iterable[Proposal]:
        return SetValue.proposals(self.table, LABEL, False) if "labels" in self.layers else ()

    def promotions(self) -> Iterable[Proposal]:
        return Promote.proposals(self.table) if {"heads", "labels"} <= set(self.layers) else ()

    def moves(self) -> Iterable[Proposal]:
        return Move.proposals(self.table) if "heads" in self.layers else ()

    def cover(self, stage: Callable[[], Iterable[Proposal]], strict: bool) -> None:
        """Lazy greedy choice: an edit waits in a queue under the most that it last seemed worth.

        `strict`: changing a wrong value into another wrong one counts as breaking it.
        """
        queue = [(-float(n), at, edit, seed) for at, (n, edit, seed) in enumerate(stage()) if n >= self.least]
        heapq.heapify(queue)
        while queue:
            _, order, edit, seed = heapq.heappop(queue)
            instances = edit.instances(self.table, strict)
            if not (found := self.search.best(instances, seed, self.least)):
                continue
            waits = queue and found[0].worth < -_NEAR_ENOUGH * queue[0][0]
            if waits or any(self._accept(edit, instances, each) for each in found[:_ATTEMPTS]):
                heapq.heappush(queue, (-found[0].worth, order, edit, seed))

    def add_lexicon(self, name: str, keys: tuple[str, ...]) -> None:
        """One rule for the replacements that recur, in a column with too many values for a rule each."""
        if not {name} <= set(self.names):
            return
        seen: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
        kept: Counter[tuple[str, ...]] = Counter()
        for old, new in zip(self.table.features, self.table.wanted, strict=True):
            if new and name in new:
                key = tuple(old.get(each, "") for each in keys)
                seen[key][new[name]] += 1
                kept[key] += old.get(name) == new[name]
        best = {key: values.most_common(1)[0] for key, values in seen.items()}
        rows = [
            (*key, value)
            for key, (value, count) in sorted(best.items())
            if count - kept[key] >= self.config.least_alternative
            and count >= self.config.least_precision * seen[key].total()
            and all(map(fits_lexicon, (*key, value)))
        ]
        if name in keys:  # a value that is replaced in turn could lead in a circle
            replaced = {row[0] for row in rows}
            rows = [row for row in rows if row[-1] not in replaced]
        word = NodeClause(WORD, (tuple(Condition(key, Field("table", key)) for key in keys),))
        new_value = Field("table", "new")
        done = Filter((NodeClause(WORD, ((Condition(name, new_value),),)),), False)
        lexicon = InlineLexicon("table", (*keys, "new"), tuple(rows))
        rule = GrewRule(
            f"{name}_by_{'_and_'.join(keys)}",
            (word,),
            (done,),
            (SetFeature(WORD, name, (new_value,)),),
            (lexicon,),
        )
        if rows:
            self._add(SetValue(name, NONE), rule, range(len(self.start)))

    def finish(self) -> list[LearnedRule]:
        """The most important rules, in their order and with names of their own."""
        enhanced = any(each.old.deps for each in self.table.examples)
        names: set[str] = set()
        found = []
        for trial in self._most_important():
            numbered = (trial.rule.name + f"_{n}" * (n > 1) for n in range(1, len(self.trials) + 2))
            rule = replace(trial.rule, name=next(name for name in numbered if name not in names))
            names.add(rule.name)
            found.append(self._described(for_basic_edges(rule) if enhanced else rule, trial.outcomes))
        return found

    def _most_important(self) -> Iterator[_Trial]:
        """Where a dropped rule changed a sentence, the others may do otherwise, so there they run again."""
        ranked = sorted(range(len(self.trials)), key=lambda n: -self.importance[n])
        kept, dropped = ranked[: self.config.most_rules], ranked[self.config.most_rules :]
        graphs = {index: self.start[index] for n in dropped for index in self.trials[n].outcomes}
        for trial in map(self.trials.__getitem__, sorted(kept)):
            outcomes = {index: own for index, own in trial.outcomes.items() if index not in graphs}
            again, derivations = self._try(trial.edit, trial.rule, graphs)
            graphs |= {index: each.graph for index, each in derivations.items()}
            if outcomes := outcomes | again.outcomes:
                yield trial._replace(outcomes=outcomes)

    def _changed_features(self) -> list[str]:
        """Those that the examples change, that `layers` allow, and that a rule would put in their column."""
        table, found = self.table, {}
        for node, (old, new) in enumerate(zip(table.features, table.wanted, strict=True)):
            for name, _ in old.items() ^ new.items() if new and new != old else ():
                if name not in found and name != FORM and new:
                    index = table.sentence[node]
                    sentence = table.examples[index].new if name in new else table.examples[index].old
                    in_feats = any(column_name(name)[0] + "=" in each for each in sentence.feats or ())
                    layer = (
                        layer_of(sentence, 1, name) if name in COLUMNS else "feats" if in_feats else "misc"
                    )
                    misplaced = name in new and name not in COLUMNS and in_feats and column_name(name)[1]
                    found[name] = layer in self.layers and not misplaced
        return sorted(name for name, fit in found.items() if fit and is_name(name) and name not in SPACING)

    def _is_open(self, name: str) -> bool:
        now, wanted = self.table.values(name)
        return len(set(wanted[now != wanted].tolist())) > self.config.most_values

    def _accept(self, edit: RuleEdit, instances: EditInstances, found: Conjunction) -> bool:
        table = self.table
        for each in dict.fromkeys([self.search.generalised(instances, found, self.least)[:2], found[:2]]):
            worth, requirements = each
            rows = self.search.covered(instances, requirements)
            frame = edit.frame(table, instances.places[rows[instances.good[rows] > 0]])
            rule = written_rule(edit.name(table), frame, edit.roles, requirements, table.listed)
            if self._add(edit, rule, self.search.sentences(requirements), worth / 2):
                return True
        return False

    def _add(self, edit: RuleEdit, rule: GrewRule, sentences: Iterable[int], expected: float = 0) -> bool:
        """A rule that the revised sentences contradict, or that rests on one sentence, is an accident."""
        table, config = self.table, self.config
        trial, derivations = self._try(edit, rule, {index: table.graphs[index] for index in sentences})
        revised = trial._replace(
            outcomes={n: own for n, own in trial.outcomes.items() if table.examples[n].revised}
        )
        helped = sum(any(each.right for each in own) for own in trial.outcomes.values())
        if (gain := trial.gain) < max(self.least, expected) or helped < 2 or revised.gain < 0:
            return False
        table.update(derivations)
        in_tree = isinstance(edit, Move | Promote) or (isinstance(edit, SetValue) and edit.feature == LABEL)
        self.trials.append(trial)
        self.importance.append(gain * (1 if in_tree else config.column_weight))
        if len(self.trials) >= config.most_rules:  # a rule worth less would only be dropped
            self.least = max(self.least, int(heapq.nlargest(config.most_rules, self.importance)[-1]) + 1)
        return True

    def _try(
        self, edit: RuleEdit, rule: GrewRule, graphs: Mapping[int, RuleGraph]
    ) -> tuple[_Trial, dict[int, Derivation]]:
        """A rule that cannot run, as with a value that its column cannot hold, changes nothing."""
        try:
            compiled = CompiledRule(rule)
            first = compiled.pattern.first
            derivations = {index: Derivation(graph) for index, graph in graphs.items() if first(graph)}
            for derivation in derivations.values():
                derivation.repeat(compiled.apply)
        except DataError:
            derivations = {}
        outcomes = {n: list(edit.outcomes(self.table, n, graphs[n], own)) for n, own in derivations.items()}
        return _Trial(edit, rule, outcomes), derivations

    def _described(self, rule: GrewRule, outcomes: Mapping[int, Sequence[WordOutcome]]) -> LearnedRule:
        examples = self.table.examples
        words = [(index, each) for index, own in outcomes.items() for each in own]
        judged = [each.right for index, each in words if examples[index].revised and each.right is not None]

        def rank(word: tuple[int, WordOutcome]) -> tuple[bool, bool, bool]:
            example = examples[word[0]]
            return not word[1].right, not example.revised, len(example.old.words) < 2 * _CONTEXT

        index, shown = min(words, key=rank)
        return LearnedRule(rule, len(words), len(judged), sum(judged), self._example(index, shown.node))

    def _example(self, index: int, node: int) -> str:
        words = list(self.table.examples[index].old.words)
        words[node - 1] = f"[{words[node - 1]}]"
        first, end = max(node - 1 - _CONTEXT, 0), node + _CONTEXT
        shown = ["…"] * (first > 0) + words[first:end] + ["…"] * (end < len(words))
        return " ".join(" ".join(shown).split())
