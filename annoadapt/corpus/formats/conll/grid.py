"""Most CoNLL-U sentences are comments and then words of ten cells. Those take no step for each row."""

from __future__ import annotations

from typing import NamedTuple

WIDTH = 10
_ROW = "\t".join(["%s"] * WIDTH) + "\n"
_IDS = list(map(str, range(1, 500)))


class Grid(NamedTuple):
    comments: list[str]
    cells: list[str]  # row after row

    def column(self, index: int) -> list[str]:
        return self.cells[index::WIDTH]

    def set_column(self, index: int, values: list[str]) -> None:
        self.cells[index::WIDTH] = values

    def rows(self) -> list[list[str]]:
        return [self.cells[start : start + WIDTH] for start in range(0, len(self.cells), WIDTH)]

    def text(self) -> str:
        return "\n".join([*self.comments, _body(self.cells), ""])


def plain_grid(text: str) -> Grid | None:
    """None for any other sentence, such as one with a multiword token, an empty cell or a space in a cell."""
    comments, start = [], 0
    while text.startswith("#", start) and (end := text.find("\n", start)) >= 0:
        comments.append(text[start:end].strip())
        start = end + 1
    body = text[start:] + "\n"
    cells = body.split()
    count, extra = divmod(len(cells), WIDTH)
    if extra or cells[::WIDTH] != _IDS[:count] or _body(cells) != body:
        return None
    return Grid(comments, cells)


def _body(cells: list[str]) -> str:
    return _ROW * (len(cells) // WIDTH) % tuple(cells)
