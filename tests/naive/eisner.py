"""Dependency trees in plain Python. heads[i] is the head of word i + 1, and 0 is the root.

`score(kind, head, word, third)` scores a part, as for `Graph.fill`.
"""

from functools import cache
from itertools import product
from math import inf

from hypothesis import strategies as st


def ancestors(heads, word):
    """The heads above `word`, or None in a cycle."""
    found = []
    while word and len(found) <= len(heads):
        word = heads[word - 1]
        found.append(word)
    return None if word else found


def is_tree(heads):
    in_range = all(0 <= head <= len(heads) for head in heads)
    return in_range and all(ancestors(heads, word) for word in range(1, len(heads) + 1))


def crossing_words(heads):
    """The words whose arc passes over a word that their head does not govern."""
    return [
        word
        for word, head in enumerate(heads, 1)
        if any(head not in ancestors(heads, other) for other in range(min(head, word) + 1, max(head, word)))
    ]


def all_trees(candidates, single_root):
    return [
        heads for heads in product(*candidates) if is_tree(heads) and (heads.count(0) == 1 or not single_root)
    ]


def tree_score(heads, score):
    total = sum(score("crossing", heads[word - 1], word, None) for word in crossing_words(heads))
    for head in range(len(heads) + 1):
        for side in range(head - 1, 0, -1), range(head + 1, len(heads) + 1):
            inner = None
            for word in (word for word in side if heads[word - 1] == head):
                total += score("arc", head, word, None) + score("sibling", head, word, inner)
                total += score("grandparent", head, word, heads[head - 1]) if head else 0
                inner = word
            total += score("outermost", head, inner, None) if inner else 0
    return total


def best_score(candidates, score, single_root):
    """The best projective tree's score, by the recurrence of _core/dep/chart.pyx."""

    def dependents(head, end):
        step = 1 if end > head else -1
        return [word for word in range(head + step, end + step, step) if head in candidates[word - 1]]

    @cache
    def complete(above, head, end):
        ways = (
            attached(above, head, word) + score("outermost", head, word, None) + complete(head, word, end)
            for word in dependents(head, end)
        )
        return 0 if head == end else max(ways, default=-inf)

    @cache
    def attached(above, head, word):
        step = 1 if word > head else -1
        ways = [score("sibling", head, word, None) + complete(head, word, head + step)]
        for inner in dependents(head, word)[:-1] if head or not single_root else ():
            joint = max(
                complete(head, inner, split) + complete(head, word, split + step)
                for split in range(inner, word, step)
            )
            ways.append(attached(above, head, inner) + joint + score("sibling", head, word, inner))
        return (
            max(ways)
            + score("arc", head, word, None)
            + (score("grandparent", head, word, above) if head else 0)
        )

    return complete(None, 0, len(candidates))


@st.composite
def trees(draw, size):
    """The heads of any tree with one root."""
    order, heads = draw(st.permutations(range(1, size + 1))), [0] * size
    for at, word in enumerate(order[1:], 1):
        heads[word - 1] = draw(st.sampled_from(order[:at]))
    return heads
