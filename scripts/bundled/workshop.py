"""The corpora, and a folder that keeps each finished step so that a build can resume."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import annoadapt
from annoadapt import Corpus, Model, Sentence
from annoadapt.adaptation.corpora import TargetCorpus
from annoadapt.api.training import describe, make_trainer, with_folding
from annoadapt.tasks.protocol import Part, Sentences, TrainingData

ENCODER = "google-bert/bert-base-multilingual-cased"


@dataclass(frozen=True)
class Workshop:
    corpora: Path
    folder: Path

    def read(self, name: str) -> Sentences:
        return annoadapt.read_corpus(self.corpora / name).sentences

    def text(self, name: str, make: Callable[[], Sequence[Sentence]]) -> Sentences:
        path = self.folder / f"{name}.conllu"
        if not path.exists():
            Corpus(make()).write(path, "conllu")
        return annoadapt.read_corpus(path).sentences

    def model(self, name: str, make: Callable[[], Model]) -> Model:
        path = self.folder / f"{name}.model"
        if not path.exists():
            make().save(path)
        return annoadapt.load(path)

    def train(
        self,
        task: str,
        parts: Sequence[Part],
        dev: Part,
        epochs: int,
        options: Mapping[str, str] | None = None,
    ) -> Model:
        """As `annoadapt.train` with folding, but each part has a weight of its own, and may have guides."""
        trainer = make_trainer(task, "rich", None, epochs, 1, options, 1, True, self.folder)
        trainer = with_folding(trainer, True)
        model, score, _ = trainer.train(f"{task} model", TrainingData(parts, dev))
        target = TargetCorpus(trainer, parts[0].sentences, dev.sentences)
        info = describe(target, [Corpus(part.sentences) for part in parts], score)
        if not dev.sentences:
            del info["dev_score"]
        return Model(model, {**info, "method": "train"})
