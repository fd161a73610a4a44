"""annoadapt and its peers behind one interface.

Nothing heavy is imported up here, so that a process which runs one tool pays for that tool alone.
As a program: `run TOOL MODEL INPUT` or `train TOOL CORPUS DEV MODEL`, with TOOL a class's name.
"""

from __future__ import annotations

import io
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import Any


class Tool:
    """By default a segmenter. `run` is what is timed; `read` and `render` are not."""

    name = ""
    package = ""
    trainable = False
    note = ""
    cut: Callable[[Any], Any]

    def __init__(self, model: str) -> None:
        self.module: Any = import_module(self.package)
        self.open(model)

    def open(self, model: str) -> None:
        raise NotImplementedError

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str) -> None:
        raise NotImplementedError

    def read(self, path: str) -> Any:
        with open(path, encoding="utf-8") as lines:
            return [line.rstrip("\n") for line in lines]

    def run(self, data: Any) -> Iterable[Any]:
        return map(self.cut, data)

    def render(self, results: Iterable[Any]) -> str:
        return "".join(" ".join(words) + "\n" for words in results)

    def exhaust(self, data: Any) -> None:
        deque(self.run(data), maxlen=0)


class Bundled(Tool):
    name, package, note = "annoadapt, bundled", "annoadapt", "adapted from zh-pd"

    def open(self, model: str) -> None:
        self.model = self.module.load(model or None)
        self.cut = self.model.segment


class Trained(Bundled):
    name, trainable, note = "annoadapt", True, ""

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str) -> None:
        module.train("seg", corpus, dev=dev, jobs=1).save(model)


class Rjieba(Tool):
    name, package, note = "rjieba", "rjieba", "its own dictionary"

    def open(self, model: str) -> None:
        self.cut = self.module.cut


class Jieba(Rjieba):
    name, package = "jieba", "jieba"

    def open(self, model: str) -> None:
        import_module("jieba").setLogLevel("ERROR")
        self.cut = self.module.lcut


class Ltp(Tool):
    name, package, trainable, note = "ltp-extension", "ltp_extension", True, "10 epochs"

    def open(self, model: str) -> None:
        self.cut = self.module.perceptron.CWSModel.load(model).predict

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str) -> None:
        trainer = module.perceptron.CWSTrainer()
        trainer.epoch, trainer.verbose, trainer.eval_threads = 10, False, 1
        trainer.algorithm = module.perceptron.Algorithm("AP", 1)
        trainer.load_train_data(corpus)
        trainer.train().save(model)


class Pkuseg(Tool):
    name, package, trainable, note = "spacy-pkuseg", "spacy_pkuseg", True, "5 of its usual 20 epochs"

    def open(self, model: str) -> None:
        self.cut = self.module.pkuseg(model, user_dict=None).cut

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str) -> None:
        module.train(corpus, dev, model, train_iter=5)


class Crfsuite(Tool):
    name, package, trainable = "python-crfsuite", "pycrfsuite", True
    note = "averaged perceptron, 10 epochs, character n-grams built in Python"

    def open(self, model: str) -> None:
        tagger = self.module.Tagger()
        tagger.open(model)

        def cut(text: str) -> list[str]:
            labels = tagger.tag(Crfsuite.features(text))
            return "".join(
                f" {c}" if label in "BS" else c for c, label in zip(text, labels, strict=True)
            ).split()

        self.cut = cut

    @staticmethod
    def features(text: str) -> Iterator[list[str]]:
        padded = f"^^{text}$$"
        for start in range(len(text)):
            window = padded[start : start + 5]
            grams = (*window, *(window[i : i + 2] for i in range(4)), window[1::2])
            yield [f"{number}{gram}" for number, gram in enumerate(grams)]

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str) -> None:
        trainer = module.Trainer("ap", {"max_iterations": 10}, verbose=False)
        with open(corpus, encoding="utf-8") as lines:
            for words in map(str.split, lines):
                labels = "".join("S" if len(word) == 1 else f"B{'M' * (len(word) - 2)}E" for word in words)
                trainer.append(Crfsuite.features("".join(words)), list(labels))
        trainer.train(model)


class BundledJoint(Bundled):
    def run(self, data: Any) -> Iterable[Any]:
        return (self.model.tokenize(line, pos=True) for line in data)

    def render(self, results: Iterable[Any]) -> str:
        return super().render([token.text for token in tokens] for tokens in results)


class Posseg(Jieba):
    name = package = "jieba.posseg"

    def render(self, results: Iterable[Any]) -> str:
        return super().render([pair.word for pair in pairs] for pairs in results)


class BundledParser(Bundled):
    note = "converted from zh-ud1"

    def read(self, path: str) -> Any:
        return self.module.read_corpus(path)

    def run(self, data: Any) -> Iterable[Any]:
        return list(self.model.annotate(data, jobs=1))

    def render(self, results: Iterable[Any]) -> str:
        stream = io.BytesIO()
        import_module("annoadapt.corpus.writing").write_sentences(results, stream)
        return stream.getvalue().decode()


class Udpipe(Tool):
    name, package, trainable = "ufal.udpipe", "ufal.udpipe", True
    note = "default network, 1 of its usual 10 iterations on 300 sentences: good for timing only"

    def open(self, model: str) -> None:
        self.model = self.module.Model.load(model)

    def read(self, path: str) -> Any:
        return Udpipe.sentences(self.module, path)

    def run(self, data: Any) -> Iterator[Any]:
        for sentence in data:
            if not self.model.parse(sentence, ""):
                raise RuntimeError("UDPipe failed to parse a sentence")
            yield sentence

    def render(self, results: Iterable[Any]) -> str:
        return "".join(map(self.module.OutputFormat.newConlluOutputFormat().writeSentence, results))

    @staticmethod
    def sentences(module: Any, path: str) -> list[Any]:
        reader, found = module.InputFormat.newConlluInputFormat(), []
        with open(path, encoding="utf-8") as stream:
            reader.setText(stream.read())
        while reader.nextSentence(sentence := module.Sentence()):
            found.append(sentence)
        return found

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str) -> None:
        sentences, error = module.Sentences(), module.ProcessingError()
        for sentence in Udpipe.sentences(module, corpus)[:300]:
            sentences.append(sentence)
        data = module.Trainer.train(
            "morphodita_parsito", sentences, module.Sentences(), "none", "none", "iterations=1", error
        )
        if error.occurred():
            raise RuntimeError(error.message)
        with open(model, "wb") as stream:
            stream.write(data if isinstance(data, bytes) else data.encode("utf-8", "surrogateescape"))


def main(action: str, name: str, *paths: str) -> None:
    kind: type[Tool] = globals()[name]
    if action == "train":
        kind.train(import_module(kind.package), *paths)
    else:
        tool = kind(paths[0])
        tool.exhaust(tool.read(paths[1]))


if __name__ == "__main__":
    main(*sys.argv[1:])
