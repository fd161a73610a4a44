"""Opening a project and serving its page until the command is stopped."""

from __future__ import annotations

import errno
import gc
import os
import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import filelock
import uvicorn

from annoadapt.corpus.notices import notice
from annoadapt.corpus.summary import announce
from annoadapt.errors import DataError, UsageError
from annoadapt.review_page.old_corpus import CorpusUnderReview, ReadingOptions
from annoadapt.review_page.project import CACHE, SETTINGS, Project, is_inside, set_up, write_settings
from annoadapt.review_page.server import application
from annoadapt.review_page.session import ReviewSession

HOST = "127.0.0.1"
_WATCH_SECONDS = 3.0  # between two looks at OLD
_SWITCH_SECONDS = 0.001  # a request for the next sentence waits less for a thread that computes


@contextmanager
def open_session(
    old: str,
    folder: Path,
    revised: Sequence[str] = (),
    parallel: Sequence[str] = (),
    keep: Sequence[str] | None = None,
    options: ReadingOptions | None = None,
    jobs: int | None = None,
) -> Iterator[ReviewSession]:
    """The project in the folder, which is made if need be, and locked against a second server."""
    options = options or ReadingOptions()
    if not (os.path.isfile(old) or os.path.isdir(old)) and (old == "-" or os.path.exists(old)):
        raise UsageError("OLD must be a file or a folder, since a review reads it more than once")
    if is_inside(folder, old) or is_inside(old, folder):
        raise UsageError("the project's folder and OLD must lie apart; choose another --project")
    layout, known = folder / CACHE / "layout", ""
    with suppress(OSError, ValueError):
        known = layout.read_text("ascii")
    corpus = CorpusUnderReview(old, options, known)
    announce(corpus.corpus)
    given = [options.read(path, False) for path in revised], [options.read(path, True) for path in parallel]
    with _locked(folder):
        set_up(folder, corpus, *given, keep)
        with suppress(OSError):  # without it, the next start only takes longer
            layout.write_text(corpus.layout, "ascii")
        project = Project(folder, corpus)
        session = ReviewSession(project, jobs, _compared_with_last_time(project))
        session.learning.start()
        with closing(session.learning):
            yield session


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system releases the lock when the process ends, however it does."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        others = [each for each in os.listdir(folder) if not each.startswith(".") and each != CACHE]
        # A first start that was cut off leaves copies of the given files, and rules may be put there ahead.
        begun = (folder / CACHE / ".gitignore").exists() and not any("checked" in each for each in others)
        if SETTINGS not in others and set(others) - {"rules.grs"} and not begun:
            raise DataError(
                f"this folder has files but no {SETTINGS}; give a new or an empty one", str(folder)
            )
        (folder / CACHE).mkdir(exist_ok=True)
        if not (ignore := folder / CACHE / ".gitignore").exists():
            ignore.write_text("*\n")
        lock = filelock.FileLock(folder / CACHE / "lock")
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise DataError(
            "another `annoadapt review` has this project open; use that one", str(folder)
        ) from None
    except OSError as error:
        raise DataError(f"cannot use this as a project's folder: {error.strerror}", str(folder)) from None
    try:
        yield
    finally:
        lock.release()


def _compared_with_last_time(project: Project) -> tuple[str, ...]:
    old = project.old
    if project.settings["old_sha256"] == old.digest:
        return ()
    if project.checked.strays and not project.checked.sentences:
        raise DataError(
            f"none of this project's sentences is in {old.path}; give its own OLD", str(project.folder)
        )
    warning = (
        f"{old.path} has changed since this project was last open. "
        "Checked sentences stay as you left them, and the others are converted anew."
    )
    notice(warning)
    with suppress(DataError):  # it is then said again next time
        write_settings(project.folder, project.settings | {"old_sha256": old.digest})
    return (warning,)


def listen(port: int) -> socket.socket:
    """Port 0 is any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise UsageError(f"cannot listen on port {port}: {cause}; choose another --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(session: ReviewSession, listener: socket.socket, browser: bool) -> None:
    """Print the page's address, and answer until a signal comes."""
    token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    config = uvicorn.Config(
        application(session, token, port),
        lifespan="off",
        ws="none",
        log_level="error",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    gc.freeze()  # collecting would go through the whole corpus, in the middle of a request
    sys.setswitchinterval(_SWITCH_SECONDS)
    stopped = threading.Event()

    def watch() -> None:
        while not stopped.wait(_WATCH_SECONDS):
            session.old_changed = session.old.has_changed()

    threading.Thread(target=watch, daemon=True).start()
    print(address := f"http://{HOST}:{port}/?token={token}", flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    try:
        uvicorn.Server(config).run([listener])
    finally:
        stopped.set()
