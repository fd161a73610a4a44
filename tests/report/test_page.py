import re
import sys
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from annoadapt import Bracket, Sentence, UsageError
from annoadapt.adaptation.history import History, Trial
from annoadapt.evaluation.diff.result import Example
from annoadapt.report.page import draw_example, require_report_extra, write_report

pytest.importorskip("jinja2")
pytest.importorskip("matplotlib")

MARKUP = '"><img src=x onerror=alert(1)>'
WORDS = [MARKUP, "北京", "大学", "</svg>{{7*7}}"]
BEFORE = Sentence(
    WORDS, ["<b>", "n", "n", "w"], [0, 1, 2, 1], ["root", "<i>", "x", "p"], [Bracket("<u>", 0, 4)]
)
AFTER = {
    "seg": Sentence([MARKUP + "北京", "大", "学", WORDS[3]]),
    "segpos": Sentence([MARKUP, "北京大学", WORDS[3]], ["X", "<s>", "X"]),
    "pos": replace(BEFORE, tags=["<s>", "N", "N", "X"]),
    "dep": replace(BEFORE, heads=[0, 3, 1, 1], labels=["root", "<s>", "y", "q"]),
    "const": replace(BEFORE, brackets=[Bracket("S", 0, 4), Bracket("<s>", 0, 3)]),
}


def history(task, curves=False):
    scores = (80.0, 88.0, 90.0) if curves else ()
    trials = (Trial("target-only", 90, epoch_scores=scores), Trial("iterate", 92, epoch_scores=scores[1:]))
    if not curves:
        return History(task, "F1", trials, trials[1])
    return History(task, "F1", (*trials, Trial("iterate", 91, 2)), trials[1], ((0.0, 91.0), (0.5, 92.0)))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def full_page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    long = Sentence(["很长的词语" * 3] * 12, ["n"] * 12, [0, *range(1, 12)], ["x"] * 12)
    pairs = [
        ("a.conllu", [BEFORE], [AFTER["dep"]]),
        ("长" * 90, [long], [replace(long, heads=[0] + [1] * 11)]),
    ]
    write_report(path, history("dep", curves=True), pairs)
    return path


def test_the_verdict_comes_first_and_every_part_follows(full_page):
    text = Page(full_page).text
    parts = [
        "Adaptation helped: +2.00 F1",
        "20.0%",
        "Methods",
        "By epoch",
        "By round",
        "by λ",
        "a.conllu",
        "reversed",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_the_page_refers_to_nothing_outside_itself(full_page):
    page = Page(full_page)
    links = [value for name, value in page.attributes if name in ("src", "href", "xlink:href")]
    assert all(link.startswith(("#", "data:")) for link in links)
    assert not re.search(r"https?:|@import|url\((?!#)", page.source)
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))


@pytest.mark.parametrize("task", AFTER)
def test_corpus_text_stays_text(tmp_path, task):
    write_report(tmp_path / "r.html", history(task), [("<script>.txt", [BEFORE], [AFTER[task]])])
    page = Page(tmp_path / "r.html")
    assert not {"img", "script", "b", "i", "u", "s"} & set(page.tags)
    assert "onerror" not in dict(page.attributes)
    assert MARKUP in page.text
    assert ("class", "drawing") in page.attributes


@pytest.mark.parametrize(("score", "verdict"), [(85, "did harm: -5.00"), (90, "did not help")])
def test_a_run_without_a_gain_or_a_conversion_says_so(tmp_path, score, verdict):
    trials = Trial("target-only", 90), Trial("merge", score)
    write_report(tmp_path / "r.html", History("seg", "F1", trials, trials[1]), [])
    text = Page(tmp_path / "r.html").text
    assert verdict in text
    assert "converted no corpus" in text


def test_drawings_mark_only_what_changed():
    def marked(task, layer, span):
        drawings = draw_example(task, layer, Example("", BEFORE, AFTER[task], span, span))
        return [{text.text for text in drawing.texts if "changed" in text.style} for drawing in drawings]

    assert marked("dep", "arcs", (1, 3)) == [{"<i>", "x"}, {"<s>", "y"}]
    assert marked("const", "brackets", (0, 3)) == [set(), {"<s>"}]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(UsageError, match=r"needs matplotlib.*annoadapt\[report\]"):
        require_report_extra()


def test_a_browser_fits_the_page_into_narrow_and_wide_windows(full_page, in_browser):
    assert in_browser(full_page) == ["overflow 0 charts 3 images 0"] * 2
