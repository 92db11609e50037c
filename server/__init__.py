"""The lab's server: a JSON API over one or more indexes, jobs for whole runs, and a page that uses both."""

from .app import create_app

__all__ = ["create_app"]
