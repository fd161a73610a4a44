"""The task `pipeline`: running text to sentences, tokens, words, tags, FEATS, lemmas and trees."""

from annoadapt.tasks.spec import TaskSpec, lazily

PIPELINE = TaskSpec(
    "pipeline",
    reads=(),
    writes=("words", "heads", "labels", "tags", "other_tags", "feats", "lemmas"),
    scorer=lazily("annoadapt.evaluation.scores.running_text", "PipelineScorer"),
    uses_lexicon=True,
    with_encoder=lazily("annoadapt.tasks.pipeline.encoder", "PipelineWithEncoder"),
    migrates_source=True,
    running_text=True,
)
