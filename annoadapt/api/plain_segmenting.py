"""`segment` from text to text with a compiled words-only model, which is the commonest job.

It goes from the file's bytes straight to the core, since importing NumPy and the rest of the library takes
as long as cutting 20 MB. Whatever is unusual about a model is left to `load`, which can say what is wrong.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, BinaryIO

from annoadapt._core.char.lexicon import Lexicon
from annoadapt._core.char.splitter import WordSplitter
from annoadapt._core.char.tagger import CharDecoder
from annoadapt._core.char.text import TextCutter
from annoadapt._core.char.wrappers import FoldingDecoder
from annoadapt.api.language import ChineseCheck
from annoadapt.corpus.clusters import cluster_starts
from annoadapt.corpus.io.decoding import read_blocks
from annoadapt.corpus.io.ordered import write_in_order
from annoadapt.corpus.io.sources import list_files
from annoadapt.corpus.per_file import PerFile, setting_for
from annoadapt.errors import ModelError
from annoadapt.storage.container import array_views, check_content, read_file, read_metadata

_BUNDLED = os.path.join(os.path.dirname(os.path.dirname(__file__)), "bundled", "zh-seg.model")


class PlainJob:
    """Writes what `SegmentJob` would."""

    def __init__(self, cutter: TextCutter, language: ChineseCheck | None, encoding: PerFile) -> None:
        self._cutter, self._language, self._encoding = cutter, language, encoding

    def run(self, paths: Sequence[str], stream: BinaryIO, jobs: int) -> None:
        files = (file for path in paths for file in list_files(path))
        blocks = (block for file in files for block in read_blocks(file, setting_for(file, self._encoding)))
        write_in_order(blocks, self._process, stream, jobs)

    def _process(self, block: bytes) -> bytes:
        if self._language is not None and self._language.left > 0:
            self._language.look(block.decode())
        return self._cutter.lines(block, False)


def plain_job(path: str | None, encoding: PerFile, *, rules: bool) -> PlainJob | None:
    """With the model at `path`, or the bundled one. None if that model needs the library."""
    try:
        splitter = _splitter(_BUNDLED if path is None else path)
    except (ModelError, LookupError, OverflowError, TypeError, ValueError):
        return None
    if splitter is None:
        return None
    cutter = TextCutter(splitter, [None], cluster_starts if rules else None, [], [])
    return PlainJob(cutter, ChineseCheck() if path is None else None, encoding)


def _splitter(path: str) -> CharDecoder | None:
    if not os.path.isfile(path):  # a pipe could not be read again
        return None
    data = read_file(path)
    content = read_metadata(data, path)
    folded = content["state"]["kind"] == "folded"
    state = content["state"]["parts"]["model"] if folded else content["state"]
    if state["kind"] != "word-splitter":
        return None
    check_content(content, data, path)
    views: dict[str, Any] = array_views(data)
    pairs = views.pop("pairs") if folded else None
    arrays = {name.removeprefix("model."): view for name, view in views.items()}
    lexicon = str(arrays.pop("lexicon"), "utf-8")
    splitter = WordSplitter(
        rich=state["fields"]["rich"], lexicon=Lexicon(lexicon) if lexicon else None, **arrays
    )
    return splitter if pairs is None or splitter.fold_in_place(pairs) else FoldingDecoder(splitter, pairs)
