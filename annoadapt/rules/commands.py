"""The commands of a rule, compiled to functions that change a graph where the rule matched."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from annoadapt._core.rules.matcher import RuleGraph
from annoadapt.errors import DataError
from annoadapt.rules.feature_names import COLUMNS, FORM
from annoadapt.rules.graphs import HEAD, LABEL, Edge
from annoadapt.rules.matching import (
    LabelFilter,
    Scope,
    basic_label,
    edge_feature,
    label_features,
    node_feature,
)
from annoadapt.rules.syntax import (
    RELATION,
    SUBTYPE,
    WHOLE_LABEL,
    AddEdge,
    Command,
    DeleteEdge,
    Field,
    SetFeature,
    Shift,
    outside_subset,
)

_LONGEST_VALUE = 10_000  # characters; a rule that doubles a value would soon fill the memory


@dataclass(slots=True)
class RuleRun:
    """One application of a rule, as its commands run."""

    graph: RuleGraph
    nodes: tuple[int, ...]
    edges: list[Edge]  # as they are now, with those that the commands have added
    matched: RuleGraph  # what lexicons are looked up in: the graph before the commands
    matched_edges: list[Edge]
    written: list[tuple[int, str]] = field(default_factory=list)  # nodes, each with a feature's name


Action = Callable[[RuleRun], None]  # raises a `DataError` with only the cause


def compile_command(command: Command, scope: Scope) -> Action:
    """For each command in turn, since `scope` learns the names of new edges."""
    if isinstance(command, SetFeature):
        return (_set_label if command.owner in scope.edges else _set_feature)(command, scope)
    if isinstance(command, AddEdge):
        return _add_edge(command, scope)
    return _delete_edge(command, scope) if isinstance(command, DeleteEdge) else _shift(command, scope)


def _part(part: str | Field, scope: Scope, line: int) -> Callable[[RuleRun], str]:
    if isinstance(part, str):
        return lambda _: part
    if part.owner in scope.nodes or part.owner in scope.edges:
        read = scope.reader(part, line)

        def feature(rewrite: RuleRun) -> str:
            if (value := read(rewrite.graph, rewrite.nodes, rewrite.edges)) is None:
                raise DataError(f"reads `{part.owner}.{part.name}`, which is missing")
            return value[part.start : part.stop]

        return feature
    column, rows = scope.column(part, line), scope.rows(part.owner)

    def entry(rewrite: RuleRun) -> str:
        values = {row[column] for row in rows(rewrite.matched, rewrite.nodes, rewrite.matched_edges)}
        if len(values) != 1:
            raise DataError(f"finds {len(values)} values for `{part.owner}.{part.name}`, and needs one")
        return values.pop()[part.start : part.stop]

    return entry


def _value(command: SetFeature, scope: Scope, barred: str) -> Callable[[RuleRun], str]:
    parts = [_part(part, scope, command.line) for part in command.parts]
    unfit = frozenset(barred + "\t\n\r")

    def value(rewrite: RuleRun) -> str:
        text = "".join([part(rewrite) for part in parts])
        if not 0 < len(text) <= _LONGEST_VALUE or not unfit.isdisjoint(text):
            raise DataError(
                f"gives `{command.owner}.{command.name}` {text[:40]!r}, which its column cannot hold"
            )
        return text

    return value


def _set_feature(command: SetFeature, scope: Scope) -> Action:
    slot, name = scope.node(command.owner, command.line), node_feature(command.name, command.line)
    if name == FORM:
        raise DataError(outside_subset("a change of `form`"), line=command.line)
    value = _value(command, scope, "" if name in COLUMNS else "|") if command.parts else None

    def run(rewrite: RuleRun) -> None:
        node = rewrite.nodes[slot]
        if not node:
            raise DataError(f"changes node 0, which is no word; `{command.owner} [upos]` matches only words")
        features = rewrite.graph.nodes[node] = dict(rewrite.graph.nodes[node])
        if value is None:
            features.pop(name, None)
        else:
            features[name] = value(rewrite)
        rewrite.written.append((node, name))

    return run


def _set_label(command: SetFeature, scope: Scope) -> Action:
    slot, name = scope.edges[command.owner], edge_feature(command.name, command.line)
    if not command.parts and name != SUBTYPE:
        raise DataError(outside_subset("an edge without a label"), line=command.line)
    for part in command.parts[:1]:
        basic_label(part if isinstance(part, str) else "", command.line)
    value = _value(command, scope, " ") if command.parts else lambda _: ""

    def run(rewrite: RuleRun) -> None:
        source, old, target = rewrite.edges[slot]
        parts = {**label_features(old), name: value(rewrite)}
        subtype = parts.get(SUBTYPE)
        new = parts[name] if name == WHOLE_LABEL else parts[RELATION] + (f":{subtype}" if subtype else "")
        if not rewrite.graph.remove(source, old, target):
            raise DataError(f"changes the edge `{command.owner}`, which is gone")
        rewrite.graph.add(source, new, target)
        rewrite.edges[slot] = source, new, target
        rewrite.written.append((target, LABEL))

    return run


def _add_edge(command: AddEdge, scope: Scope) -> Action:
    source, target = scope.node(command.source, command.line), scope.node(command.target, command.line)
    label = basic_label(command.label, command.line)
    if command.name is None and label.split() != [label]:
        raise DataError(f"{label!r} cannot be a label", line=command.line)
    if command.name:
        if command.name in (*scope.nodes, *scope.edges, *scope.lexicons):
            raise DataError(f"`{command.name}` already names something in this rule", line=command.line)
        scope.edges[command.name] = scope.edge_count
    scope.edge_count += 1

    def run(rewrite: RuleRun) -> None:
        edge = rewrite.nodes[source], label, rewrite.nodes[target]
        rewrite.graph.add(*edge)
        rewrite.edges.append(edge)
        rewrite.written += [(edge[2], HEAD), (edge[2], LABEL)]

    return run


def _delete_edge(command: DeleteEdge, scope: Scope) -> Action:
    if command.name is None:
        ends = [scope.node(name, command.line) for name in (command.source, command.target)]
        basic_label(command.label, command.line)
    elif command.name not in scope.edges:
        raise DataError(f"the rule `{scope.rule.name}` has no edge `{command.name}`", line=command.line)
    slot = scope.edges.get(command.name or "")

    def run(rewrite: RuleRun) -> None:
        nodes = rewrite.nodes
        edge = (nodes[ends[0]], command.label, nodes[ends[1]]) if slot is None else rewrite.edges[slot]
        if rewrite.graph.remove(*edge):
            rewrite.written.append((edge[2], HEAD))

    return run


def _shift(command: Shift, scope: Scope) -> Action:
    slots = [scope.node(name, command.line) for name in (command.source, command.target)]
    fits = LabelFilter(command.labels, command.line)

    def run(rewrite: RuleRun) -> None:
        graph, matched = rewrite.graph, rewrite.nodes
        old, new = matched[slots[0]], matched[slots[1]]
        for _, label, target in graph.outgoing[old] if command.keyword != "shift_in" else ():
            if fits[label] and target not in matched:
                graph.remove(old, label, target)
                graph.add(new, label, target)
                rewrite.written.append((target, HEAD))
        for source, label, _ in graph.incoming[old] if command.keyword != "shift_out" else ():
            if fits[label] and source not in matched:
                graph.remove(source, label, old)
                graph.add(source, label, new)
                rewrite.written += [(new, HEAD), (new, LABEL)]

    return run
