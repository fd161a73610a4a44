"""The registry of tasks. A task's models are imported on first use, which keeps start-up short."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from annoadapt.errors import UsageError
from annoadapt.tasks.const import CONST
from annoadapt.tasks.dep import DEP
from annoadapt.tasks.morph import MORPH
from annoadapt.tasks.ner import NER
from annoadapt.tasks.pipeline import PIPELINE
from annoadapt.tasks.pos import POS
from annoadapt.tasks.seg import SEG, SEGPOS
from annoadapt.tasks.spec import TaskSpec, lazily

if TYPE_CHECKING:
    from annoadapt.tasks.protocol import Task


_TASKS: dict[str, tuple[TaskSpec, Callable[[], Task]]] = {
    SEG.name: (SEG, lazily("annoadapt.tasks.seg.task", "SegTask")),
    SEGPOS.name: (SEGPOS, lazily("annoadapt.tasks.seg.task", "SegPosTask")),
    POS.name: (POS, lazily("annoadapt.tasks.pos.task", "PosTask")),
    DEP.name: (DEP, lazily("annoadapt.tasks.dep.task", "DepTask")),
    CONST.name: (CONST, lazily("annoadapt.tasks.const.task", "ConstTask")),
    MORPH.name: (MORPH, lazily("annoadapt.tasks.morph.annotator", "MorphTask")),
    NER.name: (NER, lazily("annoadapt.tasks.ner.task", "NerTask")),
    PIPELINE.name: (PIPELINE, lazily("annoadapt.tasks.pipeline.task", "PipelineTask")),
}
TASK_NAMES = _TASKS.keys()  # a live view, so it has registered tasks too


def register(task: type[Task]) -> None:
    """Add a task from outside the package. Each process that opens its models must do so first."""
    if task.spec.name in _TASKS:
        raise UsageError(f"there is a task {task.spec.name!r} already; choose another name")
    _TASKS[task.spec.name] = task.spec, task


def get_spec(name: str) -> TaskSpec:
    if not isinstance(name, str) or name not in _TASKS:
        raise UsageError(f"unknown task {name!r}; choose one of {', '.join(TASK_NAMES)}")
    return _TASKS[name][0]


def get_task(name: str) -> Task:
    """A new task object. One serves a whole run, so it may keep work that its trainings share."""
    return _TASKS[get_spec(name).name][1]()


def tasks_that(fits: Callable[[TaskSpec], bool], conjunction: str = "and") -> str:
    """Their names for a message, as in "seg, segpos and pos"."""
    *others, last = [name for name, (spec, _) in _TASKS.items() if fits(spec)]
    return f"{', '.join(others)} {conjunction} {last}" if others else last
