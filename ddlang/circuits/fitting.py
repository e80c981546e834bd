"""The best pulses for one window, given its neighbors'.

Every shape of the palette is stretched over the window, and its pulses are then moved by Gauss-Newton steps: a
string's integral is piecewise linear in their times.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array
from .windows import Beat, Filling, Shape, Window

_STEPS = 4
_PULSE_PRICE = 1 / 8
"""A pulse must remove this many of its own widths of some string's integral."""


class Demand(NamedTuple):
    """A stretch over which a string should average to `target`, and the times at which other qubits flip it."""

    start: int
    end: int
    letter: int
    target: float
    weight: float
    flips: tuple[float, ...]


class Fitter:
    """Equal situations are frequent in a regular circuit, so answers are remembered."""

    def __init__(self, palette: Callable[[], list[Shape]], grid: int) -> None:
        self.palette, self.grid = cache(lambda: _Shapes.of(palette())), grid
        self.stretched, self.best = cache(self._stretched), cache(self._best)

    def _stretched(self, pane: Window, shape: Shape) -> Filling:
        shapes = _Shapes.of([shape]).fitting(pane, self.grid)
        if pane.closed or not len(shapes.counts):
            return ()
        return shapes.filling(0, shapes.on_grid(shapes.stretched(pane), pane, self.grid))

    def _best(self, pane: Window, current: Filling, demands: tuple[Demand, ...]) -> Filling:
        if not demands:
            return ()
        integrals, length = _Integrals(pane, demands), pane.end - pane.start
        now = _Shapes.of([tuple(((b.start + pane.width / 2 - pane.start) / length, b.letter, b.sign) for b in current)])
        misses, _ = integrals.misses(now, now.stretched(pane))
        if np.abs(misses / integrals.weights).max() <= self.grid * len(current) / 2:
            return current
        shapes = now.joined(self.palette()).fitting(pane, self.grid)
        centers, best, lowest = shapes.stretched(pane), current, np.inf
        for _ in range(_STEPS + 1):
            starts = shapes.on_grid(centers, pane, self.grid)
            misses, slopes = integrals.misses(shapes, starts + pane.width / 2)
            costs = np.abs(misses).sum(axis=1) + _PULSE_PRICE * pane.width * shapes.counts
            if costs.min() < lowest - 1e-6:
                best, lowest = shapes.filling(int(costs.argmin()), starts), costs.min()
            normal = slopes @ slopes.swapaxes(1, 2) + 0.05 * np.eye(slopes.shape[1])
            centers = starts + pane.width / 2 - np.linalg.solve(normal, slopes @ misses[..., None])[..., 0]
        return best


class _Shapes(NamedTuple):
    """Several shapes as rows, padded with identities."""

    centers: Array
    letters: Array
    signs: Array
    counts: Array

    @classmethod
    def of(cls, shapes: Sequence[Shape]) -> "_Shapes":
        width = max(1, *map(len, shapes))
        rows = np.array([[*shape, *[(1.0, 0, 0)] * (width - len(shape))] for shape in shapes])
        return cls(rows[..., 0], rows[..., 1].astype(int), rows[..., 2].astype(int), np.array(list(map(len, shapes))))

    def joined(self, other: "_Shapes") -> "_Shapes":
        width = max(self.centers.shape[1], other.centers.shape[1])
        parts = []
        for mine, theirs in zip(self[:3], other[:3], strict=True):
            rows = np.zeros((len(mine) + len(theirs), width), dtype=mine.dtype)
            rows[: len(mine), : mine.shape[1]], rows[len(mine) :, : theirs.shape[1]] = mine, theirs
            parts.append(rows)
        return _Shapes(parts[0], parts[1], parts[2], np.append(self.counts, other.counts))

    def fitting(self, pane: Window, grid: int) -> "_Shapes":
        first, last, stride = _room(pane, grid)
        rows = (self.counts == 0) | (first + (self.counts - 1) * stride <= last)
        width = self.counts[rows].max(initial=1)
        return _Shapes(
            self.centers[rows, :width], self.letters[rows, :width], self.signs[rows, :width], self.counts[rows]
        )

    def stretched(self, pane: Window) -> Array:
        return np.asarray(pane.start + self.centers * (pane.end - pane.start))

    def on_grid(self, centers: Array, pane: Window, grid: int) -> Array:
        """The nearest starts that are on the grid, in order, apart, and inside the pane."""
        first, last, stride = _room(pane, grid)
        offsets, top = stride * np.arange(centers.shape[1]), last - stride * (self.counts[:, None] - 1)
        slack = np.where(self.letters != 0, (centers - pane.width / 2) / grid - offsets, top)
        ordered = (np.maximum.accumulate(slack, axis=1) + np.minimum.accumulate(slack[:, ::-1], axis=1)[:, ::-1]) / 2
        return np.asarray((np.floor(np.clip(ordered, first, top) + 0.5).astype(np.int64) + offsets) * grid)

    def filling(self, row: int, starts: Array) -> Filling:
        beats = zip(starts[row].tolist(), self.letters[row].tolist(), self.signs[row].tolist(), strict=True)
        return tuple(Beat(*beat) for beat in beats if beat[1])


def _room(pane: Window, grid: int) -> tuple[int, int, int]:
    """In grid steps: the first and last start of a pulse, and the least time between two."""
    return -(-pane.start // grid), (pane.end - pane.width) // grid, max(1, -(-pane.width // grid))


class _Integrals:
    """For each demand, the running integral of the sign that the other qubits give its string."""

    def __init__(self, pane: Window, demands: tuple[Demand, ...]) -> None:
        moments = {t for d in demands for t in (d.start, d.end, *d.flips) if pane.start < t < pane.end}
        self.edges = np.array([pane.start, *sorted(moments), pane.end], dtype=float)
        times = (self.edges[1:] + self.edges[:-1]) / 2
        start, end, self.letters, target, self.weights = np.array([demand[:5] for demand in demands]).T
        signs = 1 - 2 * (np.array([np.searchsorted(demand.flips, times) for demand in demands]).T % 2)
        self.slopes = signs * ((start < times[:, None]) & (times[:, None] < end)) * self.weights
        steps = self.slopes * np.diff(self.edges)[:, None]
        self.before = np.cumsum(steps, axis=0) - steps
        self.unpulsed = steps.sum(axis=0) - self.weights * target * (end - start)

    def misses(self, shapes: _Shapes, centers: Array) -> tuple[Array, Array]:
        """Each shape's weighted miss of each demand, and its derivative by each pulse's time."""
        flips = pauli.anticommute(shapes.letters[..., None], self.letters)
        jumps = flips * (4 * (np.cumsum(flips, axis=1) % 2) - 2)
        place = np.clip(np.searchsorted(self.edges, centers, "right") - 1, 0, len(self.slopes) - 1)
        running = self.before[place] + self.slopes[place] * (centers - self.edges[place])[..., None]
        return self.unpulsed + (jumps * running).sum(axis=1), jumps * self.slopes[place]
