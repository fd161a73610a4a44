"""The one way in for every reader: any supported bytes to lines of text.

Only \\n, \\r\\n and \\r end a line. Bytes are never dropped or replaced: what cannot be read is an error.
"""

from __future__ import annotations

import codecs
from collections.abc import Generator, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING

from annoadapt._core.text.utf8 import count_lines, is_utf8
from annoadapt.corpus.io.sources import PathLike, Source, display_name, list_files, open_source
from annoadapt.corpus.notices import notice
from annoadapt.errors import DataError, UsageError
from annoadapt.limits import MAX_LINE_BYTES

if TYPE_CHECKING:
    from annoadapt.corpus.io.charsets import Charset

BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (b"\x84\x31\x95\x33", "gb18030"),
)
_ASCII = bytes(range(128))
_SAMPLE_BYTES = 2**15  # of lines that are not ASCII, for detection
_READ_AHEAD_BYTES = 2**22
_CONVINCING_UTF8 = 18  # non-ASCII bytes; text in another encoding does not get this far by chance

# A block of whole lines, after the number of its first line.
_Blocks = Iterator[tuple[int, bytes]]

# Marks bytes that a codec refuses with invalid UTF-8, so that one later step finds every error's line.
codecs.register_error("annoadapt-mark", lambda error: ("\udcff", getattr(error, "end", 0)))


def read_blocks(
    path: PathLike,
    encoding: str | None = None,
    *,
    limit_ratio: bool = False,
    found: dict[str, str] | None = None,
) -> Generator[bytes, None, None]:
    """Valid UTF-8 in whole lines, each ending in \\n, from a file, a folder or standard input ("-").

    `limit_ratio` refuses decompression bombs, for callers that keep all that they read. `found` is given
    the name of each file's encoding.
    """
    codec = _codec_named(encoding)
    for file in list_files(path):
        name = display_name(file)
        try:
            with open_source(file, limit_ratio) as source:
                blocks = _decode(source, codec, name, {} if found is None else found)
                # A short file comes whole, so that a last line without its end also tells of the format.
                if not source.live and len(source.head) < _SAMPLE_BYTES and source.head[-1:] != b"\n":
                    yield from filter(None, [b"".join(islice(blocks, 2))])
                yield from blocks
        except DataError as error:
            raise DataError(error.cause, error.path or name, error.line) from None


def read_lines(path: PathLike, encoding: str | None = None, *, limit_ratio: bool = False) -> Iterator[str]:
    """Each line, without its line end."""
    return chain.from_iterable(map(split_block, read_blocks(path, encoding, limit_ratio=limit_ratio)))


def split_block(block: bytes) -> list[str]:
    text = block.decode()
    lines = text.split("\n")
    del lines[-1]
    # Files that were joined with `cat` have byte-order marks further in.
    return [line.lstrip("\ufeff") for line in lines] if "\ufeff" in text else lines


