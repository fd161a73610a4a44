"""The diff of a migration, which has no task: it covers the layers that both corpora have."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.diff.learning import learn_diff
from annoadapt.evaluation.diff.result import GuidelineDiff
from annoadapt.evaluation.pairing.passages import Passage, Sentences
from annoadapt.evaluation.views import View, view_of


def migration_diff(before: Sentences, after: Sentences) -> GuidelineDiff:
    """The sentences stand for each other one to one. Their words and even their text may differ."""
    layers = ("words", *_shared_layers(before, after), "feats")  # FEATS that come from nothing are a change
    collectors = migration_view(before, after).collectors()
    passages = (Passage([old], [new]) for old, new in zip(before, after, strict=True))
    diff = learn_diff("migrate", layers, collectors, passages)
    return replace(diff, changed_sentences=sum(map(_is_changed, before, after)))


def _is_changed(old: Sentence, new: Sentence) -> bool:
    """A layer that came or went is a change too."""
    names = "words", "multiwords", *LAYER_NAMES
    return any(_filled(getattr(old, name)) != _filled(getattr(new, name)) for name in names)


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
