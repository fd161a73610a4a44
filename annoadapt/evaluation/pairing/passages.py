"""Two annotations of one text, cut wherever both end a sentence."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from annoadapt.corpus.layers import LAYERS
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.errors import DataError
from annoadapt.evaluation.pairing.tokens import TextToken, line_of, text_of, tokens_of

Sentences = Sequence[Sentence]
_QUOTED = 12  # characters of each side in an error
_ALIKE = 0.6  # the share of their letters that two spellings of one sentence have in common
_FEW = 5  # one sentence in so many may differ in its letters
_COMPARED = 2000  # letters of a sentence, which bounds the work


class Passage(NamedTuple):
    """Sentences with the same text on both sides: nearly always one of each."""

    gold: list[Sentence]
    predicted: list[Sentence]
    surface: bool = False  # the texts agree when multiword tokens stand in place of their words
    differs: bool = False  # one sentence of each, whose texts are only alike

    def joined(self) -> tuple[Sentence, Sentence]:
        return _join(self.gold), _join(self.predicted)

    def tokens(self) -> tuple[list[TextToken], list[TextToken]]:
        return (
            [token for sentence in self.gold for token in tokens_of(sentence, self.surface)],
            [token for sentence in self.predicted for token in tokens_of(sentence, self.surface)],
        )


class _Place(NamedTuple):
    """A character of a sentence. The sentence's index is past the last one at the end of the text."""

    sentence: int
    character: int


class _Mismatch(Exception):
    def __init__(self, gold: _Place, predicted: _Place, surface: bool) -> None:
        self.gold, self.predicted, self.surface = gold, predicted, surface


def same_words(gold: Sentence, predicted: Sentence) -> bool:
    return gold.words == predicted.words


def passages(
    gold: Sentences,
    predicted: Sentences,
    *,
    surface: bool = True,
    same: Callable[[Sentence, Sentence], bool] = same_words,
    tolerant: bool = False,
) -> Iterator[Passage]:
    """Raises DataError at the first character that differs. Sentences that are `same` pair up unread.

    `tolerant` lets sentences differ in case, symbols or the place of a clitic, and a few in their letters.
    """
    gold, predicted = list(gold), list(predicted)
    first = second = 0
    allowance = len(gold) // _FEW
    earliest = None
    while first < len(gold) or second < len(predicted):
        if first < len(gold) and second < len(predicted) and same(gold[first], predicted[second]):
            passage = Passage([gold[first]], [predicted[second]])
        else:
            try:
                passage = _next_passage(gold, predicted, first, second, surface)
            except DataError as error:
                earliest = earliest or error
                passage = Passage(gold[first : first + 1], predicted[second : second + 1], differs=True)
                if not (tolerant and passage.gold and passage.predicted and _alike(*passage.joined())):
                    raise
                allowance -= sorted(_letters(gold[first])) != sorted(_letters(predicted[second]))
                if allowance < 0:
                    raise earliest from None
        yield passage
        first += len(passage.gold)
        second += len(passage.predicted)


def _letters(sentence: Sentence) -> str:
    return "".join(filter(str.isalnum, text_of(sentence, True).casefold()))


def _alike(gold: Sentence, predicted: Sentence) -> bool:
    """Whether they are one sentence spelled in two ways. One that is the other's beginning is cut short."""
    ours, theirs = _letters(gold), _letters(predicted)
    if ours != theirs and (ours.startswith(theirs) or theirs.startswith(ours)):
        return False
    return SequenceMatcher(None, ours[:_COMPARED], theirs[:_COMPARED], autojunk=False).ratio() >= _ALIKE


def _next_passage(
    gold: list[Sentence], predicted: list[Sentence], first: int, second: int, surface: bool
) -> Passage:
    # An output made from raw text spells multiword tokens; one made from gold's words spells the words.
    mismatches = []
    for reading in (True, False) if surface else (False,):
        try:
            return _read_on(gold, predicted, first, second, reading)
        except _Mismatch as mismatch:
            mismatches.append(mismatch)
    raise _explain(max(mismatches, key=lambda each: each.predicted), gold, predicted)


