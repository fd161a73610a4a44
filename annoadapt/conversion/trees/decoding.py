"""From scored arcs to trees. Nearly every word can have its best head, so only the rest are searched."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from annoadapt.features.forest import Forest, Nodes
from annoadapt.features.values import Ints, Mask
from annoadapt.learning.ranking import Choices, Logits


def best_trees(nodes: Nodes, choices: Choices, scores: Logits, single_root: bool) -> Ints:
    """Each node's parent. A word without a choice hangs from the root, and does not count as one."""
    parent, best = np.where(nodes.is_word, nodes.root, 0), choices.best(scores)
    words = choices.word[best]
    parent[words] = choices.option[best]
    above = parent
    for _ in range(len(parent).bit_length()):
        above = above[above]
    flawed = np.zeros(len(parent), np.bool_)
    flawed[nodes.root[above > 0]] = True
    if single_root:
        flawed |= ~nodes.is_word & (np.bincount(parent[words], minlength=len(parent)) > 1)
    for root, rows in _rows_by_sentence(nodes, choices, scores, flawed):
        heads = _spanning_tree(root, choices.word[rows].tolist(), choices.option[rows].tolist(), single_root)
        parent[list(heads)] = list(heads.values())
    return parent


def _spanning_tree(root: int, words: list[int], options: list[int], single_root: bool) -> dict[int, int]:
    """Takes each arc in turn unless its word has a head, it closes a cycle, or it makes a second root."""
    heads: dict[int, int] = {}
    above: dict[int, int] = {}  # some ancestor, to find a word's highest one quickly
    top = 0
    for word, head in zip(words, options, strict=True):
        if word in heads or (head == root and top and single_root):
            continue
        highest = head
        while highest in above:
            above[highest] = above.get(above[highest], above[highest])
            highest = above[highest]
        if highest != word:
            heads[word], above[word] = head, highest
            top = word if head == root else top
    return {word: heads.get(word, top) for word in words}


def attach_marks(tree: Forest, choices: Choices, scores: Logits, uncrossed: bool) -> Ints:
    """The tree's parents, with a head for each word of `choices`. If `uncrossed`, these disrupt no arc."""
    nodes, parent, best = tree.nodes, tree.parent.copy(), choices.best(scores)
    marks = choices.word[best]
    parent[marks] = choices.option[best]
    flawed = np.zeros(len(parent), np.bool_)
    if uncrossed:
        flawed[nodes.root[marks[crossing(parent, marks, parent[marks], nodes.is_word)]]] = True
    settled = nodes.is_word.copy()
    settled[marks] = False
    for _, rows in _rows_by_sentence(nodes, choices, scores, flawed):
        for mark, head in zip(choices.word[rows].tolist(), choices.option[rows].tolist(), strict=True):
            if not settled[mark] and not disrupts(nodes, parent, settled, mark, head):
                parent[mark], settled[mark] = head, True
    return parent


def crossing(parent: Ints, word: Ints, head: Ints, counted: Mask) -> Mask:
    """Whether an arc between each word and head would cross the arc of a node that is `counted`."""
    nodes = np.arange(len(parent))
    lowest, highest = (
        np.where(counted, np.minimum(nodes, parent), nodes),
        np.where(counted, np.maximum(nodes, parent), nodes),
    )
    np.minimum.at(lowest, parent[counted], nodes[counted])
    np.maximum.at(highest, parent[counted], nodes[counted])
    low, high = np.minimum(word, head), np.maximum(word, head)
    under = np.minimum(np.stack([low + 1, high], axis=1).ravel(), len(parent) - 1)
    order = np.argsort(low, kind="stable")  # `reduceat` also walks from each arc to the next
    under, crosses = under.reshape(-1, 2)[order].ravel(), np.zeros(len(word), np.bool_)
    crosses[order] = (np.minimum.reduceat(lowest, under)[::2] < low[order]) | (
        np.maximum.reduceat(highest, under)[::2] > high[order]
    )
    return crosses & (high - low > 1)


def disrupts(nodes: Nodes, parent: Ints, counted: Mask, leaf: int, head: int) -> bool:
    """Whether an arc from `head` to `leaf` crosses one that is `counted`, and is to blame for it.

    It is if it passes over a word that its head does not govern, or puts `leaf` under such an arc.
    """
    words = np.arange(nodes.root[leaf] + 1, nodes.last[leaf] + 1)
    words, (low, high) = words[counted[words]], sorted((leaf, head))
    ends = np.stack([words, parent[words]])
    crosses = ((low < ends) & (ends < high)).any(axis=0) & ((ends < low) | (high < ends)).any(axis=0)

    def governs(above: int, word: int) -> bool:
        while word and word != above:
            word = parent[word]
        return word == above

    return any(
        (low < word < high and not governs(head, word))
        or (min(word, own) < leaf < max(word, own) and not governs(own, head))
        or (low < own < high and not governs(head, own))
        for word, own in ends.T[crosses].tolist()
    )


def _rows_by_sentence(
    nodes: Nodes, choices: Choices, scores: Logits, roots: Mask
) -> Iterator[tuple[int, Ints]]:
    """For each sentence whose root is marked, its rows from the best to the worst."""
    for root in np.flatnonzero(roots).tolist():
        start, end = choices.word.searchsorted([root, nodes.last[root] + 1])
        yield root, start + np.argsort(-scores[start:end], kind="stable")
