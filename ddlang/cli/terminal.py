"""Messages and progress, on standard error."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

from ..ir.diagnostics import Diagnostic, Error

_QUIET_SECONDS = 1.0
"""Shorter work shows no bar."""

_REDRAW_SECONDS = 0.1
"""The bar is redrawn no more often than this, however often the work reports."""

_LONG_SECONDS = 10
"""A run that is expected to take longer says so."""

_TIME_UNITS = (("years", 365 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


def show(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        note(f"{diagnostic}\n")


def note(text: str) -> None:
    sys.stderr.write(f"{text}\n")


def announce(seconds: float) -> None:
    """The estimate is rough, so it is given to one digit, or two where the first is a 1."""
    if seconds >= _LONG_SECONDS:
        unit, size = next((unit, size) for unit, size in _TIME_UNITS if seconds >= 2 * size)
        count = round(seconds / size)
        digits = 2 if str(count).startswith("1") else 1
        note(f"this will take about {round(count, digits - len(str(count))):,} {unit}")


def fail(failure: Error) -> NoReturn:
    show(failure.diagnostics)
    sys.exit(1)


def stop() -> NoReturn:
    note("stopped; no output was written")
    sys.exit(130)


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """A bar that appears on a terminal once the work has taken a while. Meanwhile no solver can print on stdout."""
    due = time.monotonic() + _QUIET_SECONDS
    bar: Any = None

    def tell(activity: str, share: float) -> None:
        nonlocal due, bar
        if time.monotonic() < due:
            return
        due = time.monotonic() + _REDRAW_SECONDS
        if bar is None and sys.stderr.isatty():
            bar = stack.enter_context(_bar())
            bar.add_task(activity, total=1)
        if bar is not None:
            bar.update(bar.task_ids[0], description=activity, completed=share, refresh=True)

    with ExitStack() as stack:
        stack.enter_context(_stdout_closed())
        try:
            yield tell
        except KeyboardInterrupt:
            stack.close()
            stop()


def _bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    return Progress(*columns, console=Console(stderr=True), transient=True)


@contextmanager
def _stdout_closed() -> Iterator[None]:
    sys.stdout.flush()
    saved, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
        os.close(nowhere)
