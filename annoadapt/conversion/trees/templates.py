"""The features of each choice, and how fast they learn. A saved step holds its own copy of the templates.

A term's column is one of `features.table`, or one that `sketch` adds. Its place, and the terms without a
place, are listed where the choice is described, in `arcs` or `labels`.
"""

from annoadapt.conversion.trees.sketch import NEW_FEATURES, OLD_FEATURES
from annoadapt.features.templates import listed
from annoadapt.learning.ranking import RankerConfig


def _each_feature(text: str) -> str:
    return "".join(";" + text.replace("#", str(number)) for number in range(NEW_FEATURES + OLD_FEATURES))


_FAMILIES = """
    *c.old_rel; *c.old_rel h.tag; *c.old_rank h.tag; *c.old_sub h.tag; *c.old_base h.tag; *c.tag h.tag
    *c.old_rel h.old_rel; *c.old_rel c.tag h.tag; c.old_rank c.tag h.tag side; c.old_rank h.lex
    c.old_rel h.lexeme; c.old_rel c.tag h.lexeme; c.old_rel h.word; c.old_rank h.old_rel
    c.old_rel h.old_rel h.tag; c.old_rel h.tag_xtag; c.old_rel h.old_xtag; c.old_rel h.old_tag
    c.old_tag h.old_tag c.old_rel; c.old_rel c.lex h.tag; c.old_rel c.lex h.lex; c.old_rel c.tag_xtag h.tag
    c.old_rel c.tag_feats h.tag; c.old_rel h.tag_feats; c.old_rel c.lexeme; c.lexeme h.lexeme
    c.old_rel h.old_kids; c.old_rel h.old_kids h.tag; c.tag h.old_kidtags h.tag; c.old_rel c.old_kids h.tag
    *side h.tag; side h.lex; side h.old_rel; side h.old_rel h.tag; side h.old_kids; side h.old_sub
    side h.tag g.tag; distance c.old_rel; distance c.tag h.tag; distance c.old_rel h.tag
    side c.old_rel c.capitals h.capitals; side c.tag h.tag; c.old_rel left.old_rel h.tag
    c.old_rel right.old_rel h.tag; c.old_rel left.old_rel right.old_rel; c.tag right.tag h.tag
    c.tag left.tag h.tag; c.old_rel first.old_rel h.tag; c.old_rel last.old_rel h.tag; c.old_rel h.tag g.tag
    c.old_rel h.old_rel g.old_rel; c.old_rel h.old_rel g.lex; c.old_rel h.lex hnext.lex
    c.old_rel h.lex hprevious.lex; c.old_rel h.tag hnext.tag; c.old_rel h.tag hprevious.tag
    agreement c.old_rel; *c.old_rank; c.old_rank h.capitals c.capitals; c.old_rank h.ending2
    c.old_rank c.ending2; c.lexeme side; h.lexeme side; c.old_spine h.tag; c.old_base h.old_spine
    c.old_sub c.tag h.tag; c.tag h.tag hnext.tag side; c.tag h.tag hprevious.tag side
    c.old_kidtags c.tag h.tag
    *c.flags h.flags; c.flags c.old_rel; h.flags c.old_rel; h.flags h.tag side
"""

