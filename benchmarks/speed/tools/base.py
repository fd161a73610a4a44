"""What the suite asks of a tool."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any


class Tool:
    """By default a segmenter. `run` is what is timed; `read` and `write` are not."""

    name = ""
    package = ""
    also_needs: tuple[str, ...] = ()
    model_name = ""  # empty for a tool that is not trained; tools with the same one share a model
    trains_on_tags = False
    trains_briefly = False  # unless the suite is run with --full
    own_tag_set = False
    slow = False  # timed on a part of the text
    call: Callable[[Any], Any]

    def __init__(self, model: str) -> None:
        self.module: Any = import_module(self.package)
        self.open(model)

    def open(self, model: str) -> None:
        raise NotImplementedError

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        raise NotImplementedError

    def read(self, path: str) -> Any:
        with open(path, encoding="utf-8") as lines:
            return [line.rstrip("\n") for line in lines]

    def run(self, data: Any) -> Iterable[Any]:
        return map(self.call, data)

    def exhaust(self, data: Any) -> None:
        deque(self.run(data), maxlen=0)

    def spell(self, word: Any) -> str:
        """An item of a result, as `word` or `word/tag`."""
        return str(word)

    def write(self, results: Iterable[Any], path: str) -> None:
        Path(path).write_text("".join(" ".join(map(self.spell, each)) + "\n" for each in results), "utf-8")

    def spaced(self, text: str) -> str:
        """The words with spaces between them, by the tool's fastest way."""
        return " ".join(self.call(text))
