"""Rules on the page: where given and learned ones match, rules to start from, and edits of the rule file."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from annoadapt.conversion.pipeline import HEAD_CHILDREN
from annoadapt.conversion.training import MULTIWORDS, Pair
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.errors import DataError, UsageError
from annoadapt.migration.migration import Migration
from annoadapt.review_page.cells import DEPREL, ENTITY, HEAD, CellChange, cell_changes
from annoadapt.rules import graphs
from annoadapt.rules.feature_names import column_name, rule_name
from annoadapt.rules.learning.learner import learn_precise_rules
from annoadapt.rules.learning.table import RuleExample
from annoadapt.rules.rewriting import AFTER, KEEP, MAIN, RuleFile, in_order
from annoadapt.rules.syntax import (
    WHOLE_LABEL,
    Clause,
    Command,
    Condition,
    EdgeClause,
    GrewRule,
    NodeClause,
    PositionClause,
    SetFeature,
)
from annoadapt.rules.writer import is_name, write_member

_MOST_EXAMPLES = 200  # revised sentences from which rules are learned just to be shown

Place = tuple[int, int, list[CellChange]]  # a sentence's position, a word or 0, and the changes there


@dataclass
class MatchedRule:
    """A rule with its places in the old corpus. `right` of `judged` in revised sentences agree with them."""

    name: str
    text: str
    given: bool
    right: int = 0
    judged: int = 0
    places: list[Place] = field(default_factory=list)


class RuleMatches:
    """The rules of a migration. They stay the same until cross-validation is repeated."""

    def __init__(self) -> None:
        self._key: object = None
        self._found: list[MatchedRule] = []

    def of(self, migration: Migration) -> list[MatchedRule]:
        if self._key is not migration.estimate.held_out:
            rules = migration.pipeline.rules
            files = [(file, True) for file in rules.given] + [(rules.learned or _learned(migration), False)]
            self._found = [rule for file, given in files for rule in _matched(file, given, migration)]
            self._key = migration.estimate.held_out
        return self._found


def whole_pairs(migration: Migration) -> list[Pair]:
    """Those whose old version is known, and whose revision has every column."""
    return [pair for pair in migration.estimate.pairs if not pair.guessed and pair.lacks <= {MULTIWORDS}]


def _learned(migration: Migration) -> RuleFile:
    """For a migration that uses no rules of its own, since they explain too little of it."""
    pairs = whole_pairs(migration)
    examples = [RuleExample(pair.edits.draft.guide, pair.revised) for pair in pairs[:_MOST_EXAMPLES]]
    if not any(each.old.tags for each in examples) or HEAD_CHILDREN in migration.pipeline.steps:
        return RuleFile(in_order([]))
    return RuleFile(
        in_order([each.rule for each in learn_precise_rules(examples, migration.estimate.plan.converted)])
    )


def _matched(file: RuleFile, given: bool, migration: Migration) -> list[MatchedRule]:
    found = {name: MatchedRule(name, write_member(rule.syntax), given) for name, rule in file.rules.items()}
    if not found:
        return []
    for position, draft in migration.drafts.items():
        for name, word, changes in rule_places(file, migration.old[position]):
            found[name].places.append((position, word, changes))
        for rule in draft.applied:
            if file.used.get(AFTER, {}).get(rule.name) is rule:
                found[rule.name].places.append((position, 0, []))
    for pair in migration.estimate.pairs:
        places = [] if pair.guessed else [each for each in rule_places(file, pair.old) if each[2]]
        right = set(cell_changes(pair.old, pair.revised) if places else ())
        for name, _, changes in places:
            found[name].judged += 1
            found[name].right += right.issuperset(changes)
    return list(found.values())


def rule_places(file: RuleFile, old: Sentence) -> Iterator[tuple[str, int, list[CellChange]]]:
    """Each rule's changes of each word under `main`, and the first word of each match of `keep`."""
    for name, rule in file.used.get(KEEP, {}).items():
        yield from ((name, min(filter(None, each.values()), default=0), []) for each in rule.matches(old))
    new, derivation = file.rewrite(old, MAIN)
    writers = {(node, _feature(name)): rule.name for (node, name), rule in derivation.written.items()}
    places = defaultdict(list)
    for change in cell_changes(old, new) if writers else ():
        if writer := writers.get((change.word, change.attribute.partition(".")[2] or change.attribute)):
            places[writer, change.word].append(change)
    yield from ((name, word, changes) for (name, word), changes in places.items())


def _feature(name: str) -> str:
    return {graphs.HEAD: HEAD, graphs.LABEL: DEPREL}.get(name) or column_name(name)[0]


def rule_for(changes: Sequence[CellChange], context: Mapping[str, str]) -> str:
    """A rule that makes one word's changes in this context, or "" if there is no simple one."""
    if any(each.attribute in (HEAD, ENTITY) or each.word != changes[0].word for each in changes):
        return ""
    values = {name: value for name, value in context.items() if value != EMPTY}
    commands: list[Command] = []
    for _, attribute, old, new in changes:
        column, _, item = attribute.partition(".")
        name = rule_name(item, column == "misc") if item else attribute
        values[name] = old
        owner, feature = ("e", WHOLE_LABEL) if name == DEPREL else ("X", name)
        commands.append(SetFeature(owner, feature, () if new == EMPTY else (new,)))
    if not all(map(is_name, values)):
        return ""
    label, following = values.pop(DEPREL, None), values.pop("next", None)
    conditions = (
        Condition(name, None, True) if value == EMPTY else Condition(name, (value,))
        for name, value in values.items()
    )
    pattern: list[Clause] = [NodeClause("X", (tuple(conditions),))]
    if label:
        pattern.append(EdgeClause("H", "X", (Condition(WHOLE_LABEL, (label,)),), "e"))
    if following:
        pattern += NodeClause("N", ((Condition("form", (following,)),),)), PositionClause("X", "<", "N")
    words = (changes[0].attribute.rpartition(".")[2], changes[0].new, *context.values())
    name = "_".join(re.findall("[A-Za-z0-9]+", " ".join(words)))
    return write_member(
        GrewRule(name if is_name(name) else f"rule_{name}", tuple(pattern), (), tuple(commands))
    )


def with_edited_rule(saved: str, name: str | None, text: str) -> tuple[RuleFile, str | None]:
    """The file with the rule `name` replaced by `text`, and the rule's name now.

    Without a name the rule is added to `main`, and without a text it is deleted.
    """
    file = RuleFile.parse(saved)
    members = RuleFile.parse(text).syntax.members
    rules = [each for each in members if isinstance(each, GrewRule)]
    if len(rules) != len(members) or len(rules) > 1 or not (rules or name):
        raise UsageError("write one rule, as in `rule name { pattern { … } commands { … } }`")
    if name is not None and name not in file.rules:
        raise UsageError(f"there is no rule `{name}` any more")
    rule = rules[0] if rules else None
    new_name = ".".join([*(name or "").split(".")[:-1], rule.name]) if rule else None
    if new_name != name and new_name in file.rules:
        raise UsageError(f"there is a rule `{new_name}` already; give this one another name")
    new = file.with_rule(name or new_name or "", rule)
    own = write_member(file.rules[name].syntax) if name else ""
    if _comments(saved) - _comments(own) - _comments(new.text):
        raise DataError("rules.grs has comments that saving from here would lose; edit it in your editor")
    return RuleFile.parse(new.text), new_name


def _comments(text: str) -> set[str]:
    return {comment.strip("% \t\r") for comment in re.findall("%.*", text)} - {""}
