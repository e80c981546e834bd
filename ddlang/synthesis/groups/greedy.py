"""The search that is linear in the device: one greedy pass, then repairs that clear and refill small regions."""

import random

import numpy as np

from ...coloring.hypergraph import Neighbors, ball
from ...ir import pauli
from ...ir.code import Code
from ...ir.constraints import Constraints
from ...ir.effort import Effort
from . import sat
from .assignment import Board
from .lightest import PER_PULSE, cost, lighten

LARGEST = 12
"""The most generators for which a qubit's banned syndromes are worth listing."""

_REPAIR_STEPS, _POLISH_STEPS, _POLISHED_DENSITY = 60_000, 100_000, 3_000
_WINDOWS = (60, 300)


def find(constraints: Constraints, graph: Neighbors, size: int, effort: Effort) -> tuple[Code | None, list[int]]:
    """A code with this many generators, or else the qubits that were left without a column."""
    board, rng = Board(constraints, size), random.Random(0)
    holes = board.fill(sorted(range(len(graph)), key=lambda qubit: -len(graph[qubit])))
    if len(holes) > 2 + len(graph) // 6:
        return None, holes
    budget = board.steps + effort.level * (_REPAIR_STEPS + 3 * board.steps)
    while holes and board.steps < budget:
        if board.columns[hole := holes.pop(0)] is None:
            left = _refill(board, _region(graph, hole, rng), constraints, rng, cheaper=False)
            holes += [qubit for qubit in left if qubit == hole or qubit not in holes]
    for hole in holes:
        if board.columns[hole] is None and not _solve_around(board, hole, constraints, graph, effort):
            return None, [hole]
    return board.code(), []


def polish(code: Code, constraints: Constraints, graph: Neighbors, effort: Effort) -> Code:
    """The same moves, now toward fewer pulses."""
    if constraints.cancel.size > _POLISHED_DENSITY * effort.level * len(graph):
        return code
    board, rng = Board(constraints, code.size), random.Random(0)
    for qubit, column in enumerate(zip(code.x.tolist(), code.z.tolist(), strict=True)):
        board.set(qubit, column)
    costs = list(map(board.cost, range(len(graph))))
    least = min(costs)
    if max(costs) == least <= 2 * PER_PULSE:
        return code
    dear = [qubit for qubit in sorted(range(len(graph)), key=lambda q: -costs[q]) if costs[qubit] > least]
    for qubit in dear if len(graph) > 64 else range(len(graph)):
        _refill(board, [qubit], constraints, None, cheaper=True)
    budget = board.steps + effort.level * min(_POLISH_STEPS, 3_000 * len(graph))
    while board.steps < budget:
        _refill(board, _region(graph, rng.randrange(len(graph)), rng), constraints, rng, cheaper=True)
    return min(code, lighten(board.code(), constraints), key=lambda option: cost(option, constraints))


def _region(graph: Neighbors, center: int, rng: random.Random) -> list[int]:
    """Usually a few qubits, sometimes a few dozen, in random order."""
    return sorted(ball(graph, center, int(2 ** (1 + 4.5 * rng.random() ** 1.5))), key=lambda _: rng.random())


def _refill(
    board: Board, region: list[int], constraints: Constraints, rng: random.Random | None, cheaper: bool
) -> list[int]:
    """Clear the region and fill it again, and undo that if it got worse. Returns the region's holes."""

    def score() -> tuple[int, int]:
        holes = sum(board.columns[qubit] is None for qubit in region)
        return holes, sum(board.cost(qubit) * int(constraints.sizes[qubit]) for qubit in region) if cheaper else 0

    old, before = [board.columns[qubit] for qubit in region], score()
    for qubit in region:
        board.set(qubit, None)
    board.fill(region, rng if rng and rng.random() < 0.7 else None)
    if score() > before:
        for qubit, column in zip(region, old, strict=True):
            board.set(qubit, column)
    return [qubit for qubit in region if board.columns[qubit] is None]


def _solve_around(board: Board, hole: int, constraints: Constraints, graph: Neighbors, effort: Effort) -> bool:
    """SAT on a window, with the qubits around it held as they are."""
    for size in (size for size in _WINDOWS if 2 * size < len(graph)):
        window = ball(graph, hole, size)
        around = sorted({q for qubit in window for q in graph[qubit] if board.columns[q]} - set(window))
        local = constraints.patch(np.array(window + around))
        if pauli.weight(local.strings).sum() > 50 * _REPAIR_STEPS:
            return False
        held = {place: column for place, q in enumerate(around, len(window)) if (column := board.columns[q])}
        if isinstance(code := sat.complete(local, board.size, held, effort), Code):
            for place, qubit in enumerate(window):
                board.set(qubit, (int(code.x[place]), int(code.z[place])))
            return True
    return False
