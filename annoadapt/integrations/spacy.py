"""A spaCy tokenizer, and components for pipeline and entity models. docs/guides/spacy.md shows their use."""

from __future__ import annotations

import inspect
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import srsly  # type: ignore[import-untyped]
from spacy.language import Language
from spacy.parts_of_speech import IDS as UNIVERSAL_TAGS  # type: ignore[import-not-found]
from spacy.tokens import Doc, Span
from spacy.tokens import Token as SpacyToken
from spacy.util import registry
from spacy.vocab import Vocab

from annoadapt.api.inputs import DictionaryLike, PathLike
from annoadapt.api.loading import load, unpickle
from annoadapt.api.model import Model, Token
from annoadapt.corpus.editing import with_words
from annoadapt.corpus.io.output import atomic_output
from annoadapt.corpus.notices import notice
from annoadapt.corpus.punctuation import sentence_ranges
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import ModelError
from annoadapt.tasks import TASK_NAMES, get_spec, tasks_that

if TYPE_CHECKING:
    from typing_extensions import Self

__all__ = ["EntityComponent", "PipelineComponent", "Tokenizer", "create_tokenizer"]

_TEXT = "process running text"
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
        for word, tag in _with_gaps(text, self._tokens(text)):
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

    def _tokens(self, text: str) -> list[Token]:
        """A multiword token stays whole, unless its words spell it."""
        if (pipeline := self.model._pipeline) is None:
            return self.model.tokenize(text, pos=self._pos)
        spans = dict.fromkeys(span for each in pipeline.tokenize(text) for span in each.offsets or ())
        return [Token(text[start:end], start, end, None) for start, end in spans]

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
        model = unpickle(saved["model"], saved["user_dict"] or None, saved["rules"]) if valid else None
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


class _Component:
    """Holds a model or a model file. A saved pipeline holds the model itself."""

    _layer: ClassVar[str]  # that the model must write

    def __init__(self, model: Model | PathLike) -> None:
        self._given = model

    @cached_property
    def model(self) -> Model:
        # Opened late, as the tokenizer's is.
        model = self._given if isinstance(self._given, Model) else load(self._given)
        if (
            model.task not in TASK_NAMES
            or self._layer not in get_spec(model.task).writes
            or not model._can(_TEXT)
        ):
            wanted = tasks_that(lambda spec: spec.can(_TEXT) and self._layer in spec.writes, "or")
            raise ModelError(f"this component needs a {wanted} model, not a {model.task} one", model._path)
        return model

    def to_bytes(self, **ignored: Any) -> bytes:
        return self.model._as_bytes() or b""

    def from_bytes(self, data: bytes, **ignored: Any) -> Self:
        model = unpickle(data)
        if not isinstance(model, Model):
            raise ModelError("this is no saved annoadapt component; save the pipeline again")
        self._given = model
        self.__dict__.pop("model", None)
        return self

    def to_disk(self, path: PathLike, **ignored: Any) -> None:
        with atomic_output(path, compress=False) as stream:
            stream.write(self.to_bytes())

    def from_disk(self, path: PathLike, **ignored: Any) -> Self:
        return self.from_bytes(Path(path).read_bytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model,)


class PipelineComponent(_Component):
    """Sets sentences, tags, morphology, lemmas and the tree on a `Doc`'s tokens, with a pipeline model.

    Sentences that are set already stay. A multiword token is annotated as the highest of its words.
    """

    _layer = "heads"

    def __call__(self, doc: Doc) -> Doc:
        pipeline, tokens = self.model._pipeline, _visible(doc)
        assert pipeline is not None
        if not tokens:
            return doc
        spans = [(token.idx, token.idx + len(token)) for token in tokens]
        sentences = pipeline.annotate(pipeline.tokenizer.from_tokens(doc.text, spans, _sentence_starts(doc)))
        starts = [start for start, _ in spans]
        arcs: dict[int, tuple[int, str]] = {}
        for sentence in sentences:
            hosts = [tokens[bisect_right(starts, start) - 1] for start, _ in sentence.offsets or ()]
            arcs |= _set_words(sentence, hosts)
        previous = tokens[0].i
        for token in doc:
            if token.i in arcs:
                previous = token.i
            else:  # white space hangs from the word before it
                arcs[token.i] = previous, "dep"
                token.pos_, token.tag_, token.lemma_ = "SPACE", "_SP", token.text
        rows = [
            ((head - at) % 2**64, doc.vocab.strings.add(label)) for at, (head, label) in sorted(arcs.items())
        ]
        return doc.from_array(["HEAD", "DEP"], np.array(rows, np.uint64))  # type: ignore[arg-type]


