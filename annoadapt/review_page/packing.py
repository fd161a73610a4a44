"""Single sentences as JSON values, with all that their format needs to write them."""

from __future__ import annotations

from io import BytesIO
from typing import Any

from annoadapt.corpus.editing import table_of
from annoadapt.corpus.layers import LAYERS, layers_of
from annoadapt.corpus.layouts import CONLL_FORMATS, CONLLU
from annoadapt.corpus.reading import Reader
from annoadapt.corpus.sentence import IN_MEMORY, Bracket, Origin, Record, Sentence
from annoadapt.corpus.writing import write_sentences


def pack(sentence: Sentence, format: str) -> Any:
    """The text of a sentence in a CoNLL format, and otherwise its layers with its record."""
    if format == CONLLU:
        return table_of(sentence).render()
    if format in CONLL_FORMATS:
        return written([sentence], format).decode()
    origin = sentence.origin
    record = [origin.format, *origin.record] if origin and isinstance(origin.record, Record) else None
    layers = {name: list(values) for name, values in layers_of(sentence).items()}
    return {"words": list(sentence.words), **layers, "record": record}


def unpack(packed: Any, format: str) -> Sentence:
    if isinstance(packed, str):
        (sentence,) = Reader(format, keep_tables=True).read([(IN_MEMORY, [packed.encode()])], [])
        return sentence
    layers: dict[str, Any] = {
        layer.name: [Bracket(*each) for each in values] if layer.kind == "spans" else values
        for layer in LAYERS
        if (values := packed.get(layer.name)) is not None
    }
    record = packed["record"]
    origin = Origin(IN_MEMORY, 1, record[0], Record(*record[1:])) if record else None
    return Sentence(packed["words"], origin=origin, **layers)


def written(sentences: list[Sentence], format: str) -> bytes:
    write_sentences(sentences, stream := BytesIO(), format)
    return stream.getvalue()
