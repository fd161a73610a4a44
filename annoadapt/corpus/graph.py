"""Enhanced dependency graphs (DEPS and empty nodes), kept in step with the basic tree and the words.

See https://universaldependencies.org/u/overview/enhanced-syntax.html. Most edges mirror a basic arc: they
have its head, and its label with perhaps a suffix, as in `obl:in`. Those follow the arc. All others stay.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from annoadapt.corpus.table import DEPREL, DEPS, EMPTY, HEAD, ID, ConllTable, Row

# Relations whose enhanced label ends in a case marker, which they can pass on to one another.
_CASE_MARKED = {"nmod", "obl", "acl", "advcl"}


class Edge(NamedTuple):
    """An enhanced dependency, as the word that it leads to lists it."""

    head: str  # "0", a word's number or an empty node's id
    label: str


def parse_deps(cell: str) -> list[Edge]:
    return [Edge(*edge.split(":", 1)) for edge in cell.split("|") if ":" in edge]


def format_deps(edges: Iterable[Edge]) -> str:
    """Each once, in the order that UD asks for: by head, and then by label."""

    def order(edge: Edge) -> tuple[list[tuple[int, str]], str]:
        return [(len(part), part) for part in edge.head.split(".")], edge.label

    return "|".join(map(":".join, sorted(set(edges), key=order))) or EMPTY


def mirror_of(edges: Sequence[Edge], arc: Edge) -> Edge | None:
    """Which of a word's edges stands for its basic arc. A relative pronoun or an orphan has none."""
    relation = arc.label.partition(":")[0]
    alike = [edge for edge in edges if edge.head == arc.head and edge.label.partition(":")[0] == relation]
    return min(alike, key=lambda edge: (not _extends(edge.label, arc.label), len(edge.label)), default=None)


def move_edges(old: ConllTable, new: ConllTable) -> None:
    """Move the edges of `new`, which has the words and graph of `old`, along with its basic arcs."""
    pairs = zip(old.words, new.words, strict=True)
    changed = [(a, b) for a, b in pairs if a[HEAD] != b[HEAD] or a[DEPREL] != b[DEPREL]]
    for before, after in changed:
        edges = parse_deps(after[DEPS])
        mirror = mirror_of(edges, _arc(before))
        if mirror and EMPTY not in _arc(after):
            edges.remove(mirror)
            label = _relabelled(mirror.label, before[DEPREL], after[DEPREL])
            after[DEPS] = format_deps([*edges, Edge(after[HEAD], label)])
    if any(before[HEAD] != after[HEAD] for before, after in changed):
        _connect(new)


def carry_edges(old: ConllTable, new: ConllTable, parts: Sequence[Sequence[int]]) -> None:
    """Renumber the graph for new words. Each takes the edges of its `parts`, the main old word first."""
    if not old.deps:
        return
    old_nodes, nodes = ([row for rows in table.nodes.values() for row in rows] for table in (old, new))
    ids = {"0": "0", **{before[ID]: after[ID] for before, after in zip(old_nodes, nodes, strict=True)}}
    ids |= {str(n + 1): str(number) for number, own in enumerate(parts, 1) for n in own}

    def renumbered(edges: Iterable[Edge], row: Row) -> list[Edge]:
        return [Edge(ids[head], label) for head, label in edges if ids.get(head, row[ID]) != row[ID]]

    for row in nodes:
        row[DEPS] = format_deps(renumbered(parse_deps(row[DEPS]), row))
    for row, own in zip(new.words, parts, strict=True):
        edges = []
        for part in (old.words[n] for n in own):
            further = parse_deps(part[DEPS])
            if mirror := mirror_of(further, _arc(part)):
                further.remove(mirror)
                if part is old.words[own[0]] and EMPTY not in _arc(row):
                    edges.append(Edge(row[HEAD], _relabelled(mirror.label, part[DEPREL], row[DEPREL])))
            edges += renumbered(further, row)
        row[DEPS] = format_deps(edges)
    _connect(new)


def _arc(row: Row) -> Edge:
    return Edge(row[HEAD], row[DEPREL])


def _extends(label: str, start: str) -> bool:
    return f"{label}:".startswith(f"{start}:")


def _relabelled(enhanced: str, old: str, new: str) -> str:
    """The enhanced label once the basic one has gone from `old` to `new`. A suffix stays if it fits."""
    if old == new:
        return enhanced
    suffix = enhanced[len(old) :] if _extends(enhanced, old) else ""
    relations = {old.partition(":")[0], new.partition(":")[0]}
    fits = len(relations) == 1 or relations <= _CASE_MARKED
    return new + suffix if fits and (":" in old or ":" not in new) else new


def _connect(table: ConllTable) -> None:
    """A valid graph reaches every node from 0. Words that it misses get their basic arc, highest first."""
    if all(row[DEPS].startswith(row[HEAD] + ":") or f"|{row[HEAD]}:" in row[DEPS] for row in table.words):
        return  # the basic tree is a part of the graph
    below = defaultdict(list)
    for row in table.rows():
        for edge in parse_deps(row[DEPS]):
            below[edge.head].append(row[ID])
    under = defaultdict(list)
    for row in table.words:
        under[row[HEAD]].append(row)
    reached, waiting, candidates = {"0"}, ["0"], []
    while waiting:
        node = waiting.pop()
        candidates += under[node]
        waiting += [each for each in dict.fromkeys(below[node]) if each not in reached]
        reached.update(below[node])
        while candidates and not waiting:
            row = candidates.pop()
            if row[ID] not in reached and row[DEPREL] != EMPTY:
                row[DEPS] = format_deps([*parse_deps(row[DEPS]), _arc(row)])
                reached.add(row[ID])
                waiting.append(row[ID])
