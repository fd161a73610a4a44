"""Where each corpus comes from. docs/reference/corpora.md gives their terms."""

from __future__ import annotations

from typing import NamedTuple

from .pairing import Pair, Version, by_letters, by_name, by_words
from .sentences import brackets, columns, outer_entities, perseus_xml
from .upstream import Files, download


class Release(NamedTuple):
    """A UD treebank's files as they are, named for their splits."""

    files: Files

    def build(self, upstream: str) -> dict[str, str]:
        return {name.rpartition("-")[2]: text for name, text in download(self.files, upstream).items()}


def _ud(treebank: str, commit: str, *splits: str) -> Files:
    patterns = tuple(f"*-ud-{split}.conllu" for split in splits or ["*"])
    return Files(f"UniversalDependencies/UD_{treebank}", commit, patterns)


def _gum(folder: str, suffix: str) -> Files:
    patterns = tuple(f"{folder}/GUM_{genre}_*.{suffix}" for genre in ("bio", "news", "voyage"))
    return Files("amir-zeldes/gum", "72ce5ac14978a324c2fd18d49484e65292cbe316", patterns)


_SUD = Files(
    "surfacesyntacticud/SUD_French-Rhapsodie", "75acd10909a8bbab95f6195b3a50b6f0847d07d4", ("*.conllu",)
)
_CDT = Files(
    "mbkromann/copenhagen-dependency-treebank",
    "f72eb56a05f0105f4f20e242bde2131685240653",
    ("releases/cdt1+2/da/*.conll",),
)
_PERSEUS = Files(
    "PerseusDL/treebank_data", "bf4334f0af5e13d16b04c1cccd6237e683ac6f5f", ("v2.1/Latin/texts/*.xml",)
)
_UNER = Files("UniversalNER/UNER_Danish-DDT", "983c4cdc09f8ece6069d2b692b60dc4b3649ec6e", ("*.iob2",))
_DAN_PLUS = Files("bplank/DaNplus", "7654af4f57154a01cc7fdf2cb5d0868834967656", ("data/da_news_*.tsv",))

_WHOLE, _BARE = columns(), columns(bare=True)
_NAME_AND_TEXT = "sent_id", "text"
_WITHOUT_SPEAKERS = columns(only_comments=_NAME_AND_TEXT)

RECIPES: dict[str, Pair | Release] = {
    "en-ewt": Release(_ud("English-EWT", "15d613d8447b3478787d4c278730a1e48a945efb")),
    "zh-ud2": Release(_ud("Chinese-GSDSimp", "eb3aed31ebb170897405ee5cd1db83a1a0b11864", "dev", "test")),
    "pairs/hu-ud1": Pair(
        Version(_ud("Hungarian-Szeged", "66fcd76fb093df27c2c490cd4b4a10ea10e8a43a"), _WHOLE),
        Version(_ud("Hungarian-Szeged", "3a712753d3560f871d6c9d60305eb0c1ead2b36c"), _WHOLE),
        by_letters,
        source_size=800,
        target_size=400,
    ),
    "pairs/fr-sud": Pair(
        Version(_SUD, _WITHOUT_SPEAKERS),
        Version(_ud("French-Rhapsodie", "d261300c1c7aed09085d1caaac90656f3f043761"), _WITHOUT_SPEAKERS),
        by_name,
        source_size=1000,
        target_size=500,
    ),
    "pairs/da-cdt": Pair(
        Version(_CDT, _WHOLE, "conll"),
        Version(_ud("Danish-DDT", "36dc40e43302925941a60fb0201907ce50efbeb1", "dev", "test"), _WHOLE),
        by_letters,
        source_size=681,
        target_size=400,
    ),
    "pairs/la-perseus": Pair(
        Version(_PERSEUS, perseus_xml),
        Version(_ud("Latin-Perseus", "a296f012949ef766ffdc5898ded59ffe0a7c3c6a"), _WHOLE),
        by_name,
        source_size=1000,
        target_size=500,
    ),
    "pairs/ja-units": Pair(
        Version(_ud("Japanese-GSD", "7bc20119f476b552635e0640644e577b6fd3606b", "dev", "test"), _BARE),
        Version(_ud("Japanese-GSDLUW", "bea8d1f91bcbd9bbf21eab3740bd6d3da824f83f", "dev", "test"), _BARE),
        by_name,
        source_size=650,
        target_size=400,
    ),
    "pairs/en-brackets": Pair(
        Version(_gum("const", "ptb"), brackets, "mrg"),
        Version(_gum("dep", "conllu"), columns(only_comments=_NAME_AND_TEXT, bare=True)),
        by_letters,
        source_size=1500,
        target_size=500,
    ),
    "pairs/en-amendment": Pair(
        Version(_ud("English-EWT", "b70ecaec872a5807646e889334f9e224ec07c3b1", "dev", "test"), _WHOLE),
        Version(_ud("English-EWT", "4dc8e10cf32352e11ab2c46e024b19853b91546e", "dev", "test"), _WHOLE),
        by_letters,
        source_size=3165,
        target_size=500,
    ),
    "pairs/en-enhanced": Pair(
        Version(_ud("English-EWT", "458b69f3824b6490322a8e2f8fd020dd8bd74be7", "dev", "test"), _WHOLE),
        Version(_ud("English-EWT", "4c89b5833a70aa5ed3a00bad2f23f57992cc7df8", "dev", "test"), _WHOLE),
        by_letters,
        source_size=3165,
        target_size=500,
    ),
    "pairs/da-entities": Pair(
        Version(_UNER, _WHOLE, "iob2"),
        Version(_DAN_PLUS, outer_entities, "tsv"),
        by_words,
        source_size=3991,
        target_size=1500,
    ),
}
