"""Segmenters to and from model state: a weight table, or a words-only model compiled for `WordSplitter`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.char.features import KEY_LAYOUT, TEMPLATES, CharFeatures
from annoadapt._core.char.lexicon import Lexicon
from annoadapt._core.char.splitter import FIRST_ID, LARGEST_WEIGHT, SMALL_VALUE_BITS, WordSplitter, place_rows
from annoadapt._core.char.tagger import CharTagger, table_width
from annoadapt._core.weights.byte_index import ByteWeights, fits_bytes
from annoadapt._core.weights.table import FrozenWeights, TrainingWeights
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.seg.segmenter import Segmenter

_TEMPLATE_SHIFT, _VALUE_BITS, _CHARACTER_BITS = KEY_LAYOUT
_IDS = 2**16
_FINEST = 1e-6  # the smallest weight that a unit may stand for
_MOST_CHARACTERS = _IDS - 1 - FIRST_ID

Averaged = tuple[NDArray[np.uint64], NDArray[np.uint16], NDArray[np.uint16], NDArray[np.float32]]
_GUIDE_FIELDS = ("guided", "guide_tags", "local_guide")
_SPLITTER_ARRAYS: dict[str, tuple[type[np.generic], int]] = {
    "characters": (np.uint32, 1),
    "character_weights": (np.int16, 3),
    "pairs": (np.uint16, 2),
    "pair_weights": (np.int8, 3),
    "pair_bases": (np.uint32, 1),
    "skips": (np.uint16, 2),
    "skip_weights": (np.int16, 3),
    "skip_bases": (np.uint32, 1),
    "small_keys": (np.uint32, 1),
    "small_weights": (np.int16, 3),
}


def compile_splitter(averaged: Averaged) -> tuple[dict[str, NDArray[Any]], float]:
    """The arrays, and the weight that one of their units stands for."""
    keys, counts, labels, values = averaged
    by_label = np.zeros((len(keys), 4), np.float32)
    by_label[np.repeat(np.arange(len(keys)), counts), labels] = values
    relative = by_label[:, 1:] - by_label[:, :1]

    template = (keys >> np.uint64(_TEMPLATE_SHIFT)).astype(np.int64)
    value = (keys & np.uint64(2**_VALUE_BITS - 1)).astype(np.int64)
    first, second = np.divmod(value, 2**_CHARACTER_BITS)
    small = template >= TEMPLATES["small"]
    single = template < TEMPLATES["bigram"]
    largest = np.where(single | (template >= TEMPLATES["skip"]), LARGEST_WEIGHT, 127)[:, None]
    # The largest 1 in 5,000 win even when clipped, and clipping leaves finer steps for all the others.
    needed = np.sort(np.append((np.abs(relative) / largest).max(axis=1), _FINEST))
    scale = max(float(needed[-1 - len(needed) // 5000]), _FINEST)
    weights = np.clip(np.rint(relative / scale), -largest, largest).astype(np.int16)

    # Frequent characters get low ids, which keeps the rows in use close together.
    uses = np.bincount(np.concatenate([second[~small], first[~small & ~single]]), minlength=1)
    characters = np.argsort(-uses, kind="stable")[: min(np.count_nonzero(uses), _MOST_CHARACTERS)]
    id_of = np.zeros(2**_CHARACTER_BITS, np.int64)
    id_of[characters] = FIRST_ID + np.arange(len(characters))

    single &= id_of[second] > 0
    character_weights = np.zeros((len(characters), 5, 3), np.int16)
    character_weights[id_of[second[single]] - FIRST_ID, template[single] - TEMPLATES["unigram"]] = weights[
        single
    ]
    arrays: dict[str, NDArray[Any]] = {
        "characters": characters.astype(np.uint32),
        "character_weights": character_weights,
        "small_keys": (template[small] << SMALL_VALUE_BITS | value[small]).astype(np.uint32),
        "small_weights": weights[small].reshape(-1, 1, 3),
    }
    known = (id_of[first] > 0) & (id_of[second] > 0)
    for name, start, positions in ("pair", TEMPLATES["bigram"], 4), ("skip", TEMPLATES["skip"], 1):
        chosen = known & (template >= start) & (template < start + positions)
        codes, row = np.unique(id_of[first[chosen]] * _IDS + id_of[second[chosen]], return_inverse=True)
        rows = np.zeros((len(codes), positions, 3), np.int8 if name == "pair" else np.int16)
        rows[row, template[chosen] - start] = weights[chosen]
        pairs = np.stack(np.divmod(codes, _IDS), axis=1).astype(np.uint16)
        arrays[f"{name}s"], arrays[f"{name}_weights"] = pairs, rows
        arrays[f"{name}_bases"] = place_rows(pairs, FIRST_ID + len(characters))
    return arrays, scale


def load_splitter(table: TrainingWeights, state: State) -> None:
    """The reverse of `compile_splitter`: a compiled words-only model back as training weights.

    Call before the first example, so that the weights count in full towards every average.
    """
    scale = state.value("scale", float)
    keys, weights = map(np.concatenate, zip(*_features(state.arrays), strict=True))
    for label in 1, 2, 3:  # a compiled model keeps them relative to label 0
        order = np.argsort(weights[:, label - 1], kind="stable")
        values, starts = np.unique(weights[order, label - 1], return_index=True)
        for value, group in zip(values.tolist(), np.split(keys[order], starts[1:]), strict=False):
            if value:
                table.learn(group.astype(np.uint64), label, value * scale)


def _features(arrays: dict[str, NDArray[Any]]) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Each template's keys, and their weights[key, label]."""
    characters = arrays["characters"].astype(np.int64)
    of_id = np.concatenate([np.zeros(FIRST_ID, np.int64), characters])
    pairs, skips = (
        of_id[arrays[name][:, 0]] << _CHARACTER_BITS | of_id[arrays[name][:, 1]]
        for name in ("pairs", "skips")
    )
    for first, values, weights in (
        (TEMPLATES["unigram"], characters, arrays["character_weights"]),
        (TEMPLATES["bigram"], pairs, arrays["pair_weights"]),
        (TEMPLATES["skip"], skips, arrays["skip_weights"]),
    ):
        for position in range(weights.shape[1]):
            yield (first + position) << _TEMPLATE_SHIFT | values, weights[:, position]
    template, value = np.divmod(arrays["small_keys"].astype(np.int64), 2**SMALL_VALUE_BITS)
    yield template << _TEMPLATE_SHIFT | value, arrays["small_weights"][:, 0]


