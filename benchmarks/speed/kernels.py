"""Each compiled kernel against the plain-Python version that the tests check it with, on made-up input."""

from __future__ import annotations

import sys
import timeit
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from annoadapt._core.char.features import CharFeatures
from annoadapt._core.char.lattice import best_labels
from annoadapt._core.char.learner import CharLearner
from annoadapt._core.char.tagger import table_width
from annoadapt._core.dep.chart import Chart
from annoadapt._core.dep.graph import Graph
from annoadapt._core.weights.table import TrainingWeights
from annoadapt._core.word.lattice import BEAM_SIZE, Lattice
from annoadapt.corpus.reading import read_corpus
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.const.encoding import encode
from annoadapt.tasks.const.parser import ShiftReduceParser
from annoadapt.tasks.const.task import ConstTask
from annoadapt.tasks.const.templates import compile_templates
from annoadapt.tasks.pos import features as word_features
from annoadapt.tasks.pos import features as word_templates
from annoadapt.tasks.protocol import Part, Settings, TrainingData
from annoadapt.tasks.seg.segmenter import NO_TAGS, encode_batch, encode_labels
from benchmarks.speed.bench import Bench, Report
from benchmarks.timing import median_seconds
from benchmarks.workspace import ROOT

Work = Callable[[], object]
Pair = tuple[Work, Work]  # compiled, plain


def _naive(name: str) -> Any:
    if str(ROOT / "tests") not in sys.path:
        sys.path.append(str(ROOT / "tests"))
    return import_module(f"naive.{name}")


def _sentence(length: int) -> Sentence:
    random = np.random.RandomState(1)
    words = (random.randint(0x4E00, 0x5200, random.randint(1, 4)) for _ in range(length))
    return Sentence(["".join(map(chr, word)) for word in words])


def character_viterbi(tags: int) -> Pair:
    random, naive = np.random.RandomState(1), _naive("characters")
    scores = random.randint(-20, 21, (100, 4, tags)).astype(np.float32)
    transitions, offsets = random.randint(-8, 9, (tags, tags)).astype(np.float32), np.array([0, 100])
    lists = scores.tolist(), transitions.tolist()
    return lambda: best_labels(scores, offsets, transitions), lambda: naive.viterbi(*lists)


def character_perceptron() -> Pair:
    sentences, naive = [_sentence(100)], _naive("characters")
    batch, gold = encode_batch(sentences, None), encode_labels(sentences, NO_TAGS)
    features, table = CharFeatures(False, False, False, False, None), TrainingWeights(table_width(1))
    kernel = CharLearner(features, table, 1, batch, gold, 0, 0, 1)
    weights: dict[object, int] = {}
    text, right, order = sentences[0].characters, gold.tolist(), np.zeros(1, np.int64)

    def plain() -> None:
        found = list(naive.viterbi(naive.emissions(weights, text), [[0]]))
        if found != right:
            naive.update(weights, text, right, found)

    return lambda: kernel.learn(order), plain


def word_tagging() -> Pair:
    sentences, naive = [_sentence(100)], _naive("tagging")
    table = word_features.attributes(sentences, None)
    templates = word_templates.compile_templates(word_templates.named_templates("paper", False))
    weights = TrainingWeights(17)
    lattice = Lattice(weights, table, word_features.sentence_starts(sentences), templates)
    lattice.learn(np.zeros(3, np.int64), np.arange(100, dtype=np.int32) % 17, 0, 0)
    lists = table.tolist(), templates.tolist()
    return lattice.best, lambda: naive.best_tags(weights, *lists, BEAM_SIZE)


def eisner() -> Pair:
    random, naive, words = np.random.RandomState(1), _naive("eisner"), 25
    candidates = [
        sorted(set(range(words + 1)) - {word}, key=lambda head: abs(head - word))[:8]
        for word in range(1, words + 1)
    ]
    score = cache(lambda *part: int(random.randint(-999, 999)))
    graph = Graph(words, True)
    graph.fill(candidates, score)
    return lambda: Chart(graph).ranked(1), lambda: naive.best_score(candidates, score, True)


def shift_reduce() -> Pair:
    trees, naive = read_corpus(ROOT / "examples" / "const-dev.mrg"), _naive("shift_reduce")
    data = TrainingData([Part(trees)], Part(trees[:2]))
    parser = ConstTask().train(data, Settings(epochs=2, options=ConstTask.options), Runtime()).annotator
    assert isinstance(parser, ShiftReduceParser)
    longest = max(trees, key=lambda tree: len(tree.words))
    rows = encode(longest.words, longest.tags or [], None)
    plain = naive.Parse(
        parser.wide, parser.narrow, parser.grammar, *compile_templates(parser.templates), rows
    )
    return lambda: parser.ranked(rows, 1), lambda: plain.search(parser.beam)


KERNELS: dict[str, Callable[[], Pair]] = {
    "character Viterbi, 100 characters": lambda: character_viterbi(1),
    "the same with 16 tags": lambda: character_viterbi(16),
    "character features and perceptron step, 100 words": character_perceptron,
    "word features and beam Viterbi, 100 words, 17 tags": word_tagging,
    "Eisner with siblings and grandparents, 25 words": eisner,
    "shift-reduce features and beam, one sentence": shift_reduce,
}


def _microseconds(pair: Pair, repeats: int) -> tuple[float, float]:
    """Each side is looped for about 20 ms."""
    loops = [max(1, round(0.02 / min(timeit.repeat(work, number=1, repeat=2)))) for work in pair]
    contestants = {str(side): partial(timeit.timeit, pair[side], number=loops[side]) for side in (0, 1)}
    compiled, plain = median_seconds(contestants, repeats).values()
    return 1e6 * compiled / loops[0], 1e6 * plain / loops[1]


def kernels(bench: Bench) -> Report:
    bench.ready()
    report = Report("kernels against plain Python", ratios=False)
    for name, make in KERNELS.items():
        compiled, plain = _microseconds(make(), bench.repeats)
        report.rows[name] = {"times as fast": plain / compiled, "Cython µs": compiled, "Python µs": plain}
    return report
