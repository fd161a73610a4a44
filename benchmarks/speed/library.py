"""Sections that time library calls, on one thread."""

from __future__ import annotations

from dataclasses import replace

from benchmarks import experiments as on
from benchmarks.running import MAIN_FIGURE, decoder, run
from benchmarks.speed.bench import Bench, Report
from benchmarks.speed.contest import WORDS, Job, contest
from benchmarks.speed.tools import ours, segmenters, udpipe
from benchmarks.timing import median_seconds
from benchmarks.workspace import Data

SEGMENT = Job("words, a line at a time", on.GSD, on.PD.target, {"f1": "F1"}, raw=True)
_JOINT = Job(
    "words and tags, a line at a time",
    replace(on.GSD, task="segpos"),
    on.PD.target,
    {"words_f1": "words F1", "f1": "tagged F1"},
    raw=True,
)
_DEP = Job("dependencies, a sentence at a time", on.UD1_TO_UD2, on.UD1_TO_UD2.test, {"uas": "UAS"})


def segment(bench: Bench) -> Report:
    fast = segmenters.Vaporetto, segmenters.Rjieba, segmenters.Litsea
    slow = segmenters.Ltp, segmenters.Jieba, segmenters.Crfsuite, segmenters.Pkuseg
    report = contest(bench, SEGMENT, (ours.Bundled, ours.Trained, ours.WithLexicon, *fast, *slow))
    for tool, least in (ours.Bundled, 6), (ours.WithLexicon, 3):
        report.expect(tool.name, segmenters.Rjieba.name, least)
        report.expect_fastest(tool.name)
    return report


def joint(bench: Bench) -> Report:
    tools = ours.Tokenize, segmenters.RjiebaTags, segmenters.LitseaTags, segmenters.JiebaTags
    report = contest(bench, _JOINT, tools)
    report.expect_fastest(ours.Tokenize.name)
    return report


def dep(bench: Bench) -> Report:
    report = contest(bench, _DEP, (ours.Parse, ours.ParseWords, udpipe.Udpipe))
    report.expect(ours.Parse.name, udpipe.Udpipe.name, 12)
    return report


def dep_batch(bench: Bench) -> Report:
    """UDPipe's only batch call takes and gives CoNLL-U, so our first row reads and writes that too."""
    job = replace(_DEP, title="dependencies, in a batch")
    report = contest(bench, job, (ours.ParseFile, ours.Annotate, udpipe.UdpipeFile))
    for tool in ours.ParseFile, ours.Annotate:
        report.expect(tool.name, udpipe.UdpipeFile.name, 16)
    return report


def pos(bench: Bench) -> Report:
    job = Job("tags for given words", on.EWT_TAGS, on.EWT_TAGS.test, {"accuracy": "accuracy"})
    return contest(bench, job, [ours.Tagger])


def const(bench: Bench) -> Report:
    job = Job("constituents, tags predicted", on.GREYNIR, on.GREYNIR.test, {"f1": "F1"})
    return contest(bench, job, [ours.Constituents])


def cascade(bench: Bench, pair: on.Experiment, timed: Data) -> Report:
    """Jiang et al. 2015, Tables 8 and 9."""
    results = {name: run(pair.paper.by(name), bench.space) for name in ("transform", "cascade")}
    results["target only"] = run(pair.paper.target_only, bench.space)
    bench.ready()
    corpus = bench.space.read(timed)
    words = sum(len(each.words) for each in corpus)
    decoders = {name: decoder(result.load(), corpus) for name, result in results.items()}
    report = Report(f"one model and the cascade: {pair.task}, paper features, source {pair.sources[0]}")
    for name, seconds in median_seconds(decoders, bench.repeats).items():
        report.rows[name] = {
            WORDS: words / seconds / 1000,
            MAIN_FIGURE[pair.task]: results[name].score,
            "model MB": results[name].model_path.stat().st_size / 1e6,
        }
    return report
