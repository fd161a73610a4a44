"""Annotated sentences as the bytes of one piece of the output."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from dataclasses import replace

from annoadapt.api.inputs import as_sentence
from annoadapt.api.language import notice_unsegmented
from annoadapt.api.streaming.pieces import Ending, Lines
from annoadapt.corpus.formats.json_records import JsonRecords
from annoadapt.corpus.formats.lines.words import unwrap
from annoadapt.corpus.formats.registry import format_named
from annoadapt.corpus.formats.tag_sets import are_universal
from annoadapt.corpus.layouts import CONLL_FORMATS
from annoadapt.corpus.sentence import Origin, Sentence, is_swapped
from annoadapt.corpus.writing import SentenceWriter

_Annotate = Callable[[Sequence[Sentence]], list[Sentence]]


def render(
    sentences: Sequence[Sentence],
    format: str | None,
    number: int,
    tag_column: str = "upos",
    *,
    new_trees: bool = False,
) -> bytes:
    # Tags predicted for input that had no columns.
    if tag_column == "xpos" and format and format_named(format).two_tag_columns:
        sentences = [
            each if is_swapped(each) else replace(each, tags=each.other_tags, other_tags=each.tags)
            for each in sentences
        ]
    stream = io.BytesIO()
    SentenceWriter(stream, format, number, new_trees).write(sentences)
    return stream.getvalue()


def ending_of(piece: Ending, annotate: _Annotate, format: str | None) -> bytes:
    """What closes the output. `format` is that of the output, if it is not each sentence's own."""
    origin = piece.last[0].origin
    if not issubclass(format_named(format or (origin.format if origin else "words")), JsonRecords):
        return b""
    writer = SentenceWriter(io.BytesIO(), format, piece.number)
    writer.write(annotate(piece.last))
    return writer.ending.encode()


def line_for_line(piece: Lines, cut: Callable[[str], list[str]], annotate: _Annotate, format: str) -> bytes:
    """Blank lines stay, and so does markup among given words. Trees can only have it on lines of its own."""
    parts = [unwrap(text) if piece.segmented else ("", text, "") for _, text in piece.numbered()]
    rows = [
        Sentence(words=cut(text), origin=Origin(piece.path, piece.line + offset, "words"))
        for offset, (_, text, _) in enumerate(parts)
    ]
    sentences = [as_sentence(row) for row in rows if row.words]
    if piece.segmented:
        notice_unsegmented(sentences)
    done = iter(annotate(sentences) if sentences else ())
    lines = []
    for row, (before, _, after) in zip(rows, parts, strict=True):
        line = render([next(done)], format, 1)[:-1].decode() if row.words else ""
        lines.append((" " if format != "brackets" else "\n").join(filter(None, (before, line, after))) + "\n")
    return "".join(lines).encode()


def with_trees(
    sentences: Sequence[Sentence], annotate: _Annotate, number: int, tag_column: str, new_trees: bool
) -> bytes:
    """Parsed, in their own CoNLL layout or else in CoNLL-U, whose UPOS is no place for other tags.

    `new_trees` says that `annotate` replaces the trees that it is given, so that DEPS is stale.
    """
    origin = sentences[0].origin
    if origin and origin.format in CONLL_FORMATS:
        return render(annotate(sentences), origin.format, number, tag_column, new_trees=new_trees)
    moved = [
        replace(each, tags=None, other_tags=each.tags)
        if tag_column == "upos" and each.other_tags is None and not are_universal(each.tags or ())
        else each
        for each in sentences
    ]
    parsed = [
        # A parser whose own tags are not universal leaves the given ones where they were.
        new
        if shown is given or are_universal(new.tags or ["?"])
        else replace(new, tags=given.tags, other_tags=None)
        for given, shown, new in zip(sentences, moved, annotate(moved), strict=True)
    ]
    return render(parsed, "conllu", number, tag_column, new_trees=new_trees)
