"""The Python objects that stand in for files: wherever a spec names a file, a name in `data` is looked up first."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from ..ir.diagnostics import Error, Span, error, suggest
from . import files

_given: ContextVar[Mapping[str, object]] = ContextVar("data")


@contextmanager
def given(data: Mapping[str, object] | None) -> Iterator[None]:
    """Inside the `with` block, `find` knows these names."""
    if data is not None and not (isinstance(data, Mapping) and all(isinstance(name, str) for name in data)):
        fix = 'write `data={"chip": graph}`, and `load "chip"` in the spec'
        raise error("bad-data", "`data` is a dict from names to objects", None, fix)
    token = _given.set(data or {})
    try:
        yield
    finally:
        _given.reset(token)


def find(name: str, span: Span) -> Any:
    """The object of this name, or else the `Path` of the file. Text in `data` is a path too."""
    data = _given.get({})
    if name in data:
        value = data[name]
        return Path(value) if isinstance(value, str | os.PathLike) else value
    path = files.beside(span, name)
    if data and not os.path.exists(path):  # noqa: PTH110 (`Path.exists` raises on a name that is too long)
        raise error("missing-file", f"`{name}` is neither a name in `data` nor a file", span, suggest(name, data))
    return path


def is_a(value: object, module: str, name: str) -> bool:
    """`isinstance` without an import: whoever holds such an object has already imported its module."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_graph(value: object) -> bool:
    return is_a(value, "networkx", "Graph")


def plain(value: Any) -> Any:
    """An array as nested lists, in which a masked entry is None. Any other value stays as it is."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def unreadable(value: object, span: Span, wanted: str) -> Error:
    """`wanted` lists what this place in the spec takes."""
    kind = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else f"this {type(value).__name__}"
    return error("bad-data", f"{span.text} in `data` cannot be read from {kind}", span, f"pass {wanted}")
