"""One link of a migration: it rewrites some layers of sentences that already have their new words."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from annoadapt.corpus.sentence import Multiword, Sentence
from annoadapt.storage.state import State


class Draft(NamedTuple):
    """A sentence on its way to the new guideline. Derive the next with `_replace`."""

    sentence: Sentence  # as converted so far; layers that no step has reached are the guide's
    guide: Sentence  # the old annotation, carried onto the same words
    margins: dict[str, list[float]]  # by converted layer: each word's lead over the next best choice
    old: Sentence | None = None  # the old annotation on the old words
    sources: Sequence[tuple[int, ...]] | None = None  # each word's old words, from 0; None if no word changed
    tokens: Mapping[int, Multiword] = MappingProxyType({})  # by the index of their first word
    signs: Mapping[str, list[float]] = MappingProxyType({})  # with the margins: see trees/signs.py


class Step(ABC):
    """Read-only once learned, so threads may share it."""

    @abstractmethod
    def apply(self, drafts: Sequence[Draft], *, judge: bool = False) -> list[Draft]:
        """The drafts with this step's layers converted and, with `judge`, their margins added."""

    @abstractmethod
    def state(self) -> State:
        """What the step's `restore` needs to give exactly the same output."""
