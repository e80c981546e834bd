"""Exact propagators. In the Hamiltonian's eigenbasis a wait is a diagonal, so one diagonalization serves a draw."""

from collections.abc import Hashable
from functools import lru_cache
from typing import cast

import numpy as np

from ddlang.ir.arrays import Array, stack
from ddlang.physics import operators
from ddlang.physics.pairing import Pair, paired
from ddlang.physics.segments import Segment

from .model import Advance, Draw, Model, Point, Sum, unheard

_CACHE_BYTES = 2**28
"""For the matrices that a draw keeps."""

_PRODUCTS_KEPT = 24
"""Enough for the runs that recur in a cycle or in the next recipe. More would only crowd the processor's cache."""

_LAYER_WIDTH = 4
"""A layer of pulses is applied to this many qubits at a time."""

Beat = tuple[Segment, float]
"""Pulses, and the wait after them."""


class Exact:
    def __init__(self, model: Model, draw: Draw) -> None:
        self.model, self.draw = model, draw
        self.strings, self.strengths = model.hamiltonian.strings, model.hamiltonian.coefficients(draw.strengths)
        self.energies, self.basis = np.linalg.eigh(operators.matrix(self.strings, self.strengths, model.qubits))
        self.inverse = self.basis.conj().T.copy()
        room = max(2, _CACHE_BYTES // self.basis.nbytes // 3)
        self._pulses = lru_cache(room)(self._turn)
        self._product = lru_cache(min(room, _PRODUCTS_KEPT))(self._multiply)
        self._target = lru_cache(2)(self._diagonalized)

    def fidelity(self, point: Point, advance: Advance = unheard) -> tuple[float, float]:
        """And its error, which is none. A point is only a few products, so `advance` hears nothing."""
        opening, beats = _beats(point.cycle)
        if beats:
            # The cycle's opening wait joins its closing one, so that equal slots are equal factors.
            looped = paired((*beats[:-1], (beats[-1][0], beats[-1][1] + opening)))
            if not (point.enter or point.leave or point.target.amounts.any()):
                return abs(self._trace(looped, point.repeat) / len(self.basis)) ** 2, 0.0
            total = np.linalg.matrix_power(self._product(looped), point.repeat)
            total = self._wait(-opening)[:, None] * total * self._wait(opening)
        else:
            total = np.diag(self._wait(opening * point.repeat))
        if point.enter or point.leave:
            total = self._once(point.leave) @ total @ self._once(point.enter)
        return float(abs(self._overlap(total, point) / len(total)) ** 2), 0.0

    def close(self) -> None:
        """The caches refer back to this object, so they must go for its memory to be freed at once."""
        del self._pulses, self._product, self._target

    def _wait(self, time: float) -> Array:
        return np.asarray(np.exp(-1j * self.energies * time))

    def _trace(self, beats: Hashable, repeat: int) -> complex:
        """The last product is never formed: its trace is a sum over the entries of its two factors."""
        if repeat == 1 and isinstance(beats, Pair):
            left, right = self._product(beats.later), self._product(beats.earlier)
        else:
            right = np.linalg.matrix_power(self._product(beats), repeat // 2)
            left = self._product(beats) @ right if repeat % 2 else right
        return complex(np.einsum("ij,ji", left, right))

    def _once(self, segments: tuple[Segment, ...]) -> Array:
        opening, beats = _beats(segments)
        if not beats:
            return np.diag(self._wait(opening))
        return np.asarray(self._product(paired(beats)) * self._wait(opening))

    def _multiply(self, beats: Hashable) -> Array:
        if isinstance(beats, Pair):
            return np.asarray(self._product(beats.later) @ self._product(beats.earlier))
        pulses, wait = cast(Beat, beats)
        return np.asarray(self._wait(wait)[:, None] * self._pulses(pulses))

    def _turn(self, segment: Segment) -> Array:
        qubits = self.model.qubits
        if segment.time:
            strings, rates = self.draw.drive(segment)
            driven = operators.matrix(stack(self.strings, strings), np.append(self.strengths, rates), qubits)
            energies, vectors = np.linalg.eigh(driven)
            vectors = self.inverse @ vectors
            return np.asarray(vectors * np.exp(-1j * energies * segment.time) @ vectors.conj().T)
        return np.asarray(self.inverse @ self.draw.pulsed(segment, _LAYER_WIDTH, self.basis))

    def _overlap(self, total: Array, point: Point) -> complex:
        if not point.target.amounts.any():
            return complex(np.trace(total))
        energies, vectors = self._target(point.target)
        return complex(np.exp(1j * energies * point.time) @ (vectors.conj() * (total @ vectors)).sum(axis=0))

    def _diagonalized(self, target: Sum) -> tuple[Array, Array]:
        energies, vectors = np.linalg.eigh(target.matrix(self.draw.strengths, self.model.qubits))
        return energies, self.inverse @ vectors


def _beats(segments: tuple[Segment, ...]) -> tuple[float, tuple[Beat, ...]]:
    """The wait before the first pulses, and the beats."""
    opening, beats = 0.0, list[Beat]()
    for segment in segments:
        if segment.turns:
            beats.append((segment, 0.0))
        elif beats:
            beats[-1] = (beats[-1][0], beats[-1][1] + segment.time)
        else:
            opening += segment.time
    return opening, tuple(beats)
