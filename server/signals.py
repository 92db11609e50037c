"""How a server ends on SIGTERM and Ctrl-C."""

import contextlib
import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator

ENDING = (signal.SIGINT, signal.SIGTERM)
REPEAT_SECONDS, GRACE_SECONDS = 0.25, 5


@contextlib.contextmanager
def until_signalled() -> Iterator[None]:
    """End quietly on a signal that comes before Granian's handlers are in place, and put the caller's back after."""
    earlier = {number: signal.signal(number, signal.default_int_handler) for number in ENDING}
    try:
        with contextlib.suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def limited_grace(close: Callable[[], None]) -> Iterator[None]:
    """After a signal Granian waits for every open request, and a stalled client could make that for ever."""
    heard, told = socket.socketpair()
    told.setblocking(False)
    ended, main = threading.Event(), threading.get_ident()

    def watch() -> None:
        with heard:  # It stays open for later signals, which would otherwise print an error.
            while (number := heard.recv(1)) and number[0] not in ENDING:
                pass
            if not ended.wait(REPEAT_SECONDS) and sys.platform != "win32":
                signal.pthread_kill(main, number[0])  # A thread misses a signal that comes just as it starts to wait.
            if not ended.wait(GRACE_SECONDS - REPEAT_SECONDS):
                logging.getLogger("pepdex").warning("Dropping the requests that are still open.")
                close()
                os._exit(0)

    earlier = signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=watch, name="shutdown", daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(earlier)
        ended.set()
        told.close()
