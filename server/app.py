"""The Flask application."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from flask import Flask, Response, request

from .errors import error_reply
from .guard import Guard
from .library import Library, PathName
from .monitoring import ROUTE, Monitor
from .routes import ROUTES
from .routing import Route
from .service import Service


def create_app(
    indexes: PathName | Sequence[PathName],
    *,
    state: PathName | None = None,
    token: str | None = None,
    no_token: bool = False,
) -> Flask:
    """The API and the page for these index folders, for any WSGI server with one process.

    Jobs are kept in the folder `state`; without one, they last as long as the process. With a `token`, the API needs
    it. Without one, only requests addressed to localhost are answered, unless `no_token` opens the API to everyone.
    """
    guard = Guard(token, any_host=no_token)
    app = Flask(__name__, static_folder=None)
    app.url_map.merge_slashes = False
    monitor = Monitor(app.wsgi_app)
    app.wsgi_app = monitor  # type: ignore[method-assign, assignment]
    service = app.extensions["pepdex"] = Service(Library(indexes), monitor)
    for route in ROUTES:
        rule = re.sub(r"\{(\w+)\}", r"<\1>", route.path)
        app.add_url_rule(rule, route.function.__name__, _view(route, service, guard), methods=[route.method])
    app.register_error_handler(Exception, error_reply)
    return app


def _view(route: Route, service: Service, guard: Guard) -> Callable[..., Response]:
    def view(**arguments: Any) -> Response:
        asked = request._get_current_object()  # type: ignore[attr-defined]
        asked.environ[ROUTE] = route.function.__name__
        guard.check(asked.environ, route.public)
        return route.answer(service, asked, arguments)

    return view
