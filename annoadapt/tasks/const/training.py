"""Training the shift-reduce parser: the task's options, oracle derivations, the learner and the dev set."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.const.beam import Decoder
from annoadapt._core.weights.table import TrainingWeights
from annoadapt.corpus.sentence import Bracket
from annoadapt.errors import UsageError
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.const import CONST
from annoadapt.tasks.const.encoding import Rows, encode
from annoadapt.tasks.const.parser import MAX_BEAM, ShiftReduceParser
from annoadapt.tasks.const.templates import compile_templates
from annoadapt.tasks.const.transitions import KINDS, Action, Grammar, HeadRules, derive, unfold
from annoadapt.tasks.const.trees import piece_trees, pieces
from annoadapt.tasks.pos.tagger import Tagger, tags_of
from annoadapt.tasks.protocol import Part, Settings, TrainingData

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


class ParserLearner:
    """The parser's side of the epoch loop."""

    def __init__(
        self,
        bank: Treebank,
        tagger: Tagger,
        templates: Sequence[str],
        settings: Settings,
        runtime: Runtime,
        *,
        rough: bool,
    ) -> None:
        """A `rough` parser only makes training data for another model."""
        self._bank, self._tagger, self._templates = bank, tagger, templates
        self._beam, self._seed = ConstOptions.of(settings).beam, settings.seed % 2**64
        self._runtime, self._rough = runtime, rough
        self._tables = TrainingWeights(bank.grammar.width), TrainingWeights(KINDS)
        self._decoder = Decoder(*self._tables, bank.grammar.table, *compile_templates(templates))

    def learn(self, order: NDArray[np.int64], /) -> None:
        for index in order.tolist():
            for rows, derivation, converted in self._bank.examples[index]:
                self._runtime.check()
                # A narrower beam than the finished parser's is nearly as accurate, and much faster.
                beam = math.ceil(self._beam * (0.5 if converted or self._rough else 0.75))
                self._decoder.learn(
                    rows,
                    derivation,
                    beam,
                    ShiftReduceConfig.lost_cost,
                    ShiftReduceConfig.wrong_cost,
                    ShiftReduceConfig.dropout,
                    self._seed,
                )

    def snapshot(self) -> ShiftReduceParser:
        small = sum(table.size for table in self._tables) < ShiftReduceConfig.small_features
        wide, narrow = (
            table.freeze(ShiftReduceConfig.small_pruning if small else ShiftReduceConfig.pruning)
            for table in self._tables
        )
        bank = self._bank
        return ShiftReduceParser(
            self._tagger, bank.heads, bank.grammar, self._beam, self._templates, wide, narrow, reads_tags=True
        )


class DevSet:
    """Dev sentences, tagged and encoded once for all epochs."""

    def __init__(self, dev: Part, tagger: Tagger, runtime: Runtime) -> None:
        self._gold, self._runtime = dev.sentences, runtime
        self._tagged = runtime.batches(tagger.annotate, dev.sentences, dev.guides)
        self._places: list[tuple[int, int]] = []
        self.pieces: list[Rows] = []
        for index, sentence in enumerate(self._tagged):
            rows = encode(
                sentence.words, tags_of(sentence), None if dev.guides is None else dev.guides[index]
            )
            for start, end in pieces(sentence.words):
                self._places.append((index, start))
                self.pieces.append(rows[start:end])

    def f1(self, grammar: Grammar, derivations: Iterable[NDArray[np.int32]]) -> float:
        """Of one derivation for each piece."""
        trees: list[list[Bracket]] = [[] for _ in self._tagged]
        for (index, start), derivation in zip(self._places, derivations, strict=True):
            trees[index] += unfold(map(grammar.actions.__getitem__, derivation.tolist()), start)
        parsed = [
            replace(sentence, brackets=tree) for sentence, tree in zip(self._tagged, trees, strict=True)
        ]
        return CONST.evaluate(self._gold, parsed)["f1"]

    def parser_scorer(self) -> Callable[[ShiftReduceParser], float] | None:
        def score(parser: ShiftReduceParser) -> float:
            best = self._runtime.batches(
                lambda some, _: [parser.ranked(r, 1)[0][0] for r in some], self.pieces
            )
            return self.f1(parser.grammar, best)

        return score if self.pieces else None


def epoch_count(data: TrainingData, settings: Settings) -> int:
    """A larger corpus needs fewer passes, and so does a model whose trees only serve as guides."""
    if settings.epochs:
        return settings.epochs
    words = sum(part.weight * len(sentence.words) for part in data.parts for sentence in part.sentences)
    if data.guiding:
        return min(12, max(2, round(ShiftReduceConfig.word_visits / 2 / words)))
    return min(12, max(5, round(ShiftReduceConfig.word_visits / words)))
