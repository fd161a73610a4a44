"""What the models make of a batch of words: the layers, and how sure each decision was."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.features.values import Categorical
from annoadapt.learning.ranking import NO_RIVAL
from annoadapt.tasks.morph.candidates import HANDFUL, Candidates, Case, only

Name = tuple[str, str]  # of a decision: its layer and, in FEATS, its feature
_UNOFFERED = -10.0  # the log-probability of a value that was not on the menu


class ExternalScores(NamedTuple):
    """Another model's scores for one decision, such as those of a head on an encoder."""

    values: Sequence[str]
    scores: NDArray[np.float32]  # [word, value]: log-probabilities, already weighted

    def at(self, word: NDArray[Any], value: NDArray[Any], values: Sequence[str]) -> NDArray[np.float32]:
        """The scores of values[value] for `word`. One that is not listed, such as a copy, gets the best."""
        columns = {name: at for at, name in enumerate(self.values)}
        places = np.array([columns.get(name, -1) for name in values])
        padded = np.column_stack([self.scores, self.scores.max(axis=1)])
        return np.asarray(padded[word, places[value]])


@dataclass(frozen=True)
class Scored:
    """Every word's candidates in one decision, with their log-probabilities."""

    menus: Sequence[Candidates]
    codes: NDArray[np.int64]  # [word]: its menu
    scores: NDArray[np.float64]  # [word, candidate]; -inf past the end of a menu

    @cached_property
    def candidates(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Sequence[str]]:
        """Beside the scores: each one's word, its index into the values, and those values."""
        values, starts, sizes = self._offered
        places = np.minimum(np.arange(self.scores.shape[1]), sizes[:, None] - 1)
        table = values.codes[starts[:, None] + places]
        return np.arange(len(self.codes))[:, None], table[self.codes], values.kinds

    def chosen(self) -> Categorical[str]:
        values, starts, _ = self._offered
        return values.only(starts[self.codes] + self.scores.argmax(axis=1))

    @property
    def _offered(self) -> tuple[Categorical[str], NDArray[np.int64], NDArray[np.int64]]:
        """The values of all menus in a row, with each menu's start and size."""
        sizes = np.array([len(menu.values) for menu in self.menus], np.int64)
        values = Categorical.of(value for menu in self.menus for value in menu.values)
        return values, np.cumsum(sizes) - sizes, sizes

    def second(self, word: int) -> str:
        place = int(np.argsort(-self.scores[word], kind="stable")[1])
        return self.menus[int(self.codes[word])].values[place]

    def margins(self) -> NDArray[np.float64]:
        second, best = np.sort(self.scores)[:, -2:].T
        leads = np.array([menu.margin for menu in self.menus])
        return np.where(second > -np.inf, best - second, leads[self.codes])

    def of(self, values: Categorical[str]) -> NDArray[np.float64]:
        """The log-probability of each word's given value."""
        pairs = Categorical(range(len(self.menus)), self.codes).beside(values)
        offered = [(self.menus[menu].values, value) for menu, value in pairs.kinds]
        places = np.array([menu.index(v) if v in menu else -1 for menu, v in offered], np.int64)[pairs.codes]
        found = np.where(places < 0, _UNOFFERED, self.scores[np.arange(len(places)), places])
        return np.maximum(found, _UNOFFERED)

    def keeping(self, cases: Sequence[Case], caution: float) -> Scored:
        """With a head start for the old value. A change that hardly any word showed is then not made."""
        if not caution:
            return self
        menus, bonus = list(self.menus), np.zeros((len(cases), self.scores.shape[1]))
        for at, (case, menu) in enumerate(zip(cases, self.menus, strict=True)):
            if case.recut:
                continue
            if case.old in menu.values:
                bonus[at, menu.values.index(case.old)] = caution
            elif len(menu.values) == 1 and menu.margin < only("", HANDFUL).margin:
                menus[at] = Candidates([case.old], [[]])
        return Scored(menus, self.codes, self.scores + bonus[self.codes])


@dataclass(frozen=True)
class Prediction:
    """The layers that a classifier chain gives a batch, with the scores of its decisions."""

    columns: Mapping[str, list[str]]  # by layer, over all the words
    scored: Mapping[Name, Scored]
    spans: Sequence[slice]  # the words of each sentence

    def layers(self, span: slice) -> dict[str, Any]:
        return {layer: values[span] for layer, values in self.columns.items()}

    def margins(self, layers: Collection[str]) -> NDArray[np.float64]:
        """For each word, the smallest lead among its decisions in these layers."""
        least = np.full(self.spans[-1].stop, NO_RIVAL)
        for (layer, _), scored in self.scored.items():
            if layer in layers:
                np.minimum(least, scored.margins(), out=least)
        return least
