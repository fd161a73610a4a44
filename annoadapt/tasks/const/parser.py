"""A trained shift-reduce parser, with or without guide features."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from annoadapt._core.const.beam import Decoder
from annoadapt._core.weights.perfect_index import indexed
from annoadapt._core.weights.table import FrozenWeights
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.const.annotator import MAX_BEAM, Ranked, TreeAnnotator
from annoadapt.tasks.const.encoding import Rows
from annoadapt.tasks.const.grammar import KINDS, Grammar
from annoadapt.tasks.const.templates import Compiled, compile_templates
from annoadapt.tasks.const.transitions import Action, Heads
from annoadapt.tasks.pos.tagger import Tagger


@dataclass(eq=False, repr=False)
class ShiftReduceParser(TreeAnnotator):
    tagger: Tagger
    heads: Heads
    grammar: Grammar
    beam: int
    templates: Sequence[str]
    wide: FrozenWeights
    narrow: FrozenWeights
    reads_tags: bool = False

    def __post_init__(self) -> None:
        self._compiled: Compiled = compile_templates(self.templates)
        self._tables = indexed(self.wide), indexed(self.narrow)
        self._decoder = Decoder(*self._tables, self.grammar.table, *self._compiled)

    def ranked(self, rows: Rows, count: int) -> Ranked:
        return self._decoder.parse(rows, max(self.beam, count), count)

    def score_derivation(self, rows: Rows, actions: Sequence[Action]) -> float:
        if self.grammar.knows(actions):
            return self._decoder.score(rows, self.grammar.numbers(actions))
        decoder = Decoder(*self._tables, self.grammar.rows(actions), *self._compiled)
        return decoder.score(rows, np.arange(len(actions), dtype=np.int32))

    def state(self) -> State:
        parts = {
            "tagger": self.tagger.state(),
            "heads": self.heads.state(),
            "grammar": self.grammar.state(),
            "wide": weights_state(self.wide),
            "narrow": weights_state(self.narrow),
        }
        fields = {"beam": self.beam, "templates": list(self.templates), "reads_tags": self.reads_tags}
        return State("shift-reduce", fields, parts=parts)

    @classmethod
    def restore(cls, state: State) -> ShiftReduceParser:
        if state.kind != "shift-reduce":
            raise state.damaged("no constituency parser")
        beam, templates = state.value("beam", int), state.strings("templates")
        if not 0 < beam <= MAX_BEAM:
            raise state.damaged("no valid beam")
        tagger, heads = Tagger.restore(state.part("tagger")), Heads.restore(state.part("heads"))
        grammar = Grammar.restore(state.part("grammar"))
        wide = restore_weights(state.part("wide"), grammar.width)
        narrow = restore_weights(state.part("narrow"), KINDS)
        reads_tags = "reads_tags" in state.fields and state.value("reads_tags", bool)  # format 1 lacks it
        try:
            return cls(tagger, heads, grammar, beam, templates, wide, narrow, reads_tags)
        except ValueError as error:
            raise state.damaged(str(error)) from None
