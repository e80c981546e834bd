"""State vectors and a stochastic trace, for patches too large for matrices."""

import math
from collections.abc import Callable

import numpy as np

from ddlang.ir.arrays import Array, stack
from ddlang.physics.segments import Segment

from . import steps
from .model import Advance, Draw, Model, Point, unheard
from .series import WIDTH, PauliSum

AMPLITUDES = 2**17
"""Small patches use several random vectors, so that there are at least this many amplitudes in all."""

Passed = Callable[[float], None]
"""Hears each further stretch of time that has been played, in ns."""


def probes(qubits: int) -> int:
    return max(1, AMPLITUDES >> qubits)


class Stochastic:
    def __init__(self, model: Model, draw: Draw) -> None:
        self.model, self.draw = model, draw
        self.free = self._hamiltonian(draw.strengths)

    def fidelity(self, point: Point, advance: Advance = unheard) -> tuple[float, float]:
        """An unbiased estimate, and a bound on its standard error.

        For a random unit vector, <ψ|V†U|ψ> has the mean Tr(V†U) / d and the variance (1 - F) / (d + 1).
        """
        size, count = 1 << self.model.qubits, probes(self.model.qubits)
        start = np.random.default_rng(self.draw.seed).standard_normal((size, count, 2)).view(complex)[..., 0]
        start /= np.linalg.norm(start, axis=0)
        keeps = point.target.amounts.any()
        work = point.total_time + (point.time if keeps else 0)

        def passed(time: float) -> None:
            advance(time / work)

        play = self._play_changing if self.model.changing else self._play
        state = play(point, start, passed)
        if keeps:
            target = PauliSum(point.target.strings, point.target.coefficients(self.draw.strengths), self.model.qubits)
            start = target.evolve(start, point.time, passed)
        noise = 1 / ((size + 1) * count)
        fidelity = float((abs(np.vdot(start, state) / count) ** 2 - noise) / (1 - noise))
        variance = max(0.0, 1 - fidelity) * noise
        return fidelity, math.sqrt(4 * max(fidelity, 0) * variance + 2 * variance**2)

    def close(self) -> None:
        del self.free

    def _play(self, point: Point, state: Array, passed: Passed) -> Array:
        """Waits that follow each other are played as one."""
        for segments, repeat in point.stages:
            waiting = 0.0
            for segment in (segment for _ in range(repeat) for segment in segments):
                if not segment.turns:
                    waiting += segment.time
                    continue
                state, waiting = self.free.evolve(state, waiting, passed), 0.0
                if segment.time:
                    state = self._hamiltonian(self.draw.strengths, segment).evolve(state, segment.time, passed)
                else:
                    state = self.draw.pulsed(segment, WIDTH, state)
            state = self.free.evolve(state, waiting, passed)
        return state

    def _play_changing(self, point: Point, state: Array, passed: Passed) -> Array:
        for segment, rows in steps.play(point, self.draw):
            if not segment.time:
                state = self.draw.pulsed(segment, WIDTH, state)
            for strengths in rows:
                state = self._hamiltonian(strengths, segment).evolve(state, segment.time / len(rows), passed)
        return state

    def _hamiltonian(self, strengths: Array, segment: Segment | None = None) -> PauliSum:
        """With the drive of this segment, if it has any."""
        strings, coefficients = self.model.hamiltonian.strings, self.model.hamiltonian.coefficients(strengths)
        if segment and segment.turns:
            driven, rates = self.draw.drive(segment)
            strings, coefficients = stack(strings, driven), np.append(coefficients, rates)
        return PauliSum(strings, coefficients, self.model.qubits)
