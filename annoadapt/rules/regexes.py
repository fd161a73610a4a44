"""Regular expressions: from the syntax of OCaml's Str, which Grew's `re"…"` uses, to Python's."""

from __future__ import annotations

import re
import warnings

from annoadapt.rules.syntax import Regex

_TOKEN = re.compile(r"\[\^?\]?[^\]]*\]|\\.|.", re.DOTALL)
_OPERATORS = {"\\(": "(", "\\)": ")", "\\|": "|", "\\b": "\\b", ".": ".", "^": "^", "$": "$", "[": "["}
_REPEATS = ("*", "+", "?")


def compiled(regex: Regex) -> re.Pattern[str]:
    """To be matched against a whole value. Raises `re.error` for a malformed expression."""
    with warnings.catch_warnings():
        # Python only warns of `[[:alpha:]]`, and then reads it as something else.
        warnings.simplefilter("error", FutureWarning)
        try:
            source = regex.source if regex.perl else _translated(regex.source)
            return re.compile(source, re.IGNORECASE if regex.ignore_case else 0)
        except (FutureWarning, OverflowError, RecursionError) as error:
            raise re.error(str(error)) from None


def escaped(text: str) -> str:
    """An expression in Str's syntax that matches just this text."""
    return re.sub(r"[$^\\.*+?\[\]]", r"\\\g<0>", text)


def _translated(source: str) -> str:
    parts: list[str] = []
    for token in _TOKEN.findall(source):
        if token in _REPEATS and parts and parts[-1] in _REPEATS:
            parts[-1] = token if token == parts[-1] else "*"  # in Str, `a+?` is `(a+)?`
        elif token in _REPEATS and parts and parts[-1] not in ("(", "|", "^"):
            parts.append(token)
        elif token in _OPERATORS:
            parts.append(_OPERATORS[token])
        elif token[0] == "[":  # a backslash is an ordinary member of a set
            parts.append("[" + re.sub(r"[\\\[&~|]", r"\\\g<0>", token[1:]))
        elif token[0] == "\\" and token[-1] in "123456789":
            parts.append(f"(?:{token})")
        else:
            parts.append(re.escape(token[-1]))
    return "".join(parts)
