"""A trained model as its users see it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from annoadapt.adaptation.models import restore_annotator, stages
from annoadapt.api.inputs import CorpusLike, DictionaryLike, as_corpus, as_dictionary, as_sentence
from annoadapt.api.language import notice_unsegmented
from annoadapt.api.saved import Saved
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.entities import spell
from annoadapt.corpus.sentence import Sentence, is_swapped
from annoadapt.errors import ModelError, UsageError
from annoadapt.learning.runtime import Runtime, usable_jobs
from annoadapt.storage.state import State
from annoadapt.tasks import TASK_NAMES, get_spec, tasks_that
from annoadapt.tasks.protocol import Annotator, Task

if TYPE_CHECKING:
    from typing_extensions import Self

    from annoadapt._core.char.text import TextCutter
    from annoadapt.tasks.pipeline.annotator import TextPipeline


class Token(NamedTuple):
    """A word of raw text: `text` is the input's [start:end]. `tag` is None where there is none.

    Examples
    --------
    >>> annoadapt.load().tokenize("他来到北京")[-1]
    Token(text='北京', start=3, end=5, tag='PROPN')
    """

    text: str
    start: int
    end: int
    tag: str | None


class Model(Saved):
    """Comes from `load`, `train` or `adapt`. It never changes, so threads may share it; it can be pickled.

    Examples
    --------
    >>> annoadapt.load().parse("他来到北京").heads
    [2, 0, 2]
    """

    def __init__(self, annotator: Annotator, info: dict[str, Any], path: str | None = None) -> None:
        self._annotator = annotator
        self._info = info
        self._path = path
        self._user_dict: dict[str, str | None] = {}
        self._rules = True

    def with_options(self, *, user_dict: DictionaryLike | None = None, rules: bool | None = None) -> Model:
        """The same weights, with other settings for raw text. What is left out stays as it was.

        The entries of `user_dict` (a file, words, or words with tags) come out as words. `rules=False` allows
        cuts inside grapheme clusters, Latin words, numbers, URLs and e-mail addresses. `save` keeps neither.
        """
        if not self._can("segment") and (user_dict is not None or rules is False):
            raise UsageError(f"these options are for raw text, which a {self.task} model does not read")
        model = object.__new__(type(self))
        model.__dict__.update(self.__dict__)
        model.__dict__.pop("_cutter", None)
        model._user_dict = self._user_dict if user_dict is None else as_dictionary(user_dict, splits=True)
        model._rules = self._rules if rules is None else rules
        return model

    def segment(self, text: str) -> list[str]:
        """The words of `text`, in its own characters. White space is a boundary, and no word."""
        return self._cutter.words(text)

    def segment_batch(self, texts: Iterable[str]) -> list[list[str]]:
        """`segment` for each text, without holding the GIL while it decides."""
        if isinstance(texts, str):
            raise UsageError("segment_batch takes several texts; for one, call segment")
        return self._cutter.words_batch(texts)

    def tokenize(self, text: str, *, pos: bool | None = None) -> list[Token]:
        """The words with their offsets, and tags if the model has them.

        `pos=True` insists on tags. `pos=False` leaves them out, and gives the words of `segment`.
        """
        tagged = self._can("segment and tag") if pos is None else pos
        model = self._for("segment and tag" if tagged else "segment")
        self._watch(text)
        return model._cutter.tokens(text, Token, pos is not False)

    def tag(self, words: Sequence[str]) -> list[str]:
        """A tag for each of the given words: IOB2 from a model of entities, and FEATS from one of those."""
        if isinstance(words, str):
            raise UsageError("tag takes a list of words; for raw text, call tokenize")
        model = self._for("tag")
        self._watch(" ".join(map(str, words)))
        if not len(words):
            return []
        (tagged,) = model._tag_sentences([as_sentence(list(words))])
        if tagged.entities is not None:
            return spell(tagged.entities, len(words))
        return (tagged.feats if "feats" in get_spec(model.task).writes else tagged.tags) or ["_"] * len(words)

    def parse(
        self,
        sentence: str | Sequence[str] | Sentence,
        tags: Sequence[str] | None = None,
        *,
        segmenter: Model | None = None,
    ) -> Sentence:
        """One sentence with its `heads` and `labels`, or its `brackets`. Missing tags are predicted.

        A string is cut by `segmenter` (a pipeline and the bundled model have their own), or at white space.
        """
        parser = self._for("parse")
        if isinstance(tags, str) or not isinstance(segmenter, Model | None):
            raise UsageError("tags must be a list with a tag for each word, and segmenter a loaded Model")
        if isinstance(sentence, str):
            if segmenter is None and parser._pipeline:
                sentence = next(iter(self.process(sentence.replace("\n", " "), lines=True)), Sentence([]))
            elif segmenter := segmenter or self._segmenter():
                sentence = segmenter.segment(sentence)
            else:
                sentence = sentence.lstrip("\ufeff").split()
                notice_unsegmented([Sentence(words=sentence)])
        given = sentence if isinstance(sentence, Sentence) else Sentence(words=list(sentence))
        if not given.words:
            empty: dict[str, Any] = {layer: [] for layer in ("words", "tags", *get_spec(parser.task).writes)}
            return Sentence(**empty)
        given = as_sentence(given if given is sentence else given.words)  # a list is quicker to check
        own, wanted = "xpos" if is_swapped(given) else "upos", parser._tag_column
        if own != wanted:
            given = Corpus([given]).with_tag_column(wanted)[0]
        self._watch(" ".join(given.words))
        if tags is not None:
            given = as_sentence(replace(given, tags=list(tags)))
        parsed = parser._annotator.annotate([given])
        return parsed[0] if own == wanted else Corpus(parsed, tag_column=wanted).with_tag_column(own)[0]

    def process(
        self, text: str, *, lines: bool = False, segmenter: Model | None = None, jobs: int | None = 1
    ) -> Corpus:
        """The annotated sentences of running text, each with the `offsets` of its words in `text`.

        A blank line ends a paragraph, and a single line end is a space; with `lines`, each line is a
        sentence. A model of entities also gives `entity_offsets`. Its words and sentences are those of
        `segmenter`, a pipeline or seg model, or else it cuts at spaces and punctuation.
        """
        model, runtime = self._for("process running text"), Runtime(usable_jobs(jobs))
        if not isinstance(text, str) or not isinstance(segmenter, Model | None):
            raise UsageError("process takes a string, and as its segmenter a loaded Model")
        if model._pipeline and segmenter is None:
            work = partial(model._pipeline.process, lines=lines)
            done = runtime.map(work, model._pipeline.sections(text, lines))
            return Corpus(chain.from_iterable(done), format="conllu")
        return Corpus(runtime.batches(model._annotator.annotate, _sentences(text, segmenter, lines)))

    def annotate(self, corpus: CorpusLike, *, jobs: int | None = None) -> Corpus:
        """A corpus with the layers of this model's task predicted anew, and all else kept.

        A pipeline keeps all annotation, and fills in what is missing.
        """
        given = as_corpus(corpus, self._tag_column)
        if not self._can("segment"):
            notice_unsegmented(given.sentences[:100])
        sentences = Runtime(usable_jobs(jobs)).batches(self._annotator.annotate, given.sentences)
        return Corpus(sentences, tag_column=self._tag_column)

    def __repr__(self) -> str:
        return f"<annoadapt {self.task} model{f' from {self._path}' if self._path else ''}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"_user_dict": self._user_dict, "_rules": self._rules}

    @classmethod
    def _restore(cls, task: Task, state: State, info: dict[str, Any], path: str | None) -> Self:
        return cls(restore_annotator(task, state), info, path)

    def _state(self) -> State:
        return self._annotator.state()

    @property
    def _tag_column(self) -> str:
        return "xpos" if self._info.get("tag_column") == "xpos" else "upos"

    @property
    def _pipeline(self) -> TextPipeline | None:
        reads_text = (
            self.task in TASK_NAMES and get_spec(self.task).running_text
        )  # the bundled model has no task
        return cast("TextPipeline", self._annotator) if reads_text else None

    def _can(self, action: str) -> bool:
        return get_spec(self.task).can(action)

    def _for(self, action: str) -> Model:
        """The model that does `action`."""
        if not self._can(action):
            wanted = tasks_that(lambda spec: spec.can(action), "or")
            raise ModelError(f"a {self.task} model cannot {action}; give a {wanted} model", self._path)
        return self

    def _members(self) -> list[Model]:
        """The models, each of one task, that this one consists of."""
        return [self]

    def _segmenter(self) -> Model | None:
        """What cuts raw text for this parser when the caller names nothing."""
        return None

    def _watch(self, text: str | bytes) -> None:
        """Shown the input, so that a model can warn of text that it was not made for."""

    def _tag_sentences(self, sentences: Sequence[Sentence]) -> list[Sentence]:
        if not self._can("segment"):
            return self._annotator.annotate(sentences)
        spaced = (" ".join("".join(word.split()) for word in each.words) for each in sentences)
        return [
            replace(each, tags=self._cutter.tags(text)) for each, text in zip(sentences, spaced, strict=True)
        ]

    @cached_property
    def _cutter(self) -> TextCutter:
        model, make = self._for("segment")._annotator, get_spec(self.task).cutter
        assert make is not None
        return make(stages(model), self._user_dict, rules=self._rules)


def _sentences(text: str, segmenter: Model | None, lines: bool) -> list[Sentence]:
    from annoadapt.api.running_text import cut_sentences
    from annoadapt.corpus.formats.entities.offsets import cut_text

    if segmenter is None:
        return list(cut_sentences(text, cut_text, lines))
    if pipeline := segmenter._pipeline:
        return pipeline.tokenize(text, lines)
    return list(
        cut_sentences(text, lambda piece: [each[1:3] for each in segmenter.tokenize(piece, pos=False)], lines)
    )
