"""Which column a feature's name stands for in a rule, as in Grew 1.20 with `-config ud`."""

from __future__ import annotations

import re
from functools import lru_cache

FORM, LEMMA, UPOS, XPOS = "form", "lemma", "upos", "xpos"
COLUMNS = (FORM, LEMMA, UPOS, XPOS)
_MISC_PREFIX = "__MISC__"

# The names in FEATS of Universal Dependencies 2.17, and SUD's `Shared`. Any other name means MISC.
_LISTED = """
Abbr Accomp AdjType AdpType Advlz AdvType Agglutination Also Analyt Animacy Animacy[gram] Animacy[obj]
Aspect Assoc BadStyle Case Caus Cfm Clas Class CleftType Clitic Clusivity Clusivity[obj] Clusivity[p]
Clusivity[psor] Clusivity[subj] Compound Comt Conces ConjType Connegative Contrast Contv ConvType Corf Decl
Definite Definitizer Degree Deixis Deixis[psor] DeixisRef Delib Deo Derivation Determ Detrans Dev Dialect
Dist Dyn Echo Emph Emphatic Encl Epenthesis Ergative Evident Excl ExtPos Fact False Foc Focus FocusType
Foreign Form Fragment Gender Gender[abs] Gender[cs] Gender[dat] Gender[erg] Gender[io] Gender[lo]
Gender[obj] Gender[po] Gender[psor] Gender[refl] Gender[ro] Gender[subj] HebBinyan HebExistential Hnfc Htp
Hum Human Hyph Imprs Incorp InfForm InflClass InflClass[nominal] InfStruct Int Intens Intense Intension Irr
LangId Language Link LongForm Modal Modality Mood Movement Mutation NameType NCount NegationType Neutral
Nmzr Nominal Nomzr NonFoc NounBase NounClass NounType Number Number[abs] Number[cs] Number[dat] Number[erg]
Number[grnd] Number[io] Number[lo] Number[obj] Number[p] Number[po] Number[psed] Number[psor] Number[refl]
Number[ro] Number[subj] NumForm NumType NumValue Obl Orth PartForm PartType PartTypeQpm Pcl Person
Person[abs] Person[cs] Person[dat] Person[erg] Person[grnd] Person[io] Person[lo] Person[obj] Person[p]
Person[po] Person[psor] Person[refl] Person[ro] Person[subj] Polarity Polite Polite[abs] Polite[dat]
Polite[erg] Position Poss Possessed Pred Prefix PrepCase PrepForm Priv PronClass PronType Proper Prp
PunctSide PunctType Purp RcpType Reach Recip Red Redup Reflex Reflex[obj] Reflex[subj] Rel Reln RelType
Report Shared Speech Strength Style Subcat SubForm SubGender Subord Subordinative Tense Top Trans Tv Typo
Uninflect Valency Variant Ventive VerbClass VerbForm VerbStem VerbType Voice
"""
_FEATS = frozenset(_LISTED.split())


@lru_cache(maxsize=4096)
def rule_name(name: str, in_misc: bool) -> str:
    """How rules spell a name from FEATS or MISC: `Number__psor` for `Number[psor]`, `__MISC__Typo`."""
    prefix = _MISC_PREFIX if in_misc and (name in _FEATS or name in COLUMNS) else ""
    return prefix + re.sub(r"\[(\w+)\]$", r"__\1", name)


@lru_cache(maxsize=4096)
def column_name(name: str) -> tuple[str, bool]:
    """The inverse of `rule_name`: the name as CoNLL-U spells it, and whether it belongs in MISC."""
    own = re.sub(r"(?<=[^_])__(\w+)$", r"[\1]", name.removeprefix(_MISC_PREFIX))
    return own, name.startswith(_MISC_PREFIX) or own not in _FEATS


def canonical(name: str) -> str:
    """The name without a prefix that it does not need."""
    return rule_name(*column_name(name)) if name.startswith(_MISC_PREFIX) else name
