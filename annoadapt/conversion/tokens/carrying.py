"""The old annotation, moved onto the new words."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from annoadapt.corpus.layers import LAYERS, layers_of
from annoadapt.corpus.sentence import Bracket, Sentence

PART_LABEL = "dep"  # of a word that was split off, under the part that kept the old word's arc


def carry(old: Sentence, words: list[str], sources: Sequence[tuple[int, ...]]) -> Sentence:
    """A joined word is annotated as its highest part was, and each part of a split word as the whole."""
    mains = main_sources(old, sources)
    found = layers_of(old)
    layers: dict[str, Any] = {layer.name: None for layer in LAYERS}
    for layer in LAYERS:
        if layer.name in found and layer.kind == "strings":
            layers[layer.name] = [found[layer.name][main] for main in mains]
        elif layer.name in found and layer.kind == "spans":
            layers[layer.name] = _spans(found[layer.name], sorted(mains))
    heirs = heirs_of(len(old.words), words, sources, mains)
    if old.lemmas is not None:
        parts = [0] * len(old.words)
        for source in sources:
            for index in source:
                parts[index] += 1
        layers["lemmas"] = [
            _lemma(old, word, source, parts, heirs[source[0]] == index)
            for index, (word, source) in enumerate(zip(words, sources, strict=True))
        ]
    if old.heads is not None:
        layers["heads"] = [_head(old.heads, main, index, heirs) for index, main in enumerate(mains)]
    if old.labels is not None:
        layers["labels"] = [
            old.labels[main] if heirs[main] == index else PART_LABEL for index, main in enumerate(mains)
        ]
    return replace(old, words=words, **layers)


def main_sources(old: Sentence, sources: Sequence[tuple[int, ...]]) -> list[int]:
    """For each new word, its old word that is nearest to the root or, without a tree, the longest."""
    ranks = [-len(word) for word in old.words] if old.heads is None else _depths(old.heads)
    return [min(source, key=ranks.__getitem__) for source in sources]


def heirs_of(
    count: int, words: Sequence[str], sources: Sequence[tuple[int, ...]], mains: Sequence[int]
) -> list[int | None]:
    """For each of `count` old words, the new word that takes its place in the tree, if it has any."""
    best: list[tuple[bool, int, int] | None] = [None] * count
    for index, source in enumerate(sources):
        for each in source:
            claim = (mains[index] == each, len(words[index]), -index)
            best[each] = max(best[each] or claim, claim)
    return [None if claim is None else -claim[2] for claim in best]


def _head(heads: Sequence[int], main: int, index: int, heirs: Sequence[int | None]) -> int:
    """No cycle can arise: an arc leads to a word whose main source is higher, or to that source's heir."""
    above = main + 1
    while above and heirs[above - 1] in (None, index):
        above = heads[above - 1]
    return (heirs[above - 1] or 0) + 1 if above else 0


def _depths(heads: Sequence[int]) -> list[int]:
    depths = {0: 0}
    for word in range(1, len(heads) + 1):
        path = []
        while word not in depths:
            path.append(word)
            word = heads[word - 1]
        depths.update((each, depths[word] + step) for step, each in enumerate(reversed(path), 1))
    return [depths[word] for word in range(1, len(heads) + 1)]


def _lemma(old: Sentence, word: str, source: tuple[int, ...], parts: list[int], heir: bool) -> str:
    assert old.lemmas is not None
    form, lemma = old.words[source[-1]], old.lemmas[source[-1]]
    if lemma == "_" or (len(source) == 1 and parts[source[0]] == 1 and word == form):
        return lemma
    if len(source) > 1:  # most words inflect at their end
        return word.removesuffix(form) + lemma if word.endswith(form) else word
    if heir and lemma.lower() != form.lower():
        return lemma
    return word if lemma == form else word.lower()


def _spans(spans: Sequence[Bracket], mains: list[int]) -> list[Bracket]:
    moved = (
        Bracket(label, bisect_left(mains, start), bisect_left(mains, end)) for label, start, end in spans
    )
    return [span for span in moved if span.start < span.end]
