"""The candidates for each word's head, and what describes them. Heads are chosen in three passes.

1. `family_choices`: each old family keeps its words and chooses its head anew. Guidelines differ most about
   which word heads a phrase. These choices nest, so a few examples each of a preposition, an auxiliary and
   a determiner giving way convert any chain of them. The result is the first sketch.
2. `head_choices`: each word chooses among those near it, by the way to them in the old tree and the sketch.
3. `punctuation_choices`: punctuation is attached last, since treebanks place it by the phrases around it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annoadapt.conversion.trees.decoding import crossing
from annoadapt.conversion.trees.sketch import Sketch, TreeWords
from annoadapt.features.forest import Forest, distance, distinct, ranges
from annoadapt.features.values import Ints, Mask, Values
from annoadapt.learning.ranking import Choices, Description, Logits


@dataclass(frozen=True)
class ArcConfig:
    """Which words are candidates for a word's head. Saved models were trained with these values."""

    window: int = 40  # how far from a word its head is sought, unless it is an ancestor in either tree
    near_in_sketch: int = 3  # arcs away
    near_in_old: int = 2  # arcs away
    near_in_text: int = 2  # words away
    ancestors: int = 4  # of the word, in the sketch
    punctuation_ancestors: int = 12  # of the words on either side
    keep_old_bias: float = 2.0  # the head start of the head that the word has so far, in log-odds
    punctuation_bias: float = 1.0  # the same for punctuation


_CONFIG = ArcConfig()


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
    return Choices(
        head, option, np.float32(_CONFIG.keep_old_bias) * stays, Description(words.columns, places, own)
    )


def right_members(old: Forest, lowness: Ints) -> Ints:
    """For each old head, the member of its family whose phrase has the word of least `lowness`."""
    member, reach = old.nodes.all.copy(), lowness.copy()
    for level in old.upwards():
        level = level[np.argsort(reach[level], kind="stable")]
        heads, first = np.unique(old.parent[level], return_index=True)
        higher = reach[level[first]] < reach[heads]
        member[heads[higher]], reach[heads[higher]] = level[first[higher]], reach[level[first[higher]]]
    return member


def reheaded(tree: Forest, choices: Choices, scores: Logits) -> tuple[Ints, Ints]:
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


def head_choices(sketch: Sketch, is_punctuation: Mask, further: Ints | None = None) -> Choices:
    """For the words but punctuation, heads of that kind: those nearby, and each further[:][word]."""
    words, tree, columns = sketch.words, sketch.tree, sketch.columns
    nodes, old = words.nodes, words.old
    word, head = _nearby(sketch, is_punctuation, further)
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
        "old_head": old.parent[word],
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
        "punctuation": np.minimum(abs(marks[word] - marks[head]), 2) * 3 + side,
        "tagrivals": _rivals(columns["tag"], word, head) * 3 + side,
        "rolerivals": _rivals(sketch.roles, word, head) * 3 + side,
        "reach": np.digitize(np.maximum(low[head] - high[word], low[word] - high[head]), (1, 2, 3)) * 3
        + side,
        "agreement": words.agreement(word, head),
        "alike": (columns["tag"][word] == columns["tag"][head])
        + 2 * (columns["lexeme"][word] == columns["lexeme"][head]),
        "crosses": crossing(tree.parent, word, head, nodes.is_word & ~is_punctuation) * 2
        + (head == tree.parent[word]),
        "beside": (head == left[word]) + 2 * (head == right[word]) + 4 * _covers(sketch, head, word),
        "path": path.shape,
        "roles": path.along(sketch.roles),
        "carried": path.along(columns["carried"]),
        "tags": path.along(columns["tag"]),
        "old_path": old_path.shape,
        "old_rels": old_path.along(columns["old_rel"]),
        "old_subs": old_path.along(columns["old_sub"]),
        "old_roles": old_path.along(sketch.roles),
        "old_path_tags": old_path.along(columns["tag"]),
    }
    prior = np.float32(_CONFIG.keep_old_bias) * (head == tree.parent[word])
    return Choices(word, head, prior, Description(columns, places, own))


def _nearby(sketch: Sketch, is_punctuation: Mask, further: Ints | None) -> tuple[Ints, Ints]:
    tree, old, nodes = sketch.tree, sketch.words.old, sketch.words.nodes
    words = np.flatnonzero(nodes.is_word & ~is_punctuation)
    which, head = ranges(
        np.maximum(words - _CONFIG.window, nodes.root[words]),
        np.minimum(words + _CONFIG.window, nodes.last[words]) + 1,
    )
    word = words[which]
    near = abs(word - head) <= _CONFIG.near_in_text
    for forest, steps in (tree, _CONFIG.near_in_sketch), (old, _CONFIG.near_in_old):
        near |= forest.path(word, head, steps).top > 0
    pairs, above = (
        [word[near] << 32 | head[near], words << 32 | old.parent[words], words << 32 | nodes.root[words]],
        words,
    )
    for _ in range(_CONFIG.ancestors):
        above = tree.parent[above]
        pairs.append(words << 32 | above)
    if further is not None:
        pairs.append((words << 32 | further[:, words]).ravel())
    word, head = np.divmod(distinct(np.concatenate(pairs)), 1 << 32)
    possible = (head > 0) & (head != word) & ~is_punctuation[head]
    return word[possible], head[possible]


