"""The formats by name."""

from __future__ import annotations

from annoadapt.corpus.formats.base import Format
from annoadapt.corpus.formats.brackets.penn import Brackets
from annoadapt.corpus.formats.conll.conllu import ConllU, ConllX
from annoadapt.corpus.formats.conll.dialects import Conll2009, ConllUPlus, CoreNlp, Malt
from annoadapt.corpus.formats.entities.doccano import Doccano, DoccanoInCharacters
from annoadapt.corpus.formats.entities.hugging_face import HuggingFace
from annoadapt.corpus.formats.entities.label_studio import LabelStudio
from annoadapt.corpus.formats.entities.prodigy import Prodigy
from annoadapt.corpus.formats.entities.tables import Iob, TagColumns, TagTable
from annoadapt.corpus.formats.entities.webanno import WebAnno
from annoadapt.corpus.formats.jsonl import JsonLines
from annoadapt.corpus.formats.lines.kytea import Kytea
from annoadapt.corpus.formats.lines.tagged import (
    BarTagged,
    HashTagged,
    ParenTagged,
    SlashTagged,
    UnderscoreTagged,
)
from annoadapt.corpus.formats.lines.words import Separated, Words
from annoadapt.corpus.formats.rows.bmes import Bmes, CharacterTagged
from annoadapt.corpus.formats.rows.mecab import Mecab
from annoadapt.errors import UsageError

_ALL: tuple[type[Format], ...] = (
    *(Words, Separated, SlashTagged, UnderscoreTagged, HashTagged, BarTagged, ParenTagged, Kytea),
    *(CharacterTagged, TagColumns, Bmes, TagTable, Mecab),
    *(ConllU, ConllX, ConllUPlus, Conll2009, CoreNlp, Malt),
    *(Iob, HuggingFace, Doccano, DoccanoInCharacters, Prodigy, LabelStudio, WebAnno),
    *(Brackets, JsonLines),
)
_BY_NAME = {each.name: each for each in _ALL}
FORMATS = tuple(_BY_NAME)


def format_named(name: str) -> type[Format]:
    """Case and hyphens do not matter: CoNLL-U is conllu."""
    found = _BY_NAME.get(str(name).lower().replace("-", ""))
    if found is None:
        raise UsageError(f"there is no format {name!r}; choose from {', '.join(FORMATS)}")
    return found
