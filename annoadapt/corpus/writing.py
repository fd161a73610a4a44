"""Sentences to bytes, keeping whatever their files held beside the layers that changed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any, BinaryIO, NamedTuple

from annoadapt.corpus.alignment import has_space
from annoadapt.corpus.formats.base import Format
from annoadapt.corpus.formats.registry import format_named
from annoadapt.corpus.layers import LAYER_NAMES, layers_of
from annoadapt.corpus.sentence import AsRead, Record, Sentence, is_swapped, swap_tags
from annoadapt.corpus.validation import check_sentence

_PLAINEST_FIRST = ("words", "word/tag", "conllu", "brackets", "iob", "jsonl")
_MOST_HELD = 1000  # sentences of a stream


class _Job(NamedTuple):
    writer: Format
    sentence: Sentence
    source: str | None
    number: int
    layout: str


class SentenceWriter:
    """Writes one output, in as many calls as suits: notices come once, and sentence ids keep counting.

    For an output whose pieces have writers of their own, `first_id` is the number of the piece's first
    sentence, and `new_trees` clears DEPS even in a piece where no dependency tree happens to have changed.
    """

    def __init__(
        self, stream: BinaryIO, format: str | None = None, first_id: int = 1, new_trees: bool = False
    ) -> None:
        self._numbers = count(first_id)
        self._new_trees = new_trees
        self._stream = stream
        self._format = None if format is None else format_named(format).name
        self._plainest: str | None = None
        self._header: str | None = None
        self.ending = ""  # what has to follow the output's last sentence
        self._writers: dict[str, Format] = {}

    def write(self, sentences: Iterable[Sentence]) -> None:
        known = sentences if isinstance(sentences, Sequence) else None
        held: list[_Job] = []
        for sentence in sentences:
            check_sentence(sentence)
            job = self._prepare(_with_lists(sentence), known or [sentence])
            held.append(job)
            if not job.writer.hold_back(job.sentence, job.source) or (not known and len(held) > _MOST_HELD):
                self._flush(held)
        self._flush(held)

    def _prepare(self, sentence: Sentence, batch: Sequence[Sentence]) -> _Job:
        origin = sentence.origin
        name = self._format
        if name is None and origin and holds(origin.format, sentence):
            name = origin.format
        elif name is None:
            if self._plainest is None or not holds(self._plainest, sentence):
                self._plainest = plainest_format(batch)
            name = self._plainest
        if name not in self._writers:
            self._writers[name] = format_named(name)()
            self._writers[name].new_trees = self._new_trees
        writer = self._writers[name]
        writer.number = next(self._numbers)
        if "other_tags" in writer.layers and is_swapped(sentence):
            sentence = swap_tags(sentence)
        source = None
        if origin and isinstance(origin.record, Record):
            if origin.format == writer.name:
                writer.layout = origin.record.layout
            source = writer.adopt(origin.record, origin.format)
        return _Job(writer, sentence, source, writer.number, writer.layout)

    def _flush(self, jobs: list[_Job]) -> None:
        for writer, sentence, source, number, layout in jobs:
            writer.number, writer.layout = number, layout
            text = writer.render(sentence, source)
            if "\ufeff" in text and (text[0] == "\ufeff" or "\n\ufeff" in text):
                raise writer.refuse(sentence, "a byte-order mark at the start of a line")
            origin, opens = sentence.origin, number == 1 or self._header is not None
            if origin and origin.format == writer.name and isinstance(origin.record, Record):
                text = origin.record.before + text + origin.record.after
                opens = opens or origin.record.first
            text, self.ending = writer.enclose(text, number == 1), writer.ending()
            # A later piece of an output goes on under the header of the one before.
            if (header := writer.header()) != self._header:
                text, self._header = header * opens + text, header
            self._stream.write(text.encode())
        jobs.clear()


def write_sentences(sentences: Iterable[Sentence], stream: BinaryIO, format: str | None = None) -> None:
    """Write UTF-8. Without `format`: each sentence's own, or else the plainest that holds its layers.

    A layer that is None keeps what the sentence's file had, as far as that still fits the words.
    """
    writer = SentenceWriter(stream, format)
    writer.write(sentences)
    stream.write(writer.ending.encode())


def holds(format: str, sentence: Sentence) -> bool:
    """Whether the format has a place for each of the sentence's layers, except those still `AsRead`."""
    layers = format_named(format).layers
    values = (getattr(sentence, name, None) for name in LAYER_NAMES if name not in layers)
    return all(value is None or (isinstance(value, AsRead) and value.words) for value in values)


def plainest_format(sentences: Sequence[Sentence]) -> str:
    for sentence in sentences:
        check_sentence(sentence)
    names = [name for name in _PLAINEST_FIRST if all(holds(name, sentence) for sentence in sentences)]
    items = [item for sentence in sentences for item in (*sentence.words, *(sentence.tags or ()))]
    if has_space(items):
        return "conllu" if "conllu" in names else "jsonl"
    if names[0] == "word/tag" and any(not each.tags or "/" in "".join(each.tags) for each in sentences):
        return "conllu"
    return names[0]


def _with_lists(sentence: Sentence) -> Sentence:
    """Writers compare layers with those of the source, and a tuple never equals a list."""
    layers = {"words": sentence.words, **layers_of(sentence)}
    lists: dict[str, Any] = {
        name: value if isinstance(value, list) else list(value) for name, value in layers.items()
    }
    return Sentence(**lists, origin=sentence.origin)
