"""A route is declared once, as a typed function. That declaration checks its requests and writes its OpenAPI.

The function takes the `Service`, the parts of its path, and any of `body` (JSON, or bytes), `query` (the query string)
and `request` (to read an upload). It returns what is sent as JSON, or a `Response`. Its docstring describes it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, get_type_hints
from urllib.parse import parse_qsl

from flask import Request, Response
from werkzeug.wsgi import get_input_stream

from ..core.errors import PepdexError
from .bodies import convert, decode
from .limits import MAX_BODY_BYTES
from .replies import Environ, json_reply
from .service import Service

PREFIX = "/api/v1"
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    function: Callable[..., Any]
    group: str
    status: int = 200
    media: str = "application/json"
    public: bool = False  # Needs no token.
    form: type | None = None  # The declaration of an upload, which the function reads for itself.

    @cached_property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def types(self) -> dict[str, Any]:
        return get_type_hints(self.function, include_extras=True)

    def answer(self, service: Service, environ: Environ, arguments: dict[str, Any]) -> Response:
        if kind := self.types.get("body"):
            arguments["body"] = read_body(environ) if kind is bytes else decode(read_body(environ), kind)
        if kind := self.types.get("query"):
            arguments["query"] = convert(dict(parse_qsl(environ.get("QUERY_STRING", ""))), kind)
        if self.form:
            arguments["request"] = Request(environ)
        content = self.function(service, **arguments)
        return content if isinstance(content, Response) else json_reply(content, self.status)


class Routes(list[Route]):
    """The routes of one topic."""

    def __init__(self, group: str) -> None:
        self.group = group

    def add(self, method: str, path: str, **options: Any) -> Callable[[Function], Function]:
        def declare(function: Function) -> Function:
            self.append(Route(method, PREFIX + path, function, self.group, **options))
            return function

        return declare


def read_body(environ: Environ) -> bytes:
    stated = environ.get("CONTENT_LENGTH", "")
    if stated.isdecimal():
        if int(stated) <= MAX_BODY_BYTES:
            return environ["wsgi.input"].read(int(stated))
    elif len(content := get_input_stream(environ).read(MAX_BODY_BYTES + 1)) <= MAX_BODY_BYTES:
        return content
    raise PepdexError("too_large", f"The body is past the limit of {MAX_BODY_BYTES >> 20} MiB. Submit a run as a job.")
