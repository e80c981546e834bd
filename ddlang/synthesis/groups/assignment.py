"""Syndromes given out qubit by qubit: a coloring in which each string forbids one value to its last qubit."""

import heapq
import random
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ...ir import pauli
from ...ir.arrays import Mask, grouped
from ...ir.code import Code, holding
from ...ir.constraints import Constraints
from .lightest import PER_PULSE, plays

Column = tuple[int, int]
"""The syndromes of X and of Z on one qubit."""

_SHORTLIST = 192
"""Only this many of the cheapest syndromes for X and for Z are paired, since the pairs grow as the square."""

_CACHED_SEARCHES = 2**16
"""A lattice bans the same syndromes on many qubits, so this many searches for a column are remembered."""

_STEPS_PER_SET = 10
"""The overhead of setting a column, in steps. A step is one visit to a string."""

_STEPS_PER_SEARCH = 100
"""The overhead of the NumPy calls in one search for a column, in steps."""

_PAIRS_PER_STEP = 10
"""A search is vectorized, so this many pairs of syndromes count as one step."""

_SKIP_CHANCE = 0.3
"""How often a randomized fill passes over the cheapest column, so that repairs can leave a local minimum."""

_X_CHANCE = 0.5
"""A column is passed over by banning its X or its Z syndrome, with no preference between them."""


class Assignment:
    """Columns for some of the qubits, which break no constraint. `steps` counts the work done so far."""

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
        self._cheapest = lru_cache(maxsize=_CACHED_SEARCHES)(self._search)
        self.columns: list[Column | None] = [None] * len(constraints)

    def code(self) -> Code:
        x, z = np.array([column or (0, 0) for column in self.columns], dtype=np.int64).T
        return Code(self.size, x, z)

    def cost(self, qubit: int) -> int:
        x, z = self.columns[qubit] or (0, 0)
        return self._costs[x | z] * PER_PULSE + self._costs[x & ~z]

    def set(self, qubit: int, column: Column | None) -> None:
        """Assign a column to the qubit without checking it, or unassign the qubit with None."""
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
        self.steps += len(self._strings[qubit]) + _STEPS_PER_SET

    def fill(self, qubits: Iterable[int], rng: random.Random | None = None) -> list[int]:
        """Give each open qubit its cheapest column, most constrained qubit first. Returns the qubits left without one.

        With `rng`, a qubit sometimes passes over its cheapest column.
        """
        banned = {qubit: self._banned(qubit) for qubit in qubits}
        queue = [(-_saturation(masks), turn, qubit) for turn, (qubit, masks) in enumerate(banned.items())]
        heapq.heapify(queue)
        unassigned, turn = [], len(queue)
        while queue:
            qubit = heapq.heappop(queue)[2]
            if (masks := banned.pop(qubit, None)) is None:
                continue
            if (column := self._choose(masks, rng)) is None:
                unassigned.append(qubit)
                continue
            self.set(qubit, column)
            for other in self._propagate(qubit, banned):
                turn += 1
                heapq.heappush(queue, (-_saturation(banned[other]), turn, other))
        return unassigned

    def _propagate(self, qubit: int, banned: dict[int, list[int]]) -> dict[int, None]:
        """Add to `banned` what the newly assigned qubit's strings forbid. Returns the qubits affected, in order."""
        touched, still_open, last = dict[int, None](), self._open, self._last
        for string in self._strings[qubit]:
            if still_open[string] == 1 and (masks := banned.get(last[string] >> 2)):
                masks[last[string] & 3] |= self._ban(string)
                touched[last[string] >> 2] = None
        return touched

    def _ban(self, string: int) -> int:
        """The syndromes, as bits, that the string forbids to its last open leg."""
        value = 1 << self._partial[string]
        return value if string < self._first_kept else self._all ^ value

    def _banned(self, qubit: int) -> list[int]:
        """For each letter on the qubit, the syndromes that the letter may not have, as bits."""
        masks, still_open = [0, 0, 0, 0], self._open
        for string, letter in zip(self._strings[qubit], self._letters[qubit], strict=True):
            if still_open[string] == 1:
                masks[letter] |= self._ban(string)
        self.steps += len(self._strings[qubit])
        return masks

    def _choose(self, masks: list[int], rng: random.Random | None) -> Column | None:
        column = self._cheapest(*masks[1:])
        while rng and column and rng.random() < _SKIP_CHANCE:
            letter = pauli.X if rng.random() < _X_CHANCE else pauli.Z
            masks[letter] |= 1 << column[letter - 1]
            column = self._cheapest(*masks[1:]) or column
        return column

    def _search(self, *masks: int) -> Column | None:
        """The cheapest playable column, given the banned syndromes of X, Z and Y."""
        free_x, free_z, free_y = (self._free(mask) for mask in masks)
        x, z = (self._order[free[self._order]][:_SHORTLIST] for free in (free_x, free_z))
        x, z = np.tile(x, len(z)), np.repeat(z, len(x))
        self.steps += _STEPS_PER_SEARCH + len(x) // _PAIRS_PER_STEP
        allowed = free_y[x ^ z] & (holding(self.lacks, x, z) == 0)
        if not allowed.any():
            return None
        x, z = x[allowed], z[allowed]
        best = (self._plays[x | z] * PER_PULSE + self._plays[x & ~z]).argmin()
        return int(x[best]), int(z[best])

    def _free(self, mask: int) -> Mask:
        data = np.frombuffer(mask.to_bytes((1 << self.size) // 8 + 1, "little"), dtype=np.uint8)
        return np.asarray(np.unpackbits(data, bitorder="little") == 0)


def _saturation(masks: list[int]) -> int:
    return masks[1].bit_count() + masks[2].bit_count() + masks[3].bit_count()
