"""A treebank as the running text that it came from, with the boundaries that a tokenizer should find."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import regex

from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.rewrites import APART, FUSED
from annoadapt.tasks.pipeline.boundaries import BEGINS, ENDS, Items, LabelledItems, split_units
from annoadapt.tasks.pipeline.multiwords import GoldToken
from annoadapt.tasks.protocol import Part, Sentences

_RUN_SENTENCES = 6  # in one training sequence; the end of its last comes for free and teaches nothing
_NEW_PARAGRAPH = regex.compile(r"#\s*new(?:par|doc)\b")
_UNSPACED = r"[\p{Line_Break=ID}\p{Line_Break=CJ}\p{Line_Break=SA}\u3000-\u303f\uff00-\uffef]"
# Where a space between two tokens is unlikely, by Unicode's classes of characters.
_CLOSED_UP = regex.compile(
    rf"""(?<=[\p{{Ps}}\p{{Pi}}¿¡]|\p{{L}}['’]|{_UNSPACED})\t
      | \t(?=[\p{{Line_Break=CL}}\p{{Line_Break=CP}}\p{{Line_Break=EX}}\p{{Line_Break=IS}}\p{{Pf}}%…।](?!\d)
            | ['\-]\p{{L}} | {_UNSPACED})""",
    regex.VERBOSE,
)


class WrittenSentence(NamedTuple):
    """Tokens that meet inside a unit are one here, and a rewrite parts them."""

    tokens: list[GoldToken]
    spaced: list[bool]  # whether white space follows each
    new_paragraph: bool

    @property
    def text(self) -> str:
        return "".join(each.form + " " * space for each, space in zip(self.tokens, self.spaced, strict=True))


def written(sentence: Sentence) -> WrittenSentence:
    tags = sentence.tags or ["_"] * len(sentence.words)
    tokens, lasts, first = [], [], 0
    while first < len(sentence.words):
        end, form = sentence.multiwords.get(first) or (first + 1, sentence.words[first])
        form = " ".join(form.split())
        rewritten = FUSED.join(sentence.words[first:end]) if end > first + 1 else form
        if form:
            tokens.append(GoldToken(form, rewritten, tags[first:end]))
            lasts.append(end - 1)
        first = end
    spaces = sentence.spaces
    spaced = _guessed_spacing(tokens) if spaces is None else [bool(spaces[last]) for last in lasts]
    return _merged(WrittenSentence(tokens, spaced, any(map(_NEW_PARAGRAPH.match, sentence.comments))))


def running_text(sentences: Sentences) -> str:
    """With a blank line wherever the treebank begins a paragraph or a document."""
    return "".join("\n\n" * each.new_paragraph + each.text for each in map(written, sentences))


def _guessed_spacing(tokens: Sequence[GoldToken]) -> list[bool]:
    """For a sentence that does not record its own. Straight quotes open and close in turn."""
    spaced, quoted = [], False
    for left, right in pairwise([*(token.form for token in tokens), ""]):
        quoted ^= left == '"'
        at_quote = quoted and '"' in (left, right)
        spaced.append(not (at_quote or _CLOSED_UP.search(f"{left}\t{right}")))
    return spaced


def _merged(sentence: WrittenSentence) -> WrittenSentence:
    unit_ends = set(accumulate(map(len, split_units(sentence.text))))
    tokens: list[GoldToken] = []
    spaced: list[bool] = []
    group: list[GoldToken] = []
    place = 0
    for token, space in zip(sentence.tokens, sentence.spaced, strict=True):
        group.append(token)
        place += len(token.form)
        if place in unit_ends:
            forms = [each.form for each in group]
            joined = GoldToken("".join(forms), APART.join(forms), [each.tags[0] for each in group])
            tokens.append(joined if len(group) > 1 else token)
            spaced.append(space)
            group = []
        place += space
    return sentence._replace(tokens=tokens, spaced=spaced)


class GoldText(NamedTuple):
    """Corpora with their weights, as each of the tokenizer's models learns from them."""

    parts: list[tuple[list[WrittenSentence], float]]

    @classmethod
    def of(cls, parts: Sequence[Part]) -> GoldText:
        return cls([(list(map(written, part.sentences)), part.weight) for part in parts])

    def units(self) -> LabelledItems:
        """Labelled by their place in a token."""
        return self._labelled(_units)

    def tokens(self) -> LabelledItems:
        """Labelled 1 at the end of a sentence."""
        return self._labelled(_tokens)

    def sentences(self) -> list[tuple[list[list[GoldToken]], float]]:
        return [([each.tokens for each in sentences], weight) for sentences, weight in self.parts]

    def _labelled(self, describe: _Describe) -> LabelledItems:
        rows: list[_Row] = []
        starts, weights = [0], []
        for sentences, weight in self.parts:
            for run in _runs(sentences):
                rows += [row for sentence in run for row in describe(sentence)]
                rows[-1] = rows[-1][0], True, rows[-1][2]
                starts.append(len(rows))
                weights.append(weight)
        forms, spaced, labels = zip(*rows, strict=True)
        items = Items(list(forms), np.array(spaced), np.array(starts, np.int64))
        return LabelledItems(items, np.array(labels, np.int32), np.array(weights, np.float64))


_Row = tuple[str, bool, int]  # an item's form, whether white space follows, and its label
_Describe = Callable[[WrittenSentence], Iterator[_Row]]


def _units(sentence: WrittenSentence) -> Iterator[_Row]:
    parts = split_units(sentence.text)
    sizes = iter(len(token.form) for token in sentence.tokens)
    left = 0  # characters of the current token
    for unit, gap in zip(parts[1::2], parts[2::2], strict=True):
        begins = not left
        left = (left or next(sizes)) - len(unit)
        yield unit, bool(gap), BEGINS * begins | ENDS * (not left)
        left -= len(gap) if left else 0


def _tokens(sentence: WrittenSentence) -> Iterator[_Row]:
    for number, (token, space) in enumerate(zip(sentence.tokens, sentence.spaced, strict=True), 1):
        yield token.form, space, number == len(sentence.tokens)


def _runs(sentences: Sequence[WrittenSentence]) -> Iterator[list[WrittenSentence]]:
    run: list[WrittenSentence] = []
    for sentence in (each for each in sentences if each.tokens):
        if run and (sentence.new_paragraph or len(run) == _RUN_SENTENCES):
            yield run
            run = []
        run.append(sentence)
    if run:
        yield run
