"""The tags that a parser reads: given ones where they are in its tag sets, and predicted ones elsewhere."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.pos.tagger import Tagger
from annoadapt.tasks.pos.training import cross_validated_tags, train_tagger
from annoadapt.tasks.protocol import Sentences, Settings

MISSING = "_"
JOINER = "\t"  # a tagger predicts both columns at once, as one tag

Gapped = list[Sequence[str | None] | None]  # tag columns, with None for a missing column or tag


class TaggingConfig:
    """How a parser's taggers are trained, and when given tags are believed."""

    fitting_share = 2 / 3  # of a column must be known tags, for it to be in that tag set
    sure_margin = 40  # from which the tagger overrules a column that has unknown tags
    folds = 3  # for jackknifing the tags that the parser trains on
    epochs = 6  # of the tagger that predicts both columns
    completer_epochs = 2  # of the one that predicts one column from the other
    most_pairs = 256  # a tagger's time grows with its tags, and a morphological column can have thousands
    shared_agreement = 0.995  # of two columns, from which they are one tag set
    stable_agreement = 0.98  # of one tag, from which it means the same in both


class TagTransfer(NamedTuple):
    """How a column follows from the guide's tags: those of `column` carry over, if they are in `stable`."""

    column: int
    stable: frozenset[str] | None  # None: the two guidelines share this tag set, so all do


@dataclass(frozen=True, eq=False)
class Tagging:
    """A parser's tag sets, and the taggers that fill what its input lacks of them."""

    tag_sets: list[list[str]]  # of `tags` and, if the treebank has a second set, of `other_tags`
    mirrored: bool  # the treebank writes its one tag in both columns
    tagger: Tagger  # a transfer model's reads the guide's tags and labels
    completer: Tagger | None  # reads either column, as a guide
    copies: list[TagTransfer]  # a transfer model has one for each tag set

    def resolve(self, sentences: Sentences, guides: Sentences | None, foreign: bool) -> list[Sentence]:
        """The sentences with exactly the model's columns, each full and in its own tag set."""
        if foreign and guides is not None:
            found = [copied(self.copies, guide) for guide in guides]
        else:
            found = [self._fitting(sentence) for sentence in sentences]
        bare: dict[int, Sentence] = {}
        partial: dict[int, Sentence] = {}
        for index, columns in enumerate(found):
            whole = [column for column in columns if column is not None and None not in column]
            if len(whole) == len(columns):
                continue
            words = sentences[index].words
            if self.completer is not None and whole:
                partial[index] = Sentence(words=words, tags=cast("list[str]", whole[0]))
            else:
                bare[index] = Sentence(words=words) if guides is None else tag_guide(guides[index])
        for tagger, inputs in ((self.tagger, bare), (self.completer, partial)):
            if tagger is None or not inputs:
                continue
            batch = list(inputs.values())
            for index, (tagged, margins) in zip(inputs, tagger.judge(batch, batch), strict=True):
                columns = found[index] if guides is not None else [_doubted(c, margins) for c in found[index]]
                found[index] = filled(columns, tagged.tags or [], self._usual)
        return [with_columns(sentence, columns) for sentence, columns in zip(sentences, found, strict=True)]

    def shown(
        self, given: Sentence, read: Sentence, foreign: bool
    ) -> tuple[list[str] | None, list[str] | None]:
        """The two columns of the output, where `read` is what `resolve` made of `given`."""
        other = read.tags if self.mirrored else read.other_tags
        if foreign:
            return read.tags, other or given.other_tags
        if given.tags is None:
            return read.tags, given.other_tags or other
        if MISSING in given.tags:
            pairs = zip(given.tags, read.tags or (), strict=True)
            return [ours if tag == MISSING else tag for tag, ours in pairs], given.other_tags
        return given.tags, given.other_tags

    def foreign_columns(self, corpus: Sentences) -> tuple[str, ...]:
        """Those in none of the model's tag sets, though a sentence here and there may seem to be."""
        found = []
        for layer in "tags", "other_tags":
            tags = [tag for each in corpus for tag in getattr(each, layer) or () if tag != MISSING]
            if all(
                sum(map(known.__contains__, tags)) < TaggingConfig.fitting_share * len(tags)
                for known in self._known
            ):
                found.append(layer)
        return tuple(found)

    def _fitting(self, sentence: Sentence) -> Gapped:
        """Each column of the sentence under the one tag set that it fits, with gaps for unknown tags.

        Judged by each sentence alone, so that batching cannot change a result.
        """
        given, size = [sentence.tags, sentence.other_tags], len(sentence.words)
        if any(column is not None and len(column) != size for column in given):
            raise sentence.error("the tags do not match the words in number; give one for each word")
        if all(
            own is not None and known.issuperset(own) for own, known in zip(given, self._known, strict=False)
        ):
            return [*given[: len(self._known)]]
        fits = [
            (sum(map(known.__contains__, tags)), ours == theirs, ours, theirs)
            for ours, known in enumerate(self._known)
            for theirs, tags in enumerate(given)
            if tags is not None
        ]
        found: Gapped = [None] * len(self._known)
        for count, _, ours, theirs in sorted(fits, reverse=True):
            tags = given[theirs]
            if count >= TaggingConfig.fitting_share * size and found[ours] is None and tags is not None:
                found[ours] = [tag if tag in self._known[ours] else None for tag in tags]
                given[theirs] = None
        return found

    @cached_property
    def _usual(self) -> dict[tuple[int, str | None], list[str]]:
        return usual_pairs(self.tagger)

    @cached_property
    def _known(self) -> list[frozenset[str]]:
        return [frozenset(tags) for tags in self.tag_sets]

    def state(self) -> State:
        parts = {"tagger": self.tagger.state()}
        if self.completer is not None:
            parts["completer"] = self.completer.state()
        for index, tags in enumerate(self.tag_sets):
            fields: dict[str, object] = {"tags": tags}
            if self.copies:
                column, stable = self.copies[index]
                fields |= {"guide_column": column, "shared": stable is None, "stable": sorted(stable or ())}
            parts[f"column{index}"] = State("tag-column", fields)
        return State("parser-tagging", {"mirrored": self.mirrored}, parts=parts)

    @classmethod
    def restore(cls, state: State, guided: bool) -> Tagging:
        columns = [state.part(f"column{index}") for index in range(1 + ("column1" in state.parts))]
        tagger = Tagger.restore(state.part("tagger"))
        completer = Tagger.restore(state.part("completer")) if "completer" in state.parts else None
        names = tagger.tags + (completer.tags if completer else [])
        if tagger.guided != guided or any(name.count(JOINER) != len(columns) - 1 for name in names):
            raise state.damaged("a tagger that does not fit")
        copies = [
            TagTransfer(
                column.value("guide_column", int),
                None if column.value("shared", bool) else frozenset(column.strings("stable")),
            )
            for column in (columns if guided else ())
        ]
        if any(copy.column not in (0, 1) for copy in copies):
            raise state.damaged("a column out of range")
        tag_sets = [column.strings("tags") for column in columns]
        return cls(tag_sets, state.value("mirrored", bool), tagger, completer, copies)


