"""A spaCy tokenizer. docs/guides/spacy.md shows its use."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import srsly  # type: ignore[import-untyped]
from spacy.language import Language
from spacy.parts_of_speech import IDS as UNIVERSAL_TAGS  # type: ignore[import-not-found]
from spacy.tokens import Doc
from spacy.util import registry
from spacy.vocab import Vocab

from annoadapt.api.inputs import DictionaryLike, PathLike
from annoadapt.api.loading import load, unpickle
from annoadapt.api.model import Model, Token
from annoadapt.corpus.io.output import atomic_output
from annoadapt.corpus.notices import notice
from annoadapt.errors import ModelError

__all__ = ["Tokenizer", "create_tokenizer"]

_SAVED = {"model": bytes | None, "user_dict": dict, "rules": bool, "pos": bool | None}


class Tokenizer:
    """Cuts text with a model, a model file or (None) the bundled model. `doc.text` is always the input.

    `pos` is as in `Model.tokenize`, `user_dict` and `rules` as in `Model.with_options`.
    """

    def __init__(
        self,
        vocab: Vocab,
        model: Model | PathLike | None = None,
        *,
        pos: bool | None = None,
        user_dict: DictionaryLike | None = None,
        rules: bool | None = None,
    ) -> None:
        self.vocab = vocab
        self._pos = pos
        self._warned = False
        self._given = model, user_dict, rules

    @cached_property
    def model(self) -> Model:
        # Opened late: spacy.load builds one from the config, whose paths may be gone, before from_disk.
        model, user_dict, rules = self._given
        return (model if isinstance(model, Model) else load(model)).with_options(
            user_dict=user_dict, rules=rules
        )

    def __call__(self, text: str) -> Doc:
        words: list[str] = []
        spaces: list[bool] = []
        tags: list[str] = []
        for word, tag in _with_gaps(text, self.model.tokenize(text, pos=self._pos)):
            # spaCy keeps one space on the word before; any other white space is a token.
            if words and word.startswith(" "):
                spaces[-1], word = True, word[1:]
            if word:
                words.append(word)
                spaces.append(False)
                tags.append(tag)
        if not any(tags):
            return Doc(self.vocab, words, spaces)
        universal = [
            "SPACE" if word.isspace() else tag if tag in UNIVERSAL_TAGS else ""
            for word, tag in zip(words, tags, strict=True)
        ]
        if not self._warned:
            self._warn_of_taggers()
        return Doc(self.vocab, words, spaces, tags=tags, pos=universal)

    def _warn_of_taggers(self) -> None:
        """A tokenizer is told of no pipeline, nor of what is added to it, so it asks who is calling."""
        frame = inspect.currentframe()
        caller = frame and frame.f_back and frame.f_back.f_back
        nlp = caller.f_locals.get("self") if caller else None
        if not isinstance(nlp, Language):
            return
        for name, component in nlp.pipeline:
            assigns = set(nlp.get_pipe_meta(name).assigns) & {"token.tag", "token.pos"}
            if assigns and getattr(component, "cfg", {}).get("overwrite") is False:
                self._warned = True
                notice(
                    f"the annoadapt tokenizer sets tags, which the component {name!r} will not replace; give "
                    "the tokenizer pos = false, or the component overwrite = true"
                )

    def pipe(self, texts: Iterable[str], **ignored: Any) -> Iterator[Doc]:
        return map(self, texts)

    def to_bytes(self, **ignored: Any) -> bytes:
        """The model and its dictionary, so that a saved pipeline needs no other file. No pickle is used."""
        model = self.model
        values = model._as_bytes(), model._user_dict, model._rules, self._pos
        return bytes(srsly.msgpack_dumps(dict(zip(_SAVED, values, strict=True))))

    def from_bytes(self, data: bytes, **ignored: Any) -> Tokenizer:
        refusal = ModelError(
            "this is no saved annoadapt tokenizer, or it is damaged; save the pipeline again"
        )
        try:
            saved = srsly.msgpack_loads(data)
            valid = all(isinstance(saved[name], kind) for name, kind in _SAVED.items())
        except (ValueError, TypeError, LookupError):
            raise refusal from None
        model = unpickle(saved["model"], saved["user_dict"], saved["rules"]) if valid else None
        if not isinstance(model, Model):
            raise refusal
        self.model, self._pos, self._given = model, saved["pos"], (model, None, None)
        return self

    def to_disk(self, path: PathLike, **ignored: Any) -> None:
        with atomic_output(path, compress=False) as stream:
            stream.write(self.to_bytes())

    def from_disk(self, path: PathLike, **ignored: Any) -> Tokenizer:
        return self.from_bytes(Path(path).read_bytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return Tokenizer, (self.vocab, self.model), {"_pos": self._pos}


def _with_gaps(text: str, tokens: list[Token]) -> Iterator[tuple[str, str]]:
    """Each word with its tag, and the white space, if any, on either side."""
    end = 0
    for token in tokens:
        yield text[end : token.start], ""
        yield token.text, token.tag or ""
        end = token.end
    yield text[end:], ""


def create_tokenizer(
    model: str | None = None, pos: bool | None = None, user_dict: str | None = None, rules: bool = True
) -> Callable[[Language], Tokenizer]:
    return lambda nlp: Tokenizer(nlp.vocab, model, pos=pos, user_dict=user_dict, rules=rules)


registry.tokenizers.register("annoadapt.Tokenizer.v1", func=create_tokenizer)
