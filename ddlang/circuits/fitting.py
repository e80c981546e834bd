"""The best pulses for one window, given everything around it.

Each shape is spread over the window, and its pulses are then moved by Gauss-Newton steps: a string's integral is
piecewise linear in their times.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..ir.arrays import Array
from .shapes import Filling, Shape, flips

_STEPS = 5
"""A step is exact unless a pulse meets another or passes a neighbor's, so a few are enough."""

_DAMPING = 0.02
"""This share of the strongest demand keeps a step finite where the demands contradict each other."""


class Room(NamedTuple):
    """A window for pulses of this width, which start on multiples of `grid`."""

    start: int
    end: int
    width: int
    grid: int

    @property
    def limits(self) -> tuple[int, int, int]:
        """In grid steps: the first and last start of a pulse, and the least time between two."""
        return -(-self.start // self.grid), (self.end - self.width) // self.grid, -(-self.width // self.grid)

    @property
    def capacity(self) -> int:
        first, last, stride = self.limits
        return max(0, (last - first) // stride + 1)


class Demand(NamedTuple):
    """A string whose integral is off by `miss` while the window is empty, which costs (strength · miss)².

    The window's pulses change that integral from `start`, where its sign is 1, to `end`. Other qubits flip it at
    `flips`, and its letter on this qubit is `letter`.
    """

    start: float
    end: float
    letter: int
    strength: float
    miss: float
    flips: tuple[float, ...]


class Shapes(NamedTuple):
    """Several shapes as rows, padded on the right. `jumps[row, pulse, letter]` is minus the change of a sign."""

    shapes: Sequence[Shape]
    counts: Array
    centers: Array
    jumps: Array

    @classmethod
    def of(cls, shapes: Sequence[Shape]) -> "Shapes":
        counts = np.array([len(shape.phases) for shape in shapes])
        centers = np.ones((len(shapes), max(1, counts.max())))
        flipped = np.zeros((*centers.shape, 4), dtype=int)
        for row, shape in enumerate(shapes):
            centers[row, : counts[row]] = shape.centers
            for letter in (1, 2, 3):
                flipped[row, : counts[row], letter] = [flips(phase, letter) for phase in shape.phases]
        return cls(shapes, counts, centers, flipped * (4 * (np.cumsum(flipped, axis=1) % 2) - 2))

    def take(self, rows: Array) -> "Shapes":
        size = self.counts[rows].max(initial=1)
        shapes = [self.shapes[row] for row in rows]
        return Shapes(shapes, self.counts[rows], self.centers[rows, :size], self.jumps[rows, :size])

    def spread(self, room: Room) -> Array:
        return np.asarray(room.start + self.centers * (room.end - room.start))

    def on_grid(self, centers: Array, room: Room) -> Array:
        """The nearest starts that are on the grid, in order, apart, and inside the window."""
        first, last, stride = room.limits
        places = np.arange(centers.shape[1])
        offsets, top = stride * places, last - stride * (self.counts[:, None] - 1)
        slack = np.where(places < self.counts[:, None], (centers - room.width / 2) / room.grid - offsets, top)
        ordered = (np.maximum.accumulate(slack, axis=1) + np.minimum.accumulate(slack[:, ::-1], axis=1)[:, ::-1]) / 2
        nearest = np.floor(np.minimum(np.maximum(ordered, first), top) + 0.5).astype(np.int64)
        return np.asarray((nearest + offsets) * room.grid)

    def filling(self, row: int, starts: Array) -> Filling:
        return tuple(zip(starts[row].tolist(), self.shapes[row].phases, strict=False))


def spread(shape: Shape, room: Room) -> Filling:
    """The shape over the whole window, or no pulses if there is no room for them."""
    if len(shape.phases) > room.capacity:
        return ()
    shapes = Shapes.of([shape])
    return shapes.filling(0, shapes.on_grid(shapes.spread(room), room))


def keeps_its_spacing(shape: Shape, room: Room) -> bool:
    """Whether the shape fits without its pulses pushing each other aside."""
    gaps = np.diff(shape.centers)
    least = gaps[gaps > 0].min(initial=1) * (room.end - room.start)
    return len(shape.phases) <= room.capacity and bool(least >= room.limits[2] * room.grid)


def best(
    room: Room,
    demands: Sequence[Demand],
    choices: Shapes,
    overheads: Array,
    current: tuple[int, Filling],
    movable: bool,
    margin: float,
) -> tuple[int, Filling]:
    """The cheapest row of `choices`, with its pulses. It must beat the `current` one by `margin`."""
    integrals, (row, filling) = _Integrals(room, demands), current
    present = np.array([start + room.width / 2 for start, _ in filling])
    misses, _ = integrals.misses(choices.jumps[[row], : len(present)], present[None])
    lowest = (misses**2).sum() + overheads[row] - margin
    rows = np.flatnonzero((overheads < lowest) & (choices.counts <= room.capacity))
    if not len(rows):
        return current
    shapes = choices.take(rows)
    centers, damping = shapes.spread(room), _DAMPING * integrals.strongest**2
    if row in rows:
        centers[rows == row, : len(present)] = present
    for _ in range(_STEPS + 1):
        starts = shapes.on_grid(centers, room)
        misses, slopes = integrals.misses(shapes.jumps, starts + room.width / 2)
        costs = (misses**2).sum(axis=1) + overheads[rows]
        winner = int(costs.argmin())
        if costs[winner] < lowest:
            current, lowest = (int(rows[winner]), shapes.filling(winner, starts)), costs[winner]
        if not movable:
            break
        centers = starts + room.width / 2 - _step(slopes, misses, damping)
    return current


def _step(slopes: Array, misses: Array, damping: float) -> Array:
    """The least move that removes the misses, solved in the smaller of the two spaces: pulses or demands."""
    _, pulses, demands = slopes.shape
    across = slopes.swapaxes(1, 2)
    if pulses <= demands:
        return np.linalg.solve(slopes @ across + damping * np.eye(pulses), slopes @ misses[..., None])[..., 0]
    return np.asarray(slopes @ np.linalg.solve(across @ slopes + damping * np.eye(demands), misses[..., None]))[..., 0]


class _Integrals:
    """For each demand, its strength times the running integral of the sign that the other qubits give its string."""

    def __init__(self, room: Room, demands: Sequence[Demand]) -> None:
        moments = {time for demand in demands for time in (demand.start, demand.end, *demand.flips)}
        self.edges = np.array(sorted(moments | {room.start, room.end}), dtype=float)
        times = (self.edges[1:, None] + self.edges[:-1, None]) / 2
        start, end, letters, strengths, misses = np.array([demand[:5] for demand in demands]).T
        signs = 1 - 2 * (np.array([np.searchsorted(demand.flips, times[:, 0]) for demand in demands]).T % 2)
        self.slopes = signs * ((start < times) & (times < end)) * strengths
        steps = self.slopes * np.diff(self.edges)[:, None]
        self.before = np.cumsum(steps, axis=0) - steps
        self.letters, self.unpulsed, self.strongest = letters.astype(int), strengths * misses, strengths.max()

    def misses(self, jumps: Array, centers: Array) -> tuple[Array, Array]:
        """Each shape's miss of each demand in radians, and its derivative by each pulse's time."""
        jumps, place = jumps[..., self.letters], np.searchsorted(self.edges[1:-1], centers, "right")
        slopes = self.slopes[place]
        running = self.before[place] + slopes * (centers - self.edges[place])[..., None]
        return self.unpulsed + (jumps * running).sum(axis=1), jumps * slopes
