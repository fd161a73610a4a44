"""A drawing as lines and texts at their places. The report's template turns it into SVG."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.layout import printable, shorten, width
from annoadapt.evaluation.pairing.links import Span

_LONGEST_TEXT = 40
_WORD_CELL, _LABEL_CELL, _GAP = 8.2, 7.0, 14  # pixels


class Caption(NamedTuple):
    """A text at its place, with its CSS classes."""

    x: float
    y: float
    text: str
    style: str


class Line(NamedTuple):
    """An SVG path, with its CSS classes."""

    outline: str
    style: str


@dataclass
class Drawing:
    """One sentence, or a part of it, as the report shows it. Sizes are in pixels."""

    width: float = 0
    height: float = 0
    description: str = ""
    paths: list[Line] = field(default_factory=list)
    texts: list[Caption] = field(default_factory=list)

    def write(self, x: float, y: float, text: str, style: str, changed: bool = False) -> None:
        self.texts.append(Caption(round(x, 1), y, displayed(text), style + " changed" * changed))

    def draw(self, outline: str, style: str, changed: bool) -> None:
        self.paths.append(Line(outline, style + " changed" * changed))


def displayed(text: str) -> str:
    return printable(shorten(text, _LONGEST_TEXT))


def word_columns(
    sentence: Sentence, window: Span, *names: list[str] | None
) -> dict[int, tuple[float, float]]:
    """The centre and half the width of each word, wide enough for the names that go with it."""
    columns = {}
    x = 2.0
    for word in range(*window):
        sizes = [_LABEL_CELL * width(displayed(layer[word])) for layer in names if layer]
        size = max([_WORD_CELL * width(displayed(sentence.words[word])), *sizes]) + _GAP
        columns[word] = round(x + size / 2, 1), round(size / 2, 1)
        x += size
    return columns


def canvas(columns: dict[int, tuple[float, float]], height: float) -> Drawing:
    return Drawing(round(sum(columns[max(columns)]) + 2), height)


def draw_words(sentence: Sentence, window: Span, span: Span, tags: list[str] | None) -> Drawing:
    columns = word_columns(sentence, window, tags)
    drawing = canvas(columns, 48 if tags else 32)
    for word, (x, half) in columns.items():
        changed = span[0] <= word < span[1]
        drawing.draw(f"M{x - half + 2:.1f} 2H{x + half - 2:.1f}V30H{x - half + 2:.1f}Z", "box", changed)
        drawing.write(x, 21, sentence.words[word], "word")
        if tags:
            drawing.write(x, 44, tags[word], "label", changed)
    return drawing
