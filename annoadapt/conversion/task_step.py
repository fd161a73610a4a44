"""A task's transfer model as a step. Constituency trees are converted this way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from annoadapt.conversion.step import Draft, Step
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks import TASK_NAMES, get_spec, get_task
from annoadapt.tasks.protocol import Annotator, Part, Settings, TrainingData

_DEV_SENTENCES = 30


def task_writing(layer: str) -> str:
    return next(name for name in TASK_NAMES if layer in get_spec(name).writes)


@dataclass(frozen=True)
class TaskStep(Step):
    layers: tuple[str, ...]
    model: Annotator

    def apply(self, drafts: Sequence[Draft], *, judge: bool = False) -> list[Draft]:
        sentences = [draft.sentence for draft in drafts]
        guides = [draft.guide for draft in drafts] if self.model.guided else None
        if guides:
            get_task(task_writing(self.layers[0])).check_layers(guides)
        if judge:
            results = [
                (each, {self.layers[0]: margins}) for each, margins in self.model.judge(sentences, guides)
            ]
        else:
            results = [(each, {}) for each in self.model.annotate(sentences, guides)]
        return [
            draft._replace(
                sentence=replace(draft.sentence, **{name: getattr(result, name) for name in self.layers}),
                margins=draft.margins | margins,
            )
            for draft, (result, margins) in zip(drafts, results, strict=True)
        ]

    def state(self) -> State:
        return State("task", {"layers": list(self.layers)}, parts={"model": self.model.state()})

    @classmethod
    def restore(cls, state: State) -> TaskStep:
        layers = tuple(state.strings("layers"))
        if not (layers and any(set(layers) <= set(get_spec(name).writes) for name in TASK_NAMES)):
            raise state.damaged("no valid layers")
        return cls(layers, get_task(task_writing(layers[0])).restore(state.part("model")))


def learn_by_task(
    drafts: Sequence[Draft],
    revised: Sequence[Sentence],
    layers: Sequence[str],
    settings: Settings,
    runtime: Runtime,
) -> TaskStep:
    task = get_task(task_writing(layers[0]))
    task.check(revised)
    settings = replace(settings, options=task.options)
    # Every revised sentence is trained on. Scored on some of them, the last of the best epochs wins.
    some = slice(None, None, len(revised) // _DEV_SENTENCES + 1)
    model = task.train(TrainingData([Part(revised)], Part(revised[some])), settings, runtime).annotator
    guides = [draft.guide for draft in drafts]
    if all(getattr(guide, layers[0]) is not None for guide in guides):
        data = TrainingData([Part(revised, guides)], Part(revised[some], guides[some]), model)
        model = task.train(data, task.transfer_settings(settings, guides), runtime).annotator
    return TaskStep(tuple(layers), model)
