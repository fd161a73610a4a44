"""The features of each choice, and how fast they learn. A saved step holds its own copy of the templates.

`words` and `sketch` explain the columns; the places and a row's own values are in the choice's module.
"""

from annoadapt.conversion.trees.choosing import ChoiceConfig
from annoadapt.conversion.trees.words import NEW_FEATURES, OLD_FEATURES
from annoadapt.learning.templates import listed


def _each_feature(text: str) -> str:
    return "".join(";" + text.replace("#", str(number)) for number in range(NEW_FEATURES + OLD_FEATURES))


_FAMILIES = """
    *c.old; *c.old h.tag; *c.orank h.tag; *c.osub h.tag; *c.obase h.tag; *c.tag h.tag; *c.old h.old
    *c.old c.tag h.tag; c.orank c.tag h.tag side; c.orank h.lex; c.old h.lemma; c.old c.tag h.lemma
    c.old h.word; c.orank h.old; c.old h.old h.tag; c.old h.xpos; c.old h.oxpos; c.old h.otag
    c.otag h.otag c.old; c.old c.lex h.tag; c.old c.lex h.lex; c.old c.xpos h.tag; c.old c.feats h.tag
    c.old h.feats; c.old c.lemma; c.lemma h.lemma; c.old h.okids; c.old h.okids h.tag; c.tag h.okidtags h.tag
    c.old c.okids h.tag; *side h.tag; side h.lex; side h.old; side h.old h.tag; side h.okids; side h.osub
    side h.tag g.tag; distance c.old; distance c.tag h.tag; distance c.old h.tag; side c.old c.shape h.shape
    side c.tag h.tag; c.old left.old h.tag; c.old right.old h.tag; c.old left.old right.old
    c.tag right.tag h.tag; c.tag left.tag h.tag; c.old first.old h.tag; c.old last.old h.tag
    c.old h.tag g.tag; c.old h.old g.old; c.old h.old g.lex; c.old h.lex hnext.lex; c.old h.lex hprevious.lex
    c.old h.tag hnext.tag; c.old h.tag hprevious.tag; agreement c.old; *c.orank; c.orank h.shape c.shape
    c.orank h.suffix; c.orank c.suffix; c.lemma side; h.lemma side; c.ospine h.tag; c.obase h.ospine
    c.osub c.tag h.tag; c.tag h.tag hnext.tag side; c.tag h.tag hprevious.tag side; c.okidtags c.tag h.tag
"""

_HEADS = """
    *crosses; crosses m.role; crosses path; *beside m.role; beside path m.role; beside m.role h.role
    beside m.lex; beside m.lex h.role; beside m.role h.osub side; path m.ospine; path h.ospine m.role
    path m.obase h.obase; path m.obase p.obase side; path m.osub m.tag h.tag; *path; *opath; *path opath
    *path side; *roles; *roles side; *olabels; *oroles; *carried; *osubs; *otags; *tags; *path m.role
    *path h.role; *opath m.role; *path m.role h.role; *path m.role side; *path m.carried; *opath m.old
    *path m.role p.role; *path m.carried p.carried; *m.role h.role; *m.role h.role side; *m.role h.tag side
    *h.role; roles h.tag; roles m.tag; roles distance; roles rolerivals; roles m.lex; roles h.lex; roles marks
    roles reach; olabels h.tag; olabels m.tag; olabels side; olabels m.tag h.tag; olabels m.lex; olabels h.lex
    olabels op.lex; olabels distance; olabels h.orank; olabels rolerivals; carried h.tag side; carried h.rank
    carried reach; path m.tag h.tag; path m.tag h.tag side; path m.tag p.tag h.tag; path m.role h.tag p.tag
    path m.role p.lex; path m.lemma; path h.lemma; path m.lemma h.tag; path m.role h.lemma
    path m.role p.lemma; path m.lex side; path m.role h.kids; path m.role p.kids; path m.role m.kids
    path m.role m.markers; path m.role h.markers; path m.role h.rolerank; path m.rolerank h.role
    path m.role rolerivals h.role; path m.role reach; path m.role distance; path m.role left.role
    path m.role right.role; path m.role next.tag; path m.role previous.tag; path m.role before.lex
    path m.role h.role g.role; path m.role h.old; path m.old h.old; path m.role h.feats; path m.feats h.tag
    path m.chain; path m.role h.chain; path m.xpos h.xpos; opath m.oxpos h.oxpos; opath m.tag h.tag
    path agreement m.role; m.role distance; m.role gap; m.role h.tag gap; m.role reach h.role
    m.role h.role rolerivals; m.role h.tag tagrivals; m.tag h.tag distance; m.tag h.tag tagrivals
    m.lex h.tag tagrivals; m.lex h.role distance; m.role h.tag marks; m.lex h.lex side; m.lemma h.lemma
    m.lemma h.tag side; m.role h.lemma side; marker.lemma h.lemma; marker.lemma h.tag gap; m.role h.kids side
    m.role h.markers side; m.role alike side; m.role agreement h.tag; m.old h.old distance
    m.tag next.tag h.tag hprevious.tag side; m.tag previous.tag h.tag hnext.tag side
    m.lex next.tag h.tag distance; m.role h.tag hprevious.lex side; m.role h.tag hnext.lex side
    m.tag h.tag m.shape h.shape distance; m.suffix h.tag distance; h.suffix m.tag distance; m.word distance
    h.word distance; m.xpos h.xpos distance; m.lemma h.lemma distance; opath m.shape h.shape distance
    m.lex next.lex distance; m.lex previous.lex distance; marker.lemma h.role path; marker.lemma m.lemma h.tag
"""

