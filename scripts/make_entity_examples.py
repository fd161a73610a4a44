"""Write the entity corpora of examples/: invented English news, annotated under two guidelines."""

from __future__ import annotations

import random
from pathlib import Path

from annoadapt.corpus.entities import spell
from annoadapt.corpus.sentence import Bracket

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
Piece = tuple[str, str | None, str | None]  # words, their old label and their new one

_STARTS = "Al Bren Cor Dun El Far Gal Hol Ist Kel Lor Mar Nor Os Pel Ros Sil Tor Ul Wen"
_ENDS = {"given": "a in o eth is", "family": "son ley ard ez ini", "town": "by ford holm wick mouth"}
_FRAMES = """{person} joined {company} last year .
{company} opened an office in {town} .
The {people} minister met {person} in {town} .
{person} said that {team} will win the {event} .
{team} lost at home on Sunday .
Heavy rain closed the road to {town} .
Tickets for the {event} sold out , {person} said .
Shares in {company} fell after {person} left .
Many {people} farmers sell to {company} .
{company} will pay for the {event} in {town} .
Fans cheered {team} on the way to {town} .
Nobody asked {person} about the {people} offer ."""


def name(rng: random.Random, kind: str) -> str:
    return rng.choice(_STARTS.split()) + rng.choice(_ENDS[kind].split())


def fill(rng: random.Random, slot: str) -> list[Piece]:
    """A label that starts with + goes on from the piece before."""
    town, family = name(rng, "town"), name(rng, "family")
    title: list[Piece] = [(rng.choice(["Dr.", "Mayor", "Judge"]), "PER", None), (family, "+PER", "PER")]
    choices: dict[str, list[list[Piece]]] = {
        "{person}": [[(f"{name(rng, 'given')} {family}", "PER", "PER")], title],
        "{company}": [[(f"{family} {rng.choice(['Foods', 'Steel', 'Bank'])}", "ORG", "ORG")]],
        "{team}": [[(f"{town} {rng.choice(['United', 'Rovers'])}", "ORG", "TEAM")]],
        "{town}": [[(town, "LOC", "LOC")]],
        "{people}": [[(rng.choice(_STARTS.split()) + "ian", None, "NATION")]],
        "{event}": [[(town, "LOC", "EVENT"), (rng.choice(["Cup", "Games", "Open"]), None, "+EVENT")]],
    }
    return rng.choice(choices.get(slot, [[(slot, None, None)]]))


def rows(pieces: list[Piece], side: int) -> list[tuple[str, str]]:
    words: list[str] = []
    entities: list[Bracket] = []
    for text, *labels in pieces:
        start, label = len(words), labels[side]
        words += (text or "").split()
        if label:
            start = entities.pop().start if label.startswith("+") else start
            entities.append(Bracket(label.lstrip("+"), start, len(words)))
    return list(zip(words, spell(entities, len(words)), strict=True))


def main() -> None:
    rng = random.Random(1)
    drawn = (
        [piece for slot in rng.choice(_FRAMES.split("\n")).split() for piece in fill(rng, slot)]
        for _ in range(500)
    )
    sentences = list({str(pieces): pieces for pieces in drawn}.values())
    for file, side, chosen in [
        ("ner-old.tsv", 0, sentences[:300]),
        ("ner-revised.tsv", 1, sentences[:60]),
        ("ner-few.tsv", 1, sentences[:12]),
        ("ner-dev.tsv", 1, sentences[300:360]),
    ]:
        text = "".join(
            "".join(f"{word}\t{tag}\n" for word, tag in rows(each, side)) + "\n" for each in chosen
        )
        (EXAMPLES / file).write_text(text, "utf-8", newline="\n")


if __name__ == "__main__":
    main()