_HEADS = """
    *crosses; crosses m.role; crosses path; *beside m.role; beside path m.role; beside m.role h.role
    beside m.lex; beside m.lex h.role; beside m.role h.old_sub side; path m.old_spine; path h.old_spine m.role
    path m.old_base h.old_base; path m.old_base p.old_base side; path m.old_sub m.tag h.tag; *path; *old_path
    *path old_path; *path side; *roles; *roles side; *old_rels; *old_roles; *carried; *old_subs
    *old_path_tags; *tags; *path m.role; *path h.role; *old_path m.role; *path m.role h.role
    *path m.role side; *path m.carried; *old_path m.old_rel; *path m.role p.role; *path m.carried p.carried
    *m.role h.role; *m.role h.role side; *m.role h.tag side; *h.role; roles h.tag; roles m.tag; roles distance
    roles rolerivals; roles m.lex; roles h.lex; roles punctuation; roles reach; old_rels h.tag; old_rels m.tag
    old_rels side; old_rels m.tag h.tag; old_rels m.lex; old_rels h.lex; old_rels old_head.lex
    old_rels distance; old_rels h.old_rank; old_rels rolerivals; carried h.tag side; carried h.rank
    carried reach; path m.tag h.tag; path m.tag h.tag side; path m.tag p.tag h.tag; path m.role h.tag p.tag
    path m.role p.lex; path m.lexeme; path h.lexeme; path m.lexeme h.tag; path m.role h.lexeme
    path m.role p.lexeme; path m.lex side; path m.role h.kids; path m.role p.kids; path m.role m.kids
    path m.role m.markers; path m.role h.markers; path m.role h.rolerank; path m.rolerank h.role
    path m.role rolerivals h.role; path m.role reach; path m.role distance; path m.role left.role
    path m.role right.role; path m.role next.tag; path m.role previous.tag; path m.role before.lex
    path m.role h.role g.role; path m.role h.old_rel; path m.old_rel h.old_rel; path m.role h.tag_feats
    path m.tag_feats h.tag; path m.chain; path m.role h.chain; path m.tag_xtag h.tag_xtag
    old_path m.old_xtag h.old_xtag; old_path m.tag h.tag; path agreement m.role; m.role distance; m.role gap
    m.role h.tag gap; m.role reach h.role; m.role h.role rolerivals; m.role h.tag tagrivals
    m.tag h.tag distance; m.tag h.tag tagrivals; m.lex h.tag tagrivals; m.lex h.role distance
    m.role h.tag punctuation; m.lex h.lex side; m.lexeme h.lexeme; m.lexeme h.tag side; m.role h.lexeme side
    marker.lexeme h.lexeme; marker.lexeme h.tag gap; m.role h.kids side; m.role h.markers side
    m.role alike side; m.role agreement h.tag; m.old_rel h.old_rel distance
    m.tag next.tag h.tag hprevious.tag side; m.tag previous.tag h.tag hnext.tag side
    m.lex next.tag h.tag distance; m.role h.tag hprevious.lex side; m.role h.tag hnext.lex side
    m.tag h.tag m.capitals h.capitals distance; m.ending2 h.tag distance; h.ending2 m.tag distance
    m.word distance; h.word distance; m.tag_xtag h.tag_xtag distance; m.lexeme h.lexeme distance
    old_path m.capitals h.capitals distance; m.lex next.lex distance; m.lex previous.lex distance
    marker.lexeme h.role path; marker.lexeme m.lexeme h.tag
    *m.flags path h.flags; m.flags old_path; h.flags old_path; m.flags path m.role; h.flags path m.role
"""

