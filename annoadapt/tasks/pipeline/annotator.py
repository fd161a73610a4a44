"""A trained pipeline: the tokenizer, and then the stages that annotate its words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from annoadapt.corpus.sentence import IN_MEMORY, Sentence, copy_of
from annoadapt.corpus.table import EMPTY, HEAD
from annoadapt.features.table import GuidedWords
from annoadapt.learning.batching import word_batches
from annoadapt.storage.state import State
from annoadapt.tasks.dep.parser import DependencyParser
from annoadapt.tasks.dep.tagging import Tagging, with_columns
from annoadapt.tasks.morph.chain import ClassifierChain
from annoadapt.tasks.pipeline.lemmas import Lemmatiser
from annoadapt.tasks.pipeline.tokenizer import Section, TextTokenizer
from annoadapt.tasks.protocol import Annotator, Candidate, Judged, Sentences

_KIND = "text-pipeline"


@dataclass(frozen=True, eq=False)
class TextPipeline(Annotator):
    """Fills in what a sentence lacks, and keeps what it has. Scores and margins are those of the tree.

    A stage is None where the treebank lacked its layer.
    """

    tokenizer: TextTokenizer
    tagging: Tagging | None
    feats: ClassifierChain | None
    lemmatiser: Lemmatiser | None
    parser: DependencyParser
    adapted: tuple[str, ...] = ()  # the stages that also learned from a source corpus

    guided = False

    @property
    def linear(self) -> TextPipeline:
        """The model without any encoder."""
        return self

    def sections(self, text: str, lines: bool = False) -> Iterator[Section]:
        """A whole text, in the pieces that `process` takes."""
        section = None
        for piece in self.tokenizer.sections(text, lines):
            section = Section(piece) if section is None else section.following(piece)
            yield section

    def tokenize(self, text: str, lines: bool = False) -> list[Sentence]:
        """The sentences of a whole text, with words alone."""
        return [
            each for section in self.sections(text, lines) for each in self.tokenizer.tokenize(section, lines)
        ]

    def process(self, section: Section, lines: bool = False, path: str = IN_MEMORY) -> list[Sentence]:
        """The sentences of running text, annotated."""
        return self.annotate(self.tokenizer.tokenize(section, lines, path))

    def annotate(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Sentence]:
        """`foreign` annotation is in another guideline, so all of it is replaced."""
        found: list[Sentence] = []
        for batch, _ in word_batches(sentences, None):
            given = [Sentence(words=each.words) for each in batch] if foreign else batch
            found += map(_completed, batch, given, self._predict(given))
        return found

    def candidates(
        self, sentences: Sentences, guides: Sentences | None, count: int, *, foreign: bool = False
    ) -> list[list[Candidate]]:
        return self.parser.candidates(self.annotate(sentences, foreign=foreign), None, count)

    def score(self, sentences: Sentences, guides: Sentences | None = None) -> list[float]:
        return self.parser.score(sentences)

    def judge(
        self, sentences: Sentences, guides: Sentences | None = None, *, foreign: bool = False
    ) -> list[Judged]:
        annotated = self.annotate(sentences, foreign=foreign)
        return list(map(Judged, annotated, (margins for _, margins in self.parser.judge(annotated))))

    def tagged(self, sentences: Sentences) -> list[Sentence]:
        """The words with full columns in the model's tag sets, as the later stages read them."""
        if self.tagging is None:
            return [with_columns(each, []) for each in sentences]
        return self.tagging.resolve(sentences, None, foreign=False)

    def _predict(self, given: Sentences) -> list[Sentence]:
        """Each stage reads what the earlier ones found, or else what was given."""
        found = self._parsed(given, self.tagged(given))
        if self.feats is not None:
            predicted = _by_sentence(self.feats.predict(GuidedWords(found)).columns["feats"], found)
            for sentence, own, feats in zip(found, given, predicted, strict=True):
                sentence.feats = _completed_feats(own, feats)
        if self.lemmatiser is not None:
            for sentence, lemmas in zip(
                found, _by_sentence(self.lemmatiser.lemmas(found), found), strict=True
            ):
                sentence.lemmas = lemmas
        if self.tagging is not None and self.tagging.mirrored:
            for sentence in found:
                sentence.other_tags = sentence.tags
        return found

    def _parsed(self, given: Sentences, tagged: Sentences) -> list[Sentence]:
        known = list(map(_given_heads, given))
        free = iter(
            self.parser.annotate([each for each, heads in zip(tagged, known, strict=True) if not heads])
        )
        return [
            self.parser.complete(each, heads) if heads else next(free)
            for each, heads in zip(tagged, known, strict=True)
        ]

    def state(self) -> State:
        stages = {
            "tokenizer": self.tokenizer,
            "tagging": None if self.tagging is self.parser.tagging else self.tagging,
            "feats": self.feats,
            "lemmas": None if self.lemmatiser is None else self.lemmatiser.chain,
            "parser": self.parser,
        }
        parts = {name: stage.state() for name, stage in stages.items() if stage is not None}
        return State(_KIND, {"adapted": list(self.adapted)}, parts=parts)

    @classmethod
    def restore(cls, state: State) -> TextPipeline:
        if state.kind != _KIND:
            raise state.damaged("no pipeline")
        parser = DependencyParser.restore(state.part("parser"))
        chains = {
            name: ClassifierChain.restore(state.parts[name])
            for name in ("feats", "lemmas")
            if name in state.parts
        }
        if parser.guided or any(list(chain.layers) != [name] for name, chain in chains.items()):
            raise state.damaged("a stage that does not fit")
        return cls(
            TextTokenizer.restore(state.part("tokenizer")),
            Tagging.restore(state.parts["tagging"], False) if "tagging" in state.parts else parser.tagging,
            chains.get("feats"),
            Lemmatiser(chains["lemmas"]) if "lemmas" in chains else None,
            parser,
            tuple(state.strings("adapted")),
        )


