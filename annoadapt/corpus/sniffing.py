"""Tells a corpus's format from its first lines."""

from __future__ import annotations

SAMPLE_LINES = 2000


def sniff(lines: list[str], path: str, complete: bool) -> str | None:
    rows = [line for line in lines if line.strip() and not line.startswith("#")]
    if not rows:
        return "words" if complete else None
    if rows[0].count("\t") >= 7:
        return "conllu" if path.endswith("u") or "# sent_id" in lines[0] else "conllx"
    if rows[0].startswith("(") and ")\n" in "\n".join(rows) + "\n":
        return "brackets"
    tokens = " ".join(rows[:50]).split()
    for mark in "/_":
        if sum(mark in token[1:] for token in tokens) > 0.9 * len(tokens):
            return f"word{mark}tag"
    return "words"
