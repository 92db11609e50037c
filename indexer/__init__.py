"""Building, opening and verifying an index."""

from .build import build_index

__all__ = ["build_index"]
