"""The four jobs. Segmenting to plain text starts without the formats, so those are imported late."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from annoadapt.api.language import notice_unsegmented
from annoadapt.api.model import Model
from annoadapt.api.streaming.base import Job
from annoadapt.api.streaming.pieces import (
    Ending,
    Lines,
    Piece,
    Rest,
    RunningText,
    SentenceBatch,
    in_lines,
    with_ending,
    with_words,
)
from annoadapt.api.streaming.running_text import in_sections
from annoadapt.corpus.per_file import names
from annoadapt.errors import UsageError
from annoadapt.tasks import get_spec

if TYPE_CHECKING:
    from annoadapt.api.converter import Converter


@dataclass(frozen=True)
class SegmentJob(Job):
    """Cuts raw text into words, as text, JSON Lines or CoNLL-U."""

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
            number = yield from in_lines(with_words(blocks) if self.to == "conllu" else blocks, file, number)

    def process(self, piece: Piece) -> bytes:
        assert isinstance(piece, Lines)
        model = self._model()
        self.model._watch(piece.block)
        if self.to == "text":
            return model._cutter.lines(piece.block, self.pos)
        if self.to == "conllu":
            from annoadapt.api.streaming.raw_text import text_sentences
            from annoadapt.api.streaming.rendering import render

            return render(text_sentences(piece, model, self.pos), "conllu", 1, model._tag_column)
        records = []
        for _, text in piece.numbered():
            tokens = model.tokenize(text, pos=self.pos)
            record = {"words": [token.text for token in tokens], "offsets": [token[1:3] for token in tokens]}
            tags = {"tags": [token.tag for token in tokens]} if self.pos else {}
            records.append(json.dumps(record | tags, ensure_ascii=False) + "\n")
        # JSON allows these raw, but many line readers take them for line ends.
        return re.sub("[\x85\u2028\u2029]", lambda c: f"\\u{ord(c[0]):04x}", "".join(records)).encode()


@dataclass(frozen=True)
class TagJob(Job):
    """Tags given words, in their own format where that has a place for the result."""

    model: Model

    def __post_init__(self) -> None:
        self.model._for("tag")

    def pieces(self, paths: Sequence[str]) -> Iterator[Piece]:
        tagger = self.model._for("tag")
        as_lines = ["words"] * _writes(tagger, "tags")  # for other layers, the writer chooses a format
        return with_ending(
            self._corpus_pieces(paths, tagger._tag_column, as_lines=as_lines, loose_heads=True)
        )

    def process(self, piece: Piece) -> bytes:
        from annoadapt.api.streaming.rendering import ending_of, line_for_line, render

        if isinstance(piece, Rest):
            return piece.block
        assert not isinstance(piece, RunningText)
        tag = self.model._for("tag")._tag_sentences
        if isinstance(piece, Ending):
            return ending_of(piece, tag, None)
        _show(self.model, piece)
        if isinstance(piece, Lines):
            return line_for_line(piece, str.split, tag, "word/tag")
        return render(tag(piece.sentences), None, piece.number)


@dataclass(frozen=True)
class ParseJob(Job):
    """The format "text" is raw text, whatever it looks like. `lines` is as in `Model.process`."""

    model: Model
    segmenter: Model | None = None
    lines: bool = False

    def __post_init__(self) -> None:
        reads_text = self.model._for("parse")._pipeline is not None
        if self.lines and (self.segmenter is not None or not reads_text):
            raise UsageError("--lines is for a pipeline model that cuts raw text itself; leave it out")
        if not reads_text and self._segmenter() is None and names(self.format, "text"):
            raise UsageError("raw text needs a model to cut it into words; add --segmenter")

    def _segmenter(self) -> Model | None:
        segmenter = self.segmenter or self.model._segmenter()
        return None if segmenter is None else segmenter._for("segment")

    def pieces(self, paths: Sequence[str]) -> Iterator[Piece]:
        parser = self.model._for("parse")
        if parser._pipeline and self.segmenter is None:
            pieces = self._corpus_pieces(paths, "upos", as_lines=["text"], lenient=True, loose_heads=True)
            return in_sections(pieces, parser._pipeline.tokenizer, self.lines)
        as_lines = ["text"] * (self._segmenter() is not None) + ["words"] * (_writes(parser, "brackets"))
        return self._corpus_pieces(
            paths,
            parser._tag_column,
            as_lines=as_lines,
            lenient=True,
            dense=_writes(parser, "heads"),
            loose_heads=True,
        )

    def process(self, piece: Piece) -> bytes:
        from annoadapt.api.streaming.raw_text import text_sentences
        from annoadapt.api.streaming.rendering import line_for_line, render, with_trees
        from annoadapt.corpus.formats.brackets.penn import unescape

        parser = self.model._for("parse")
        if isinstance(piece, RunningText):
            from annoadapt.tasks.pipeline.tokenizer import Section

            assert parser._pipeline is not None
            return render(parser._pipeline.process(Section(*piece[:-1]), self.lines, piece.path), "conllu", 1)
        annotate, column, brackets = (
            parser._annotator.annotate,
            parser._tag_column,
            _writes(parser, "brackets"),
        )
        assert not isinstance(piece, Ending)
        if isinstance(piece, Rest):
            return piece.block if brackets and piece.format == "brackets" else b""
        _show(self.model, piece)
        if isinstance(piece, SentenceBatch):
            notice_unsegmented(piece.sentences)
            if brackets:
                return render(annotate(piece.sentences), "brackets", piece.number)
            return with_trees(piece.sentences, annotate, piece.number, column, parser._pipeline is None)
        if piece.segmented:
            return line_for_line(piece, lambda text: list(map(unescape, text.split())), annotate, "brackets")
        segmenter = self._segmenter()
        assert segmenter is not None
        if brackets:
            return line_for_line(piece, segmenter.segment, annotate, "brackets")
        return render(annotate(text_sentences(piece, segmenter, False)), "conllu", 1, column)


@dataclass(frozen=True)
class ConvertJob(Job):
    """Converts a corpus, and warns once if it seems to be in another guideline than the source."""

    converter: Converter
    checks_guideline: bool = True

    def pieces(self, paths: Sequence[str]) -> Iterator[Piece]:
        warned = not self.checks_guideline
        converter = self.converter
        for piece in with_ending(
            self._corpus_pieces(paths, converter._tag_column, loose_heads=converter._loose_heads)
        ):
            warned = warned or (
                isinstance(piece, SentenceBatch) and converter._warn_of_other_guideline(piece.sentences)
            )
            yield piece

    def process(self, piece: Piece) -> bytes:
        from annoadapt.api.streaming.rendering import ending_of, render
        from annoadapt.corpus.writing import holds

        if isinstance(piece, Ending):
            convert = partial(self.converter._convert_piece, first=piece.number)
            return ending_of(piece, lambda last: convert(last)[0], convert([])[1])
        if isinstance(piece, Rest):
            if not piece.last:
                return piece.block
            converted, format, _ = self.converter._convert_piece(piece.last, piece.number - 1)
            return piece.block * (format == piece.format if format else holds(piece.format, converted[0]))
        assert isinstance(piece, SentenceBatch)
        self.converter._check(piece.sentences)
        notice_unsegmented(piece.sentences)
        converted, format, new_trees = self.converter._convert_piece(piece.sentences, piece.number)
        return render(converted, format, piece.number, new_trees=new_trees)


def _writes(model: Model, layer: str) -> bool:
    return layer in get_spec(model.task).writes


def _show(model: Model, piece: Lines | SentenceBatch) -> None:
    if isinstance(piece, Lines):
        model._watch(piece.block)
    else:
        model._watch(" ".join(word for sentence in piece.sentences for word in sentence.words))
