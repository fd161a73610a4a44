"""The transformer of Li et al. (2013): a reranker of a plain parser's k best trees."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.const.rerank import describe
from annoadapt._core.weights.table import FrozenWeights, TrainingWeights
from annoadapt.learning.batching import jackknife
from annoadapt.learning.epochs import Learner, Order, run_epochs
from annoadapt.learning.runtime import Memo, Runtime
from annoadapt.storage.state import State
from annoadapt.storage.weights import restore_weights, weights_state
from annoadapt.tasks.const.encoding import Rows
from annoadapt.tasks.const.parser import MAX_BEAM, Ranked, ShiftReduceParser, TreeAnnotator
from annoadapt.tasks.const.training import ConstOptions, Treebank, parser_learner
from annoadapt.tasks.const.transitions import Action, Grammar
from annoadapt.tasks.protocol import Part, Sentences, Settings, Task, Trained, TrainingData, dev_scorer


class RerankerConfig:
    """Training the reranker on cross-validated k-best lists (Li et al. 2013, sections 2.2 and 3.1)."""

    epochs = 4  # unless the user says otherwise
    fold_epochs = 4  # of the folds' parsers; the lists' errors need only be of the right kind
    parser_weight = 0.2  # of the parser's score, in training
    weight_factors = (1, 2, 0.5, 4, 8)  # of that weight, tried on dev; the first wins a tie
    error_cost = 8  # the margin that each wrong or missing bracket adds


@dataclass(eq=False, repr=False)
class Reranker(TreeAnnotator):
    """score(tree) = parser_weight * the parser's score + weights . features(tree, guide)"""

    parser: ShiftReduceParser
    beam: int  # the k of the parser's k best trees
    weights: FrozenWeights
    parser_weight: float
    lists: Memo | None = None  # in training, which scores dev again and again, the parser's trees of it

    def __post_init__(self) -> None:
        self.tagger, self.heads, self.grammar = self.parser.tagger, self.parser.heads, self.parser.grammar
        self.reads_tags = self.parser.reads_tags

    def ranked(self, rows: Rows, count: int) -> Ranked:
        parse = partial(self.parser.ranked, rows, self.beam)
        derivations, scores = parse() if self.lists is None else self.lists.get(rows.tobytes(), parse)
        totals = self.parser_weight * scores + self._own_scores(rows, self.grammar.table, derivations)
        order = np.argsort(-totals, kind="stable")[:count]
        return derivations[order], totals[order].astype(np.float32)

    def score_derivation(self, rows: Rows, actions: Sequence[Action]) -> float:
        derivation = np.arange(len(actions), dtype=np.int32)[None]
        own = float(self._own_scores(rows, self.grammar.rows(actions), derivation)[0])
        return self.parser_weight * self.parser.score_derivation(rows, actions) + own

    def _own_scores(
        self, rows: Rows, actions: NDArray[np.int32], derivations: NDArray[np.int32]
    ) -> NDArray[np.float64]:
        keys, _, steps = describe(rows, actions, derivations)
        scores: NDArray[np.float64] = self.weights.score(keys)[steps, 0].sum(axis=1, dtype=np.float64)
        return scores

    def state(self) -> State:
        parts = {"parser": self.parser.state(), "weights": weights_state(self.weights)}
        return State("tree-reranker", {"kbest": self.beam, "parser_weight": self.parser_weight}, parts=parts)

    @classmethod
    def restore(cls, state: State) -> Reranker:
        kbest, weight = state.number("kbest", int, 1, MAX_BEAM), state.number("parser_weight", float, 0, 1e6)
        parser = ShiftReduceParser.restore(state.part("parser"))
        return cls(parser, kbest, restore_weights(state.part("weights"), 1), weight)


class KBest(NamedTuple):
    """A parser's k best trees of one piece of a sentence."""

    derivations: NDArray[np.int16]
    scores: NDArray[np.float32]
    errors: NDArray[np.int32]  # brackets that only the tree has, or only the gold one


def _brackets(grammar: Grammar, number: int) -> Counter[str]:
    action = grammar.actions[number]
    return Counter(label for label in (*action.chain, "" if action.partial else action.label) if label)


