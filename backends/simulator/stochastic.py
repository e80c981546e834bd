"""State vectors and a stochastic trace, for patches too large for matrices."""

import math

import numpy as np

from ddlang.ir import pauli
from ddlang.ir.arrays import Array, classify, stack
from ddlang.physics import operators
from ddlang.physics.segments import Segment

from .model import Draw, Model, Point

AMPLITUDES = 2**17
"""Small patches use several random vectors, so that there are at least this many amplitudes in all."""

_WIDTH, _LONGEST_STEP = 5, 200.0


def probes(qubits: int) -> int:
    return max(1, AMPLITUDES >> qubits)


class Stochastic:
    def __init__(self, model: Model, draw: Draw) -> None:
        self.model, self.draw = model, draw
        self.strings, self.strengths = model.hamiltonian.strings, model.hamiltonian.coefficients(draw)
        self.free = _Sum(self.strings, self.strengths, model.qubits)

    def fidelity(self, point: Point) -> tuple[float, float]:
        """An unbiased estimate, and a bound on its standard error.

        For a random unit vector, <ψ|V†U|ψ> has the mean Tr(V†U) / d and the variance (1 - F) / (d + 1).
        """
        size, count = 1 << self.model.qubits, probes(self.model.qubits)
        start = np.random.default_rng(self.draw.probe).standard_normal((size, count, 2)).view(complex)[..., 0]
        start /= np.linalg.norm(start, axis=0)
        state = start
        for segments, repeat in ((point.enter, 1), (point.cycle, point.repeat), (point.leave, 1)):
            state = self._play(segments, repeat, state)
        if point.target.amounts.any():
            start = _Sum(point.target.strings, point.target.coefficients(self.draw), self.model.qubits).evolve(
                start, point.time
            )
        noise = 1 / ((size + 1) * count)
        fidelity = float((abs(np.vdot(start, state) / count) ** 2 - noise) / (1 - noise))
        variance = max(0.0, 1 - fidelity) * noise
        return fidelity, math.sqrt(4 * max(fidelity, 0) * variance + 2 * variance**2)

    def close(self) -> None:
        del self.free

    def _play(self, segments: tuple[Segment, ...], repeat: int, state: Array) -> Array:
        waiting = 0.0
        for segment in (segment for _ in range(repeat) for segment in segments):
            if not segment.turns:
                waiting += segment.time
                continue
            state, waiting = self.free.evolve(state, waiting), 0.0
            if segment.time:
                strings, rates = self.draw.drive(segment)
                driven = _Sum(stack(self.strings, strings), np.append(self.strengths, rates), self.model.qubits)
                state = driven.evolve(state, segment.time)
            else:
                for group, factor in self.draw.layer(segment, _WIDTH):
                    state = operators.apply(factor, group, state)
        return self.free.evolve(state, waiting)


class _Sum:
    """A Pauli sum as a diagonal and a few small matrices, each for the strings on a handful of qubits."""

    def __init__(self, strings: Array, strengths: Array, qubits: int) -> None:
        strings, strengths = strings[strengths != 0], strengths[strengths != 0]
        plain = ~(strings & 1).any(axis=1)
        diagonal = np.zeros((2,) * qubits)
        for group, local in _grouped(strings[plain], strengths[plain], qubits):
            diagonal += local.diagonal().real.reshape([2 if qubit in group else 1 for qubit in range(qubits)])
        self.diagonal, self.locals = diagonal.reshape(-1, 1), _grouped(strings[~plain], strengths[~plain], qubits)
        self.norm = np.abs(diagonal).max() + sum(np.abs(np.linalg.eigvalsh(local)).max() for _, local in self.locals)

    def evolve(self, state: Array, time: float) -> Array:
        """exp(-iHt) as a series of Chebyshev polynomials, to rounding error."""
        if not self.locals or not time:
            return np.asarray(state * np.exp(-1j * time * self.diagonal)) if time else state
        from scipy.special import jv

        steps = math.ceil(self.norm * time / _LONGEST_STEP)
        reach = self.norm * time / steps
        orders = np.arange(int(1.5 * reach) + 30)
        weights = 2 * (-1j) ** orders * jv(orders, reach)
        weights = weights[: max(2, np.flatnonzero(np.abs(weights) > 1e-13)[-1] + 1)]
        for _ in range(steps):
            previous, current = state, self._times(state, 1 / self.norm)
            state = weights[0] / 2 * previous + weights[1] * current
            for weight in weights[2:]:
                following = self._times(current, 2 / self.norm)
                following -= previous
                previous, current = current, following
                state += weight * current
        return state

    def _times(self, state: Array, factor: float) -> Array:
        result = state * (factor * self.diagonal)
        for group, local in self.locals:
            result += operators.apply(factor * local, group, state)
        return np.asarray(result)


def _grouped(strings: Array, strengths: Array, qubits: int) -> list[tuple[list[int], Array]]:
    """Each support joins the first group that stays narrow with it."""
    supports, place = classify(np.where(strings != 0, strings | 3, 0))
    groups, group_of = list[set[int]](), np.zeros(len(supports), dtype=np.int64)
    members = [set(pauli.support(support[None]).tolist()) for support in supports]
    for index in sorted(range(len(members)), key=lambda i: (-len(members[i]), min(members[i]))):
        fitting = [g for g, group in enumerate(groups) if len(group | members[index]) <= max(_WIDTH, len(group))]
        group_of[index] = min(fitting, key=lambda g: len(members[index] - groups[g]), default=len(groups))
        groups += [set()] * (not fitting)
        groups[group_of[index]] |= members[index]
    found = []
    for index, group in enumerate(map(sorted, groups)):
        rows, names = group_of[place] == index, np.searchsorted(group, np.arange(qubits))
        found.append((group, operators.matrix(pauli.relabel(strings[rows], names), strengths[rows], len(group))))
    return found
