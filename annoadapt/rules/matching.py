"""From a rule's pattern and filters to the steps of the core's matcher.

Where a rule matches in several places, the order decides what it does. So nodes are bound in Grew's order:
those without an edge into them first, then by name from Z to A, and depth first along edges.
"""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from annoadapt._core.rules.matcher import (
    MAX_SLOTS,
    FeatureTest,
    GraphPattern,
    MatchStep,
    Operation,
    RuleGraph,
)
from annoadapt.errors import DataError
from annoadapt.rules import regexes
from annoadapt.rules.feature_names import canonical
from annoadapt.rules.graphs import Edge, Features
from annoadapt.rules.syntax import (
    ANY_NODE,
    ENHANCED,
    RELATION,
    SUBTYPE,
    WHOLE_LABEL,
    Clause,
    Condition,
    DistanceClause,
    EdgeClause,
    FeatureClause,
    Field,
    GrewRule,
    InlineLexicon,
    Labels,
    NodeClause,
    PositionClause,
    Regex,
    outside_subset,
)

Reader = Callable[[RuleGraph, Sequence[int], Sequence[Edge]], str | None]  # a feature's value in a match
_FAR = sys.maxsize
_COMPUTED = ("textform", "wordform", "position", "__id__", "__RAW_MISC__")  # features that Grew adds


def label_features(label: str) -> Features:
    relation, colon, subtype = label.partition(":")
    return {WHOLE_LABEL: label, RELATION: relation, **({SUBTYPE: subtype} if colon else {})}


def node_feature(name: str, line: int) -> str:
    if name in _COMPUTED:
        raise DataError(outside_subset(f"the feature `{name}`"), line=line)
    return canonical(name)


def edge_feature(name: str, line: int) -> str:
    if name not in (WHOLE_LABEL, RELATION, SUBTYPE):
        raise DataError(outside_subset(f"the feature `{name}` of an edge"), line=line)
    return name


def basic_label(label: str, line: int) -> str:
    if label.startswith("E:"):
        raise DataError(outside_subset(f"the enhanced edge `{label}`"), line=line)
    return label


class LabelFilter(dict[str, bool]):
    """Whether a label meets some conditions, worked out once for each label."""

    def __init__(self, conditions: Labels, line: int) -> None:
        self._tests = []
        for each in conditions:
            if each == Condition(ENHANCED, negated=True):  # true of every edge here
                continue
            for label in each.value if isinstance(each.value, tuple) else ():
                basic_label(label, line)
            self._tests.append(_test(edge_feature(each.name, line), each))

    def __missing__(self, label: str) -> bool:
        features = label_features(label)
        self[label] = all(test.holds(features) for test in self._tests)
        return self[label]


class _Lookup(NamedTuple):
    """A feature whose value is in a column of a lexicon or, `negated`, differs from the column's."""

    read: Reader
    column: int
    negated: bool


class LexiconRows:
    """The rows of a lexicon that agree with a match."""

    def __init__(self, lexicon: InlineLexicon, lookups: Sequence[_Lookup]) -> None:
        self._equal = [each for each in lookups if not each.negated]
        self._different = [each for each in lookups if each.negated]
        self._index: dict[tuple[str | None, ...], list[tuple[str, ...]]] = {}
        for row in lexicon.rows:
            self._index.setdefault(tuple(row[each.column] for each in self._equal), []).append(row)

    def __call__(
        self, graph: RuleGraph, nodes: Sequence[int], edges: Sequence[Edge]
    ) -> list[tuple[str, ...]]:
        rows = self._index.get(tuple(each.read(graph, nodes, edges) for each in self._equal), [])
        for each in self._different:
            value = each.read(graph, nodes, edges)
            rows = [row for row in rows if value not in (None, row[each.column])]
        return rows


