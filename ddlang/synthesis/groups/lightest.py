"""Fewest pulses for a given group: which generators, in which order, and which color gets which column."""

import itertools

import numpy as np

from ...ir import pauli
from ...ir.arrays import Array, Colors
from ...ir.binary import independent, walsh
from ...ir.code import Code, holding
from ...ir.constraints import Constraints

PER_PULSE = 2**20
"""A pulse costs this much, and a Z pulse one more: fewest pulses first, then fewest Z."""

_SWAP_STEPS = 20_000_000
"""The budget for checking exchanges of columns, in legs, since each check visits every string."""

_STEPS_PER_SWAP = 10_000
"""The overhead of the NumPy calls in one check, in legs."""

_MOST_PAIRS = 20_000
"""The most pairs of classes looked at in one round, since the pairs grow as the square."""


def plays(bits: Array, size: int) -> Array:
    """How often a Gray code plays these generators: 2^(m-1), ..., 4, 2 times, and the last one twice too."""
    counts = np.maximum(1 << np.arange(size)[::-1], 2)
    return np.asarray((bits[..., None] >> np.arange(size) & 1) @ counts)


def column_costs(code: Code) -> Array:
    return np.asarray(
        plays(code.x | code.z, code.size) * PER_PULSE + plays(holding(pauli.Z, code.x, code.z), code.size)
    )


def cost(code: Code, constraints: Constraints) -> int:
    return int(column_costs(code) @ constraints.sizes)


def by_weight(code: Code, constraints: Constraints) -> Array:
    """The group's playable elements, as choices of generators, lightest first.

    How many qubits each element flips X, Y or Z on is a Walsh transform of the syndromes.
    """
    total = constraints.sizes.sum()
    x, z, y = (
        (total - walsh(np.bincount(s, constraints.sizes, code.slots))) / 2 for s in (code.x, code.z, code.x ^ code.z)
    )
    letters = [np.zeros_like(x), (y + z - x) / 2, (x + y - z) / 2, (x + z - y) / 2]
    order = np.lexsort((letters[pauli.Z], x + y + z))[1:]
    return np.asarray(order[letters[constraints.lacks][order] == 0])


def lightest_basis(code: Code, constraints: Constraints) -> Code | None:
    """Bases form a matroid, so the greedy one is lightest. None if the playable elements do not span the group."""
    order = by_weight(code, constraints)
    chosen = list(itertools.islice(independent(order.tolist()), code.size))
    return Code.of(code.elements(order[chosen])) if len(chosen) == code.size else None


def lighten(code: Code, constraints: Constraints, colors: Colors | None = None) -> Code:
    """The lightest basis, with the cheap columns on the large classes wherever the goals allow the exchange."""
    classes = code.classes()[1] if colors is None else colors
    small = constraints.quotient(classes)
    columns = code.take(np.unique(classes, return_index=True)[1])
    steps = _SWAP_STEPS
    while True:
        columns = lightest_basis(columns, small) or columns
        costs, before = column_costs(columns), cost(columns, small)
        for a, b in itertools.islice(itertools.combinations(range(len(small)), 2), _MOST_PAIRS):
            if steps > 0 and (costs[a] - costs[b]) * (small.sizes[a] - small.sizes[b]) > 0:
                order = np.arange(len(small))
                order[[a, b]] = b, a
                steps -= small.cancel.size + small.keep.size + _STEPS_PER_SWAP
                if small.met_by(swapped := columns.take(order)):
                    columns, costs = swapped, costs[order]
        if cost(columns, small) == before:
            return columns.take(classes)
