"""What the routes of one application share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .jobs.queue import Queue
from .library import Library
from .monitoring import Monitor

if TYPE_CHECKING:
    from .routing import Route


@dataclass(frozen=True)
class Service:
    library: Library
    queue: Queue
    monitor: Monitor
    routes: Sequence["Route"]
