"""Integer matrices as sets of rows: how millions of sites and strings are handled without a Python loop."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

Letters = Array
"""Pauli letters as indices into "IXZY", shape (qubits,): one toggling frame, or one layer of pulses."""

Frames = Array
"""Rows of `Letters`, shape (frames, qubits): toggling frames, or the elements of a group."""

Strings = Array
"""Pauli strings, shape (strings, largest weight). A row holds ascending legs, `4 * qubit + letter`, after zeros."""

Words = Array
"""Pauli letters on a site, shape (words, qubits in the site)."""

SiteRows = Array
"""Sites of one size, such as couplers, shape (sites, qubits in a site). A qubit is its place in the device."""

Numbers = Array
"""Qubits as the user numbers them, shape (qubits,)."""

Mask = Array
"""Booleans, shape (items,): which strings, qubits or other items are chosen."""

Indices = Array
"""Integers, shape (chosen,): positions along an axis of another array, such as qubits or rows of strings."""

Colors = Array
"""Each qubit's color, counted from zero, shape (qubits,)."""

Syndromes = Array
"""An integer for each string or qubit, shape (items,). Bit j is set if generator j anticommutes with the item."""

Counts = Array
"""Whole units of time in each frame of a mixture, shape (frames,)."""

Orientations = Array
"""Rotations of the Bloch sphere, shape (..., 3, 3). As a toggling frame, row a is where the axis a points."""

Matrices = Array
"""Hamiltonians or unitaries on a few qubits, shape (..., 2**qubits, 2**qubits)."""

Frequencies = Array
"""Angular frequencies in rad/ns, shape (frequencies,)."""


def row_keys(rows: Array) -> Array:
    """One integer for each row of non-negative integers; the keys compare as the rows do."""
    keys, span = np.zeros(len(rows), dtype=np.int64), 1
    for column in rows.T:
        base = int(column.max(initial=0)) + 1
        if span * base >= 2**62:
            keys, span = np.unique(keys, return_inverse=True)[1], len(rows)
        if span * base >= 2**62:
            column, base = np.unique(column, return_inverse=True)[1], len(rows)
        keys, span = keys * base + column, span * base
    return keys


def classify(rows: Array) -> tuple[Array, Array]:
    """The distinct rows in ascending order, and each row's place among them."""
    _, first, place = np.unique(row_keys(rows), return_index=True, return_inverse=True)
    return rows[first], place


def distinct(rows: Array) -> Array:
    """The rows that `classify` gives, in less memory: this runs before a spec's size is known to be in bounds."""
    keys = row_keys(rows)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    return np.asarray(rows[order[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]])


def first_seen(rows: Array) -> tuple[Array, Array]:
    """The index of each distinct row's first appearance, ascending, and each row's place among those."""
    _, first, place = np.unique(row_keys(rows), return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[place]


def find(rows: Array, among: Array) -> Array:
    """The index in `among` of each row, or -1."""
    _, place = classify(stack(among, rows))
    index = np.full(len(place), -1)
    index[place[: len(among)]] = np.arange(len(among))
    return index[place[len(among) :]]


def stack(*parts: Array) -> Array:
    """Rows of any widths in one matrix, padded on the left with zeros."""
    width = max((part.shape[1] for part in parts), default=1)
    rows, start = np.zeros((sum(map(len, parts)), width), dtype=np.int64), 0
    for part in parts:
        rows[start : start + len(part), width - part.shape[1] :] = part
        start += len(part)
    return rows


def grouped(keys: Array, values: Array, count: int) -> list[list[int]]:
    """For each key below `count`, the values that stand beside it."""
    flat = values[np.argsort(keys, kind="stable")].tolist()
    ends = np.cumsum(np.bincount(keys, minlength=count)).tolist()
    return [flat[start:end] for start, end in zip([0, *ends], ends, strict=False)]
