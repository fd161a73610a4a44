"""Where the decisions of a project meet the kinds of a fit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from annoadapt.review_page.decisions import REJECT, DecisionRow, Verdict, verdicts_by_position
from annoadapt.review_page.kinds import ChangeMatch
from annoadapt.review_page.old_corpus import CorpusUnderReview


class Verdicts:
    """The verdicts on each sentence. A kind that was rejected is so for the matches of later fits too."""

    def __init__(
        self,
        rows: Sequence[DecisionRow],
        old: CorpusUnderReview,
        matches: Callable[[str], Iterable[ChangeMatch]],
    ) -> None:
        self.on_kinds = {row.kind: row.verdict for row in rows if row.change is None}
        self._by_position = verdicts_by_position(rows, old)
        for kind in (kind for kind, verdict in self.on_kinds.items() if verdict == REJECT):
            for match in matches(kind):
                if self.on(match) is None:
                    own = self._by_position.setdefault(match.position, [])
                    own[:0] = [Verdict(False, change) for change in match.changes]

    def __getitem__(self, position: int) -> Sequence[Verdict]:
        return self._by_position.get(position, ())

    def on(self, match: ChangeMatch) -> bool | None:
        """Whether the match is accepted. None while it is open."""
        own = {change: accepted for accepted, change in self[match.position]}
        found = {own.get(change) for change in match.changes}
        return all(found) if found and None not in found else None
