"""The parser's templates. Models of format 1 store none and get these, so add to them in another module.

The places of a part are head, modifier, inner sibling and grandparent; the columns are those of
_core/dep/attributes.pyx. A context describes the pair of h and m. One that ends in 2 describes s and m, or
g and h; but a sibling's path2 is the guide's path from h to s.
"""

from __future__ import annotations

from annoadapt.features.templates import listed

FEATURE_SETS = ("rich", "paper")

_PRUNE = """
    h.tag m.tag | distance, side rivals marks, side nesting
    h.fine m.fine | distance, side rivals
    h.word m.tag | near
    h.tag m.word | near
    h.tag h.tag@1 m.tag m.tag@-1 | side
    h.tag h.tag@-1 m.tag m.tag@1 | side
    h.lexical h.lexical@1 m.tag | side
    h.lexical h.lexical@-1 m.tag | side
    h.tag m.lexical m.lexical@1 | near
    h.tag m.lexical m.lexical@-1 | near
    h.tag h.place m.tag m.place | side marks
    h.tag h.after m.tag | side marks
    h.tag m.tag m.after | side rivals
"""
_GUIDED_PRUNE = """
    h.tag m.tag | path side, reach side
    m.glabel | path
    h.glabel m.glabel | path reach
    h.grank h.tag m.tag | path side
"""

# Table 2 of Jiang et al. (2015).
_PAPER = """
    h.word h.tag; h.word; h.tag; m.word m.tag; m.word; m.tag
    h.word h.tag m.word m.tag; h.word m.word m.tag; h.tag m.word m.tag; h.word h.tag m.word
    h.word h.tag m.tag; h.word m.word; h.word m.tag; h.tag m.word; h.tag m.tag
    h.tag h.tag@1 m.tag@-1 m.tag; h.tag@-1 h.tag m.tag@-1 m.tag
    h.tag h.tag@1 m.tag m.tag@1; h.tag@-1 h.tag m.tag m.tag@1
    h.tag@-1 h.tag m.tag@-1; h.tag@-1 h.tag m.tag@1; h.tag h.tag@1 m.tag@-1; h.tag h.tag@1 m.tag@1
    h.tag@-1 m.tag@-1 m.tag; h.tag@-1 m.tag m.tag@1; h.tag@1 m.tag@-1 m.tag; h.tag@1 m.tag m.tag@1
    h.tag m.tag@-1 m.tag; h.tag m.tag m.tag@1; h.tag@-1 h.tag m.tag; h.tag h.tag@1 m.tag
"""