class Scope:
    """The names that a pattern binds, with their slots in a match. A filter's scope extends the pattern's."""

    def __init__(self, rule: GrewRule, outer: Scope | None = None) -> None:
        self.rule = rule
        self.lexicons = {each.name: each for each in rule.lexicons}
        self.nodes: dict[str, int] = dict(outer.nodes) if outer else {}
        self.edges: dict[str, int] = dict(outer.edges) if outer else {}
        self.edge_count: int = outer.edge_count if outer else 0
        self.lookups: dict[str, list[_Lookup]] = defaultdict(list)
        for name, lookups in outer.lookups.items() if outer else ():
            self.lookups[name] += lookups

    def node(self, name: str, line: int) -> int:
        if name in self.edges:
            raise DataError(outside_subset(f"the edge `{name}` in the place of a node"), line=line)
        if name not in self.nodes:
            raise DataError(f"the pattern of the rule `{self.rule.name}` has no node `{name}`", line=line)
        return self.nodes[name]

    def reader(self, field: Field, line: int) -> Reader:
        """For a feature of a node or an edge."""
        if field.owner in self.edges:
            slot, name = self.edges[field.owner], edge_feature(field.name, line)
            return lambda _, __, edges: label_features(edges[slot][1]).get(name)
        slot, name = self.node(field.owner, line), node_feature(field.name, line)
        return lambda graph, nodes, _: graph.nodes[nodes[slot]].get(name)

    def column(self, field: Field, line: int) -> int:
        if field.owner not in self.lexicons:
            cause = f"the rule `{self.rule.name}` has no lexicon `{field.owner}`; text needs double quotes"
            raise DataError(cause, line=line)
        if field.name not in (columns := self.lexicons[field.owner].columns):
            raise DataError(f"the lexicon `{field.owner}` has no column `{field.name}`", line=line)
        return columns.index(field.name)

    def rows(self, lexicon: str) -> LexiconRows:
        return LexiconRows(self.lexicons[lexicon], self.lookups[lexicon])


def compile_pattern(rule: GrewRule) -> tuple[GraphPattern, Scope]:
    """Raises a `DataError` with the line, for a name that is unknown or a construct outside the subset."""
    scope = Scope(rule)
    steps = _Planner(scope, rule.pattern).steps()
    for each in rule.filters:
        own = _Planner(Scope(rule, scope), each.clauses).steps()
        steps += (MatchStep(Operation.FILTER, negated=not each.wanted, detail=own),)
    return GraphPattern(steps, len(scope.nodes), scope.edge_count), scope


_Link = EdgeClause | PositionClause  # a clause that leads from a bound node to another


