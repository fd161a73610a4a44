"""The web application: its routes, and the guard that lets in only the page that has the token."""

from __future__ import annotations

import json
import secrets
from collections.abc import Awaitable, Callable, Mapping
from importlib.resources import files
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from annoadapt.errors import AnnoadaptError, UsageError
from annoadapt.review_page.changes import ChangeReview
from annoadapt.review_page.session import ConflictError, Json, ReviewSession

MAX_REQUEST_BYTES = 2**18
_TYPES = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_REQUIRED = object()


class _Fields:
    """The fields of a request, from its query or its body."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def __call__(self, name: str, kind: type, default: Any = _REQUIRED) -> Any:
        value = self._values.get(name)
        if value is None and default is not _REQUIRED:
            return default
        if kind is int and isinstance(value, str) and value.isdecimal() and len(value) < 10:
            return int(value)
        if type(value) is not kind:
            raise UsageError(f"the request has no valid `{name}`")
        return value


# An action gives its answer, or a function that computes it and needs no lock.
_Action = Callable[[_Fields], Json | Callable[[], Json]]


def _actions(session: ReviewSession) -> dict[str, dict[str, _Action]]:
    """By method and name."""
    changes = ChangeReview(session)

    def tab(field: _Fields) -> str:
        return str(field("tab", str, ""))

    def shown(field: _Fields) -> tuple[int, str]:
        return field("position", int), field("version", str)

    def refit(_: _Fields) -> Json:
        session.learning.schedule(now=True)
        return session.status()

    return {
        "GET": {
            "status": lambda _: session.status(),
            "next": lambda _: session.next(),
            "sentence": lambda field: session.sentence(field("position", int)),
            "find": lambda field: session.find(field("text", str), field("after", int, -1)),
            "runners-up": lambda field: session.runners_up(*shown(field)),
            "vocabulary": lambda _: session.vocabulary(),
            "kinds": lambda _: changes.kinds(),
            "matches": lambda field: changes.matches(field("kind", str), field("start", int, 0)),
        },
        "POST": {
            "edit": lambda field: session.edit(tab(field), *shown(field), field("edit", dict)),
            "accept": lambda field: session.accept(tab(field), *shown(field)),
            "keep": lambda field: session.accept(tab(field), *shown(field), keep_old=True),
            "skip": lambda field: session.skip(tab(field), field("position", int)),
            "undo": lambda field: session.undo(tab(field)),
            "decide": lambda field: changes.decide(
                tab(field),
                field("kind", str),
                field("version", str),
                field("verdict", str),
                field("match", int, None),
            ),
            "preview": lambda field: changes.preview(field("name", str, None), field("text", str)),
            "rule": lambda field: changes.save_rule(
                tab(field), field("name", str, None), field("original", str, ""), field("text", str)
            ),
            "refit": refit,
            "export": lambda field: session.export(field("path", str), field("overwrite", bool, False)),
        },
    }


def application(session: ReviewSession, token: str, port: int) -> ASGIApp:
    folder = files("annoadapt.review_page") / "static"
    static = {each.name: each.read_bytes() for each in folder.iterdir() if each.is_file()}

    def run(action: _Action, fields: _Fields) -> Response:
        try:
            with session.lock:
                session.refresh()
                answer = action(fields)
            return _json(answer() if callable(answer) else answer)
        except AnnoadaptError as error:
            return _error(409 if isinstance(error, ConflictError) else 422, str(error))

    def endpoint(action: _Action) -> Callable[[Request], Awaitable[Response]]:
        async def respond(request: Request) -> Response:
            values: Any = request.query_params
            if request.method == "POST":
                if (body := await _body(request)) is None:
                    return _error(413, f"a request may have {MAX_REQUEST_BYTES:,} bytes at the most")
                if (values := _object(body)) is None:
                    return _error(400, "the request is no JSON object of valid text")
            return await run_in_threadpool(run, action, _Fields(values))

        return respond

    async def page(_: Request) -> Response:
        html = static["index.html"].replace(b"{token}", token.encode())
        return Response(html, headers=_HEADERS, media_type="text/html")

    async def file(request: Request) -> Response:
        name = request.path_params["name"]
        if name not in static or (kind := _TYPES.get(name.rpartition(".")[2])) is None:
            return _error(404, "there is no such file")
        return Response(static[name], headers=_HEADERS, media_type=kind)

    routes = [Route("/", page), Route(f"/static/{token}/{{name}}", file)]
    routes += [
        Route(f"/api/{name}", endpoint(action), methods=[method])
        for method, own in _actions(session).items()
        for name, action in own.items()
    ]
    return _Guard(Starlette(routes=routes), token, port)


class _Guard:
    """The token is never a cookie, which other servers on this machine would be sent too.

    Modules import each other without a query, so theirs is in the path. The check of Host defeats DNS
    rebinding, and that of Origin requests from other sites.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        endings = [f":{port}", *[""] * (port == 80)]
        self._hosts = {name + ending for name in ("127.0.0.1", "localhost") for ending in endings}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        host, parts = request.headers.get("host"), scope["path"].split("/")
        token = parts[2] if len(parts) > 3 and parts[1] == "static" else request.query_params.get("token", "")
        answer = self._app
        if host not in self._hosts or request.headers.get("origin", f"http://{host}") != f"http://{host}":
            answer = _error(403, "only the review page itself may ask")
        elif not secrets.compare_digest(token.encode(errors="replace"), self._token):
            answer = _error(401, "open the address that `annoadapt review` printed, with its token")
        await answer(scope, receive, send)


async def _body(request: Request) -> bytes | None:
    """None if it is too long, whatever length it states."""
    body = b""
    try:
        async for chunk in request.stream():
            if len(body := body + chunk) > MAX_REQUEST_BYTES:
                return None
    except ClientDisconnect:
        return b""
    return body


def _object(body: bytes) -> dict[str, Any] | None:
    try:
        value = json.loads(body)
        json.dumps(value, ensure_ascii=False).encode()  # half of a surrogate pair could not be saved
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _json(value: object, status: int = 200) -> Response:
    return Response(json.dumps(value), status, _HEADERS, "application/json")


def _error(status: int, message: str) -> Response:
    return _json({"error": message}, status)
