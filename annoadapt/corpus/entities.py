"""Named entities: the tag schemes that spell them (IO, IOB, IOE, BIOES, BILOU), and overlapping spans."""

from __future__ import annotations

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from annoadapt.corpus.alignment import align
from annoadapt.corpus.notices import notice, quote
from annoadapt.corpus.sentence import Bracket, Record, Sentence, copy_of

OUTSIDE = "O"
UNLABELLED = "_"  # the label of an entity whose tags are a bare B and I
ENTITY_TAG = re.compile(r"O|[BIESLUM]([-_]\S(.*\S)?)?")
IO = "io"  # the scheme whose tags are the labels themselves

# It has a letter, and is no slip for a tag: `0` or `o` for `O`, `b-PER` or `PER-B` for `B-PER`.
_BARE_LABEL = re.compile(r"(?![Oo]$|(?i:[BIESLUM])[-_]|.*[-_][BIES]$)(?=.*[^\W\d_])\S(.*\S)?")
_FEWEST_BARE = 0.2  # of the sentences with entities; in fewer, tags without a letter are mistakes
_STRAY = 0.05  # a share of the tags that is taken for mistakes


class Scheme(NamedTuple):
    """The letter for each place in an entity."""

    first: str
    inner: str
    last: str
    single: str
    sparing: bool = False  # B and E stand only between two entities with the same label
    joint: str = "-"  # between the letter and the label


_WITH_HYPHEN = {
    "iob2": Scheme("B", "I", "I", "B"),
    "iob1": Scheme("B", "I", "I", "B", sparing=True),
    "bioes": Scheme("B", "I", "E", "S"),
    "bilou": Scheme("B", "I", "L", "U"),
    "bmeos": Scheme("B", "M", "E", "S"),
    "ioe2": Scheme("I", "I", "E", "E"),
    "ioe1": Scheme("I", "I", "E", "E", sparing=True),
}
SCHEMES = {
    **_WITH_HYPHEN,
    **{f"{name}_": scheme._replace(joint="_") for name, scheme in _WITH_HYPHEN.items()},
    IO: _WITH_HYPHEN["iob1"],  # without the I. It keeps the B, or two neighbours would become one entity
}


def spell(entities: Iterable[Bracket], count: int, scheme: str = "iob2") -> list[str]:
    """A tag for each of `count` words."""
    letters, tags, entities = SCHEMES[scheme], [OUTSIDE] * count, list(entities)
    for number, (label, start, end) in enumerate(entities):
        places = [letters.first, *letters.inner * (end - start - 2), letters.last]
        if end - start == 1:
            places = [letters.single]
        if letters.sparing:
            if places[0] == "B" and not _touches_next(entities, number - 1):
                places[0] = letters.inner
            if places[-1] == "E" and not _touches_next(entities, number):
                places[-1] = letters.inner
        ending = "" if label == UNLABELLED and scheme != IO else letters.joint + label
        bare = scheme == IO and _BARE_LABEL.fullmatch(label)
        tags[start:end] = [label if bare and place == letters.inner else place + ending for place in places]
    return tags


def _touches_next(entities: Sequence[Bracket], number: int) -> bool:
    if not 0 <= number < len(entities) - 1:
        return False
    own, following = entities[number : number + 2]
    return (own.label, own.end) == (following.label, following.start)


def read_tags(tags: Sequence[str], scheme: str = "iob2") -> list[Bracket]:
    """The entities that tags spell in any scheme or mix of schemes, as the CoNLL script conlleval reads them.

    Every tag but O is part of an entity. `scheme` only says whether a tag may be a bare label.

    Examples
    --------
    >>> [tuple(each) for each in read_tags(["I-PER", "E-PER", "O", "B_LOC", "S-LOC"])]
    [('PER', 0, 2), ('LOC', 3, 4), ('LOC', 4, 5)]
    """
    entities: list[Bracket] = []
    unfinished = None  # the label of an entity that this word may continue
    for at, tag in enumerate(tags):
        if tag == OUTSIDE:
            unfinished = None
            continue
        bare = scheme == IO and _BARE_LABEL.fullmatch(tag)
        letter, label = ("I", tag) if bare else (tag[0], tag[2:] or UNLABELLED)
        start = entities.pop().start if label == unfinished and letter in "IMEL" else at
        entities.append(Bracket(label, start, at + 1))
        unfinished = label if letter in "BIM" else None
    return entities


def is_tag(text: str, scheme: str = "iob2") -> bool:
    """Whether `read_tags` takes this."""
    return bool(
        text == OUTSIDE or ENTITY_TAG.fullmatch(text) or (scheme == IO and _BARE_LABEL.fullmatch(text))
    )


def guess_scheme(sentences: Sequence[Sequence[str]]) -> str:
    """The scheme that spells the most of these sentences as they are. In a tie it is IOB2."""
    marked = [list(tags) for tags in sentences if set(tags) - {OUTSIDE}]
    lettered = [tags for tags in marked if all(map(is_tag, tags))]
    kinds = [set(tags) - {OUTSIDE} for tags in marked if not all(map(is_tag, tags))]
    bare = sum(all(map(_BARE_LABEL.fullmatch, each)) for each in kinds)
    if bare and (bare == len(marked) or bare >= max(2, _FEWEST_BARE * len(marked))):
        return IO
    read = [(tags, read_tags(tags)) for tags in lettered]
    return max(SCHEMES, key=lambda name: sum(spell(found, len(tags), name) == tags for tags, found in read))


