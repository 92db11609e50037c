"""How far a run has come, and how long each of its stages took."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Progress:
    """Calls back only on the thread that runs the search, with a share that never falls."""

    def __init__(self, callback: Callable[[str, float], None] | None) -> None:
        self._callback = callback
        self._step, self._done = "Starting", 0.0
        self._started = time.perf_counter()
        self._seconds: dict[str, float] = {}

    def report(self, step: str, done: float) -> None:
        self._step, self._done = step, max(self._done, float(done))
        self.repeat()

    def repeat(self) -> None:
        """Give the callback a chance to cancel."""
        if self._callback:
            self._callback(self._step, self._done)

    def span(self, step: str, start: float, end: float) -> Callable[[float], None]:
        """Begin a step that takes this part of the whole, and return where to report its own share done."""
        self.report(step, start)
        return lambda share: self.report(step, start + share * (end - start))

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._seconds[stage] = self._seconds.get(stage, 0.0) + time.perf_counter() - started

    def seconds(self) -> dict[str, float]:
        stages = self._seconds | {"total": time.perf_counter() - self._started}
        return {stage: round(seconds, 3) for stage, seconds in stages.items()}
