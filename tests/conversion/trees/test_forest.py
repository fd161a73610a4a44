from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from annoadapt.conversion.trees.decoding import best_trees, crossing
from annoadapt.features.forest import Forest, Nodes
from annoadapt.learning.ranking import Choices, Description
from naive.eisner import is_tree


@st.composite
def forests(draw):
    sizes, heads = draw(st.lists(st.integers(0, 9), min_size=1, max_size=3)), []
    for size in sizes:
        order = [0, *draw(st.permutations(range(1, size + 1)))]
        found = {word: order[draw(st.integers(0, at))] for at, word in enumerate(order[1:])}
        heads += [found[word] for word in sorted(found)]
    nodes = Nodes(sizes)
    return Forest(nodes, nodes.parents(np.array(heads, np.intp)), nodes.is_word)


def line(tree, node):
    return [node, *line(tree, tree.parent[node])] if node else []


def pairs(nodes):
    found = [(a, b) for a, b in product(nodes.words, nodes.all) if nodes.root[a] == nodes.root[b] and a != b]
    return np.array(found, np.intp).reshape(-1, 2).T


@given(forests())
def test_paths_and_edges_agree_with_walking(tree):
    start, end = pairs(tree.nodes)
    path = tree.path(start, end, 4)
    for a, b, length, top in zip(start, end, path.length, path.top, strict=True):
        joint = next(node for node in line(tree, a) if node in line(tree, b))
        steps = line(tree, a).index(joint) + line(tree, b).index(joint)
        assert (length, top) == ((steps, joint) if steps <= 4 else (5, 0))
    for node in tree.nodes.words:
        below = [word for word in tree.nodes.words if node in line(tree, word)]
        assert [edge[node] for edge in tree.edges] == [min(below), max(below)]


@given(forests())
def test_crossing_agrees_with_comparing_every_arc(tree):
    word, head = pairs(tree.nodes)
    arcs = [sorted((each, tree.parent[each])) for each in tree.nodes.words]
    spans = map(sorted, zip(word, head, strict=True))
    expected = [any(a < c < b < d or c < a < d < b for c, d in arcs) for a, b in spans]
    assert crossing(tree.parent, word, head, tree.nodes.is_word).tolist() == expected


@given(forests(), st.integers(0, 99), st.booleans())
def test_any_scores_give_trees_and_a_clear_favourite_wins(tree, seed, single_root):
    nodes, (word, head) = tree.nodes, pairs(tree.nodes)
    noise = np.random.RandomState(seed).random_sample(len(word))
    choices = Choices(word, head, noise, Description({}, {}, {}))
    for heads in nodes.by_sentence(nodes.heads(best_trees(nodes, choices, noise, single_root)).tolist()):
        assert is_tree(heads) and (heads.count(0) <= 1 or not single_root)
    assert (best_trees(nodes, choices, noise + (head == tree.parent[word]), False) == tree.parent).all()
