import re

import pytest

import annoadapt
from annoadapt import DataError

NOUNS = ["dogs", "cats", "pigs", "cows", "mice", "hens", "owls", "bees", "rats", "apes"]


def block(number, new, noun=None):
    """The new guideline has other tags and lemmas, and `cannot` is a token of two words."""
    noun = noun or NOUNS[number]
    rows = [
        f"1 {noun} {noun[:-1] if new else noun} {'NOUN' if new else 'N'} NNS _ 4 nsubj _ Gloss={noun}",
        *["2-3 cannot _ _ _ _ _ _ _ _"] * new,
        "2 can can AUX MD _ 4 aux _ _",
        "3 not not PART RB _ 4 advmod _ _",
        "4 fly fly VERB VB _ 0 root _ SpaceAfter=No",
        "5 . . PUNCT . _ 4 punct _ _",
    ]
    comments = [
        f"# sent_id = s{number}",
        f"# text = {noun} cannot fly.",
        f"# user_id = u{number}",
        "# a note",
    ]
    return "\n".join([*comments, *(row.replace(" ", "\t") for row in rows)])


def without(pattern, text):
    return re.sub(rf"^(?:{pattern}).*\n", "", text, flags=re.MULTILINE)


def blank(column, text):
    return re.sub(rf"^((?:[^\t\n]+\t){{{column}}})[^\t\n]+", r"\1_", text, flags=re.MULTILINE)


OLD, KEY = ([block(number, new) for number in range(len(NOUNS))] for new in (False, True))


@pytest.fixture
def migrate(tmp_path):
    """From lists of sentences as text, to the new corpus and the review in the same shape."""

    def file(name, blocks):
        (tmp_path / name).write_bytes("".join(each + "\n\n" for each in blocks).encode())
        return tmp_path / name

    def run(*revised, old=OLD):
        files = [file(f"revised{n}", each) for n, each in enumerate(revised)]
        run.result = annoadapt.migrate(file("old", old), revised=files, jobs=1)
        run.result.corpus.write(tmp_path / "new")
        run.result.write_review(tmp_path / "review")
        texts = ((tmp_path / name).read_text("utf-8") for name in ("new", "review"))
        return [text.split("\n\n")[:-1] for text in texts]

    return run


def test_only_sentences_without_highlights_count_and_no_mark_reaches_the_new_corpus(migrate, caplog):
    _, review = migrate(KEY[:5])
    assert all(re.search(r"^# highlight tokens = \d", each, re.MULTILINE) for each in review)
    assert not any("user_id" in each for each in review)
    edited = [each.replace("\tVERB\t", "\tX\t") for each in review[:2]]
    new, again = migrate(KEY[:5], [without("# highlight", edited[0]), edited[1], *review[2:]])
    place = int(re.search(r"sent_id = s(\d)", review[0])[1])
    assert new[place] == KEY[place].replace("\tVERB\t", "\tX\t")
    assert len(again) == len(review) - 1
    assert not re.search("highlight|review", "".join(new))
    assert "4 of the 5 sentences" in caplog.text
    assert "1 marked sentences were edited" in caplog.text


def test_a_review_alone_that_nobody_checked_is_an_error(migrate):
    with pytest.raises(DataError, match="still has its review marks"):
        migrate(migrate(KEY[:5])[1])


def test_the_later_file_wins_unless_its_sentence_is_marked(migrate):
    changed = KEY[0].replace("\tVERB\t", "\tX\t")
    assert migrate(KEY[:5], [changed])[0][0] == changed
    assert migrate(KEY[:5], ["# highlight deprels = 1\n" + changed])[0][0] == KEY[0]


@pytest.mark.parametrize("ids", ["", "# sent_id = same\n"], ids=["none", "repeated"])
def test_equal_sentences_get_ids_of_their_own_that_lead_back(migrate, ids):
    old, key = (
        [ids + without("#", each) for each in (*blocks[:5], *[block(0, new, "bats")] * 3)]
        for blocks, new in ((OLD, False), (KEY, True))
    )
    _, review = migrate(key[:5], old=old)
    assert sorted(re.findall(r"sent_id = (.*)", "\n".join(review))) == ["review-6", "review-7", "review-8"]
    (seventh,) = (each for each in review if "review-7" in each)
    new, _ = migrate(key[:5], [without("# highlight", seventh).replace("\tVERB\t", "\tX\t")], old=old)
    assert new[6].endswith(without("#", key[6]).replace("\tVERB\t", "\tX\t"))
    assert "review" not in "".join(new)


@pytest.mark.parametrize(
    "drop",
    [
        lambda text: without("# user_id|# a note", text),
        lambda text: without("#", text),
        lambda text: blank(9, text).replace("fly.", "fly ."),
        lambda text: blank(2, blank(4, text)),
        lambda text: blank(6, blank(7, text)),
        lambda text: without("2-3", text),
    ],
    ids=["comments", "all comments", "MISC", "lemmas and XPOS", "trees", "multiword tokens"],
)
def test_what_an_editor_dropped_comes_back_and_is_not_learned(migrate, caplog, drop):
    new, _ = migrate(KEY[:5], [drop(each) for each in KEY[5:8]])
    assert new == KEY
    assert migrate.result.estimate["whole"] > 100 * 5 / 8  # the three would all count as wrong
    assert "restored from the old corpus" in caplog.text


