"""A sequence before it is put on the clock."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array


@dataclass(frozen=True, eq=False)
class Cycle:
    """Qubit q follows column `classes[q]`.

    Frame i (letters) lasts `intervals[i]` units of time. Layer i of pulses, which turn as `signs[i]` says, leads
    from it to the next frame, and the last layer leads back to the first frame.
    """

    classes: Array
    frames: Array
    intervals: Array
    signs: Array

    @classmethod
    def through(cls, classes: Array, frames: Array, intervals: Array | None = None) -> "Cycle":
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
