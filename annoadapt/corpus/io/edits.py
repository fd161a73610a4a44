"""A backup of any output that a person has edited, made before a command writes over it.

A command notes a checksum of each file that it writes: in an extended attribute of the file or, where there
are none, in the user's cache folder. Nothing is put beside the file. When the file is about to be replaced
and has neither that checksum nor the new content, it is first kept as `edited-1-NAME`.
"""

from __future__ import annotations

import os
import sys
import zlib
from contextlib import suppress
from itertools import count

from annoadapt.corpus.io.sources import PathLike
from annoadapt.corpus.notices import notice

_ATTRIBUTE = "user.annoadapt.written"

_protected: set[str] = set()  # real paths of files and folders


def protect(path: PathLike) -> None:
    """From now on, `atomic_output` keeps the edits in this file, or in any file of this folder."""
    _protected.add(os.path.realpath(path))


def replace_keeping_edits(new: str, target: str) -> None:
    """Rename `new` to the real path `target`. If the backup cannot be made, `target` stays."""
    root = _protecting(target)
    if root is None:
        os.replace(new, target)
        return
    checksum = _checksum(new)
    filled = os.path.isfile(target) and os.path.getsize(target)
    if filled and _checksum(target) not in (checksum, _noted(target)):
        copy = _back_up(target, root)
        notice(f"{_shown(target)} is not as annoadapt left it, so it is kept as {_shown(copy)}")
    marked = _mark(new, checksum)
    os.replace(new, target)
    if not marked:
        _note_in_cache(target, checksum)


def _protecting(target: str) -> str | None:
    """The outermost protected path that is `target` or holds it."""
    found, path = None, target
    while _protected:
        found = path if path in _protected else found
        if path == (path := os.path.dirname(path)):
            break
    return found


def _back_up(target: str, root: str) -> str:
    """A folder's files go in a folder beside it: inside, they would be read as part of the corpus."""
    folder, name = os.path.split(root)
    copies = (os.path.join(folder, f"edited-{number}-{name}") + target[len(root) :] for number in count(1))
    copy = next(each for each in copies if not os.path.lexists(each))
    os.makedirs(os.path.dirname(copy), exist_ok=True)
    try:
        os.link(target, copy)  # instant, and it cannot run out of space
    except OSError:
        import shutil

        with open(target, "rb") as source, open(copy, "xb") as stream:
            shutil.copyfileobj(source, stream)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(target, copy)
    return copy


def _checksum(path: str) -> str:
    """The size and CRC-32, which any edit changes that is not made to deceive."""
    size = crc = 0
    with open(path, "rb") as stream:
        while block := stream.read(2**20):
            size, crc = size + len(block), zlib.crc32(block, crc)
    return f"{size}-{crc:08x}"


def _mark(path: str, checksum: str) -> bool:
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(path, _ATTRIBUTE, checksum.encode())
            return True
    return False


def _noted(path: str) -> str | None:
    if sys.platform == "linux":
        with suppress(OSError):
            return os.getxattr(path, _ATTRIBUTE).decode(errors="replace")
    with suppress(OSError), open(_cache_entry(path), encoding="ascii", errors="replace") as entry:
        return entry.read()
    return None


def _note_in_cache(path: str, checksum: str) -> None:
    """If this fails too, the next run only makes a backup that was not needed."""
    name = _cache_entry(path)
    with suppress(OSError):
        os.makedirs(os.path.dirname(name), exist_ok=True)
        with open(name, "w", encoding="ascii") as entry:
            entry.write(checksum)


def _cache_entry(path: str) -> str:
    import hashlib

    usual = os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or usual
    return os.path.join(cache, "annoadapt", "written", hashlib.sha256(os.fsencode(path)).hexdigest()[:32])


def _shown(path: str) -> str:
    return path.removeprefix(os.path.join(os.path.realpath(os.curdir), ""))
