"""The diff of a migration, which has no task: it covers the layers that both corpora have."""

from __future__ import annotations

from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.evaluation.diff.learning import learn_diff
from annoadapt.evaluation.diff.result import GuidelineDiff
from annoadapt.evaluation.pairing.passages import Passage, Sentences
from annoadapt.evaluation.views import View, view_of


def migration_diff(before: Sentences, after: Sentences) -> GuidelineDiff:
    """The sentences stand for each other one to one. Their words and even their text may differ."""
    layers = ("words", *_shared_layers(before, after), "feats")  # FEATS that come from nothing are a change
    collectors = migration_view(before, after).collectors()
    passages = (Passage([old], [new]) for old, new in zip(before, after, strict=True))
    return learn_diff("migrate", layers, collectors, passages)


def migration_view(before: Sentences, after: Sentences) -> View:
    return view_of(_shared_layers(before, after))


def _shared_layers(*corpora: Sentences) -> tuple[str, ...]:
    return tuple(
        name for name in LAYER_NAMES if all(any(getattr(each, name) for each in side) for side in corpora)
    )
