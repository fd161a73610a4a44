"""A sentence as cells, each one attribute of one word, and the changes of cells between two versions.

An attribute is a column (`lemma`, `upos`, `xpos`, `head`, `deprel`, or `entity` as an IOB2 tag) or one item
of FEATS or MISC (`feats.Case`, `misc.Gloss`). Words count from 1, and "_" is no value.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from annoadapt.conversion.fixed import with_fixed
from annoadapt.conversion.step import Draft
from annoadapt.corpus.editing import edited
from annoadapt.corpus.entities import read_tags, spell
from annoadapt.corpus.feats import join_feats, split_feats
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.corpus.validation import head_problem
from annoadapt.evaluation.pairing.links import linked
from annoadapt.features.table import values_of

HEAD, DEPREL, ENTITY = "head", "deprel", "entity"
# The layer of each column.
LAYER_OF = {
    "lemma": "lemmas",
    "upos": "tags",
    "xpos": "other_tags",
    "feats": "feats",
    HEAD: "heads",
    DEPREL: "labels",
    "misc": "misc",
    ENTITY: "entities",
}
COLUMN_OF = {layer: name for name, layer in LAYER_OF.items()}
_ITEMISED = ("feats", "misc")
_SPACING = ("SpaceAfter", "SpacesAfter", "SpacesBefore", "SpacesInToken")  # text, and no annotation

Cell = tuple[int, str]  # a word and an attribute


class CellChange(NamedTuple):
    """A change of one cell. The word, and a head, have their numbers in the old sentence."""

    word: int
    attribute: str
    old: str
    new: str


def column(sentence: Sentence, name: str) -> Sequence[str]:
    """A whole column, as CoNLL-U spells it."""
    if name == ENTITY:
        return spell(sentence.entities or (), len(sentence.words))
    return values_of(sentence, LAYER_OF[name])


def cell(sentence: Sentence, word: int, attribute: str) -> str:
    name, _, item = attribute.partition(".")
    if name == ENTITY:
        return column(sentence, name)[word - 1]
    values = getattr(sentence, LAYER_OF[name])
    value = EMPTY if values is None else str(values[word - 1])
    return _items(value).get(item, EMPTY) if item else value


def renumbering(old: Sentence, new: Sentence) -> dict[int, int]:
    """The new number of the root and of each old word that was not split or joined."""
    if old.words == new.words:
        return {number: number for number in range(len(old.words) + 1)}
    return {0: 0} | {before + 1: after + 1 for before, after in linked(list(old.words), list(new.words))}


def cell_changes(old: Sentence, new: Sentence) -> list[CellChange]:
    """In the order of the words. Split and joined words are left out, and so are the arcs to them."""
    found: list[CellChange] = []
    same_words, numbers = old.words == new.words, None
    for name, layer in LAYER_OF.items():
        before, after = getattr(old, layer), getattr(new, layer)
        if (same_words and before == after) or (after is None and name not in _ITEMISED):
            continue
        if name in (HEAD, DEPREL) and before is None:
            continue
        numbers = numbers or renumbering(old, new)
        found += _column_changes(name, column(old, name), column(new, name), numbers)
    return sorted(found, key=lambda each: each.word)


def _column_changes(
    name: str, old: Sequence[str], new: Sequence[str], numbers: Mapping[int, int]
) -> Iterator[CellChange]:
    back = {str(after): str(before) for before, after in numbers.items()} if name == HEAD else {}
    for word, now in numbers.items():
        if not word:
            continue
        before, after = old[word - 1], new[now - 1]
        if name == HEAD:
            after = back.get(after, before) if int(before) in numbers else before
        if before != after and name in _ITEMISED:
            ours, theirs = _items(before), _items(after)
            for item in sorted({item for item, _ in ours.items() ^ theirs.items()}.difference(_SPACING)):
                yield CellChange(word, f"{name}.{item}", ours.get(item, EMPTY), theirs.get(item, EMPTY))
        elif before != after:
            yield CellChange(word, name, before, after)


def with_cells(sentence: Sentence, cells: Mapping[Cell, str]) -> Sentence:
    """The sentence with these values. Where new heads would leave no tree, other arcs give way."""
    columns: dict[str, list[str]] = {}
    arcs: dict[int, str] = {}
    for (word, attribute), value in cells.items():
        name, _, item = attribute.partition(".")
        if cell(sentence, word, attribute) == value:
            continue
        if name == HEAD:
            arcs[word - 1] = value
            continue
        values = columns.setdefault(name, list(column(sentence, name)))
        values[word - 1] = _with_item(values[word - 1], name, item, value) if item else value
    layers: dict[str, Any] = {LAYER_OF[name]: values for name, values in columns.items()}
    if ENTITY in columns:
        layers["entities"] = read_tags(columns[ENTITY], "iob2")
    if arcs and sentence.heads:
        heads = [int(arcs.get(word, head)) for word, head in enumerate(sentence.heads)]
        if not is_tree(heads, sentence.heads):
            draft = Draft(sentence, sentence, {}, fixed={("heads", ""): arcs})
            heads = list(with_fixed(draft).sentence.heads or heads)
        layers["heads"] = heads
    return edited(sentence, **layers) if layers else sentence


def is_tree(heads: list[int], before: Sequence[int]) -> bool:
    """Without a cycle, and with no more roots than `before`."""
    return head_problem(heads) is None and heads.count(0) <= max(1, before.count(0))


@lru_cache(maxsize=8192)
def _items(value: str) -> Mapping[str, str]:
    return {name: item.partition("=")[2] for name, item in split_feats(value).items() if "=" in item}


def _with_item(spelled: str, name: str, item: str, value: str) -> str:
    """MISC keeps its order, and FEATS has UD's."""
    items = [] if spelled == EMPTY else spelled.split("|")
    place = next((n for n, each in enumerate(items) if each.partition("=")[0] == item), None)
    if place is None:
        place = next((n for n, each in enumerate(items) if each.lower() > item.lower()), len(items))
        items.insert(place, "")
    items[place] = "" if value == EMPTY else f"{item}={value}"
    return join_feats(items) if name == "feats" else "|".join(filter(None, items)) or EMPTY
