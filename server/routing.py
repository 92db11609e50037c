"""A route is declared once, as a typed function. That declaration checks its requests and writes its OpenAPI.

The function takes the `Service`, the parts of its path, and one of `body` (JSON), `query` (the query string) or `form`
(a multipart upload). It returns what is sent as JSON, or a ready `Response`. Its docstring is its description.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, get_type_hints

from flask import Request, Response

from ..core.errors import PepdexError
from .bodies import convert, decode
from .limits import MAX_BODY_BYTES
from .replies import json_reply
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
    def types(self) -> dict[str, Any]:
        return get_type_hints(self.function, include_extras=True)

    def answer(self, service: Service, request: Request, arguments: dict[str, Any]) -> Response:
        if "body" in self.types:
            arguments["body"] = decode(read_body(request), self.types["body"])
        elif "query" in self.types:
            arguments["query"] = convert(request.args.to_dict(), self.types["query"])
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


def read_body(request: Request) -> bytes:
    stated = request.environ.get("CONTENT_LENGTH", "")
    if not stated.isdecimal():
        content = request.stream.read(MAX_BODY_BYTES + 1)
    elif int(stated) <= MAX_BODY_BYTES:
        return request.environ["wsgi.input"].read(int(stated))
    if stated.isdecimal() or len(content) > MAX_BODY_BYTES:
        message = f"The body is past the limit of {MAX_BODY_BYTES >> 20} MiB. Submit a whole run as a job."
        raise PepdexError("too_large", message)
    return content
