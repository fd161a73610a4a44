"""Word lists: a word a line, jieba's `word frequency tag`, or pkuseg's `word<TAB>tag`."""

from __future__ import annotations

from annoadapt.corpus.decoding import read_lines
from annoadapt.corpus.sources import PathLike


def read_dictionary(path: PathLike, encoding: str | None = None) -> dict[str, str | None]:
    rows = (line.split() for line in read_lines(path, encoding))
    return {row[0]: row[-1] if len(row) > 1 and not row[-1].isdigit() else None for row in rows if row}
