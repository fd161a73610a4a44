import json
import os
import signal
import subprocess
import sys

import pytest

import annoadapt

COMMAND = [sys.executable, "-m", "annoadapt"]
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def run(*arguments, text="", status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], input=text.encode(), capture_output=True, **options
    )
    assert done.returncode == status, done.stderr.decode()
    assert b"Traceback" not in done.stderr
    return (done.stderr if status else done.stdout).decode()


@pytest.fixture(scope="module")
def models(fixtures):
    return fixtures / "models" / "v1"


def test_adapt_then_use_what_it_wrote(examples, tmp_path):
    model, converter, converted = tmp_path / "m", tmp_path / "c", tmp_path / "converted.txt"
    source = examples / "source.txt"
    inputs = ["--source", source, "--target", examples / "target.txt", "--dev", examples / "dev.txt"]
    outputs = ["-o", model, "--save-converter", converter, "--converted", converted]
    table = run("adapt", "seg", *inputs, *outputs, "--epochs", 4).splitlines()[-4:]
    assert [row[:17].strip() for row in table] == ["target only", "adapted", "error reduction", "chosen"]
    assert run("convert", "-m", converter, source) == converted.read_text("utf-8")
    assert run("convert", "-m", converter, source, "--review", tmp_path / "r.tsv") == converted.read_text(
        "utf-8"
    )
    raw = "".join(each.characters + "\n" for each in annoadapt.read_corpus(examples / "dev.txt"))
    run("segment", "-m", model, "-o", tmp_path / "out.txt", text=raw)
    f1 = json.loads(run("evaluate", "seg", examples / "dev.txt", tmp_path / "out.txt", "--json"))["f1"]
    assert f1 == pytest.approx(json.loads(run("info", model, "--json"))["dev_score"], abs=0.5)


def test_xpos_goes_back_to_its_column(tmp_path):
    rows = "1\t他\t_\tPRON\tPN\t_\t_\t_\t_\t_\n2\t来\t_\tVERB\tVV\t_\t_\t_\t_\t_\n\n"
    (tmp_path / "t.conllu").write_text(rows * 12, "utf-8")
    run("train", "segpos", tmp_path / "t.conllu", "--tag-column", "xpos", "-o", tmp_path / "m")
    assert "1\t他\t_\t_\tPN\t" in run("segment", "-m", tmp_path / "m", "--pos", "--to", "conllu", text="他来")
    assert rows in run("tag", "-m", tmp_path / "m", text=rows.replace("PN", "VV"))


@pytest.mark.parametrize("pos", [False, True])
def test_a_line_for_each_line_in_order_on_any_number_of_threads(examples, pos):
    lines = [
        f"{line}{n} é😀" if n % 7 else ""
        for n, line in enumerate((examples / "text.txt").read_text("utf-8").splitlines() * 900)
    ]
    model = annoadapt.load()
    expected = "".join(
        " ".join(
            f"{token.text}/{token.tag}" if pos else token.text for token in model.tokenize(line, pos=pos)
        )
        + "\n"
        for line in lines
    )
    for jobs in 1, 3:
        assert run("segment", "--jobs", jobs, *["--pos"] * pos, text="\n".join(lines)) == expected


def test_jsonl_has_true_offsets(tmp_path):
    (tmp_path / "words").write_text("New York\tPROPN\n")
    text = " 𩸽\u2028在New York"
    found, blank = run(
        "segment", "--to", "jsonl", "--pos", "--user-dict", tmp_path / "words", text=text + "\n\n"
    ).splitlines()
    record = json.loads(found)
    assert record["words"] == [text[a:b] for a, b in record["offsets"]] == ["𩸽", "在", "New York"]
    assert record["tags"][-1] == "PROPN"
    assert json.loads(blank) == {"words": [], "offsets": [], "tags": []}


@pytest.mark.parametrize("command", [["segment", "--to", "conllu"], ["parse"]])
def test_raw_text_as_conllu(command):
    output = run(*command, text="他说：“好。”我们\t走  吧！\n")
    assert output.count("# sent_id") == 2
    assert all(row.count("\t") == 9 for row in output.splitlines() if row[:1].isdigit())
    assert "SpacesAfter=\\t" in output and "SpacesAfter=\\s\\s" in output


def test_the_bundled_parser_tells_conll_from_raw_text():
    parsed = run("parse", text="他来到北京。\n")
    assert run("parse", text=parsed) == parsed


@pytest.mark.parametrize(
    "odd", ["(图1(a))很清楚。", "# title = 你好", "1\t张三\t男\t30\t北京\t医生\t本科\t已婚"]
)
def test_one_odd_line_does_not_turn_raw_text_into_a_corpus(odd):
    assert run("parse", text=odd + "\n" + "他来到北京。\n" * 3).count("\t来到\t") == 3


@pytest.mark.parametrize("options", [["--to", "jsonl"], ["--pos"]])
def test_segmented_text_pipes_into_parse(options):
    rows = run("parse", text=run("segment", *options, text="他来到北京")).splitlines()
    assert [row.split("\t")[1] for row in rows if row[:1].isdigit()] == ["他", "来到", "北京"]


def test_tag_keeps_blank_lines_and_notices_raw_text():
    assert run("tag", text="他 来到\n\n北京\n") == "他/PRON 来到/VERB\n\n北京/PROPN\n"
    done = subprocess.run([*COMMAND, "tag"], input="他来到北京大学。".encode(), capture_output=True)
    assert b"looks like raw text" in done.stderr


