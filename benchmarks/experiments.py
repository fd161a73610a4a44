"""The corpora and their pairings. Every benchmark draws on these."""

from __future__ import annotations

from dataclasses import dataclass, replace

from benchmarks.workspace import Data


@dataclass(frozen=True)
class Experiment:
    """One training or, with `sources`, one adaptation, and the test set that it is scored on."""

    task: str
    target: Data
    dev: Data | None
    test: Data
    sources: tuple[Data, ...] = ()
    parallel: Data | None = None
    key: Data | None = None  # the first source in the target guideline, for scoring the conversion
    method: str = "auto"
    features: str = "rich"
    predict_self: str | None = None
    rounds: int | None = None
    target_weight: float | None = None
    seed: int = 1
    jieba_lexicon: bool = False
    timed: bool = False  # shares no stage with other experiments, so its time and memory are its own

    def __str__(self) -> str:
        corpora = " + ".join(map(str, self.sources)) + f" → {self.target}" if self.sources else self.target
        details = [
            self.features,
            self.sources and self.method,
            self.predict_self,
            self.parallel and "parallel",
            self.seed != 1 and f"seed {self.seed}",
        ]
        return f"{self.task} {corpora} ({', '.join(str(each) for each in details if each)})"

    def by(self, method: str, predict_self: str | None = None, rounds: int | None = None) -> Experiment:
        if (self.task, method, predict_self) == ("const", "iterate", None):
            predict_self, rounds = "off", 2  # Algorithm 2 of Li et al. (2013), which has no predict-self
        weight = None if method == "cascade" else self.target_weight
        return replace(
            self, method=method, predict_self=predict_self, rounds=rounds, target_weight=weight, timed=False
        )

    @property
    def target_only(self) -> Experiment:
        return replace(self.by("auto"), sources=(), parallel=None, key=None)

    @property
    def paper(self) -> Experiment:
        return replace(self, features="paper", timed=False)

    def first(self, sentences: int) -> Experiment:
        return replace(self, target=replace(self.target, stop=sentences), timed=False)


def splits(task: str, folder: str, suffix: str, training: str = "train") -> Experiment:
    target, dev, test = (Data(f"{folder}/{name}.{suffix}") for name in (training, "dev", "test"))
    return Experiment(task, target, dev, test)


def pair(source: Data, target: Experiment, key: Data | None = None) -> Experiment:
    return replace(target, sources=(source,), key=key)


PD = Experiment("seg", Data("zh-pd/train.txt"), None, Data("zh-pd/pku-test.txt"))
GSD = splits("seg", "zh-gsd", "conllu")
PD_TO_GSD = pair(PD.target, GSD)
PD_TO_GSD_JOINT = replace(PD_TO_GSD, task="segpos")
SHORT_TO_LONG = pair(
    Data("ja-short/large.txt"), splits("seg", "ja-long", "txt", "small"), Data("ja-long/large.txt")
)

EWT_TAGS = splits("pos", "en-ewt", "conllu")
PENN_TO_UPOS = pair(
    Data("en-gum-ud/large.conllu", tag_column="xpos"),
    splits("pos", "en-gum-ud", "conllu", "small"),
    Data("en-gum-ud/large.conllu"),
)

EWT = replace(EWT_TAGS, task="dep")
UD1 = splits("dep", "zh-ud1", "conllu")
SEMDEP = splits("dep", "zh-semdep", "conll")
UD1_TO_SEMDEP = pair(UD1.target, SEMDEP)
UD_TO_UCCA = pair(Data("en-ucca/source.conllu"), splits("dep", "en-ucca", "conllu"))
STANFORD_TO_UD = replace(PENN_TO_UPOS, task="dep", sources=(Data("en-gum-stanford/large.conll"),))
# Enough for timing the decoders.
STANFORD_TO_UD_SHORT = replace(STANFORD_TO_UD, sources=(Data("en-gum-stanford/large.conll", 1000),), key=None)
STANFORD_TO_UD_PARALLEL = replace(STANFORD_TO_UD, parallel=Data("en-gum-stanford/small.conll"))
UD1_TO_UD2 = Experiment(
    "dep", Data("zh-ud2/dev.conllu"), None, Data("zh-ud2/test.conllu"), (UD1.target,), parallel=UD1.dev
)

GREYNIR = splits("const", "is-greynir", "mrg")
ICEPAHC_TO_GREYNIR = pair(Data("is-icepahc/train.mrg"), GREYNIR)
# Its test set follows other conventions than its training set, so gains are also measured on a part of that.
ICEPAHC_TO_HELD_OUT = replace(ICEPAHC_TO_GREYNIR.first(3500), test=Data(GREYNIR.target.path, start=3500))
