"""The commands of the README and the guides run, and print what the pages show."""

import os

import pytest
from walkthrough import ROOT, Step, blocks, find_bash

PAGES = [ROOT / "README.md", *(ROOT / "docs" / "guides").glob("*.md"), ROOT / "docs/reference/library.md"]
NEEDS = {"evaluation": ["jinja2", "matplotlib"], "spacy": ["spacy"], "encoder": ["torch", "transformers"]}
NEEDS_A_CLUSTER = {"scaling"}


@pytest.mark.parametrize(
    "page", sorted(each for each in PAGES if each.stem not in NEEDS_A_CLUSTER), ids=lambda page: page.stem
)
def test_a_page_can_be_followed(page, follow):
    for module in NEEDS.get(page.stem, []):
        pytest.importorskip(module)
    assert blocks(page, "console") or blocks(page, "python")
    _, steps = follow(page)
    assert {step.command: step.missing() for step in steps if step.missing()} == {}


def test_a_line_that_is_wrong_or_out_of_order_is_noticed():
    step = Step(
        "", ["f1  90.00", "a notice", "recall 80.00", "f1 9"], "recall 80.00\nf1 90.00\n", "a notice\n"
    )
    assert step.missing() == ["recall 80.00", "f1 9"]


def test_the_bash_of_windows_itself_is_passed_over(tmp_path, monkeypatch):
    folders = [tmp_path / name for name in ("Windows/System32", "Microsoft/WindowsApps", "Git/bin")]
    for folder in folders:
        folder.mkdir(parents=True)
        (folder / ("bash.exe" if os.name == "nt" else "bash")).touch(0o755)
    monkeypatch.setenv("SYSTEMROOT", str(tmp_path / "WINDOWS"))
    monkeypatch.setenv("PATH", os.pathsep.join(map(str, folders)))
    assert os.path.dirname(find_bash()) == str(folders[-1])
