"""A finished migration, which converts further sentences of the old guideline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from annoadapt.adaptation.guideline_detector import GuidelineDetector
from annoadapt.conversion.output.builder import OutputBuilder
from annoadapt.conversion.pipeline import HEAD_CHILDREN, Pipeline
from annoadapt.conversion.plan import title
from annoadapt.conversion.preparing import repair_tree, unpacked
from annoadapt.conversion.step import Draft
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.review.confidence import uncalibrated
from annoadapt.review.error_model.model import ErrorModel, ErrorProbabilities
from annoadapt.review.revisions import located
from annoadapt.storage.state import State


@dataclass(frozen=True)
class FittedConversion:
    """A pipeline with all that a saved converter needs beside it: the output's layout and the error model."""

    pipeline: Pipeline
    builder: OutputBuilder
    layers: tuple[str, ...]  # those of the new guideline
    needs: tuple[str, ...]  # those that nearly every old sentence had, and that the pipeline relies on
    detector: GuidelineDetector
    errors: ErrorModel | None  # None without cross-validation

    def check(self, sentences: Sequence[Sentence]) -> None:
        for name in self.needs if sentences else ():
            if all(getattr(repair_tree(sentence)[0], name) is None for sentence in sentences):
                raise sentences[0].error(
                    f"there is no {title(name)} here, which this converter reads; check the file and --format"
                )

    def convert(self, sentences: Sequence[Sentence], first: int = 1, *, judge: bool = False) -> list[Draft]:
        """Drafts whose sentences are ready to write. `first` is the number of the first in its corpus."""
        if HEAD_CHILDREN in self.pipeline.steps:
            sentences = list(map(unpacked, sentences))
        mended = [repair_tree(self.builder.prepare(sentence)) for sentence in sentences]
        drafts = self.pipeline.apply([sentence for sentence, _ in mended], judge=judge)
        finished = []
        for number, (draft, (sentence, fault)) in enumerate(zip(drafts, mended, strict=True), first):
            if fault:
                notice_fault(sentence, fault)
            finished.append(draft._replace(sentence=self.builder.finish(draft, number, fault)))
        return finished

    def chances(self, drafts: Sequence[Draft]) -> list[ErrorProbabilities]:
        """For drafts with margins. Without an error model they only serve to put words in order."""
        return self.errors.chances(drafts) if self.errors else uncalibrated(drafts, self.layers)

    def state(self) -> State:
        parts = {
            "chain": self.pipeline.state(),
            "finisher": self.builder.state(),
            "fit": self.detector.state(),
        }
        parts |= {"errors": self.errors.state()} if self.errors else {}
        return State("migration", {"layers": list(self.layers), "needs": list(self.needs)}, parts=parts)

    @classmethod
    def restore(cls, state: State) -> FittedConversion:
        layers, needs = tuple(state.strings("layers")), tuple(state.strings("needs"))
        if not {*layers, *needs} <= {"words", *LAYER_NAMES}:
            raise state.damaged("no valid layers")
        pipeline, builder = (
            Pipeline.restore(state.part("chain")),
            OutputBuilder.restore(state.part("finisher")),
        )
        errors = ErrorModel.restore(state.parts["errors"]) if "errors" in state.parts else None
        return cls(pipeline, builder, layers, needs, GuidelineDetector.restore(state.part("fit")), errors)


def notice_fault(sentence: Sentence, fault: str) -> None:
    notice(f"{located(sentence)}: {fault}; it is converted as far as it can be, and flagged")
