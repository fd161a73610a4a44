"""What one fit gives the page: converted sentences, their order, the kinds of change and the models.

It is a line of JSON for the summary, one for each sentence and one for each kind, and then a model file. A
line is decoded only when it is needed, so the server takes a snapshot in at once and the page never waits.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from annoadapt._version import VERSION
from annoadapt.conversion.pipeline import Pipeline
from annoadapt.review_page.cells import CellChange
from annoadapt.review_page.kinds import ChangeKind, ChangeMatch
from annoadapt.storage.model_file import dump_model, parse_model

_LAYOUT = f"{VERSION} 1"  # a snapshot in the project's cache is used only by the release that made it


def encode(
    summary: Mapping[str, Any],
    sentences: Sequence[Mapping[str, Any]],
    kinds: Sequence[ChangeKind],
    pipeline: Pipeline | None,
) -> bytes:
    listed = {
        kind.name: {name: value for name, value in vars(kind).items() if name != "matches"} for kind in kinds
    }
    head = {**summary, "layout": _LAYOUT, "sentences": len(sentences), "kinds": listed}
    matches = (sorted(kind.matches, key=lambda each: -each.doubt) for kind in kinds)
    lines = [json.dumps(each, separators=(",", ":")).encode() for each in (head, *sentences, *matches)]
    return b"\n".join([*lines, dump_model(pipeline.state(), {}) if pipeline else b""])


class Snapshot:
    """Read-only. Raises a ValueError for bytes that this release did not encode."""

    def __init__(self, data: bytes) -> None:
        head, _, rest = data.partition(b"\n")
        self.summary: dict[str, Any] = json.loads(head)
        if not isinstance(self.summary, dict) or self.summary.get("layout") != _LAYOUT:
            raise ValueError("a snapshot of another release")
        self.kinds: dict[str, dict[str, Any]] = self.summary["kinds"]
        count = self.summary["sentences"]
        *lines, self._model = rest.split(b"\n", count + len(self.kinds))
        self._sentences = lines[:count]
        self._lines = dict(zip(self.kinds, lines[count:], strict=True))
        self._matches: dict[str, list[ChangeMatch]] = {}

    def sentence(self, position: int) -> dict[str, Any]:
        """Its `new` version as packed, and its `doubts` or that it was `given` revised."""
        found: dict[str, Any] = json.loads(self._sentences[position])
        return found

    def matches(self, kind: str) -> list[ChangeMatch]:
        """The least sure first."""
        if kind not in self._matches:
            self._matches[kind] = [
                ChangeMatch(position, word, [CellChange(*each) for each in changes], *rest)
                for position, word, changes, *rest in json.loads(self._lines.get(kind, b"[]"))
            ]
        return self._matches[kind]

    @cached_property
    def pipeline(self) -> Pipeline | None:
        return Pipeline.restore(parse_model(self._model)[0]) if self._model else None
