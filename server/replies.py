"""Replies that are sent in one piece."""

from collections.abc import Callable, Iterable
from typing import Any

import msgspec
from flask import Response
from werkzeug.http import HTTP_STATUS_CODES

Environ = dict[str, Any]
StartResponse = Callable[..., Any]
Wsgi = Callable[[Environ, StartResponse], Iterable[bytes]]

_encoder = msgspec.json.Encoder()


class WholeReply(Response):
    """A reply that hands its bytes straight to the server, which can then send them with the headers."""

    def __call__(self, environ: Environ, start_response: StartResponse) -> Iterable[bytes]:
        start_response(f"{self.status_code} {HTTP_STATUS_CODES[self.status_code]}", self.headers.to_wsgi_list())
        return [] if environ["REQUEST_METHOD"] == "HEAD" else self.response  # type: ignore[return-value]


def json_reply(content: object, status: int = 200) -> Response:
    return WholeReply(_encoder.encode(content), status, content_type="application/json")