def copied(copies: list[TagTransfer], guide: Sentence) -> Gapped:
    found: Gapped = []
    for column, stable in copies:
        tags = (guide.tags, guide.other_tags)[column]
        found.append(
            tags and [tag if (tag != MISSING if stable is None else tag in stable) else None for tag in tags]
        )
    return found


def _doubted(column: Sequence[str | None] | None, margins: list[float]) -> Sequence[str | None] | None:
    """A column with unknown tags may use known names in another sense, so a sure tagger overrules it."""
    if column is None or None not in column:
        return column
    return [
        None if margin > TaggingConfig.sure_margin else tag
        for tag, margin in zip(column, margins, strict=True)
    ]


def tag_guide(guide: Sentence) -> Sentence:
    """What a transfer model's tagger sees. The source's label often decides a tag, as in ADP or SCONJ."""
    blank = [MISSING] * len(guide.words)
    pairs = zip(guide.other_tags or blank, guide.labels or blank, strict=True)
    return Sentence(words=guide.words, tags=guide.tags or blank, other_tags=list(map(" ".join, pairs)))


def usual_pairs(tagger: Tagger) -> dict[tuple[int, str | None], list[str]]:
    """For a column and a tag in it, the most frequent pair of tags that has it."""
    pairs = [name.split(JOINER) for name in reversed(tagger.tags)]
    return {(column, tag): pair for pair in pairs for column, tag in enumerate(pair)}


def filled(columns: Gapped, joint: list[str], usual: dict[tuple[int, str | None], list[str]]) -> Gapped:
    """`columns` with their gaps filled from a tagger's output, or with the usual pair where it disagrees."""
    pairs = [name.split(JOINER) for name in joint]
    for column, tags in enumerate(columns):
        for at, tag in enumerate(tags or ()):
            if tag is not None and tag != pairs[at][column]:
                pairs[at] = usual.get((column, tag), pairs[at])
    return [
        [tag or pair[column] for tag, pair in zip(tags or [None] * len(pairs), pairs, strict=True)]
        for column, tags in enumerate(columns)
    ]


