"""Follows a page of the manual: runs its `console` and `python` blocks, in a folder that holds examples/.

In a `console` block, the lines after a `$` command are some of what it prints, in order. `...` is a gap.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_PYTHON = shlex.quote(sys.executable)
_PRELUDE = f'set -o pipefail; python() {{ {_PYTHON} "$@"; }}; annoadapt() {{ python -m annoadapt "$@"; }}; '


@dataclass
class Step:
    command: str
    shown: list[str]
    stdout: str
    stderr: str

    def missing(self):
        """The lines that the page shows and the command did not print."""
        unread = [[line.split() for line in text.splitlines()] for text in (self.stdout, self.stderr)]
        lost = []
        for line in self.shown:
            if lines := next((each for each in unread if line.split() in each), None):
                del lines[: lines.index(line.split()) + 1]
            else:
                lost.append(line)
        return lost


def find_bash():
    """By its whole path. Windows has a bash.exe of its own, which only starts WSL, and finds that first."""
    windows = os.environ.get("SYSTEMROOT", "").lower()
    folders = [
        each
        for each in os.get_exec_path()
        if not (windows and (each.lower().startswith(windows) or "windowsapps" in each.lower()))
    ]
    return shutil.which("bash", path=os.pathsep.join(folders))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def walk(page, folder):
    for name in "examples", "scripts":
        shutil.copytree(ROOT / name, folder / name)
    steps = []
    for part in re.split(r"^\$ ", "".join(blocks(page, "console")).replace("\\\n", ""), flags=re.MULTILINE)[
        1:
    ]:
        command, *shown = part.splitlines()
        done = _run([find_bash(), "-c", _PRELUDE + command], folder)
        steps.append(
            Step(command, [line for line in shown if line not in ("", "...")], done.stdout, done.stderr)
        )
    if code := "\n".join(blocks(page, "python")):
        _run([sys.executable, "-c", code], folder)
    return steps


def _run(arguments, folder):
    environment = os.environ | {"PYTHONUTF8": "1"}
    done = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, f"{arguments[-1]}\n{done.stderr}"
    return done
