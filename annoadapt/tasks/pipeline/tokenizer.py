"""Running text to sentences of words, with their multiword tokens, spacing and offsets."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from annoadapt.corpus.editing import build_sentence
from annoadapt.corpus.sentence import IN_MEMORY, Multiword, Sentence
from annoadapt.learning.rewrites import APART, FUSED
from annoadapt.storage.state import State
from annoadapt.tasks.pipeline.boundaries import BEGINS, ENDS, MIDDLE, WHOLE, BoundaryModel, Items, split_units
from annoadapt.tasks.pipeline.multiwords import MultiwordModel

Span = tuple[int, int]  # of characters

# In characters. A longer paragraph is cut at a sentence end, which bounds memory and lets threads share it.
SECTION_SIZE = 2**15
_SEARCHED = 2**11  # the end of a section, where such a cut is looked for first
_CONTEXT = 4  # tokens that must stand on either side of the cut, for the model to be sure of it
_RULED_OUT = np.float32(-1e6)
# These match backwards, from the first character after a cut.
_BEFORE_PARAGRAPH = re.compile(r"\S[^\S\n]*\n[^\S\n]*\n")
_BEFORE_LINE = re.compile(r"\S[^\S\n]*\n")
_BEFORE_WORD = re.compile(r"\S\s")
_NEXT_LINE = re.compile(r"\n[^\S\n]*(?=\S)")
_VISIBLE = re.compile(r"\S")


class Section(NamedTuple):
    """Whole sentences, with the white space after them. The other fields say where they begin."""

    text: str
    offset: int = 0  # in characters
    line: int = 1
    column: int = 1
    new_paragraph: bool = True

    def following(self, text: str) -> Section:
        """The section that comes next in the input."""
        own = self.text
        column = len(own) - own.rfind("\n") if "\n" in own else self.column + len(own)
        blank_line = (own[len(own.rstrip()) :] + text[: len(text) - len(text.lstrip())]).count("\n") > 1
        return Section(text, self.offset + len(own), self.line + own.count("\n"), column, blank_line)


class _Tokens(NamedTuple):
    forms: list[str]  # with any white space inside as one space
    starts: list[int]  # in the text
    ends: list[int]
    gaps: list[str]  # the white space after each
    sentences: list[int]  # each one's first token, and then the number of tokens


@dataclass(frozen=True, eq=False)
class TextTokenizer:
    """A blank line ends a paragraph, and so a sentence. With `lines`, sentences end where lines do."""

    tokens: BoundaryModel
    inner_spaces: bool  # whether a token may hold white space
    sentences: BoundaryModel
    multiwords: MultiwordModel | None

    def sections(self, text: str, lines: bool, *, complete: bool = True) -> Iterator[str]:
        """The text in sections. Unless it is `complete`, the end that more text could change is left out.

        A cut within a paragraph depends on that paragraph alone, so the sentences never depend on how much
        of the text is given at once.
        """
        start = 0
        while (visible := _VISIBLE.search(text, start)) is not None:
            whole = complete and len(text) - visible.start() <= SECTION_SIZE
            end = len(text) if whole else self._cut(text, visible.start(), lines)
            if end is None and not complete:
                return
            yield text[start:end]
            start = end or len(text)

    def _cut(self, text: str, start: int, lines: bool) -> int | None:
        """Where the section that begins at `start` ends. None if that takes more text to tell."""
        window = text[start : start + SECTION_SIZE]
        if found := (_BEFORE_LINE if lines else _BEFORE_PARAGRAPH).search(window[::-1]):
            return start + len(window) - 1 - found.start()
        if lines:
            return found.end() if (found := _NEXT_LINE.search(text, start)) else None
        if len(text) - start <= SECTION_SIZE:
            return None
        if len(window.rstrip()) < len(window) - _SEARCHED:  # a long stretch of white space
            return found.start() if (found := _VISIBLE.search(text, start + len(window))) else None
        for skipped in len(window) - _SEARCHED, 0:
            tokens = self._tokens(window[skipped:], False)
            inner = [first for first in tokens.sentences if _CONTEXT <= first < len(tokens.forms) - _CONTEXT]
            if inner:
                return start + skipped + tokens.starts[inner[-1]]
        found = _BEFORE_WORD.search(window[::-1])
        return start + len(window) - (1 + found.start() if found else 0)

    def tokenize(self, section: Section, lines: bool = False, path: str = IN_MEMORY) -> list[Sentence]:
        """Each sentence has the id LINE-COLUMN, of its first character."""
        return self._sentences(section, self._tokens(section.text, lines), path)

    def from_tokens(self, text: str, spans: Sequence[Span], firsts: Sequence[int] | None) -> list[Sentence]:
        """For tokens found elsewhere. `firsts` has each sentence's first token, if that is known."""
        starts, ends = [start for start, _ in spans], [end for _, end in spans]
        gaps = [text[end:start] for end, start in zip(ends, [*starts[1:], len(text)], strict=True)]
        forms = [" ".join(text[start:end].split()) for start, end in spans]
        edges = self._sentence_edges(forms, gaps, False) if firsts is None else [*firsts, len(spans)]
        return self._sentences(Section(text), _Tokens(forms, starts, ends, gaps, edges), IN_MEMORY)

    def _sentences(self, section: Section, tokens: _Tokens, path: str) -> list[Sentence]:
        text, line = section.text, section.line
        spans = list(pairwise(tokens.sentences))
        rewrites: list[dict[int, str]] = [{} for _ in spans]
        if self.multiwords is not None:
            rewrites = self.multiwords.rewrite([tokens.forms[first:end] for first, end in spans])
        sentences = []
        read, line_start = 0, 1 - section.column
        for (first, end), rewritten in zip(spans, rewrites, strict=True):
            start = tokens.starts[first]
            if line_ends := text.count("\n", read, start):
                line, line_start = line + line_ends, text.rfind("\n", read, start) + 1
            read = start
            new_paragraph = tokens.gaps[first - 1].count("\n") > 1 if first else section.new_paragraph
            comments = ["# newpar"] * new_paragraph + [f"# sent_id = {line}-{start - line_start + 1}"]
            words, spaces, offsets, multiwords = _words(section, tokens, slice(first, end), rewritten)
            before = "" if first else text[:start]
            sentence = build_sentence(
                words, spaces, multiwords=multiwords, comments=comments, before=before, path=path, line=line
            )
            sentence.offsets = offsets
            sentences.append(sentence)
        return sentences

    def _tokens(self, text: str, lines: bool) -> _Tokens:
        parts = split_units(text)
        if len(parts) == 1:
            return _Tokens([], [], [], [], [0])
        gaps = parts[2::2]
        edges = np.cumsum(np.fromiter(map(len, parts), np.int64, len(parts)))
        starts, ends = edges[:-1:2], edges[1::2]
        spaced = np.append(starts[1:] > ends[:-1], True)
        bonus = np.zeros((len(gaps), WHOLE + 1), np.float32)
        if not self.inner_spaces:
            bonus[spaced, MIDDLE] = bonus[spaced, BEGINS] = _RULED_OUT
        labels = self.tokens.label(Items(parts[1::2], spaced, _starts_after(_breaks(gaps, lines))), bonus)
        firsts, lasts = np.flatnonzero(labels & BEGINS), np.flatnonzero(labels & ENDS)
        token_starts, token_ends = starts[firsts].tolist(), ends[lasts].tolist()
        forms = [text[start:end] for start, end in zip(token_starts, token_ends, strict=True)]
        for index in np.flatnonzero(lasts > firsts).tolist() if self.inner_spaces else ():
            forms[index] = " ".join(forms[index].split())
        gaps = list(map(gaps.__getitem__, lasts.tolist()))
        return _Tokens(forms, token_starts, token_ends, gaps, self._sentence_edges(forms, gaps, lines))

    def _sentence_edges(self, forms: list[str], gaps: list[str], lines: bool) -> list[int]:
        breaks = _breaks(gaps, lines)
        if not lines:
            spaced = np.fromiter(map(bool, gaps), np.bool_, len(gaps)) | breaks
            breaks |= self.sentences.label(Items(forms, spaced, _starts_after(breaks))) > 0
        return list(_starts_after(breaks).tolist())

    def state(self) -> State:
        parts = {"tokens": self.tokens.state(), "sentences": self.sentences.state()}
        if self.multiwords is not None:
            parts["multiwords"] = self.multiwords.state()
        return State("tokenizer", {"inner_spaces": self.inner_spaces}, parts=parts)

    @classmethod
    def restore(cls, state: State) -> TextTokenizer:
        return cls(
            BoundaryModel.restore(state.part("tokens"), WHOLE + 1),
            state.value("inner_spaces", bool),
            BoundaryModel.restore(state.part("sentences"), 2),
            MultiwordModel.restore(state.parts["multiwords"]) if "multiwords" in state.parts else None,
        )


