"""The recogniser's BIOES tags and features: the table of word attributes, its templates, and gazetteers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from annoadapt._core.word import attributes as kernel
from annoadapt._core.word.names import Names, Text, spelling
from annoadapt._core.word.spotter import EXTRA_COLUMNS
from annoadapt.corpus.entities import entities_of, spell
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.features.templates import listed
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.state import State
from annoadapt.tasks.pos.features import COLUMN, hashes
from annoadapt.tasks.protocol import Sentences, check_guides

# Tag 0 is outside any entity. The others are 1 + 4 * label + place, and a place is the sum of these bits.
_FIRST, _LAST = 1, 2
_PLACES = "IBES"
MAX_ENTITY_LABELS = (MAX_LABELS - 1) // len(_PLACES)
# The first columns are the tagger's. `guide` is the guide's BIOES tag, `place` that tag's letter, and `head`
# and `tail` the first and last word of the guide's entity. `name` and `stem` come from the names of the
# training corpus, `entry` and `root` in the same way from the lexicon.
COLUMNS = (*kernel.COLUMNS, *EXTRA_COLUMNS)
NAMED, LISTED = (slice(COLUMNS.index(name), COLUMNS.index(name) + 2) for name in ("name", "entry"))
_BIAS = ""
_PLAIN = listed("""
    form; lower; lower@-1; lower@1; lower@-2; lower@2; shape; prefix2; prefix3
    suffix1; suffix2; suffix3; suffix4
""")
_RICH = listed("""
    suffix5; joint; shape suffix2; shape@-1 shape; shape shape@1; shape@-1 shape shape@1
    lower@-1 shape; shape lower@1
    seen; usual shape; usual@1 shape; usual@-1 shape; usual shape shape@-1
    name; name shape; stem; stem shape; stem suffix2
""")
# A repeated feature learns faster, so that a few examples of a label outweigh all that speaks for "O".
_RICH_GUIDED = ("guide",) * 4 + listed("""
    place; place joint; guide@-1 guide; guide guide@1; guide head; guide tail; guide joint
    guide lower; guide lower@-1; guide lower@1; guide suffix1; guide suffix2; guide suffix3
    guide shape; guide shape shape@-1; guide shape shape@1; guide usual shape shape@-1
    guide usual; guide name
""")
_LEXICON = listed("entry; entry; entry shape; entry usual; entry@-1 entry; entry entry@1; root; root shape")


class TagSet:
    """Entities as a numbered BIOES tag on each word, and the transitions that spell whole spans."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = list(labels)
        self.names = ["O", *(f"{place}-{label}" for label in labels for place in _PLACES)]
        self._numbers = {label: number for number, label in enumerate(labels)}
        self._label, places = np.divmod(np.arange(len(self.names)) - 1, len(_PLACES))
        self._first, self._last = places & _FIRST > 0, places & _LAST > 0  # "O" is both

    @cached_property
    def forbidden(self) -> NDArray[np.bool_]:
        """As `Lattice` takes it. The edges of a sentence behave as "O" does."""
        before, after = np.r_[0, : len(self.names)], np.r_[: len(self.names), 0]
        closed, opens = self._last[before, None], self._first[after]
        continues = ~closed & ~opens & (self._label[before, None] == self._label[after])
        return np.asarray(~((closed & opens) | continues))

    def opens(self, tags: NDArray[np.int32]) -> NDArray[np.bool_]:
        return (tags > 0) & self._first[tags]

    def encode(self, sentences: Sequence[Sentence], starts: NDArray[np.int64]) -> NDArray[np.int32]:
        """A tag for each word; -1 within an entity whose label is not in the set."""
        tags = np.zeros(starts[-1], np.int32)
        for sentence, shift in zip(sentences, starts.tolist(), strict=False):
            for label, start, end in entities_of(sentence):
                own = tags[shift + start : shift + end]
                if label in self._numbers:
                    own[:] = 1 + len(_PLACES) * self._numbers[label]
                    own[0] += _FIRST
                    own[-1] += _LAST
                else:
                    own[:] = -1
        return tags

    def decode(self, tags: NDArray[np.int32], starts: NDArray[np.int64]) -> list[list[Bracket]]:
        """Each sentence's entities, from tags that `forbidden` allows."""
        inside = np.flatnonzero(tags)
        first, last = inside[self._first[tags[inside]]], inside[self._last[tags[inside]]]
        owners = starts.searchsorted(first, "right") - 1
        columns = owners, self._label[tags[first]], first - starts[owners], last + 1 - starts[owners]
        found: list[list[Bracket]] = [[] for _ in range(len(starts) - 1)]
        for owner, label, start, end in zip(*(each.tolist() for each in columns), strict=True):
            found[owner].append(Bracket(self.labels[label], start, end))
        return found