_LABELS = """
    m.odetail; *m.ospine; m.ospine m.tag; m.ospine h.tag; m.obase h.ospine; m.osub m.tag h.tag; m.obase m.osub
    m.obase h.lemma; m.obase m.markers; *m.side; *m.old; *m.carried; *m.chain; *m.obase; *top.obase; *m.osub
    *m.tag; *olabels; *m.old m.tag; *m.carried m.tag; *m.carried h.tag; *m.carried m.tag h.tag
    *top.obase m.tag; *top.obase h.tag; *m.tag h.tag m.side; *m.obase m.tag; m.old opath; m.tag opath
    m.old m.side; m.carried m.side m.tag; m.chain m.tag h.tag; olabels m.tag; olabels h.tag; m.lemma
    m.lemma m.tag; m.word; m.lemma m.old; m.lemma m.carried; m.lex h.tag m.side; m.olemma; m.suffix m.tag
    m.xpos; m.oxpos; m.otag m.old; m.xpos m.carried; m.feats; m.feats m.carried; m.xpos h.xpos
    m.otag h.otag m.carried; m.carried h.lemma; m.tag h.lemma; m.carried h.feats; m.carried h.xpos
    m.carried h.suffix; m.lemma h.lemma; m.carried h.carried; m.old h.old; m.old op.old; m.old op.tag
    m.old op.lemma; m.tag h.tag g.tag; m.carried h.tag h.side; m.carried m.kidtags; m.tag m.kidtags
    m.carried m.kidlabels; m.carried m.okids; m.carried h.kidlabels; m.carried h.kidtags; m.markers m.tag
    m.markers m.carried; m.markers h.tag; m.carried h.markers; marker.lemma; marker.lemma h.lemma
    marker.tag m.tag h.tag; marker.lemma m.carried; top.lemma; top.tag m.carried h.tag; m.rank m.side
    m.rank m.tag; first.lex m.tag; first.tag m.carried; first.carried m.carried; second.lex m.tag
    last.lex m.tag; last.carried m.carried; left.carried m.carried; right.carried m.carried
    left.lex m.tag m.side; right.lex m.tag m.side; previous.lex m.tag; next.lex m.tag; before.lex m.carried
    after.lex m.carried; previous.tag next.tag m.tag; distance m.tag h.tag; distance m.carried
    agreement m.carried; agreement m.tag h.tag; m.shape h.shape m.carried distance; m.valency m.tag m.carried
""" + _each_feature("m.f# m.carried; m.f# m.tag; h.f# m.carried")

_LABELS_AMONG_LABELS = """
    m.odetail; *m.ospine; m.ospine m.tag; m.ospine h.tag; m.obase h.ospine; m.osub m.tag h.tag; m.obase m.osub
    m.obase h.lemma; m.obase m.markers; *m.kids; m.kids m.carried; m.kids m.tag; others m.carried
    others m.tag m.side; *h.role; h.role m.carried; h.role m.tag m.side; left.role m.carried
    right.role m.carried; first.role m.tag h.tag; last.role m.tag; second.role m.carried; h.role g.role m.tag
"""

_MARKS = """
    *tie; *opath; *moved; *tie m.word; *tie opath; *tie moved; *tie ends; *tie h.role; *roles; *olabels
    *opath m.word; tie m.word h.role; tie m.word ends; tie m.old; tie m.old h.role; tie m.word moved
    tie m.word opath; tie m.word h.tag; tie left.role right.role; tie m.word left.role; tie m.word right.role
    tie m.word left.role right.role; tie joint.role; tie m.word edge.word; tie paired; tie paired m.word
    tie paired h.role; tie m.word next.lex; tie m.word previous.lex; tie m.word next.role
    tie m.word previous.role; tie next.tag previous.tag; tie m.word marks; tie marks h.role; tie m.word size
    distance m.word; distance m.word h.tag; tie h.role g.role; tie h.kids; tie h.lemma; tie h.carried
    roles m.word; roles tie; olabels tie; olabels m.word; opath m.word ends; opath m.word next.tag
    opath h.role; opath op.role; moved m.word ends; opath m.word distance; tie h.role h.rolerank; tie m.orank
    opath edge.word m.word; tie left.tag right.tag
"""

FAMILIES = ChoiceConfig(listed(_FAMILIES), 5, 0.045, 0.16, 0.15)
ROLES = ChoiceConfig(listed(_LABELS), 2, 0.08, 0.1, 0.15)
HEADS = ChoiceConfig(listed(_HEADS), 4, 0.045, 0.16, 0.15)
LABELS = ChoiceConfig(listed(_LABELS + ";" + _LABELS_AMONG_LABELS), 4, 0.08, 0.1, 0.15)
MARKS = ChoiceConfig(listed(_MARKS), 8, 0.1, 0.3, 0.15)
