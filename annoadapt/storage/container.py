"""The bytes of a model file, which is in the safetensors format. Nothing here needs NumPy.

The one metadata entry, `annoadapt`, is a JSON object with `checksum`, `format_version`, `info` and `state`.
The checksum is the CRC-32 of the whole file without the checksum's own eight digits, so it covers header,
metadata and arrays alike. It detects damage, not forgery: whoever restores a State still checks every shape
and index.
"""

from __future__ import annotations

import json
import re
import sys
import zlib
from typing import Any

from annoadapt.errors import ModelError

FORMAT_VERSION = 3  # of every file written; all earlier ones are read

KEY = "annoadapt"
_CHECKSUM = re.compile(rb'\\"checksum\\": ?\\"([0-9a-f]{8})\\"')
_HEADER_START = 8  # after the header's length
_FOREIGN = "not an annoadapt model; give a file made by `annoadapt train` or `annoadapt adapt`"
_INTEGERS: dict[str, Any] = {"U8": "B", "I8": "b", "U16": "H", "I16": "h", "U32": "I"}


def read_file(name: str) -> bytes:
    try:
        with open(name, "rb", buffering=0) as stream:
            if stream.seekable():  # a corpus given by mistake is refused without being read whole
                _check_start(stream.read(_HEADER_START + 1), name)
                stream.seek(0)
            return stream.readall()
    except OSError as error:
        raise ModelError(f"cannot read the model: {error.strerror}; check the path", name) from None


def sign(data: bytes) -> bytes:
    """A model file with its checksum brought up to date."""
    found = _CHECKSUM.search(data)
    if found is None:
        return data
    return b"".join((data[: found.start(1)], _checksum(data, found), data[found.end(1) :]))


def check_content(content: dict[str, Any], data: bytes, name: str) -> int:
    """The format version of a file that is whole, and not too new."""
    version = content.get("format_version")
    if type(version) is not int or version < 1:
        raise damaged("it has no format version", name)
    if version > FORMAT_VERSION:
        raise ModelError(
            f"the model is in format {version}, newer than this release's format {FORMAT_VERSION}; "
            "upgrade annoadapt",
            name,
        )
    found = _CHECKSUM.search(data)
    if found is None or found[1] != _checksum(data, found):
        raise damaged("it was cut short or altered, and its checksum does not match", name)
    return version


def array_views(data: bytes) -> dict[str, memoryview]:
    """Each array where it lies. Raises a LookupError, TypeError or ValueError for one that cannot be."""
    end = _header_end(data)
    header, views = json.loads(data[_HEADER_START:end]), {}
    del header["__metadata__"]
    for name, entry in header.items():
        start, stop = entry["data_offsets"]
        view, code = memoryview(data)[end + start : end + stop], _INTEGERS[entry["dtype"]]
        views[name] = view.cast(code) if entry["shape"] == [0] else view.cast(code, entry["shape"])
        if (end + start) % views[name].itemsize or sys.byteorder != "little":
            raise ValueError("an array that this processor cannot read in place")
    return views


def _header_end(data: bytes) -> int:
    return _HEADER_START + int.from_bytes(data[:_HEADER_START], "little")


def damaged(cause: str, name: str) -> ModelError:
    return ModelError(f"the model is damaged: {cause}; restore it from a copy", name)


def _checksum(data: bytes, found: re.Match[bytes]) -> bytes:
    view = memoryview(data)
    return b"%08x" % zlib.crc32(view[found.end(1) :], zlib.crc32(view[: found.start(1)]))


def _check_start(data: bytes, name: str) -> None:
    if not data:
        raise ModelError(f"the file is empty, so {_FOREIGN}", name)
    if data[_HEADER_START : _HEADER_START + 1] not in (b"{", b""):
        raise ModelError(_FOREIGN, name)


def read_metadata(data: bytes, name: str) -> dict[str, Any]:
    _check_start(data, name)
    end = _header_end(data)
    try:
        content = json.loads(json.loads(data[_HEADER_START:end].decode())["__metadata__"][KEY])
    except (ValueError, KeyError, TypeError, RecursionError):
        content = None
    if isinstance(content, dict):
        return content
    if f'"{KEY}"'.encode() in data[:64]:
        raise damaged("it was cut short or altered, and its header cannot be read", name)
    raise ModelError(_FOREIGN, name)
