"""PARSEVAL scores (Black et al. 1991), by default and by the rules of an EVALB parameter file."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, compress, pairwise

from annoadapt.corpus.formats.base import quote
from annoadapt.corpus.formats.brackets.syntax import parse_tree
from annoadapt.corpus.io.decoding import read_lines
from annoadapt.corpus.io.sources import PathLike, display_name
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.errors import DataError
from annoadapt.evaluation.pairing.links import UNLINKED, cuts, link_spans
from annoadapt.evaluation.pairing.passages import Passage, Sentences, passages
from annoadapt.evaluation.pairing.tokens import source_text
from annoadapt.evaluation.scores.scorer import Counts, TaskScorer, overlap, tags_of

_NUMBERS = {"CUTOFF_LEN": "cutoff", "LABELED": "labelled", "MAX_ERROR": "max_errors", "DEBUG": "debug"}
_LABELS = {"DELETE_LABEL": "deleted", "DELETE_LABEL_FOR_LENGTH": "uncounted", "QUOTE_LABEL": "quote_tags"}
_PAIRS = {"EQ_LABEL": "equal_labels", "EQ_WORD": "equal_words"}
_FUNCTION_TAGS = re.compile(r"[-=].*")
_QUOTES = ("'", '"', "/")


@dataclass
class Parameters:
    """A parameter file of EVALB (Sekine and Collins 1997). The defaults are EVALB's own."""

    cutoff: int = 40
    labelled: int = 1
    max_errors: int = 10
    debug: int = 0  # read, but without effect
    deleted: set[str] = field(default_factory=set)
    uncounted: set[str] = field(default_factory=set)
    quote_tags: set[str] = field(default_factory=set)
    equal_labels: set[tuple[str, str]] = field(default_factory=set)  # each pair in both orders
    equal_words: set[tuple[str, str]] = field(default_factory=set)

    def same_label(self, first: str, second: str) -> bool:
        return first == second or (first, second) in self.equal_labels

    def same_words(self, first: list[str], second: list[str]) -> bool:
        return first == second or (
            len(first) == len(second)
            and all(
                pair[0] == pair[1] or pair in self.equal_words for pair in zip(first, second, strict=True)
            )
        )


