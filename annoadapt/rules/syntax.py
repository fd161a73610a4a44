"""The syntax tree of a rule file. docs/reference/rules.md says what each construct means.

Trees are immutable, and compare equal whatever their lines and comments.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

ANY_NODE = "*"  # at one end of an edge clause
WHOLE_LABEL = "label"  # as in `e.label`
RELATION, SUBTYPE, ENHANCED = "1", "2", "enhanced"  # the features of an edge


@dataclass(frozen=True)
class Regex:
    """`re"…"` in the syntax of OCaml's Str, or else `/…/` in Perl's."""

    source: str
    perl: bool = False
    ignore_case: bool = False


@dataclass(frozen=True)
class Field:
    """`owner.name`: a feature of a node or an edge, or a column of a lexicon. A command may slice it."""

    owner: str
    name: str
    start: int | None = None
    stop: int | None = None


@dataclass(frozen=True)
class Condition:
    """A condition on one feature: `name=a|b`, `name<>a|b`, or without a value `name` and `!name`."""

    name: str
    value: tuple[str, ...] | Regex | Field | None = None
    negated: bool = False


Labels = tuple[Condition, ...]  # all must hold of an edge; none means any edge


@dataclass(frozen=True)
class NodeClause:
    """`X [conditions] | [conditions]`"""

    node: str
    alternatives: tuple[tuple[Condition, ...], ...]
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class EdgeClause:
    """`name: source -[labels]-> target`"""

    source: str
    target: str
    labels: Labels = ()
    name: str | None = None
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class FeatureClause:
    """A condition outside brackets, such as `X.Number = Y.Number` or `e.label <> f.label`."""

    owner: str
    condition: Condition
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class PositionClause:
    """`first` is right before `second`, anywhere before it, or its ancestor."""

    first: str
    relation: Literal["<", "<<", "->>"]
    second: str
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class DistanceClause:
    """`delta(first, second) > 2`, or `length(…)` for the distance without its sign."""

    measure: str
    first: str
    second: str
    operator: str
    number: int
    line: int = field(default=0, compare=False)


Clause = NodeClause | EdgeClause | FeatureClause | PositionClause | DistanceClause


@dataclass(frozen=True)
class Filter:
    """`with { clauses }`, or `without` if not `wanted`."""

    clauses: tuple[Clause, ...]
    wanted: bool = True


@dataclass(frozen=True)
class SetFeature:
    """`owner.name = a + b`, of a node or an edge. Without parts it is `del_feat owner.name`."""

    owner: str
    name: str
    parts: tuple[str | Field, ...] = ()
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class AddEdge:
    """`add_edge source -[label]-> target`, or `add_edge name: source -> target`."""

    source: str
    target: str
    label: str = ""
    name: str | None = None
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class DeleteEdge:
    """`del_edge name`, or `del_edge source -[label]-> target`."""

    source: str = ""
    target: str = ""
    label: str = ""
    name: str | None = None
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Shift:
    """`shift`, `shift_in` or `shift_out`, then `source =[labels]=> target`."""

    keyword: str
    source: str
    target: str
    labels: Labels = ()
    line: int = field(default=0, compare=False)


Command = SetFeature | AddEdge | DeleteEdge | Shift


@dataclass(frozen=True)
class InlineLexicon:
    """The table between `#BEGIN name` and `#END`."""

    name: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class GrewRule:
    """A pattern, its filters, and the commands to run where it matches. `comment` stands above it."""

    name: str
    pattern: tuple[Clause, ...]
    filters: tuple[Filter, ...] = ()
    commands: tuple[Command, ...] = ()
    lexicons: tuple[InlineLexicon, ...] = ()
    comment: str = field(default="", compare=False)
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Reference:
    """The name of a rule, a package or a strategy, with dots after packages."""

    name: str
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Combinator:
    """`Onf`, `Seq`, `Iter`, `Pick`, `Alt`, `Try` or `If`, and what it combines. `Empty` is `Seq()`."""

    keyword: str
    arguments: tuple[Combinator | Reference, ...]
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Strategy:
    """`strat name { body }`"""

    name: str
    body: Combinator | Reference
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Package:
    """`package name { members }`. A whole file is a package without a name, and `comment` its header."""

    name: str
    members: tuple[GrewRule | Strategy | Package, ...]
    comment: str = field(default="", compare=False)
    line: int = field(default=0, compare=False)


def outside_subset(construct: str) -> str:
    return f"{construct} is outside the subset of Grew's language that annoadapt runs"
