"""Messages and progress, on standard error."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

from ..ir.diagnostics import Diagnostic, Error

_QUIET_SECONDS = 1.0


def show(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        note(f"{diagnostic}\n")


def note(text: str) -> None:
    sys.stderr.write(f"{text}\n")


def fail(failure: Error) -> NoReturn:
    show(failure.diagnostics)
    sys.exit(1)


def stop() -> NoReturn:
    note("stopped; no output was written")
    sys.exit(130)


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """A bar that appears on a terminal once the work has taken a while. Meanwhile no solver can print on stdout."""
    started, bars = time.monotonic(), list[Any]()

    def tell(activity: str, share: float) -> None:
        if not bars and sys.stderr.isatty() and time.monotonic() - started > _QUIET_SECONDS:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

            columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
            bars.append(stack.enter_context(Progress(*columns, console=Console(stderr=True), transient=True)))
            bars[0].add_task(activity, total=1)
        for bar in bars:
            bar.update(bar.task_ids[0], description=activity, completed=share, refresh=True)

    with ExitStack() as stack:
        stack.enter_context(_stdout_closed())
        try:
            yield tell
        except KeyboardInterrupt:
            stack.close()
            stop()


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
