"""Stand in for the reviser of docs/guides/review.md: the example's key replaces a file's first sentences."""

from __future__ import annotations

import argparse
from pathlib import Path

KEY = Path(__file__).resolve().parent.parent / "examples" / "migrate-key.conllu"


def blocks(path: Path) -> list[str]:
    return path.read_text("utf-8").strip().split("\n\n")


def letters(block: str) -> str:
    rows = (line.split("\t") for line in block.splitlines())
    return "".join(row[1] for row in rows if row[0].isdigit()).replace("_", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sentences", type=Path)
    parser.add_argument("revised", type=Path)
    parser.add_argument("--first", type=int, help="how many to revise; the others stay as they are")
    arguments = parser.parse_args()
    key = {letters(block): block for block in blocks(KEY)}
    sentences = blocks(arguments.sentences)
    sentences[: arguments.first] = [key[letters(block)] for block in sentences[: arguments.first]]
    arguments.revised.write_bytes("".join(block + "\n\n" for block in sentences).encode())


if __name__ == "__main__":
    main()
