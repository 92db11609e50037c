"""The line that each request leaves in the log."""

import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple
from urllib.parse import quote

STDERR = 2
WRITE_EVERY = 0.1  # Seconds.
MOST_UNWRITTEN = 10_000


class Entry(NamedTuple):
    when: float
    client: str
    method: str
    path: str
    status: str
    seconds: float

    def __str__(self) -> str:
        when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(self.when))
        path = quote(self.path, encoding="latin-1", errors="replace")  # A path cannot forge a line.
        return f"{when} {self.client} {self.method} {path} {self.status} {self.seconds * 1e3:.2f}ms"


@contextlib.contextmanager
def background_log() -> Iterator[Callable[[Entry], None]]:
    """A log on standard error that no request waits for. If nothing reads it, the oldest lines are lost."""
    entries: deque[Entry] = deque(maxlen=MOST_UNWRITTEN)
    ended = threading.Event()

    def write() -> None:
        with contextlib.suppress(OSError), os.fdopen(STDERR, "wb", closefd=False) as stream:
            last = False
            while not last:
                last = ended.wait(WRITE_EVERY)
                stream.write("".join(f"{entries.popleft()}\n" for _ in range(len(entries))).encode())
                stream.flush()

    writer = threading.Thread(target=write, name="request log", daemon=True)
    writer.start()
    try:
        yield entries.append
    finally:
        ended.set()
        writer.join(timeout=1)
