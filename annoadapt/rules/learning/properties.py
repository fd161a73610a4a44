"""The properties of a word that a learned rule may ask for."""

from __future__ import annotations

import re
from collections.abc import Iterator
from enum import IntEnum, auto
from typing import NamedTuple

from annoadapt.rules.feature_names import COLUMNS, FORM, LEMMA, UPOS, XPOS
from annoadapt.rules.graphs import Features
from annoadapt.rules.regexes import escaped
from annoadapt.rules.writer import is_name


class Trait(IntEnum):
    VALUE = auto()  # the feature `name` has `value`
    PRESENT = auto()  # it has any value
    SHAPE = auto()  # it matches the regular expression `value`
    LABEL = auto()  # the word's label is `value`
    RELATION = auto()  # its label is `value`, with any subtype or none
    LABEL_SHAPE = auto()  # its label matches `value`
    BEFORE_HEAD = auto()
    EARLIER_TWIN = auto()  # an earlier sibling has the same label
    LATER_TWIN = auto()
    PARENT = auto()  # it has a child
    CHILD_LABEL = auto()  # a child has the label `value`
    CHILD_VALUE = auto()  # a child's feature `name` has `value`


class Property(NamedTuple):
    trait: Trait
    name: str = ""
    value: str = ""

    @property
    def is_lexical(self) -> bool:
        return self.name in (FORM, LEMMA)


_FORM_SHAPES = ("[A-Z].*", "[0-9]+", ".*[0-9].*")  # these read the same in Python and in Grew
_IS_SHAPED = [(shape, re.compile(shape).fullmatch) for shape in _FORM_SHAPES]
_POSITIONAL = 5  # characters, from which a tag is taken to have a category in each position


def brief_properties(features: Features) -> Iterator[Property]:
    """Those that count for a word further from the change."""
    yield from (Property(Trait.VALUE, name, features[name]) for name in (UPOS, LEMMA) if name in features)
    yield Property(Trait.VALUE, FORM, features[FORM])


def further_properties(features: Features) -> Iterator[Property]:
    for name, value in features.items():
        if name not in COLUMNS and is_name(name):
            yield Property(Trait.VALUE, name, value)
            yield Property(Trait.PRESENT, name)
    if tag := features.get(XPOS):
        yield Property(Trait.VALUE, XPOS, tag)
        positions = len(tag) if len(tag) >= _POSITIONAL else int(len(tag) > 1)
        for place in range(positions if tag.isascii() else 0):
            if tag[place].isalnum():
                yield Property(Trait.SHAPE, XPOS, "." * place + tag[place] + ".*")
    yield from (Property(Trait.SHAPE, FORM, shape) for shape, fits in _IS_SHAPED if fits(features[FORM]))


def label_properties(label: str) -> Iterator[Property]:
    """The label comes first. The others are its parts, as in `obl:tmod`, `OBJ_CO` or `comp:obj@x`."""
    yield Property(Trait.LABEL, value=label)
    yield Property(Trait.RELATION, value=label.partition(":")[0])
    first, *rest = re.split(r"(?=[_@])", label)
    if rest and first:
        yield Property(Trait.LABEL_SHAPE, value=escaped(first + rest[0][0]) + ".*")
        yield Property(Trait.LABEL_SHAPE, value=".*" + escaped(rest[-1]))
