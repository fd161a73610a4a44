"""The four jobs."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING

from annoadapt.corpus.sentence import Origin, Sentence
from annoadapt.model import Model
from annoadapt.streaming.base import Job
from annoadapt.streaming.pieces import Batch, Lines, Piece, in_lines, peek, subdivide

if TYPE_CHECKING:
    from annoadapt.converter import Converter

_CONLL = re.compile(rb"\A\s*# ?(newdoc|newpar|[\w.]+ ?=)|^\d+([-.]\d+)?(\t[^\t\n]*){7}", re.MULTILINE)
_BRACKETS = re.compile(rb"\s*\(([^\s()]+\s*\(|\s*\([^\s()]+\s+\()")


@dataclass(frozen=True)
class SegmentJob(Job):
    model: Model
    pos: bool = False
    to: str = "text"

    def __post_init__(self) -> None:
        self._model()

    def _model(self) -> Model:
        return self.model._for("segment and tag" if self.pos else "segment")

    def pieces(self, paths: Sequence[str]) -> Iterator[Piece]:
        number = 1
        for file, blocks in self._files(paths):
            number = yield from in_lines(blocks, file, number)

    def process(self, piece: Piece) -> bytes:
        assert isinstance(piece, Lines)
        model = self._model()
        if self.to == "text":
            return model._cutter.lines(piece.block, self.pos)
        if self.to == "conllu":
            return _render(_text_sentences(piece, model, self.pos), "conllu", 1, model._tag_column)
        records = []
        for _, text in piece.numbered():
            spans = model._cutter.spans(text)
            record = {"words": [text[a:b] for a, b, _ in spans], "offsets": [span[:2] for span in spans]}
            tags = {"tags": [span[2] for span in spans]} if self.pos else {}
            records.append(json.dumps(record | tags, ensure_ascii=False) + "\n")
        # JSON allows these raw, but many line readers take them for line ends.
        return re.sub("[\x85\u2028\u2029]", lambda c: f"\\u{ord(c[0]):04x}", "".join(records)).encode()


@dataclass(frozen=True)
class TagJob(Job):
    model: Model

    def __post_init__(self) -> None:
        self.model._for("tag")

    def pieces(self, paths: Sequence[str]) -> Iterator[Piece]:
        return self._batches(paths, self.model._for("tag")._tag_column)

    def process(self, piece: Piece) -> bytes:
        assert isinstance(piece, Batch)
        tagged = self.model._for("tag")._tag_sentences(piece.sentences)
        return _render(tagged, "word/tag" if _format_of(piece) == "words" else None, piece.number)


@dataclass(frozen=True)
class ParseJob(Job):
    model: Model
    segmenter: Model | None = None

    def __post_init__(self) -> None:
        self.model._for("parse")
        if self.segmenter is not None:
            self.segmenter._for("segment")

    def pieces(self, paths: Sequence[str]) -> Iterator[Piece]:
        parser, lines, sentences = self.model._for("parse"), 1, 1
        takes_lines = (
            parser.task == "const" or self.segmenter is not None or self.model._segmenter() is not None
        )
        for file, all_blocks in self._files(paths):
            head, blocks = peek(all_blocks)
            if takes_lines and self.format is None and not (_CONLL.search(head) or _BRACKETS.match(head)):
                lines = yield from in_lines(chain.from_iterable(map(subdivide, blocks)), file, lines)
                continue
            sentences = yield from self._file_batches(file, blocks, parser._tag_column, sentences)

    def process(self, piece: Piece) -> bytes:
        parser = self.model._for("parse")
        annotate, column = parser._annotator.annotate, parser._tag_column
        segmenter = self.segmenter or self.model._segmenter()
        if parser.task == "dep":
            if isinstance(piece, Batch):
                format = "conllx" if _format_of(piece) == "conllx" else "conllu"
                return _render(annotate(piece.sentences), format, piece.number, column, new_trees=True)
            assert segmenter is not None
            return _render(
                annotate(_text_sentences(piece, segmenter._for("segment"), False)), "conllu", 1, column
            )
        if isinstance(piece, Batch):
            return _render(annotate(piece.sentences), "brackets", piece.number)
        from annoadapt.corpus.brackets import unescape
        from annoadapt.inputs import as_sentence

        rows = [
            Sentence(
                segmenter.segment(text) if segmenter else list(map(unescape, text.split())),
                origin=Origin(piece.path, piece.line + offset, "words"),
            )
            for offset, text in piece.numbered()
        ]
        trees = iter(annotate([as_sentence(row) for row in rows if row.words]))
        return b"".join(_render([next(trees)], "brackets", 1) if row.words else b"\n" for row in rows)


@dataclass(frozen=True)
class ConvertJob(Job):
    converter: Converter

    def pieces(self, paths: Sequence[str]) -> Iterator[Piece]:
        return self._batches(paths, self.converter._tag_column)

    def process(self, piece: Piece) -> bytes:
        assert isinstance(piece, Batch)
        self.converter._check(piece.sentences)
        converted = self.converter._conversion.convert(piece.sentences)
        return _render(converted, None, piece.number, new_trees=self.converter.task == "dep")


def _format_of(batch: Batch) -> str | None:
    origin = batch.sentences[0].origin
    return None if origin is None else origin.format


def _text_sentences(piece: Lines, segmenter: Model, tagged: bool) -> list[Sentence]:
    """The sentences of raw lines, each with the id LINE-N and its spacing."""
    from annoadapt.corpus.conllu import text_sentence
    from annoadapt.corpus.punctuation import sentence_ranges

    sentences = []
    for offset, text in piece.numbered():
        found = segmenter._cutter.spans(text)
        spans = [span[:2] for span in found]
        for count, (first, last) in enumerate(sentence_ranges(text, spans), 1):
            start, stop = spans[first][0], spans[last][0] if last < len(spans) else len(text)
            sentence = text_sentence(
                text[start:stop],
                [(a - start, b - start) for a, b in spans[first:last]],
                [span[2] or "_" for span in found[first:last]] if tagged else None,
                f"{piece.number + offset}-{count}",
            )
            assert sentence.origin is not None
            sentences.append(
                replace(sentence, origin=replace(sentence.origin, path=piece.path, line=piece.line + offset))
            )
    return sentences


def _render(
    sentences: Sequence[Sentence],
    format: str | None,
    number: int,
    tag_column: str = "upos",
    *,
    new_trees: bool = False,
) -> bytes:
    from annoadapt.corpus.tag_columns import is_swapped
    from annoadapt.corpus.writing import SentenceWriter

    if tag_column == "xpos":  # tags predicted for input that had no columns
        sentences = [
            each if is_swapped(each) else replace(each, tags=each.other_tags, other_tags=each.tags)
            for each in sentences
        ]
    stream = io.BytesIO()
    SentenceWriter(stream, format, number, new_trees).write(sentences)
    return stream.getvalue()
