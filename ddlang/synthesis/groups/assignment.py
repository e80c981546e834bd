"""Syndromes given out qubit by qubit: a coloring in which each string forbids one value to its last qubit."""

import heapq
import random
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ...ir import pauli
from ...ir.arrays import Array, grouped
from ...ir.code import Code, holding
from ...ir.constraints import Constraints
from .lightest import PER_PULSE, plays

Column = tuple[int, int]
_SHORTLIST = 192


class Board:
    """A partial assignment that breaks no constraint. `steps` counts the work done on it."""

    def __init__(self, constraints: Constraints, size: int) -> None:
        self.size, self.lacks, self.steps = size, constraints.lacks, 0
        strings = constraints.strings
        rows, places = np.nonzero(strings)
        legs = strings[rows, places]
        self._strings = grouped(legs >> 2, rows, len(constraints))
        self._letters = grouped(legs >> 2, legs & 3, len(constraints))
        self._first_kept = len(constraints.cancel)
        # For each string: how many legs are open, their XOR (so, the last one), and the syndrome of the others.
        self._open: list[int] = pauli.weight(strings).tolist()
        self._last: list[int] = np.bitwise_xor.reduce(strings, axis=1).tolist()
        self._partial = [0] * len(strings)
        self._all = (1 << (1 << size)) - 1
        self._plays = plays(np.arange(1 << size), size)
        self._order = np.argsort(self._plays, kind="stable")
        self._costs: list[int] = self._plays.tolist()
        self._cheapest = lru_cache(maxsize=2**16)(self._search)
        self.columns: list[Column | None] = [None] * len(constraints)

    def code(self) -> Code:
        x, z = np.array([column or (0, 0) for column in self.columns], dtype=np.int64).T
        return Code(self.size, x, z)

    def cost(self, qubit: int) -> int:
        x, z = self.columns[qubit] or (0, 0)
        return self._costs[x | z] * PER_PULSE + self._costs[x & ~z]

    def set(self, qubit: int, column: Column | None) -> None:
        """Place a column without checking it, or lift one with None."""
        old, new = self.columns[qubit], column
        change = (new is None) - (old is None)
        x, z = (a ^ b for a, b in zip(old or (0, 0), new or (0, 0), strict=True))
        values, base = (0, x, z, x ^ z), 4 * qubit
        still_open, last, partial = self._open, self._last, self._partial
        for string, letter in zip(self._strings[qubit], self._letters[qubit], strict=True):
            partial[string] ^= values[letter]
            if change:
                still_open[string] += change
                last[string] ^= base + letter
        self.columns[qubit] = column
        self.steps += len(self._strings[qubit]) + 10

    def fill(self, qubits: Iterable[int], rng: random.Random | None = None) -> list[int]:
        """Give each open qubit its cheapest column, the most hemmed in first; returns those that have none.

        With `rng`, a qubit sometimes passes over its cheapest column.
        """
        banned = {qubit: self._banned(qubit) for qubit in qubits}
        queue = [(-_count(masks), turn, qubit) for turn, (qubit, masks) in enumerate(banned.items())]
        heapq.heapify(queue)
        holes, turn = [], len(queue)
        while queue:
            qubit = heapq.heappop(queue)[2]
            if (masks := banned.pop(qubit, None)) is None:
                continue
            if (column := self._choose(masks, rng)) is None:
                holes.append(qubit)
                continue
            self.set(qubit, column)
            for other in self._propagate(qubit, banned):
                heapq.heappush(queue, (-_count(banned[other]), turn := turn + 1, other))
        return holes

    def _propagate(self, qubit: int, banned: dict[int, list[int]]) -> dict[int, None]:
        """The qubits to which this one's strings now ban more values."""
        touched, still_open, last = dict[int, None](), self._open, self._last
        for string in self._strings[qubit]:
            if still_open[string] == 1 and (masks := banned.get(last[string] >> 2)):
                masks[last[string] & 3] |= self._ban(string)
                touched[last[string] >> 2] = None
        return touched

    def _ban(self, string: int) -> int:
        value = 1 << self._partial[string]
        return value if string < self._first_kept else self._all ^ value

    def _banned(self, qubit: int) -> list[int]:
        """For each letter, the syndromes that it may not have, as bits."""
        masks, still_open = [0, 0, 0, 0], self._open
        for string, letter in zip(self._strings[qubit], self._letters[qubit], strict=True):
            if still_open[string] == 1:
                masks[letter] |= self._ban(string)
        self.steps += len(self._strings[qubit])
        return masks

    def _choose(self, masks: list[int], rng: random.Random | None) -> Column | None:
        column = self._cheapest(*masks[1:])
        while rng and column and rng.random() < 0.3:
            letter = pauli.X if rng.random() < 0.5 else pauli.Z
            masks[letter] |= 1 << column[letter - 1]
            column = self._cheapest(*masks[1:]) or column
        return column

    def _search(self, *masks: int) -> Column | None:
        free_x, free_z, free_y = (self._free(mask) for mask in masks)
        x, z = (self._order[free[self._order]][:_SHORTLIST] for free in (free_x, free_z))
        x, z = np.tile(x, len(z)), np.repeat(z, len(x))
        self.steps += 100 + len(x) // 10
        allowed = free_y[x ^ z] & (holding(self.lacks, x, z) == 0)
        if not allowed.any():
            return None
        x, z = x[allowed], z[allowed]
        best = (self._plays[x | z] * PER_PULSE + self._plays[x & ~z]).argmin()
        return int(x[best]), int(z[best])

    def _free(self, mask: int) -> Array:
        data = np.frombuffer(mask.to_bytes((1 << self.size) // 8 + 1, "little"), dtype=np.uint8)
        return np.asarray(np.unpackbits(data, bitorder="little") == 0)


def _count(masks: list[int]) -> int:
    return masks[1].bit_count() + masks[2].bit_count() + masks[3].bit_count()
