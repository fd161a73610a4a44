"""A tree on the way to the new one, as columns and places for the next choices to read."""

from __future__ import annotations

import numpy as np

from annoadapt.conversion.trees.forest import Forest, Ints, Mask, Values, mix
from annoadapt.conversion.trees.words import TreeWords

_LONGEST_CHAIN = 5


class Sketch:
    """`roles` are the words' new labels as far as they are known, by number; -1 for none.

    A word's `top` is the highest word in the old tree whose place it has taken: a noun's old preposition,
    say. The column `carried` is that word's old label, and `chain` has all labels on the way up to it.
    """

    def __init__(self, words: TreeWords, parent: Ints, roles: Values | None = None) -> None:
        nodes, old, columns = words.nodes, words.old, words.columns
        self.words, self.tree = words, Forest(nodes, parent, ~words.is_mark)
        tree, top, chain = self.tree, nodes.all, columns["old"]
        for _ in range(_LONGEST_CHAIN):
            above = parent[old.parent[top]]
            taken: Mask = nodes.is_word & ((above == nodes.all) | (parent[above] == nodes.all))
            top = np.where(taken, old.parent[top], top)
            chain = np.where(taken, mix(chain, columns["old"][top]), chain)
        self.top = top
        self.roles = roles = np.full_like(parent, -1) if roles is None else roles
        is_marker = words.is_common & (tree.valency == 0)
        self.marker = tree.child(is_marker)
        carried = columns["old"][top]
        self.columns = columns | {
            "role": roles + 1,
            "side": tree.side,
            "carried": carried,
            "chain": chain,
            "rank": mix(carried, tree.rank(carried)),
            "kids": tree.family(roles),
            "kidtags": tree.family(columns["tag"]),
            "kidlabels": tree.family(carried),
            "markers": tree.family(columns["lemma"], is_marker),
            "rolerank": mix(roles, tree.rank(roles)),
            "valency": np.minimum(tree.valency, 3),
        }
