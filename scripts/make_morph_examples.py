"""Writes examples/morph-*.conllu: toy English whose FEATS and lemmas follow two guidelines."""

from __future__ import annotations

import random
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"

NOUNS = "baker pilot tailor neighbour farmer painter sailor doctor waiter gardener clerk guard".split()  # noqa: SIM905
VERBS = "call follow help visit greet thank warn answer trust paint count join".split()  # noqa: SIM905
# Their lemmas cannot be guessed, so a model gains from the larger corpus.
IRREGULAR = {"meet": "met", "see": "saw", "pay": "paid", "feed": "fed", "tell": "told", "lead": "led",
             "find": "found", "bring": "brought", "leave": "left", "hear": "heard"}  # fmt: skip
# Form, tag, and then lemma and FEATS: in the source guideline, and in the target one.
Word = tuple[str, str, tuple[str, str], tuple[str, str]]


def noun_phrase(rng: random.Random, plural: bool, subject: bool) -> list[Word]:
    old, new = ("num=pl", "Number=Plur") if plural else ("num=sg", "Number=Sing")
    if rng.random() < 0.2:
        lemma, other = ("they", "them") if plural else ("she", "her")
        form, case = (lemma, "Nom") if subject else (other, "Acc")
        return [(form, "PRON", (f"{form}1", old), (lemma, f"Case={case}|{new}|PronType=Prs"))]
    noun = rng.choice(NOUNS)
    return [
        ("the", "DET", ("the1", "_"), ("the", "Definite=Def|PronType=Art")),
        (noun + "s" * plural, "NOUN", (f"{noun}1", old), (noun, new)),
    ]


def sentence(rng: random.Random) -> list[Word]:
    plural, verb = rng.random() < 0.5, rng.choice([*VERBS, *IRREGULAR])
    if rng.random() < 0.5:
        form, old, new = IRREGULAR.get(verb, f"{verb}ed"), "form=past", "Tense=Past|VerbForm=Fin"
    elif plural:
        form, old, new = verb, "form=base", "Number=Plur|Tense=Pres|VerbForm=Fin"
    else:
        form, old, new = f"{verb}s", "form=s", "Number=Sing|Tense=Pres|VerbForm=Fin"
    return [
        *noun_phrase(rng, plural, subject=True),
        (form, "VERB", (f"{verb}1", old), (verb, new)),
        *noun_phrase(rng, rng.random() < 0.5, subject=False),
        (".", "PUNCT", ("punc1", "_"), (".", "_")),
    ]


def conllu(words: list[Word], source: bool, name: str) -> str:
    lines = [f"# sent_id = {name}", f"# text = {' '.join(word[0] for word in words)}"]
    for number, (form, tag, old, new) in enumerate(words, 1):
        lemma, feats = old if source else new
        lines.append("\t".join([str(number), form, lemma, tag, "_", feats, *"____"]))
    return "\n".join(lines) + "\n\n"


def main() -> None:
    rng = random.Random(1)
    seen: list[list[Word]] = []
    for part, size in ("source", 100), ("target", 20), ("dev", 30):
        start = len(seen)
        while len(seen) < start + size:
            if (words := sentence(rng)) not in seen:
                seen.append(words)
        text = "".join(
            conllu(each, part == "source", f"{part}-{n}") for n, each in enumerate(seen[start:], 1)
        )
        (EXAMPLES / f"morph-{part}.conllu").write_bytes(text.encode())


if __name__ == "__main__":
    main()