@dataclass(frozen=True)
class SegmenterSpec:
    """Everything about a segmenter but its weights."""

    rich: bool
    tags: Sequence[str] | None
    guided: bool = False
    guide_tags: bool = False
    local_guide: bool = False
    lexicon: str = ""  # a word a line
    joins_tag: bool = False

    @property
    def tag_count(self) -> int:
        return 1 if self.tags is None else len(self.tags)

    @cached_property
    def listed(self) -> Lexicon | None:
        return Lexicon(self.lexicon) if self.lexicon else None

    @cached_property
    def features(self) -> CharFeatures:
        return CharFeatures(
            self.rich, self.guide_tags, self.guided, self.local_guide, self.listed, self.joins_tag
        )

    def tagger(self, weights: FrozenWeights) -> Segmenter:
        fields = {name: getattr(self, name) for name in ("rich", "joins_tag", *_GUIDE_FIELDS)}
        state = State("character-tagger", {**fields, "tags": list(self.tags or ())}, self._lexicon_array())
        state.parts["weights"] = weights_state(weights)
        table = ByteWeights(weights.width, weights) if fits_bytes(weights) else weights
        return Segmenter(CharTagger(self.features, table, self.tag_count), self.tags, self.guided, state)

    def splitter(self, averaged: Averaged) -> Segmenter:
        arrays, scale = compile_splitter(averaged)
        state = State("word-splitter", {"rich": self.rich, "scale": scale}, arrays | self._lexicon_array())
        return self.restore_splitter(state)

    def _lexicon_array(self) -> dict[str, np.typing.NDArray[np.uint8]]:
        return {"lexicon": np.frombuffer(self.lexicon.encode(), np.uint8)}

    def restore_splitter(self, state: State) -> Segmenter:
        arrays = {
            name: state.array(name, dtype, *[None] * axes) for name, (dtype, axes) in _SPLITTER_ARRAYS.items()
        }
        scale = state.number("scale", float, _FINEST, 1e6)
        with state.validating():
            return Segmenter(
                WordSplitter(rich=self.rich, lexicon=self.listed, **arrays), None, False, state, scale
            )


def restore_segmenter(state: State) -> Segmenter:
    try:
        lexicon = state.array("lexicon", np.uint8).tobytes().decode()
    except UnicodeDecodeError:
        raise state.damaged("no valid lexicon") from None
    rich = state.value("rich", bool)
    if state.kind == "word-splitter":
        return SegmenterSpec(rich, None, lexicon=lexicon).restore_splitter(state)
    tags = state.strings("tags")
    if state.kind != "character-tagger" or len(tags) > MAX_LABELS or not all(map(str.strip, tags)):
        raise state.damaged("no valid tags")
    guided, guide_tags, local_guide = (state.value(name, bool) for name in _GUIDE_FIELDS)
    joins_tag = "joins_tag" in state.fields and state.value("joins_tag", bool)  # format 1 lacks it
    if joins_tag and rich:
        raise state.damaged("features that do not go together")
    spec = SegmenterSpec(rich, tags or None, guided, guide_tags, local_guide, lexicon, joins_tag)
    return spec.tagger(restore_weights(state.part("weights"), table_width(spec.tag_count)))
