"""The feature templates for tags, features and lemmas, over the columns of `features.table`.

A star marks what regular changes depend on: such features learn faster.
"""

from __future__ import annotations

from dataclasses import replace

from annoadapt.features.templates import listed
from annoadapt.learning.ranking import RankerConfig

_SPELLING = """
    *lower; *lower tag; form; shape; shape shape@-1; prefix1; prefix2; prefix3; *suffix1; *suffix2; *suffix3
    *suffix4; *suffix5; shape tag; *suffix1 tag; *suffix2 tag; *suffix3 tag; *suffix4 tag
"""
_GUIDE = """
    *old; *tag; *old tag; *old_tag; *old_xtag; *old_tag tag; *old_lemma; *old_stem tag; *old_stem old_tag
    *old_tag old_xtag old_feats; *old_tag old_xtag old_feats tag; *lower old_tag old_xtag old_feats; *old_stem
    *old_feat; old_feat tag; *old_xpart; old_xpart tag; old_xpair; old_part; *old_label; *old_label old_tag
    old_ending2 old_tag; old_ending3 old_tag; old_ending4; old_spelling old_tag; xtag; feats; feats tag
"""
_PIECES = """
    recut; recut old; piece_tags; piece_words; piece; first_tag last_tag; first_xtag; first_lemma; *last_xtag
    *last_lemma; last_lemma last_xtag; inner_xtag last_xtag; first_xtag last_xtag; last_feats; *piece_tag
    piece_xtag; *first_xpart; last_xpart; *first_tag; last_tag; recut tag; recut shape; recut suffix1
    recut lower; first_tag last_lemma
"""
_CONTEXT = """
    lower@-1; lower@1; lower@-2; lower@2; lower lower@-1; lower lower@1; suffix2@-1; suffix2@1; tag@-1 tag
    tag@1 tag; tag@-2 tag@-1 tag; tag tag@1 tag@2; lower tag@-1; lower tag@1; old_tag@-1 old_tag
    old_tag@1 old_tag; old_xtag@-1; old_xtag@1; old_tag old_lemma@1; old_tag old_lemma@-1; old_lemma old_tag@1
    old_lemma old_tag@-1; old old@-1; old old@1
"""
_TREE = """
    *old_lemma old_label; old_label old_offset old_tag; old_head.old_tag old_tag old_offset
    old_head.old_tag old_label old_tag; old_head.old_lemma old_label; old_head.old_lemma old_tag
    old_head.old_label old_label; old_head.old old_label; old_head.old_xtag
    old_grandparent.old_tag old_head.old_tag old_label; old_lemma old_head.old_tag old_offset
    old_head.old_feat old_tag; old_label tag; children old_tag; children old_lemma; child old_tag
    *child old_lemma; child_word old_tag; old_left.old_tag old_left.old_label
    old_right.old_tag old_right.old_label; old_right.old_xtag old_lemma; old_right.old_xtag old_tag
    old_head.child old_label
"""
_MISC = "*old_attribute; old_attribute old_tag;"
_FEATURES = "xpart; feat; feat tag"
_ENDINGS = "*old_ending1; old_ending2; feat; *feats suffix1; *feats suffix2; lower tag@1; lower tag@-1"

VALUES = RankerConfig(
    listed("*" + _SPELLING + _GUIDE + _PIECES + _CONTEXT + _TREE + _MISC + _FEATURES),
    epochs=6,
    rate=0.15,
    starred_rate=0.7,
    dropout=0.2,
    min_visits=2000,
    max_epochs=60,
    pruning=0.003,
)
LEMMAS = replace(VALUES, templates=listed("*" + _SPELLING + _GUIDE + _PIECES + _ENDINGS))
# For the attributes of MISC, which are decided last and so may read the new tree.
ATTRIBUTES = replace(
    VALUES,
    epochs=3,
    templates=listed("""
    *; *old; *tag; *label; *old_label; *old_label label; *old label; *old tag; *old old_label; label tag
    *lower; *lemma; lemma tag; lemma label; *old_lemma; xtag; old_xtag; *feat; feat tag; feats tag; *old_feat
    old_feats old_tag; *old_attribute; old_attribute label; shape; suffix2; suffix3; lower@-1; lower@1
    tag@-1 tag; tag@1 tag; old@-1; old@1; label@1 label; head.tag label; head.label label; head.lemma label
    head.old label; *child; child_word; child tag
"""),
)
