"""Small pieces of layout that the reports share."""

import textwrap
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from ..ir.arrays import Array
from ..ir.diagnostics import listing

WIDTH = 100


def table(rows: Iterable[Sequence[object]], indent: str = "  ") -> list[str]:
    cells = [list(map(str, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells]


def labeled(rows: Iterable[tuple[str, str]], indent: int = 2, width: int = 8) -> list[str]:
    """A label and a sentence that wraps beside it."""
    wrap = partial(textwrap.wrap, width=WIDTH, subsequent_indent=" " * (indent + width), break_on_hyphens=False)
    return [line for label, text in rows for line in wrap(text, initial_indent=" " * indent + label.ljust(width))]


def ranges(numbers: Array, most: int = 6) -> str:
    """Ascending numbers as a spec writes them: 0..6, 9."""
    starts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1)
    runs = zip(starts[:most], [*starts[1:], len(numbers)], strict=False)
    parts = [f"{numbers[a]}..{numbers[b - 1]}" if b - a > 2 else listing(numbers[a:b]) for a, b in runs]
    return ", ".join(parts) + (", ..." if len(starts) > most else "")


def time(value: Fraction) -> str:
    unit, size = next(((u, s) for u, s in (("s", 10**9), ("ms", 10**6), ("us", 10**3)) if value >= s), ("ns", 1))
    return f"{float(value / size):.6g} {unit}"
