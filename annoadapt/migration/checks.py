"""The last guard of a migration: it stops where a layer would be lost because a file was misread."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from annoadapt.conversion.plan import title
from annoadapt.corpus.entities import OUTSIDE, is_tag
from annoadapt.corpus.layers import LAYERS, Layer, layers_of
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError


@dataclass(frozen=True)
class GuardConfig:
    """When a converted layer is too small for the revised sentences to explain."""

    fewest_expected: int = 20  # values or spans; fewer may all be missed by chance
    least_share: float = 0.2  # of those expected; a model that has learned little still gives more


def check_layers(old: Sequence[Sentence], files: Sequence[Sequence[Sentence]]) -> None:
    """Raise DataError if a revised file was read as other layers than the old corpus, or the first file."""
    before = _layers(old)
    for number, sentences in enumerate(files):
        own = _layers(sentences)
        if _are_at_odds(old, before, sentences, own):
            raise _at_odds(sentences, own, "the old corpus", old, before)
        if number and _are_at_odds(files[0], first := _layers(files[0]), sentences, own):
            raise _at_odds(sentences, own, "the first revised file", files[0], first)


def _are_at_odds(
    first: Sequence[Sentence], ours: set[str], second: Sequence[Sentence], theirs: set[str]
) -> bool:
    """A revised file may well add a layer or leave one out, but not exchange one for another."""
    if "entities" in ours - theirs:
        return ours.isdisjoint(theirs) or _spell_entities(second)
    if "entities" in theirs - ours:
        return _spell_entities(first)  # any other corpus may be given entities
    trees = "brackets" in ours and "heads" in theirs  # a migration converts these
    return bool(ours and theirs) and ours.isdisjoint(theirs) and not trees


def _spell_entities(sentences: Sequence[Sentence]) -> bool:
    tags = [tag for sentence in sentences for tag in sentence.tags or ()]
    return OUTSIDE in tags and 2 * sum(map(is_tag, tags)) > len(tags)


def _at_odds(
    sentences: Sequence[Sentence], own: set[str], name: str, others: Sequence[Sentence], theirs: set[str]
) -> DataError:
    origin = sentences[0].origin
    return DataError(
        f"this revised file is read as {_described(sentences, own)}, but {name} as "
        f"{_described(others, theirs)}, so one layer would be lost or learned as another; check the columns "
        "and tags of both, or name their formats with --format FILE=NAME",
        origin.path if origin else None,
    )


def _described(sentences: Sequence[Sentence], layers: set[str]) -> str:
    names = ", ".join(title(each.name) for each in LAYERS if each.name in layers) or "plain words"
    return f"{names} (format {origin.format})" if (origin := sentences[0].origin) else names


def _layers(sentences: Sequence[Sentence]) -> set[str]:
    return {name for sentence in sentences for name in layers_of(sentence)}


def check_sizes(
    pairs: Sequence[tuple[Sentence, Sentence]],
    converted: Sequence[tuple[Sentence, Sentence]],
    held: Collection[str],
) -> None:
    """Raise DataError if a layer shrank far more in the converted sentences than in the revised ones.

    Both are given as (old, new). `held` are the layers that the new format has a place for.
    """
    for layer in (each for each in LAYERS if each.name in held):
        was, now = _sizes(converted, layer)
        shown = [(old, new) for old, new in pairs if getattr(new, layer.name) is not None]
        before, after = _sizes(pairs if shown else [], layer)
        expected = was * min(after / before, 1) if before else was
        if expected >= GuardConfig.fewest_expected and now < GuardConfig.least_share * expected:
            origin = converted[0][0].origin
            basis = f"go from {before:,} to {after:,}" if before else "show no such loss"
            raise DataError(
                f"{title(layer.name)} would shrink from {was:,} to {now:,} in the converted sentences, "
                f"while the revised ones {basis}, so nothing is written; check that every file is read as "
                f"meant, and revise more sentences, or give --keep {title(layer.name)}",
                origin.path if origin else None,
            )
        if layer.kind == "spans" and shown and was and before and not (now or after):
            notice(f"no revised sentence has {title(layer.name)}, so all {was + before:,} are removed")


def _sizes(pairs: Sequence[tuple[Sentence, Sentence]], layer: Layer) -> tuple[int, int]:
    """The number of spans, or of words with a value, on each side."""

    def size(sentence: Sentence) -> int:
        values = getattr(sentence, layer.name) or ()
        return len(values) - values.count("_")

    return sum(size(old) for old, _ in pairs), sum(size(new) for _, new in pairs)
