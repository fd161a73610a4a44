"""The argument `source_model`."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from annoadapt.adaptation.cascade import stages
from annoadapt.adaptation.source_model import SourceModel
from annoadapt.adaptation.trainer import Trainer
from annoadapt.api.bundled import BUNDLED
from annoadapt.api.inputs import PathLike, is_path
from annoadapt.api.loading import load
from annoadapt.api.model import Model
from annoadapt.errors import ModelError, UsageError
from annoadapt.tasks import get_spec, tasks_that
from annoadapt.tasks.folding import Folded, Folding, unfolded
from annoadapt.tasks.protocol import Annotator
from annoadapt.tasks.spec import TaskSpec

_MOST_STAGES = 8  # keeps a cascade of cascades within the depth of a model file


class Opened(NamedTuple):
    model: SourceModel
    folding: Folding | None  # which the new model inherits
    info: dict[str, Any]

    def describe(self, adapted: Annotator) -> dict[str, Any]:
        """A cascade holds the source model, and so needs its encoder."""
        needs = "encoder" in self.info and len(stages(adapted)) > 1
        return {"source_model": self.info, **({"encoder": self.info["encoder"]} if needs else {})}


def check_source(corpus: bool, model: bool, method: str, parallel: bool) -> None:
    if corpus == model:
        raise UsageError("give either a source corpus (--source) or a source model (--source-model)")
    if corpus and method == "continue":
        raise UsageError("continue trains a model's weights further; name one with --source-model")
    if model and parallel:
        raise UsageError("a parallel corpus goes with a source corpus; a source model makes its own guides")


def check_source_model(method: str, has_text: bool, predict_self: str | None, rounds: int | None) -> None:
    if method in ("merge", "self-train"):
        raise UsageError(f"{method} needs a source corpus; with a source model, use auto or cascade")
    if not has_text and (method in ("transform", "iterate") or predict_self not in (None, "off") or rounds):
        raise UsageError("a source model has no corpus to convert; add --unlabelled text, or use auto")
    if has_text and method == "cascade":
        raise UsageError("a cascade trains on no unlabelled text; use auto or transform")


def open_source_model(given: PathLike | Model, trainer: Trainer, method: str) -> Opened:
    if not (isinstance(given, Model) or is_path(given)):
        raise UsageError(f"source_model is a Model, a path or {BUNDLED!r}, not {given!r:.40}")
    model = given if isinstance(given, Model) else load(None if given == BUNDLED else given)
    name = os.path.basename(model._path or "") or (BUNDLED if model.task == BUNDLED else "a model")
    task = trainer.task
    fitting = [each for each in model._members() if _guides(get_spec(each.task), task.spec)]
    if not fitting:
        wanted = tasks_that(lambda spec: _guides(spec, task.spec), "or")
        raise ModelError(
            f"a {model.task} model cannot be the source for {task.name}; give a {wanted} model", name
        )
    # Further layers make a better guide, even where the target has none of them.
    guide = max(fitting, key=lambda each: len(get_spec(each.task).writes))
    chain = stages(guide._annotator)
    if len(chain) >= _MOST_STAGES:
        raise ModelError(f"this cascade has {len(chain)} models already; adapt from the first of them", name)
    annotators = (each._annotator for each in fitting)
    start = next((each for each in annotators if task.can_continue(unfolded(each), trainer.settings)), None)
    if method == "continue" and start is None:
        raise UsageError(
            f"the weights of {name} cannot be trained further for {task.name}; use auto or cascade"
        )
    folding = next((each.folding for each in chain if isinstance(each, Folded)), None)
    known: dict[str, Any] = {key: guide._info[key] for key in ("task", "encoder") if key in guide._info}
    return Opened(SourceModel(name, guide._annotator, start), folding, {"name": name, **known})


def _guides(source: TaskSpec, target: TaskSpec) -> bool:
    """Whether a model of one task can guide another: its own, or one that cuts words and adds to them."""
    cut = source.can("segment") and target.can("segment")
    return source.name == target.name or (cut and set(source.writes) >= set(target.writes))
