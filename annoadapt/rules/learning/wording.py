"""From an edit and its learned conditions to a rule as a person would write it, with a telling name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace

from annoadapt.rules.feature_names import FORM, UPOS
from annoadapt.rules.learning.edits import GRANDPARENT, ITS_HEAD, NEXT, PREVIOUS, TARGET, WORD, Frame
from annoadapt.rules.learning.properties import Property, Trait
from annoadapt.rules.learning.search import Requirement
from annoadapt.rules.syntax import (
    ANY_NODE,
    ENHANCED,
    RELATION,
    WHOLE_LABEL,
    Clause,
    Condition,
    EdgeClause,
    FeatureClause,
    Field,
    Filter,
    GrewRule,
    NodeClause,
    PositionClause,
    Regex,
    SetFeature,
)

_ROLE_WORDS = {
    WORD: "",
    ITS_HEAD: "under",
    GRANDPARENT: "below",
    TARGET: "to",
    PREVIOUS: "after",
    NEXT: "before",
}
_LINKS: dict[str, Clause] = {
    ITS_HEAD: EdgeClause(ITS_HEAD, WORD),
    GRANDPARENT: EdgeClause(GRANDPARENT, ITS_HEAD),
    PREVIOUS: PositionClause(PREVIOUS, "<", WORD),
    NEXT: PositionClause(WORD, "<", NEXT),
}
_OF_FEATURES = (Trait.VALUE, Trait.PRESENT, Trait.SHAPE)
_OF_LABELS = (Trait.LABEL, Trait.RELATION, Trait.LABEL_SHAPE)
_LINKING_WORDS = ("if", "not", "with", "like", *_ROLE_WORDS.values())  # a name does not end in one
_LONGEST_NAME = 60


def written_rule(
    name: str,
    frame: Frame,
    roles: Sequence[str],
    requirements: Sequence[Requirement],
    listed: Sequence[Property],
) -> GrewRule:
    builder, words = _RuleBuilder(frame), []
    for role, numbers, negated in sorted(requirements, key=lambda each: (each.role, each.negated)):
        properties = sorted((listed[number] for number in numbers), key=lambda each: each.value)
        builder.require(roles[role], properties, negated)
        words += ["not"] * negated + [_ROLE_WORDS[roles[role]], _in_words(listed[numbers[0]])]
        words += ["etc"] * (len(numbers) > 1)
    return builder.rule(identifier([name, *["if"] * bool(words), *words]))


def identifier(words: Iterable[str]) -> str:
    """Grew's names are ASCII."""
    plain = unicodedata.normalize("NFKD", " ".join(words).replace("__MISC__", "")).encode("ascii", "ignore")
    parts = re.findall(r"[A-Za-z0-9]+", plain.decode())
    while len(parts) > 2 and (len("_".join(parts)) > _LONGEST_NAME or parts[-1] in _LINKING_WORDS):
        parts.pop()
    return "_".join(parts)


def for_basic_edges(rule: GrewRule) -> GrewRule:
    """Grew reads DEPS as further edges, which a clause without a whole label must be told to pass over."""

    def basic(clauses: tuple[Clause, ...]) -> tuple[Clause, ...]:
        return tuple(
            replace(each, labels=(*each.labels, Condition(ENHANCED, negated=True)))
            if isinstance(each, EdgeClause) and all(own.name != WHOLE_LABEL for own in each.labels)
            else each
            for each in clauses
        )

    filters = tuple(replace(each, clauses=basic(each.clauses)) for each in rule.filters)
    return replace(rule, pattern=basic(rule.pattern), filters=filters)


def _in_words(found: Property) -> str:
    if found.trait in (Trait.VALUE, *_OF_LABELS):
        return found.value if found.name in ("", UPOS) or found.is_lexical else f"{found.name} {found.value}"
    if found.trait in (Trait.CHILD_LABEL, Trait.CHILD_VALUE):
        return f"with {found.value}"
    if found.trait is Trait.SHAPE:
        return f"{found.name} like {found.value}" if found.name != FORM else "shape"
    return found.name or found.trait.name.lower()


def _condition(properties: Sequence[Property]) -> Condition:
    trait, name, value = properties[0]
    name = name or (RELATION if trait is Trait.RELATION else WHOLE_LABEL)
    if trait in (Trait.SHAPE, Trait.LABEL_SHAPE):
        return Condition(name, Regex(value))
    return Condition(name, None if trait is Trait.PRESENT else tuple(each.value for each in properties))


