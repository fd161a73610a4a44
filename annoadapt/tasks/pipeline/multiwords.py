"""Multiword tokens: which tokens stand for several words, as `du` does for `de le`, and for which.

A tagger labels the tokens, and gives a multiword token the tags of its words together, so context decides
between readings. A seen token becomes what it did in training, and an unseen one what its ending or
beginning did. The same rewrites part tokens that meet inside a run of letters, as `do` and `n't` may.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from annoadapt.corpus.sentence import Sentence
from annoadapt.learning.rewrites import APART, FUSED, Rewrite, Rewrites
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.pos.tagger import Tagger
from annoadapt.tasks.pos.task import PosTask
from annoadapt.tasks.protocol import Part, Settings, TrainingData

_SEVERAL = "\t"  # between the tags of a token's words, and in no other tag
_MOST_TAGS = 200  # a tagger's time grows with its tags, so rarer ones are merged
_EPOCHS = 6


class GoldToken(NamedTuple):
    """A token of a treebank's text, and the words that it stands for."""

    form: str
    rewritten: str  # its words with FUSED between them, or several tokens with APART
    tags: Sequence[str]  # one for each of those


@dataclass(frozen=True, eq=False)
class MultiwordModel:
    """Multiword token expansion: a tagger says which tokens, and a table or a rule into what."""

    tagger: Tagger
    seen: dict[str, str]  # the usual rewrite, by form and by form in lower case
    certain: frozenset[str]  # the forms that were never left whole
    rules: Rewrites  # for unseen forms

    @classmethod
    def learn(
        cls,
        parts: Sequence[tuple[Sequence[Sequence[GoldToken]], float]],
        settings: Settings,
        runtime: Runtime,
    ) -> MultiwordModel | None:
        """Each part has sentences and their weight. None if no token is rewritten."""
        tokens = [token for sentences, _ in parts for sentence in sentences for token in sentence]
        pairs = Counter((token.form, token.rewritten) for token in tokens)
        seen = {form: new for (form, new), _ in reversed(pairs.most_common()) if new != form}
        if not seen:
            return None
        whole = {form.lower() for form, new in pairs if new == form}
        certain = frozenset(form for form in seen if form.lower() not in whole)
        seen = {form.lower(): new.lower() for form, new in seen.items()} | seen
        affixes = [rule for rule in Rewrites.learn(Counter(set(pairs))).all if rule.kind in ("end", "start")]

        common = {tag for tag, _ in Counter(map(_joint_tag, tokens)).most_common(_MOST_TAGS)}

        def tagged(sentence: Sequence[GoldToken]) -> Sentence:
            tags = [tag if tag in common else _blank(tag) for tag in map(_joint_tag, sentence)]
            return Sentence(words=[token.form for token in sentence], tags=tags)

        data = TrainingData(
            [Part(list(map(tagged, each)), weight=weight) for each, weight in parts], Part([])
        )
        own = Settings(epochs=settings.epochs or _EPOCHS, seed=settings.seed)
        tagger = PosTask().train(data, own, runtime).annotator
        assert isinstance(tagger, Tagger)
        return cls(tagger, seen, certain, Rewrites(affixes))

    def rewrite(self, sentences: Sequence[list[str]]) -> list[dict[int, str]]:
        """For each sentence of tokens, the rewritten ones by their index."""
        found = []
        for sentence in self.tagger.annotate([Sentence(words=tokens) for tokens in sentences]):
            pairs = enumerate(zip(sentence.words, sentence.tags or (), strict=True))
            found.append(
                {
                    index: new
                    for index, (form, tag) in pairs
                    if (_SEVERAL in tag or form in self.certain) and (new := self._rewritten(form, tag))
                }
            )
        return found

    def _rewritten(self, form: str, tag: str) -> str | None:
        if form in self.seen:
            results = [self.seen[form]]
        elif (lower := form.lower()) in self.seen:
            results = [Rewrite("word", lower, self.seen[lower]).apply(form)]
        else:
            # As many words as the tag has come first, and then the longest affix.
            cuts = tag.count(_SEVERAL)
            ranked = sorted(
                self.rules.changing(form),
                key=lambda each: (each[1].count(FUSED) + each[1].count(APART) != cuts, -len(each[0].old)),
            )
            results = [new for _, new in ranked]
        return next((new for new in results if _is_valid(form, new)), None)

    def state(self) -> State:
        fields = {
            "forms": list(self.seen),
            "rewrites": list(self.seen.values()),
            "certain": sorted(self.certain),
            **{name: [getattr(rule, name) for rule in self.rules.all] for name in Rewrite._fields},
        }
        return State("multiword-tokens", fields, parts={"tagger": self.tagger.state()})

    @classmethod
    def restore(cls, state: State) -> MultiwordModel:
        try:
            seen = dict(zip(state.strings("forms"), state.strings("rewrites"), strict=True))
            rules = [Rewrite(*each) for each in zip(*map(state.strings, Rewrite._fields), strict=True)]
        except ValueError:
            raise state.damaged("no valid rewrites") from None
        tagger = Tagger.restore(state.part("tagger"))
        if tagger.guided:
            raise state.damaged("a tagger that does not fit")
        return cls(tagger, seen, frozenset(state.strings("certain")), Rewrites(rules))


def _joint_tag(token: GoldToken) -> str:
    return _SEVERAL.join("word" if tag == "_" else tag for tag in token.tags)


def _blank(tag: str) -> str:
    """A tag that says only how many words there are."""
    return _SEVERAL.join("word" for _ in tag.split(_SEVERAL))


def _is_valid(form: str, new: str) -> bool:
    """Tokens must spell the text, and CoNLL-U allows no space in a multiword token."""
    pieces = new.split(APART if APART in new else FUSED)
    spelled = APART not in new or "".join(pieces) == form
    return spelled and len(pieces) > 1 and all(each.split() == [each] for each in (form, *pieces))