def bracket_errors(
    grammar: Grammar, rows: Rows, gold: NDArray[np.int32], derivations: NDArray[np.int32]
) -> NDArray[np.int32]:
    _, nodes, steps = describe(rows, grammar.table, np.vstack([gold, derivations]))
    wanted = {(start, end): _brackets(grammar, action) for action, start, end in nodes[steps[0]].tolist()}
    codes = np.ravel_multi_index(tuple(nodes.T), (len(grammar.actions), len(rows), len(rows) + 1))
    _, firsts, inverse = np.unique(codes, return_index=True, return_inverse=True)
    costs = []
    for action, start, end in nodes[firsts].tolist():
        made, right = _brackets(grammar, action), wanted.get((start, end))
        costs.append(made.total() - (2 * (made & right).total() if right else 0))
    errors: NDArray[np.int32] = np.array(costs, np.int32)[inverse][steps[1:]].sum(axis=1, dtype=np.int32)
    return errors + sum(labels.total() for labels in wanted.values())


def cross_validated_lists(
    bank: Treebank, sentences: Sentences, plain: ShiftReduceParser, settings: Settings, runtime: Runtime
) -> list[list[KBest]]:
    """For each piece of each sentence, the best trees of a parser that was trained without it."""
    options = ConstOptions.of(settings)
    epochs = min(RerankerConfig.fold_epochs, settings.epochs or RerankerConfig.fold_epochs)

    def parse_fold(held: slice, titled: Runtime) -> list[list[KBest]]:
        parts = [Part(sentences[: held.start]), Part(sentences[held], weight=0), Part(sentences[held.stop :])]
        learner = parser_learner(bank, plain.tagger, plain.templates, settings, titled, rough=True)
        parser, _ = run_epochs(learner, parts, None, titled, epochs=epochs, seed=settings.seed)

        def best_trees(rows: Rows, gold: NDArray[np.int32]) -> KBest:
            runtime.check()
            derivations, scores = parser.ranked(rows, options.kbest)
            errors = bracket_errors(bank.grammar, rows, gold, derivations)
            return KBest(derivations.astype(np.int16), scores, errors)

        return [[best_trees(each.rows, each.derivation) for each in own] for own in bank.examples[held]]

    return jackknife(len(sentences), options.folds, parse_fold, runtime.titled("parsing"))


def _update(weights: TrainingWeights, grammar: Grammar, rows: Rows, candidates: KBest) -> None:
    """An averaged perceptron: the tree with the fewest errors must lead each other by that one's cost."""
    derivations, scores, errors = candidates
    keys, _, steps = describe(rows, grammar.table, derivations.astype(np.int32))
    own = weights.score(keys)[steps, 0].sum(axis=1, dtype=np.float64)
    totals = RerankerConfig.parser_weight * scores + own
    best = np.where(errors == errors.min(), totals, -np.inf).argmax()
    rival = (totals + RerankerConfig.error_cost * errors).argmax()
    if errors[rival] > errors[best]:
        weights.learn(keys[np.setdiff1d(steps[best], steps[rival])].ravel(), 0, 1)
        weights.learn(keys[np.setdiff1d(steps[rival], steps[best])].ravel(), 0, -1)
    weights.end_example()


def train_reranker(
    task: Task,
    data: TrainingData,
    bank: Treebank,
    lists: list[list[KBest]],
    parser: ShiftReduceParser,
    settings: Settings,
    runtime: Runtime,
) -> Trained:
    kbest, usual = ConstOptions.of(settings).kbest, RerankerConfig.parser_weight
    weights, dev_lists = TrainingWeights(1), Memo()

    def learn(order: Order) -> None:
        for index in order.tolist():
            for example, candidates in zip(bank.examples[index], lists[index], strict=True):
                _update(weights, bank.grammar, example.rows, candidates)

    learner = Learner(learn, lambda: Reranker(parser, kbest, weights.freeze(0.25), usual, dev_lists))
    epochs = settings.epochs or RerankerConfig.epochs
    model, curve = task.best_epoch(learner, data, epochs, settings.seed, runtime)
    best = cast(Reranker, model)
    if data.dev.sentences:
        # The parser is better than those of the folds, so it may deserve more say than it had in training.
        tried = [replace(best, parser_weight=factor * usual) for factor in RerankerConfig.weight_factors]
        best = max(tried, key=dev_scorer(task, data.dev, runtime))
    return Trained(replace(best, lists=None), curve)
