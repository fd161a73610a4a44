"""Fits the steps of a pipeline, and their heads on an encoder, to sentences in both guidelines."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from annoadapt.conversion.changes.step import ChangeFilter
from annoadapt.conversion.head_children import lacks_heads
from annoadapt.conversion.misc import learnable
from annoadapt.conversion.pipeline import CHANGES, HEAD_CHILDREN, STEPS, EncoderHeads, Pipeline
from annoadapt.conversion.rules import ConversionRules
from annoadapt.conversion.step import Draft, Step
from annoadapt.conversion.tokens.step import Retokeniser, TokenEdits, token_edits
from annoadapt.corpus.editing import edited
from annoadapt.corpus.layers import LAYER_NAMES, digest
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY, SPACING
from annoadapt.features.table import values_of
from annoadapt.learning.runtime import Runtime
from annoadapt.learning.stage_cache import StageCache
from annoadapt.storage.state import State
from annoadapt.tasks.protocol import Part, Settings

if TYPE_CHECKING:
    from annoadapt.learning.encoder.vectors import Encoder

MULTIWORDS = "multiword tokens"


class Pair(NamedTuple):
    """One sentence in both guidelines."""

    old: Sentence
    revised: Sentence
    edits: TokenEdits
    digest: str
    lacks: frozenset[str] = frozenset()  # layers, or MULTIWORDS, that an editor dropped from the revision
    guessed: bool = False  # the old version is a model's

    @property
    def differs(self) -> bool:
        recut = self.old.words != self.revised.words or self.old.multiwords != self.edits.draft.tokens
        return recut or any(map(self.changes, (*LAYER_NAMES, "misc"))) or self._regraphed

    @property
    def _regraphed(self) -> bool:
        return bool(self.revised.deps) and self.changes("deps")

    def teaches(self, layer: str) -> bool:
        return layer not in self.lacks and not (self.guessed and layer == "misc")

    def changes(self, layer: str) -> bool:
        before, after = getattr(self.edits.draft.guide, layer), getattr(self.revised, layer)
        if not self.teaches(layer):
            return False
        if layer == "misc":
            sides = self.edits.draft.guide, self.revised
            before, after = ([*map(learnable, values_of(each, "misc"))] for each in sides)
        return (before is None) != (after is None) or list(before or ()) != list(after or ())


def pair_of(old: Sentence, revised: Sentence) -> Pair:
    edits = token_edits(old, revised)
    rows = [(each.multiwords, each.spaces, each.misc, each.deps) for each in (old, revised)]
    return Pair(old, revised, edits, repr((digest([old, revised]), rows)))


def guessed_pair(old: Sentence, revised: Sentence) -> Pair:
    """For an old version that a model made of `revised`, without the MISC and DEPS that came along."""
    if old.misc or old.deps:
        spacing = [
            "|".join(each for each in cell.split("|") if each.startswith(SPACING))
            for cell in values_of(old, "misc")
        ]
        old = edited(old, misc=spacing, deps=[EMPTY] * len(spacing), empty_nodes=[])
    return pair_of(old, revised)._replace(guessed=True)


@dataclass(frozen=True)
class PipelineTrainer:
    """Runs the trainings of a conversion through the stage cache. A `title` names one in progress bars."""

    settings: Settings
    runtime: Runtime
    cache: StageCache = field(default_factory=StageCache)
    encoder: Encoder | None = None
    min_confidence: float | None = None  # for a change to be made
    rules: ConversionRules = field(default_factory=ConversionRules)  # the user's

    def fit_tokens(self, title: str, pairs: Sequence[Pair]) -> Retokeniser:
        pairs = [pair for pair in pairs if MULTIWORDS not in pair.lacks]
        fit = partial(Retokeniser.learn, [pair.edits for pair in pairs], self.settings.seed)
        tokens: Retokeniser = self._cached(f"{title}, tokens", pairs, (), fit, Retokeniser.restore)
        return tokens

    def fit(
        self,
        title: str,
        pairs: Sequence[Pair],
        layers: Collection[str],
        tokens: Retokeniser,
        kept: Mapping[str, Step[Any]] | None = None,
    ) -> Pipeline:
        """A layer that never changes in the pairs gets no model, and so is copied. `kept` is reused."""
        drafts = [pair.edits.draft for pair in pairs]
        changing = [name for name in layers if any(pair.changes(name) for pair in pairs)]
        pipeline, unapplied = Pipeline(tokens, {}), list[str]()
        for name, kind in STEPS.items():
            own = [layer for layer in kind.writes if layer in changing]
            usable = [
                number
                for number, pair in enumerate(pairs)
                if not kind.structured or all(getattr(pair.revised, layer) is not None for layer in own)
                if not kind.fits_on_revised or all(map(pair.teaches, own))
            ]
            if name == HEAD_CHILDREN:
                wanted = "heads" in changing and any(lacks_heads(draft.guide) for draft in drafts)
            else:
                wanted = bool(own and usable)
            if not wanted:
                continue
            if kept and name in kept:
                pipeline.steps[name] = kept[name]
                unapplied.append(name)
                continue
            # A step learns from the output of those that it reads, errors included.
            needed = [n for n in unapplied if n == HEAD_CHILDREN or set(STEPS[n].writes) & set(kind.reads)]
            needed = [] if kind.fits_on_revised else needed
            drafts = pipeline.only(needed).annotate(drafts)
            unapplied = [*(each for each in unapplied if each not in needed), name]
            data = [drafts[n] for n in usable], [pairs[n].revised for n in usable], own, self.settings
            fit = partial(kind.fit, *data, self.runtime.titled(f"{title}, {name}"))
            what = (name, *sorted(changing))
            pipeline.steps[name] = self._cached(f"{title}, {name}", pairs, what, fit, kind.restore)
        return pipeline

    def fit_filter(self, pairs: Sequence[Pair], pipeline: Pipeline) -> ChangeFilter | None:
        """Not yet calibrated. None if no step of the pipeline makes changes that it could hold back."""
        if not any(set(step.writes) & set(ChangeFilter.reads) for step in pipeline.steps.values()):
            return None
        drafts = pipeline.only([HEAD_CHILDREN]).annotate([pair.edits.draft for pair in pairs])
        found = ChangeFilter.fit(drafts, [pair.revised for pair in pairs], (), self.settings, self.runtime)
        return replace(found, min_confidence=self.min_confidence)

    def fit_head(self, title: str, pairs: Sequence[Pair], pipeline: Pipeline, name: str) -> Any | None:
        """A head on the encoder for one step, if it has anything to learn."""
        from annoadapt.learning.encoder.training import TrainingConfig

        step, with_encoder, title = pipeline.steps.get(name), STEPS[name].with_encoder, f"{title}, {name}"
        if step is None or with_encoder is None or self.encoder is None:
            return None
        drafts = pipeline.only([HEAD_CHILDREN]).annotate([pair.edits.draft for pair in pairs])
        parts = [Part([pair.revised for pair in pairs], [draft.guide for draft in drafts])]
        if not (support := with_encoder()).helps(step, parts):
            return None
        seed, epochs = self.settings.seed, self.settings.epochs
        config = TrainingConfig(self.encoder, self.runtime.titled(title), seed, epochs)
        what = (name, repr(self.encoder), *step.state().fields.get("layers", ()))
        fit = partial(support.train_head, step, parts, config)
        return self._cached(title, pairs, what, fit, partial(support.restore_head, step))

    def tuned_like(
        self, title: str, pairs: Sequence[Pair], pipeline: Pipeline, earlier: Pipeline
    ) -> Pipeline:
        """For a training without held-out sentences: what cross-validation decided for `earlier` holds."""
        encoded = {
            name: EncoderHeads(own.support, [head], own.weight)
            for name, own in earlier.encoded.items()
            if (head := self.fit_head(title, pairs, pipeline, name))
        }
        tuned, own = earlier.steps.get(CHANGES), self.fit_filter(pairs, pipeline)
        if own and isinstance(tuned, ChangeFilter):
            pipeline = pipeline.with_step(CHANGES, replace(tuned, counts=own.counts, renamed=own.renamed))
        return replace(
            pipeline, encoded=encoded, copied=earlier.copied, rules=replace(earlier.rules, learned=None)
        )

    def apply(
        self, title: str, pipeline: Pipeline, sentences: Sequence[Sentence], *, judge: bool = False
    ) -> list[Draft]:
        """`Pipeline.apply` on threads, with a progress bar."""
        with self.runtime.progress(title, len(sentences)) as advance:

            def convert(batch: Sequence[Sentence], _: object) -> list[Draft]:
                drafts = pipeline.apply(batch, judge=judge)
                advance(len(batch))
                return drafts

            return self.runtime.batches(convert, sentences)

    def _cached(
        self,
        title: str,
        pairs: Sequence[Pair],
        what: tuple[str, ...],
        fit: Callable[[], Any],
        restore: Callable[[State], Any],
    ) -> Any:
        self.runtime.check()
        return self.cache.get(
            title,
            lambda: (self.settings, what, [pair.digest for pair in pairs]),
            fit,
            lambda fitted: (fitted.state(), {}),
            lambda state, _: restore(state),
        )
