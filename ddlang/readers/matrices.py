"""A square table of pairs, as numpy, pandas or a spreadsheet saves it, whole or one triangle."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..ir import limits
from ..ir.arrays import Array, Numbers
from ..ir.diagnostics import Span, error, plural
from ..ir.units import UNITS
from . import data, files, matrix_text
from .value_tables import Unit, check_heading

_SYMMETRY = 1e-6
"""Two entries that differ by less than this share of the larger are the same number, rounded."""


@dataclass(frozen=True, eq=False)
class Matrix:
    """`values` is symmetric, in ns, GHz or degrees, with NaN where the file is silent. `labels` number its rows.

    `counts_up` says that the first row reads 0, 1, 2, ... or 1, 2, 3, ... after its corner, as a header would.
    """

    values: Array
    labels: list[int] | None
    counts_up: bool

    def of(self, pairs: Array, numbers: Array, span: Span) -> Array:
        """For these pairs of qubits of a device whose qubits have these numbers."""
        size = len(self.values)
        if self.labels and np.isin(numbers, self.labels).all():
            rows = np.argsort(self.labels)[np.searchsorted(np.sort(self.labels), pairs)]
        elif size == len(numbers):
            rows = np.searchsorted(numbers, pairs)
        elif self.counts_up and not self.labels:
            raise matrix_text.labels_or_values(span)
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


def load(name: str, span: Span, unit: Unit | None, qubits: Numbers) -> Matrix:
    """`qubits` are the device's. They tell a row of labels from a row of values."""
    path = data.find(name, span)
    if not isinstance(path, Path):
        return _of_object(path, span, unit)
    if path.suffix.lower() == ".npy":
        return of_array(_from_numpy(files.read_bytes(path, limits.DATA_BYTES, span), span), None, span, unit)
    source = files.read(path, limits.DATA_BYTES, span)
    heading, rows = matrix_text.rows_of(source)
    check_heading(heading, source, unit)
    rows, labels = matrix_text.without_labels(rows, qubits)
    return of_array(matrix_text.values_of(rows), labels, span, unit, [row.span for row in rows])


def of_array(
    values: Array, labels: list[int] | None, span: Span, unit: Unit | None, rows: list[Span] | None = None
) -> Matrix:
    """A triangle that is all zeros or empty is not given, and mirrors the other."""
    if values.ndim != 2 or values.shape[0] != values.shape[1] or values.dtype.kind not in "fiub" or not values.size:
        raise error("bad-file", f"a matrix is a square of real numbers, and this has the shape {values.shape}", span)
    limits.MATRIX.check(len(values), span)
    values, above = values.astype(float), np.triu(np.ones(values.shape, dtype=bool), 1)
    np.fill_diagonal(values, np.nan)
    if np.isinf(values).any():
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
    first = values[0, 1:]
    counts_up = len(first) > 1 and any(np.array_equal(first, start + np.arange(len(first))) for start in (0, 1))
    return Matrix(values * float(UNITS[unit.name].value if unit else 1), labels, counts_up)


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
