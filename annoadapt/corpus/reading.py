"""Corpora from files, folders and standard input, in any supported format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.formats.registry import FORMATS
from annoadapt.corpus.io.sources import PathLike
from annoadapt.corpus.per_file import PerFile
from annoadapt.corpus.reader import Reader
from annoadapt.corpus.sentence import Sentence

__all__ = ["FORMATS", "Reader", "read_corpus", "stream_blocks", "stream_corpus"]


def read_corpus(
    path: PathLike,
    *,
    format: PerFile = None,
    encoding: PerFile = None,
    skip_invalid: bool = False,
    tag_column: str = "upos",
    keep_function_tags: bool = False,
) -> Corpus:
    """Read a file, a folder of files, or standard input ("-").

    `format` and `encoding` are told from the content unless given. `skip_invalid` leaves out malformed
    sentences and counts them in `Corpus.skipped`. `tag_column="xpos"` takes `tags` from the second tag column
    of formats that have two. `keep_function_tags` leaves phrase labels such as NP-SBJ whole.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "a.txt").write_text("Dogs/NOUN bark/VERB")
    ...     read_corpus(folder)[0].tags
    ['NOUN', 'VERB']
    """
    return Reader(format, skip_invalid, tag_column, keep_function_tags).corpus(path, encoding)


def stream_corpus(
    path: PathLike,
    *,
    format: PerFile = None,
    encoding: PerFile = None,
    skip_invalid: bool = False,
    tag_column: str = "upos",
    keep_function_tags: bool = False,
) -> Iterator[Sentence]:
    """`read_corpus` in constant memory, each sentence as soon as it is whole. Empty input is no error."""
    reader = Reader(format, skip_invalid, tag_column, keep_function_tags)
    return reader.read(reader.open(path, encoding, limit_ratio=False))


def stream_blocks(
    blocks: Iterable[bytes],
    name: str,
    *,
    format: PerFile = None,
    skip_invalid: bool = False,
    tag_column: str = "upos",
    keep_function_tags: bool = False,
    loose_heads: bool = False,
) -> Iterator[Sentence]:
    """`stream_corpus` for one file's blocks, as `read_blocks` gives them."""
    return Reader(format, skip_invalid, tag_column, keep_function_tags, loose_heads).read([(name, blocks)])
