"""UDPipe's parser, with its default network."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.speed.tools.base import Tool


def read_sentences(module: Any, path: str) -> list[Any]:
    reader, found = module.InputFormat.newConlluInputFormat(), []
    reader.setText(Path(path).read_text("utf-8"))
    while reader.nextSentence(sentence := module.Sentence()):
        found.append(sentence)
    return found


class Udpipe(Tool):
    name, package, model_name, trains_briefly = "UDPipe, Model.parse", "ufal.udpipe", "udpipe", True

    def open(self, model: str) -> None:
        self.model = self.module.Model.load(model)

    def read(self, path: str) -> Any:
        return read_sentences(self.module, path)

    def run(self, data: Any) -> Iterator[Any]:
        for sentence in data:
            if not self.model.parse(sentence, ""):
                raise RuntimeError("UDPipe failed to parse a sentence")
            yield sentence

    def write(self, results: Iterable[Any], path: str) -> None:
        writer = self.module.OutputFormat.newConlluOutputFormat()
        Path(path).write_text("".join(map(writer.writeSentence, results)), "utf-8")

    @staticmethod
    def train(module: Any, corpus: str, dev: str, model: str, full: bool) -> None:
        sentences, error = module.Sentences(), module.ProcessingError()
        for sentence in read_sentences(module, corpus)[: None if full else 300]:
            sentences.append(sentence)
        options = "" if full else "iterations=1"
        data = module.Trainer.train(
            "morphodita_parsito", sentences, module.Sentences(), "none", "none", options, error
        )
        if error.occurred():
            raise RuntimeError(error.message)
        Path(model).write_bytes(data if isinstance(data, bytes) else data.encode("utf-8", "surrogateescape"))


class UdpipeFile(Udpipe):
    name = "UDPipe, file to file"

    def read(self, path: str) -> Any:
        return path

    def run(self, data: Any) -> Iterator[Any]:
        pipeline, error = self.module.Pipeline, self.module.ProcessingError()
        parser = pipeline(self.model, "conllu", pipeline.NONE, pipeline.DEFAULT, "conllu")
        output = Path(f"{data}.parsed.conllu")
        output.write_text(parser.process(Path(data).read_text("utf-8"), error), "utf-8")
        if error.occurred():
            raise RuntimeError(error.message)
        yield output

    def write(self, results: Iterable[Any], path: str) -> None:
        (output,) = results
        output.replace(path)
