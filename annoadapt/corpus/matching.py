"""Finding the old version of each revised sentence, by its id or its text."""

from __future__ import annotations

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import tokens_of

ID_PREFIX = "auto-"  # with its number, the id of an old sentence that had none
REVIEW_PREFIX = "review-"  # with its number, the id in a review of a sentence that has none to itself

# Shares of character trigrams in common, without which two sentences are not the same one.
_ALIKE_WITH_ID = 0.5
_ALIKE_WITHOUT_ID = 0.7
_SIMILAR_LENGTH = 0.8  # half of a sentence that was cut in two must not replace the whole
_SHORTEST_GUESSED = 15  # letters
_MOSTLY = 0.8  # the share of a file that must be found before a similar text is believed
_PROBES = 12  # of a sentence's rarest trigrams, to find candidates by


class Key(NamedTuple):
    """What a sentence is recognised by in another version of its corpus."""

    sent_id: str | None
    characters: str
    spellings: frozenset[str]  # its letters and digits, as the words, the tokens and the text give them


class SentenceMatch(NamedTuple):
    """Where in the old corpus a revised sentence was found, and how."""

    position: int
    by: str  # "id", "text" or "similar text"


def has_cut_text(sentence: Sentence) -> bool:
    """Whether `# text` has only the start of what the tokens spell."""
    if sentence.text is None:
        return False
    text, tokens = "".join(sentence.text.split()), spelled_tokens(sentence)
    return len(text) < len(tokens) and tokens.startswith(text)


def spelled_tokens(sentence: Sentence) -> str:
    """`Sentence.characters`, but with multiword tokens as they are written."""
    return "".join("".join(form for _, _, form in tokens_of(sentence.words, sentence.multiwords)).split())


def key_of(sentence: Sentence) -> Key:
    texts = {sentence.characters, spelled_tokens(sentence)}
    if sentence.text and not has_cut_text(sentence):
        texts.add(sentence.text)
    return Key(sentence.sent_id, sentence.characters, frozenset(map(_letters, texts)))


class SentenceIndex:
    """An index of old sentences."""

    def __init__(self, old: Sequence[Sentence]) -> None:
        self.keys = list(map(key_of, old))
        self._by_id: dict[Hashable, list[int]] = defaultdict(list)
        for position, key in enumerate(self.keys):  # a corrected sentence comes back with the id that it got
            self._by_id[key.sent_id or f"{ID_PREFIX}{position + 1}"].append(position)
            self._by_id[f"{REVIEW_PREFIX}{position + 1}"].append(position)
        self._by_spelling = _index(self.keys, lambda key: key.spellings)

    def find(self, keys: Sequence[Key]) -> list[SentenceMatch | None]:
        """Matches for the sentences of one file. The surest kinds go first, and no two are the same."""
        found: list[SentenceMatch | None] = [None] * len(keys)
        taken: set[int] = set()

        def settle(by: str, candidates: Callable[[Key], Iterable[int]]) -> None:
            previous = -1
            for number, key in enumerate(keys):
                free = [] if found[number] else [each for each in candidates(key) if each not in taken]
                if free:  # of equal sentences, the next in the corpus's order
                    position = min(
                        (self.keys[n].characters != key.characters, n < previous, n) for n in free
                    )[-1]
                    found[number] = SentenceMatch(position, by)
                    taken.add(position)
                previous = match.position if (match := found[number]) else previous

        settle("id", lambda key: (n for n in self._named(key) if key.spellings & self.keys[n].spellings))
        known = sum(any(each in self._by_spelling for each in key.spellings) for key in keys)
        rounds = [("id", self._named_and_alike), ("text", self._spelled)]
        # Where the ids have been given out anew, one that coincides says less than the text does.
        for by, candidates in rounds if 2 * len(taken) >= known else reversed(rounds):
            settle(by, candidates)
        sure = found.copy()
        settle("similar text", self._similar)
        if len(taken) < _MOSTLY * len(keys):  # sentences from elsewhere may share a frame with old ones
            found = sure
        if 4 * sum(map(bool, found)) < len(
            keys
        ):  # the file is from elsewhere, and "Thank you." recurs by chance
            return [
                None if match and self._may_be_chance(key, match) else match
                for key, match in zip(keys, found, strict=True)
            ]
        return found

    def _may_be_chance(self, key: Key, match: SentenceMatch) -> bool:
        other = self.keys[match.position]
        if match.by != "id" and key.sent_id and other.sent_id and key.sent_id != other.sent_id:
            return True
        short = match.by != "id" and len(key.characters) < _SHORTEST_GUESSED
        return short or not key.spellings & other.spellings

    def _named(self, key: Key) -> list[int]:
        return self._by_id.get(key.sent_id, [])

    def _named_and_alike(self, key: Key) -> list[int]:
        return [n for n in self._named(key) if _likeness(key, self.keys[n]) >= _ALIKE_WITH_ID]

    def _spelled(self, key: Key) -> list[int]:
        return [n for each in key.spellings for n in self._by_spelling.get(each, ())]

    def _similar(self, key: Key) -> list[int]:
        """The one sentence that is much like this one, and more so than any other."""
        if len(key.characters) < _SHORTEST_GUESSED or self._spelled(key):
            return []
        grams = sorted({gram for each in key.spellings for gram in _trigrams(each)})
        lists = sorted(filter(None, map(self._by_trigram.get, grams)), key=len)[:_PROBES]
        votes = Counter(position for each in lists for position in each)
        ranked = sorted(((_likeness(key, self.keys[n]), n) for n, _ in votes.most_common(5)), reverse=True)
        if not ranked or ranked[0][0] < _ALIKE_WITHOUT_ID:
            return []
        spellings = self.keys[ranked[0][1]].spellings
        rivals = [each for each, n in ranked if self.keys[n].spellings != spellings]
        return [] if rivals and rivals[0] > ranked[0][0] - 0.05 else self._spelled(self.keys[ranked[0][1]])

    @cached_property
    def _by_trigram(self) -> dict[Hashable, list[int]]:
        return _index(self.keys, lambda key: _trigrams(min(key.spellings)))


def _index(keys: Sequence[Key], entries: Callable[[Key], Iterable[Hashable]]) -> dict[Hashable, list[int]]:
    index = defaultdict(list)
    for position, key in enumerate(keys):
        for entry in entries(key):
            index[entry].append(position)
    return index


def _letters(text: str) -> str:
    """Without case, accents and punctuation, unless there is nothing else."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold())) or "".join(
        text.split()
    )


def _trigrams(text: str) -> set[str]:
    return {f"  {text}  "[start : start + 3] for start in range(min(len(text), 2000) + 2)}


def _likeness(first: Key, second: Key) -> float:
    def dice(a: str, b: str) -> float:
        if min(len(a), len(b)) + 1 < _SIMILAR_LENGTH * max(len(a), len(b)):
            return 0.0
        x, y = _trigrams(a), _trigrams(b)
        return 2 * len(x & y) / (len(x) + len(y))

    return max(dice(a, b) for a in first.spellings for b in second.spellings)
