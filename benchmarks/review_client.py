"""A running `annoadapt review`, and a person at its page who knows the key. Both use only its routes."""

from __future__ import annotations

import http.client
import json
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import parse_qs, urlencode, urlsplit

Json = dict[str, Any]


class Refused(Exception):
    """The server's answer to a request that failed."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class RunningReview:
    """Starts the command, and returns once it has printed its address."""

    def __init__(self, *arguments: object, **options: Any) -> None:
        command = [sys.executable, "-m", "annoadapt", "review", *map(str, arguments), "--no-browser"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
        assert self.process.stdout
        self.address = self.process.stdout.readline().strip()
        if not self.address:
            raise RuntimeError(f"the command ended with status {self.process.wait()}")
        parts = urlsplit(self.address)
        self.host, self.token = parts.netloc, parse_qs(parts.query)["token"][0]

    def __enter__(self) -> RunningReview:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.process.communicate()

    def request(
        self, method: str, path: str, body: bytes | None = None, headers: Mapping[str, str] | None = None
    ) -> tuple[int, bytes]:
        connection = http.client.HTTPConnection(self.host)
        try:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def get(self, route: str, /, **query: object) -> Json:
        return _answer(*self.request("GET", f"/api/{route}?{urlencode(query | {'token': self.token})}"))

    def post(self, route: str, /, **fields: object) -> Json:
        return _answer(*self.request("POST", f"/api/{route}?token={self.token}", json.dumps(fields).encode()))

    def act(self, route: str, sentence: Json, **fields: object) -> Any:
        """A step on a sentence as it was shown. Gives the sentence that is shown then."""
        return self.post(route, position=sentence["position"], version=sentence["version"], **fields)[
            "sentence"
        ]

    def wait(self) -> Json:
        """The status once no learning is under way."""
        while (status := self.get("status"))["learning"]:
            time.sleep(0.1)
        return status

    def learn(self) -> Json:
        self.post("refit")
        return self.wait()

    def export(self, path: object) -> Json:
        self.post("export", path=str(path), overwrite=True)
        export: Json = self.wait()["export"]
        if export["error"]:
            raise Refused(200, export["error"])
        return export


def _answer(status: int, body: bytes) -> Json:
    if status != 200:
        raise Refused(status, json.loads(body)["error"] if body.startswith(b"{") else body.decode())
    answer: Json = json.loads(body)
    return answer


def next_edit(words: list[Json], key: list[Json]) -> Json | None:
    """An edit that brings the words of a sentence nearer to those of the key; None if they are the same."""
    forms, wanted = ([each["form"] for each in side] for side in (words, key))
    if forms != wanted:
        return _recut(forms, wanted)
    for word in _from_the_root(key):  # in this order, no step makes a cycle
        for name in "head", "deprel", "upos", "xpos", "lemma", "feats":
            if words[word - 1][name] != key[word - 1][name]:
                return {"action": "set", "word": word, "attribute": name, "value": key[word - 1][name]}
    return None


def _recut(forms: list[str], wanted: list[str]) -> Json:
    at = next((n for n, (a, b) in enumerate(zip(forms, wanted, strict=False)) if a != b), len(forms) - 1)
    if len(forms[at]) > len(wanted[at]) and forms[at].startswith(wanted[at]):
        rest = forms[at].removeprefix(wanted[at]).lstrip("_")
        return {"action": "split", "word": at + 1, "value": f"{wanted[at]} {rest}"}
    if at + 1 < len(forms) and wanted[at].startswith(forms[at]):
        return {"action": "join", "word": at + 1, "value": forms[at] + forms[at + 1]}
    raise ValueError(f"no split or join makes {wanted[at]!r} of {forms[at]!r}")


def _from_the_root(words: list[Json]) -> Iterator[int]:
    reached = [0]
    for head in reached:
        reached += [number for number, each in enumerate(words, 1) if each["head"] == str(head)]
    yield from reached[1:]
