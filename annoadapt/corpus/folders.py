"""The folder of a living treebank: which of its files are the corpus, and whether a rewrite was cut off."""

from __future__ import annotations

import os
import re
from collections import Counter
from contextlib import closing
from itertools import chain, islice

from annoadapt.corpus.io.decoding import read_blocks, split_block
from annoadapt.corpus.io.sources import PathLike, list_files, open_source
from annoadapt.corpus.layouts import CONLL_FORMATS
from annoadapt.corpus.notices import notice, silenced
from annoadapt.corpus.per_file import PerFile, setting_for
from annoadapt.corpus.sniffing.guess import sniff
from annoadapt.errors import DataError

_PROGRAM_OR_DOCUMENT = re.compile(
    r"(?i)(makefile|dockerfile|authors|change(s|log)|notes|todo)(\.txt)?"
    r"|.*\.(md|rst|tex|bib|cff|html?|css|pdf|png|jpe?g|svg|zip|py|pyc|ipynb|sh|pl|js|ya?ml|toml|ini|cfg|grs|log)"
)
_SAMPLED_LINES = 2000
_NAMED = 8  # files in a notice
_TREEBANKS = ("conll", "brackets")  # no other file looks like these by chance
_PLAIN, _UNKNOWN, _BINARY = "words", "unknown", "binary"


def corpus_files(path: PathLike, format: PerFile, encoding: PerFile) -> list[str]:
    """`list_files` without notes, scripts, tables and the like, which are named in a notice.

    The corpus is what most of the folder looks like. A file that is named like the corpus's files stays
    unless it is plain text, so that a damaged one is an error and not passed over.
    """
    files = list_files(path)
    if len(files) == 1:
        return files
    candidates = [
        file for file in files if not _PROGRAM_OR_DOCUMENT.fullmatch(os.path.basename(file))
    ] or files
    kinds = {file: _kind(file, setting_for(file, encoding)) for file in candidates}
    sizes: Counter[str] = Counter()
    for file, kind in kinds.items():
        sizes[kind] += os.path.getsize(file) if kind != _BINARY and os.path.isfile(file) else 0
    main = max(sizes, key=lambda kind: (kind in _TREEBANKS, sizes[kind]))
    endings = {_ending(file) for file, kind in kinds.items() if kind == main}

    def belongs(file: str) -> bool:
        if _ending(file) not in endings:
            return kinds[file] == main
        # With a named format, or in a corpus of lines, the look of a short file says too little.
        is_note = kinds[file] == _PLAIN and _ending(file) in ("", ".txt")
        return not (is_note and main in _TREEBANKS and format is None)

    kept = dict.fromkeys(filter(belongs, candidates))
    if others := [os.path.relpath(file, path) for file in files if file not in kept]:
        more = f" and {len(others) - _NAMED:,} more" * (len(others) > _NAMED)
        notice(
            f"{os.fspath(path)}: passed over, as no part of the corpus: {', '.join(others[:_NAMED])}{more}"
        )
    return list(kept)


def undo_interrupted(path: PathLike) -> None:
    """Put back the files of an `--in-place` that was cut off. `path` is its folder, or its one file."""
    from annoadapt.corpus.io.transaction import recover

    folder = journal_folder(path)
    try:
        kept = recover(folder)
    except OSError as error:
        raise DataError(f"cannot undo an --in-place that was cut off: {error}", folder) from None
    if kept is not None:
        notice(f"{folder}: an earlier --in-place was cut off, so its files were put back as they had been")
    for copy in kept or ():
        notice(f"one file had been edited since, and stays as it is; what it was before is in {copy}")


def journal_folder(path: PathLike) -> str:
    return os.fspath(path) if os.path.isdir(path) else os.path.dirname(path) or os.curdir


def _ending(file: str) -> str:
    return os.path.splitext(re.sub(r"\.(gz|xz|bz2)$", "", file.lower()))[1]


def _kind(file: str, encoding: str | None) -> str:
    """The file's format, with all of CoNLL as one."""
    try:
        with silenced(), closing(read_blocks(file, encoding, limit_ratio=True)) as blocks:
            lines = list(islice(chain.from_iterable(map(split_block, blocks)), _SAMPLED_LINES))
            format = sniff(lines, file, complete=True) or _UNKNOWN
    except DataError:
        return _BINARY if _is_binary(file) else _UNKNOWN
    return "conll" if format in CONLL_FORMATS else format


def _is_binary(file: str) -> bool:
    try:
        with open_source(file) as source:
            return b"\0" in source.head
    except DataError:
        return True
