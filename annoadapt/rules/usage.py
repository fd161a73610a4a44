"""What each rule did in a corpus, for summaries and reports."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from annoadapt.evaluation.layout import table
from annoadapt.rules.rewriting import MAIN, CompiledRule, RuleFile
from annoadapt.rules.writer import write_member

_NOTES = {MAIN: "", None: "not called by `main` or `after`"}


class Contradiction(NamedTuple):
    """A word of a revised sentence to which a rule would give another value."""

    file: str | None
    line: int | None
    sent_id: str | None
    word: int  # from 1
    form: str
    feature: str
    revised: str
    ruled: str


class RuleUse(NamedTuple):
    """What one rule did. `strategy` is `main`, `after`, `keep`, `learned`, or None if nothing calls it."""

    name: str
    file: str | None
    line: int | None
    strategy: str | None
    matches: int  # in the converted sentences
    revised: int  # words of the revised sentences that it writes or protects
    right: int  # those of them that the revisions agree with
    contradictions: list[Contradiction]
    text: str

    def fields(self) -> dict[str, Any]:
        return self._asdict() | {"contradictions": [each._asdict() for each in self.contradictions]}


def use_of(
    file: RuleFile, rule: CompiledRule, matches: int, words: Sequence[Sequence[Contradiction]] = ()
) -> RuleUse:
    """`words` has the contradictions, if any, at each revised word that the rule bears on."""
    strategy = next((name for name, own in file.used.items() if rule.name in own), None)
    found = [each for own in words for each in own]
    counts, text = (matches, len(words), sum(not own for own in words)), write_member(rule.syntax)
    return RuleUse(rule.name, file.path, rule.syntax.line or None, strategy, *counts, found, text)


def matched_line(matched: int, sentences: int) -> str:
    return f"Rules matched in {matched:,} of {sentences:,} sentences."


def use_table(uses: Sequence[RuleUse]) -> str:
    rows = [("matches", "right in revised", "rule", "")]
    for each in uses:
        agreed = f"{each.right:,} of {each.revised:,}" if each.revised else ""
        rows.append((f"{each.matches:,}", agreed, each.name, _NOTES.get(each.strategy, each.strategy or "")))
    if any(each.revised for each in uses):
        return table(rows, ">><<")
    return table([(row[0], *row[2:]) for row in rows], "><<")
