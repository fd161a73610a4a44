import re
import shlex
import shutil
import subprocess
import sys


def test_the_manuals_loop_ends_with_a_better_corpus_and_no_marks(examples, tmp_path):
    for name in "examples", "scripts":
        shutil.copytree(examples.parent / name, tmp_path / name)
    page = (examples.parent / "docs" / "guides" / "review.md").read_text("utf-8").replace("\\\n", "")
    lines = re.findall(r"^(annoadapt .*examples/.*|python scripts/.*)$", page, re.MULTILINE)

    def run(line):
        program, *arguments = shlex.split(line)
        command = [sys.executable, *["-m", program] * (program == "annoadapt"), *arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done

    def whole(done):
        return float(re.search(r"^whole +([\d.]+)", done.stdout, re.MULTILINE)[1])

    *_, first = map(run, lines[:3])
    before = whole(run(lines[-1]))
    _, second, scored = map(run, lines[3:])
    assert before < whole(scored)
    remaining = [int(re.search(r"about (\d+) of", each.stdout)[1]) for each in (first, second)]
    assert remaining[1] < remaining[0]
    assert "revised sentences  their words" in second.stdout
    assert "still have their review marks" in second.stderr
    assert not re.search("# highlight|# review", (tmp_path / "new.conllu").read_text("utf-8"))
