"""Replacing many files, all or none, with a rollback journal as in SQLite.

The journal names the files. Each new version is then written beside its file, each old one is kept as a hard
link, and the new ones are renamed into place. Renaming the journal commits. While it has its first name,
`recover` puts the old files back: at once on an error or a kill, and at the next run after a power cut.

This module is also the watchdog that recovers after a kill, so it imports only the standard library.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

JOURNAL = ".annoadapt-journal"  # as in sources.py
_COMMITTED = ".annoadapt-journal-done"


def replace_files(folder: str, contents: Mapping[str, bytes]) -> None:
    """Give these existing files their new contents. The journal goes in `folder`. Raises OSError."""
    root = Path(folder).resolve()
    targets = {Path(path).resolve(): content for path, content in contents.items()}  # a link stays a link
    entries = {os.path.relpath(path, root): _digest(content) for path, content in targets.items()}
    with _watchdog(root):
        _write_new(root / JOURNAL, json.dumps(entries).encode())
        try:
            _sync([root])
            for path, content in targets.items():
                _stage(path, content)
            _sync({path.parent for path in targets})
            for path in targets:
                os.replace(_beside(path, "new"), path)
            _sync({path.parent for path in targets})
            os.replace(root / JOURNAL, root / _COMMITTED)
            _sync([root])
        finally:
            recover(folder)


def recover(folder: str) -> list[Path] | None:
    """Undo a replacement that was cut off, or clear up after a whole one. None if nothing was to undo.

    A file that was edited after it was replaced stays. The result has the copies of what those were before.
    """
    root = Path(folder).resolve()
    journal = next((root / name for name in (JOURNAL, _COMMITTED) if (root / name).is_file()), None)
    if journal is None:
        return None
    entries: dict[str, str] = {}
    with suppress(ValueError, TypeError):  # a journal that is cut short was written before anything else
        entries = dict(json.loads(journal.read_bytes()))
    kept = []
    for name, digest in entries.items():
        path = root / name
        old, new = _beside(path, "old"), _beside(path, "new")
        if journal.name == JOURNAL and old.exists() and not new.exists():
            if path.exists() and _digest(path.read_bytes()) != digest:
                kept.append(old.rename(_beside(path, f"{digest[:8]}.before")))
            else:
                os.replace(old, path)
        old.unlink(missing_ok=True)  # first: an old version without a new one means that it was replaced
        new.unlink(missing_ok=True)
    _sync({(root / name).parent for name in entries})
    journal.unlink()
    return kept if journal.name == JOURNAL else None


def _stage(path: Path, content: bytes) -> None:
    new, old = _beside(path, "new"), _beside(path, "old")
    _write_new(new, content)
    shutil.copymode(path, new)
    with suppress(OSError, AttributeError):  # only some users, on some systems, may keep the owner
        os.chown(new, path.stat().st_uid, path.stat().st_gid)
    try:
        os.link(path, old)
    except OSError:  # the file system has no links
        _write_new(old, path.read_bytes())
        shutil.copystat(path, old)


@contextmanager
def _watchdog(root: Path) -> Iterator[None]:
    """A process outside our group, which recovers if its input ends because we were killed."""
    command = [sys.executable, "-I", __file__, str(root)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as dog:
        assert dog.stdout is not None
        dog.stdout.readline()  # it is ready
        try:
            yield
        finally:
            dog.kill()


def _beside(path: Path, ending: str) -> Path:
    """Hidden, so that no reader takes it for a corpus. The digest keeps names apart that are cut short."""
    return path.with_name(f".{path.name[:40]}.{_digest(os.fsencode(path.name))[:8]}.{ending}")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _write_new(path: Path, content: bytes) -> None:
    with path.open("xb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _sync(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):  # Windows and some network file systems cannot sync a folder
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


if __name__ == "__main__":
    print(flush=True)
    sys.stdin.read()
    recover(sys.argv[1])