def read_parameters(path: PathLike) -> Parameters:
    parameters = Parameters()
    for number, line in enumerate(read_lines(os.fspath(path)), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            keyword, *values = line.split()
            if problem := _set(parameters, keyword, values):
                raise DataError(problem, display_name(os.fspath(path)), number)
    return parameters


def _set(parameters: Parameters, keyword: str, values: list[str]) -> str | None:
    """Apply one line, or say what is wrong with it."""
    if keyword in _NUMBERS:
        if not (values and values[0].isdecimal() and len(values[0]) < 19):
            return f"{keyword} needs a whole number after it"
        setattr(parameters, _NUMBERS[keyword], int(values[0]))
    elif keyword in _LABELS:
        if len(values) > 1:
            return f"{keyword} takes one label; give each label its own line"
        # Without a value it names the empty label, which the Penn Treebank's roots have.
        getattr(parameters, _LABELS[keyword]).add("".join(values))
    elif keyword in _PAIRS:
        if len(values) != 2:
            return f"{keyword} needs two values after it"
        getattr(parameters, _PAIRS[keyword]).update([tuple(values), tuple(reversed(values))])
    else:
        known = ", ".join([*_NUMBERS, *_LABELS, *_PAIRS])
        return f"{quote(keyword)} is no EVALB parameter; use one of {known}"
    return None


def bracket_scorer(gold: Sentences, evalb: Parameters | None = None) -> TaskScorer:
    return ConstScorer() if evalb is None else EvalbScorer(evalb)


class ConstScorer(TaskScorer):
    """Every bracket counts but the root. Where the words differ, spans are over characters."""

    figures = ("precision", "recall", "f1")
    metric = "f1"

    def __init__(self) -> None:
        self.parameters = Parameters()

    def passages(self, gold: Sentences, predicted: Sentences) -> Iterator[Passage]:
        return passages(gold, predicted, surface=False)

    def count(self, passage: Passage) -> Counts:
        trees = self._trees(passage)
        if trees is None:
            return {"error_sentences": (1, 0)}
        gold, predicted = trees
        wanted, found = _comparable_brackets(gold, predicted)
        right, crossing = sum(self._hits(wanted, found)), _crossing(wanted, found)
        links, tags = link_spans(gold.words, predicted.words), tags_of(predicted)
        tagged = sum(
            link != UNLINKED and self.parameters.same_label(tag, tags[link])
            for tag, link in zip(tags_of(gold), links, strict=True)
        )
        words = len(gold.words) + len(predicted.words)
        counts = overlap(right, len(wanted), len(found)) | {
            "exact_match": (right == len(wanted) == len(found), 1),
            "average_crossing": (crossing, 1),
            "no_crossing": (crossing == 0, 1),
            "two_or_less_crossing": (crossing <= 2, 1),
            "tag_accuracy": (2 * tagged, words),
        }
        length = sum(tag not in self.parameters.uncounted for each in passage.gold for tag in tags_of(each))
        if length <= self.parameters.cutoff:
            counts |= {f"short_{name}": count for name, count in counts.items()}
        return counts | {"words_f1": (2 * (len(links) - links.count(UNLINKED)), words)}

    def recalled(self, passage: Passage) -> Iterator[tuple[str, bool]]:
        if trees := self._trees(passage):
            wanted, found = _comparable_brackets(*trees)
            yield from zip((bracket.label for bracket in wanted), self._hits(wanted, found), strict=True)

    def _trees(self, passage: Passage) -> tuple[Sentence, Sentence] | None:
        """What is scored of each side; None if the passage is left out."""
        return passage.joined()

    def _hits(self, wanted: list[Bracket], found: list[Bracket]) -> list[bool]:
        """A predicted bracket matches at most one gold bracket."""
        unused = defaultdict(list)
        for label, start, end in found:
            unused[start, end].append(label)
        hits = []
        for label, start, end in wanted:
            labels = unused[start, end]
            for index, other in enumerate(labels):
                if self.parameters.same_label(label, other) or not self.parameters.labelled:
                    del labels[index]
                    hits.append(True)
                    break
            else:
                hits.append(False)
        return hits


class EvalbScorer(ConstScorer):
    """As in EVALB, each side loses words by its own tags, and a root counts unless its label is deleted."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        equals = {other for label, other in parameters.equal_labels if label in parameters.deleted}
        self._deleted_phrases = parameters.deleted | equals

    def passages(self, gold: Sentences, predicted: Sentences) -> Iterator[Passage]:
        errors = 0
        for passage in passages(gold, predicted, surface=False, same=self._same):
            errors += self._trees(passage) is None
            # EVALB, too, lets one more pass than MAX_ERROR says.
            if errors > self.parameters.max_errors + 1:
                raise passage.predicted[0].error(
                    f"in {errors} sentences so far, DELETE_LABEL removes other words here than in gold, "
                    "because their tags differ; raise MAX_ERROR in the parameter file to score the rest"
                )
            yield passage

    def _same(self, gold: Sentence, predicted: Sentence) -> bool:
        left = (_select(each.words, self._kept(each)) for each in (gold, predicted))
        return self.parameters.same_words(gold.words, predicted.words) or self.parameters.same_words(*left)

    def _kept(self, sentence: Sentence) -> list[bool]:
        return [tag not in self.parameters.deleted for tag in tags_of(sentence)]

    def _trees(self, passage: Passage) -> tuple[Sentence, Sentence] | None:
        gold, predicted = Passage(
            list(map(_rooted, passage.gold)), list(map(_rooted, passage.predicted))
        ).joined()
        ours, theirs = self._kept(gold), self._kept(predicted)
        if not self._same(gold, predicted):
            return self._by_characters(gold, predicted, ours)
        if sum(ours) != sum(theirs):
            for index, tags in enumerate(zip(tags_of(gold), tags_of(predicted), strict=True)):
                if gold.words[index] in _QUOTES and self.parameters.quote_tags.issuperset(tags):
                    ours[index] = theirs[index] = ours[index] or theirs[index]
        gold, predicted = self._pruned(gold, ours), self._pruned(predicted, theirs)
        if not predicted.words or not self.parameters.same_words(gold.words, predicted.words):
            return None
        return gold, replace(predicted, words=gold.words)

    def _by_characters(
        self, gold: Sentence, predicted: Sentence, kept: list[bool]
    ) -> tuple[Sentence, Sentence]:
        """With other words, the prediction loses the characters that gold loses."""
        mask = [
            keep
            for keep, (start, end) in zip(kept, pairwise(cuts(gold.words)), strict=True)
            for _ in range(start, end)
        ]
        text = gold.characters
        words = [
            "".join(_select(text[start:end], mask[start:end]))
            for start, end in pairwise(cuts(predicted.words))
        ]
        return self._pruned(gold, kept), self._pruned(replace(predicted, words=words), list(map(bool, words)))

    def _pruned(self, sentence: Sentence, kept: list[bool]) -> Sentence:
        places = list(accumulate(kept, initial=0))
        brackets = [
            Bracket(name, places[start], places[end])
            for label, start, end in sentence.brackets or ()
            if places[start] < places[end]
            and (name := _FUNCTION_TAGS.sub("", label)) not in self._deleted_phrases
        ]
        return Sentence(_select(sentence.words, kept), _select(tags_of(sentence), kept), brackets=brackets)


def _select(items: Iterable[str], kept: list[bool]) -> list[str]:
    return list(compress(items, kept))


def _rooted(sentence: Sentence) -> Sentence:
    """With the root bracket that its file gave it, or that writing it would."""
    text = source_text(sentence, "brackets")
    root = "ROOT" if text is None else parse_tree(text).wrapper
    if root is None:
        return sentence
    return replace(sentence, brackets=[Bracket(root, 0, len(sentence.words)), *(sentence.brackets or ())])


def _comparable_brackets(gold: Sentence, predicted: Sentence) -> tuple[list[Bracket], list[Bracket]]:
    """Over words if those agree, or else over characters (Jiang et al. 2009, section 5.3)."""
    if gold.words == predicted.words:
        return gold.brackets or [], predicted.brackets or []
    return _over_characters(gold), _over_characters(predicted)


def _over_characters(sentence: Sentence) -> list[Bracket]:
    offsets = cuts(sentence.words)
    return [Bracket(label, offsets[start], offsets[end]) for label, start, end in sentence.brackets or ()]


def _crossing(wanted: list[Bracket], found: list[Bracket]) -> int:
    """How many found brackets cross a wanted one.

    Wanted brackets nest, so if any around an end of a found bracket crosses it, the innermost does.
    """
    size = max((bracket.end for bracket in wanted + found), default=0)
    innermost = [Bracket("", 0, size)] * (size + 1)
    for bracket in wanted:
        innermost[bracket.start + 1 : bracket.end] = [bracket] * (bracket.end - bracket.start - 1)
    return sum(innermost[start].end < end or innermost[end].start > start for _, start, end in found)
