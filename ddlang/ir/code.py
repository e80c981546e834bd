"""Additive codes, that is, Pauli decoupling groups, held as syndromes."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, Frames, Indices, Strings, Syndromes, first_seen

MOST_GENERATORS = 62
"""A syndrome has a bit for each generator, and the group's order 2^size must fit a signed 64-bit integer."""


@dataclass(frozen=True, eq=False)
class Code:
    """A group with `size` generators on some columns (colors or qubits).

    Bit j of `x[c]` says whether generator j anticommutes with X on column c, and likewise `z`. A string's syndrome
    is the XOR over its letters. The group cancels the string if that is not zero, and otherwise keeps it whole.
    """

    size: int
    x: Syndromes
    z: Syndromes

    @classmethod
    def of(cls, generators: Frames) -> "Code":
        """The code with these generators, each given as a row of letters."""
        rows, places = generators.astype(np.int64), np.arange(len(generators))[:, None]
        return cls(len(rows), (rows >> 1 << places).sum(axis=0), ((rows & 1) << places).sum(axis=0))

    @property
    def slots(self) -> int:
        return 1 << self.size

    @property
    def generators(self) -> Frames:
        return self.elements(1 << np.arange(self.size))

    def elements(self, choices: Array) -> Frames:
        """One row of letters for each choice: the product of the generators whose bits it sets."""
        flips_x, flips_z = (np.bitwise_count(choices[:, None] & part) & 1 for part in (self.x, self.z))
        return np.asarray(flips_z | flips_x << 1)

    def syndromes(self, strings: Strings) -> Syndromes:
        legs = np.stack([np.zeros_like(self.x), self.x, self.z, self.x ^ self.z], axis=1).ravel()
        return np.asarray(np.bitwise_xor.reduce(legs[strings], axis=1))

    def take(self, columns: Indices) -> "Code":
        """The code with these columns; with each qubit's color, it lifts a code from the quotient to the device."""
        return Code(self.size, self.x[columns], self.z[columns])

    def classes(self) -> tuple["Code", Indices]:
        """The distinct columns, and each column's place among them."""
        first, place = first_seen(np.stack([self.x, self.z], axis=1))
        return self.take(first), place


def holding(letter: int, x: Syndromes, z: Syndromes) -> Array:
    """The generators, as bits, that hold this letter on a column with these syndromes; none for the identity."""
    return [np.zeros_like(x), z & ~x, x & ~z, x & z][letter]