def choose_templates(features: str, *, guided: bool, lexicon: bool) -> tuple[str, ...]:
    """In the paper's transfer model each feature is also joined with the guide (Jiang et al. 2015)."""
    own = (_BIAS, *_PLAIN, *_LEXICON * lexicon)
    if features == "paper":
        return (*own, *(f"guide {each}".strip() for each in own * guided))
    return (*own, *_RICH, *_RICH_GUIDED * guided, *("guide entry",) * (guided and lexicon))


def attributes(
    sentences: Sentences, guides: Sentences | None, starts: NDArray[np.int64]
) -> tuple[NDArray[np.uint64], Text]:
    """[word, column], with the columns of the dictionary and the gazetteers left for them to fill."""
    words = [word for sentence in sentences for word in sentence.words]
    table, text = kernel.word_attributes(words, len(EXTRA_COLUMNS)), Text(each.words for each in sentences)
    table[:, COLUMNS.index("joint")] = text.joints()
    if guides is None:
        return table, text
    check_guides(sentences, guides)
    tags = [tag for guide in guides for tag in bioes_tags(guide)]
    table[:, COLUMN["guide"]], table[:, COLUMNS.index("place")] = hashes(tags), hashes(tag[0] for tag in tags)
    lower, head, tail = (table[:, COLUMNS.index(name)] for name in ("lower", "head", "tail"))
    for guide, shift in zip(guides, starts.tolist(), strict=False):
        for _, start, end in entities_of(guide):
            span = slice(shift + start, shift + end)
            head[span], tail[span] = lower[span.start], lower[span.stop - 1]
    return table, text


def bioes_tags(sentence: Sentence) -> list[str]:
    return spell(entities_of(sentence), len(sentence.words), "bioes")


class Gazetteer:
    """A list of names. Labels are only numbers to it, so they may differ from the corpus's."""

    def __init__(self, names: list[str], labels: NDArray[np.int32]) -> None:
        self._names, self._labels, self.index = names, labels, Names(names, labels)

    @classmethod
    def count(cls, entries: Iterable[tuple[str, str]], labels: list[str]) -> Gazetteer:
        """Each name with its most frequent label."""
        numbers = {label: number for number, label in enumerate(labels)}
        usual: dict[str, int] = {}
        for (name, label), _ in Counter((spelling(name), label) for name, label in entries).most_common():
            usual.setdefault(name, numbers[label])
        return cls(list(usual), np.array(list(usual.values()), np.int32))

    def state(self) -> State:
        text = "\n".join(self._names).encode("utf-8", "surrogatepass")
        return State("gazetteer", arrays={"names": np.frombuffer(text, np.uint8), "labels": self._labels})

    @classmethod
    def restore(cls, state: State) -> Gazetteer:
        try:
            text = state.array("names", np.uint8).tobytes().decode("utf-8", "surrogatepass")
        except UnicodeError:
            raise state.damaged("no valid names") from None
        names = text.split("\n") if text else []
        return cls(names, state.array("labels", np.int32, len(names)))


def names_in(sentences: Sentences) -> Iterator[tuple[str, str]]:
    for sentence in sentences:
        for label, start, end in sentence.entities or ():
            yield " ".join(sentence.words[start:end]), label