def test_a_dictionary_need_not_share_the_texts_encoding(tmp_path):
    (tmp_path / "text").write_bytes("他来到北京".encode("gbk"))
    (tmp_path / "words").write_text("来到北\n", "utf-8")
    assert (
        run("segment", tmp_path / "text", "--encoding", "gbk", "--user-dict", tmp_path / "words")
        == "他 来到北 京\n"
    )


def test_a_tree_for_each_line(models):
    lines = run("parse", "-m", models / "const.model", text="f(x) a/b :(\n\n。\n").splitlines()
    assert [line[:6] for line in lines] == ["(ROOT ", "", "(ROOT "]
    assert "f-LRB-x-RRB-" in lines[0] and "a/b" in lines[0]


@pytest.mark.parametrize("arguments", [["segment", "-j1"], ["segment", "-j2"], ["tag", "--format", "words"]])
def test_each_line_is_answered_before_the_next_is_sent(arguments):
    with subprocess.Popen([*COMMAND, *arguments], **PIPES) as process:
        for word in "北京", "上海", "我们":
            process.stdin.write(f"{word}\n".encode())
            process.stdin.flush()
            assert process.stdout.readline().decode().startswith(word)
        process.stdin.close()
        assert process.wait() == 0


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_closed_pipe_ends_quietly(tmp_path, jobs):
    (tmp_path / "text").write_text("他来到北京\n" * 200_000, "utf-8")
    with subprocess.Popen([*COMMAND, "segment", "-j", jobs, tmp_path / "text"], **PIPES) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_any_locale_and_no_writable_folder():
    nowhere = {
        "HOME": "/nonexistent",
        "TMPDIR": "/nonexistent",
        "LANG": "C",
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
    }
    done = subprocess.run(
        [*COMMAND, "segment"], input="他来到北京".encode(), capture_output=True, env=os.environ | nowhere
    )
    assert (done.stdout.decode(), done.stderr) == ("他 来到 北京\n", b"")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_an_interrupted_run_stops_and_leaves_the_earlier_file(examples, tmp_path):
    (tmp_path / "m").write_text("earlier")
    (tmp_path / "target.txt").write_text("他 来\n我 去\n", "utf-8")
    inputs = ["--source", examples / "source.txt", "--target", tmp_path / "target.txt"]
    arguments = ["adapt", "seg", *inputs, "-o", tmp_path / "m", "--epochs", "3000", "-j2"]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([*COMMAND, *arguments], **PIPES, preexec_fn=restore) as process:
        assert any(b"target-only" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.stderr.read()
        assert process.wait() == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m", "target.txt"]
    assert (tmp_path / "m").read_text() == "earlier"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("train seg text.txt -o {out}", 1, "text.txt:1: this text is not segmented"),
        ("train dep target.txt -o {out}", 1, "target.txt:1:"),
        ("train seg target.txt -o target.txt", 1, "also an input"),
        ("train seg target.txt -o {out}/missing/m", 1, "cannot write"),
        ("train words target.txt -o {out}", 2, "choose one of"),
        ("segment -m target.txt", 1, "not an annoadapt model"),
        ("segment --pos -m {models}/seg.model", 1, "give a segpos model"),
        ("segment --user-dict -", 2, "one file only"),
        ("segment missing.txt", 1, "missing.txt: cannot read"),
        (
            "adapt seg --source source.txt --source dev.txt --target target.txt -o {out} --converted {out}2",
            2,
            "once for each",
        ),
    ],
)
def test_mistakes_get_one_line(examples, models, tmp_path, arguments, status, message):
    words = [word.format(out=tmp_path / "m", models=models) for word in arguments.split()]
    error = run(*words, status=status, cwd=examples)
    assert message in error and error.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_converted_keeps_blank_lines_and_names_what_it_skips(examples, tmp_path):
    source, output = tmp_path / "source.txt", tmp_path / "out.txt"
    source.write_text("他/r 来/v\n\n坏\n我/r 去/v\n", "gbk")
    inputs = ["--source", source, "--target", examples / "dev.txt", "--method", "transform", "--epochs", 1]
    reading = ["--format", f"{source}=word/tag", "--encoding", f"{source}=gbk", "--skip-invalid"]
    arguments = map(str, ["adapt", "seg", *inputs, *reading, "-o", tmp_path / "m", "--converted", output])
    said = subprocess.run([*COMMAND, *arguments], capture_output=True, check=True).stderr.decode()
    assert (
        f"left out the sentence at {source}:3" in said and f"{source}: word/tag, GB18030, 2 sentences" in said
    )
    assert [bool(line) for line in output.read_text("utf-8").splitlines()] == [True, False, True]
    assert "no file 'x'" in run("tag", "--format", "x=words", status=2)


def test_a_repeated_option_that_takes_one_file_is_warned_of(tmp_path):
    for name, word in ("a", "北京大学"), ("b", "来到北京"):
        (tmp_path / name).write_text(word, "utf-8")

    def said(*options):
        return subprocess.run(
            [*COMMAND, "segment", *options], input=b"", capture_output=True, cwd=tmp_path
        ).stderr

    assert b"only b is used" in said("--user-dict", "a", "--user-dict", "b")
    assert not said("--user-dict", "a")


def test_the_bundled_model_has_a_name(models):
    parsed = run("parse", "-m", models / "dep.model", "--segmenter", "bundled", text="他来到北京")
    assert [row.split("\t")[1] for row in parsed.splitlines() if "\t" in row] == ["他", "来到", "北京"]
    assert run("info", "bundled") == run("info")
