"""The language of feature templates. A model stores its own, so a task's lists may change between releases.

    template = ["*"] term ... ["|" context ..., context ...]
    term     = [place "."] column ["@" offset]

A feature joins the values of a template's terms: `lower@-1 lower` is a bigram, and `h.tag m.word` joins a
head's tag with its modifier's word. Each group of contexts gives one more variant of the feature. The task
says which terms and contexts exist, and what a star means. Conversion, `morph` and the error model share
the columns of `features.table`.
"""

from __future__ import annotations

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

_MAX_TEMPLATES = 1_000
_TERM = re.compile(r"((?:(\w+)\.)?(\w+))(?:@(-?[0-9]{1,3}))?")


class Term(NamedTuple):
    """One value that a template reads, such as `h.tag@-1`."""

    text: str
    atom: str  # the text without the offset
    place: str
    column: str
    offset: int


class Template(NamedTuple):
    """A parsed feature template."""

    text: str
    starred: bool
    terms: list[Term]
    variants: list[list[str]]  # the groups of contexts; one empty group if there are none


@dataclass(frozen=True)
class TemplateSyntax:
    """What one kernel's templates may say."""

    atoms: Container[str]
    max_terms: int
    max_offset: int = 0
    min_terms: int = 0
    contexts: Container[str] = ()
    stars: bool = False

    def parse(self, templates: Sequence[str]) -> list[Template]:
        """Raises ValueError for what the kernel could not follow."""
        if not 0 < len(templates) <= _MAX_TEMPLATES:
            raise ValueError("too few or too many feature templates")
        return [self._template(text) for text in templates]

    def _template(self, text: str) -> Template:
        template = _parsed(text)
        if (
            template is None
            or not self.min_terms <= len(template.terms) <= self.max_terms
            or any(t.atom not in self.atoms or abs(t.offset) > self.max_offset for t in template.terms)
            or any(name not in self.contexts for variant in template.variants for name in variant)
            or (template.starred and not self.stars)
        ):
            raise ValueError(f"an unknown feature template {text[:80]!r}")
        return template


@lru_cache(maxsize=4096)  # every batch of words asks again
def _parsed(text: str) -> Template | None:
    words, _, contexts = text.removeprefix("*").partition("|")
    matches = [_TERM.fullmatch(word) for word in words.split()]
    terms = [Term(each[0], each[1], each[2] or "", each[3], int(each[4] or 0)) for each in matches if each]
    variants = [each.split() for each in contexts.split(",")]
    return Template(text, text.startswith("*"), terms, variants) if all(matches) else None


def listed(text: str) -> tuple[str, ...]:
    """The templates of a text that has a semicolon or a line break between them."""
    return tuple(" ".join(each.split()) for each in re.split("[;\n]", text) if each.strip())
