"""`--validate`: the errors that UD's validator finds in the new corpus and not in the old.

The validator, `udvalidate` of udtools, is under the GPL. It is only run as a separate program.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sysconfig
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from annoadapt.corpus.editing import edited
from annoadapt.corpus.layouts import CONLLU
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.writing import SentenceWriter
from annoadapt.errors import AnnoadaptError, UsageError

_INCIDENT = re.compile(r"^\[Line (\d+)[^\n]*?\]: \[L\d (?!WARNING)\w+ ([^\]\s]+)\] (.*)", re.MULTILINE)
_VERDICT = re.compile(r"^\*\*\* (PASSED|FAILED) \*\*\*", re.MULTILINE)
_SHOWN = 20  # errors in the summary
_PROBE = Sentence(["a"], ["X"], [0], ["root"])  # valid in every language that the validator knows


class Violation(NamedTuple):
    """One error of the validator."""

    position: int  # of the sentence, from 0
    sent_id: str | None
    word: str | None  # the ID of the row, unless the error is about the whole sentence
    test: str  # the validator's name for it, such as "too-many-subjects"
    message: str

    def described(self) -> str:
        return f"{f'word {self.word} ' if self.word else ''}[{self.test}] {self.message}"


class UdValidator:
    """Raises UsageError at once if the program is missing or does not know the language."""

    def __init__(self, language: str) -> None:
        if not (isinstance(language, str) and re.fullmatch("[a-z]{2,3}", language)):
            raise UsageError(
                f"--validate takes a language's ISO 639 code, such as en, or ud; not {language!r}"
            )
        program = shutil.which("udvalidate", path=sysconfig.get_path("scripts")) or shutil.which("udvalidate")
        if program is None:
            raise UsageError("--validate needs UD's validator, the program udvalidate: pip install udtools")
        self.program, self.language = program, language
        if self.errors([_PROBE]):
            raise UsageError(
                f"UD's validator knows no language {language!r}; give its code in UD, or ud for the rules "
                "that hold in every language"
            )

    def new_errors(self, old: Sequence[Sentence], new: Sequence[Sentence]) -> list[Violation]:
        """The corpora go side by side. An error is new if its sentence now fails that test more often.

        Messages are not compared, since they change with a renamed label or a renumbered word.
        """
        before, after = self.errors(old), self.errors(new)
        allowed = Counter((each.position, each.test) for each in before)
        same = {(each.position, each.word, each.test) for each in before}
        found = []
        for each in sorted(after, key=lambda each: (each.position, each.word, each.test) not in same):
            allowed[each.position, each.test] -= 1
            if allowed[each.position, each.test] < 0:
                found.append(each)
        return sorted(found, key=lambda each: each.position)

    def errors(self, sentences: Sequence[Sentence]) -> list[Violation]:
        """All errors, without warnings. Coreference is checked where the corpus declares it."""
        lines: list[bytes] = []
        starts = []
        writer = SentenceWriter(stream := BytesIO(), CONLLU)
        for sentence in sentences:
            writer.write([edited(sentence)])  # so that a repaired tree keeps its graph
            starts.append(len(lines) + 1)
            lines += stream.getvalue().splitlines(keepends=True)
            stream.seek(0)
            stream.truncate()
        coref = any(line.startswith(b"# global.Entity") for line in lines)
        found = []
        for number, test, message in _INCIDENT.findall(self._run(b"".join(lines), coref)):
            line = min(max(int(number), 1), len(lines))
            position, (cell, tab, _) = bisect(starts, line) - 1, lines[line - 1].decode().partition("\t")
            word = cell if tab and cell[:1].isdigit() else None
            found.append(Violation(position, sentences[position].sent_id, word, test, message.strip()))
        return found

    def _run(self, corpus: bytes, coref: bool) -> str:
        options = ["--lang", self.language, "--max-err", "0", *["--coref"] * coref]
        with TemporaryDirectory() as folder:
            (path := Path(folder, "corpus.conllu")).write_bytes(corpus)
            try:
                done = subprocess.run(
                    [self.program, *options, path], capture_output=True, env=os.environ | {"PYTHONUTF8": "1"}
                )
            except OSError as error:
                raise AnnoadaptError(
                    f"cannot run {self.program}: {error.strerror}; install udtools again"
                ) from None
        output = (done.stdout + done.stderr).decode(errors="replace")
        verdict = _VERDICT.search(output)
        if verdict is None or (verdict[1] == "FAILED" and not _INCIDENT.search(output)):
            last = output.strip().rpartition("\n")[2]
            raise AnnoadaptError(f"UD's validator gave no result that can be read ({last}); upgrade udtools")
        return output


def summary_of(violations: Sequence[Violation]) -> list[str]:
    """The lines that `migrate` prints."""
    if not violations:
        return ["UD's validator finds no new errors"]
    sentences = len({each.position for each in violations})
    lines = [f"new errors by UD's validator: {len(violations):,}, in {sentences:,} sentences"]
    lines += (
        f"  sentence {each.sent_id or each.position + 1}: {each.described()}" for each in violations[:_SHOWN]
    )
    if rest := Counter(each.test for each in violations[_SHOWN:]):
        counts = ", ".join(f"{count:,} {test}" for test, count in rest.most_common())
        lines.append(f"  and {counts}; --json lists them all")
    return lines
