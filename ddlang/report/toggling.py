"""The toggling frame between the layers of a schedule, for `explain`."""

from dataclasses import dataclass

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, Frames, Indices, Orientations
from ..ir.device import Device
from ..ir.schedule import Schedule
from ..verify.frames import Timeline

_SPATIAL = np.array([0, 0, 2, 1])
"""Each letter's place in X, Y, Z."""


@dataclass(frozen=True, eq=False)
class History:
    """`frames[interval, class, a]` is the vector along which axis a of that class points during the interval."""

    classes: Indices
    frames: Orientations
    intervals: Array

    @classmethod
    def of(cls, schedule: Schedule, device: Device) -> "History":
        """Pulses act at their centers. The cycle's last interval continues its first, and counts with it."""
        timeline = Timeline(schedule, device)
        edges = timeline.edges(finite=False)
        frames = np.stack([path.at((edges[1:] + edges[:-1]) / 2, finite=False) for path in timeline.paths], axis=1)
        intervals = np.diff(edges)
        if len(intervals) > 1 and np.allclose(frames[0], frames[-1]):
            frames, intervals = frames[:-1], np.append(intervals[0] + intervals[-1], intervals[1:-1])
        return cls(timeline.classes, frames.round(9), intervals)

    @property
    def is_pauli(self) -> bool:
        """Whether the pulses only ever change signs."""
        return not (self.frames * (1 - np.eye(3))).any()

    def letters(self) -> Frames:
        """Pauli frames as one letter for each interval and class."""
        return np.asarray(pauli.X * (self.frames[..., 2, 2] < 0) + pauli.Z * (self.frames[..., 0, 0] < 0))

    def signs(self, string: Array) -> Array:
        """In each interval, the share of the string that points along itself."""
        legs = string[string != 0]
        axes = _SPATIAL[legs & 3]
        return np.asarray(self.frames[:, self.classes[legs >> 2], axes, axes].prod(axis=1))

    def images(self, string: Array, most: int) -> list[str]:
        """What the string is in each of the first intervals, such as -YX; `?` where it is a sum of strings."""
        legs = string[string != 0]
        return list(map(spelled, self.frames[:most, self.classes[legs >> 2], _SPATIAL[legs & 3]]))


def spelled(vectors: Array) -> str:
    """The product of the Pauli operators along these unit vectors."""
    if not np.allclose(np.abs(vectors).max(axis=1), 1):
        return "?"
    sign = "+" if vectors.sum(axis=1).prod() > 0 else "-"
    return sign + "".join("XYZ"[axis] for axis in np.abs(vectors).argmax(axis=1))