class EntityComponent(_Component):
    """Sets `doc.ents` with a model of entities. Those that are set already stay."""

    _layer = "entities"

    def __call__(self, doc: Doc) -> Doc:
        if not (tokens := _visible(doc)):
            return doc
        spans = [(token.idx, token.idx + len(token)) for token in tokens]
        firsts = _sentence_starts(doc) or [first for first, _ in sentence_ranges(doc.text, spans)]
        groups = [tokens[first:end] for first, end in pairwise([*firsts, len(tokens)])]
        found = self.model._annotator.annotate([Sentence([token.text for token in each]) for each in groups])
        new = [
            Span(doc, group[start].i, group[end - 1].i + 1, label)
            for group, sentence in zip(groups, found, strict=True)
            for label, start, end in sentence.entities or ()
        ]
        doc.ents = (*doc.ents, *(span for span in new if not any(token.ent_type for token in span)))
        return doc


def _visible(doc: Doc) -> list[SpacyToken]:
    return [token for token in doc if not token.is_space]


def _sentence_starts(doc: Doc) -> list[int] | None:
    """Each sentence's first token among the visible ones. None if the `Doc` has no sentences yet."""
    if not doc.has_annotation("SENT_START"):
        return None
    sizes = [sum(not token.is_space for token in sentence) for sentence in doc.sents]
    return list(accumulate(filter(None, sizes), initial=0))[:-1]


def _set_words(sentence: Sentence, hosts: list[SpacyToken]) -> dict[int, tuple[int, str]]:
    """Annotate each word's token. Gives the tokens' heads and labels, by their index in the `Doc`."""
    groups = [tuple(words) for _, words in groupby(range(len(hosts)), lambda word: hosts[word].i)]
    tokens = [hosts[group[0]] for group in groups]
    lemmas = sentence.lemmas
    if len(tokens) < len(hosts):
        sentence = with_words(replace(sentence, origin=None), [token.text for token in tokens], groups)
    arcs = {}
    for at, (token, group) in enumerate(zip(tokens, groups, strict=True)):
        if tags := sentence.tags:
            token.pos_ = tags[at] if tags[at] in UNIVERSAL_TAGS else ""
            token.tag_ = (sentence.other_tags or tags)[at]
        if sentence.feats:
            token.set_morph(sentence.feats[at])  # type: ignore[attr-defined]
        if lemmas:
            token.lemma_ = " ".join(lemmas[word] for word in group)
        head = (sentence.heads or [])[at]
        label = sentence.labels[at] if sentence.labels else "dep"
        arcs[token.i] = (tokens[head - 1].i, label) if head else (token.i, "ROOT")
    return arcs


@Language.factory(
    "annoadapt_pipeline",
    assigns=[f"token.{name}" for name in ("is_sent_start", "pos", "tag", "morph", "lemma", "head", "dep")],
)
def create_pipeline_component(nlp: Language, name: str, model: str) -> PipelineComponent:
    return PipelineComponent(model)


@Language.factory("annoadapt_entities", assigns=["doc.ents", "token.ent_iob", "token.ent_type"])
def create_entity_component(nlp: Language, name: str, model: str) -> EntityComponent:
    return EntityComponent(model)


def create_tokenizer(
    model: str | None = None, pos: bool | None = None, user_dict: str | None = None, rules: bool = True
) -> Callable[[Language], Tokenizer]:
    return lambda nlp: Tokenizer(nlp.vocab, model, pos=pos, user_dict=user_dict, rules=rules)


registry.tokenizers.register("annoadapt.Tokenizer.v1", func=create_tokenizer)
