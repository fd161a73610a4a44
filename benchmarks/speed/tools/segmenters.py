"""The peers that cut text into words, with or without tags."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks.speed.tools.base import Tool


class Rjieba(Tool):
    name = package = "rjieba"

    def open(self, model: str) -> None:
        self.call = self.module.cut


class RjiebaTags(Rjieba):
    name, own_tag_set = "rjieba.tag", True

    def open(self, model: str) -> None:
        self.call = self.module.tag

    def spell(self, word: Any) -> str:
        return "/".join(word)


class Jieba(Tool):
    name, package, slow = "jieba", "jieba", True

    def open(self, model: str) -> None:
        import_module("jieba").setLogLevel("ERROR")
        self.call = self.module.lcut


class JiebaTags(Jieba):
    name, package, own_tag_set = "jieba.posseg", "jieba.posseg", True

    def spell(self, word: Any) -> str:
        return "/".join(word)


class Litsea(Tool):
    """Its two-stage model, with the settings that its authors give for Chinese. The first stage cuts."""

    name = package = model_name = "litsea"
    trains_on_tags = True

    def open(self, model: str) -> None:
        self.call = self.module.Segmenter.open("chinese", model).segment

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        from tempfile import TemporaryDirectory

        with TemporaryDirectory() as folder:
            module.Extractor("chinese").extract_two_stage(corpus, f"{folder}/all", feature_set="balanced")
            module.TwoStageTrainer(50, f"{folder}/all").train(model)


class LitseaTags(Litsea):
    def open(self, model: str) -> None:
        self.call = self.module.Segmenter.open("chinese", model).segment_with_pos

    def spell(self, word: Any) -> str:
        return f"{word.surface}/{word.pos.name}"


class Vaporetto(Tool):
    """Its Python package cannot train, but reads the models of KyTea."""

    name, package, model_name, also_needs = "Vaporetto", "vaporetto", "kytea", ("Mykytea",)

    def open(self, model: str) -> None:
        self.tokenizer = self.module.Vaporetto.create_from_kytea_model(Path(model).read_bytes())
        self.call = self.cut

    def spaced(self, text: str) -> str:
        line: str = self.tokenizer.tokenize_to_string(text)
        if "\\" in line:  # it has escaped a slash or a space
            return " ".join(token.surface() for token in self.tokenizer.tokenize(text))
        return line

    def cut(self, text: str) -> list[str]:
        return self.spaced(text).split(" ")  # faster than asking each token for its text

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        import ctypes

        escaped = Path(f"{model}.txt")
        marks = {ord(mark): f"\\{mark}" for mark in "\\/&"}
        escaped.write_text(Path(corpus).read_text("utf-8").translate(marks), "utf-8")
        arguments = [b"train-kytea", b"-notags", b"-full", bytes(escaped), b"-model", model.encode()]
        # KyTea's binding has the trainer, but not KyteaConfig::parseTrainCommandLine, which sets it up.
        library = ctypes.CDLL(import_module("_Mykytea").__file__)
        configure = library["_ZN5kytea11KyteaConfig21parseTrainCommandLineEiPPKc"]
        kytea, pointers = import_module("Mykytea").Kytea(), (ctypes.c_char_p * len(arguments))(*arguments)
        configure(ctypes.c_void_p(int(kytea.getConfig())), len(arguments), pointers)
        kytea.trainAll()
        escaped.unlink()


class Ltp(Tool):
    name, package, model_name, slow = "ltp-extension", "ltp_extension", "ltp", True

    def open(self, model: str) -> None:
        self.call = self.module.perceptron.CWSModel.load(model).predict

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        trainer = module.perceptron.CWSTrainer()
        trainer.epoch, trainer.verbose, trainer.eval_threads = 10, False, 1
        trainer.algorithm = module.perceptron.Algorithm("AP", 1)
        trainer.load_train_data(corpus)
        trainer.train().save(model)


class Pkuseg(Tool):
    name, package, model_name = "spacy-pkuseg", "spacy_pkuseg", "pkuseg"
    slow = trains_briefly = True

    def open(self, model: str) -> None:
        self.call = self.module.pkuseg(model, user_dict=None).cut

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        module.train(corpus, dev, model, train_iter=20 if full else 1)


class Crfsuite(Tool):
    """An averaged perceptron on character n-grams, which are built in Python."""

    name, package, model_name, slow = "python-crfsuite", "pycrfsuite", "crfsuite", True

    def open(self, model: str) -> None:
        tagger = self.module.Tagger()
        tagger.open(model)

        def cut(text: str) -> list[str]:
            labels = tagger.tag(Crfsuite.features(text))
            return "".join(
                f" {c}" if label in "BS" else c for c, label in zip(text, labels, strict=True)
            ).split()

        self.call = cut

    @staticmethod
    def features(text: str) -> Iterator[list[str]]:
        padded = f"^^{text}$$"
        for start in range(len(text)):
            window = padded[start : start + 5]
            grams = (*window, *(window[i : i + 2] for i in range(4)), window[1::2])
            yield [f"{number}{gram}" for number, gram in enumerate(grams)]

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        trainer = module.Trainer("ap", {"max_iterations": 10}, verbose=False)
        with open(corpus, encoding="utf-8") as lines:
            for words in map(str.split, lines):
                labels = "".join("S" if len(word) == 1 else f"B{'M' * (len(word) - 2)}E" for word in words)
                trainer.append(Crfsuite.features("".join(words)), list(labels))
        trainer.train(model)
