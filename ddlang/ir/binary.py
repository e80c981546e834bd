"""Linear algebra over F₂, with integers as vectors."""

from collections.abc import Iterable, Iterator

import numpy as np

from .arrays import Array


class Subspace:
    """A subspace in echelon form."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self.basis: list[int] = []
        for vector in vectors:
            self.add(vector)

    def reduce(self, vector: int) -> int:
        """The same linear function of every member of a coset; zero for the subspace itself."""
        for member in self.basis:
            vector = min(vector, vector ^ member)
        return vector

    def add(self, vector: int) -> bool:
        """Whether the vector was new."""
        if rest := self.reduce(vector):
            self.basis.append(rest)
        return bool(rest)


def independent(vectors: Iterable[int]) -> Iterator[int]:
    """The places of the vectors that do not depend on earlier ones: the greedy basis of a matroid."""
    span = Subspace()
    return (place for place, vector in enumerate(vectors) if span.add(vector))


def packed(bits: Array) -> list[int]:
    """One integer for each row of bits."""
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(bits.astype(bool), 1, bitorder="little")]


def parity(values: Array) -> Array:
    return np.asarray(np.bitwise_count(values) & 1)


def walsh(values: Array) -> Array:
    """For each u, the sum over v of values[v] · (-1)^(u·v)."""
    result, half = values.astype(float), 1
    while half < len(values):
        pairs = result.reshape(-1, 2, half)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
        half *= 2
    return result
