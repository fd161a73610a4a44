"""The properties of a word that a learned rule may ask for."""

from __future__ import annotations

import re
from collections.abc import Iterator
from enum import IntEnum, auto
from typing import NamedTuple

from annoadapt.rules.feature_names import COLUMNS, FORM, LEMMA, UPOS, XPOS
from annoadapt.rules.regexes import escaped
from annoadapt.rules.writer import is_name


class Trait(IntEnum):
    """The kinds of `Property`."""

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
    """Something that is true of a word, such as a tag or having a child with some label."""

    trait: Trait
    name: str = ""
    value: str = ""

    @property
    def is_lexical(self) -> bool:
        return self.name in (FORM, LEMMA)


_FORM_SHAPES = ("[A-Z].*", "[0-9]+", ".*[0-9].*")  # these read the same in Python and in Grew
_IS_SHAPED = [(shape, re.compile(shape).fullmatch) for shape in _FORM_SHAPES]
_POSITIONAL = 5  # characters, from which a tag is taken to have a category in each position


BRIEF = (UPOS, LEMMA, FORM)  # the features that count for a word further from the change


def feature_properties(name: str, value: str) -> Iterator[Property]:
    """The value itself comes first."""
    if not is_name(name):
        return
    yield Property(Trait.VALUE, name, value)
    if name not in COLUMNS:
        yield Property(Trait.PRESENT, name)
    elif name == FORM:
        yield from (Property(Trait.SHAPE, FORM, shape) for shape, fits in _IS_SHAPED if fits(value))
    elif name == XPOS and value.isascii():
        for place in range(len(value) if len(value) >= _POSITIONAL else int(len(value) > 1)):
            if value[place].isalnum():
                yield Property(Trait.SHAPE, XPOS, "." * place + value[place] + ".*")


def label_properties(label: str) -> Iterator[Property]:
    """The label comes first. The others are its parts, as in `obl:tmod`, `OBJ_CO` or `comp:obj@x`."""
    yield Property(Trait.LABEL, value=label)
    yield Property(Trait.RELATION, value=label.partition(":")[0])
    first, *rest = re.split(r"(?=[_@])", label)
    if rest and first:
        yield Property(Trait.LABEL_SHAPE, value=escaped(first + rest[0][0]) + ".*")
        yield Property(Trait.LABEL_SHAPE, value=".*" + escaped(rest[-1]))
