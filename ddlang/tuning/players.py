"""Evolving one cluster under one candidate after another."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..budget import evolution
from ..budget.evolution import Evolution
from ..ir.arrays import Array, Indices, Matrices
from ..ir.device import Envelope, Widths
from ..ir.rotations import Rotation
from ..ir.schedule import Pulse
from ..physics.segments import segments
from .work import CALL, Work

_SLICES = 4
"""A shaped pulse is played as this many steps of constant height."""

Step = tuple[bytes, float]
"""A layer's pulses on one cluster, by their numbers, and the time from the layer before."""


class Player:
    """Evolves one cluster. Runs of layers recur from one candidate to the next, so their products are kept."""

    def __init__(
        self,
        evolved: Evolution,
        classes: Indices,
        shapes: list[tuple[Widths, Envelope]],
        rotations: list[Rotation],
        work: Work,
        room: int,
    ) -> None:
        self.evolved, self.classes, self.shapes, self.rotations, self.work = evolved, classes, shapes, rotations, work
        self._energies, self._basis = np.linalg.eigh(evolved.acting)
        self._cost = len(evolved.acting) * evolution.cost(len(classes)) + CALL
        most = max(64, room // evolved.acting.nbytes // 3)
        self._product, self._layer = lru_cache(most)(self._multiply), lru_cache(most)(self._pulses)
        self._wait, self._undoing = lru_cache(most // 2)(self._free), lru_cache(8)(evolved.undoing)
        self._loss = lru_cache(4096)(self._evolve)

    def loss(self, layers: Array, gaps: tuple[float, ...], repeat: int, entry: Array, unstated: Fraction) -> float:
        self.work.steps += 2 * CALL
        return self._loss(layers[..., self.classes].tobytes(), gaps, repeat, entry[:, self.classes].tobytes(), unstated)

    def _evolve(self, layers: bytes, gaps: tuple[float, ...], repeat: int, entry: bytes, unstated: Fraction) -> float:
        size = len(layers) // (len(gaps) - 1)
        steps = tuple((layers[i * size : (i + 1) * size], gap) for i, gap in enumerate(gaps[:-1]))
        total = np.linalg.matrix_power(self._wait(gaps[-1]) @ self._product(steps, float(unstated)), repeat)
        if any(entry):
            entered = self._layer(entry, float(unstated))
            total = entered.conj().swapaxes(-1, -2) @ total @ entered
        self.work.steps += (3 + 1.5 * math.log2(repeat)) * self._cost + 8 * CALL
        infidelity = evolution.distance(total, self._undoing(repeat * math.fsum(gaps))).mean()
        return -math.log1p(-min(infidelity, 1 - 1e-9))

    def _multiply(self, steps: tuple[Step, ...], unstated: float) -> Matrices:
        self.work.steps += self._cost
        if len(steps) == 1:
            return np.asarray(self._layer(steps[0][0], unstated) @ self._wait(steps[0][1]))
        half = len(steps) // 2
        return np.asarray(self._product(steps[half:], unstated) @ self._product(steps[:half], unstated))

    def _free(self, time: float) -> Matrices:
        self.work.steps += 2 * self._cost
        return np.asarray(
            self._basis * np.exp(-1j * time * self._energies)[..., None, :] @ self._basis.conj().swapaxes(-1, -2)
        )

    def _pulses(self, layer: bytes, unstated: float) -> Matrices:
        """The layer as if it took no time: its evolution, with the free evolution of its span undone on both sides."""
        lines: list[list[Pulse]] = [[] for _ in self.classes]
        span = Fraction(0)
        for numbers in np.frombuffer(layer, np.int32).reshape(-1, len(self.classes)).tolist():
            rotations = [self.rotations[number] for number in numbers]
            widths = [own.of(r.angle, Fraction(unstated)) for r, (own, _) in zip(rotations, self.shapes, strict=True)]
            for line, rotation, width in zip(lines, rotations, widths, strict=True):
                if rotation.angle:
                    line.append(
                        Pulse(
                            span + (max(widths) - width) / 2, width, rotation.axis, rotation.angle, (), rotation.phase
                        )
                    )
            span += max(widths)
        played = list(segments(lines, float(span), [envelope for _, envelope in self.shapes], _SLICES))
        back = self._wait(-float(span) / 2)
        if not played:
            return back
        self.work.steps += len(played) * (20 * self._cost + 50 * CALL)
        return np.asarray(back @ self.evolved.of(played) @ back)
