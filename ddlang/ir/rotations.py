"""What one pulse does to one qubit, apart from when it is played."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .arrays import Array


class Rotation(NamedTuple):
    """exp(-i · angle · σ/2) about `axis`, which is first turned about Z by `phase`. Both are in degrees."""

    axis: str
    angle: float
    phase: float = 0.0

    @classmethod
    def of(cls, axis: str, angle: float, phase: float = 0.0) -> "Rotation":
        """The plainest spelling: X at 90 degrees is Y, and needs no phase."""
        angle = int(angle) if angle == int(angle) else angle
        if axis == "Z" or not phase % 360:
            return cls(axis, angle)
        if phase % 90:
            return cls(axis, angle, phase % 360)
        quarters = (int(phase // 90) + "XY".index(axis)) % 4
        return cls("XYXY"[quarters], angle if quarters < 2 else -angle)

    @property
    def inverse(self) -> "Rotation":
        return self._replace(angle=-self.angle)

    @property
    def axes(self) -> Array:
        """X, Y and Z turned by the phase, as rows."""
        cos, sin = math.cos(math.radians(self.phase)), math.sin(math.radians(self.phase))
        return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])

    @property
    def direction(self) -> Array:
        """The unit vector of the axis."""
        return np.asarray(self.axes["XYZ".index(self.axis)])

    def matrix(self, share: float | Array = 1.0) -> Array:
        """How this share of the pulse, or each of these shares, turns the Bloch vector (Rodrigues' formula)."""
        angle, cross = np.radians(self.angle * np.asarray(share))[..., None, None], np.cross(np.eye(3), self.direction)
        return np.asarray(np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross)

    def __str__(self) -> str:
        """As `steps` writes it: X, -Y/2, X at 30 deg."""
        share = Fraction(abs(self.angle) / 180).limit_denominator(12)
        if share.numerator == 1 and share * 180 == abs(self.angle):
            word = self.axis if share == 1 else f"{self.axis}/{share.denominator}"
        else:
            word = f"{abs(self.angle) / 180:.6g} {self.axis}"
        signed = f"-{word}" if self.angle < 0 else word
        return f"{signed} at {self.phase:.6g} deg" if self.phase else signed


NO_PULSE = Rotation("X", 0)
