"""Whether to go on: the errors that remain, where a review would find them, and what revising has brought."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from annoadapt.evaluation.layout import figure, printable, shorten, table
from annoadapt.migration.conversion import Conversion
from annoadapt.migration.doubts.model import ANY, Chances, ErrorModel
from annoadapt.migration.doubts.patterns import Floats
from annoadapt.migration.estimating import Estimate
from annoadapt.migration.plan import title
from annoadapt.migration.review.growth import Stage, learning_curve
from annoadapt.migration.review.queue import in_order
from annoadapt.migration.review.suspects import Suspect, find_suspects
from annoadapt.migration.step import Draft
from annoadapt.migration.workshop import Workshop

_SHOWN = 10  # suspects in the terminal


def calibrate(estimate: Estimate) -> tuple[ErrorModel | None, list[Suspect]]:
    if not estimate.held_out:
        return None, []
    drafts, revised = zip(*estimate.held_out, strict=True)
    model, chances = ErrorModel.learn(drafts, revised, estimate.plan.annotated)
    return model, find_suspects(estimate.held_out, chances)


class Outlook:
    def __init__(
        self,
        drafts: Mapping[int, Draft],
        conversion: Conversion,
        estimate: Estimate,
        suspects: list[Suspect],
        workshop: Workshop,
    ) -> None:
        self.chances: dict[int, Chances] = dict(
            zip(drafts, conversion.chances([*drafts.values()]), strict=True)
        )
        self.suspects = suspects
        self.words = sum(len(draft.sentence.words) for draft in drafts.values())
        self.expected: dict[str, float] = {  # wrong words, by layer
            title(layer): round(sum(float(each[layer].sum()) for each in self.chances.values()), 1)
            for layer in (*conversion.layers, ANY)
            if conversion.errors
        }
        self._estimate, self._chain, self._workshop = estimate, conversion.chain, workshop

    @cached_property
    def growth(self) -> list[Stage]:
        """Trains further models, so it waits until it is asked for."""
        return learning_curve(self._estimate, self._chain, self._workshop)

    @cached_property
    def found(self) -> tuple[Floats, Floats]:
        """At the start and after each sentence of the queue: words checked, and share of errors found."""
        queue = [self.chances[position][ANY] for position in in_order(self.chances)]
        errors = np.cumsum([0.0, *map(np.sum, queue)])
        return np.cumsum([0.0, *map(len, queue)]), errors / (errors[-1] or 1)

    def remaining(self) -> list[str]:
        if not (self.expected and self.words):
            return []
        layers = [
            f"{name} {count:,.0f}" for name, count in self.expected.items() if name != ANY and count > 0.5
        ]
        wrong = self.expected[ANY]
        lines = [f"about {wrong:,.0f} of the {self.words:,} converted words are still wrong"]
        lines[0] += f" ({', '.join(layers)})" if layers else ""
        if wrong >= 2:
            checked, share = self.found
            half, most = (checked[share.searchsorted(each)] for each in (0.5, 0.8))
            lines.append(
                f"the review's first {half:,.0f} words should hold half of them, and {most:,.0f} words 80%"
            )
        return lines

    def growth_table(self) -> list[str]:
        if len(self.growth) < 2:
            return []
        rows = [
            (f"{stage.sentences:,}", f"{stage.words:,}", *map(figure, stage.estimate.values()))
            for stage in self.growth
        ]
        header = ("revised sentences", "their words", *self.growth[-1].estimate)
        return [table([header, *rows], ">" * len(header))]

    def suspect_lines(self) -> list[str]:
        if not self.suspects:
            return []
        lines = [
            f"{len(self.suspects):,} places in the revised sentences differ from a conversion that is sure:"
        ]
        for each in self.suspects[:_SHOWN]:
            form, revised, expected = (shorten(text, 80) for text in (each.form, each.revised, each.expected))
            place = f"{each.file}:{each.line} " if each.file else ""
            lines.append(printable(f"  {place}{form}: {each.layer} is {revised}, expected {expected}"))
        return lines + ["  --json and --report list them all"] * (len(self.suspects) > _SHOWN)
