"""The bundled Chinese model: four files, each opened when it is first needed. See MODEL_CARD.md."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from annoadapt.api.inputs import CorpusLike, DictionaryLike, PathLike
from annoadapt.api.language import ChineseCheck
from annoadapt.api.model import Model
from annoadapt.corpus.corpus import Corpus
from annoadapt.errors import UsageError
from annoadapt.storage.model_file import load_model

if TYPE_CHECKING:
    from typing_extensions import Self

    from annoadapt._core.char.text import TextCutter

BUNDLED = "bundled"
_TASKS = ("seg", "segpos", "pos", "dep")  # the joint model only guides a model that is adapted from this one


@cache
def _part(task: str) -> Model:
    path = os.path.join(os.path.dirname(os.path.dirname(__file__)), "bundled", f"zh-{task}.model")
    return Model._open(*load_model(path), path)


def _parsers_tagger() -> Model:
    """Each of its tags is a UPOS joined with an XPOS, which only a guide may be."""
    from annoadapt.tasks.dep.parser import DependencyParser
    from annoadapt.tasks.folding import Folded

    parser = _part("dep")._annotator
    assert isinstance(parser, Folded) and isinstance(parser.inner, DependencyParser) and parser.inner.tagging
    return Model(Folded(parser.inner.tagging.tagger, parser.folding), {"task": "pos"})


class _CutThenTag(Model):
    """The segmenter, with the tagger on its words."""

    @cached_property
    def _cutter(self) -> TextCutter:
        from annoadapt.tasks.seg.text import text_cutter

        tagger = _part("pos")._annotator
        return text_cutter([self._annotator], self._user_dict, rules=self._rules, tagger=tagger)


class BundledModel(Model):
    """Words always come from the segmenter, their tags from the tagger, and trees from the parser."""

    def __init__(self) -> None:
        self._path = None
        self._user_dict = {}
        self._rules = True
        self._language = ChineseCheck()
        self._parts: dict[str, Model] = {}

    @property
    def task(self) -> str:
        return BUNDLED

    @property
    def info(self) -> dict[str, Any]:
        parts = {task: _part(task).info for task in _TASKS}
        version = max(part["format_version"] for part in parts.values())
        return {"format_version": version, "kind": "model", "task": self.task, "parts": parts}

    def save(self, path: PathLike) -> None:
        raise UsageError("the bundled model comes with the package and is not one file; call load() for it")

    def with_options(self, *, user_dict: DictionaryLike | None = None, rules: bool | None = None) -> Model:
        model = super().with_options(user_dict=user_dict, rules=rules)
        model.__dict__["_parts"] = {}
        return model

    def segment(self, text: str) -> list[str]:
        if self._language.left > 0:
            self._language.look(text)
        return self._cutter.words(text)

    def segment_batch(self, texts: Iterable[str]) -> list[list[str]]:
        found = super().segment_batch(texts)
        if self._language.left > 0:
            self._watch(" ".join(" ".join(words[:50]) for words in found[:: len(found) // 50 + 1]))
        return found

    def annotate(self, corpus: CorpusLike, *, jobs: int | None = None) -> Corpus:
        """The given words, parsed."""
        parsed = self._for("parse").annotate(corpus, jobs=jobs)
        self._watch(" ".join(word for each in parsed.sentences[:100] for word in each.words))
        return parsed

    def _watch(self, text: str | bytes) -> None:
        if self._language.left > 0:
            self._language.look(text.decode() if isinstance(text, bytes) else text)

    def _as_bytes(self) -> None:
        return None

    @classmethod
    def _from_bytes(cls, data: bytes | None) -> Self:
        return cls()

    def _can(self, action: str) -> bool:
        return True

    def _for(self, action: str) -> Model:
        if action == "process running text":
            raise UsageError("the bundled model cannot process running text; call tokenize or parse")
        if action not in self._parts:
            part = _part("dep" if action == "parse" else "seg")
            if action in ("tag", "segment and tag"):
                part = _CutThenTag(part._annotator, {**part._info, "task": "segpos"}, part._path)
            if part._can("segment"):
                part = part.with_options(user_dict=self._user_dict, rules=self._rules)
            self._parts[action] = part
        return self._parts[action]

    def _members(self) -> list[Model]:
        return [_part("seg"), _part("segpos"), _parsers_tagger(), _part("dep")]

    def _segmenter(self) -> Model:
        return self._for("segment")

    @cached_property
    def _cutter(self) -> TextCutter:
        return self._for("segment")._cutter
