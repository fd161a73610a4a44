"""The papers' experiments, on open corpora. Finished runs are not repeated."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import mean

import annoadapt
from benchmarks import experiments as on
from benchmarks.experiments import Experiment
from benchmarks.jackknifing import jackknifed
from benchmarks.running import MAIN_FIGURE, Result, decoder, run, score_on
from benchmarks.tables import table
from benchmarks.timing import median_seconds
from benchmarks.workspace import Skipped, Workspace, command_line, parse_command, write_text

Study = Callable[[Experiment, Workspace], str]
_SIZES = (250, 500, 1000, 2000)


def baselines(pair: Experiment, space: Workspace) -> str:
    """Jiang et al. 2015, Tables 6 and 7."""
    source = next(each for each in (on.PD, on.UD1) if each.target == pair.sources[0])
    sides = replace(source, features=pair.features, seed=pair.seed), pair.target_only
    rows = []
    for side in sides:
        model = run(side, space).load()
        scores = [score_on(model, pair.task, _test_set(side, other, space)) for other in sides]
        rows.append((side.target, *(each[MAIN_FIGURE[pair.task]] for each in scores)))
    return table(("trained on", *(str(side.test) for side in sides)), rows)


def _test_set(trained: Experiment, tested: Experiment, space: Workspace) -> annoadapt.Corpus:
    """Another corpus's tags mean nothing to a parser, so it predicts its own."""
    corpus = space.read(tested.test)
    if trained is tested:
        return corpus
    return annoadapt.Corpus(replace(each, tags=None, other_tags=None) for each in corpus)


def methods(pair: Experiment, space: Workspace, names: tuple[str, ...]) -> str:
    """Jiang et al. 2015, Tables 8 and 9; Jiang et al. 2009, Table 3; Li et al. 2013."""
    results = {"target only": run(pair.target_only, space)} | {
        name: run(pair.by(name), space) for name in names
    }
    gold = space.read(pair.test)
    models = {name: result.load() for name, result in results.items()}
    given = [sentence.words for sentence in gold] if pair.task == "const" else gold
    outputs = {name: model.annotate(given) for name, model in models.items()}
    seconds = median_seconds(
        {name: decoder(each, gold) for name, each in models.items()}, 5, time.process_time
    )
    rows = []
    for name, result in results.items():
        compared = annoadapt.compare(pair.task, gold, outputs["target only"], outputs[name])
        change = f"{result.score - results['target only'].score:+.2f}"
        rows.append((name, result.score, change, f"{compared.p_value:.2g}", 1000 * seconds[name]))
    return table(("method", MAIN_FIGURE[pair.task], "change", "p", "decoding, CPU ms"), rows)


def gains(pair: Experiment, space: Workspace, names: tuple[str, ...]) -> str:
    """The gain over the target-only model of the same seed: the mean of the seeds, and their range."""
    rows = []
    for name in names:
        method, _, predict_self = name.partition(" ")
        experiment = pair.by(method, predict_self or None)
        results = [run(replace(experiment, seed=seed), space) for seed in range(1, pair.seed + 1)]
        baselines = [each.baseline[MAIN_FIGURE[pair.task]] for each in results]
        found = [each.score - baseline for each, baseline in zip(results, baselines, strict=True)]
        spread = f"{mean(found):+.2f} ({min(found):+.2f} to {max(found):+.2f})"
        chosen = "; ".join(each.chosen for each in results)
        rows.append((name, mean(baselines), mean(each.score for each in results), spread, chosen))
    return table(("method", "target only", MAIN_FIGURE[pair.task], "gain", "chosen on dev"), rows)


def rounds(pair: Experiment, space: Workspace) -> str:
    """Figures 7, 8, 11 and 12. A run stops early when dev has converged."""
    results = {"off": run(pair.by("iterate", "off"), space), "reestimate": run(pair.by("iterate"), space)}
    curves = {
        name: [trial["score"] for trial in each.history["trials"][1:]] for name, each in results.items()
    }
    longest = max(map(len, curves.values()))
    header = ("predict-self", *(f"dev, round {number + 1}" for number in range(longest)), "test, best round")
    rows = [
        (name, *curve, *[None] * (longest - len(curve)), results[name].score)
        for name, curve in curves.items()
    ]
    return table(header, rows)


def predict_self(pair: Experiment, space: Workspace) -> str:
    """Figures 9 and 10."""
    results = {"off": run(pair.by("transform"), space)}
    results |= {name: run(pair.by("transform", name), space) for name in ("filter", "reestimate")}
    rows = [(each.chosen, each.history["chosen"]["score"], each.score) for each in results.values()]
    curve = results["reestimate"].history["lambda_curve"]
    return table(("model", "dev", "test"), rows) + "\n" + table(("λ", "dev"), curve)