class _Planner:
    """Orders the clauses of one pattern or filter. Each test comes as soon as its names are bound."""

    def __init__(self, scope: Scope, clauses: Sequence[Clause]) -> None:
        self.scope = scope
        self.links: list[_Link] = []
        self.tests: list[Clause] = []
        self.planned: list[MatchStep] = []
        self.used_lexicons: dict[str, None] = {}
        for each in clauses:
            is_edge = isinstance(each, EdgeClause) and ANY_NODE not in (each.source, each.target)
            if isinstance(each, _Link) and (is_edge or getattr(each, "relation", "") == "<"):
                self.links.append(each)
            else:
                self.tests.append(each)
        self.arrows = sorted({arrow for each in self.links for arrow in _arrows(each)}, reverse=True)

    def steps(self) -> tuple[MatchStep, ...]:
        names = {each.node for each in self.tests if isinstance(each, NodeClause)}
        names.update(name for arrow in self.arrows for name in arrow)
        self._check(names)
        self._add_tests()
        targets = {target for _, target in self.arrows}
        for name in sorted(names, key=lambda name: (name not in targets, name), reverse=True):
            self._visit(name)
        for clause in self.tests:  # these name something that nothing binds, which raises
            self.planned += self._test_steps(clause)
        for lexicon in self.used_lexicons:
            self.planned.append(self._predicate(self.scope.rows(lexicon)))
        return tuple(self.planned)

    def _check(self, names: set[str]) -> None:
        scope = self.scope
        if max(len(names) + len(scope.nodes), len(self.links) + scope.edge_count) > MAX_SLOTS:
            raise DataError(f"a rule has room for {MAX_SLOTS} nodes and edges", line=scope.rule.line)
        edges = [each.name for each in self.links if isinstance(each, EdgeClause) and each.name]
        every = [*(names | set(scope.nodes)), *scope.edges, *edges, *(e.name for e in scope.rule.lexicons)]
        for name in every:
            if every.count(name) > 1:
                cause = f"`{name}` names two things in the rule `{scope.rule.name}`"
                raise DataError(cause, line=scope.rule.line)

    def _visit(self, name: str) -> None:
        if name in self.scope.nodes:
            return
        links = (each for each in self.links if name in _ends(each) and self._is_bound(_other(each, name)))
        if link := next(links, None):
            self._follow(link, _other(link, name))
        else:
            distinct = self._bind(name)
            self.planned.append(MatchStep(Operation.ANY_NODE, self.scope.nodes[name], distinct=distinct))
        self._add_tests()
        for source, target in self.arrows:
            if source == name:
                self._visit(target)

    def _is_bound(self, *names: str) -> bool:
        return all(name in self.scope.nodes or name in self.scope.edges for name in names)

    def _bind(self, name: str) -> tuple[int, ...]:
        """The slots that the new node must differ from. A name that ends in `$` may match any node."""
        nodes = self.scope.nodes
        distinct = tuple(slot for other, slot in nodes.items() if "$" not in (other[-1], name[-1]))
        nodes[name] = len(nodes)
        return distinct

    def _follow(self, link: _Link, start: str) -> None:
        self.links.remove(link)
        scope, end, forward = self.scope, _other(link, start), _ends(link)[0] == start
        binds = end not in scope.nodes
        distinct = self._bind(end) if binds else ()
        first, second, offset = scope.nodes[start], scope.nodes[end], 1 if forward else -1
        if isinstance(link, EdgeClause):
            operation = Operation.OUT_EDGE if forward else Operation.IN_EDGE
            labels, slot = _label_filter(link), scope.edge_count
            step = MatchStep(
                operation, first, second, slot=slot, binds=binds, distinct=distinct, detail=labels
            )
            scope.edge_count += 1
            if link.name:
                scope.edges[link.name] = slot
        elif binds:
            step = MatchStep(Operation.NEIGHBOUR, second, first, low=offset, distinct=distinct)
        else:
            step = MatchStep(Operation.DISTANCE, first, second, low=offset, high=offset)
        self.planned.append(step)

    def _add_tests(self) -> None:
        for link in [each for each in self.links if self._is_bound(*_ends(each))]:
            self._follow(link, _ends(link)[0])
        for clause in list(self.tests):
            if self._is_bound(*self._names(clause)):
                self.tests.remove(clause)
                self.planned += self._test_steps(clause)

    def _names(self, clause: Clause) -> list[str]:
        if isinstance(clause, NodeClause):
            return [clause.node]
        if isinstance(clause, FeatureClause):
            value = clause.condition.value
            compares = isinstance(value, Field) and value.owner not in self.scope.lexicons
            return [clause.owner, value.owner] if compares and isinstance(value, Field) else [clause.owner]
        return [name for name in _ends(clause) if name != ANY_NODE]

    def _test_steps(self, clause: Clause) -> Iterator[MatchStep]:
        scope, line = self.scope, clause.line
        if isinstance(clause, NodeClause):
            yield self._features_step(clause)
        elif isinstance(clause, FeatureClause):
            yield from self._feature_steps(clause)
        elif isinstance(clause, EdgeClause):
            out = clause.target == ANY_NODE
            operation = Operation.HAS_OUT_EDGE if out else Operation.HAS_IN_EDGE
            node = scope.node(clause.source if out else clause.target, line)
            yield MatchStep(operation, node, detail=_label_filter(clause))
        else:
            yield _position_step(clause, scope.node(clause.first, line), scope.node(clause.second, line))

    def _features_step(self, clause: NodeClause) -> MatchStep:
        alternatives = []
        for conditions in clause.alternatives:
            tests = []
            for each in conditions:
                if isinstance(each.value, Field):
                    if len(clause.alternatives) > 1:
                        raise DataError(outside_subset("a lexicon in `[…]|[…]`"), line=clause.line)
                    each = self._look_up(clause.node, each, each.value, clause.line)
                tests.append(_test(node_feature(each.name, clause.line), each))
            alternatives.append(tuple(tests))
        node = self.scope.node(clause.node, clause.line)
        return MatchStep(Operation.FEATURES, node, detail=tuple(alternatives))

    def _look_up(self, owner: str, condition: Condition, field: Field, line: int) -> Condition:
        """Notes a condition on the lexicon's rows, and gives a quicker one that follows from it."""
        scope = self.scope
        column, read = scope.column(field, line), scope.reader(Field(owner, condition.name), line)
        scope.lookups[field.owner].append(_Lookup(read, column, condition.negated))
        self.used_lexicons[field.owner] = None
        values = tuple(row[column] for row in scope.lexicons[field.owner].rows)
        return Condition(condition.name, None if condition.negated else values)

    def _feature_steps(self, clause: FeatureClause) -> Iterator[MatchStep]:
        scope, condition, line = self.scope, clause.condition, clause.line
        read, value = scope.reader(Field(clause.owner, condition.name), line), condition.value
        if isinstance(value, Field) and self._is_bound(value.owner):
            yield self._predicate(_comparison(read, scope.reader(value, line), condition.negated))
        elif isinstance(value, Field):
            self._look_up(clause.owner, condition, value, line)
        elif clause.owner in scope.edges:
            labels, slot = LabelFilter((condition,), line), scope.edges[clause.owner]
            yield self._predicate(lambda _, __, edges: labels[edges[slot][1]])
        else:
            yield self._features_step(NodeClause(clause.owner, ((condition,),), line))

    def _predicate(self, holds: Callable[[RuleGraph, Sequence[int], Sequence[Edge]], object]) -> MatchStep:
        return MatchStep(Operation.PREDICATE, high=len(self.scope.nodes), detail=holds)


