"""The hardware: its graph, what it can drive, its clock and its calibration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Generic, Literal, TypeVar

import numpy as np

from .arrays import Array
from .diagnostics import Span

T = TypeVar("T")


@dataclass(frozen=True)
class Envelope:
    """The shape of a pulse. A Gaussian is lowered so that it starts and ends at zero, and peaks at 1."""

    shape: Literal["square", "gaussian", "drag"] = "square"
    sigma: Fraction = Fraction(0)
    beta: Fraction = Fraction(0)

    def at(self, times: Array, width: float) -> Array:
        """The complex height at these times from the pulse's start; DRAG adds beta times the slope in quadrature."""
        if self.shape == "square":
            return np.ones(len(times), dtype=complex)
        sigma = float(self.sigma)
        offset = (times - width / 2) / sigma
        bell, floor = np.exp(-(offset**2) / 2), math.exp(-((width / 2 / sigma) ** 2) / 2)
        return np.asarray((bell - floor - 1j * float(self.beta) * offset / sigma * bell) / (1 - floor))

    def progress(self, shares: Array, width: float) -> Array:
        """The share of the whole rotation that is done after each share of the width."""
        if self.shape == "square":
            return shares
        reach = width / 2 / float(self.sigma) / math.sqrt(2)

        def area(u: float) -> float:
            return math.erf(u * reach) * math.sqrt(math.pi) / 2 - u * reach * math.exp(-(reach**2))

        return np.asarray((1 + np.array([area(2 * share - 1) for share in shares]) / area(1)) / 2)


@dataclass(frozen=True)
class PerQubit(Generic[T]):
    """A value for the whole device, and the qubits (by the user's number) that have their own."""

    default: T | None = None
    own: Mapping[int, T] = field(default_factory=dict)

    def of(self, qubit: int) -> T | None:
        return self.own.get(qubit, self.default)


@dataclass(frozen=True, eq=False)
class Device:
    """Inside the compiler a qubit is an index into `qubits`, which holds the user's numbers in ascending order."""

    qubits: Array
    edges: Array
    pulse: Fraction | None = None
    clock: Fraction | None = None
    align: int = 1
    axes: str = "XYZ"
    undriven: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    envelope: PerQubit[Envelope] = field(default_factory=PerQubit)
    amplitude: PerQubit[Fraction] = field(default_factory=PerQubit)
    frequency: PerQubit[Fraction] = field(default_factory=PerQubit)
    port: PerQubit[str] = field(default_factory=PerQubit)
    positions: Array | None = None
    spans: Mapping[str, Span] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.qubits)

    @property
    def grid(self) -> Fraction | None:
        """Pulses start on multiples of this time."""
        return self.clock and self.clock * self.align

    def envelopes(self) -> tuple[list[Envelope], Array]:
        """The distinct envelopes, and each qubit's place among them. Without a calibration a pulse is square."""
        shapes = {self.envelope.default or Envelope(): 0}
        places = np.zeros(len(self), dtype=np.int64)
        for qubit, shape in self.envelope.own.items():
            places[np.searchsorted(self.qubits, qubit)] = shapes.setdefault(shape, len(shapes))
        return list(shapes), places

    def where(self, keyword: str) -> Span | None:
        """The statement with this keyword, or else the device block."""
        return self.spans.get(keyword, self.spans.get("device"))
