"""Training the shift-reduce parser: the task's options, oracle derivations and the learner."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.const.beam import Decoder
from annoadapt._core.weights.table import TrainingWeights
from annoadapt.errors import UsageError
from annoadapt.learning.epochs import Learner, Order
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.const.encoding import Rows, encode
from annoadapt.tasks.const.parser import MAX_BEAM, ShiftReduceParser
from annoadapt.tasks.const.templates import compile_templates
from annoadapt.tasks.const.transitions import KINDS, Action, Grammar, HeadRules, derive
from annoadapt.tasks.const.trees import piece_trees
from annoadapt.tasks.pos.tagger import Tagger, tags_of
from annoadapt.tasks.protocol import Settings, TrainingData

DEFAULTS: dict[str, str | int] = {"transformer": "auto", "beam": 8, "kbest": 100, "folds": 5}
_TRANSFORMERS = ("auto", "decoder", "reranker", "both")
_MAX_FOLDS = 100


class ShiftReduceConfig:
    """The parser's perceptron. Costs are in units of its scores."""

    lost_cost = 90  # of an action that puts a gold node out of reach
    wrong_cost = 60  # of a wrong bracket; much higher, and the beam fills with mislabelled copies of one tree
    dropout = 0.2  # the share of features that each visit leaves out
    pruning = 3.0  # averaged weights up to this size are dropped
    small_pruning = 1.0  # the same for a small model, which cannot spare them
    small_features = 500_000  # up to which a model is small
    word_visits = 560_000  # in a whole training


class ConstOptions(NamedTuple):
    """The task's own settings, from `--set`."""

    decodes: bool  # the parser itself reads the guide
    reranks: bool
    beam: int
    kbest: int
    folds: int

    @classmethod
    def of(cls, settings: Settings) -> ConstOptions:
        given = {**DEFAULTS, **settings.options}

        def number(name: str, lowest: int, highest: int) -> int:
            value = given[name]
            if not isinstance(value, int) or not lowest <= value <= highest:
                raise UsageError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")
            return value

        transformer = given["transformer"]
        if transformer not in _TRANSFORMERS:
            raise UsageError(f"unknown transformer {transformer!r}; choose one of {', '.join(_TRANSFORMERS)}")
        if transformer == "auto":
            transformer = "reranker" if settings.features == "paper" else "decoder"
        beam, kbest = number("beam", 1, MAX_BEAM), number("kbest", 1, MAX_BEAM)
        return cls(
            transformer != "reranker", transformer != "decoder", beam, kbest, number("folds", 2, _MAX_FOLDS)
        )


class OracleDerivation(NamedTuple):
    """A piece of a training sentence, with the actions that build its tree."""

    rows: Rows
    derivation: NDArray[np.int32]
    converted: bool


@dataclass(frozen=True)
class Treebank:
    """Training sentences as the decoder reads them."""

    heads: HeadRules
    grammar: Grammar
    examples: list[list[OracleDerivation]]  # the pieces of each sentence

    @classmethod
    def of(cls, data: TrainingData, tags: Sequence[list[str]], runtime: Runtime) -> Treebank:
        """`tags` are what the features see; heads are found from the sentences' own."""
        heads = HeadRules.learn(
            sentence for part in data.parts if not part.converted for sentence in part.sentences
        )
        guides = data.guides
        converted = [part.converted for part in data.parts for _ in part.sentences]
        found = []
        shared: dict[Action, Action] = {}  # one object for each action, not one for each step
        for index, sentence in enumerate(data.sentences):
            runtime.check()
            rows = encode(sentence.words, tags[index], None if guides is None else guides[index])
            own = []
            for start, end, tree in piece_trees(sentence):
                actions = derive(tree, tags_of(sentence)[start:end], heads)
                own.append((rows[start:end], [shared.setdefault(action, action) for action in actions]))
            found.append(own)
        grammar = Grammar(shared)
        examples = [
            [OracleDerivation(rows, grammar.numbers(actions), flag) for rows, actions in own]
            for own, flag in zip(found, converted, strict=True)
        ]
        return cls(heads, grammar, examples)


def parser_learner(
    bank: Treebank,
    tagger: Tagger,
    templates: Sequence[str],
    settings: Settings,
    runtime: Runtime,
    *,
    rough: bool,
) -> Learner[ShiftReduceParser]:
    """The parser's side of the epoch loop. A `rough` parser only makes training data for another model."""
    config, beam, seed = ShiftReduceConfig, ConstOptions.of(settings).beam, settings.seed % 2**64
    tables = TrainingWeights(bank.grammar.width), TrainingWeights(KINDS)
    decoder = Decoder(*tables, bank.grammar.table, *compile_templates(templates))

    def learn(order: Order) -> None:
        for index in order.tolist():
            for rows, derivation, converted in bank.examples[index]:
                runtime.check()
                # A narrower beam than the finished parser's is nearly as accurate, and much faster.
                size = math.ceil(beam * (0.5 if converted or rough else 0.75))
                decoder.learn(
                    rows, derivation, size, config.lost_cost, config.wrong_cost, config.dropout, seed
                )

    def snapshot() -> ShiftReduceParser:
        small = sum(table.size for table in tables) < config.small_features
        wide, narrow = (table.freeze(config.small_pruning if small else config.pruning) for table in tables)
        return ShiftReduceParser(
            tagger, bank.heads, bank.grammar, beam, templates, wide, narrow, reads_tags=True
        )

    return Learner(learn, snapshot)


def epoch_count(data: TrainingData, settings: Settings) -> int:
    """A larger corpus needs fewer passes, and so does a model whose trees only serve as guides."""
    if settings.epochs:
        return settings.epochs
    words = sum(part.weight * len(sentence.words) for part in data.parts for sentence in part.sentences)
    if data.guiding:
        return min(12, max(2, round(ShiftReduceConfig.word_visits / 2 / words)))
    return min(12, max(5, round(ShiftReduceConfig.word_visits / words)))
