"""A first sketch of the new tree: each old family keeps its words and chooses its head anew.

Guidelines differ most about which word heads a phrase. These choices nest, so a few examples each of a
preposition, an auxiliary and a determiner giving way convert any chain of them.
"""

from __future__ import annotations

import numpy as np

from annoadapt.conversion.trees.choosing import Choices, Description, Scores
from annoadapt.conversion.trees.forest import Forest, Ints, distance
from annoadapt.conversion.trees.words import TreeWords

_KEEPING = 2.0


def family_choices(words: TreeWords) -> Choices:
    """Each old head chooses between itself and its children."""
    old, nodes = words.old, words.nodes
    children = old.children[old.depth[old.children] > 1]
    heads = np.unique(old.parent[children])
    head, option = np.append(heads, old.parent[children]), np.append(heads, children)
    order = np.argsort(head, kind="stable")
    head, option = head[order], option[order]
    stays = head == option
    child, (left, right) = option * ~stays, old.siblings
    places = {
        "h": head,
        "c": child,
        "g": old.parent[head],
        "left": left[child],
        "right": right[child],
        "first": old.child()[child],
        "last": old.child(last=True)[child],
        "hprevious": nodes.shifted(head, -1),
        "hnext": nodes.shifted(head, 1),
    }
    own = {
        "side": np.sign(option - head),
        "distance": (1 + distance(option, head)) * ~stays,
        "agreement": words.agreement(head, child),
    }
    return Choices(head, option, np.float32(_KEEPING) * stays, Description(words.columns, places, own))


def right_members(old: Forest, lowness: Ints) -> Ints:
    """For each old head, the member of its family whose phrase has the word of least `lowness`."""
    member, reach = old.nodes.all.copy(), lowness.copy()
    for level in old.upwards():
        level = level[np.argsort(reach[level], kind="stable")]
        heads, first = np.unique(old.parent[level], return_index=True)
        higher = reach[level[first]] < reach[heads]
        member[heads[higher]], reach[heads[higher]] = level[first[higher]], reach[level[first[higher]]]
    return member


def reheaded(tree: Forest, choices: Choices, scores: Scores) -> tuple[Ints, Ints]:
    """Each node's parent once every family hangs from its chosen member, and the head of its old subtree."""
    old, nodes, best = tree.parent, tree.nodes.all, choices.best(scores)
    member = nodes.copy()
    member[choices.word[best]] = choices.option[best]
    lexical = member
    while (lexical != lexical[lexical]).any():
        lexical = lexical[lexical]
    parent = lexical.copy()
    tops = member[old] != nodes
    parent[lexical[tops]] = lexical[old[tops]]
    return parent, lexical
