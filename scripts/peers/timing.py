"""The one way in which every engine's searches are timed."""

from collections.abc import Callable
from time import perf_counter
from typing import TypeVar

Answer = TypeVar("Answer")
SECONDS = 8.0


def fastest(task: Callable[[], Answer]) -> tuple[float, Answer]:
    """Repeat a task for some seconds. Returns its shortest time, which other work disturbed least, and its answer."""
    times: list[float] = []
    while sum(times) < SECONDS:
        start = perf_counter()
        answer = task()
        times.append(perf_counter() - start)
    return min(times), answer
