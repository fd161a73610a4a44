"""Grapheme clusters, which no word may end inside."""

from functools import lru_cache

_LONGEST_REMEMBERED = 32


def cluster_starts(text: str) -> tuple[int, ...]:
    return (_remembered_starts if len(text) <= _LONGEST_REMEMBERED else _find_starts)(text)


def _find_starts(text: str) -> tuple[int, ...]:
    import regex  # most text never gets here, and starts sooner without it

    return tuple(cluster.start() for cluster in regex.finditer(r"\X", text))


_remembered_starts = lru_cache(maxsize=8192)(_find_starts)
