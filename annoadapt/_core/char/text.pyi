from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from annoadapt._core.char.tagger import CharDecoder

_Token = TypeVar("_Token", bound=tuple[str, int, int, str | None])

class TextCutter:
    def __init__(
        self,
        decoder: CharDecoder,
        tag_names: Sequence[str | None],
        cluster_starts: Callable[[str], Iterable[int]] | None,
        entries: Sequence[str],
        entry_tags: Sequence[int],
        splits: Mapping[str, int] | None = None,
    ) -> None: ...
    def words(self, text: str) -> list[str]: ...
    def words_batch(self, texts: Iterable[str]) -> list[list[str]]: ...
    def tokens(self, text: str, token_type: type[_Token], tagged: bool) -> list[_Token]: ...
    def tags(self, spaced: str) -> list[str]: ...
    def lines(self, block: bytes, tagged: bool) -> bytes: ...
