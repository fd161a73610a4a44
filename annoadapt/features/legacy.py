"""What models saved by earlier releases need: the names that their templates had, and one key function.

Nothing new belongs here. A name that no table below lists is the same now as it was then.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from annoadapt.features.values import Keys, Values, joined


def _names(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split())


# Each maps old names to today's.
MORPH = _names("h=old_head g=old_grandparent l=old_left r=old_right side=old_offset")
TREES = _names("""
    suffix=ending2 shape=capitals lemma=lexeme olemma=old_lexeme xpos=tag_xtag feats=tag_feats otag=old_tag
    oxpos=old_xtag old=old_rel odetail=old_label ospine=old_spine obase=old_base osub=old_sub oside=old_side
    okids=old_kids okidtags=old_kidtags orank=old_rank op=old_head opath=old_path olabels=old_rels
    osubs=old_subs oroles=old_roles otags=old_path_tags marks=punctuation
""")
ERRORS = _names("""
    parent=old_head form=word ending=word_ending2 tags=tag other_tags=xtag lemmas=lemma labels=label
    old_tags=old_tag old_other_tags=old_xtag old_lemmas=old_lemma old_labels=old_label words=origin
    heads=move side=direction children=dependents distance=arc_length
""")
REWRITES = _names("""
    lower=m.word shape=m.kinds tag=m.old_tag xpos=m.old_xtag lemma=m.old_lemma label=m.old_label
    feats=m.old_feats end=m.word_ending3 ltag=previous.old_tag rtag=next.old_tag left=previous.word
    right=next.word htag=old_head.old_tag
""")
SPLITS = _names("tag=old_tag xpos=old_xtag lemma=lemma_match")
JOINS = _names("lc=left.last_letter rc=right.first_letter ln=left.size rn=right.size") | {
    side + letter: f"{place}.{column}"
    for side, place in _names("a=before l=left r=right b=after").items()
    for letter, column in _names(
        "w=word t=old_tag x=old_xtag m=old_lemma d=old_label f=old_feats s=kinds h=head_offset"
    ).items()
}


def translated(text: str, names: Mapping[str, str]) -> str:
    """A saved template in today's names."""
    return re.sub(r"\w+", lambda name: names.get(name[0], name[0]), text)


def as_hashed(text: str, names: Mapping[str, str]) -> str:
    """Today's template in the old names. Where keys start from a hash of the text, it is of this one."""
    return translated(text, {new: old for old, new in names.items()})


def classifier_keys(templates: Sequence[Sequence[Values]], rows: int) -> Keys:
    """[row, template]: the keys of a saved `classifier` part, from the values of each template's terms."""
    keys = np.empty((rows, len(templates)), np.uint64)
    for number, terms in enumerate(templates):
        key = joined(np.zeros(rows, np.uint64), np.array(number + 1))
        for values in terms:
            key = joined(key, values)
        keys[:, number] = key ^ (key >> np.uint64(32))
    return keys
