"""Enhanced graphs: DEPS and empty nodes. A valid file has a graph in every sentence or in none."""

from __future__ import annotations

from collections import defaultdict
from copy import deepcopy

from annoadapt.corpus.formats.conll.table import DEPREL, DEPS, EMPTY, FORM, HEAD, Table


def has_graph(table: Table) -> bool:
    return any(":" in row[DEPS] for row in table.words if len(row) > DEPS)


def same_heads(first: Table, second: Table) -> bool:
    return [(row[FORM], row[HEAD]) for row in first.words] == [(row[FORM], row[HEAD]) for row in second.words]


def carry_graph(new: Table, old: Table) -> None:
    """The old graph if the words and heads are as they were, or else a copy of the new basic tree."""
    if not (has_graph(old) and same_heads(old, new)):
        new.nodes = {}
        for row in new.words:
            row[DEPS] = EMPTY if EMPTY in (row[HEAD], row[DEPREL]) else f"{row[HEAD]}:{row[DEPREL]}"
        return
    pairs = list(zip(old.words, new.words, strict=True))
    outcomes = defaultdict(set)
    for before, after in pairs:
        outcomes[before[DEPREL]].add(after[DEPREL])
    # Further edges follow a label that has one fate in this sentence, as in a renaming.
    renamed = {label: min(found) for label, found in outcomes.items() if len(found) == 1}
    new.nodes = deepcopy(old.nodes)
    for before, after in pairs:
        after[DEPS] = _relabelled(before[DEPS], renamed, before[HEAD], {before[DEPREL]: after[DEPREL]})
    for row in (row for rows in new.nodes.values() for row in rows):
        row[DEPS] = _relabelled(row[DEPS], renamed, "", {})


def _relabelled(cell: str, renamed: dict[str, str], basic_head: str, basic: dict[str, str]) -> str:
    """An edge's label may go on past the basic one, as in `obl:in`, and keeps that part."""
    edges: dict[str, set[str]] = defaultdict(set)
    changed = False
    for head, _, label in (edge.partition(":") for edge in cell.split("|")):
        names = renamed | basic if head == basic_head else renamed
        start = max((name for name in names if f"{label}:".startswith(f"{name}:")), key=len, default=None)
        new = label if start is None else names[start] + label[len(start) :]
        changed = changed or new != label
        edges[head].add(new)
    return "|".join(f"{head}:{label}" for head in edges for label in sorted(edges[head])) if changed else cell
