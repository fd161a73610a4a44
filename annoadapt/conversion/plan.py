"""Which layers a migration converts, and the names that people know them by."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from annoadapt.conversion.misc import learnable
from annoadapt.corpus.layers import LAYER_NAMES, LAYERS, layers_of
from annoadapt.corpus.layouts import FULL_FORMATS
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import UsageError

_TITLES = {"tags": "upos", "other_tags": "xpos", "lemmas": "lemma"}
_OTHER_NAMES = {
    "tokens": ("words",),
    "form": ("words",),
    "head": ("heads",),
    "deprel": ("labels",),
    "tree": ("heads", "labels", "brackets"),
    "trees": ("heads", "labels", "brackets"),
}
# Columns of CoNLL-U that are converted like layers, but are no fields of a sentence.
ROW_LAYERS = ("deps", "misc")
_NEARLY_EMPTY = 0.1  # the share of sentences that have a column


class Plan(NamedTuple):
    """The layers of a migration."""

    annotated: tuple[str, ...]  # the words, and the layers that the revised sentences have
    converted: tuple[str, ...]  # those of them, and of `rows`, that were not asked to be kept
    rows: tuple[str, ...] = ()  # the ROW_LAYERS that the revised sentences have
    frozen: tuple[str, ...] = ()  # kept, although they would otherwise follow the tree


def title(layer: str) -> str:
    return _TITLES.get(layer, layer)


def only(sentence: Sentence, layers: Container[str]) -> Sentence:
    """The sentence without its other layers."""
    others: dict[str, Any] = dict.fromkeys(name for name in LAYER_NAMES if name not in layers)
    return replace(sentence, **others)


def layers_named(names: Iterable[str]) -> set[str]:
    layers = ("words", *LAYER_NAMES, *ROW_LAYERS)
    known = {name: (layer,) for layer in layers for name in (layer, title(layer))} | _OTHER_NAMES
    found: set[str] = set()
    for name in (part.strip().lower() for each in names for part in each.split(",")):
        if name not in known:
            raise UsageError(
                f"there is no layer {name!r} to keep; choose among {', '.join(map(title, layers))}"
            )
        found.update(known[name])
    return found


def make_plan(old: Sequence[Sentence], revised: Sequence[Sentence], keep: set[str]) -> Plan:
    before, after = _shares(old), _shares(revised)
    for name in LAYER_NAMES:
        if name in keep or not before[name]:
            continue
        if 0 < after[name] < _NEARLY_EMPTY < before[name]:
            notice(
                f"{title(name)} is empty in {1 - after[name]:.0%} of the revised sentences, so it will be "
                f"nearly empty in the new corpus; --keep {title(name)} keeps the old column"
            )
    annotated = ("words", *(name for name in LAYER_NAMES if after[name]))
    rows = ("deps",) * any(each.deps for each in revised) + ("misc",) * _shows_misc(old, revised)
    converted = tuple(name for name in (*annotated, *rows) if name not in keep)
    return Plan(annotated, converted, rows, ("deps",) * ("deps" in keep))


def _shows_misc(old: Sequence[Sentence], revised: Sequence[Sentence]) -> bool:
    has_column = any(each.origin and each.origin.format in FULL_FORMATS for each in revised)
    return has_column and any(learnable(cell) for each in (*revised, *old) for cell in set(each.misc or ()))


def notice_empty(
    old: Sequence[Sentence], plan: Plan, keep: set[str], held: Sequence[str], as_given: bool
) -> None:
    """`held`: the layers that the new format has a place for. `as_given`: some revisions go in unrestored."""
    for name, share in _shares(old).items():
        if name == "brackets" and "heads" in plan.converted and name not in held:
            continue  # they become the dependency trees
        if share and name not in held:
            notice(f"the format of the revised sentences has no place for {title(name)}, so it is left out")
        elif share and name not in plan.annotated and name not in keep:
            notice(
                f"the revised sentences leave {title(name)} empty, so it is kept as it was in the others"
                + "; naming their file a second time with --revised restores it in them too" * as_given
            )


def needed(old: Sequence[Sentence]) -> tuple[str, ...]:
    """The layers without which further input is a mistake. A few words may well have no lemma or feature."""
    shares = _shares(old)
    return tuple(
        each.name for each in LAYERS if shares[each.name] > 1 - _NEARLY_EMPTY and not each.incidental
    )


def _shares(sentences: Sequence[Sentence]) -> dict[str, float]:
    found = [set(layers_of(sentence)) for sentence in sentences]
    return {name: sum(name in each for each in found) / len(found) for name in LAYER_NAMES}
