"""Text that teaches a segmenter the words of a list, so that it need not look them up when it runs.

Real sentences get listed words in place of their own words of the same tag. The result is nonsense, but it
shows each new word between plausible neighbours, which is all that a character model sees.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from importlib.resources import files

from annoadapt import Sentence

# jieba's tags, which mostly are those of People's Daily. Its names of people follow another guideline.
TAGS = {tag: tag for tag in ("n", "ns", "nz", "v", "vn", "a", "b", "z", "d", "i", "j")} | {"nrt": "nr"}
LONGEST = defaultdict(lambda: 3, i=4, nrt=4)  # longer entries are mostly phrases
RAREST = 8  # the list's own count
USES = 3  # of a listed word, on average
FLATTENING = 0.4  # frequent words get more uses, but not in proportion


def entries() -> Iterator[list[str]]:
    """Word, count and tag."""
    return map(str.split, files("jieba").joinpath("dict.txt").read_text("utf-8").splitlines())


def with_listed_words(corpus: Sequence[Sentence], seed: int = 1) -> list[Sentence]:
    known = {word for sentence in corpus for word in sentence.words}
    listed: dict[str, dict[str, float]] = defaultdict(dict)
    for word, count, tag in entries():
        if tag in TAGS and int(count) >= RAREST and word not in known and 1 < len(word) <= LONGEST[tag]:
            listed[TAGS[tag]][word] = int(count) ** FLATTENING
    chance = random.Random(seed)
    waiting = {
        tag: chance.choices(list(words), list(words.values()), k=USES * len(words))
        for tag, words in listed.items()
    }
    hosts = [list(zip(each.words, each.tags or (), strict=True)) for each in corpus[::2]]
    places = Counter(tag for pairs in hosts for word, tag in pairs if len(word) > 1)

    def replaced(word: str, tag: str) -> str:
        wanted = (
            len(word) > 1 and waiting.get(tag) and chance.random() < USES * len(listed[tag]) / places[tag]
        )
        return waiting[tag].pop() if wanted else word

    return [Sentence([replaced(*pair) for pair in pairs], [tag for _, tag in pairs]) for pairs in hosts]