def _covers(sketch: Sketch, head: Ints, word: Ints) -> Ints:
    """The steps up to the head from the word before, and from the word after; 0 if that is not the way."""
    found = np.zeros_like(word)
    for offset in -1, 1:
        found, above = found * 3, sketch.words.nodes.shifted(word, offset)
        found += above == head
        for _ in range(_CONFIG.ancestors):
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


def punctuation_choices(sketch: Sketch, is_punctuation: Mask, rooted: bool) -> Choices:
    """Punctuation hangs from either neighbour, their ancestors, its old head and, if `rooted`, the root."""
    words, tree, columns = sketch.words, sketch.tree, sketch.columns
    nodes, old, punctuation = words.nodes, words.old, np.flatnonzero(is_punctuation)
    before, after = _neighbours(sketch, is_punctuation)
    pairs, spine = (
        [punctuation << 32 | old.parent[punctuation]],
        np.stack([before[punctuation], after[punctuation]]),
    )
    for _ in range(_CONFIG.punctuation_ancestors):
        pairs.append((punctuation << 32 | spine).ravel())
        spine = tree.parent[spine]
    pairs.append(punctuation << 32 | tree.child(~is_punctuation)[nodes.root[punctuation]])
    pairs.append(punctuation << 32 | nodes.root[punctuation])
    word, head = np.divmod(distinct(np.concatenate(pairs)), 1 << 32)
    possible = (nodes.is_word[head] | (rooted & (head > 0))) & ~is_punctuation[head]
    word, head = word[possible], head[possible]

    low, high = tree.edges
    joint, left_top, right_top = np.zeros((3, len(is_punctuation)), np.intp)
    joint[punctuation], left_top[punctuation], right_top[punctuation] = _meeting(
        sketch, before[punctuation], after[punctuation]
    )
    opens, closes = low[head] == after[word], high[head] == before[word]
    far_edge = np.where(head < word, nodes.shifted(low[head], -1), nodes.shifted(high[head], 1))
    old_path, moved = old.path(word, head), tree.path(old.parent[word], head)
    inside = (low[head] < word) & (word < high[head])
    places = {
        "m": word,
        "h": head,
        "g": tree.parent[head],
        "old_head": old.parent[word],
        "joint": joint[word],
        "left": left_top[word],
        "right": right_top[word],
        "previous": nodes.shifted(word, -1),
        "next": nodes.shifted(word, 1),
        "edge": far_edge,
    }
    ties = [
        opens,
        closes,
        inside,
        head > word,
        head == joint[word],
        head == left_top[word],
        head == right_top[word],
        tree.depth[head] == 1,
    ]
    own = {
        "tie": np.packbits(np.stack(ties), axis=0)[0],
        "ends": (before[word] == 0) + 2 * (after[word] == 0) + 4 * (word == nodes.last[word]),
        "distance": distance(word, head),
        "size": distance(low[head], high[head] + 1),
        "paired": is_punctuation[far_edge] * (1 + (old.parent[far_edge] == old.parent[word])),
        "punctuation": np.minimum(
            abs(np.cumsum(is_punctuation)[word] - np.cumsum(is_punctuation)[head] - (word > head)), 2
        ),
        "old_path": old_path.shape,
        "old_rels": old_path.along(columns["old_rel"]),
        "moved": moved.shape,
        "roles": moved.along(sketch.roles),
    }
    prior = np.float32(_CONFIG.punctuation_bias) * (head == old.parent[word])
    return Choices(word, head, prior, Description(columns, places, own))


def _neighbours(sketch: Sketch, is_punctuation: Mask) -> tuple[Ints, Ints]:
    """For each punctuation mark, the nearest other word before and after it, or 0."""
    nodes = sketch.words.nodes
    before = np.maximum.accumulate(nodes.all * ~is_punctuation)
    after = np.minimum.accumulate(np.where(is_punctuation, len(is_punctuation), nodes.all)[::-1])[::-1] % len(
        is_punctuation
    )
    return before * nodes.is_word[before], after * nodes.is_word[after]


def _meeting(sketch: Sketch, before: Ints, after: Ints) -> tuple[Ints, Ints, Ints]:
    """The lowest ancestor of both words, and its child on the way to each, or 0."""
    tree, (left, right) = sketch.tree, np.zeros((2, len(before)), np.intp)
    path = tree.path(before, after, 2 * _CONFIG.punctuation_ancestors)
    for rows, lower, upward in path.steps:
        is_word = sketch.words.nodes.is_word[lower]
        left[rows[upward & is_word]], right[rows[~upward & is_word]] = (
            lower[upward & is_word],
            lower[~upward & is_word],
        )
    return path.top, left, right