_LABELS = """
    m.old_label; *m.old_spine; m.old_spine m.tag; m.old_spine h.tag; m.old_base h.old_spine
    m.old_sub m.tag h.tag; m.old_base m.old_sub; m.old_base h.lexeme; m.old_base m.markers; *m.side
    *m.old_rel; *m.carried; *m.chain; *m.old_base; *top.old_base; *m.old_sub; *m.tag; *old_rels
    *m.old_rel m.tag; *m.carried m.tag; *m.carried h.tag; *m.carried m.tag h.tag; *top.old_base m.tag
    *top.old_base h.tag; *m.tag h.tag m.side; *m.old_base m.tag; m.old_rel old_path; m.tag old_path
    m.old_rel m.side; m.carried m.side m.tag; m.chain m.tag h.tag; old_rels m.tag; old_rels h.tag; m.lexeme
    m.lexeme m.tag; m.word; m.lexeme m.old_rel; m.lexeme m.carried; m.lex h.tag m.side; m.old_lexeme
    m.ending2 m.tag; m.tag_xtag; m.old_xtag; m.old_tag m.old_rel; m.tag_xtag m.carried; m.tag_feats
    m.tag_feats m.carried; m.tag_xtag h.tag_xtag; m.old_tag h.old_tag m.carried; m.carried h.lexeme
    m.tag h.lexeme; m.carried h.tag_feats; m.carried h.tag_xtag; m.carried h.ending2; m.lexeme h.lexeme
    m.carried h.carried; m.old_rel h.old_rel; m.old_rel old_head.old_rel; m.old_rel old_head.tag
    m.old_rel old_head.lexeme; m.tag h.tag g.tag; m.carried h.tag h.side; m.carried m.kidtags; m.tag m.kidtags
    m.carried m.kidlabels; m.carried m.old_kids; m.carried h.kidlabels; m.carried h.kidtags; m.markers m.tag
    m.markers m.carried; m.markers h.tag; m.carried h.markers; marker.lexeme; marker.lexeme h.lexeme
    marker.tag m.tag h.tag; marker.lexeme m.carried; top.lexeme; top.tag m.carried h.tag; m.rank m.side
    m.rank m.tag; first.lex m.tag; first.tag m.carried; first.carried m.carried; second.lex m.tag
    last.lex m.tag; last.carried m.carried; left.carried m.carried; right.carried m.carried
    left.lex m.tag m.side; right.lex m.tag m.side; previous.lex m.tag; next.lex m.tag; before.lex m.carried
    after.lex m.carried; previous.tag next.tag m.tag; distance m.tag h.tag; distance m.carried
    agreement m.carried; agreement m.tag h.tag; m.capitals h.capitals m.carried distance
    m.valency m.tag m.carried
    *m.flags; m.flags m.carried; m.flags h.flags m.side; h.flags m.carried; top.flags m.carried
""" + _each_feature("m.f# m.carried; m.f# m.tag; h.f# m.carried")

_LABELS_AMONG_LABELS = """
    m.old_label; *m.old_spine; m.old_spine m.tag; m.old_spine h.tag; m.old_base h.old_spine
    m.old_sub m.tag h.tag; m.old_base m.old_sub; m.old_base h.lexeme; m.old_base m.markers; *m.kids
    m.kids m.carried; m.kids m.tag; others m.carried; others m.tag m.side; *h.role; h.role m.carried
    h.role m.tag m.side; left.role m.carried; right.role m.carried; first.role m.tag h.tag; last.role m.tag
    second.role m.carried; h.role g.role m.tag
"""

_PUNCTUATION = """
    *tie; *old_path; *moved; *tie m.word; *tie old_path; *tie moved; *tie ends; *tie h.role; *roles; *old_rels
    *old_path m.word; tie m.word h.role; tie m.word ends; tie m.old_rel; tie m.old_rel h.role
    tie m.word moved; tie m.word old_path; tie m.word h.tag; tie left.role right.role; tie m.word left.role
    tie m.word right.role; tie m.word left.role right.role; tie joint.role; tie m.word edge.word; tie paired
    tie paired m.word; tie paired h.role; tie m.word next.lex; tie m.word previous.lex; tie m.word next.role
    tie m.word previous.role; tie next.tag previous.tag; tie m.word punctuation; tie punctuation h.role
    tie m.word size; distance m.word; distance m.word h.tag; tie h.role g.role; tie h.kids; tie h.lexeme
    tie h.carried; roles m.word; roles tie; old_rels tie; old_rels m.word; old_path m.word ends
    old_path m.word next.tag; old_path h.role; old_path old_head.role; moved m.word ends
    old_path m.word distance; tie h.role h.rolerank; tie m.old_rank; old_path edge.word m.word
    tie left.tag right.tag
"""

FAMILIES = RankerConfig(listed(_FAMILIES), epochs=5, rate=0.045, starred_rate=0.16)
ROLES = RankerConfig(listed(_LABELS), epochs=2, rate=0.08, starred_rate=0.1)
HEADS = RankerConfig(listed(_HEADS), epochs=4, rate=0.045, starred_rate=0.16)
LABELS = RankerConfig(listed(_LABELS + ";" + _LABELS_AMONG_LABELS), epochs=4, rate=0.08, starred_rate=0.1)
PUNCTUATION = RankerConfig(listed(_PUNCTUATION), epochs=8, rate=0.1, starred_rate=0.3)
