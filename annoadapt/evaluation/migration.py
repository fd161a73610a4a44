"""The diff of a migration, which has no task: it covers the layers that both corpora have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY, SPACING
from annoadapt.evaluation.diff.learning import learn_diff
from annoadapt.evaluation.diff.result import GuidelineDiff
from annoadapt.evaluation.pairing.passages import Passage, Sentences
from annoadapt.evaluation.views import EntityView, View, view_of


def migration_diff(before: Sentences, after: Sentences) -> GuidelineDiff:
    """The sentences stand for each other one to one. Their words and even their text may differ."""
    layers = ("words", *_shared_layers(before, after), "feats")  # FEATS that come from nothing are a change
    view = migration_view(before, after)
    collectors = view.collectors()
    if (
        "entities" in layers
        and not isinstance(view, EntityView)
        and any(map(_entities_differ, before, after))
    ):
        collectors += EntityView().collectors()  # in a treebank's MISC
    passages = (Passage([old], [new]) for old, new in zip(before, after, strict=True))
    diff = learn_diff("migrate", layers, collectors, passages)
    return replace(diff, changed_sentences=sum(map(_is_changed, before, after)))


def _entities_differ(old: Sentence, new: Sentence) -> bool:
    return old.words == new.words and (old.entities or []) != (new.entities or [])


def _is_changed(old: Sentence, new: Sentence) -> bool:
    """A layer that came or went is a change too, and so is one in DEPS or MISC. Spacing is not."""
    names = "words", "multiwords", *LAYER_NAMES
    if any(_filled(getattr(old, name)) != _filled(getattr(new, name)) for name in names):
        return True
    cells = (old.deps, new.deps), (old.misc, new.misc)
    return any(before != after and _items(before) != _items(after) for before, after in cells)


def _items(cells: Sequence[str] | None) -> set[tuple[int, str]]:
    """The edges of DEPS or the attributes of MISC, each with its word."""
    items = ((word, item) for word, cell in enumerate(cells or ()) for item in cell.split("|"))
    return {(word, item) for word, item in items if item != EMPTY and not item.startswith(SPACING)}


def _filled(values: Any) -> Any:
    return None if not values or all(each == "_" for each in values) else values


def migration_view(before: Sentences, after: Sentences) -> View:
    return view_of(_shared_layers(before, after))


def _shared_layers(*corpora: Sentences) -> tuple[str, ...]:
    """A corpus has a layer of spans even if it has no span."""
    return tuple(
        name
        for name in LAYER_NAMES
        if all(any(getattr(each, name) is not None for each in side) for side in corpora)
        and any(getattr(each, name) for side in corpora for each in side)
    )
