"""Sentences to bytes, keeping whatever their files held beside the layers that changed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import BinaryIO

from annoadapt.corpus.format import Format, Record
from annoadapt.corpus.formats import format_named
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.tag_columns import is_swapped, swap_tags
from annoadapt.corpus.validation import check_sentence


class SentenceWriter:
    """Writes one output, in as many calls as suits: notices come once, and sentence ids keep counting."""

    def __init__(self, stream: BinaryIO, format: str | None = None) -> None:
        self._stream = stream
        self._format = None if format is None else format_named(format).name
        self._writers: dict[str, Format] = {}

    def write(self, sentences: Iterable[Sentence]) -> None:
        for sentence in sentences:
            self._stream.write(self._render(sentence).encode())

    def _render(self, sentence: Sentence) -> str:
        check_sentence(sentence)
        origin = sentence.origin
        name = self._format or (origin.format if origin else plainest_format([sentence]))
        if name not in self._writers:
            self._writers[name] = format_named(name)()
        writer = self._writers[name]
        if writer.two_tag_columns and is_swapped(sentence):
            sentence = swap_tags(sentence)
        source = None
        if origin and isinstance(origin.record, Record) and origin.format[:5] == name[:5]:
            source = origin.record.text
        return writer.render(sentence, source)


def write_sentences(sentences: Iterable[Sentence], stream: BinaryIO, format: str | None = None) -> None:
    """Write UTF-8. Without `format`: each sentence's own, or else the plainest that holds its layers."""
    SentenceWriter(stream, format).write(sentences)


def plainest_format(sentences: list[Sentence]) -> str:
    if any(each.heads or each.other_tags for each in sentences):
        return "conllu"
    if any(each.brackets is not None for each in sentences):
        return "brackets"
    return "word/tag" if any(each.tags for each in sentences) else "words"