def _read_on(
    gold: list[Sentence], predicted: list[Sentence], first: int, second: int, surface: bool
) -> Passage:
    """Read whichever side is behind until both end a sentence together."""
    sides, ends = (gold, predicted), [first, second]
    texts, read = ["", ""], [0, 0]  # each side's current sentence, and how much of it has been matched
    while True:
        for side in (0, 1):
            if read[side] == len(texts[side]):
                more = ends[side] < len(sides[side])
                texts[side] = text_of(sides[side][ends[side]], surface) if more else ""
                read[side] = 0
                ends[side] += 1
        size = min(len(texts[side]) - read[side] for side in (0, 1))
        ours, theirs = (texts[side][read[side] : read[side] + size] for side in (0, 1))
        if ours != theirs or not size:
            agreed = next((at for at in range(size) if ours[at] != theirs[at]), 0)
            raise _Mismatch(
                _Place(ends[0] - 1, read[0] + agreed), _Place(ends[1] - 1, read[1] + agreed), surface
            )
        read = [count + size for count in read]
        if read == [len(text) for text in texts]:
            return Passage(gold[first : ends[0]], predicted[second : ends[1]], surface)


def _explain(mismatch: _Mismatch, gold: list[Sentence], predicted: list[Sentence]) -> DataError:
    wanted, gold_path, gold_line = _locate(gold, mismatch.gold, mismatch.surface)
    found, path, line = _locate(predicted, mismatch.predicted, mismatch.surface)
    reference = f"{gold_path}:{gold_line}" if gold_path else "the reference"
    if not (path and gold_path):
        reference += f" (sentence {min(mismatch.gold.sentence + 1, len(gold))})"
    ours = f"the text has {found!r}" if found else "the text ends"
    theirs = f"has {wanted!r}" if wanted else "has ended"
    remedy = "both must hold the same text in the same order, white space aside"
    return DataError(f"{ours} where {reference} {theirs}; {remedy}", path, line)


def _locate(sentences: list[Sentence], place: _Place, surface: bool) -> tuple[str, str | None, int | None]:
    """The text from a place on, with its file and line."""
    if not sentences:
        return "", None, None
    sentence = sentences[min(place.sentence, len(sentences) - 1)]
    text, word = "", len(sentence.words) - 1
    if place.sentence < len(sentences):
        text = text_of(sentence, surface)[place.character : place.character + _QUOTED]
        word = end = 0
        for token in tokens_of(sentence, surface):
            end += len(token.text)
            if end > place.character:
                break
            word += token.size
    return text, sentence.origin.path if sentence.origin else None, line_of(sentence, word)


def _join(sentences: list[Sentence]) -> Sentence:
    """One sentence with the words, the roots and the spans of all."""
    if len(sentences) == 1:
        return sentences[0]
    words: list[str] = []
    heads: list[int] = []
    spans: dict[str, Any] = {each.name: [] for each in LAYERS if each.kind == "spans"}
    for sentence in sentences:
        shift = len(words)
        heads += [head and head + shift for head in sentence.heads or [0] * len(sentence.words)]
        for name, found in spans.items():
            found += [Bracket(label, a + shift, b + shift) for label, a, b in getattr(sentence, name) or ()]
        words += sentence.words

    def layer(name: str) -> list[str] | None:
        if all(getattr(each, name) is None for each in sentences):
            return None
        return [item for each in sentences for item in getattr(each, name) or ["_"] * len(each.words)]

    columns: dict[str, Any] = {each.name: layer(each.name) for each in LAYERS if each.kind == "strings"}
    return Sentence(words=words, heads=heads, origin=sentences[0].origin, **columns | spans)