def _ends(clause: _Link | DistanceClause) -> tuple[str, str]:
    return (clause.source, clause.target) if isinstance(clause, EdgeClause) else (clause.first, clause.second)


def _other(link: _Link, name: str) -> str:
    first, second = _ends(link)
    return second if name == first else first


def _arrows(link: _Link) -> list[tuple[str, str]]:
    """Grew links neighbours in both directions."""
    first, second = _ends(link)
    return [(first, second)] if isinstance(link, EdgeClause) else [(first, second), (second, first)]


def _label_filter(clause: EdgeClause) -> LabelFilter | None:
    return LabelFilter(clause.labels, clause.line) if clause.labels else None


def _test(name: str, condition: Condition) -> FeatureTest:
    value = condition.value
    values = frozenset(value) if isinstance(value, tuple) else None
    accepts = regexes.compiled(value).fullmatch if isinstance(value, Regex) else None
    return FeatureTest(name, values, accepts, condition.negated)


def _comparison(
    left: Reader, right: Reader, negated: bool
) -> Callable[[RuleGraph, Sequence[int], Sequence[Edge]], bool]:
    def holds(graph: RuleGraph, nodes: Sequence[int], edges: Sequence[Edge]) -> bool:
        first, second = left(graph, nodes, edges), right(graph, nodes, edges)
        return first is not None and second is not None and (first == second) != negated

    return holds


def _position_step(clause: PositionClause | DistanceClause, first: int, second: int) -> MatchStep:
    if isinstance(clause, PositionClause):
        operation = Operation.DOMINATES if clause.relation == "->>" else Operation.DISTANCE
        return MatchStep(operation, first, second, low=1, high=_FAR)
    n = clause.number
    ranges = {"<": (-_FAR, n - 1), "<=": (-_FAR, n), ">": (n + 1, _FAR), ">=": (n, _FAR)}
    low, high = ranges.get(clause.operator, (n, n))
    operation = Operation.DISTANCE if clause.measure == "delta" else Operation.LENGTH
    return MatchStep(operation, first, second, low=low, high=high, negated=clause.operator == "<>")
