"""Hadamard matrices: Sylvester's doubling, and Paley's two kinds."""

import itertools
from functools import cache

import numpy as np

from ..ir.arrays import Array


def at_least(rows: int) -> Array:
    """The smallest matrix that these constructions give with this many rows. Its first row and column are all 1.

    Its order is 1, 2 or the next multiple of four, except for a few such as 92 and 116.
    """
    matrix = next(found for order in itertools.count(max(rows, 1)) if (found := _of_order(order)) is not None)
    return np.asarray(matrix * matrix[:1] * matrix[:, :1] * matrix[0, 0])


@cache
def _of_order(order: int) -> Array | None:
    if order == 1:
        return np.ones((1, 1), dtype=np.int8)
    if order % 4 and order != 2:
        return None
    if (half := _of_order(order // 2)) is not None:
        return np.block([[half, half], [half, -half]])
    if (skew := _conference(order - 1)) is not None:
        return np.asarray(skew + np.eye(order, dtype=np.int8))
    if order % 8 == 4 and (symmetric := _conference(order // 2 - 1)) is not None:
        identity = np.eye(order // 2, dtype=np.int8)
        return np.block([[symmetric + identity, symmetric - identity], [symmetric - identity, -symmetric - identity]])
    return None


def _conference(size: int) -> Array | None:
    """Entry (a, b) says whether a - b is a square in the field of this size, with a border. None without a field."""
    prime = next(p for p in range(2, size + 1) if size % p == 0)
    degree = round(np.log(size) / np.log(prime))
    if prime**degree != size:
        return None
    places = prime ** np.arange(degree)
    digits = np.arange(size)[:, None] // places % prime
    character = -np.ones(size, dtype=np.int8)
    character[_powers(prime, degree)[::2] @ places], character[0] = 1, 0
    matrix = np.zeros((size + 1, size + 1), dtype=np.int8)
    matrix[0, 1:], matrix[1:, 0] = 1, 1 if size % 4 == 1 else -1
    matrix[1:, 1:] = character[(digits[:, None] - digits) % prime @ places]
    return matrix


def _powers(prime: int, degree: int) -> Array:
    """All powers of a generator of the field's nonzero elements, each as the coefficients of a polynomial."""
    one = (1,) + (0,) * (degree - 1)
    for top in itertools.product(range(prime), repeat=degree):
        # The generator is x, where x^degree stands for `top`.
        found: dict[tuple[int, ...], None] = {}
        power = one
        while power not in found:
            found[power] = None
            power = tuple((low + power[-1] * t) % prime for low, t in zip((0, *power[:-1]), top, strict=True))
        if power == one and len(found) == prime**degree - 1:
            return np.array(list(found))
    raise AssertionError("every finite field has a generator")
