"""Old sentences made fit to guide a conversion: trees repaired, bracket files unpacked, accents composed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any
from unicodedata import is_normalized, normalize

from annoadapt.corpus.editing import edited, table_of, with_table
from annoadapt.corpus.entities import without_entity_tags
from annoadapt.corpus.formats.brackets.penn import Brackets
from annoadapt.corpus.formats.brackets.syntax import Tree, parse_tree
from annoadapt.corpus.layers import LAYERS, layers_of
from annoadapt.corpus.layouts import CONLL_FORMATS
from annoadapt.corpus.sentence import AsRead, Record, Sentence
from annoadapt.corpus.table import EMPTY, HEAD
from annoadapt.corpus.validation import head_problem

_INDICES = re.compile(r"(?<=.)[-=][0-9]+(?=[-=]|$)")
_PUNCTUATION = re.compile(r"([^\w\s-]+)-\1")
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
    """The sentence with its bracket file's function tags, traces and lemmas in its layers, and its ID.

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
    new = replace(sentence, brackets=brackets)
    if not tree.metadata:
        return new
    lemmatised = all("-" in word[1:-1] for word in sentence.words)
    split = [
        _form_and_lemma(leaf) if lemmatised or _PUNCTUATION.fullmatch(leaf) else (leaf, EMPTY)
        for leaf in sentence.words
    ]
    forms, lemmas = map(list, zip(*split, strict=True))
    words = [form.strip("$") or form for form in forms] if lemmatised else _without_cut_marks(forms)
    new = replace(new, words=words, lemmas=lemmas if set(lemmas) != {EMPTY} else None)
    sent_id = next((node[len("(ID ") : -1] for _, node in tree.metadata if node.startswith("(ID ")), None)
    return edited(new, sent_id=sent_id and "_".join(sent_id.split()))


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
    """Historical treebanks write `bækur-bók`, and those without lemmas still write `.-.`."""
    cuts = (at for at in range(1, len(leaf) - 1) if leaf[at] == "-")
    cut = min(cuts, key=lambda at: abs(2 * at + 1 - len(leaf)))
    return leaf[:cut], leaf[cut + 1 :]


def _without_cut_marks(forms: list[str]) -> list[str]:
    """They also write `book$ $s` where they cut a word in two. A `$` without its partner is a letter."""
    words = forms.copy()
    for index, (left, right) in enumerate(pairwise(forms)):
        if left.endswith("$") and right.startswith("$") and left.strip("$") and right.strip("$"):
            words[index], words[index + 1] = words[index].removesuffix("$"), right.removeprefix("$")
    return words


def is_decomposed(sentences: Iterable[Sentence]) -> bool | None:
    """Whether most words with accents are in Unicode's form NFD. None if no word has a second form."""
    words = {word for sentence in sentences for word in sentence.words if not word.isascii()}
    forms = [(is_normalized("NFD", word), is_normalized("NFC", word)) for word in words]
    decomposed, composed = forms.count((True, False)), forms.count((False, True))
    return decomposed > composed if decomposed or composed else None


def composed(sentence: Sentence) -> Sentence:
    """The sentence in Unicode's form NFC, which UD asks for. A format with offsets into its text stays."""
    origin = sentence.origin
    rows = origin and origin.table
    if sentence.entities is not None and not rows and origin and origin.format not in ("iob", "columns"):
        return sentence

    def nfc(items: Iterable[str]) -> list[str]:
        return [normalize("NFC", item) for item in items]

    layers = layers_of(sentence)
    strings: dict[str, Any] = {
        each.name: nfc(layers[each.name]) for each in LAYERS if each.kind == "strings" and each.name in layers
    }
    words = nfc(sentence.words)
    entities = None if sentence.entities is None else AsRead(sentence.entities, words)
    new = replace(sentence, words=words, entities=entities, **strings)
    if not rows or rows.forms != sentence.words:
        return new
    table = rows.copy()
    table.comments = nfc(table.comments)
    for row in table.rows():
        row[:] = nfc(row)
    return with_table(new, table, CONLL_FORMATS)
