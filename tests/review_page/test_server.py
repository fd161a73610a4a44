"""A running server, through its routes."""

import json
import shlex
import shutil
import subprocess
import sys
import time

import pytest

import annoadapt

DAYS = ["today", "yesterday", "tonight", "tomorrow"]
NOUNS = ["cats", "dogs", "pigs", "cows", "owls", "bees"]
OLD = [f"{noun}/NOUN/2/nsubj left/VERB/0/root {day}/NOUN/2/tmod" for noun in NOUNS for day in DAYS]
NEW = [each.replace("tmod", "obl") for each in OLD]
RULE = 'rule plural { pattern { X [form="bees", !Number] } commands { X.Number = Plur } }'


def command(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "annoadapt", *map(str, arguments)], capture_output=True, text=True
    )


@pytest.fixture
def review(client, conllu, tmp_path):
    """On an amendment of one label, which eight revised sentences show."""
    arguments = conllu("old.conllu", OLD), "--revised", conllu("revised.conllu", NEW[:8])
    with client.RunningReview(*arguments, "--project", tmp_path / "project", "--jobs", 1) as running:
        running.wait()
        yield running


def sentence(review, position):
    return review.get("sentence", position=position)["sentence"]


def labels(shown):
    return [word["deprel"] for word in shown["new"]["words"]]


def relabel(value):
    return {"action": "set", "word": 1, "attribute": "deprel", "value": value}


def test_only_the_page_with_its_token_is_answered(review):
    own, token = f"http://{review.host}", f"?token={review.token}"
    assert review.host.startswith("127.0.0.1:")
    for path in "/", "/api/next", "/api/next?token=é".replace("é", "%C3%A9"), "/static/x/main.js", "/nowhere":
        assert review.request("GET", path)[0] == 401
    assert review.request("POST", "/api/undo", b"{}")[0] == 401
    assert review.request("GET", f"/{token}", headers={"Origin": own})[0] == 200
    for headers in {"Host": "elsewhere.invalid"}, {"Origin": "http://elsewhere.invalid"}, {"Origin": "null"}:
        assert review.request("GET", f"/{token}", headers=headers)[0] == 403
    assert review.request("GET", f"/static/{review.token}/..%2Fserver.py")[0] == 404
    assert review.request("POST", f"/api/edit{token}", b" " * (2**18 + 1))[0] == 413
    for body in b"[]", b"{", b"[" * 100_000, b'{"path": "\\ud800"}':
        assert review.request("POST", f"/api/export{token}", body)[0] == 400
    for body in b"{}", b'{"position": 99, "version": "", "edit": {}}', b'{"position": true}':
        assert review.request("POST", f"/api/edit{token}", body)[0] == 422


def test_kinds_rules_and_the_export(review, client, tmp_path):
    def decide(verdict, **fields):
        (kind,) = (each for each in review.get("kinds")["kinds"] if each["origin"] != "yours")
        return review.post("decide", kind=kind["name"], version=kind["version"], verdict=verdict, **fields)[
            "kind"
        ]

    assert labels(sentence(review, 23))[2] == "obl"
    kind = decide("reject")
    assert (kind["count"], kind["open"], kind["right"], kind["judged"]) == (16, 0, 8, 8)
    assert labels(sentence(review, 23))[2] == "tmod"
    review.post("undo")
    assert labels(sentence(review, 23))[2] == "obl"
    rejected = review.get("matches", kind=kind["name"])["matches"][3]["position"]
    assert decide("reject", match=3)["open"] == 15
    assert decide("accept")["open"] == 0
    assert review.get("status")["checked"] == 0

    preview = review.post("preview", text=RULE)
    assert (preview["count"], preview["matches"][0]["changes"]) == (4, ["add Number=Plur"])
    assert not (tmp_path / "project" / "rules.grs").exists()
    with pytest.raises(client.Refused, match="line 1"):
        review.post("preview", text="rule broken {")
    review.post("rule", text=RULE)
    position = 22 if rejected != 22 else 21
    review.act("accept", review.act("edit", sentence(review, position), edit=relabel("odd")))
    status = review.learn()
    assert review.get("kinds")["kinds"][0]["count"] == 3

    for path in tmp_path / "old.conllu", tmp_path / "project" / "checked.conllu":
        with pytest.raises(client.Refused, match="inside OLD or the project"):
            review.post("export", path=str(path), overwrite=True)
    assert review.post("export", path=str(tmp_path / "revised.conllu")) == {"exists": True}
    review.export(tmp_path / "new.conllu")
    done = command(*shlex.split(status["command"])[1:], "-o", tmp_path / "migrated.conllu")
    assert done.returncode == 0, done.stderr
    new, migrated = (
        (tmp_path / name).read_text().split("\n\n") for name in ("new.conllu", "migrated.conllu")
    )
    assert "odd" in new[position] and "Number=Plur" in new[23] and "tmod" in new[rejected]
    assert new == [each.replace("obl", "tmod") if n == rejected else each for n, each in enumerate(migrated)]
    review.export(f"{tmp_path}/folder/")
    assert (tmp_path / "folder" / "old.conllu").read_text() == (tmp_path / "new.conllu").read_text()