# The first feature is also joined with each tag under the arc.
_ARC = """
    h.tag m.tag | side, distance, side rivals marks, side nesting, near alike
    h.fine m.fine | side, distance, side rivals, side marks
    h.lexical m.lexical | side, distance, side rivals marks
    h.word h.tag | side, distance
    m.word m.tag | side, distance
    h.fine | distance
    m.fine | distance
    | distance, side nesting, side alike
    h.word m.word | side, near
    h.word m.tag | side, near
    h.tag m.word | side, near
    h.word m.fine | side
    h.fine m.word | side
    h.tag h.suffix1 m.tag | side, near
    h.tag m.tag m.suffix1 | side, near
    h.tag h.prefix1 m.tag | side
    h.tag m.tag m.prefix1 | side
    h.tag h.suffix1 m.tag m.suffix1 | side
    h.tag h.suffix3 m.lexical | side
    h.tag h.shape m.tag m.shape | near
    h.tag h.length m.tag m.length | near
    h.tag h.tag@1 m.tag@-1 m.tag | side, near
    h.tag h.tag@-1 m.tag@-1 m.tag | side, near
    h.tag h.tag@1 m.tag@1 m.tag | side, near
    h.tag h.tag@-1 m.tag@1 m.tag | side, near
    h.fine h.fine@1 m.fine@-1 m.fine | side
    h.fine h.fine@-1 m.fine@-1 m.fine | side
    h.fine h.fine@1 m.fine@1 m.fine | side
    h.fine h.fine@-1 m.fine@1 m.fine | side
    h.fine h.lexical@1 m.fine | side, near
    h.fine h.lexical@-1 m.fine | side, near
    h.fine m.fine m.lexical@1 | side, near
    h.fine m.fine m.lexical@-1 | side, near
    h.tag h.word@1 m.tag | side
    h.tag h.word@-1 m.tag | side
    h.tag m.tag m.word@1 | side
    h.tag m.tag m.word@-1 | side
    h.tag h.tag@1 h.tag@2 m.tag | side
    h.tag h.tag@-1 h.tag@-2 m.tag | side
    h.tag m.tag m.tag@1 m.tag@2 | side, near
    h.tag m.tag m.tag@-1 m.tag@-2 | side, near
    h.tag h.tag@-1 h.tag@1 m.tag | side
    h.tag m.tag m.tag@-1 m.tag@1 | side, near
    h.tag h.lexical@-1 m.tag m.lexical@-1 | side
    h.tag h.lexical@1 m.tag m.lexical@1 | side
    h.word m.tag m.before | side
    h.tag h.before m.tag | side
    h.tag h.after m.tag | side
    h.tag m.tag m.before | side, near
    h.tag m.tag m.after | side, near
    h.tag h.place m.tag m.place | side marks
    h.tag h.opener m.tag | side marks
    h.tag m.tag m.opener | side marks
    h.tag m.tag m.closer | side marks
    h.tag h.stop m.tag m.stop | side marks
"""
_SIBLING = """
    h.tag m.tag s.tag | side, side near2, side marks2
    h.fine m.fine s.fine | side, near
    h.tag m.lexical s.lexical | side
    m.fine s.fine | side near2
    m.word s.tag | side
    m.tag s.word | side
    m.word s.word | side
    h.word m.tag s.tag | side
    h.lexical m.lexical s.tag | side
    h.tag m.tag m.tag@-1 s.tag | side
    h.tag m.tag m.tag@1 s.tag | side
    h.tag m.tag s.tag s.tag@-1 | side
    h.tag m.tag s.tag s.tag@1 | side
"""
_GRANDPARENT = """
    g.tag h.tag m.tag | side side2, near near2
    g.fine h.fine m.fine | side side2
    g.tag h.tag m.word | side side2
    g.tag h.word m.tag | side side2
    g.word h.tag m.tag | side side2
    g.word m.lexical | side side2
    g.fine m.lexical | side near2
    g.tag h.lexical m.lexical | side side2
    g.tag g.tag@-1 h.tag m.lexical | side side2
    g.tag g.tag@1 h.tag m.tag | side side2
    g.tag h.tag m.lexical | side side2 marks2 rivals2
    m.mark | side side2 nesting nesting2
"""
_OUTERMOST = """
    h.tag m.tag | side
    h.fine m.lexical | side
    h.word | side
    h.fine | near
"""
_CROSSING = """
    | , side
    m.tag |
    h.tag m.fine | side
"""

_GUIDED_ARC = """
    | path, path distance, path side reach
    h.tag m.tag | path, path side, reach side
    h.fine m.fine | path
    h.lexical m.lexical | path
    h.gfine m.gfine | path side
    h.word | path
    m.word | path, side reach
    h.word m.tag | path
    h.tag m.word | path
    m.glabel | path, path side, distance
    h.glabel | path, path side
    h.glabel m.glabel | path, path side, side reach, near
    h.glabel m.lexical | path side, side reach, near
    h.glabel m.tag | path side reach, side rivals marks
    h.tag m.glabel | path, side
    h.lexical m.glabel | path
    h.glabel m.glabel m.guplabel | path
    h.glabel h.guplabel m.glabel | path
    h.glabel h.guplabel m.tag | path, side reach
    h.glabel h.guptag m.glabel m.guptag | path
    h.glabel m.glabel m.gupword | path
    h.glabel h.gupword m.glabel | path
    h.gchildren m.glabel | path
    h.grank h.tag m.glabel | path side
    h.grank m.grank | path
    h.tag m.grank m.tag | path side
    h.grank h.tag h.guplabel m.glabel | path
    h.grank h.tag h.tag@-1 | path side
    h.glabel m.lexical m.gopens@1 | side reach
    h.glabel m.lexical m.gcloses@-1 | side reach
    h.gopens m.lexical m.gopens@1 | side rivals marks
    m.mark | side reach nesting
    h.glabel m.gchildren | path
    h.tag m.glabel m.gchildren | path
    h.glabel m.lexical m.glabel@1 | side reach
    h.glabel m.lexical m.glabel@-1 | side reach
    h.tag h.tag@-1 m.tag | path
    h.tag h.tag@1 m.tag | path
    h.tag m.tag m.tag@-1 | path
    h.tag m.tag m.tag@1 | path
"""
_GUIDED_SIBLING = """
    | side path path2
    m.glabel s.glabel | side, path path2
    h.glabel m.glabel s.glabel | side
    h.tag m.lexical s.glabel | side
    h.tag m.glabel s.lexical | side
    m.tag s.tag | side path path2
    h.grank h.tag m.glabel s.glabel | side
    m.mark s.mark | side nesting nesting2
    m.lexical s.gopens | side near2
"""
_GUIDED_GRANDPARENT = """
    | path path2
    h.glabel m.glabel | path path2
    g.glabel h.glabel m.glabel | side side2
    h.glabel m.lexical | side side2 path2
    h.grank h.tag m.tag | path path2
    m.mark h.glabel | side side2 nesting nesting2
    h.tag m.lexical | side side2 marks2 reach
    g.grank h.grank | path path2
    g.tag h.grank h.tag m.glabel | side path path2
    g.glabel h.grank m.mark | side side2 reach
"""

