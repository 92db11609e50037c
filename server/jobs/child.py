"""The server's end of a worker process. There, heavy work holds neither the server's GIL nor its memory."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import msgspec

from ..errors import Problem

NICENESS = 10


class Report(msgspec.Struct, omit_defaults=True):
    """One line of a worker's output."""

    step: str = ""
    progress: float = 0.0
    error: Problem | None = None


class Child:
    def __init__(self, *arguments: object) -> None:
        command = [sys.executable, "-P", "-m", f"{__package__}.worker", *map(str, arguments)]
        apart: dict[str, Any] = {"process_group": 0}  # Ctrl-C is for the server, which then stops its worker.
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.BELOW_NORMAL_PRIORITY_CLASS | subprocess.CREATE_NEW_PROCESS_GROUP}
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **apart)
        if sys.platform != "win32":
            with contextlib.suppress(OSError):  # The server may be nicer than that already.
                os.setpriority(os.PRIO_PROCESS, self._process.pid, NICENESS)

    def follow(self, progress: Callable[[Report], None] = lambda report: None) -> Problem | None:
        """Wait for the end, and return what went wrong."""
        problem = None
        with self._process as process:
            for line in process.stdout or ():
                report = msgspec.json.decode(line, type=Report)
                problem = report.error
                progress(report)
            status = process.wait()
        if status and not problem:
            cause = "It may have run out of memory." if status < 0 else "The server's log has the cause."
            return Problem("internal_error", f"The worker process ended with status {status}. {cause}")
        return problem

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
