"""One pass over a corpus before and after conversion."""

from __future__ import annotations

from collections.abc import Iterable

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.diff.columns import FeatureChanges, LemmaChanges, TagChanges
from annoadapt.evaluation.diff.entities import EntityChanges
from annoadapt.evaluation.diff.result import Change, Collector, GuidelineDiff
from annoadapt.evaluation.diff.words import WordChanges
from annoadapt.evaluation.pairing.passages import Passage
from annoadapt.evaluation.scores.scorer import column_of


def learn_diff(
    task: str, layers: tuple[str, ...], own: list[Collector], passages: Iterable[Passage]
) -> GuidelineDiff:
    """`own` finds the changes of those `layers` that are neither words nor columns of a word."""
    tags = TagChanges("tags")
    columns: dict[str, Collector] = {
        "tags": tags,
        "other_tags": TagChanges("other_tags"),
        "feats": FeatureChanges(),
        "lemmas": LemmaChanges(),
    }
    collectors = [WordChanges(), *own, *(each for layer, each in columns.items() if layer in layers)]
    count = changed = 0
    for passage in passages:
        old, new = passage.joined()
        count += len(passage.gold)
        changed += len(passage.gold) * _differ(layers, old, new)
        for collector in collectors:
            collector.add(old, new)
    by_layer: dict[str, list[Change]] = {}
    for collector in collectors:
        found = collector.changes()
        # A task's own account of a column comes first, and replaces the general one.
        general = collector not in own
        for change in [each for each in found if not (general and each.layer in by_layer)]:
            by_layer.setdefault(change.layer, []).append(change)
    changes = tuple(change for found in by_layer.values() for change in found)
    mapping = next((each.mapping() for each in own if isinstance(each, EntityChanges)), None)
    return GuidelineDiff(task, count, changed, changes, mapping or tags.mapping())


def _differ(layers: tuple[str, ...], old: Sentence, new: Sentence) -> bool:
    if "feats" in layers and column_of(old, "feats") != column_of(new, "feats"):
        return True
    pairs = ((getattr(old, name), getattr(new, name)) for name in layers)
    return any(ours is not None and theirs is not None and ours != theirs for ours, theirs in pairs)
