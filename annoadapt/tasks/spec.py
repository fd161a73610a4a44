"""What a task says about itself. This is light: a command reads it without importing the task's models."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from annoadapt._core.char.text import TextCutter
    from annoadapt.corpus.sentence import Sentence
    from annoadapt.evaluation.diff.result import GuidelineDiff
    from annoadapt.evaluation.scores.scorer import TaskScorer
    from annoadapt.evaluation.views import View


def lazily(module: str, name: str) -> Callable[..., Any]:
    """Stands for a class or function, and imports it when it is called."""
    return lambda *values, **named: getattr(import_module(module), name)(*values, **named)


@dataclass(frozen=True)
class TaskSpec:
    """Layers go by their names in `Sentence`. What a model can do follows from those that it writes."""

    name: str
    reads: tuple[str, ...]  # taken from the input, where it has them
    writes: tuple[str, ...]  # predicted; a corpus must have one beside "words", and a treebank the first
    scorer: Callable[..., TaskScorer]  # called with gold, and with those of `scoring` that the user gave
    scoring: tuple[str, ...] = ()  # which of "vocabulary", "punctuation" and "evalb" the scorer takes
    own_view: Callable[[], View] | None = None  # diff, drawing and review notation, if not the layers' own
    uses_lexicon: bool = False
    cutter: Callable[..., TextCutter] | None = None  # for raw text; called as `seg.text.text_cutter` is
    with_encoder: Callable[[], Any] | None = None  # gives the task's `tasks.encoded.WithEncoder`
    cascade_lead: float = 0.5  # the points by which a cascade must win on dev to be worth its time
    migrates_source: bool = False  # `adapt` converts a source as `migrate` does, not with a transfer model
    running_text: bool = False  # its models are `pipeline.annotator.TextPipeline`s, which find sentences too

    def can(self, action: str) -> bool:
        segments = self.cutter is not None
        parses = "heads" in self.writes or "brackets" in self.writes
        return {
            "segment": segments,
            "segment and tag": segments and "tags" in self.writes,
            "tag": "tags" in self.writes if segments else not (parses or "words" in self.writes),
            "parse": parses,
            "process running text": self.running_text or "entities" in self.writes,
        }[action]

    def view(self) -> View:
        from annoadapt.evaluation.views import view_of

        return self.own_view() if self.own_view else view_of(self.writes)

    def require_annotation(self, *corpora: Sequence[Sentence]) -> None:
        """Raise DataError for sentences that lack what the task predicts."""
        layers = [name for name in self.writes if name != "words"][: 1 if self.can("parse") else None]
        layer = " or ".join(layers)
        for sentences in corpora if layers else ():
            missing = [each for each in sentences if all(getattr(each, name) is None for name in layers)]
            # A sentence whose column is all "_" reads as lacking it, which is no fault unless it is a tree.
            if missing and (self.can("parse") or len(missing) == len(sentences)):
                options = "--format and --tag-column" if layer == "tags" else "--format"
                raise missing[0].error(
                    f"there are no {layer} here, which {self.name} needs; check the task, {options}"
                )

    def evaluate(
        self, gold: Sequence[Sentence], predicted: Sequence[Sentence], **scoring: Any
    ) -> dict[str, float]:
        from annoadapt.evaluation.scores.scorer import figures

        self.require_annotation(gold, predicted)
        scorer = self.scorer(gold, **scoring)
        return figures(scorer, map(scorer.count, list(scorer.passages(gold, predicted))))

    def diff(self, before: Sequence[Sentence], after: Sequence[Sentence]) -> GuidelineDiff:
        from annoadapt.evaluation.diff.learning import learn_diff
        from annoadapt.evaluation.pairing.passages import passages

        self.require_annotation(before if self.can("parse") else (), after)
        view = self.view()
        paired = passages(before, after, surface=bool(view.beside), tolerant=bool(view.beside))
        return learn_diff(self.name, self.reads + self.writes + view.beside, view.collectors(), paired)
