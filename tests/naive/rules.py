"""Matching by trying every assignment of nodes and edges to a pattern's names."""

import operator
from itertools import product

from annoadapt.rules import regexes
from annoadapt.rules.syntax import EdgeClause, FeatureClause, Field, NodeClause, PositionClause, Regex

SIGNS = {"=": "eq", "<>": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


def matches(rule, nodes, edges):
    """`nodes` are dictionaries of features, and `edges` (source, label, target)."""
    found = [
        {name: value for name, value in bound.items() if isinstance(value, int)}
        for bound in extensions(rule.pattern, {}, nodes, edges)
        if all(any(extensions(f.clauses, bound, nodes, edges)) == f.wanted for f in rule.filters)
    ]
    return {frozenset(each.items()) for each in found}


def extensions(clauses, bound, nodes, edges):
    links = [each for each in clauses if isinstance(each, EdgeClause)]
    names = {each.node for each in clauses if isinstance(each, NodeClause)}
    names |= {end for each in links for end in (each.source, each.target)}
    names = sorted(names - {"*", *bound})
    named = [each.name for each in links if each.name]
    for chosen in product(*[range(len(nodes))] * len(names), *[edges] * len(named)):
        both = bound | dict(zip([*names, *named], chosen, strict=True))
        distinct = [value for name, value in both.items() if isinstance(value, int) and name[-1] != "$"]
        if len(set(distinct)) == len(distinct) and all(holds(c, both, nodes, edges) for c in clauses):
            yield both


def holds(clause, bound, nodes, edges):
    def features(name):
        return nodes[bound[name]] if isinstance(bound[name], int) else parts(bound[name][1])

    if isinstance(clause, NodeClause):
        return any(all(meets(c, features(clause.node)) for c in each) for each in clause.alternatives)
    if isinstance(clause, EdgeClause):
        return any(
            bound.get(clause.source, source) == source
            and bound.get(clause.target, target) == target
            and all(meets(each, parts(label)) for each in clause.labels)
            for source, label, target in ([bound[clause.name]] if clause.name else edges)
        )
    if isinstance(clause, FeatureClause):
        condition = clause.condition
        if not isinstance(condition.value, Field):
            return meets(condition, features(clause.owner))
        ours = features(clause.owner).get(condition.name)
        theirs = features(condition.value.owner).get(condition.value.name)
        return None not in (ours, theirs) and (ours == theirs) != condition.negated
    first, second = bound[clause.first], bound[clause.second]
    if isinstance(clause, PositionClause):
        below = {first}
        for _ in nodes:
            below |= {target for source, _, target in edges if source in below}
        dominates = any(source in below and target == second for source, _, target in edges)
        return {"<": first + 1 == second, "<<": first < second, "->>": dominates}[clause.relation]
    distance = second - first if clause.measure == "delta" else abs(second - first)
    return getattr(operator, SIGNS[clause.operator])(distance, clause.number)


def parts(label):
    return {"label": label, **dict(zip("12", label.split(":", 1), strict=False))}


def meets(condition, features):
    if condition.value is None:
        return (condition.name in features) != condition.negated
    if condition.name not in features:
        return False
    value = features[condition.name]
    if isinstance(condition.value, Regex):
        return bool(regexes.compiled(condition.value).fullmatch(value)) != condition.negated
    return (value in condition.value) != condition.negated
