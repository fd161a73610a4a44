"""The errors that annoadapt raises on purpose. Each message gives a cause and, where it can, a remedy."""


class AnnoadaptError(Exception):
    """Base of every error that annoadapt raises on purpose. The others are also a `ValueError`."""


class DataError(AnnoadaptError, ValueError):
    """A corpus, text, dictionary or output path that cannot be used. It has `cause`, `path` and `line`."""

    def __init__(self, cause: str, path: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, path, line)
        self.cause = cause
        self.path = path
        self.line = line

    def __str__(self) -> str:
        if self.path is None:
            return self.cause if self.line is None else f"line {self.line}: {self.cause}"
        place = self.path if self.line is None else f"{self.path}:{self.line}"
        return f"{place}: {self.cause}"


class ModelError(DataError):
    """A model file that is damaged, foreign, too new, or made for another task."""


class UsageError(AnnoadaptError, ValueError):
    """Arguments that are out of range or contradict each other."""
