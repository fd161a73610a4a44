"""Where the sentences of a line of raw text end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

_STOPS = "。！？!?｡"
_CLOSERS = "”’」』）)】》〉］]｣"


def sentence_ranges(text: str, spans: Sequence[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """(first word, last word + 1) of each sentence. Closing quotes and brackets stay with their stop."""
    first, stopped = 0, False
    for number, (start, end) in enumerate(spans):
        word = text[start:end]
        if stopped and word.strip(_STOPS + _CLOSERS):
            yield first, number
            first, stopped = number, False
        # A full stop also ends abbreviations; it counts where a capital or CJK text follows a space.
        after = text[end : end + 2]
        full_stop = word == "." and after[:1].isspace() and after[1:].isalpha() and not after[1:].islower()
        stopped = stopped or full_stop or word.rstrip(_CLOSERS).endswith(tuple(_STOPS))
    if first < len(spans):
        yield first, len(spans)
