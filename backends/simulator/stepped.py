"""Exact propagators under changing noise, where every step has its own Hamiltonian."""

import numpy as np

from ddlang.ir import pauli
from ddlang.ir.arrays import Array
from ddlang.ir.binary import parity
from ddlang.physics import operators
from ddlang.physics.segments import Segment

from . import steps
from .model import Advance, Draw, Model, Point, unheard

_ENTRIES_AT_ONCE = 2**16
"""Small steps are exponentiated together, up to this many matrix entries."""

_LAYER_WIDTH = 4
"""A layer of pulses is applied to this many qubits at a time."""


class Stepped:
    def __init__(self, model: Model, draw: Draw) -> None:
        self.model, self.draw = model, draw
        self.index = np.arange(1 << model.qubits)
        # String s takes the basis state i to i ^ flips[s], times entries[s, i].
        strings = model.hamiltonian.strings
        bits = 1 << model.qubits - 1 - (strings >> 2)
        self.flips, phases = (bits * (strings & 1)).sum(axis=1), (bits * (strings >> 1 & 1)).sum(axis=1)
        signs = 1.0 - 2 * parity(phases[:, None] & self.index)
        self.entries = 1j ** (strings & 3 == pauli.Y).sum(axis=1)[:, None] * signs

    def fidelity(self, point: Point, advance: Advance = unheard) -> tuple[float, float]:
        """And its error, which is none."""
        total, hamiltonian = np.eye(len(self.index), dtype=complex), self.model.hamiltonian
        for segment, strengths in steps.play(point, self.draw):
            coefficients = hamiltonian.coefficients(strengths)
            if not segment.time:
                total = self.draw.pulsed(segment, _LAYER_WIDTH, total)
            elif self.model.diagonal and not segment.turns:
                total *= np.exp(-1j * segment.time * (coefficients @ self.entries)).T
                advance(segment.time / point.total_time)
            else:
                total = self._evolve(segment, coefficients, total, point, advance)
        if point.target.amounts.any():
            kept = point.target.matrix(self.draw.strengths, self.model.qubits)
            total = operators.exponential(-point.time * kept) @ total
        return float(abs(np.trace(total) / len(total)) ** 2), 0.0

    def close(self) -> None:
        del self.entries

    def _evolve(self, segment: Segment, coefficients: Array, total: Array, point: Point, advance: Advance) -> Array:
        drive = operators.matrix(*self.draw.drive(segment), self.model.qubits) if segment.turns else 0
        length, together = segment.time / len(coefficients), max(1, _ENTRIES_AT_ONCE // total.size)
        for start in range(0, len(coefficients), together):
            hamiltonians = self._matrices(coefficients[start : start + together]) + drive
            for propagator in operators.exponential(length * hamiltonians):
                total = propagator @ total
            advance(length * len(hamiltonians) / point.total_time)
        return total

    def _matrices(self, coefficients: Array) -> Array:
        """One Hamiltonian for each row of coefficients."""
        found = np.zeros((len(coefficients), len(self.index), len(self.index)), dtype=complex)
        for flip in np.unique(self.flips):
            alike = self.flips == flip
            found[:, self.index ^ flip, self.index] = coefficients[:, alike] @ self.entries[alike]
        return found