_PAPER_LABEL = """
    m.side; m.word m.side; m.tag m.side; m.tag h.tag m.distance; m.tag h.tag m.side; h.word m.tag m.side
    m.word h.tag m.side; m.word h.word; m.tag previous.tag m.side; m.tag next.tag m.side
"""
_LABEL = """
    m.fine h.fine m.side; m.lexical h.lexical m.side; m.word h.fine; m.fine m.distance; h.word m.side
    m.suffix1 m.tag m.side; m.suffix3 m.tag; m.prefix1 m.tag; m.shape h.shape m.side; h.suffix1 m.tag m.side
    m.tag previous.lexical m.side; m.tag next.lexical m.side
    m.tag h.tag hprevious.lexical m.side; m.tag h.tag hnext.lexical m.side
    m.tag h.tag g.tag m.side; m.lexical h.tag h.side
    m.children m.tag m.side; m.children h.tag; h.children m.tag m.side; h.children m.lexical
    m.valency h.valency m.tag m.side; m.valency m.word
    first.word m.tag h.tag; first.fine m.fine m.side; first.lexical h.word; second.lexical m.tag m.side
    last.word m.tag m.side; first.fine second.fine m.tag; last.fine m.tag h.tag m.side
    left.lexical m.tag m.side; right.lexical m.tag m.side; left.fine right.fine m.tag m.side
    left.word m.tag; right.word m.tag; right.tag right.side m.tag h.tag; left.tag left.side m.tag h.tag
    low.lexical m.tag h.tag m.side; high.lexical m.tag h.tag m.side
    beforelow.lexical m.tag m.side; afterhigh.lexical m.tag m.side; m.place m.tag h.tag m.side
"""
_PAPER_GUIDED_LABEL = "m.glabel; m.glabel m.path; m.glabel m.path m.tag h.tag"
_GUIDED_LABEL = """
    m.glabel m.word; m.glabel m.fine m.side; m.glabel h.glabel m.path; m.glabel h.fine m.side
    m.glabel m.guplabel m.path; m.glabel m.guplabel h.tag; m.glabel m.guptag m.path; m.glabel m.gupword
    m.glabel m.gchildren; m.glabel m.gbelow; m.glabel h.gbelow; m.glabel h.word; m.gfine h.gfine m.side
    m.glabel first.glabel; m.glabel first.lexical; m.glabel last.glabel
    m.glabel left.glabel; m.glabel right.glabel; m.guplabel m.path m.tag; m.gbelow m.tag
    m.grank m.tag m.side; m.gopens m.tag
"""


def part_features(feature_set: str, guided: bool) -> dict[str, tuple[str, ...]]:
    """The templates of each kind of part."""

    def lines(plain: str, with_guide: str = "") -> tuple[str, ...]:
        return listed(plain) + listed(with_guide) * guided

    # A guide's crossing arc has features of its own, so a projective target does not rule it out unseen.
    crossing = listed("| crossed; m.tag | crossed; m.glabel | crossed path; h.tag m.fine | crossed side")
    kinds = {"prune": lines(_PRUNE, _GUIDED_PRUNE), "crossing": crossing if guided else listed(_CROSSING)}
    if feature_set == "paper":
        contexts = "side, distance, path side, path distance" if guided else "side, distance"
        arcs = tuple(f"{words} | {contexts}" for words in listed(_PAPER))
        return {**kinds, "arc": arcs + ("| path",) * guided}
    return {
        **kinds,
        "arc": lines(_ARC, _GUIDED_ARC),
        "sibling": lines(_SIBLING, _GUIDED_SIBLING),
        "grandparent": lines(_GRANDPARENT, _GUIDED_GRANDPARENT),
        "outermost": lines(_OUTERMOST),
    }


def label_features(feature_set: str, guided: bool) -> tuple[str, ...]:
    """The places are the relatives of _core/dep/labels.pyx."""
    rich = feature_set == "rich"
    plain = listed(_PAPER_LABEL) + listed(_LABEL) * rich
    return plain + (listed(_PAPER_GUIDED_LABEL) + listed(_GUIDED_LABEL) * rich) * guided
