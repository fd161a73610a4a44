"""The page in a real browser."""

import pytest

import annoadapt
from annoadapt.review_page.views import side_view

KEYS = {"head": "h", "deprel": "l", "upos": "u", "xpos": "p", "lemma": "e", "feats": "f"}


class Tab:
    """A page, which must raise no error and ask no other server."""

    def __init__(self, page):
        self.page, self.problems, self.origins = page, [], ()
        page.on("pageerror", self.problems.append)
        page.on("dialog", self.problems.append)
        page.on("request", lambda each: each.url.startswith(self.origins) or self.problems.append(each.url))

    def open(self, review):
        self.origins += (f"http://{review.host}/",)
        self.page.goto(review.address)
        self.page.wait_for_selector("svg.new")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body:not([aria-busy=true])")

    def enter(self, key, text):
        self.page.keyboard.press(key)
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(text)
        self.press("Enter")

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    @property
    def position(self):
        return int(self.texts("#about strong")[0].split()[1]) - 1

    def export(self, path):
        self.enter("E", str(path))
        self.page.wait_for_selector("#exported .done", timeout=120_000)
        self.press("Escape")


@pytest.fixture
def tab(browser):
    found = Tab(browser.new_page(viewport={"width": 1366, "height": 720}))
    yield found
    found.page.close()
    assert found.problems == []


def correct(tab, review, client, key):
    """By keyboard. The server is only asked what the page shows."""
    position, wanted = tab.position, side_view(key)["words"]
    for _ in range(200):
        words = review.get("sentence", position=position)["sentence"]["new"]["words"]
        if (edit := client.next_edit(words, wanted)) is None:
            return tab.press("a")
        tab.press("Home", *["ArrowRight"] * (edit["word"] - 1))
        if edit.get("attribute") == "feats" and words[edit["word"] - 1]["feats"] != "_":
            edit["value"] = "_"
        tab.enter(KEYS.get(edit.get("attribute"), edit["action"][0]), edit["value"])
    raise AssertionError("the edits have no effect")


def test_from_nothing_revised_to_a_treebank_by_keyboard(tab, client, examples, tmp_path):
    old, key = examples / "migrate-old.conllu", annoadapt.read_corpus(examples / "migrate-key.conllu")
    with client.RunningReview(old, "--project", tmp_path / "project", "--jobs", 1) as review:
        tab.open(review)
        assert tab.texts("svg.new .form") == annoadapt.select(old, 2000)[0].words
        done = []
        for _ in range(3):
            done.append(tab.position)
            correct(tab, review, client, key[done[-1]])
            tab.press("r")
            review.wait()
            tab.press("v")
        tab.page.wait_for_selector("#learning >> text=Learned from 3 sentences")

        tab.press("c")
        tab.enter("/", "Number")
        tab.press("a")
        assert "accepted" in tab.texts("#kind h2")[0]
        tab.press("n", "ControlOrMeta+a")
        tab.page.keyboard.insert_text(
            'rule stop { pattern { X [form=".", !Mark] } commands { X.Mark = Stop } }'
        )
        tab.press("Control+Enter")
        assert tab.texts("#preview p")[0].startswith("147 matches")
        tab.press("Control+Enter")
        tab.export(tmp_path / "new.conllu")
    new = annoadapt.read_corpus(tmp_path / "new.conllu")
    assert len(new) == len(key)
    assert all((new[n], new[n].feats, new[n].lemmas) == (key[n], key[n].feats, key[n].lemmas) for n in done)
    rest = [n for n in range(len(key)) if n not in done and new[n].words == key[n].words]
    right = [a == b for n in rest for a, b in zip(new[n].labels, key[n].labels, strict=True)]
    assert sum(right) > 0.6 * len(right)  # no old label is right
    assert all("Mark=Stop" in new[n].misc[-1] for n in rest)


def test_a_killed_server_loses_no_edit(tab, client, conllu, tmp_path):
    sentences = [
        f"{word}/NOUN/2/nsubj bark/VERB/0/root loudly/ADV/2/advmod" for word in ("dogs", "foxes", "seals")
    ]
    arguments = conllu("old.conllu", sentences), "--project", tmp_path / "project", "--jobs", 1
    with client.RunningReview(*arguments) as review:
        tab.open(review)
        first = tab.position
        tab.enter("l", "agent")
        tab.press("a")
        second = tab.position
        tab.press("Home")
        tab.enter("m", "Note=half done")
        tab.page.drag_and_drop("svg.new .word[data-word='3'] .form", "svg.new .word[data-word='1'] .form")
        tab.settle()
        tab.page.click("svg.new .word[data-word='3'] .tag")
        tab.page.click(".options >> text=VERB")
        tab.settle()
        tab.press("Home", "ArrowRight")
        tab.enter("h", "3")
        assert "no tree" in tab.texts("#message")[0]
        review.process.kill()
        tab.page.wait_for_selector("#warnings >> text=does not answer")
    with client.RunningReview(*arguments) as review:
        tab.open(review)
        assert (tab.position, tab.texts("#state")) == (second, ["edited, not yet accepted"])
        words = review.get("next")["sentence"]["new"]["words"]
        assert (words[0]["misc"], words[2]["head"], words[2]["upos"]) == ("Note=half done", "1", "VERB")
        tab.enter("g", f"s{first + 1}")
        assert tab.texts("#state") == ["checked"] and "agent" in tab.texts("svg.new .arc text")


def test_markup_stays_text_and_right_to_left_is_mirrored(tab, client, conllu, tmp_path):
    script = "<script>alert(1)</script>"
    hostile = f"{script}/X/0/root <img/X/1/<script> src=x/X/1/dep"
    old = conllu("old.conllu", [hostile, "כלבים/NOUN/2/nsubj נובחים/VERB/0/root"])
    old.write_text(f"# note = {script}\n{old.read_text('utf-8')}", "utf-8")
    with client.RunningReview(old, "--project", tmp_path / "project", "--jobs", 1) as review:
        tab.open(review)
        tab.enter("g", "s1")
        assert tab.texts("svg.new .form")[0] == script and "<script>" in tab.texts("svg.new .arc text")
        assert script in tab.texts(".comments")[0]
        tab.press("c", "n", "ControlOrMeta+a")
        tab.page.keyboard.insert_text('rule r { pattern { X [upos=X] } commands { X.upos = "<script>" } }')
        tab.press("Control+Enter")
        tab.press("Control+Enter")
        tab.page.wait_for_selector("#matches mark")
        assert script in tab.texts("#matches mark")
        assert tab.page.locator("body script, body img").count() == 0

        tab.enter("g", "s2")
        first, second = (each.bounding_box()["x"] for each in tab.page.locator("svg.new .form").all())
        assert first > second
        tab.press("Home", "ArrowLeft")
        assert tab.texts(".selected-word bdi") == ["נובחים"]


def test_entities_are_edited_as_spans(tab, client, examples, tmp_path):
    arguments = examples / "ner-old.tsv", "--revised", examples / "ner-few.tsv", "--jobs", 1
    with client.RunningReview(*arguments, "--project", tmp_path / "project") as review:
        tab.open(review)
        position = tab.position
        tab.press("Home", "Shift+ArrowRight")
        tab.enter("n", "TOPIC")
        tab.press("a", "z")
        assert tab.position == position and "TOPIC" in tab.texts("svg.new .span.changed text")
        tab.press("a")
        tab.export(tmp_path / "new.tsv")
    assert annoadapt.read_corpus(tmp_path / "new.tsv")[position].entities[0] == ("TOPIC", 0, 2)
