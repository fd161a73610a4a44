"""Any layer as one value for each word, so that all layers can be compared and counted in the same way."""

from __future__ import annotations

from collections.abc import Sequence

from annoadapt.corpus.layers import LAYERS
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.evaluation.pairing.links import UNLINKED, link_spans

_KINDS = {layer.name: layer for layer in LAYERS}


def values_of(sentence: Sentence, layer: str) -> list[str]:
    """A head is its number, and a span is an opening on its first word and a closing on its last."""
    found = getattr(sentence, layer)
    if found is None:
        return [EMPTY] * len(sentence.words)
    if layer != "words" and _KINDS[layer].kind == "spans":
        return _edges(found, len(sentence.words), _KINDS[layer].nests)
    return list(map(str, found))


def answers(converted: Sentence, revised: Sentence, layers: Sequence[str]) -> dict[str, list[str | None]]:
    """What the revision has for each converted word. None where it lacks the word, or the word's head."""
    links = link_spans(list(converted.words), list(revised.words))
    numbers = {"0": "0", EMPTY: EMPTY} | {
        str(link + 1): str(n) for n, link in enumerate(links, 1) if link >= 0
    }
    found: dict[str, list[str | None]] = {}
    for layer in layers:
        values: Sequence[str | None] = values_of(converted if layer == "words" else revised, layer)
        if layer == "heads":
            values = [numbers.get(head or EMPTY) for head in values]
        found[layer] = [
            None if link == UNLINKED else values[word if layer == "words" else link]
            for word, link in enumerate(links)
        ]
    return found


def mistakes(converted: Sentence, revised: Sentence, layers: Sequence[str]) -> dict[str, list[bool]]:
    """Which converted words are wrong. As in scoring, a missing lemma and the order of FEATS do not count."""

    def wrong(layer: str, value: str, right: str | None) -> bool:
        if value == right or right is None:
            return right is None
        if layer == "feats":
            return set(value.split("|")) != set(right.split("|"))
        return not (layer == "lemmas" and right == EMPTY)

    return {
        layer: [wrong(layer, *pair) for pair in zip(values_of(converted, layer), rights, strict=True)]
        for layer, rights in answers(converted, revised, layers).items()
    }


def _edges(spans: Sequence[Bracket], length: int, nests: bool) -> list[str]:
    opening, inside, closing = ([""] * length for _ in range(3))
    for label, start, end in spans:
        opening[start] += f"({label}"
        closing[end - 1] = f"{label})" + closing[end - 1]
        if not nests:
            inside[start + 1 : end - 1] = [label] * (end - start - 2)
    return [" ".join(filter(None, parts)) or EMPTY for parts in zip(opening, inside, closing, strict=True)]
