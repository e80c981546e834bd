"""The search that is linear in the device: one greedy pass, then repairs that clear and refill small regions."""

import random

import numpy as np

from ...coloring.hypergraph import Neighbors, ball
from ...ir import pauli
from ...ir.code import Code
from ...ir.constraints import Constraints
from ...ir.effort import Effort
from . import sat
from .assignment import Assignment
from .lightest import PER_PULSE, cost, lighten

LARGEST = 12
"""The most generators for which a qubit's banned syndromes are worth listing."""

_REPAIR_STEPS = 60_000
"""The steps of repair that any device gets at each level of effort, however short its first pass was."""

_REPAIR_PASSES = 3
"""Repairs also get this multiple of the first pass's steps, which keeps the search linear in the device."""

_FEW_UNASSIGNED = 2
"""This many unassigned qubits are worth repairing on a device of any size."""

_QUBITS_PER_REPAIR = 6
"""If more than one further qubit in this many is unassigned, the group is taken to be too small for repairs."""

_POLISH_STEPS = 100_000
"""The most steps of random polishing at each level of effort, so that its time does not grow with the device."""

_POLISH_STEPS_PER_QUBIT = 3_000
"""A small device has few regions to try, so its polishing gets only this many steps for each qubit."""

_POLISHED_DENSITY = 3_000
"""With more legs than this for each qubit, a refill is too slow to spend on fewer pulses."""

_SMALL_DEVICE = 64
"""Up to this many qubits, it is cheap to refill every qubit, and not only the costly ones."""

_ECHO_COST = 2 * PER_PULSE
"""The cost of two pulses in a cycle, the fewest that a pulsed qubit can have."""

_REGION_DOUBLINGS = 4.5
"""A region has from 2 to about 45 qubits: up to this many doublings."""

_REGION_SKEW = 1.5
"""An exponent above 1 favors small regions, which are the cheapest to refill."""

_RANDOM_FILL_CHANCE = 0.7
"""The share of refills that are randomized, for variety. The others are purely greedy."""

_WINDOWS = (60, 300)
"""The numbers of qubits that SAT may reassign around a stuck qubit, cheapest attempt first."""

_MOST_WINDOW_LEGS = 3_000_000
"""A window whose strings have more legs than this makes too large a formula."""


def find(constraints: Constraints, graph: Neighbors, size: int, effort: Effort) -> tuple[Code | None, list[int]]:
    """A code with this many generators, or else the qubits that were left without a column."""
    assignment, rng = Assignment(constraints, size), random.Random(0)
    unassigned = assignment.fill(sorted(range(len(graph)), key=lambda qubit: -len(graph[qubit])))
    if len(unassigned) > _FEW_UNASSIGNED + len(graph) // _QUBITS_PER_REPAIR:
        return None, unassigned
    budget = assignment.steps + effort.level * (_REPAIR_STEPS + _REPAIR_PASSES * assignment.steps)
    while unassigned and assignment.steps < budget:
        stuck = unassigned.pop(0)
        if assignment.columns[stuck] is None:
            left = _refill(assignment, _region(graph, stuck, rng), constraints, rng, cheaper=False)
            unassigned += [qubit for qubit in left if qubit == stuck or qubit not in unassigned]
    for stuck in unassigned:
        if assignment.columns[stuck] is None and not _solve_around(assignment, stuck, constraints, graph, effort):
            return None, [stuck]
    return assignment.code(), []


def polish(code: Code, constraints: Constraints, graph: Neighbors, effort: Effort) -> Code:
    """A code of the same size with no more pulses, found by clearing and refilling small regions."""
    if constraints.cancel.size > _POLISHED_DENSITY * effort.level * len(graph):
        return code
    assignment, rng = Assignment(constraints, code.size), random.Random(0)
    for qubit, column in enumerate(zip(code.x.tolist(), code.z.tolist(), strict=True)):
        assignment.set(qubit, column)
    costs = list(map(assignment.cost, range(len(graph))))
    least = min(costs)
    if max(costs) == least <= _ECHO_COST:
        return code
    costly = [qubit for qubit in sorted(range(len(graph)), key=lambda q: -costs[q]) if costs[qubit] > least]
    for qubit in costly if len(graph) > _SMALL_DEVICE else range(len(graph)):
        _refill(assignment, [qubit], constraints, None, cheaper=True)
    budget = assignment.steps + effort.level * min(_POLISH_STEPS, _POLISH_STEPS_PER_QUBIT * len(graph))
    while assignment.steps < budget:
        _refill(assignment, _region(graph, rng.randrange(len(graph)), rng), constraints, rng, cheaper=True)
    return min(code, lighten(assignment.code(), constraints), key=lambda option: cost(option, constraints))


def _region(graph: Neighbors, center: int, rng: random.Random) -> list[int]:
    """The qubits nearest to `center`, in random order: usually a few, sometimes a few dozen."""
    size = int(2 ** (1 + _REGION_DOUBLINGS * rng.random() ** _REGION_SKEW))
    return sorted(ball(graph, center, size), key=lambda _: rng.random())


def _refill(
    assignment: Assignment, region: list[int], constraints: Constraints, rng: random.Random | None, cheaper: bool
) -> list[int]:
    """Clear the region and fill it again, unless that makes it worse. Returns the region's unassigned qubits.

    A region is worse with more unassigned qubits or, if `cheaper` is set, with as many and a higher cost in pulses.
    """

    def score() -> tuple[int, int]:
        unassigned = sum(assignment.columns[qubit] is None for qubit in region)
        if not cheaper:
            return unassigned, 0
        return unassigned, sum(assignment.cost(qubit) * int(constraints.sizes[qubit]) for qubit in region)

    old, before = [assignment.columns[qubit] for qubit in region], score()
    for qubit in region:
        assignment.set(qubit, None)
    assignment.fill(region, rng if rng and rng.random() < _RANDOM_FILL_CHANCE else None)
    if score() > before:
        for qubit, column in zip(region, old, strict=True):
            assignment.set(qubit, column)
    return [qubit for qubit in region if assignment.columns[qubit] is None]


def _solve_around(
    assignment: Assignment, stuck: int, constraints: Constraints, graph: Neighbors, effort: Effort
) -> bool:
    """Reassign a window around the stuck qubit by SAT, with its boundary held fixed. Returns whether that worked."""
    for size in (size for size in _WINDOWS if 2 * size < len(graph)):
        window = ball(graph, stuck, size)
        around = sorted({q for qubit in window for q in graph[qubit] if assignment.columns[q]} - set(window))
        local = constraints.patch(np.array(window + around))
        if pauli.weight(local.strings).sum() > _MOST_WINDOW_LEGS:
            return False
        held = {place: column for place, q in enumerate(around, len(window)) if (column := assignment.columns[q])}
        if isinstance(code := sat.complete(local, assignment.size, held, effort), Code):
            for place, qubit in enumerate(window):
                assignment.set(qubit, (int(code.x[place]), int(code.z[place])))
            return True
    return False
