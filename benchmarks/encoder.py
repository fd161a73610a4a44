"""Linear, encoder and distilled models on the same data. Finished measurements are not made again."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import annoadapt
from annoadapt.corpus.reading import Reader
from annoadapt.evaluation.scores.columns import column_scores
from benchmarks import experiments as on
from benchmarks.experiments import Experiment
from benchmarks.migration import LANGUAGES
from benchmarks.running import decoder, score_on
from benchmarks.tables import table
from benchmarks.timing import median_seconds
from benchmarks.workspace import Data, Skipped, Workspace, command_line, parse_command, read_json, write_json

FOR_WORDS = "FacebookAI/xlm-roberta-base"
FOR_CHARACTERS = "google-bert/bert-base-multilingual-cased"
SHOWN = ("words_f1", "f1", "accuracy", "uas", "las")
_TIMED_SENTENCES = 50

Rows = Iterator[dict[str, Any]]


def options(space: Workspace) -> dict[str, Any]:
    """A run takes the linear stages and the vectors that an earlier one left, and is timed without them."""
    return {"work_dir": space.folder / "encoder", "jobs": 1}


def figures(scores: dict[str, float], prefix: str = "") -> dict[str, float]:
    return {prefix + name: scores[name] for name in SHOWN if name in scores}


def migrated_pair(name: str, space: Workspace) -> Rows:
    folder = space.locate(Data(f"pairs/{name}"))
    return migrated(
        name, space, *(next(folder.glob(f"{n}.*")) for n in ("source", "parallel", "target", "key"))
    )


def migrated_gum(space: Workspace) -> Rows:
    files = "stanford/large.conll", "stanford/small.conll", "ud/small.conllu", "ud/large.conllu"
    return migrated("gum", space, *(space.locate(Data(f"en-gum-{each}")) for each in files))


def migrated(name: str, space: Workspace, old: Path, aside: Path, revised: Path, key: Path) -> Rows:
    """Every third sentence of the key, from the first, is dev, and the others are test."""
    gold = Reader(loose_heads=True).corpus(key).sentences
    for encoder in None, FOR_WORDS:
        began = time.process_time()
        result = annoadapt.migrate(old, revised=revised, parallel=aside, encoder=encoder, **options(space))
        row: dict[str, Any] = {
            "model": "encoder" if encoder else "linear",
            "CPU s": time.process_time() - began,
        }
        result.corpus.write(space.file("migration", f"{name}-{row['model']}.conllu"))
        dev, test = ([n for n in range(len(gold)) if (n % 3 == 0) == is_dev] for is_dev in (True, False))
        on_dev, on_test = (
            column_scores([gold[n] for n in own], [result.corpus[n] for n in own]) for own in (dev, test)
        )
        row |= {"estimated las": result.estimate["las"], "dev las": on_dev["las"]}
        yield row | {each: on_test[each] for each in ("upos", "feats", "uas", "las", "whole")}


def trained(experiment: Experiment, encoder: str, space: Workspace, **distilling: Any) -> Rows:
    assert experiment.dev is not None
    task, target, test = experiment.task, space.read(experiment.target), space.read(experiment.test)
    runs = {"linear": {}, "encoder": {"encoder": encoder}}
    if distilling:
        runs["distilled"] = {"encoder": encoder, **distilling}
    for name, own in runs.items():
        began, shared = time.process_time(), {"dev": space.read(experiment.dev), **options(space), **own}
        row: dict[str, Any] = {"model": name}
        if experiment.sources and experiment.parallel and experiment.key:
            parallel = [*space.read(experiment.parallel), *space.read(Data("en-gum-stanford/dev.conll"))]
            source = space.read(experiment.sources[0])
            result = annoadapt.adapt(
                task, source=source, target=target, parallel=parallel, method="transform", rounds=1, **shared
            )
            model, converted = result.model, result.converted_corpora[0]
            row |= figures(annoadapt.evaluate(task, space.read(experiment.key), converted), "converted ")
            del result
        else:
            model = annoadapt.train(task, target, **shared)
        row |= {"CPU s": time.process_time() - began, "dev": model.info["dev_score"]}
        row |= figures(score_on(model, task, test))
        model.save(
            path := space.file("encoder-models", f"{task}-{len(target)}-{len(experiment.sources)}-{name}")
        )
        del model
        gc.collect()  # the loaded model must not find the test's vectors in this one's cache
        yield row | {"words/s": speed(annoadapt.load(path), test)}


def speed(model: annoadapt.Model, test: annoadapt.Corpus) -> float:
    """An encoder gets a few sentences, once: a second time they would come from its cache."""
    slow = "encoder" in model.info
    corpus = test[:_TIMED_SENTENCES] if slow else test
    seconds = median_seconds({"": decoder(model, corpus)}, 1 if slow else 15, time.process_time)[""]
    return sum(len(sentence.words) for sentence in corpus) / seconds


def distilled(space: Workspace) -> Rows:
    raw = [[sentence.characters] for sentence in space.read(on.PD.target)[::6]]
    return trained(on.GSD, FOR_CHARACTERS, space, distil=True, unlabelled=raw)


_JOINT = replace(on.GSD, task="segpos")
MEASUREMENTS: dict[str, Callable[[Workspace], Rows]] = {
    **{name: partial(migrated_pair, name) for name in LANGUAGES},
    "gum-migrated": migrated_gum,
    "gsd": partial(trained, _JOINT, FOR_CHARACTERS),
    "gsd-500": partial(trained, _JOINT.first(500), FOR_CHARACTERS),
    "gum": partial(trained, on.STANFORD_TO_UD.target_only, FOR_WORDS),
    "gum-adapted": partial(trained, on.STANFORD_TO_UD_PARALLEL, FOR_WORDS),
    "gum-tags": partial(trained, on.PENN_TO_UPOS.target_only, FOR_WORDS),
    "gsd-distilled": distilled,
}


def main() -> None:
    arguments, space = parse_command(command_line(__doc__, MEASUREMENTS), MEASUREMENTS)
    for name in arguments.names:
        record = space.file("results", f"encoder-{name}-{annoadapt.__version__}.json")
        try:
            if not record.exists():
                write_json(record, list(MEASUREMENTS[name](space)))
        except Skipped as reason:
            print(f"## {name}\n\nskipped: {reason}\n", flush=True)
            continue
        rows = read_json(record)
        print(f"## {name}\n\n{table(list(rows[0]), (list(row.values()) for row in rows))}", flush=True)


if __name__ == "__main__":
    main()
