"""FEATS and lemmas for given words. A migration converts tags with the same models."""

from annoadapt.tasks.spec import TaskSpec, lazily

MORPH = TaskSpec(
    "morph",
    reads=("words", "tags"),
    writes=("feats", "lemmas"),
    scorer=lazily("annoadapt.evaluation.scores.columns", "MorphScorer"),
    scoring=("vocabulary",),
    with_encoder=lazily("annoadapt.tasks.morph.encoder", "AnalyserWithEncoder"),
    migrates_source=True,
)
