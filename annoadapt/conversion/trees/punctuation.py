"""Punctuation, attached last: treebanks place it by the phrases around it."""

from __future__ import annotations

import numpy as np

from annoadapt.conversion.trees.choosing import Choices, Description
from annoadapt.conversion.trees.forest import Ints, Mask, distance, distinct
from annoadapt.conversion.trees.sketch import Sketch

_ANCESTORS = 12
_KEEPING = 1.0


def mark_choices(sketch: Sketch, late: Mask, rooted: bool) -> Choices:
    """A late word hangs from either neighbour, their ancestors, its old head and, if `rooted`, the root."""
    words, tree, columns = sketch.words, sketch.tree, sketch.columns
    nodes, old, marks = words.nodes, words.old, np.flatnonzero(late)
    before, after = _neighbours(sketch, late)
    pairs, spine = [marks << 32 | old.parent[marks]], np.stack([before[marks], after[marks]])
    for _ in range(_ANCESTORS):
        pairs.append((marks << 32 | spine).ravel())
        spine = tree.parent[spine]
    pairs.append(marks << 32 | tree.child(~late)[nodes.root[marks]])
    pairs.append(marks << 32 | nodes.root[marks])
    mark, head = np.divmod(distinct(np.concatenate(pairs)), 1 << 32)
    possible = (nodes.is_word[head] | (rooted & (head > 0))) & ~late[head]
    mark, head = mark[possible], head[possible]

    low, high = tree.edges
    joint, left_top, right_top = np.zeros((3, len(late)), np.intp)
    joint[marks], left_top[marks], right_top[marks] = _meeting(sketch, before[marks], after[marks])
    opens, closes = low[head] == after[mark], high[head] == before[mark]
    far_edge = np.where(head < mark, nodes.shifted(low[head], -1), nodes.shifted(high[head], 1))
    old_path, moved = old.path(mark, head), tree.path(old.parent[mark], head)
    inside = (low[head] < mark) & (mark < high[head])
    places = {
        "m": mark,
        "h": head,
        "g": tree.parent[head],
        "op": old.parent[mark],
        "joint": joint[mark],
        "left": left_top[mark],
        "right": right_top[mark],
        "previous": nodes.shifted(mark, -1),
        "next": nodes.shifted(mark, 1),
        "edge": far_edge,
    }
    ties = [
        opens,
        closes,
        inside,
        head > mark,
        head == joint[mark],
        head == left_top[mark],
        head == right_top[mark],
        tree.depth[head] == 1,
    ]
    own = {
        "tie": np.packbits(np.stack(ties), axis=0)[0],
        "ends": (before[mark] == 0) + 2 * (after[mark] == 0) + 4 * (mark == nodes.last[mark]),
        "distance": distance(mark, head),
        "size": distance(low[head], high[head] + 1),
        "paired": late[far_edge] * (1 + (old.parent[far_edge] == old.parent[mark])),
        "marks": np.minimum(abs(np.cumsum(late)[mark] - np.cumsum(late)[head] - (mark > head)), 2),
        "opath": old_path.shape,
        "olabels": old_path.along(columns["old"]),
        "moved": moved.shape,
        "roles": moved.along(sketch.roles),
    }
    prior = np.float32(_KEEPING) * (head == old.parent[mark])
    return Choices(mark, head, prior, Description(columns, places, own))


def _neighbours(sketch: Sketch, late: Mask) -> tuple[Ints, Ints]:
    """For each late word, the nearest other word before and after it, or 0."""
    nodes = sketch.words.nodes
    before = np.maximum.accumulate(nodes.all * ~late)
    after = np.minimum.accumulate(np.where(late, len(late), nodes.all)[::-1])[::-1] % len(late)
    return before * nodes.is_word[before], after * nodes.is_word[after]


def _meeting(sketch: Sketch, before: Ints, after: Ints) -> tuple[Ints, Ints, Ints]:
    """The lowest ancestor of both words, and its child on the way to each, or 0."""
    tree, (left, right) = sketch.tree, np.zeros((2, len(before)), np.intp)
    path = tree.path(before, after, 2 * _ANCESTORS)
    for rows, lower, upward in path.steps:
        is_word = sketch.words.nodes.is_word[lower]
        left[rows[upward & is_word]], right[rows[~upward & is_word]] = (
            lower[upward & is_word],
            lower[~upward & is_word],
        )
    return path.top, left, right
