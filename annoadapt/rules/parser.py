"""The parser of rule files: a Lark grammar for the subset, after Grew's manual (grew.fr/doc)."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, Tree, UnexpectedInput, UnexpectedToken, v_args
from lark.exceptions import VisitError

from annoadapt.errors import DataError
from annoadapt.rules import regexes
from annoadapt.rules.syntax import (
    WHOLE_LABEL,
    AddEdge,
    Clause,
    Combinator,
    Command,
    Condition,
    DeleteEdge,
    DistanceClause,
    EdgeClause,
    FeatureClause,
    Field,
    Filter,
    GrewRule,
    InlineLexicon,
    Labels,
    NodeClause,
    Package,
    PositionClause,
    Reference,
    Regex,
    SetFeature,
    Shift,
    Strategy,
    outside_subset,
)

_GRAMMAR = r"""
start: _member*
_member: rule | package | strategy
package: "package" NAME "{" _member* "}"
strategy: "strat" NAME "{" _body "}"
_body: reference | combinator | empty
reference: NAME | DOTTED
combinator: NAME "(" _list{_body, ","} ")"
empty: EMPTY

rule: "rule" NAME "{" request [commands] "}" LEXICON*
request: block*
!block: ("pattern" | "with" | "without") clauses
clauses: "{" _list{_clause, ";"} "}"
_clause: node | edge | named_edge | position | distance | feature | has_feature | lacks_feature
node: NAME conditions ("|" conditions)*
conditions: "[" _list{condition, ","} "]"
condition: NAME equality _value -> compared
    | NAME -> present
    | "!" NAME -> absent
!equality: "=" | "<>"
_value: values | regex | field | anything
values: _text ("|" _text)*
_text: NAME | NUMBER | STRING
regex: REGEX | PERL_REGEX
field: DOTTED
anything: STAR
edge: (NAME | STAR) arrow (NAME | STAR)
named_edge: NAME ":" NAME arrow NAME
arrow: "->" | "-[" _labels "]->"
_labels: whole_labels | other_labels | label_regex | label_conditions
whole_labels: _label ("|" _label)*
other_labels: "^" _label ("|" _label)*
label_regex: REGEX
label_conditions: label_condition ("," label_condition)*
label_condition: LABEL label_equality (label_values | anything) -> compared
    | "!" LABEL -> absent
!label_equality: "=" | "<>"  // apart from `equality`, so that only a LABEL may follow
label_values: _label ("|" _label)* -> values
_label: LABEL | STRING
!position: NAME ("<" | "<<" | ">" | ">>" | "->>") NAME
distance: NAME "(" NAME "," NAME ")" comparison NUMBER
!comparison: "=" | "<>" | "<" | "<=" | ">" | ">="
feature: DOTTED equality _value
has_feature: DOTTED
lacks_feature: "!" DOTTED

commands: "commands" "{" _list{command, ";"} "}"
command: DOTTED "=" part ("+" part)* -> set_feature
    | "del_feat" DOTTED -> set_feature
    | "add_edge" NAME "-[" _label "]->" NAME -> add_edge
    | "add_edge" NAME ":" NAME "->" NAME -> add_named_edge
    | "del_edge" NAME "-[" _label "]->" NAME -> delete_edge
    | "del_edge" NAME -> delete_named_edge
    | shift_keyword NAME shift_arrow NAME -> shift
!shift_keyword: "shift" | "shift_in" | "shift_out"
shift_arrow: "==>" -> arrow
    | "=[" _labels "]=>" -> arrow
part: _text -> constant
    | DOTTED -> field
    | DOTTED "[" [NUMBER] ":" [NUMBER] "]" -> field

_list{item, separator}: (item (separator item)* separator?)?

