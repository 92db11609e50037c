"""Progress on standard error: a bar on a terminal, and one line for each step in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .printing import note, plain

Report = Callable[[str, float], None]


@contextmanager
def progress_bar() -> Iterator[Report]:
    """A function to call with the name of a step and the share of the work that is done."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield _logged_steps()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield lambda step, done: bar.update(task, description=plain(step), completed=done)


def _logged_steps() -> Report:
    seen: set[str] = set()

    def report(step: str, done: float) -> None:
        if step not in seen and done < 1:
            seen.add(step)
            note(step)

    return report
