"""A cycle of half turns about X, Y and Z, held as the Pauli frames that it visits."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, Frames, Indices, Letters
from ..ir.cycle import Cycle
from ..ir.rotations import NO_PULSE, Rotation


@dataclass(frozen=True, eq=False)
class Walk:
    """Qubit q follows column `classes[q]`.

    Frame i (letters) lasts `intervals[i]` units of time. Layer i of pulses, which turn as `signs[i]` says, leads
    from it to the next frame, and the last layer leads back to the first frame.
    """

    classes: Indices
    frames: Frames
    intervals: Array
    signs: Array

    @classmethod
    def through(cls, classes: Indices, frames: Frames, intervals: Array | None = None) -> "Walk":
        lengths = np.ones(len(frames), dtype=np.int64) if intervals is None else intervals
        return cls(classes, frames, lengths, np.ones(frames.shape, dtype=np.int8))

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def layers(self) -> Array:
        return np.asarray(self.frames ^ np.roll(self.frames, -1, axis=0))

    @property
    def pulses(self) -> int:
        return int(np.count_nonzero(self.layers, axis=0)[self.classes].sum())

    def cycle(self, axes: str) -> Cycle:
        """The same as pulses. The first frame's interval is split between the cycle's two ends."""
        shortest = int(self.intervals.min())
        first, *others = (Fraction(interval, shortest) for interval in self.intervals.tolist())
        layers = np.where(self.signs < 0, _REVERSED[self.layers], self.layers).astype(np.uint8)
        gaps = (first / 2, *others, first / 2)
        return Cycle(self.classes, _HALF_TURNS, layers[:, None], gaps, _entry(self.frames[0], axes))


_HALF_TURNS = (NO_PULSE, *(Rotation(axis, angle) for angle in (180, -180) for axis in pauli.LETTERS[1:]))
_REVERSED = np.array([0, 4, 5, 6], dtype=np.uint8)
"""A letter is its own place in _HALF_TURNS. This is the place of its pulse with the opposite sign."""


def _entry(frame: Letters, axes: str) -> Array:
    """The layers that lead into the first frame. An axis that the device lacks is the product of the two others."""
    missing = (frame != 0) & ~np.isin(frame, pauli.letters(axes))
    second = np.where(missing, pauli.letters(axes)[-1], 0)
    layers = np.array([frame ^ second, second])
    return np.asarray(layers[layers.any(axis=1)])
