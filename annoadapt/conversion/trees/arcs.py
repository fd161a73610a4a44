"""The heads that a word may have, each described by the way to it in the old tree and in the sketch."""

from __future__ import annotations

import numpy as np

from annoadapt.conversion.trees.choosing import Choices, Description
from annoadapt.conversion.trees.decoding import crossing
from annoadapt.conversion.trees.forest import Ints, Mask, Values, distance, distinct, ranges
from annoadapt.conversion.trees.sketch import Sketch

_WINDOW = 40  # how far from a word its head is sought, unless it is an ancestor in either tree
_NEAR_IN_SKETCH, _NEAR_IN_OLD, _NEAR_IN_TEXT = 3, 2, 2
_ANCESTORS = 4
_KEEPING = 2.0


def head_choices(sketch: Sketch, late: Mask, further: Ints | None = None) -> Choices:
    """For the words that are not `late`, heads that are not: those nearby, and each further[:][word]."""
    words, tree, columns = sketch.words, sketch.tree, sketch.columns
    nodes, old = words.nodes, words.old
    word, head = _nearby(sketch, late, further)
    path, old_path = tree.path(word, head), old.path(word, head)
    low, high = tree.edges
    left, right = tree.siblings
    marks = np.cumsum(words.is_mark)
    from_root = ~nodes.is_word[head]
    side = (word > head) + from_root.astype(np.intp)
    places = {
        "m": word,
        "h": head,
        "p": tree.parent[word],
        "g": tree.parent[head],
        "op": old.parent[word],
        "left": left[word],
        "right": right[word],
        "marker": sketch.marker[word],
        "previous": nodes.shifted(word, -1),
        "next": nodes.shifted(word, 1),
        "hprevious": nodes.shifted(head, -1),
        "hnext": nodes.shifted(head, 1),
        "before": nodes.shifted(low[word], -1),
    }
    own = {
        "side": side,
        "distance": np.where(from_root, -2, distance(word, head)),
        "gap": np.where(from_root, -2, distance(np.where(word > head, low[word], high[word]), head)),
        "marks": np.minimum(abs(marks[word] - marks[head]), 2) * 3 + side,
        "tagrivals": _rivals(columns["tag"], word, head) * 3 + side,
        "rolerivals": _rivals(sketch.roles, word, head) * 3 + side,
        "reach": np.digitize(np.maximum(low[head] - high[word], low[word] - high[head]), (1, 2, 3)) * 3
        + side,
        "agreement": words.agreement(word, head),
        "alike": (columns["tag"][word] == columns["tag"][head])
        + 2 * (columns["lemma"][word] == columns["lemma"][head]),
        "crosses": crossing(tree.parent, word, head, nodes.is_word & ~late) * 2 + (head == tree.parent[word]),
        "beside": (head == left[word]) + 2 * (head == right[word]) + 4 * _covers(sketch, head, word),
        "path": path.shape,
        "roles": path.along(sketch.roles),
        "carried": path.along(columns["carried"]),
        "tags": path.along(columns["tag"]),
        "opath": old_path.shape,
        "olabels": old_path.along(columns["old"]),
        "osubs": old_path.along(columns["osub"]),
        "oroles": old_path.along(sketch.roles),
        "otags": old_path.along(columns["tag"]),
    }
    prior = np.float32(_KEEPING) * (head == tree.parent[word])
    return Choices(word, head, prior, Description(columns, places, own))


def _nearby(sketch: Sketch, late: Mask, further: Ints | None) -> tuple[Ints, Ints]:
    tree, old, nodes = sketch.tree, sketch.words.old, sketch.words.nodes
    words = np.flatnonzero(nodes.is_word & ~late)
    which, head = ranges(
        np.maximum(words - _WINDOW, nodes.root[words]), np.minimum(words + _WINDOW, nodes.last[words]) + 1
    )
    word = words[which]
    near = abs(word - head) <= _NEAR_IN_TEXT
    for forest, steps in (tree, _NEAR_IN_SKETCH), (old, _NEAR_IN_OLD):
        near |= forest.path(word, head, steps).top > 0
    pairs, above = (
        [word[near] << 32 | head[near], words << 32 | old.parent[words], words << 32 | nodes.root[words]],
        words,
    )
    for _ in range(_ANCESTORS):
        above = tree.parent[above]
        pairs.append(words << 32 | above)
    if further is not None:
        pairs.append((words << 32 | further[:, words]).ravel())
    word, head = np.divmod(distinct(np.concatenate(pairs)), 1 << 32)
    possible = (head > 0) & (head != word) & ~late[head]
    return word[possible], head[possible]


def _covers(sketch: Sketch, head: Ints, word: Ints) -> Ints:
    """The steps up to the head from the word before, and from the word after; 0 if that is not the way."""
    found = np.zeros_like(word)
    for offset in -1, 1:
        found, above = found * 3, sketch.words.nodes.shifted(word, offset)
        found += above == head
        for _ in range(_ANCESTORS):
            above = sketch.tree.parent[above]
            found += 2 * (above == head)
    return found


def _rivals(column: Values, word: Ints, head: Ints) -> Ints:
    """How many words between the two are like the head, up to 2."""
    order = np.argsort(column, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    step, count = np.sign(word - head), np.zeros_like(word)
    for nth in 1, 2:
        rival = order[(place[head] + nth * step) % len(order)]
        count += (column[rival] == column[head]) & ((rival - head) * step > 0) & ((word - rival) * step > 0)
    return count
