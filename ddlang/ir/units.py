"""Exact quantities. Times are in ns, frequencies in turns per ns (GHz), and angles in degrees."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

Kind = Literal["number", "time", "frequency", "angle"]

SLACK = Fraction(1, 10**6)
"""Tables from other tools hold rounded times, so times this many ns apart agree."""

_TURN = Fraction(math.tau)
_TIMES: dict[str, Fraction | int] = {
    "ps": Fraction(1, 1000),
    "ns": 1,
    "us": 10**3,
    "µs": 10**3,
    "ms": 10**6,
    "s": 10**9,
}


@dataclass(frozen=True)
class Quantity:
    value: Fraction
    kind: Kind = "number"


UNITS = {
    **{unit: Quantity(Fraction(size), "time") for unit, size in _TIMES.items()},
    **{f"{prefix}Hz": Quantity(Fraction(1000**i, 10**9), "frequency") for i, prefix in enumerate(["", "k", "M", "G"])},
    **{f"rad/{unit}": Quantity(1 / (_TURN * size), "frequency") for unit, size in _TIMES.items()},
    "deg": Quantity(Fraction(1), "angle"),
    "rad": Quantity(360 / _TURN, "angle"),
}


def exact(value: float) -> Fraction:
    """The simple fraction that a stored float stands for, such as 2/9 for 0.2222222222222222."""
    for largest in (10**2, 10**4, 10**6):
        simple = Fraction(value).limit_denominator(largest)
        if float(simple) == value:
            return simple
    return Fraction(repr(value))


def nanoseconds(time: Fraction) -> str:
    """A time as a spec can state it, without rounding."""
    if (time * 10**6).denominator == 1:
        return f"{float(time):.15g} ns"
    return f"{time.numerator} ns / {time.denominator}"


def ratio(value: Fraction | float) -> str:
    simple = Fraction(value).limit_denominator(100)
    return str(simple) if abs(float(simple) - float(value)) < 1e-9 else f"{float(value):.4g}"
