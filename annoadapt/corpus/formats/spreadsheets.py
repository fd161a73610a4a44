"""What a spreadsheet does to the cells that it saves."""

from __future__ import annotations

import re

from annoadapt.corpus.notices import SPREADSHEET_REMEDY, quote
from annoadapt.errors import DataError

# A cell is quoted for the sake of a quote or a separator in it.
_QUOTED = re.compile(r'"(?<![^\t\n]")(?=[^"\t\n]*(?:[,;]|""))(?:[^"\t\n]|"")+"(?![^\t\n])')
# Or every cell with text is, which shows in a label or an empty cell.
_ALL_QUOTED = re.compile(r'"(?:(?<=\t")_"(?=\t"_"\t"_")|(?<=\t0\t")[A-Za-z]+"(?![^\t\n]))')
_TEXT = re.compile(r"^#\s*text\s*=.*", re.MULTILINE)


def check_unquoted(text: str) -> None:
    """For rows with tabs. A `# text` comment can show that the quotes are part of a word."""
    if '"' in text and (cells := [*_QUOTED.finditer(text), *_ALL_QUOTED.finditer(text)]):
        spelled = _TEXT.search(text)
        for cell in cells:
            if spelled is None or cell[0] not in spelled[0]:
                line = text.count("\n", 0, cell.start())
                raise DataError(f"the cell {quote(cell[0])} is in quotes, {SPREADSHEET_REMEDY}", line=line)


def is_quoted(cell: str) -> bool:
    """Whether a cell between tabs has quotes for the sake of a quote or a separator in it."""
    return cell.startswith('"') and _QUOTED.fullmatch(cell) is not None


def split_quoted(line: str, separator: str) -> list[str]:
    """The cells as they are spelled. Unlike the csv module, this takes a lone quote for a word."""
    if '"' not in line:
        return line.split(separator)
    return re.findall(rf'( *"(?:[^"]|"")+" *|[^{separator}]*){separator}', line + separator)


def unquote(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].replace('""', '"').strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def enquote(text: str, separator: str) -> str:
    return '"' + text.replace('"', '""') + '"' if '"' in text or separator in text else text
