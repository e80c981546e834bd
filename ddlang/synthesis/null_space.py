"""Gaussian elimination on strings: what commutes with the kept ones, and what is a product of them.

A string is a set of variables, 2q for X on qubit q and 2q + 1 for Z. Negative members are tags that ride along.
"""

from collections.abc import Iterable

import numpy as np

from ..ir.arrays import Array, Letters, Mask, Strings, Syndromes
from ..ir.code import MOST_GENERATORS, Code


class Echelon:
    """Strings in row echelon form over GF(2). The rows are sets, since a device's strings have low weight.

    `relations` holds the tags of each product of strings that is the identity.
    """

    def __init__(self, strings: Strings, tags: Iterable[int] | None = None) -> None:
        self.rows: dict[int, set[int]] = {}
        self.relations: list[set[int]] = []
        for string, tag in zip(strings.tolist(), [0] * len(strings) if tags is None else tags, strict=True):
            row = _variables(string)
            if tag:
                row.add(-tag)
            row = self.reduce(row)
            if max(row, default=-1) >= 0:
                self.rows[max(row)] = row
            elif row:
                self.relations.append(row)

    def reduce(self, row: set[int]) -> set[int]:
        """The remainder of `row` once every leading variable that has a pivot is eliminated."""
        while row and (pivot := self.rows.get(max(row))):
            row ^= pivot
        return row

    def solve(self, size: int, free: Syndromes, tags: dict[int, int]) -> Code:
        """The code in which each string's syndrome is its tag's value; `free` gives the variables that are free."""
        values = dict(enumerate(free.tolist())) | {-tag: value for tag, value in tags.items()}
        for pivot in sorted(self.rows):
            values[pivot] = total = 0
            for variable in self.rows[pivot]:
                total ^= values.get(variable, 0)
            values[pivot] = total
        solution = np.array(list(values.values())[: len(free)], dtype=np.int64)
        return Code(size, solution[::2], solution[1::2])


def _variables(string: list[int]) -> set[int]:
    return {2 * (leg >> 2) + part for leg in string for part in (0, 1) if leg >> part & 1}


def commutant(count: int, keep: Strings) -> Code:
    """Random members of the null space: a group that keeps these strings and their products, and cancels all else.

    The group misses a string that could be cancelled with probability 2^-62; `factors` decides such a string exactly.
    """
    free = np.random.default_rng(0).integers(2**MOST_GENERATORS, size=2 * count)
    return Echelon(keep).solve(MOST_GENERATORS, free, {})


def flipping(count: int, strings: Strings, flipped: Mask) -> Letters | None:
    """A frame that anticommutes with the strings of the mask `flipped` and commutes with the others, if one exists."""
    echelon = Echelon(strings, flipped.astype(int).tolist())
    if echelon.relations:
        return None
    return np.asarray(echelon.solve(1, np.zeros(2 * count, dtype=np.int64), {1: 1}).generators[0])


def factors(string: Array, strings: Strings) -> list[int] | None:
    """Rows of `strings` whose product is this string."""
    rest = Echelon(strings, range(1, len(strings) + 1)).reduce(_variables(string.tolist()))
    return sorted(-tag - 1 for tag in rest) if max(rest, default=-1) < 0 else None
