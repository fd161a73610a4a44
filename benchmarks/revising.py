"""A change of guideline whose reviser is simulated: a revised sentence is that of the published result."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterable, Sequence

import annoadapt
from annoadapt.api.migration_converter import as_old_corpus
from annoadapt.conversion.pipeline import Pipeline
from annoadapt.conversion.plan import make_plan
from annoadapt.conversion.preparing import repair_tree, unpacked
from annoadapt.conversion.training import PipelineTrainer, pair_of
from annoadapt.evaluation.scores.columns import column_scores
from annoadapt.learning.runtime import Runtime, usable_jobs
from annoadapt.tasks.protocol import Settings
from benchmarks.workspace import Data, Workspace


def _prepared(old: Iterable[annoadapt.Sentence]) -> list[annoadapt.Sentence]:
    """As `migrate` hands them to its pipeline."""
    return [repair_tree(unpacked(sentence))[0] for sentence in old]


class Change:
    """Sentences are named by their positions in `old` and `key`."""

    def __init__(self, name: str, space: Workspace) -> None:
        folder = space.locate(Data(f"pairs/{name}"))
        self.name, self.jobs = name, space.jobs
        self.old, self.key, self.parallel, self.target = (
            as_old_corpus(next(folder.glob(f"{part}.*"))) for part in ("source", "key", "parallel", "target")
        )
        self.mended = _prepared(self.old)

    def words(self, positions: Iterable[int]) -> int:
        return sum(len(self.old[position].words) for position in positions)

    def fitting(self, order: Iterable[int], words: int) -> list[int]:
        """From the top, until the next would not fit."""
        taken: list[int] = []
        for position in order:
            if (words := words - self.words([position])) < 0:
                break
            taken.append(position)
        return taken

    def drawn(self, words: int, seed: int) -> list[int]:
        return self.fitting(random.Random(seed).sample(range(len(self.old)), len(self.old)), words)

    def selected(self, words: int) -> list[int]:
        chosen = annoadapt.select(self.old, words)
        lines = {
            sentence.origin.line: position for position, sentence in enumerate(self.old) if sentence.origin
        }
        return [lines[sentence.origin.line] for sentence in chosen if sentence.origin]

    def learn(self, revised: Sequence[int]) -> Pipeline:
        """What `migrate` learns, without its cross-validation."""
        trainer = PipelineTrainer(Settings(), Runtime(usable_jobs(self.jobs)))
        pairs = [pair_of(self.mended[position], self.key[position]) for position in revised]
        plan = make_plan(self.mended, [pair.revised for pair in pairs], set())
        return trainer.fit(self.name, pairs, plan.converted, trainer.fit_tokens(self.name, pairs))

    def held_out_scores(self, pipeline: Pipeline) -> dict[str, float]:
        drafts = pipeline.apply(_prepared(self.parallel))
        return column_scores(self.target.sentences, [draft.sentence for draft in drafts])

    def whole_in_corpus(self, pipeline: Pipeline, revised: Collection[int]) -> float:
        """The percentage of the new corpus's sentences that are right, the revised ones among them."""
        rest = sorted(set(range(len(self.old))) - set(revised))
        drafts = pipeline.apply([self.mended[position] for position in rest])
        whole = column_scores([self.key[n] for n in rest], [draft.sentence for draft in drafts])["whole"]
        return (whole * len(rest) + 100 * len(revised)) / len(self.old)
