"""Exact evolution of many small clusters and draws at once."""

from collections.abc import Hashable, Sequence
from functools import reduce
from typing import cast

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, Matrices
from ..physics import operators
from ..physics.pairing import Pair, paired
from ..physics.pulse_errors import PulseErrors
from ..physics.segments import Playback, Segment
from .samples import word_matrix

_CACHE_BYTES = 2**27
"""Products that are kept for reuse take at most this much memory."""


class Evolution:
    """`acting` and `wanted` are stacks of Hamiltonians, with the same leading axes as `errors`."""

    def __init__(self, acting: Matrices, wanted: Matrices, errors: PulseErrors) -> None:
        self.acting, self.wanted, self.errors = acting, wanted, errors
        self.size = errors.gain.shape[-1]
        self._known: dict[Hashable, Array] = {}

    def infidelity(self, playback: Playback, repeat: int) -> Array:
        total = np.linalg.matrix_power(self.of(playback.cycle), repeat)
        if playback.enter:
            total = total @ self.of(playback.enter)
        if playback.leave:
            total = self.of(playback.leave) @ total
        return distance(total, self.undoing(repeat * sum(segment.time for segment in playback.cycle)))

    def undoing(self, time: float) -> Matrices | None:
        """The inverse of the evolution that is wanted, or None where nothing is."""
        return operators.exponential(-time * self.wanted) if self.wanted.any() else None

    def of(self, segments: Sequence[Segment]) -> Matrices:
        return self._product(paired(tuple(segments)))

    def _product(self, factors: Hashable) -> Matrices:
        if factors in self._known:
            return self._known[factors]
        if isinstance(factors, Pair):
            result = self._product(factors.later) @ self._product(factors.earlier)
        else:
            result = self._step(cast(Segment, factors))
        if len(self._known) * self.acting.nbytes > _CACHE_BYTES:
            self._known.clear()
        self._known[factors] = result
        return np.asarray(result)

    def _step(self, segment: Segment) -> Matrices:
        if not segment.time:
            return reduce(operators.kron, self.errors.unitaries(segment.turns))
        action = self.acting * segment.time
        for turn in segment.turns:
            sigma = np.array([word_matrix((letter,), (turn.qubit,), self.size) for letter in pauli.letters("XYZ")])
            action += np.tensordot(self.errors.vector(turn) / 2, sigma, 1)
        return operators.exponential(action)


def distance(total: Matrices, undoing: Matrices | None) -> Array:
    """1 - |Tr(V†U) / d|², from the traceless part, which keeps its digits where the infidelity is tiny."""
    if undoing is not None:
        total = undoing @ total
    size = total.shape[-1]
    rest = total - np.trace(total, axis1=-2, axis2=-1)[..., None, None] / size * np.eye(size)
    return np.asarray((rest.real**2 + rest.imag**2).sum(axis=(-2, -1)) / size)


def cost(size: int) -> float:
    """About how many microseconds one product of two matrices on this many qubits takes."""
    return float(0.3 + 4**size / 100 + 8**size / 2500)
