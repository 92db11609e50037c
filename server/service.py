"""What the routes of one application share."""

from dataclasses import dataclass

from .library import Library
from .monitoring import Monitor


@dataclass(frozen=True)
class Service:
    library: Library
    monitor: Monitor