def test_what_one_sentence_lacks_was_removed_on_purpose(migrate):
    bare = without("# a note", KEY[5]).replace("Gloss=hens", "_")
    assert migrate(KEY[:5], [bare, KEY[6]])[0][5] == bare


def test_the_first_file_is_as_given_until_it_is_named_again(migrate, caplog):
    bare = [without("# a note", each) for each in KEY[:5]]
    assert migrate(bare)[0][:5] == bare
    assert "name the file a second time" in caplog.text
    assert migrate(bare, bare)[0] == KEY


def test_a_kept_column_does_not_become_a_revised_one_by_way_of_the_review(migrate):
    first = [blank(4, each) for each in KEY[:5]]
    assert migrate(first, KEY[5:7])[0] == [*first, *KEY[5:]]
    assert "xpos" not in migrate.result.estimate


def test_a_review_that_lost_its_marks_is_pointed_out(migrate, caplog):
    _, review = migrate(KEY[:4])
    migrate(KEY[:4], [without("# highlight|# review", review[0]), *review[1:]])
    assert "no telling" not in caplog.text
    bare = [without("# highlight|# review", each) for each in review]
    migrate(KEY[:4], bare[:2])
    assert re.search("WARNING.*revised1 has no review marks.*all 2 count as revised", caplog.text)
    migrate(bare)
    assert re.search("WARNING.*revised0 has no review marks.*all 6 count as revised", caplog.text)


def test_a_format_without_marks_always_says_that_it_cannot_tell(migrate, caplog):
    old, key = ([f"{noun}\tO\nof\tO\nOslo\tB-{label}" for noun in NOUNS] for label in ("LOC", "CITY"))
    caplog.set_level("INFO", "annoadapt")
    _, review = migrate(key[:4], old=old)
    assert re.search("INFO.*revised0 has no review marks", caplog.text)
    migrate(key[:4], review[:1], old=old)
    assert re.search("WARNING.*revised1 has no review marks.*all 1 count as revised", caplog.text)


def test_a_multiword_token_can_be_removed_on_purpose(migrate):
    apart = without("2-3", KEY[5]).replace("cannot", "can not")
    assert migrate(KEY[:5], [apart])[0][5] == apart


def test_entities_with_comments_take_the_same_way(migrate):
    old, key = (
        [f"# sent_id = {noun}\n1\t{noun}\tO\n2\tof\tO\n3\tOslo\tB-{label}" for noun in NOUNS]
        for label in ("LOC", "CITY")
    )
    _, review = migrate(key[:5], old=old)
    edited = [each.replace("CITY", "ORG") for each in review]
    new, again = migrate(key[:5], [without("# highlight", edited[0]), *edited[1:]], old=old)
    assert [each for each in new if "ORG" in each] == [without("# highlight|# review", edited[0])]
    assert len(again) == 4


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: without("# highlight", text),
        lambda text: text.replace("\tVERB\t", "\tX\t", 1),
        lambda text: text.replace("\tVERB\t", "\t", 1),
    ],
    ids=["checked", "changed", "broken"],
)
def test_a_review_is_copied_before_it_is_replaced_only_if_it_was_edited(migrate, tmp_path, edit):
    migrate(KEY[:5])
    path = tmp_path / "review"
    fresh = path.read_text("utf-8")
    migrate.result.write_review(path)
    assert not list(tmp_path.glob("edited*"))
    for _ in range(2):
        path.write_text(edit(fresh), "utf-8")
        migrate.result.write_review(path)
    assert [each.read_text("utf-8") for each in tmp_path.glob("edited-[12]-review")] == [edit(fresh)] * 2
    assert path.read_text("utf-8") == fresh


def test_a_review_without_the_earlier_files_is_warned_of(migrate, caplog):
    corrected = [without("# highlight", each) for each in migrate(KEY[:5])[1]]
    migrate(KEY[:5], corrected[:3])
    assert "earlier revised files" not in caplog.text
    migrate(corrected[:3])
    assert "earlier revised files" in caplog.text


def test_a_corrected_sentence_does_not_get_its_warning_back_from_the_old_corpus(migrate):
    old = [*OLD[:-1], OLD[-1].replace("# a note", "# a note\n# migration_warning = a cycle")]
    assert migrate(KEY[:5], KEY[-1:], old=old)[0][-1] == KEY[-1]


def test_revised_sentences_in_another_script_are_warned_of(caplog):
    old = [["dogs", "can", "fly"]] * 5
    annoadapt.migrate(old, revised=old[:2], jobs=1)
    assert "another script" not in caplog.text
    annoadapt.migrate(old, revised=[["他们", "来到", "北京"]] * 2, jobs=1)
    assert "another script" in caplog.text
