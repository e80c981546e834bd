"""Finite fields of characteristic 2. An element is an integer, and addition is XOR."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from ..ir.code import Code

OMEGA = 2
GF4 = ((0, 0, 0, 0), (0, 1, 2, 3), (0, 2, 3, 1), (0, 3, 1, 2))
"""The multiplication table of GF(4) = {0, 1, ω, ω²}."""


@cache
def powers(degree: int) -> tuple[int, ...]:
    """1, α, α², ... in GF(2^degree), for the first primitive polynomial."""
    for polynomial in range((1 << degree) + 1, 2 << degree, 2):
        found = [1]
        while (following := min(found[-1] << 1, found[-1] << 1 ^ polynomial)) != 1:
            found.append(following)
        if len(found) == (1 << degree) - 1:
            return tuple(found)
    raise ValueError(f"GF(2^{degree}) does not exist")


def code_of(size: int, columns: Sequence[tuple[int, int]]) -> Code:
    """From the syndromes of X and Z on each color."""
    x, z = np.array(columns, dtype=np.int64).T
    return Code(size, x, z)


def linear_code(points: Sequence[Sequence[int]]) -> Code:
    """From a check matrix over GF(4), one point a color: X has the point as its syndrome, and Z has ω times it."""
    return code_of(2 * len(points[0]), [(_bits(point), _bits(scaled(OMEGA, point))) for point in points])


def scaled(factor: int, point: Iterable[int]) -> tuple[int, ...]:
    return tuple(GF4[factor][entry] for entry in point)


def _bits(point: Iterable[int]) -> int:
    return sum(entry << 2 * place for place, entry in enumerate(point))