def _breaks(gaps: list[str], lines: bool) -> NDArray[np.bool_]:
    """Whether each gap ends a paragraph or, with `lines`, a line. The last one does."""
    breaks = np.fromiter(map(str.count, gaps, repeat("\n")), np.int64, len(gaps)) > (not lines)
    breaks[-1] = True
    return breaks


def _starts_after(breaks: NDArray[np.bool_]) -> NDArray[np.int64]:
    return np.append(0, np.flatnonzero(breaks) + 1).astype(np.int64)


def _words(
    section: Section, tokens: _Tokens, span: slice, rewrites: dict[int, str]
) -> tuple[list[str], list[str], list[Span], dict[int, Multiword]]:
    """A sentence's words as written, the space after each, their offsets, and its multiword tokens.

    Words that do not spell their token each have the offsets of the whole.
    """
    text, shift = section.text, section.offset
    places = list(zip(tokens.starts[span], tokens.ends[span], strict=True))
    words, spaces = [text[start:end] for start, end in places], tokens.gaps[span]
    offsets = [(start + shift, end + shift) for start, end in places] if shift else places
    multiwords = {}
    added = 0
    for token, new in rewrites.items():
        at = token + added
        form, pieces = words[at], new.split(APART if APART in new else FUSED)
        if APART not in new:
            multiwords[at] = Multiword(at + len(pieces), form)
        spelled = pairwise(accumulate(map(len, pieces), initial=offsets[at][0]))
        offsets[at : at + 1] = spelled if "".join(pieces) == form else [offsets[at]] * len(pieces)
        words[at : at + 1] = pieces
        spaces[at:at] = [""] * (len(pieces) - 1)
        added += len(pieces) - 1
    return words, spaces, offsets, multiwords
