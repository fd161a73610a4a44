"""Messages for the person who runs the program."""

from collections.abc import Iterator
from contextlib import contextmanager

SPREADSHEET_REMEDY = "as a spreadsheet saves it; save the file again with tabs, whole numbers and no quoting"


def quote(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "…")


def notice(message: str) -> None:
    import logging  # only here: most runs have nothing to say, and start sooner without it

    logging.getLogger("annoadapt").warning("%s", message)


@contextmanager
def silenced() -> Iterator[None]:
    """Drops this thread's messages, for work that another run repeats and reports."""
    import logging
    import threading

    logger, thread = logging.getLogger("annoadapt"), threading.get_ident()

    def from_others(record: logging.LogRecord) -> bool:
        return record.thread != thread

    logger.addFilter(from_others)
    try:
        yield
    finally:
        logger.removeFilter(from_others)
