"""Values that are final, such as those that a user's rules wrote: the steps decode the rest around them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from annoadapt.conversion.step import DecisionName, Draft, Indices, LogProbabilities, Scores, ScoreTerm
from annoadapt.corpus.feats import join_feats, split_feats
from annoadapt.features.table import values_of

_DECISIVE = 1e5  # outweighs any model and any learned constraint
_WHOLE_COLUMNS = ("tags", "other_tags", "lemmas", "labels")
_HEADS = ("heads", "")


class FixedValues(ScoreTerm):
    """Penalises every candidate of a word but the value in its draft's `fixed`."""

    def scores(self, drafts: Sequence[Draft], given: Scores) -> LogProbabilities | float:
        if given.decision[0] == "changes":  # an arc that is fixed is not held back, nor those that it needs
            arcs = (self.heads(drafts)[0][given.word] >= 0) & (given.value == given.values.index("heads"))
            return np.where(arcs, _DECISIVE, 0)
        if given.decision[0] == "heads":
            wanted = self.heads(drafts)[0]
        else:
            places: dict[str | None, int] = {value: at for at, value in enumerate(given.values)}
            wanted = np.array([places.get(value, -1) for value in _flat(drafts, given.decision)])
        if not (wanted >= 0).any():
            return 0.0
        wanted = wanted[given.word]
        offered = np.zeros(sum(len(each.sentence.words) for each in drafts), np.bool_)
        offered[np.broadcast_to(given.word, given.scores.shape)[wanted == given.value]] = True
        return np.where(offered[given.word] & (wanted != given.value), -_DECISIVE, 0)

    def heads(self, drafts: Sequence[Draft]) -> list[Indices]:
        return [np.array([-1 if head is None else int(head) for head in _flat(drafts, _HEADS)])]


def with_fixed(draft: Draft) -> Draft:
    """The draft with its fixed values, also those that no step had among its candidates."""
    sentence, layers = draft.sentence, dict[str, Any]()
    for (layer, feature), values in draft.fixed.items():
        if layer == "heads" and sentence.heads is not None:
            layers[layer] = _with_arcs(sentence.heads, {word + 1: int(head) for word, head in values.items()})
        elif layer == "feats" or layer in _WHOLE_COLUMNS:
            column = layers.setdefault(layer, list(values_of(sentence, layer)))
            for word, value in values.items():
                if layer != "feats":
                    column[word] = value
                elif (items := split_feats(column[word])).get(feature, "") != value:
                    column[word] = join_feats((items | {feature: value}).values())
    return draft._replace(sentence=replace(sentence, **layers)) if layers else draft


def _with_arcs(heads: Sequence[int], arcs: Mapping[int, int]) -> list[int]:
    """The tree with these arcs, which form no cycle, and as few others moved as keep it a tree."""
    parent = [0, *heads]
    for word, head in arcs.items():
        path = [head]
        while path[-1] not in (0, word):
            path.append(parent[path[-1]])
        if path[-1] == word:  # the head is below the word, so a word between them takes its place
            free = [each for each in path[:-1] if arcs.get(each) != parent[each]]
            if not free:
                continue
            parent[free[0]] = parent[word]
        elif head == 0 and parent[word] and parent.count(0) == 2:  # the one root gives way
            root = parent.index(0, 1)
            parent[root] = 0 if arcs.get(root) == 0 else word
        parent[word] = head
    return parent[1:]


def _flat(drafts: Sequence[Draft], decision: DecisionName) -> Iterator[str | None]:
    for draft in drafts:
        yield from map(draft.fixed.get(decision, {}).get, range(len(draft.sentence.words)))