EMPTY: "Empty"
STAR: "*"
NAME: /[A-Za-z_]([A-Za-z0-9_'$-]*[A-Za-z0-9_'$])?/
DOTTED.2: NAME ("." /[A-Za-z0-9_]([A-Za-z0-9_'$-]*[A-Za-z0-9_'$])?/)+
LABEL: /[A-Za-z0-9_.-][A-Za-z0-9_\/'.:@$-]*/
NUMBER: /-?[0-9]+(\.[0-9]+)?/
STRING: /"(\\.|[^"\\\n])*"/
REGEX.3: "re" STRING
PERL_REGEX: /\/(\\.|[^\/\\\n])*\/i?/
LEXICON: /#BEGIN[ \t]+\w+[ \t]*\n(.*\n)*?[ \t]*#END/
%ignore /\s+/
%ignore /%[^\n]*/
"""

# What Grew has and the subset lacks, by how it looks in the line where parsing stopped.
_OUTSIDE = {
    r"\b(add_node|del_node|append_feats|prepend_feats|unorder|insert)\s": "the command `{}`",
    r"\b(include|import)\s*\"": "`{}`",
    r"\b(global)\s*(?:\{|$)": "the block `{}`",
    r"\bfrom\s*\"": "a lexicon `from` a file",
    r"\b(proj_size|cont_proj_size|constituent_size|height)\s*\(": "the measure `{}`",
    r"\w\s*><\s*\w": "the crossing of edges, `><`,",
    r"(?:^|[{;])\s*\w+\s*<>\s*\w+\s*(?:$|[;}])": "the position of edges, `<>`,",
    r"\w\.\w+\s*(<=|>=|<(?![<>])|>)": "the numeric comparison of features, `{}`,",
    r"[\w\"]/\w+\s*=": "the fallback on a second feature, `/`,",
    r"add_edge\s+\w+\s*-\[[^\]]*=": "`add_edge` with a label given as features",
    r"-\[/": "a Perl-style regular expression on a label",
}
_ARITY = {"Onf": 1, "Iter": 1, "Pick": 1, "Try": 1, "If": 3, "Seq": None, "Alt": None}
_DEEPEST = 50  # brackets within brackets; what walks the tree is recursive


def parse_rules(text: str, path: str | None = None) -> Package:
    """The syntax tree of a rule file. Raises a `DataError` with `path` and the line."""
    text = unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff")))
    lines = text.split("\n")
    try:
        tree = _lark().parse(text)
    except UnexpectedInput as error:
        raise DataError(_cause(error, lines), path, max(error.line, 1)) from None
    level = [tree]
    for _ in range(_DEEPEST):
        level = [child for each in level for child in each.children if isinstance(child, Tree)]
    if level:
        raise DataError(f"packages or strategies are nested more than {_DEEPEST} deep", path)
    try:
        return _TreeBuilder(lines).transform(tree)
    except VisitError as error:
        if isinstance(cause := error.orig_exc, DataError):
            raise DataError(cause.cause, path, cause.line) from None
        raise


@cache
def _lark() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def _cause(error: UnexpectedInput, lines: Sequence[str]) -> str:
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        return "the file ends too early; a closing bracket is missing"
    line, column = lines[error.line - 1], error.column - 1
    code = re.sub(r'"(\\.|[^"\\])*"|%.*', lambda found: '""' if found[0][0] == '"' else "", line)
    for pattern, construct in _OUTSIDE.items():
        if found := re.search(pattern, code):
            return outside_subset(construct.format(*found.groups()))
    rest = line[column:]
    if rest.startswith("#BEGIN"):
        return "a lexicon follows its rule, and goes from `#BEGIN name` to `#END`"
    advice = "" if rest[:1].isascii() else "; text that is not ASCII needs double quotes"
    return f"syntax error at column {column + 1}, before {rest[:20]!r}{advice}"


def _line(token: Token) -> int:
    return token.line or 0


def _text(token: Token) -> str:
    if token.type not in ("STRING", "REGEX"):
        return str(token)
    return re.sub(r'\\(["\\])', r"\1", token[token.index('"') + 1 : -1])


def _integer(token: Token) -> int:
    if not re.fullmatch(r"-?[0-9]{1,9}", token):
        raise DataError(f"{token} is no whole number of at most nine digits", line=_line(token))
    return int(token)


def _split(dotted: Token) -> tuple[str, str]:
    owner, _, name = dotted.partition(".")
    if owner in ("meta", "global"):
        raise DataError(outside_subset(f"the condition `{dotted}` on the sentence"), line=_line(dotted))
    if "." in name:
        raise DataError(f"`{dotted}` has too many dots; text needs double quotes", line=_line(dotted))
    return owner, name


@v_args(inline=True)
class _TreeBuilder(Transformer[Token, Package]):
    """Each method builds the node for the production of its name."""

    def __init__(self, lines: Sequence[str]) -> None:
        super().__init__()
        self.lines = lines

    def _comment(self, numbers: range) -> list[str]:
        """The unbroken run of comment lines with which these lines, counted from 0, begin."""
        found = []
        for number in numbers:
            if not (line := self.lines[number].strip()).startswith("%"):
                break
            found.append(line[1:].removeprefix(" "))
        return found

    def _comment_above(self, name: Token) -> str:
        return "\n".join(reversed(self._comment(range(_line(name) - 2, -1, -1))))

    def start(self, *members: GrewRule | Strategy | Package) -> Package:
        header = self._comment(range(len(self.lines)))
        if members and members[0].line == len(header) + 1:  # it is the first member's own
            header = []
        return Package("", members, "\n".join(header))

    def package(self, name: Token, *members: GrewRule | Strategy | Package) -> Package:
        return Package(str(name), members, self._comment_above(name), _line(name))

    def strategy(self, name: Token, body: Combinator | Reference) -> Strategy:
        return Strategy(str(name), body, _line(name))

    def reference(self, name: Token) -> Reference:
        return Reference(str(name), _line(name))

    def combinator(self, keyword: Token, *arguments: Combinator | Reference) -> Combinator:
        if keyword not in _ARITY:
            raise DataError(f"there is no strategy `{keyword}`; use {', '.join(_ARITY)}", line=_line(keyword))
        if _ARITY[keyword] not in (None, len(arguments)):
            raise DataError(f"`{keyword}` takes {_ARITY[keyword]}, not {len(arguments)}", line=_line(keyword))
        return Combinator(str(keyword), arguments, _line(keyword))

    def empty(self, keyword: Token) -> Combinator:
        return Combinator("Seq", (), _line(keyword))

    def rule(
        self,
        name: Token,
        blocks: Sequence[tuple[str, tuple[Clause, ...]]],
        commands: tuple[Command, ...] | None,
        *lexicons: InlineLexicon,
    ) -> GrewRule:
        pattern = tuple(clause for keyword, clauses in blocks if keyword == "pattern" for clause in clauses)
        filters = tuple(Filter(each, keyword == "with") for keyword, each in blocks if keyword != "pattern")
        comment = self._comment_above(name)
        return GrewRule(str(name), pattern, filters, commands or (), lexicons, comment, _line(name))

    def LEXICON(self, token: Token) -> InlineLexicon:
        first, *body, _ = token.split("\n")
        rows: list[tuple[str, ...]] = []
        for number, line in enumerate(body, _line(token) + 1):
            if line.strip() and not line.lstrip().startswith("%"):
                rows.append(tuple(line.strip().split("\t")))
                if len(rows[-1]) != len(rows[0]):
                    cause = (
                        f"this row needs {len(rows[0])} fields with tabs between, like the lexicon's first"
                    )
                    raise DataError(cause, line=number)
        if not rows:
            raise DataError("a lexicon needs a first row that names its columns", line=_line(token))
        return InlineLexicon(first.split()[1], rows[0], tuple(rows[1:]))

    def _all(self, *items: Any) -> tuple[Any, ...]:
        return items

    request = block = clauses = conditions = label_conditions = commands = _all

    def _keyword(self, token: Token) -> str:
        return str(token)

    equality = label_equality = comparison = shift_keyword = _keyword

    def node(self, name: Token, *alternatives: tuple[Condition, ...]) -> NodeClause:
        return NodeClause(str(name), alternatives, _line(name))

    def compared(self, name: Token, sign: str, value: tuple[str, ...] | Regex | Field | None) -> Condition:
        if value is None and sign == "<>":
            raise DataError(f"write `!{name}` for a feature that is missing", line=_line(name))
        return Condition(str(name), value, sign == "<>")

    def present(self, name: Token) -> Condition:
        return Condition(str(name))

    def absent(self, name: Token) -> Condition:
        return Condition(str(name), negated=True)

    def values(self, *tokens: Token) -> tuple[str, ...]:
        return tuple(map(_text, tokens))

    def anything(self, _: Token) -> None:
        return None

    def regex(self, token: Token) -> Regex:
        if token.type == "REGEX":
            found = Regex(_text(token))
        else:
            found = Regex(token[1 : token.rindex("/")], perl=True, ignore_case=token.endswith("i"))
        try:
            regexes.compiled(found)
        except re.error as error:
            raise DataError(f"{token} is no regular expression: {error.msg}", line=_line(token)) from None
        return found

    def field(self, dotted: Token, *ends: Token | None) -> Field:
        return Field(*_split(dotted), *(end if end is None else _integer(end) for end in ends))

    def edge(self, source: Token, labels: Labels, target: Token) -> EdgeClause:
        return EdgeClause(str(source), str(target), labels, None, _line(source))

    def named_edge(self, name: Token, source: Token, labels: Labels, target: Token) -> EdgeClause:
        return EdgeClause(str(source), str(target), labels, str(name), _line(name))

    def arrow(self, labels: Labels = ()) -> Labels:
        return labels

    def whole_labels(self, *labels: Token) -> Labels:
        return (Condition(WHOLE_LABEL, self.values(*labels)),)

    def other_labels(self, *labels: Token) -> Labels:
        return (Condition(WHOLE_LABEL, self.values(*labels), negated=True),)

    def label_regex(self, token: Token) -> Labels:
        return (Condition(WHOLE_LABEL, self.regex(token)),)

    def position(self, first: Token, relation: Token, second: Token) -> PositionClause:
        if relation in (">", ">>"):
            first, second = second, first
        if relation == "->>":
            return PositionClause(str(first), "->>", str(second), _line(first))
        return PositionClause(str(first), "<" if len(relation) == 1 else "<<", str(second), _line(first))

    def distance(self, measure: Token, first: Token, second: Token, sign: str, n: Token) -> DistanceClause:
        if measure not in ("delta", "length"):
            raise DataError(outside_subset(f"the measure `{measure}`"), line=_line(measure))
        return DistanceClause(str(measure), str(first), str(second), sign, _integer(n), _line(measure))

    def feature(self, name: Token, sign: str, value: tuple[str, ...] | Regex | Field | None) -> FeatureClause:
        if isinstance(value, tuple) and len(value) > 1:
            raise DataError("alternatives belong in brackets, as in `X [upos=VERB|AUX]`", line=_line(name))
        owner, own = _split(name)
        return FeatureClause(owner, self.compared(name.update(value=own), sign, value), _line(name))

    def has_feature(self, dotted: Token) -> FeatureClause:
        return self.feature(dotted, "=", None)

    def lacks_feature(self, dotted: Token) -> FeatureClause:
        owner, name = _split(dotted)
        return FeatureClause(owner, Condition(name, negated=True), _line(dotted))

    def constant(self, token: Token) -> str:
        return _text(token)

    def set_feature(self, dotted: Token, *parts: str | Field) -> SetFeature:
        return SetFeature(*_split(dotted), parts, _line(dotted))

    def add_edge(self, source: Token, label: Token, target: Token) -> AddEdge:
        return AddEdge(str(source), str(target), _text(label), None, _line(source))

    def add_named_edge(self, name: Token, source: Token, target: Token) -> AddEdge:
        return AddEdge(str(source), str(target), "", str(name), _line(name))

    def delete_edge(self, source: Token, label: Token, target: Token) -> DeleteEdge:
        return DeleteEdge(str(source), str(target), _text(label), None, _line(source))

    def delete_named_edge(self, name: Token) -> DeleteEdge:
        return DeleteEdge(name=str(name), line=_line(name))

    def shift(self, keyword: str, source: Token, labels: Labels, target: Token) -> Shift:
        return Shift(keyword, str(source), str(target), labels, _line(source))