def test_nothing_is_lost_to_a_second_tab_server_or_editor(review, client, tmp_path):
    project, stale = tmp_path / "project", sentence(review, 10)
    mine = review.act("edit", stale, edit=relabel("first"), tab="one")
    for route in "edit", "accept", "keep":
        with pytest.raises(client.Refused, match="another tab"):
            review.act(route, stale, edit=relabel("second"), tab="two")
    review.act("accept", mine, tab="two")
    with pytest.raises(client.Refused, match="changed elsewhere"):
        review.post("undo", tab="one")

    second = command("review", tmp_path / "old.conllu", "--project", project, "--no-browser")
    assert (second.returncode, second.stdout) == (1, "") and "has this project open" in second.stderr

    checked = project / "checked.conllu"
    checked.write_text(checked.read_text().replace("first", "by:hand"))
    review.act("keep", sentence(review, 9))
    assert [each.labels for each in annoadapt.read_corpus(checked)] == [
        ["nsubj", "root", "tmod"],
        ["by:hand", "root", "obl"],
    ]
    shown, good = sentence(review, 11), checked.read_text()
    checked.write_text(damaged := good + "<<<<<<< merge\n")
    with pytest.raises(client.Refused, match=r"checked\.conllu:11"):
        review.act("accept", shown)
    assert checked.read_text() == damaged
    checked.write_text(good)

    with (tmp_path / "old.conllu").open("a") as stream:
        stream.write("1\tmore\t_\tX\t_\t_\t0\troot\t_\t_\n\n")
    with pytest.raises(client.Refused, match="changed on disk"):
        review.export(tmp_path / "new.conllu")
    deadline = time.monotonic() + 30
    while not any("changed on disk" in each for each in review.get("status")["warnings"]):
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_a_full_disk_is_reported_and_loses_nothing(review, client, tmp_path):
    resource = pytest.importorskip("resource")
    hasattr(resource, "prlimit") or pytest.skip("a running process cannot be given a limit here")
    review.act("accept", sentence(review, 10))
    checked = tmp_path / "project" / "checked.conllu"
    saved, limits = checked.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    shown = review.act("edit", sentence(review, 11), edit=relabel("edited"))
    resource.prlimit(review.process.pid, resource.RLIMIT_FSIZE, (len(saved) + 10, limits[1]))
    with pytest.raises(client.Refused, match="free some space"):
        review.act("accept", shown)
    assert checked.read_bytes() == saved and sentence(review, 11)["state"] == "edited"
    resource.prlimit(review.process.pid, resource.RLIMIT_FSIZE, limits)
    review.act("accept", shown)
    assert "edited" in checked.read_text() and not list(checked.parent.glob("*unfinished*"))


def test_a_sentence_is_accepted_as_it_was_shown_and_in_its_own_place(client, conllu, tmp_path):
    old = conllu("old.conllu", OLD[:4] * 3, ids=False)
    with client.RunningReview(old, "--project", tmp_path / "project", "--jobs", 1) as review:
        review.wait()
        shown = sentence(review, 11)
        for position in 4, 5, 6:
            edit = {"action": "set", "word": 3, "attribute": "deprel", "value": "obl"}
            review.act("accept", review.act("edit", sentence(review, position), edit=edit))
        assert review.learn()["news"]["revised"] == 3
        assert labels(sentence(review, 11))[2] == "obl"
        edited = review.act("edit", sentence(review, 10), edit=edit | {"value": "odd"})
        others = review.get("runners-up", position=10, version=edited["version"])["values"]
        assert next(each["value"] for each in others if each["word"] == 3) == "obl"
        review.act("accept", shown)
        review.export(tmp_path / "new.conllu")
    new = annoadapt.read_corpus(tmp_path / "new.conllu")
    assert [new[n].labels[2] for n in (4, 5, 6, 11)] == ["obl", "obl", "obl", "tmod"]
    assert not any(each.sent_id for each in new)


def test_a_project_of_format_1_opens_whole(client, fixtures, tmp_path):
    shutil.copytree(fixtures / "review-project-1", tmp_path, dirs_exist_ok=True)
    with client.RunningReview(tmp_path / "old.conllu", "--project", tmp_path / "project") as review:
        assert review.wait()["warnings"] == []
        assert labels(review.get("next")["sentence"])[0] == "unfinished"
        review.export(tmp_path / "exported.conllu")
    assert (tmp_path / "exported.conllu").read_text() == (tmp_path / "new.conllu").read_text()


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("project.json", json.dumps({"format_version": 2}), "upgrade annoadapt"),
        ("project.json", "{", "restore the file"),
        ("decisions.tsv", "accept\tkind\nmaybe\tkind\n", "decisions.tsv:2"),
        ("project.json", None, "no project.json"),
    ],
)
def test_a_folder_that_cannot_be_used_is_named(client, fixtures, tmp_path, name, text, cause):
    from annoadapt.review_page.running import open_session

    shutil.copytree(fixtures / "review-project-1", tmp_path, dirs_exist_ok=True)
    path = tmp_path / "project" / name
    path.unlink() if text is None else path.write_text(text)
    with (
        pytest.raises(annoadapt.DataError, match=cause),
        open_session(str(tmp_path / "old.conllu"), path.parent),
    ):
        pass
