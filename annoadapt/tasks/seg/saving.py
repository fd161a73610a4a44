"""Segmenters to and from model state: a weight table, or the compiled form of a plain words-only model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from annoadapt._core.char.features import CharFeatures
from annoadapt._core.char.lexicon import Lexicon
from annoadapt._core.char.splitter import WordSplitter
from annoadapt._core.char.tagger import CharTagger, table_width
from annoadapt._core.weights.byte_index import ByteWeights, fits_bytes
from annoadapt._core.weights.table import FrozenWeights
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.seg.compiling import Averaged, compile_splitter
from annoadapt.tasks.seg.segmenter import Segmenter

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


@dataclass(frozen=True)
class Design:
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
        scale = state.value("scale", float)
        if not 0 < scale < 1e6:
            raise state.damaged("no valid scale")
        try:
            return Segmenter(
                WordSplitter(rich=self.rich, lexicon=self.listed, **arrays), None, False, state, scale
            )
        except ValueError as error:
            raise state.damaged(str(error)) from None


def restore_segmenter(state: State) -> Segmenter:
    try:
        lexicon = state.array("lexicon", np.uint8).tobytes().decode()
    except UnicodeDecodeError:
        raise state.damaged("no valid lexicon") from None
    rich = state.value("rich", bool)
    if state.kind == "word-splitter":
        return Design(rich, None, lexicon=lexicon).restore_splitter(state)
    tags = state.strings("tags")
    if state.kind != "character-tagger" or len(tags) > MAX_LABELS or not all(map(str.strip, tags)):
        raise state.damaged("no valid tags")
    guided, guide_tags, local_guide = (state.value(name, bool) for name in _GUIDE_FIELDS)
    joins_tag = "joins_tag" in state.fields and state.value("joins_tag", bool)  # format 1 lacks it
    if joins_tag and rich:
        raise state.damaged("features that do not go together")
    design = Design(rich, tags or None, guided, guide_tags, local_guide, lexicon, joins_tag)
    return design.tagger(restore_weights(state.part("weights"), table_width(design.tag_count)))
