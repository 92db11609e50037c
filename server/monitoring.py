"""A log line and Prometheus metrics for every request."""

import logging
import threading
import time
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import accumulate
from typing import Any

from .replies import Environ, StartResponse, Wsgi
from .request_log import Entry

ROUTE = "pepdex.route"  # The key under which the application leaves the name of a request's route.
BUCKETS = (0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0)
COMMON_HEADERS = [
    ("X-Content-Type-Options", "nosniff"),
    ("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"),
]


class Monitor:
    """Wraps the application. `log` gets an entry for each request."""

    def __init__(self, application: Wsgi) -> None:
        self.log: Callable[[Entry], object] = partial(logging.getLogger("pepdex.requests").info, "%s")
        self._application = application
        self._lock = threading.Lock()
        self.reset()

    def reset(self) -> None:
        self._requests: Counter[tuple[str, str]] = Counter()
        self._buckets: defaultdict[str, list[int]] = defaultdict(lambda: [0] * (len(BUCKETS) + 1))
        self._seconds: defaultdict[str, float] = defaultdict(float)

    def __call__(self, environ: Environ, start_response: StartResponse) -> Iterable[bytes]:
        began = time.perf_counter()

        def start(status: str, headers: list[tuple[str, str]], *failure: Any) -> Any:
            self._record(environ, status[:3], time.perf_counter() - began)
            return start_response(status, headers + COMMON_HEADERS, *failure)

        return self._application(environ, start)

    def _record(self, environ: Environ, status: str, seconds: float) -> None:
        route = environ.get(ROUTE, "other")
        with self._lock:
            self._requests[route, status] += 1
            self._buckets[route][bisect_left(BUCKETS, seconds)] += 1
            self._seconds[route] += seconds
        asked = environ.get("REMOTE_ADDR", "-"), environ["REQUEST_METHOD"], environ.get("PATH_INFO", "")[:200]
        self.log(Entry(time.time(), *asked, status, seconds))

    def exposition(self, jobs: Mapping[str, int]) -> str:
        """Prometheus' text format. No label holds a user's text."""
        with self._lock:
            lines = [*self._request_lines()]
        lines += _heading("pepdex_jobs", "gauge", "Jobs, by their state.")
        lines += [f'pepdex_jobs{{state="{state}"}} {count}' for state, count in jobs.items()]
        return "\n".join(lines) + "\n"

    def _request_lines(self) -> Iterator[str]:
        yield from _heading("pepdex_requests_total", "counter", "Requests answered, by route and status.")
        for (route, status), count in sorted(self._requests.items()):
            yield f'pepdex_requests_total{{route="{route}",status="{status}"}} {count}'
        yield from _heading("pepdex_request_seconds", "histogram", "Seconds from a request to the start of its reply.")
        for route, counts in sorted(self._buckets.items()):
            for bound, count in zip((*BUCKETS, "+Inf"), accumulate(counts), strict=True):
                yield f'pepdex_request_seconds_bucket{{route="{route}",le="{bound}"}} {count}'
            yield f'pepdex_request_seconds_sum{{route="{route}"}} {self._seconds[route]}'
            yield f'pepdex_request_seconds_count{{route="{route}"}} {sum(counts)}'


def _heading(name: str, kind: str, meaning: str) -> list[str]:
    return [f"# HELP {name} {meaning}", f"# TYPE {name} {kind}"]
