"""The search: one spectrum at a time, or whole runs."""

from .engine import Engine

__all__ = ["Engine"]
