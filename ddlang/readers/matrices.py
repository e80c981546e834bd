"""A square table of pairs, as numpy, pandas or a spreadsheet saves it, whole or one triangle."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..ir import limits
from ..ir.arrays import Array
from ..ir.diagnostics import Source, Span, error, plural
from ..ir.units import UNITS
from . import data, files, spreadsheets
from .spreadsheets import Row
from .value_tables import Unit, check_heading

_EMPTY = ("", "nan", "NaN", "NA", "-")
"""What stands in the unused triangle, or on the diagonal."""

_SYMMETRY = 1e-6
"""Two entries that differ by less than this share of the larger are the same number, rounded."""


@dataclass(frozen=True, eq=False)
class Matrix:
    """`values` is symmetric, in ns, GHz or degrees, with NaN where the file is silent. `labels` number its rows."""

    values: Array
    labels: list[int] | None

    def of(self, pairs: Array, numbers: Array, span: Span) -> Array:
        """For these pairs of qubits of a device whose qubits have these numbers."""
        size = len(self.values)
        if self.labels and np.isin(numbers, self.labels).all():
            rows = np.argsort(self.labels)[np.searchsorted(np.sort(self.labels), pairs)]
        elif size == len(numbers):
            rows = np.searchsorted(numbers, pairs)
        elif size > numbers[-1] and not self.labels:
            rows = pairs
        else:
            message = f"the matrix has {plural(size, 'row')}, and the device has {plural(len(numbers), 'qubit')}"
            raise error(
                "bad-file", message, span, "give it a row for each qubit, in ascending order or with their numbers"
            )
        found = self.values[rows[:, 0], rows[:, 1]]
        if np.isnan(found).any():
            a, b = pairs[np.isnan(found)][0]
            raise error(
                "missing",
                f"the matrix has no value for {a}-{b}",
                span,
                "fill it in, or leave the pair out with `except`",
            )
        return np.asarray(found)


def load(name: str, span: Span, unit: Unit | None) -> Matrix:
    path = data.find(name, span)
    if not isinstance(path, Path):
        return _of_object(path, span, unit)
    if path.suffix.lower() == ".npy":
        return of_array(_from_numpy(files.read_bytes(path, limits.DATA_BYTES, span), span), None, span, unit)
    source = files.read(path, limits.DATA_BYTES, span)
    heading, rows = _rows(source)
    check_heading(heading, source, unit)
    rows, labels = _without_labels(rows)
    size = len(rows)
    values = np.full((size, size), np.nan)
    # A triangle may be saved without its empty cells: rows that shrink are the upper one.
    upper = [len(row.cells) for row in rows] == list(range(size, 0, -1))
    long, widest = [row for row in rows if len(row.cells) > size], max(len(row.cells) for row in rows)
    if long or widest < size - 1:
        message = f"the matrix is not square: it has {plural(size, 'row')}, of up to {widest} values"
        raise error("bad-file", message, (long or rows)[0].span, "for one row a pair, use `table` in place of `matrix`")
    filled = [
        (i, j + i * upper, Row([cell], row.span))
        for i, row in enumerate(rows)
        for j, cell in enumerate(row.cells)
        if cell not in _EMPTY
    ]
    for (i, j, _), value in zip(filled, spreadsheets.Sheet("", [cell for *_, cell in filled]).column(0), strict=True):
        values[i, j] = value
    return of_array(values, labels, span, unit, [row.span for row in rows])


def of_array(
    values: Array, labels: list[int] | None, span: Span, unit: Unit | None, rows: list[Span] | None = None
) -> Matrix:
    """A triangle that is all zeros or empty is not given, and mirrors the other."""
    if values.ndim != 2 or values.shape[0] != values.shape[1] or values.dtype.kind not in "fiub" or not values.size:
        raise error("bad-file", f"a matrix is a square of real numbers, and this has the shape {values.shape}", span)
    limits.MATRIX.check(len(values), span)
    values, above = values.astype(float), np.triu(np.ones(values.shape, dtype=bool), 1)
    if np.isinf(values[above | above.T]).any():
        raise error("bad-file", "the matrix holds an infinite value", span)
    for triangle in (above, above.T):
        if not np.nan_to_num(values[triangle]).any() and np.nan_to_num(values.T[triangle]).any():
            values = np.where(triangle, values.T, values)
    values = np.where(np.isnan(values), values.T, values)
    differ = np.abs(values - values.T) > _SYMMETRY * np.fmax(np.abs(values), np.abs(values.T))
    if (differ & above).any():
        i, j = np.argwhere(differ & above)[0]
        a, b = (labels[i], labels[j]) if labels else (i, j)
        message = f"the matrix is not symmetric: {a}-{b} is {values[i, j]:.9g}, and {b}-{a} is {values[j, i]:.9g}"
        raise error("bad-file", message, rows[j] if rows else span, "make the two agree, or give only one triangle")
    return Matrix(values * float(UNITS[unit.name].value if unit else 1), labels)


def _of_object(given: Any, span: Span, unit: Unit | None) -> Matrix:
    if isinstance(given, Mapping) or data.is_graph(given):
        fix = "write `table` in place of `matrix`"
        raise error("bad-data", f"{span.text} gives its values pair by pair, and a matrix is an array", span, fix)
    wanted = "a square numpy array of real numbers"
    if not isinstance(given, np.ndarray | list | tuple):
        raise data.unreadable(given, span, wanted)
    try:
        values = np.asarray(given)
    except ValueError:
        raise data.unreadable(given, span, wanted) from None
    if values.dtype.kind not in "fiub":
        raise error("bad-data", f"{span.text} holds values of type {values.dtype}", span, f"pass {wanted}")
    if isinstance(given, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(given), np.nan, values)
    return of_array(values, None, span, unit)


def _from_numpy(saved: bytes, span: Span) -> Array:
    try:
        return np.asarray(np.load(io.BytesIO(saved), allow_pickle=False))
    except (ValueError, EOFError, OSError):
        raise error("bad-file", "this is not an array of numbers from `numpy.save`", span) from None


def _rows(source: Source) -> tuple[str, list[Row]]:
    """The titles and comments, and the rows with their empty cells in place."""
    heading, rows, lines = "", list[Row](), list(spreadsheets.lines(source))
    delimiter = spreadsheets.delimiter(
        max((line for line, _, _ in lines), key=lambda line: len(re.findall("[;\t|,]", line)), default="")
    )
    for line, comment, span in lines:
        line = line.strip(" []") if line.lstrip().startswith("[") else line.strip(" ")
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
        except csv.Error as failure:
            raise error("bad-file", f"this row cannot be read: {failure}", span) from None
        while cells and not cells[-1]:
            cells.pop()
        is_title = not rows and len(cells) == 1 and not spreadsheets.is_number(cells[0])
        if not rows and not any(map(spreadsheets.is_number, cells)):
            heading += f"{line} {comment}\n"
        elif not rows and cells and not spreadsheets.is_number(cells[0]):
            heading += cells[0]
        if (cells or line.count(delimiter)) and not is_title:
            rows.append(Row(cells, span))
    while rows and not rows[-1].cells and len(rows) > max(len(row.cells) for row in rows):
        rows.pop()
    if not any(spreadsheets.is_number(cell) for row in rows for cell in row.cells):
        raise error(
            "bad-file", "this file has no rows of numbers", Span(source), "save a square table, one row a qubit"
        )
    limits.MATRIX.check(len(rows) - 1, Span(source))
    return heading, rows


def _without_labels(rows: list[Row]) -> tuple[list[Row], list[int] | None]:
    """Drops a header and an index column, and gives the numbers that they hold."""
    head, width = rows[0].cells, max(len(row.cells) for row in rows)
    firsts = [row.cells[0] if row.cells else "" for row in rows]
    labels = None
    if len(rows) > 1 and all(firsts[1:]) and firsts[1:] == head[1:] and not spreadsheets.is_number(firsts[0]):
        # A header and an index column with the same labels, and a corner without a number.
        labels, rows = head[1:], [Row(row.cells[1:], row.span) for row in rows[1:]]
    else:
        if not any(map(spreadsheets.is_number, head)) and any(cell not in _EMPTY for cell in head):
            rows, firsts = rows[1:], firsts[1:]
        elif len(rows) == width + 1 and len(set(head)) == width and all(map(str.isdecimal, head)):
            labels, rows, firsts = head, rows[1:], firsts[1:]
        counted = [[str(start + i) for i in range(len(rows))] for start in (0, 1)]
        named = not any(spreadsheets.is_number(cell) or cell in _EMPTY for cell in firsts)
        if named or (width == len(rows) + 1 and firsts in counted):
            labels, rows = firsts, [Row(row.cells[1:], row.span) for row in rows]
    numbers = [re.fullmatch(r"[qQ]?([0-9]{1,9})", label) for label in labels or []]
    found = [int(number[1]) for number in numbers if number]
    return rows, found if len(set(found)) == len(rows) else None
