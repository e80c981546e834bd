"""Where a simulation keeps its finished draws until it is done."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from ..readers.files import cache_folder
from . import terminal


@contextmanager
def checkpoint(fingerprint: str) -> Iterator[BinaryIO]:
    """A file in the user's cache, which stays only if the run is cut short."""
    if (folder := cache_folder()) is None:
        terminal.note("warning: the cache folder cannot be written, so this run cannot be resumed")
        with tempfile.TemporaryFile() as scratch:
            yield scratch
        return
    (path := folder / f"{fingerprint}.draws").touch()
    if path.stat().st_size:
        terminal.note("resuming from the finished draws of an earlier run")
    with path.open("r+b") as store:
        yield store
    path.unlink(missing_ok=True)
