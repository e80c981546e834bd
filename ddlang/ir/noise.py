"""What is left to chance: the strengths of the terms, and the errors of the pulses."""

import math
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from .arrays import Array, Indices
from .device import PerQubit
from .spectra import Spectrum


class Chance(Protocol):
    """A source of random numbers, such as numpy's Generator."""

    def uniform(self, low: float, high: float, size: tuple[int, ...], /) -> Array: ...

    def normal(self, mean: float, sigma: float, size: tuple[int, ...], /) -> Array: ...


@dataclass(frozen=True)
class Distribution:
    """A fixed value `a`, uniform(a, b) or normal(a, b)."""

    kind: Literal["fixed", "uniform", "normal"]
    a: float
    b: float = 0.0

    def draw(self, chance: Chance, shape: tuple[int, ...]) -> Array:
        if self.kind == "uniform":
            return chance.uniform(self.a, self.b, shape)
        return chance.normal(self.a, self.b, shape)

    @property
    def mean(self) -> float:
        return (self.a + self.b) / 2 if self.kind == "uniform" else self.a

    @property
    def variance(self) -> float:
        return (self.b - self.a) ** 2 / 12 if self.kind == "uniform" else self.b**2


@dataclass(frozen=True, eq=False)
class Strength:
    """The strength of a block's interactions in rad/ns: a sum of independent parts.

    `fixed` holds one value for all sites or one for each. Each interaction draws its own `static` and `changing` parts.
    """

    fixed: Array
    static: tuple[Distribution, ...] = ()
    changing: tuple[Spectrum, ...] = ()

    def of_sites(self, sites: Indices) -> Array:
        """The fixed part."""
        return self.fixed[sites] if self.fixed.ndim else np.full(len(sites), self.fixed)

    def draw(self, chance: Chance, sites: Indices, operators: int, draws: tuple[int, ...] = ()) -> Array:
        """What does not change in time, with the shape (*draws, sites, operators)."""
        shape = (*draws, len(sites), operators)
        total = np.broadcast_to(self.of_sites(sites)[:, None], shape)
        for part in self.static:
            total = total + part.draw(chance, shape)
        return total

    @property
    def mean(self) -> Array:
        return np.asarray(self.fixed + sum(part.mean for part in self.static))

    @property
    def typical(self) -> Array:
        """The root mean square."""
        spread = math.fsum([*(part.variance for part in self.static), *(part.sigma**2 for part in self.changing)])
        return np.asarray(np.sqrt(self.mean**2 + spread))


@dataclass(frozen=True)
class Noise:
    """The `noise` block. Angles are in radians, and times in ns."""

    amplitude_error: PerQubit[Distribution] = field(default_factory=PerQubit)
    over_rotation: PerQubit[Distribution] = field(default_factory=PerQubit)
    axis_error: PerQubit[Distribution] = field(default_factory=PerQubit)
    pulse_error: PerQubit[float] = field(default_factory=PerQubit)
    t1: PerQubit[float] = field(default_factory=PerQubit)
    t2: PerQubit[float] = field(default_factory=PerQubit)


COHERENT_ERRORS = ("amplitude_error", "over_rotation", "axis_error")
"""The statements of `noise` that turn a pulse wrongly, and that a sequence can therefore cancel."""
