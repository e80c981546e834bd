"""The frames that half turns reach, for the linear program: in each, every string has a sign."""

import numpy as np

from ...ir.arrays import Array
from ...ir.binary import independent, packed, walsh
from .linear_program import CANDIDATES, TOLERANCE, Duals, Effects

LISTED = 20
"""Up to this many independent generators, pricing looks at every frame, and the optimum is exact."""

_CLIMBERS = 200
"""Hill climbing starts from this many frames in use, and from as many random ones."""


class Signs:
    """`flips[row, generator]` says whether they anticommute. A frame is a bit for each independent one."""

    def __init__(self, flips: Array) -> None:
        self._generators, self._basis = flips.shape[1], list(independent(packed(flips.T)))
        self._table = flips[:, self._basis].astype(np.int64)
        self.listed = len(self._basis) <= LISTED
        self.identity = np.zeros(len(self._basis), dtype=np.int64)

    def choices(self, frames: Array) -> Array:
        """The frames as bits over all the generators."""
        choices = np.zeros((len(frames), self._generators), dtype=np.int64)
        choices[:, self._basis] = frames
        return choices

    def effects(self, frames: Array) -> Effects:
        flips = (self._table.astype(np.float32) @ frames.T.astype(np.float32)).astype(np.int32)
        return np.asarray(1.0 - 2 * (flips & 1))

    def price(self, duals: Duals, used: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        return self._price_all(duals) if self.listed else self._price_nearby(duals, used, rng)

    def _price_all(self, duals: Duals) -> tuple[Array, Array]:
        """The gain of every frame at once is a Walsh transform of the duals."""
        bits = np.arange(len(self._basis))
        gains = walsh(np.bincount(self._table @ (1 << bits), duals, 1 << len(bits))).round(9)
        count = min(len(gains), CANDIDATES)
        top = np.flatnonzero(gains >= np.partition(gains, -count)[-count])
        best = top[np.lexsort((np.bitwise_count(top), -gains[top]))][:CANDIDATES]
        return best[:, None] >> bits & 1, gains[best]

    def _price_nearby(self, duals: Duals, used: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Hill climbing, one generator at a time."""
        frames = np.concatenate([used[:_CLIMBERS], rng.integers(2, size=(_CLIMBERS, len(self._basis)))])
        while True:
            worth = self.effects(frames).T * duals
            changes = -2 * worth @ self._table
            climbing = np.flatnonzero(changes.max(axis=1) > TOLERANCE)
            if not len(climbing):
                break
            frames[climbing, changes[climbing].argmax(axis=1)] ^= 1
        frames, first = np.unique(frames, axis=0, return_index=True)
        order = np.argsort(-worth.sum(axis=1)[first].round(9), kind="stable")
        return frames[order], worth.sum(axis=1)[first][order]