def sizes(pair: Experiment, space: Workspace) -> str:
    """Figures 13 and 14."""
    whole = len(space.read(pair.target))
    rows = []
    for size in (*(size for size in _SIZES if size < whole), whole):
        cut = pair.first(size) if size < whole else pair
        baseline, adapted = run(cut.target_only, space).score, run(cut.by("transform"), space).score
        rows.append((size, baseline, adapted, f"{adapted - baseline:+.2f}"))
    return table(("target sentences", "target only", "transform", "change"), rows)


def two_sources(pair: Experiment, space: Workspace) -> str:
    """Jiang et al. 2015 suggest this in section 5.3, and give no figure."""
    rows = [("none", run(pair.target_only, space).score)]
    for sources in pair.sources, (on.SEMDEP.target,), (*pair.sources, on.SEMDEP.target):
        result = run(replace(pair.by("transform"), sources=sources), space)
        rows.append((" + ".join(map(str, sources)), result.score))
    return table(("sources", MAIN_FIGURE[pair.task]), rows)


def parsing(pair: Experiment, space: Workspace) -> str:
    """Jiang et al. 2009, Table 5, with dependencies. The parser predicts its tags in every row."""
    parser, gold = run(replace(on.UD1, features=pair.features), space).load(), space.read(on.UD1.test)
    segmenters: dict[str, Result] = {
        "target only": run(pair.target_only, space),
        "transform": run(pair.by("transform"), space),
    }
    texts = [sentence.characters for sentence in gold]
    inputs = {"gold": [sentence.words for sentence in gold]}
    inputs |= {name: result.load().segment_batch(texts) for name, result in segmenters.items()}
    rows = []
    for name, words in inputs.items():
        scores = annoadapt.evaluate("dep", gold, parser.annotate(words))
        rows.append((name, annoadapt.evaluate("seg", gold, words)["f1"], scores["uas"], scores["las"]))
    return table(("words", "words f1", "uas", "las"), rows)


_all_methods = partial(methods, names=("merge", "self-train", "cascade", "transform", "iterate"))
_SHARED: dict[str, Study] = {
    "baselines": baselines,
    "methods": _all_methods,
    "rounds": rounds,
    "predict-self": predict_self,
    "sizes": sizes,
}
STUDIES: dict[str, tuple[Study, Experiment]] = {
    **{f"seg-{name}": (study, on.PD_TO_GSD) for name, study in _SHARED.items()},
    "seg-two-sources": (two_sources, on.PD_TO_GSD),
    "seg-parsing": (parsing, on.PD_TO_GSD),
    "segpos-methods": (partial(methods, names=("cascade",)), on.PD_TO_GSD_JOINT),
    "segpos-gains": (partial(gains, names=("auto",)), on.PD_TO_GSD_JOINT.first(500)),
    **{f"dep-{name}": (study, on.UD1_TO_SEMDEP) for name, study in _SHARED.items()},
    "seg-gains": (partial(gains, names=("transform", "transform reestimate")), on.PD_TO_GSD.first(1000)),
    "seg-iterate": (partial(gains, names=("iterate",)), on.PD_TO_GSD.first(1000)),
    "dep-gains": (partial(gains, names=("transform",)), on.UD1_TO_SEMDEP),
    "dep-iterate": (partial(gains, names=("iterate",)), on.UD1_TO_SEMDEP),
    "dep-auto": (partial(gains, names=("auto",)), on.UD1_TO_SEMDEP),
    "ucca-gains": (partial(gains, names=("transform", "transform reestimate", "self-train")), on.UD_TO_UCCA),
    "ucca-iterate": (partial(gains, names=("iterate",)), on.UD_TO_UCCA),
    "ucca-jackknifed": (jackknifed, on.UD_TO_UCCA),
    "seg-jackknifed": (jackknifed, on.PD_TO_GSD.first(1000)),
    "const-gains": (partial(gains, names=("transform", "iterate", "self-train")), on.ICEPAHC_TO_HELD_OUT),
    "const-methods": (partial(methods, names=("self-train", "transform", "iterate")), on.ICEPAHC_TO_GREYNIR),
}


def main() -> None:
    parser = command_line(__doc__, STUDIES)
    parser.add_argument("--features", choices=("paper", "rich"), default="paper")
    parser.add_argument(
        "--seeds", type=int, default=1, help="how many to average gains over; else, which one"
    )
    parser.add_argument("--target-weight", type=float)
    arguments, space = parse_command(parser, STUDIES)
    for name in arguments.names:
        study, pair = STUDIES[name]
        try:
            pair = replace(pair, features=arguments.features, seed=arguments.seeds)
            text = study(replace(pair, target_weight=arguments.target_weight), space)
        except Skipped as reason:
            text = f"skipped: {reason}\n"
        else:
            write_text(space.file("papers", f"{name}-{arguments.features}.md"), text)
        print(f"## {name}\n\n{text}", flush=True)


if __name__ == "__main__":
    main()
