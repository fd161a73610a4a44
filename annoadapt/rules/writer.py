"""From a syntax tree to the text of a rule file, which parses back to the same tree."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from annoadapt.rules.syntax import (
    WHOLE_LABEL,
    AddEdge,
    Clause,
    Combinator,
    Command,
    Condition,
    DeleteEdge,
    EdgeClause,
    FeatureClause,
    Field,
    GrewRule,
    Labels,
    NodeClause,
    Package,
    PositionClause,
    Reference,
    Regex,
    SetFeature,
    Strategy,
)

# Grew's keywords are values only in quotes.
_KEYWORDS = (
    "include|import|from|pattern|without|with|commands|global|add_edge|del_edge|shift_in|shift_out|shift|"
    "del_node|add_node|del_feat|append_feats|prepend_feats|unorder|insert|package|rule|strat|"
    "Pick|Alt|Seq|Iter|If|Try|Empty|Onf"
)
_NAME = re.compile(rf"(?!(?:{_KEYWORDS})$)[A-Za-z_][A-Za-z0-9_]*")
_PLAIN_VALUE = re.compile(rf"{_NAME.pattern}|0|[1-9][0-9]{{0,5}}")
_PLAIN_LABEL = re.compile(r"[A-Za-z][A-Za-z0-9_:@]*")
_WORDS = ("form", "lemma")  # their values are quoted always, as is usual
_WIDTH = 100


def write_rules(package: Package) -> str:
    """The text of a whole file."""
    header = ["\n".join(_comment(package.comment))] if package.comment else []
    return "\n\n".join([*header, *map(write_member, package.members)]) + "\n"


def write_member(member: GrewRule | Strategy | Package) -> str:
    """One rule, strategy or package, under its comment."""
    return "\n".join(_member(member, ""))


def is_name(text: str) -> bool:
    """Whether the text can name a rule or a feature."""
    return _NAME.fullmatch(text) is not None


def fits_lexicon(text: str) -> bool:
    """A lexicon has no quotes, so it cannot hold what would read as a comment, a border or its end."""
    return text == text.strip() and text.isprintable() and text[:1] not in "%" and "#END" not in text


def _member(member: GrewRule | Strategy | Package, indent: str) -> Iterator[str]:
    if isinstance(member, Strategy):
        yield from _strategy(member, indent)
        return
    yield from (indent + line for line in _comment(member.comment))
    if isinstance(member, Package):
        yield f"{indent}package {member.name} {{"
        for each in member.members:
            yield from _member(each, indent + "  ")
        yield indent + "}"
        return
    yield f"{indent}rule {member.name} {{"
    yield from _block("pattern", map(_clause, member.pattern), indent + "  ")
    for found in member.filters:
        yield from _block("with" if found.wanted else "without", map(_clause, found.clauses), indent + "  ")
    yield from _block("commands", map(_command, member.commands), indent + "  ")
    yield indent + "}"
    for lexicon in member.lexicons:
        yield f"#BEGIN {lexicon.name}"
        yield from map("\t".join, (lexicon.columns, *lexicon.rows))
        yield "#END"


def _comment(text: str) -> list[str]:
    return [f"% {line}".rstrip() for line in text.splitlines()]


def _block(keyword: str, items: Iterable[str], indent: str) -> list[str]:
    items = list(items)
    line = f"{indent}{keyword} {{ {'; '.join(items)} }}"
    if len(line) <= _WIDTH:
        return [line]
    return [f"{indent}{keyword} {{", *(f"{indent}  {item};" for item in items), indent + "}"]


def _strategy(strategy: Strategy, indent: str) -> list[str]:
    body = strategy.body
    line = f"{indent}strat {strategy.name} {{ {_body(body)} }}"
    if len(line) <= _WIDTH or isinstance(body, Reference):
        return [line]
    arguments = ",\n".join(f"{indent}    {_body(each)}" for each in body.arguments)
    opening = [f"{indent}strat {strategy.name} {{", f"{indent}  {body.keyword}("]
    return [*opening, arguments, f"{indent}  )", indent + "}"]


def _body(body: Combinator | Reference) -> str:
    if isinstance(body, Reference):
        return body.name
    return f"{body.keyword}({', '.join(map(_body, body.arguments))})"


def _quoted(text: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", text) + '"'


def _text(text: str, feature: str) -> str:
    return text if feature not in _WORDS and _PLAIN_VALUE.fullmatch(text) else _quoted(text)


def _label(text: str) -> str:
    return text if _PLAIN_LABEL.fullmatch(text) else _quoted(text)


def _regex(regex: Regex) -> str:
    if regex.perl:
        return f"/{regex.source}/" + "i" * regex.ignore_case
    # A backslash stands for itself, except before a quote or another backslash.
    return 're"' + re.sub(r'"|\\(?=["\\]|$)', r"\\\g<0>", regex.source) + '"'


def _field(field: Field) -> str:
    ends = ["" if end is None else str(end) for end in (field.start, field.stop)]
    return f"{field.owner}.{field.name}" + (f"[{':'.join(ends)}]" if any(ends) else "")


def _condition(condition: Condition, owner: str = "", space: str = "") -> str:
    name, value = owner + condition.name, condition.value
    if value is None:
        return "!" * condition.negated + name
    if isinstance(value, tuple):
        written = "|".join(_text(each, condition.name) for each in value)
    else:
        written = _regex(value) if isinstance(value, Regex) else _field(value)
    return space.join([name, "<>" if condition.negated else "=", written])


def _labels(labels: Labels) -> str:
    written = []
    for each in labels:
        if isinstance(each.value, tuple):
            values = "|".join(map(_label, each.value))
            sign = "^" * each.negated if each.name == WHOLE_LABEL else each.name + ("=", "<>")[each.negated]
            written.append(sign + values)
        elif isinstance(each.value, Regex):
            written.append(_regex(each.value))
        else:
            written.append(f"!{each.name}" if each.negated else f"{each.name}=*")
    return ", ".join(written)


def _clause(clause: Clause) -> str:
    if isinstance(clause, NodeClause):
        return f"{clause.node} " + "|".join(f"[{', '.join(map(_condition, c))}]" for c in clause.alternatives)
    if isinstance(clause, EdgeClause):
        arrow = f"-[{_labels(clause.labels)}]->" if clause.labels else "->"
        return (f"{clause.name}: " if clause.name else "") + f"{clause.source} {arrow} {clause.target}"
    if isinstance(clause, FeatureClause):
        return _condition(clause.condition, f"{clause.owner}.", " ")
    if isinstance(clause, PositionClause):
        return f"{clause.first} {clause.relation} {clause.second}"
    return f"{clause.measure}({clause.first}, {clause.second}) {clause.operator} {clause.number}"


def _command(command: Command) -> str:
    if isinstance(command, SetFeature):
        feature = f"{command.owner}.{command.name}"
        parts = (_field(p) if isinstance(p, Field) else _text(p, command.name) for p in command.parts)
        return f"{feature} = {' + '.join(parts)}" if command.parts else f"del_feat {feature}"
    if isinstance(command, AddEdge) and command.name:
        return f"add_edge {command.name}: {command.source} -> {command.target}"
    if isinstance(command, DeleteEdge) and command.name:
        return f"del_edge {command.name}"
    if isinstance(command, AddEdge | DeleteEdge):
        keyword = "add_edge" if isinstance(command, AddEdge) else "del_edge"
        return f"{keyword} {command.source} -[{_label(command.label)}]-> {command.target}"
    arrow = f"=[{_labels(command.labels)}]=>" if command.labels else "==>"
    return f"{command.keyword} {command.source} {arrow} {command.target}"