def _by_sentence(values: list[str], sentences: Sentences) -> Iterator[list[str]]:
    end = 0
    for sentence in sentences:
        start, end = end, end + len(sentence.words)
        yield values[start:end]


def _given_heads(sentence: Sentence) -> Sequence[int | None]:
    """Empty if no word has a head. A partial tree is no layer, so it is taken from the file's rows."""
    if sentence.heads is not None:
        return sentence.heads
    table = sentence.origin and sentence.origin.table
    if not table or table.forms != sentence.words:
        return ()
    cells = [row[HEAD] for row in table.words]
    if cells.count(EMPTY) == len(cells):
        return ()
    if not all(cell == EMPTY or (cell.isdecimal() and len(cell) < 10) for cell in cells):
        raise sentence.error("a head is not a word's number; correct it, or leave it empty (_)")
    return [None if cell == EMPTY else int(cell) for cell in cells]


def _completed_feats(given: Sentence, predicted: list[str]) -> list[str]:
    """Where a sentence has FEATS, `_` says that a word has none, unless that word has no tag either."""
    if given.feats is None:
        return predicted
    words = zip(given.feats, given.tags or [EMPTY] * len(predicted), predicted, strict=True)
    return [ours if own == tag == EMPTY else own for own, tag, ours in words]


def _completed(sentence: Sentence, given: Sentence, predicted: Sentence) -> Sentence:
    """`sentence` with the values of `given`, and predicted ones in its gaps."""
    result = copy_of(sentence)
    result.heads, result.feats = predicted.heads, predicted.feats or given.feats
    for layer in "tags", "other_tags", "lemmas", "labels":
        own, ours = getattr(given, layer), getattr(predicted, layer)
        if own and ours and EMPTY in own:
            own = [new if old == EMPTY else old for old, new in zip(own, ours, strict=True)]
        setattr(result, layer, own or ours)
    return result
