"""Runs an experiment once, in a process of its own, and keeps its model and figures."""

from __future__ import annotations

import hashlib
import importlib.util
import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import annoadapt
from annoadapt.tasks import get_task
from benchmarks.experiments import Experiment
from benchmarks.workspace import Data, Skipped, Workspace, read_json, say, write_json

MAIN_FIGURE = {"seg": "f1", "segpos": "f1", "pos": "accuracy", "dep": "uas", "const": "f1"}


@dataclass(frozen=True)
class Result:
    task: str
    model_path: Path
    test: dict[str, float]
    conversion: dict[str, float]  # against the experiment's key
    history: dict[str, Any]  # a History, as plain data
    chosen: str
    seconds: float  # of training or adapting, reading included
    cpu_seconds: float
    megabytes: float
    baseline: dict[str, float]  # the test scores of an adaptation's target-only model

    @property
    def score(self) -> float:
        return self.test[MAIN_FIGURE[self.task]]

    def load(self) -> annoadapt.Model:
        return annoadapt.load(self.model_path)


def run(experiment: Experiment, space: Workspace) -> Result:
    """The result is filed under the experiment, the corpora's content and the package's version."""
    digest = hashlib.sha256(f"{annoadapt.__version__} {experiment!r}".encode())
    inputs = [value for value in vars(experiment).values() if isinstance(value, Data)]
    for data in (*inputs, *experiment.sources):
        digest.update(space.locate(data).read_bytes())
    record = space.file("results", f"{experiment.task}-{digest.hexdigest()[:16]}.json")
    model_path = record.with_suffix(".model")
    if not (record.exists() and model_path.exists()):
        say(f"running {experiment}")
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            write_json(record, pool.submit(_perform, experiment, space, model_path).result())
    return Result(experiment.task, model_path, **read_json(record))


def score_on(model: annoadapt.Model, task: str, gold: annoadapt.Corpus) -> dict[str, float]:
    """A constituency parser predicts its tags, as the papers' and the peers' do."""
    given = [sentence.words for sentence in gold] if task == "const" else gold
    return annoadapt.evaluate(task, gold, model.annotate(given))


def decoder(model: annoadapt.Model, corpus: annoadapt.Corpus) -> Callable[[], object]:
    """What is timed of a model: its work on a corpus's input, on one thread."""
    if model.task in ("seg", "segpos"):
        model.segment("")  # compiles what the first call would
        return partial(model.segment_batch, [sentence.characters for sentence in corpus])
    return partial(model.annotate, corpus, jobs=1)


def jieba_dictionary() -> Path:
    spec = importlib.util.find_spec("jieba")
    if spec is None or spec.origin is None:
        raise Skipped("jieba is not installed")
    return Path(spec.origin).with_name("dict.txt")


def _transfer_rounds(experiment: Experiment) -> int | None:
    """These experiments are about the tasks' own transfer models, which naming the rounds asks for."""
    return {"transform": 1, "auto": get_task(experiment.task).search.auto_rounds}.get(experiment.method)


def _perform(experiment: Experiment, space: Workspace, model_path: Path) -> dict[str, Any]:
    began, cpu_began = time.perf_counter(), time.process_time()
    shared: dict[str, Any] = {
        "dev": experiment.dev and space.read(experiment.dev),
        "features": experiment.features,
        "lexicon": jieba_dictionary() if experiment.jieba_lexicon else None,
        "seed": experiment.seed,
        "jobs": space.jobs,
    }
    adapted = None
    if experiment.sources:
        adapted = annoadapt.adapt(
            experiment.task,
            source=[_without_second_tags(space.read(each), experiment) for each in experiment.sources],
            target=space.read(experiment.target),
            parallel=space.read(experiment.parallel) if experiment.parallel else None,
            method=experiment.method,
            predict_self=experiment.predict_self,
            rounds=experiment.rounds or _transfer_rounds(experiment),
            target_weight=experiment.target_weight,
            work_dir=None if experiment.timed else space.folder / "stages",
            **shared,
        )
    model = (
        adapted.model
        if adapted
        else annoadapt.train(experiment.task, space.read(experiment.target), **shared)
    )
    model.save(model_path)
    figures: dict[str, Any] = {
        "seconds": time.perf_counter() - began,
        "cpu_seconds": time.process_time() - cpu_began,
        "megabytes": _peak_megabytes(),
        "history": asdict(adapted.history) if adapted else {},
        "chosen": adapted.history.chosen.description if adapted else "target-only",
        "test": score_on(model, experiment.task, space.read(experiment.test)),
        "conversion": {},
        "baseline": {},
    }
    if adapted:
        plain = annoadapt.Model(adapted._pairs[0].target.train().annotator, model.info)
        figures["baseline"] = score_on(plain, experiment.task, space.read(experiment.test))
    if adapted and experiment.key and adapted.converted:
        figures["conversion"] = annoadapt.evaluate(
            experiment.task, space.read(experiment.key), adapted.converted
        )
    return figures


def _without_second_tags(source: annoadapt.Corpus, experiment: Experiment) -> annoadapt.Corpus:
    """A tagger's source may hold the answer key in its other tag column."""
    if experiment.task != "pos":
        return source
    return annoadapt.Corpus(replace(each, other_tags=None, origin=None) for each in source)


def _peak_megabytes() -> float:
    if sys.platform == "linux":  # getrusage would include the parent's peak
        lines = Path("/proc/self/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