class _RuleBuilder:
    """Conditions go into the pattern where they can. Other words go into `with`, which `shift` ignores."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.pattern = frame, list(frame.pattern)
        self.filters: list[Filter] = []
        self.outside: dict[str, list[Clause]] = {}
        self.bound = {each.node for each in frame.pattern if isinstance(each, NodeClause)}
        self.bound |= {
            end for e in frame.pattern if isinstance(e, EdgeClause) for end in (e.source, e.target)
        }

    def require(self, node: str, properties: Sequence[Property], negated: bool) -> None:
        trait, condition, is_bound = properties[0].trait, _condition(properties), node in self.bound
        link = [] if is_bound else [_LINKS[node]]
        link += [NodeClause(node, ((),))] * (not is_bound and node in (PREVIOUS, NEXT))
        if trait in (*_OF_FEATURES, *_OF_LABELS, Trait.PARENT, Trait.CHILD_LABEL):
            if (
                negated
                and is_bound
                and (trait is Trait.PRESENT or (trait, condition.name) == (Trait.VALUE, FORM))
            ):
                condition, negated = replace(condition, negated=True), False
            clauses = link if negated else self.pattern if is_bound else self.outside.setdefault(node, link)
            if not _add(clauses, node, trait, condition):  # Grew takes one condition on a feature in a block
                _add(link, node, trait, condition)
            elif not negated:
                return
            self.filters.append(Filter(tuple(link), not negated))
            return
        clauses = [*link, *self._further_nodes(node, trait, condition)]
        if trait is Trait.BEFORE_HEAD and len(clauses) == 1:
            first, second = (node, self._head(node))[:: -1 if negated else 1]
            self.pattern.append(PositionClause(first, "<<", second))
        else:
            self.filters.append(Filter(tuple(clauses), not negated))

    def rule(self, name: str) -> GrewRule:
        guards = [each for each in self.frame.filters if not self._is_implied(each)]
        filters = (*(Filter(tuple(each)) for each in self.outside.values()), *self.filters, *guards)
        pattern = [each for each in self.pattern if not self._is_needless(each)]
        changes_word = any(
            isinstance(each, SetFeature) and each.owner == WORD for each in self.frame.commands
        )
        if changes_word and not self._is_a_word(WORD):
            pattern.append(FeatureClause(WORD, Condition(FORM, ("__0__",), negated=True)))
        return GrewRule(name, tuple(pattern), filters, self.frame.commands)

    def _head(self, node: str) -> str:
        edges = (each for each in self.pattern if isinstance(each, EdgeClause) and each.target == node)
        return next((each.source for each in edges if each.source != ANY_NODE), "A$")

    def _further_nodes(self, node: str, trait: Trait, condition: Condition) -> list[Clause]:
        """A name that ends in `$` may match a word that the pattern has matched too."""
        alone = len(self.bound) == 1
        if trait is Trait.CHILD_VALUE:
            child = "C" if alone and node == WORD else "C$"
            return [EdgeClause(node, child), NodeClause(child, ((condition,),))]
        head = "A" if alone and node == WORD else self._head(node)
        if trait is Trait.BEFORE_HEAD:
            return [*[EdgeClause(head, node)] * (head not in self.bound), PositionClause(node, "<<", head)]
        twin = "S" if alone and node == WORD else "S$"
        first, second = (twin, node) if trait is Trait.EARLIER_TWIN else (node, twin)
        same = FeatureClause("a", Condition(WHOLE_LABEL, Field("b", WHOLE_LABEL)))
        edges = EdgeClause(head, node, name="a"), EdgeClause(head, twin, name="b")
        return [*edges, same, PositionClause(first, "<<", second)]

    def _conditions(self, node: str) -> list[Condition]:
        """The pattern's positive conditions on a node's features and on its label."""
        found: list[Condition] = []
        for each in self.pattern:
            if isinstance(each, NodeClause) and each.node == node:
                found += each.alternatives[0]
            elif isinstance(each, EdgeClause) and each.target == node:
                found += each.labels
        return [each for each in found if not each.negated]

    def _is_a_word(self, node: str) -> bool:
        return any(each.name != FORM or "__0__" not in str(each.value) for each in self._conditions(node))

    def _is_needless(self, clause: Clause) -> bool:
        """`* -> X` only keeps node 0 out."""
        if not isinstance(clause, EdgeClause) or clause.source != ANY_NODE or clause.labels:
            return False
        return self._is_a_word(clause.target)

    def _is_implied(self, guard: Filter) -> bool:
        """Whether the pattern already excludes the value that the rule gives."""
        clause, *others = guard.clauses
        if others or not isinstance(clause, NodeClause | EdgeClause):
            return False
        (done,) = clause.alternatives[0] if isinstance(clause, NodeClause) else clause.labels
        if isinstance(clause, NodeClause) and NodeClause(WORD, ((),)) != clause:
            own = [
                c
                for e in self.pattern
                if isinstance(e, NodeClause) and e.node == WORD
                for c in e.alternatives[0]
            ]
            if Condition(done.name, negated=True) in own:
                return True
        return any(
            each.name == done.name
            and isinstance(each.value, tuple)
            and isinstance(done.value, tuple)
            and done.value[0] not in each.value
            for each in self._conditions(WORD)
        )


def _add(clauses: list[Clause], node: str, trait: Trait, condition: Condition) -> bool:
    """Put a condition into the clause that suits it. False if the node has one on that feature."""
    if trait in (Trait.PARENT, Trait.CHILD_LABEL):
        clauses.append(EdgeClause(node, ANY_NODE, (condition,) * (trait is Trait.CHILD_LABEL)))
        return True
    for place, each in enumerate(clauses):
        if trait in _OF_LABELS and isinstance(each, EdgeClause) and each.target == node and not each.labels:
            clauses[place] = replace(each, labels=(condition,))
            return True
        if trait in _OF_FEATURES and isinstance(each, NodeClause) and each.node == node:
            own = [own for own in each.alternatives[0] if own != Condition(condition.name)]
            if any(other.name == condition.name for other in own):
                return False
            clauses[place] = NodeClause(node, ((*own, condition),))
            return True
    is_label = trait in _OF_LABELS
    clauses.append(
        EdgeClause(ANY_NODE, node, (condition,)) if is_label else NodeClause(node, ((condition,),))
    )
    return True
