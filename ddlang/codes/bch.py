"""BCH codes over GF(4), for every string up to any weight."""

import itertools

import numpy as np

from ..ir.arrays import Array
from ..ir.binary import independent, packed
from ..ir.code import MOST_GENERATORS, Code
from .fields import powers


def bch(colors: int, weight: int) -> Code | None:
    """The color with the element a of GF(4^r) gets the column (a^b, ..., a^(b + weight - 1)).

    Any `weight` such columns are independent (Vandermonde). With b = 0 the element 0 can serve too.
    """
    shortest = min((_generators(colors, weight, first) for first in (0, 1)), key=len)
    return Code.of(shortest) if len(shortest) <= MOST_GENERATORS else None


def _generators(colors: int, weight: int, first: int) -> Array:
    degree = next(degree for degree in itertools.count(2, 2) if 2**degree - first >= colors)
    field = np.array(powers(degree))
    exponents = np.arange(first, first + weight)[:, None]

    def bits(shift: int) -> Array:
        entries = field[(exponents * np.arange(colors) + shift) % len(field)]
        entries[1:, len(field) :] = 0
        return np.asarray(entries[:, None, :] >> np.arange(degree)[:, None] & 1).reshape(-1, colors)

    x, z = bits(0), bits(len(field) // 3)
    return np.asarray((z | x << 1)[list(independent(packed(np.hstack([x, z]))))])
