"""Old sentences made fit to guide a conversion: trees repaired, and bracket files unpacked."""

from __future__ import annotations

import re
from dataclasses import replace

from annoadapt.corpus.editing import table_of
from annoadapt.corpus.entities import without_entity_tags
from annoadapt.corpus.formats.brackets.penn import Brackets
from annoadapt.corpus.formats.brackets.syntax import Tree, parse_tree
from annoadapt.corpus.sentence import Record, Sentence
from annoadapt.corpus.table import EMPTY, HEAD
from annoadapt.corpus.validation import head_problem

_INDICES = re.compile(r"(?<=.)[-=][0-9]+(?=[-=]|$)")
_INDEX = re.compile(r"-([0-9]+)(?:=[0-9]+)?$")


def repair_tree(sentence: Sentence) -> tuple[Sentence, str | None]:
    """The sentence with each faulty arc led to its root, and what was wrong, if anything."""
    table = (
        table_of(sentence) if sentence.heads is None and sentence.origin and sentence.origin.table else None
    )
    cells = [row[HEAD] for row in table.words] if table else []
    if cells.count(EMPTY) == len(cells):
        return without_entity_tags(sentence), None
    heads = [int(cell) if cell.isascii() and cell.isdigit() and len(cell) < 10 else -1 for cell in cells]
    loose = [index for index, head in enumerate(heads) if not 0 <= head <= len(heads)]
    fault = f"word {loose[0] + 1} had no valid head" if loose else None
    root = heads.index(0) if 0 in heads else None
    for index in loose:
        heads[index] = 0
    while problem := head_problem(heads):
        fault = fault or f"the heads formed a cycle through word {problem[0] + 1}"
        heads[problem[0]] = 0
        loose.append(problem[0])
    if root is None:
        root = loose.pop(0)
    for index in loose:
        heads[index] = root + 1
    return replace(sentence, heads=heads), fault


def unpacked(sentence: Sentence) -> Sentence:
    """The sentence with its bracket file's function tags, traces and lemmas in its layers.

    One that is not as its file had it stays as it is.
    """
    origin, own = sentence.origin, sentence.brackets
    if not (own and origin and origin.format == Brackets.name and isinstance(origin.record, Record)):
        return sentence
    tree = parse_tree(origin.record.text)
    if len(own) != len(tree.brackets) or not all(
        ours[1:] == theirs[1:] and theirs.label.startswith(ours.label)
        for ours, theirs in zip(own, tree.brackets, strict=True)
    ):
        return sentence
    brackets = [each._replace(label=label) for each, label in zip(own, _labels(tree), strict=True)]
    if tree.metadata and all("-" in word[1:-1] for word in sentence.words):
        words, lemmas = map(list, zip(*map(_form_and_lemma, sentence.words), strict=True))
        return replace(sentence, words=words, lemmas=lemmas, brackets=brackets)
    return replace(sentence, brackets=brackets)


def _labels(tree: Tree) -> list[str]:
    """A moved phrase gains the label of its trace, and a phrase with an empty child that of the child.

    In `(SBAR (WHNP-1 who) (S (NP-SBJ *T*-1) ...))`, they become `WHNP-*T*NP-SBJ` and `S-0NP-SBJ`.
    """
    labels = [_INDICES.sub("", each.label) for each in tree.brackets]
    indexed = {found[1]: at for at, each in enumerate(tree.brackets) if (found := _INDEX.search(each.label))}
    for parent, label, word in tree.gaps:
        name, index = _INDICES.sub("", label), _INDEX.search(word) or _INDEX.search(label)
        if parent is not None:
            labels[parent] += f"-0{name}"
        if index and index[1] in indexed:
            labels[indexed[index[1]]] += f"-{_INDICES.sub('', word)}{name}"
    return labels


def _form_and_lemma(leaf: str) -> tuple[str, str]:
    """Historical treebanks write `bækur-bók`, and a `$` where they cut a word in two."""
    cuts = (at for at in range(1, len(leaf) - 1) if leaf[at] == "-")
    cut = min(cuts, key=lambda at: abs(2 * at + 1 - len(leaf)))
    return leaf[:cut].strip("$") or leaf[:cut], leaf[cut + 1 :]
