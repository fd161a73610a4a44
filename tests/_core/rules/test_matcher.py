import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from annoadapt._core.rules.matcher import RuleGraph
from annoadapt.rules.parser import parse_rules
from annoadapt.rules.rewriting import CompiledRule
from annoadapt.rules.writer import write_rules
from naive.rules import matches

LABELS = ["a", "a:x", "b"]
ARROWS = ["->", "->", "-[a|b]->", "-[^a]->", "-[1=a]->", "-[2=*]->", "-[1=a, !2]->", '-[re"a.*"]->']
FEATURES = ["[]", "[upos=N]", "[upos<>N]", "[Case]", "[!Case]|[upos=V]", '[upos=re"N\\|V"]']
RELATIONS = [
    *("{} < {}", "{} > {}", "{} << {}", "{} ->> {}", "{}.Case = {}.Case", "{}.upos <> {}.upos"),
    *("length({}, {}) <= 1", "delta({}, {}) <> 2", "{} -[a]-> *", "* -[^b]-> {}", "!{}.Case"),
]


def block(rng, old, new, edge):
    clauses = []
    for number, name in enumerate(new):
        if (others := [*old, *new[:number]]) and rng.random() < 0.7:
            clauses.append(f" {rng.choice(ARROWS)} ".join(rng.sample([name, rng.choice(others)], 2)))
        else:
            clauses.append(f"{name} {rng.choice(FEATURES)}")
    if len(names := [*old, *new]) > 1:
        clauses += [rng.choice(RELATIONS).format(*rng.sample(names, 2)) for _ in range(rng.randrange(2))]
        if rng.random() < 0.3:
            clauses += ["{}: {} -> {}".format(edge, *rng.sample(names, 2)), f"{edge}.1 = a"]
    rng.shuffle(clauses)
    return "{ " + "; ".join(clauses) + " }"


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.randoms(use_true_random=True))
def test_it_finds_what_trying_everything_finds(rng):
    size = rng.randint(2, 5)
    nodes = [
        {"upos": rng.choice("NVA")} | rng.choice([{}, {"Case": "x"}, {"Case": "y"}]) for _ in range(size)
    ]
    edges = {(rng.randrange(size), rng.choice(LABELS), rng.randrange(size)) for _ in range(size + 2)}
    graph = RuleGraph(nodes)
    for edge in sorted(edges):
        assert graph.add(*edge)
    names = rng.sample(["A", "B", "C", "D$"], rng.randint(1, 3))
    text = f"pattern {block(rng, [], names, 'e')}"
    for _ in range(rng.randrange(3)):
        new = rng.sample(["X", "Y$"], rng.randint(1, 2))
        text += f" {rng.choice(['with', 'without'])} {block(rng, names, new, 'f')}"
    file = parse_rules(f"rule r {{ {text} commands {{ }} }}")
    rule = CompiledRule(file.members[0])
    assert {frozenset(each.items()) for each in rule.matches(graph)} == matches(rule.syntax, nodes, edges)
    assert rule.pattern.first(graph) == next(iter(rule.pattern.all(graph)), None)
    assert parse_rules(write_rules(file)) == file


def test_a_copy_has_edges_of_its_own():
    graph = RuleGraph([{}, {}, {}], [0, 1], ["root", "obj"])
    other = graph.copy()
    assert other.remove(1, "obj", 2) and not other.remove(1, "obj", 2) and not graph.add(1, "obj", 2)
    assert (graph.incoming[2], other.incoming[2]) == (((1, "obj", 2),), ())
    with pytest.raises(IndexError):
        graph.add(3, "obj", 1)
