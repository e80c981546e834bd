"""A sequence before it is put on the clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from .arrays import Array
from .rotations import NO_PULSE, Rotation

Layer = Sequence[Sequence[Rotation]]
"""Pulses that are played back to back: for each place in the group, one rotation a class."""


@dataclass(frozen=True, eq=False)
class Cycle:
    """Pulses of any angle, phase and spacing. Qubit q plays the column `classes[q]`.

    `layers[layer, place, class]` and `enter[step, class]` index `rotations`, whose first is no pulse. The places of
    one layer are played back to back. `gaps` holds the times, in slots, before the first layer's center, between
    the centers, and after the last.
    """

    classes: Array
    rotations: tuple[Rotation, ...]
    layers: Array
    gaps: tuple[Fraction, ...]
    enter: Array

    @classmethod
    def of(cls, classes: Array, layers: Sequence[Layer], gaps: Sequence[Fraction], enter: Layer = ()) -> "Cycle":
        index, count = {NO_PULSE: 0}, int(classes.max()) + 1
        table = np.zeros((len(layers), max(1, *map(len, layers)), count), dtype=np.int32)
        entry = np.zeros((len(enter), count), dtype=np.int32)
        for rows, layer in [*zip(table, layers, strict=True), (entry, enter)]:
            for row, rotations in zip(rows, layer, strict=False):
                row[:] = [index.setdefault(rotation, len(index)) for rotation in rotations]
        return cls(classes, tuple(index), table, tuple(gaps), entry)

    def __len__(self) -> int:
        return len(self.layers)

    @property
    def intervals(self) -> tuple[Fraction, ...]:
        """The time before each layer while the cycle repeats: the two ends make one interval."""
        return (self.gaps[-1] + self.gaps[0], *self.gaps[1:-1])

    @property
    def shortest_interval(self) -> Fraction:
        """Pulses on the cycle's two edges fall on one instant, and have no interval between them."""
        return min(filter(None, self.intervals))

    @property
    def pulses(self) -> int:
        """In one cycle, over all qubits."""
        return int(np.count_nonzero(self.layers, axis=(0, 1))[self.classes].sum())

    def take(self, columns: Array, classes: Array) -> "Cycle":
        """The cycle with these columns, for qubits with these new classes."""
        return replace(self, classes=classes, layers=self.layers[:, :, columns], enter=self.enter[:, columns])

    def repeated(self, count: int) -> "Cycle":
        gaps = (self.gaps[0], *(self.intervals * count)[1:], self.gaps[-1])
        return replace(self, layers=np.tile(self.layers, (count, 1, 1)), gaps=gaps)