def well_formed(sentences: list[Sentence]) -> list[Sentence]:
    """For scores: without the entities whose tags break their file's scheme, as in seqeval's strict mode.

    A file that only mixes schemes, with each sentence in one of them, stays as it is.
    """
    spelled = {
        number: tags
        for number, each in enumerate(sentences)
        if (tags := getattr(each.entities, "tags", None)) and each.entities == read_tags(tags)
    }
    if all(
        any(spell(sentences[number].entities or (), len(tags), name) == tags for name in SCHEMES)
        for number, tags in spelled.items()
    ):
        return sentences
    scheme, found, dropped = _strict_scheme(list(spelled.values())), list(sentences), 0
    for number, tags in spelled.items():
        entities = sentences[number].entities or []
        usual = spell(entities, len(tags), scheme)
        kept = [each for each in entities if tags[each.start : each.end] == usual[each.start : each.end]]
        if SCHEMES[scheme].sparing:  # there a B or an E too many does no harm
            kept = entities
        found[number], dropped = (
            replace(sentences[number], entities=kept),
            dropped + len(entities) - len(kept),
        )
    if dropped:
        origin = sentences[0].origin
        notice(
            f"{f'{origin.path}: ' if origin else ''}{dropped:,} entities whose tags are not well formed in "
            f"{scheme.upper().rstrip('_')} are not scored"
        )
    return found


def _strict_scheme(sentences: Sequence[Sequence[str]]) -> str:
    """By the letters in use, since ill-formed tags may spell few sentences in any scheme."""
    pairs = [pair for tags in sentences for pair in pairwise([OUTSIDE, *tags]) if pair[1] != OUTSIDE]
    letters = Counter(tag[0] for _, tag in pairs)
    used = {letter for letter, count in letters.items() if count > _STRAY * len(pairs)}
    openers = Counter(tag[0] for before, tag in pairs if before == OUTSIDE or before[1:] != tag[1:])
    if used & set("LU"):
        name = "bilou"
    elif "E" in used and not used & set("BS"):
        name = "ioe2"
    elif used & set("ES"):
        name = "bmeos" if letters["M"] > letters["I"] else "bioes"
    else:
        name = "iob1" if openers["B"] < _STRAY * openers["I"] else "iob2"
    return name + "_" * (2 * sum(tag[1:2] == "_" for _, tag in pairs) > len(pairs))


def outermost(spans: Sequence[Bracket]) -> list[int]:
    """The numbers of the spans that are entities, from left to right. Of two that overlap, the longer is."""
    chosen: list[int] = []
    for number in sorted(range(len(spans)), key=lambda number: spans[number].start - spans[number].end):
        at = bisect(chosen, spans[number].start, key=lambda other: spans[other].start)
        if all(_overlap(spans[number], spans[other]) <= 0 for other in chosen[max(at - 1, 0) : at + 1]):
            chosen.insert(at, number)
    return chosen


def successors(old: Sequence[Bracket], new: Sequence[Bracket]) -> list[int | None]:
    """For each old entity, the number of the new one that overlaps it most. Both go from left to right."""
    found: list[int | None] = []
    first = 0
    for entity in old:
        while first < len(new) and new[first].end <= entity.start:
            first += 1
        last = first
        while last < len(new) and new[last].start < entity.end:
            last += 1
        ranked = (
            (_overlap(entity, new[at]), new[at].label == entity.label, -at) for at in range(first, last)
        )
        found.append(-max(ranked)[2] if last > first else None)
    return found


def _overlap(first: Bracket, second: Bracket) -> int:
    return min(first.end, second.end) - max(first.start, second.start)


class EntityTags(list[str]):
    """`Sentence.tags` that only spell its entities. A table with no other tags gives both, for `pos`."""


def entities_of(sentence: Sentence) -> list[Bracket]:
    """For work that cannot do without them."""
    if sentence.entities is not None:
        return sentence.entities
    wrong = next((tag for tag in sentence.tags or () if not ENTITY_TAG.fullmatch(tag)), None)
    cause = f" ({quote(wrong)} is no tag like O or B-PER)" if wrong else ""
    raise sentence.error(
        f"this sentence has no annotation of entities{cause}; give columns in one scheme, such as IOB2, or "
        "JSON Lines with spans"
    )


def has_entity_tags(sentence: Sentence) -> bool:
    """Whether `tags` only spell the entities."""
    if isinstance(sentence.tags, EntityTags):
        return True
    origin = sentence.origin
    if origin is None or origin.format != "columns" or sentence.entities is None:
        return False
    return isinstance(origin.record, Record) and bool(origin.record.layout)


def without_entity_tags(sentence: Sentence) -> Sentence:
    return replace(sentence, tags=None) if sentence.tags and has_entity_tags(sentence) else sentence


def with_entities(sentence: Sentence, entities: list[Bracket]) -> Sentence:
    found = copy_of(sentence)
    found.entities = entities
    if sentence.tags and has_entity_tags(sentence):
        found.tags = None
    return found


def inherited_entities(old: Sentence, words: list[str]) -> list[Bracket]:
    """The old entities whose edges are edges of the new words too."""
    matches = list(enumerate(align(old.words, words) or ()))
    starts = {match.first: index for index, match in matches if match.same_start}
    ends = {match.last + 1: index + 1 for index, match in matches if match.same_end}
    return [
        Bracket(label, starts[start], ends[end])
        for label, start, end in old.entities or ()
        if start in starts and end in ends
    ]