def with_columns(sentence: Sentence, columns: Gapped) -> Sentence:
    """`columns` has no gap left."""
    tags, other_tags, *_ = cast("list[list[str] | None]", [*columns, None, None])
    return Sentence(
        words=sentence.words,
        tags=tags,
        heads=sentence.heads,
        labels=sentence.labels,
        other_tags=other_tags,
        origin=sentence.origin,
    )


class LearnedTags(NamedTuple):
    """A parser's taggers, and the treebank as jackknifed ones tag it."""

    tagging: Tagging | None  # None for a treebank without tags
    predicted: dict[int, Sentence]  # words and cross-validated tags, by the sentence's position


def learn_tags(
    sentences: Sentences, guides: Sentences | None, settings: Settings, runtime: Runtime
) -> LearnedTags:
    tagged = {
        at: each
        for at, each in enumerate(sentences)
        if each.tags and all(each.tags) and MISSING not in each.tags
    }
    if not tagged:
        return LearnedTags(None, {})
    paired = {at: each for at, each in tagged.items() if each.other_tags and each.other_tags != each.tags}
    width = 2 if 2 * len(paired) > len(tagged) else 1
    mirrored = width == 1 and 2 * sum(each.other_tags == each.tags for each in tagged.values()) > len(tagged)
    if width == 2:
        tagged = {at: each for at, each in tagged.items() if each.other_tags}
    layers = [
        [each.tags or [] for each in tagged.values()],
        [each.other_tags or [] for each in tagged.values()],
    ][:width]
    joint = [
        Sentence(words=each.words, tags=tags)
        for each, tags in zip(tagged.values(), _joint_tags(layers), strict=True)
    ]
    sources = [] if guides is None else [guides[at] for at in tagged]
    hints = list(map(tag_guide, sources)) or None
    copies = [_copy(layer, sources) for layer in layers if sources]

    tagger = train_tagger(joint, hints, settings, runtime.titled("training the tagger"), TaggingConfig.epochs)
    completer = _train_completer(joint, layers, settings.seed, runtime) if width == 2 and not hints else None
    guesses = cross_validated_tags(joint, settings, runtime, TaggingConfig.folds, guides=hints)
    unknown: Gapped = [None] * width
    predicted, usual = {}, usual_pairs(tagger)
    for index, (at, guess) in enumerate(zip(tagged, guesses, strict=True)):
        known = copied(copies, sources[index]) if sources else unknown
        predicted[at] = with_columns(joint[index], filled(known, guess, usual))
    tag_sets = [sorted({tag for tags in layer for tag in tags}) for layer in layers]
    return LearnedTags(Tagging(tag_sets, mirrored, tagger, completer, copies), predicted)


def _train_completer(joint: Sentences, layers: list[list[list[str]]], seed: int, runtime: Runtime) -> Tagger:
    """Sees each sentence once with each column as its guide. With so much given, plain features do."""
    twice = [each for each in joint for _ in layers]
    either = [Sentence(words=each.words, tags=layer[at]) for at, each in enumerate(joint) for layer in layers]
    titled = runtime.titled("training the second tagger")
    return train_tagger(twice, either, Settings("paper", seed=seed), titled, TaggingConfig.completer_epochs)


def _joint_tags(layers: list[list[list[str]]]) -> list[list[str]]:
    """Past `most_pairs`, a rare pair gives way to the most frequent one with the same first tag."""
    rows = [list(zip(*columns, strict=True)) for columns in zip(*layers, strict=True)]
    usual: dict[str, str] = {}
    names = {}
    for rank, (pair, _) in enumerate(Counter(pair for row in rows for pair in row).most_common()):
        name = JOINER.join(tag.replace(JOINER, " ") for tag in pair)
        fallback = usual.setdefault(pair[0], name)
        names[pair] = name if rank < TaggingConfig.most_pairs else fallback
    return [[names[pair] for pair in row] for row in rows]


def _copy(layer: list[list[str]], guides: Sentences) -> TagTransfer:
    """From the guide's column that agrees best with `layer`, the tags that mean the same in both."""
    seen: list[Counter[str]] = [Counter(), Counter()]
    agreed: list[Counter[str]] = [Counter(), Counter()]
    for tags, guide in zip(layer, guides, strict=True):
        for column, theirs in enumerate((guide.tags, guide.other_tags)):
            seen[column].update(theirs or ())
            agreed[column].update(tag for tag, other in zip(tags, theirs or (), strict=False) if tag == other)
    best = int(agreed[1].total() > agreed[0].total())
    if agreed[best].total() >= TaggingConfig.shared_agreement * seen[best].total() > 0:
        return TagTransfer(best, None)
    return TagTransfer(
        best,
        frozenset(
            tag
            for tag, count in agreed[best].items()
            if count >= TaggingConfig.stable_agreement * seen[best][tag]
        ),
    )
