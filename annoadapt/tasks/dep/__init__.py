"""Dependency parsing and treebank conversion."""

from annoadapt.tasks.spec import TaskSpec, lazily

DEP = TaskSpec(
    "dep",
    reads=("words", "tags"),
    writes=("heads", "labels"),
    scorer=lazily("annoadapt.evaluation.scores.arcs", "DepScorer"),
    scoring=("punctuation",),
    with_encoder=lazily("annoadapt.tasks.dep.encoder.parser", "ParserWithEncoder"),
    migrates_source=True,
)
