"""Where a simulation keeps its finished draws until it is done."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from . import terminal


@contextmanager
def checkpoint(fingerprint: str) -> Iterator[BinaryIO]:
    """A file in the user's cache, which stays only if the run is cut short."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ddlang"
        folder.mkdir(parents=True, exist_ok=True)
        (path := folder / f"{fingerprint}.draws").touch()
        store = path.open("r+b")
    except (OSError, RuntimeError):
        terminal.note("warning: the cache folder cannot be written, so this run could not resume")
        with tempfile.TemporaryFile() as scratch:
            yield scratch
        return
    with store:
        if path.stat().st_size:
            terminal.note("resuming from the finished draws of an earlier run")
        yield store
    path.unlink(missing_ok=True)
