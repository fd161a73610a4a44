"""Plain-text tables whose columns line up with wide characters in them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

# Controls and direction overrides, by which a corpus's text could move a cursor or reorder a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


def shorten(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


def figure(value: float) -> str:
    """Counts are whole; every other figure has two decimals."""
    return str(value) if isinstance(value, int) else f"{value:.2f}"


def width(text: str) -> int:
    """In terminal cells."""
    return sum(
        2 if unicodedata.east_asian_width(character) in "WF" else unicodedata.category(character) != "Mn"
        for character in text
    )


def table(rows: Sequence[Sequence[str]], alignments: str) -> str:
    """`alignments` has "<" or ">" for each column."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, size: int, alignment: str) -> str:
        padding = " " * (size - width(cell))
        return cell + padding if alignment == "<" else padding + cell

    return "\n".join("  ".join(map(padded, row, widths, alignments)).rstrip() for row in cells)
