"""The built-in graphs."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..ir.arrays import Array, distinct
from ..ir.graph import Graph

_HEIGHT = 3**0.5 / 2
"""Of an equilateral triangle with sides of 1."""


def _chain(count: int, steps: range, positions: Array, zigzag: bool = False) -> Graph:
    qubits = np.arange(count)
    along = (qubits / 2, qubits % 2 * _HEIGHT) if zigzag else (qubits, np.zeros(count))
    pairs = [np.stack([qubits[:-step], qubits[step:]], axis=1) for step in steps]
    return Graph(
        qubits, np.concatenate([np.zeros((0, 2), dtype=np.int64), *pairs]), {}, positions, np.column_stack(along)
    )


def _circle(count: int) -> Array:
    angles = np.arange(count) * 2 * np.pi / count
    return np.asarray(np.stack([np.sin(angles), -np.cos(angles)], axis=1) * count / 5)


def line(count: int) -> Graph:
    width = max(12, int(count**0.5))
    row, column = np.divmod(np.arange(count), width)
    return _chain(count, range(1, 2), np.stack([np.where(row % 2, width - 1 - column, column), row], axis=1))


def bilinear(count: int) -> Graph:
    return _chain(count, range(1, 3), np.stack([np.arange(count) / 2, np.arange(count) % 2], axis=1), zigzag=True)


def complete(count: int) -> Graph:
    return _chain(count, range(1, count), _circle(count))


def ring(count: int) -> Graph:
    closing = np.array([[0, count - 1]] if count > 2 else [], dtype=np.int64).reshape(-1, 2)
    circle = _circle(count)
    spacing = np.linalg.norm(circle[0] - circle[-1]) or 1
    return Graph(np.arange(count), np.concatenate([line(count).edges, closing]), {}, circle, circle / spacing)


def _bonds(rows: int, columns: int, down: int, right: int, parity: int | None = None) -> Array:
    row, column = np.indices((rows - down, columns - right)).reshape(2, -1)
    start = (row * columns + column)[slice(None) if parity is None else (row + column) % 2 == parity]
    return np.stack([start, start + down * columns + right], axis=1)


def _grid(rows: int, columns: int, edges: list[Array], bonds: dict[str, Array]) -> Graph:
    positions = np.indices((rows, columns)).reshape(2, -1).T[:, ::-1]
    return Graph(np.arange(rows * columns), np.concatenate(edges), bonds, positions, positions)


def square(rows: int, columns: int) -> Graph:
    return _grid(rows, columns, [_bonds(rows, columns, *step) for step in ((0, 1), (1, 0))], {})


def triangular(rows: int, columns: int) -> Graph:
    graph = _grid(rows, columns, [_bonds(rows, columns, *step) for step in ((0, 1), (1, 0), (1, 1))], {})
    row, column = np.divmod(graph.qubits, columns)
    return replace(graph, coordinates=np.column_stack([column - row / 2, row * _HEIGHT]))


def honeycomb(rows: int, columns: int) -> Graph:
    steps = {"x_bonds": (0, 1, 0), "y_bonds": (0, 1, 1), "z_bonds": (1, 0, 0)}
    bonds = {name: _bonds(rows, columns, *step) for name, step in steps.items()}
    graph = _grid(rows, columns, list(bonds.values()), bonds)
    row, column = np.divmod(graph.qubits, columns)
    return replace(graph, coordinates=np.column_stack([column * _HEIGHT, 1.5 * row - (row + column) % 2 / 2]))


def heavy_hex(rows: int, columns: int) -> Graph:
    corners = honeycomb(rows, columns)
    edges, first = distinct(corners.edges), rows * columns
    halves = np.stack([edges.ravel(), first + np.arange(edges.size) // 2], axis=1)

    def with_middles(places: Array | None) -> Array:
        assert places is not None
        return np.asarray(2 * np.concatenate([places, places[edges].mean(axis=1)]))

    return Graph(
        np.arange(first + len(edges)), halves, {}, with_middles(corners.positions), with_middles(corners.coordinates)
    )


class Layout(NamedTuple):
    """`size` gives the qubits and at least the edges, so that limits are checked before anything is built."""

    build: Callable[..., Graph]
    parameters: tuple[str, ...]
    size: Callable[..., tuple[int, int]]


_COUNT = ("qubits",)
_GRID = ("rows", "columns")
LAYOUTS = {
    "line": Layout(line, _COUNT, lambda n: (n, n)),
    "ring": Layout(ring, _COUNT, lambda n: (n, n)),
    "complete": Layout(complete, _COUNT, lambda n: (n, n * (n - 1) // 2)),
    "bilinear": Layout(bilinear, _COUNT, lambda n: (n, 2 * n)),
    "square": Layout(square, _GRID, lambda r, c: (r * c, 2 * r * c)),
    "triangular": Layout(triangular, _GRID, lambda r, c: (r * c, 3 * r * c)),
    "honeycomb": Layout(honeycomb, _GRID, lambda r, c: (r * c, 2 * r * c)),
    "heavy_hex": Layout(heavy_hex, _GRID, lambda r, c: (r * c + r * (c - 1) + ((r - 1) * c + 1) // 2, 3 * r * c)),
}
