"""`Converter`: a trained conversion from one guideline to another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from annoadapt.adaptation.guideline_detector import GuidelineDetector
from annoadapt.adaptation.models import Transfer
from annoadapt.api.inputs import CorpusLike, PathLike, as_corpus
from annoadapt.api.saved import Saved
from annoadapt.conversion.step import Draft
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.runtime import Runtime, usable_jobs
from annoadapt.storage.state import State
from annoadapt.tasks import get_spec, get_task
from annoadapt.tasks.protocol import Task

if TYPE_CHECKING:
    from typing_extensions import Self


class Converter(Saved):
    """Comes from `load_converter`, `adapt` or `migrate`. Threads may share it, and it can be pickled.

    Examples
    --------
    >>> fine, coarse = [["副", "总统", "来", "了"]] * 9, [["副总统", "走", "了"]] * 9
    >>> converter = annoadapt.adapt("seg", source=fine, target=coarse, method="transform").converter
    >>> converter.convert([["副", "总统", "走", "了"]])[0].words
    ['副总统', '走', '了']
    """

    _loose_heads = False  # whether it takes sentences whose heads are no tree

    def __init__(
        self, conversion: Transfer, info: dict[str, Any], detector: GuidelineDetector | None = None
    ) -> None:
        self._conversion = conversion
        self._info = info
        self._detector = detector  # None in a file of format 1

    def convert(
        self, corpus: CorpusLike, *, review: PathLike | None = None, jobs: int | None = None
    ) -> Corpus:
        """A source-guideline corpus in the target guideline, with every field that is not converted kept.

        `review` names a TSV file to write, with the sentences in order of doubt.
        """
        given = as_corpus(corpus, self._tag_column)
        self._check(given)
        self._warn_of_other_guideline(given.sentences)
        runtime = Runtime(usable_jobs(jobs))
        if review is None:
            converted = runtime.batches(lambda batch, _: self._convert(batch), given.sentences)
        else:
            converted = self._review(runtime.batches(self._examine, given.sentences), review)
        return Corpus(converted, format=given.format, tag_column=self._target_column)

    def _convert(self, sentences: Sequence[Sentence]) -> list[Sentence]:
        """The source's tags are read from one column, and the target's may go into the other."""
        rewritten = Corpus(sentences, tag_column=self._tag_column)
        if self._target_column != self._tag_column:
            rewritten = rewritten.with_tag_column(self._target_column)
        return self._conversion.convert(rewritten.sentences, sentences)

    def _convert_piece(
        self, sentences: Sequence[Sentence], first: int
    ) -> tuple[list[Sentence], str | None, bool]:
        """A stream's sentences from number `first` on, the format to write, and whether DEPS is stale."""
        return self._convert(sentences), None, "heads" in get_spec(self.task).writes

    def _warn_of_other_guideline(self, sentences: Sequence[Sentence]) -> bool:
        warning = self._detector and self._detector.warning(sentences)
        if warning:
            notice(warning)
        return bool(warning)

    def _examine(self, sentences: Sequence[Sentence], _: object) -> list[tuple[Draft, list[int]]]:
        """Each conversion with its margins, and the source words that a round trip does not give back."""
        task = get_task(self.task)
        converted, view = self._convert(sentences), task.spec.view()
        judged = self._conversion.forward.judge(sentences, sentences, foreign=True)
        returned = self._conversion.convert_back(converted)
        found = []
        for source, (best, margins), new, back in zip(sentences, judged, converted, returned, strict=True):
            if task.annotation(best) != task.annotation(new):
                margins = _carry_margins(best, margins, new)
            found.append((Draft(new, source, {task.spec.writes[0]: margins}), view.lost_words(source, back)))
        return found

    def _review(self, examined: list[tuple[Draft, list[int]]], path: PathLike) -> list[Sentence]:
        from annoadapt.review.confidence import uncalibrated
        from annoadapt.review.table import write_table

        spec, drafts, lost = (
            get_spec(self.task),
            [each[0] for each in examined],
            [each[1] for each in examined],
        )
        chances = uncalibrated(drafts, spec.writes[:1], lost)
        write_table(path, spec.view(), dict(enumerate(drafts)), dict(enumerate(chances)), lost)
        return [draft.sentence for draft in drafts]

    def __repr__(self) -> str:
        return f"<annoadapt {self.task} converter>"

    def _state(self) -> State:
        state = self._conversion.state()
        if self._detector is not None:
            state.parts["fit"] = self._detector.state()
        return state

    @classmethod
    def _restore(cls, task: Task, state: State, info: dict[str, Any], path: str | None) -> Self:
        detector = GuidelineDetector.restore(state.parts["fit"]) if "fit" in state.parts else None
        return cls(Transfer.restore(task, state), info, detector)

    @property
    def _tag_column(self) -> str:
        return "xpos" if self._info.get("source_tag_column") == "xpos" else "upos"

    @property
    def _target_column(self) -> str:
        return "xpos" if self._info.get("tag_column", self._tag_column) == "xpos" else "upos"

    def _check(self, sentences: Sequence[Sentence]) -> None:
        """A converter reads the source annotation, so its input needs the layers that training needs."""
        if sentences:
            get_task(self.task).check_layers(sentences)


def _carry_margins(best: Sentence, margins: list[float], chosen: Sentence) -> list[float]:
    """Margins for an annotation that predict-self preferred to `best`: each word's least, by character."""
    by_character = [margin for word, margin in zip(best.words, margins, strict=True) for _ in word]
    carried, start = [], 0
    for word in chosen.words:
        carried.append(min(by_character[start : start + len(word)], default=0.0))
        start += len(word)
    return carried
