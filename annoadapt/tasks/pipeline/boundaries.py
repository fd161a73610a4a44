"""Token and sentence boundaries as sequence labelling, on the tagger's kernel.

Text falls into units: runs of letters, runs of digits, addresses, and single other characters. One model
labels each unit as the beginning, middle or end of a token, or as a whole one (Xue 2003). A token may
thus hold spaces or punctuation, and a script without spaces is labelled by character. A second model
labels each token as the last of its sentence, or not.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import regex
from numpy.typing import NDArray

from annoadapt._core.weights.table import FrozenWeights, TrainingWeights
from annoadapt._core.word.attributes import COLUMNS, word_attributes
from annoadapt._core.word.lattice import Lattice
from annoadapt.features.templates import listed
from annoadapt.learning.batching import fold_spans
from annoadapt.learning.epochs import run_epochs
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.pos.features import TagDictionary, compile_templates, learn_dictionary
from annoadapt.tasks.pos.training import TaggerConfig
from annoadapt.tasks.protocol import Settings

# Saved models were trained on these units, so the pattern never changes.
_UNIT = regex.compile(
    r"""(
        (?:https?://|www\.) [[!-~]--["<>]]* [A-Za-z0-9/]
      | [A-Za-z0-9][A-Za-z0-9._+\-]{0,63}+ @ [A-Za-z0-9\-]{1,63}+ (?:\.[A-Za-z0-9\-]{1,63}+)+
      | (?: [\p{L}--[\p{Line_Break=ID}\p{Line_Break=CJ}\p{Line_Break=SA}]]++ [\p{M}\xad\u200c\u200d]*+ )++
      | \d++ \p{M}*+
      | \p{Regional_Indicator}{2}
      | [^\s\x1c-\x1f]
        (?: [\p{M}\p{Emoji_Modifier}\U000e0020-\U000e007f] | \u200d\p{Extended_Pictographic}? )*+
    )""",
    regex.VERBOSE | regex.VERSION1,
)

MIDDLE, BEGINS, ENDS, WHOLE = range(4)  # the labels of a unit; the last is BEGINS | ENDS

# `usual` and `seen` are a tag dictionary's. `space`: whether white space follows. The last three are the
# lengths of the longest known tokens that begin at the unit, end at it and pass through it.
_COLUMNS = (*COLUMNS, "usual", "seen", "space", "begins", "ends", "inside")
_LOWER, _SPACE = _COLUMNS.index("lower"), _COLUMNS.index("space")
_LONGEST_KNOWN = 6  # units
_FOLDS = 10
_MIX = np.uint64(0x9E3779B97F4A7C15)

TOKEN_TEMPLATES = (
    "",
    *listed("""
        space@-1 space; lower; lower@-1; lower@1; lower@-2; lower@2
        lower space@-1 space; lower@-1 space@-1; lower@1 space; lower@1 space space@1
        lower@-1 space@-1 lower; lower space lower@1; lower@-2 lower@-1; lower@1 lower@2; lower@-1 lower@1
        shape space@-1 space; shape@-1 space@-1 shape; shape space shape@1; shape@-1 shape shape@1
        shape@-1 shape shape@1 space@-1; shape@-1 shape shape@1 space
        shape@-2 shape@-1 shape space@-1; shape shape@1 shape@2 space
        shape shape@1 shape@2 space@1; shape@-2 shape@-1 shape space@-2
        lower space shape@1; shape@-1 space@-1 lower; lower@-1 space@-1 shape; shape space lower@1
        lower@1 lower@2 space; lower@-2 lower@-1 space@-1; length shape shape@1 space
        length@-1 shape@-1 shape space@-1; length@1 shape shape@1 space; length@2 shape@1 shape@2 space
        begins ends inside; begins space; ends space@-1; begins lower; ends lower
        begins@-1 begins; ends ends@1; begins begins@1; ends@-1 ends; ends@-1 begins; ends begins@1
        seen space@-1 space; seen@-1 seen space@-1; seen seen@1 space; usual@-1 usual usual@1
        usual usual@1 begins@1 ends; usual@-1 usual ends@-1 begins
        seen seen@1 shape shape@1; seen@-1 seen shape@-1 shape
    """),
)
SENTENCE_TEMPLATES = (
    "",
    *listed("""
        lower; shape; suffix1; lower space; suffix1 space shape@1; lower shape@1; lower form@1; form@1
        shape@1 space; shape@1 space space@1; shape shape@1; shape@-1 lower; lower@-1 lower
        length@-1 shape@-1 lower; shape@-1 lower shape@1; lower@-1 lower shape@1; space@-1 lower space
        lower shape@1 shape@2; shape@-2 shape@-1 lower; lower lower@1 shape@2; shape@1 shape@2 space
        suffix1@-1 space@-1 shape@1 space; lower seen@1 shape@1; seen shape@1
    """),
)
_TOKEN_CONFIG = TaggerConfig(epochs=12, margin=40, dropout=0.2, pruning=0.5)
_SENTENCE_CONFIG = TaggerConfig(epochs=8, margin=15, dropout=0.1, pruning=0)


def split_units(text: str) -> list[str]:
    """The text's units at the odd places, and the white space around them, or "", at the even ones."""
    return _UNIT.split(text)


class Items(NamedTuple):
    """Units or tokens in a row. Sequence s, a paragraph say, is forms[starts[s]:starts[s + 1]]."""

    forms: list[str]
    spaced: NDArray[np.bool_]  # whether white space follows
    starts: NDArray[np.int64]

    def table(self) -> NDArray[np.uint64]:
        """[item, column], with those of a dictionary or a word list left empty."""
        table = word_attributes(self.forms, len(_COLUMNS) - len(COLUMNS))
        table[:, _SPACE] = self.spaced + 2  # 0 is a missing attribute, and 1 the edge of a sequence
        return table


class LabelledItems(NamedTuple):
    """The training data of a `BoundaryModel`."""

    items: Items
    labels: NDArray[np.int32]
    weights: NDArray[np.float64]  # [sequence]: visits in an epoch


@dataclass(frozen=True, eq=False)
class BoundaryModel:
    """Labels units (four labels) or tokens (two)."""

    templates: tuple[str, ...]
    weights: FrozenWeights
    dictionary: TagDictionary
    known: NDArray[np.uint64]  # sorted hashes of the tokens that have several units

    @classmethod
    def learn_tokens(cls, data: LabelledItems, settings: Settings, runtime: Runtime) -> BoundaryModel:
        table, starts = data.items.table(), data.items.starts
        listed_words = _hashes_of_words(settings.lexicon)
        firsts, lasts = np.flatnonzero(data.labels & BEGINS), np.flatnonzero(data.labels & ENDS)
        hashes = _hashes_of_spans(table, firsts, lasts)
        # Each tenth is looked up in the other nine, so the list is as incomplete as it will be on new text.
        for fold in fold_spans(len(starts) - 1, _FOLDS):
            edges = starts[fold.start : fold.stop + 1]
            elsewhere = hashes[(firsts < edges[0]) | (firsts >= edges[-1])]
            _mark_known(table[edges[0] : edges[-1]], edges - edges[0], _set_of(elsewhere, listed_words))
        model = _train(table, data, TOKEN_TEMPLATES, WHOLE + 1, _TOKEN_CONFIG, settings, runtime)
        return replace(model, known=_set_of(hashes, listed_words))

    @classmethod
    def learn_sentences(cls, data: LabelledItems, settings: Settings, runtime: Runtime) -> BoundaryModel:
        return _train(data.items.table(), data, SENTENCE_TEMPLATES, 2, _SENTENCE_CONFIG, settings, runtime)

    def label(self, items: Items, bonus: NDArray[np.float32] | None = None) -> NDArray[np.int32]:
        """bonus[item, label] is added to the scores."""
        table = items.table()
        self.dictionary.fill(table)
        _mark_known(table, items.starts, self.known)
        terms, forbidden = compile_templates(self.templates, _COLUMNS), _forbidden(self.weights.width)
        return Lattice(self.weights, table, items.starts, terms, forbidden=forbidden, bonus=bonus).best()[0]

    def state(self) -> State:
        parts = {"weights": weights_state(self.weights), "dictionary": self.dictionary.state()}
        return State("boundaries", {"templates": list(self.templates)}, {"known": self.known}, parts)

    @classmethod
    def restore(cls, state: State, width: int) -> BoundaryModel:
        templates = tuple(state.strings("templates"))
        try:
            compile_templates(templates, _COLUMNS)
        except ValueError as error:
            raise state.damaged(str(error)) from None
        weights = restore_weights(state.part("weights"), width)
        return cls(
            templates,
            weights,
            TagDictionary.restore(state.part("dictionary")),
            state.array("known", np.uint64),
        )


def _train(
    table: NDArray[np.uint64],
    data: LabelledItems,
    templates: tuple[str, ...],
    width: int,
    config: TaggerConfig,
    settings: Settings,
    runtime: Runtime,
) -> BoundaryModel:
    dictionary = learn_dictionary(table, data.labels, data.items.starts)
    weights, terms = TrainingWeights(width), compile_templates(templates, _COLUMNS)
    seed = settings.seed % 2**64
    lattice = Lattice(weights, table, data.items.starts, terms, seed, forbidden=_forbidden(width))
    frozen, _ = run_epochs(
        config.learner(lattice, weights, data.labels, lambda frozen: frozen),
        data.weights,
        None,
        runtime,
        epochs=settings.epochs or config.epochs,
        seed=settings.seed,
    )
    return BoundaryModel(templates, frozen, dictionary, np.zeros(0, np.uint64))


def _forbidden(width: int) -> NDArray[np.bool_] | None:
    """[label before + 1, label], as `Lattice` takes it: a token begins exactly where one has ended."""
    if width <= WHOLE:
        return None
    ended = np.array([True, *(bool(label & ENDS) for label in range(width))])
    begins = np.array([*(bool(label & BEGINS) for label in range(width)), True])
    return np.asarray(ended[:, None] != begins)


def _ngram_hashes(table: NDArray[np.uint64]) -> Iterable[tuple[int, NDArray[np.uint64]]]:
    """For each size from 2, the hash of the run of units that begins at each place. Case is ignored."""
    hashes = units = np.ascontiguousarray(table[:, _LOWER])
    for size in range(2, min(_LONGEST_KNOWN, len(table)) + 1):
        hashes = (hashes[:-1] ^ hashes[:-1] >> np.uint64(29)) * _MIX + units[size - 1 :]
        yield size, hashes


def _hashes_of_spans(
    table: NDArray[np.uint64], firsts: NDArray[np.intp], lasts: NDArray[np.intp]
) -> NDArray[np.uint64]:
    """0 for a span that is too short or too long for the word list."""
    found = np.zeros(len(firsts), np.uint64)
    for size, hashes in _ngram_hashes(table):
        fitting = lasts - firsts + 1 == size
        found[fitting] = hashes[firsts[fitting]]
    return found


def _hashes_of_words(words: Sequence[str]) -> NDArray[np.uint64]:
    units = [split_units(word)[1::2] for word in words]
    edges = np.cumsum([0, *map(len, units)])
    table = word_attributes([unit for each in units for unit in each])
    return _hashes_of_spans(table, edges[:-1], edges[1:] - 1)


def _set_of(*hashes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    joined = np.concatenate(hashes)
    return np.unique(joined[joined != 0])


def _mark_known(table: NDArray[np.uint64], starts: NDArray[np.int64], known: NDArray[np.uint64]) -> None:
    """Fill the columns `begins`, `ends` and `inside`."""
    begins, ends, inside = lengths = np.ones((3, len(table)), np.uint64)
    stops = np.repeat(starts[1:], np.diff(starts))
    for size, hashes in _ngram_hashes(table) if len(known) else ():
        firsts = np.flatnonzero(known[np.searchsorted(known, hashes).clip(max=len(known) - 1)] == hashes)
        firsts = firsts[firsts + size <= stops[firsts]]
        begins[firsts] = ends[firsts + size - 1] = size
        for step in range(1, size - 1):
            inside[firsts + step] = size
    table[:, _SPACE + 1 :] = lengths.T + np.uint64(1)