def _codec_named(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "".encode(encoding)  # refuses codecs such as base64
        codec = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise UsageError(
            f"there is no encoding {encoding!r}; give --encoding a name such as utf-8, gb18030, big5, "
            "shift_jis or cp1252"
        ) from None
    return {"gbk": "gb18030", "gb2312": "gb18030", "euc_kr": "cp949", "utf-8-sig": "utf-8"}.get(codec, codec)


def _decode(source: Source, given: str | None, name: str, found: dict[str, str]) -> Iterator[bytes]:
    mark, codec = next(((bom, codec) for bom, codec in BOMS if source.head.startswith(bom)), (b"", None))
    chunks = source.chunks
    if mark and (given != "utf-8" or codec == "utf-8"):
        chunks = chain([next(chunks)[len(mark) :]], chunks)
    elif given is None or given == "utf-16":
        codec = _unmarked_utf16(source.head) or (given and "utf-16-le")
    else:
        # One --encoding serves all the inputs of a command, and those that are plainly UTF-8 need none.
        codec = "utf-8" if not given.startswith(("utf", "ascii")) and _is_plainly_utf8(source.head) else given
    found[name] = (codec or "utf-8").upper().replace("-LE", "LE").replace("-BE", "BE")
    if codec is None:
        return _detected(_blocks(chunks), source.live, name, found)
    if not codec.startswith(given or "utf-8"):
        notice(f"{name}: read as {found[name]}")
    if not codec.startswith("utf"):
        from annoadapt.corpus.io.charsets import BY_CODEC

        if charset := BY_CODEC.get(codec):
            return (_recoded(block, number, charset) for number, block in _blocks(chunks))
    return _validated(_blocks(chunks if codec == "utf-8" else _transcoded(chunks, codec)), codec)


def _unmarked_utf16(head: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows in NULs, which UTF-8 text may have too."""
    if b"\0" not in head:
        return None
    valid = _decodes(head, "utf-8")
    for codec, high, low in ("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2]):
        text = head.decode(codec, "ignore")
        gaps = sum(map(text.count, " \t\r\n"))
        if valid:
            latin = len(head) >= 8 and high.count(0) > 0.8 * len(high) and not low.count(0)
            likely = latin or (len(head) % 2 == 0 and head.endswith(b"\n\0") and text.endswith("\n"))
        else:
            likely = gaps > sum(map(text.count, "\u2000\u0900\u0d00\u0a00"))  # the same, bytes exchanged
        if likely and "\0" not in text and _decodes(head, codec):
            return codec
    return None


def _decodes(data: bytes, codec: str) -> bool:
    """Whether `data` is valid, apart from a character that is cut off at its end."""
    try:
        codecs.getincrementaldecoder(codec)().decode(data)
    except UnicodeError:
        return False
    return True


def _is_plainly_utf8(data: bytes) -> bool:
    return _decodes(data, "utf-8") and len(data.translate(None, _ASCII)) >= _CONVINCING_UTF8


def _transcoded(chunks: Iterator[bytes], codec: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(codec)("annoadapt-mark")
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode("utf-8", "surrogatepass")
        yield decoder.decode(b"", final=True).encode("utf-8", "surrogatepass")
    except UnicodeError:  # a few codecs take no error handler
        raise DataError(f"this is not valid {codec}; name the right encoding with --encoding") from None


def _blocks(chunks: Iterator[bytes]) -> _Blocks:
    held: list[bytes] = []  # the start of a line
    held_size, number, after_return = 0, 1, False
    for chunk in filter(None, chunks):
        # A line is passed on at its \r, without waiting to see whether \n follows.
        chunk, after_return = chunk.removeprefix(b"\n") if after_return else chunk, chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        cut = chunk.rfind(b"\n") + 1
        if held_size + (chunk.find(b"\n") if cut else len(chunk)) > MAX_LINE_BYTES:
            cause = f"the line is longer than the limit of {MAX_LINE_BYTES // 2**20} MiB; split it"
            raise DataError(cause, None, number)
        if cut:
            yield number, b"".join((*held, memoryview(chunk)[:cut]))
            held, held_size = [], 0
            number += count_lines(chunk)
        held.append(chunk[cut:])
        held_size += len(chunk) - cut
    if held_size:
        yield number, b"".join((*held, b"\n"))


def _validated(blocks: _Blocks, codec: str) -> Iterator[bytes]:
    for number, block in blocks:
        try:
            if not is_utf8(block):
                block.decode()  # slower, but it tells where the fault is
        except UnicodeDecodeError as error:
            raise _invalid(codec.upper(), number, error) from None
        yield block


def _invalid(encoding: str, number: int, error: UnicodeDecodeError) -> DataError:
    return DataError(
        f"this line is not valid {encoding}; repair it, or name the file's encoding with --encoding",
        line=number + error.object.count(b"\n", 0, error.start),
    )


def _detected(blocks: _Blocks, live: bool, name: str, found: dict[str, str]) -> Iterator[bytes]:
    """ASCII is the same in every candidate, so the first block with anything else in it decides."""
    for number, block in blocks:
        if block.isascii():
            yield block
            continue
        rest = chain([(number, block)], blocks)
        try:
            block.decode()
        except UnicodeDecodeError as error:
            yield from _legacy(rest, live, name, found, _invalid("UTF-8", number, error))
        else:
            yield from _validated(rest, "utf-8")


def _legacy(
    blocks: _Blocks, live: bool, name: str, found: dict[str, str], not_utf8: DataError
) -> Iterator[bytes]:
    from annoadapt.corpus.io.charsets import detect

    ahead, sample = _look_ahead(blocks, live)
    lenient = sample.decode("utf-8", "replace")
    faults = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) > 3 * faults:
        raise not_utf8  # UTF-8 with a few damaged bytes
    charset = None if b"\0" in sample else detect(sample)
    if charset is None:
        raise DataError(
            "this is not UTF-8, and its encoding cannot be told for sure; name it with --encoding "
            "(such as gb18030, big5, shift_jis or cp1252)",
            line=not_utf8.line,
        )
    # Windows-1252 decodes nearly anything, but its letters hardly ever pair up into valid UTF-8.
    suspicious = 2 if charset.codec == "cp1252" else _CONVINCING_UTF8
    for index, (number, block) in enumerate(chain(ahead, blocks)):
        _refuse_utf8_lines(block, number, charset.name, suspicious)
        block = _recoded(block, number, charset)
        if not index:
            found[name] = charset.name
            notice(f"{name}: read as {charset.name}")
        yield block


def _recoded(block: bytes, number: int, charset: Charset) -> bytes:
    """One decoder serves an encoding, whether it was named or detected."""
    try:
        return charset.decode(block).encode()
    except UnicodeDecodeError as error:
        raise _invalid(charset.name, number, error) from None


def _look_ahead(blocks: _Blocks, live: bool) -> tuple[list[tuple[int, bytes]], bytes]:
    """The blocks that were read, and a sample of their lines that are not ASCII."""
    ahead, sample, size = [], b"", 0
    for number, block in blocks:
        ahead.append((number, block))
        sample += b"".join(line for line in block.splitlines(keepends=True) if not line.isascii())
        size += len(block)
        if live or len(sample) >= _SAMPLE_BYTES or size >= _READ_AHEAD_BYTES:
            break
    return ahead, sample[: sample.find(b"\n", _SAMPLE_BYTES) + 1 or None]


def _refuse_utf8_lines(block: bytes, number: int, encoding: str, suspicious: int) -> None:
    for offset, line in enumerate(block.decode("utf-8", "replace").split("\n")):
        if "\ufffd" not in line and len(line.encode().translate(None, _ASCII)) >= suspicious:
            raise DataError(
                f"this line is UTF-8 but others are {encoding}; save the file in one encoding, or name it "
                "with --encoding",
                line=number + offset,
            )
