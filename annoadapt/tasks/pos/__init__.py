"""Tags for given words."""

from annoadapt.tasks.spec import TaskSpec, lazily

POS = TaskSpec(
    "pos",
    reads=("words",),
    writes=("tags",),
    scorer=lazily("annoadapt.evaluation.scores.words", "PosScorer"),
    scoring=("vocabulary",),
    with_encoder=lazily("annoadapt.tasks.pos.encoder", "TaggerWithEncoder"),
    migrates_source=True,
)
