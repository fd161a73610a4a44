"""annoadapt, through calls that every release has, so that another checkout can run too."""

from __future__ import annotations

from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from benchmarks.speed.tools.base import Tool


class Bundled(Tool):
    name, package = "annoadapt, bundled", "annoadapt"

    def open(self, model: str) -> None:
        self.model = self.module.load(model or None)
        self.call = self.model.segment


class Trained(Bundled):
    name, model_name = "annoadapt", "seg"

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        module.train("seg", corpus, dev=dev, jobs=1).save(model)


class WithLexicon(Bundled):
    name, model_name, also_needs = "annoadapt, --lexicon", "lexicon", ("jieba",)

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        jieba = find_spec("jieba")
        assert jieba and jieba.origin
        words = Path(jieba.origin).with_name("dict.txt")
        module.train("seg", corpus, dev=dev, lexicon=words, jobs=1).save(model)


class Tokenize(Bundled):
    def run(self, data: Any) -> Iterable[Any]:
        return (self.model.tokenize(line, pos=True) for line in data)

    def spell(self, word: Any) -> str:
        return f"{word.text}/{word.tag}"


class Annotate(Bundled):
    name = "annoadapt, model.annotate"

    def read(self, path: str) -> Any:
        return self.module.read_corpus(path)

    def run(self, data: Any) -> Iterable[Any]:
        return list(self.model.annotate(data, jobs=1))

    def write(self, results: Iterable[Any], path: str) -> None:
        self.module.Corpus(results).write(path)


class Parse(Annotate):
    """Given both tag columns, as UDPipe is."""

    name = "annoadapt, model.parse"

    def run(self, data: Any) -> Iterable[Any]:
        return map(self.model.parse, data)


class ParseWords(Annotate):
    name = "annoadapt, model.parse, XPOS predicted"

    def read(self, path: str) -> Any:
        return [(list(each.words), list(each.tags)) for each in super().read(path)]

    def run(self, data: Any) -> Iterable[Any]:
        return (self.model.parse(words, tags) for words, tags in data)


class ParseFile(Bundled):
    name = "annoadapt, file to file"

    def read(self, path: str) -> Any:
        return path

    def run(self, data: Any) -> Iterable[Any]:
        output = Path(f"{data}.parsed.conllu")
        self.model.annotate(self.module.read_corpus(data), jobs=1).write(output)
        return [output]

    def write(self, results: Iterable[Any], path: str) -> None:
        (output,) = results
        output.replace(path)


class Tagger(Annotate):
    name, model_name = "annoadapt", "pos"

    def read(self, path: str) -> Any:
        return self.module.Corpus(self.module.Sentence(words=each.words) for each in super().read(path))

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        module.train("pos", corpus, dev=dev, jobs=1).save(model)


class Constituents(Tagger):
    model_name = "const"

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        module.train("const", corpus, dev=dev, jobs=1).save(model)
