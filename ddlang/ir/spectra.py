"""Gaussian noise that changes in time. Frequencies are in rad/ns, and strengths in rad/ns too.

Each kind gives `below(omega)`, the variance that lies below each frequency, and `knots`, the frequencies around
which its spectrum changes.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, Frequencies

_KNOTS = 200
"""This many frequencies, evenly spaced on a log scale, resolve a smooth spectrum and the filter below its edge."""


@dataclass(frozen=True)
class Wander:
    """An exponential correlation in time, and so a Lorentzian spectrum."""

    sigma: float
    time: float

    def below(self, omega: Frequencies) -> Array:
        return np.asarray(self.sigma**2 * np.arctan(omega * self.time) * 2 / math.pi)

    @property
    def knots(self) -> Frequencies:
        return np.geomspace(1e-3, 1e3, _KNOTS) / self.time


@dataclass(frozen=True)
class Pink:
    """A 1/f spectrum between two frequencies."""

    sigma: float
    low: float
    high: float

    def below(self, omega: Frequencies) -> Array:
        octaves = np.log(np.clip(omega, self.low, self.high) / self.low)
        return np.asarray(self.sigma**2 * octaves / math.log(self.high / self.low))

    @property
    def knots(self) -> Frequencies:
        return np.geomspace(self.low, self.high, _KNOTS)


@dataclass(frozen=True)
class Measured:
    """A one-sided spectral density at ascending frequencies, and zero outside them.

    Between two rows it follows a power law, or a straight line where one of them is zero.
    """

    frequencies: tuple[float, ...]
    densities: tuple[float, ...]

    @cached_property
    def _cumulative(self) -> tuple[Array, Array]:
        omega, density = np.array(self.frequencies), np.array(self.densities)
        shares = np.linspace(0, 1, 2 + 4 * _KNOTS // len(omega))

        def between(values: Array) -> Array:
            start, end = values[:-1, None], values[1:, None]
            positive = ((omega[:-1] > 0) & (density[:-1] > 0) & (density[1:] > 0))[:, None]
            return np.where(positive, start ** (1 - shares) * end**shares, start + (end - start) * shares)

        omega, density = between(omega), between(density)
        areas = np.diff(omega) * (density[:, 1:] + density[:, :-1]) / 2
        return np.append(omega[0, 0], omega[:, 1:]), np.append(0, np.cumsum(areas))

    @property
    def sigma(self) -> float:
        return math.sqrt(self._cumulative[1][-1])

    def below(self, omega: Frequencies) -> Array:
        return np.asarray(np.interp(omega, *self._cumulative))

    @property
    def knots(self) -> Frequencies:
        return self._cumulative[0]


Spectrum = Wander | Pink | Measured
