"""Write the treebank of examples/ that `migrate` converts: its old version, some revisions, and a key."""

from __future__ import annotations

import random
from dataclasses import dataclass

from make_tree_examples import EXAMPLES, WORDS, Node, attach, grow

SENTENCES, REVISED = 150, 50
BROKEN = 77  # this sentence's old tree gets a cycle

# One old word, and the two new ones: form, UPOS, XPOS and, for the second, its relation.
SPLIT = {
    "cannot": (("can", "AUX", "MD"), ("not", "PART", "RB", "advmod")),
    "next_to": (("next", "ADP", "IN"), ("to", "ADP", "IN", "fixed")),
}
RESPELLED = {"must": "cannot", "might": "cannot", "should": "cannot", "near": "next_to"}
OLD_TAGS = {"CCONJ": "CONJ", "AUX": "VERB", "SCONJ": "CONJ"}
# XPOS -> the old and the new features
FEATURES = {
    "NN": ("num=sg", "Number=Sing"),
    "NNP": ("num=sg", "Number=Sing"),
    "VBD": ("tense=past", "Mood=Ind|Tense=Past|VerbForm=Fin"),
    "VBZ": ("tense=pres", "Mood=Ind|Tense=Pres|VerbForm=Fin"),
    "VB": ("_", "VerbForm=Inf"),
    "MD": ("_", "VerbForm=Fin"),
    "JJ": ("deg=pos", "Degree=Pos"),
}
PAST = " ".join(WORDS[name][2] for name in ("did", "went", "said")).split()
PRESENT = f"{WORDS['do'][2]} wait sleep work sing laugh arrive rest stay say think know hear notice hope"
LEMMAS = dict(zip(PAST, PRESENT.split(), strict=True)) | {"is": "be"}


@dataclass(eq=False)
class Word:
    form: str
    upos: str
    xpos: str
    label: str = ""
    head: Word | None = None
    token: str = ""  # the multiword token that it begins


def words_of(tree: Node, old: bool) -> list[Word]:
    arcs: dict[Node, tuple[Node, str]] = {}
    attach(tree, old, arcs)
    found = {leaf: Word(RESPELLED.get(leaf.word, leaf.word), leaf.upos, leaf.label) for leaf in tree.leaves()}
    words = []
    for leaf, word in found.items():
        head, word.label = arcs.get(leaf, (tree, "ROOT" if old else "root"))
        word.head = found.get(head)
        words.append(word)
        if not old and word.form in SPLIT:
            first, second = SPLIT[word.form]
            word.token = "" if "_" in word.form else word.form
            word.form, word.upos, word.xpos = first
            words.append(Word(*second, word.head if word.token else word))
    return words


def conllu(tree: Node, number: int, old: bool) -> str:
    words = words_of(tree, old)
    if old and number == BROKEN:
        words[0].head, words[1].head = words[1], words[0]
    text = " ".join(RESPELLED.get(leaf.word, leaf.word) for leaf in tree.leaves())
    text = text.replace("_", " ").replace(" .", ".")
    lines = [] if old else [f"# sent_id = {number}", f"# text = {text}"]
    for index, word in enumerate(words, 1):
        if word.token:
            lines.append(f"{index}-{index + 1}\t{word.token}" + "\t_" * 8)
        lemma = LEMMAS.get(word.form, word.form)
        cells = (
            index,
            word.form,
            lemma + "-1" * (old and word.upos == "VERB"),  # the old lemmas number their senses
            OLD_TAGS.get(word.upos, word.upos) if old else word.upos,
            word.xpos,
            FEATURES.get(word.xpos, ("_", "_"))[not old],
            words.index(word.head) + 1 if word.head else 0,
            word.label,
            "_",
            "SpaceAfter=No" if not old and index == len(words) - 1 else "_",
        )
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n\n"


def amended(sentence: str) -> str:
    """After a small change to the new guideline: two adverbs are nouns, and `every` has a feature."""
    rows = [line.split("\t") for line in sentence.split("\n")]
    for row in (row for row in rows if len(row) > 1):
        if row[1] in ("today", "yesterday"):
            row[3:6], row[7] = ("NOUN", "NN", "Number=Sing"), "obl:unmarked"
        elif row[1] == "every":
            row[5] = "PronType=Tot"
    return "\n".join(map("\t".join, rows))


def main() -> None:
    rng = random.Random(3)
    trees: dict[str, Node] = {}
    while len(trees) < SENTENCES:
        tree = grow("TOP", rng)
        trees.setdefault(" ".join(RESPELLED.get(leaf.word, leaf.word) for leaf in tree.leaves()), tree)
    for name, count in ("old", SENTENCES), ("revised", REVISED), ("key", SENTENCES):
        text = "".join(conllu(tree, n, name == "old") for n, tree in enumerate([*trees.values()][:count], 1))
        (EXAMPLES / f"migrate-{name}.conllu").write_bytes(text.encode())
        if name == "revised":
            (EXAMPLES / "amendment.conllu").write_bytes(amended(text).encode())


if __name__ == "__main__":
    main()
