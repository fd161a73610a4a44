"""The layers of annotation, listed once. A new one is a field of Sentence and a line here."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from annoadapt.corpus.sentence import Sentence, is_stale


class Layer(NamedTuple):
    """One kind of annotation that a sentence may have."""

    name: str  # of the field, and of the key in JSON Lines
    kind: Literal["strings", "heads", "spans"]  # the first two have an item for each word
    column: str | None = None  # in CoNLL-U
    incidental: bool = False  # read as `AsRead`, and only where it is well formed
    nests: bool = True  # for spans


LAYERS = (
    Layer("tags", "strings", "UPOS"),
    Layer("other_tags", "strings", "XPOS"),
    Layer("heads", "heads", "HEAD"),
    Layer("labels", "strings", "DEPREL"),
    Layer("brackets", "spans"),
    Layer("lemmas", "strings", "LEMMA", incidental=True),
    Layer("feats", "strings", "FEATS", incidental=True),
    Layer("entities", "spans", incidental=True, nests=False),
)
LAYER_NAMES = tuple(layer.name for layer in LAYERS)


def layers_of(sentence: Sentence) -> dict[str, Any]:
    """The layers that the sentence has, by name."""
    return {
        name: value
        for name in LAYER_NAMES
        if (value := getattr(sentence, name)) is not None and not is_stale(value, sentence.words)
    }


def digest(sentences: Iterable[Sentence]) -> str:
    """A digest of the words and every layer, which ignores where and how the sentences were stored."""
    import hashlib

    found = hashlib.sha256()
    for sentence in sentences:
        layers = {"words": sentence.words, **layers_of(sentence)}
        found.update(repr({name: list(value) for name, value in layers.items()}).encode())
    return found.hexdigest()
