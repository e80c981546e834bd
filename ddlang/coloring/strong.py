"""Strong coloring: no two qubits of a hyperedge share a color."""

import itertools
from collections import deque

import numpy as np

from ..ir.arrays import Colors, first_seen
from ..ir.device import Device
from .hypergraph import Neighbors, neighbors

_CLAUSES = 40_000
"""SAT tries to save a color only if the edges need at most this many clauses, so large devices stay fast."""

_CONFLICTS = 2_000
"""The solver's budget is short, since a coloring with a color too many is still valid."""

_CLIQUE_STARTS = 16
"""A clique is grown from only this many neighbors of the busiest qubit, to limit the work on dense graphs."""


def color(graph: Neighbors) -> Colors:
    """Each qubit's color, numbered in order of first appearance."""
    clique = _clique(graph)
    colors = _by_saturation(graph, clique)
    while max(colors) >= len(clique):
        fewer = _exactly(graph, clique, max(colors))
        if not fewer:
            break
        colors = fewer
    return first_seen(np.array(colors)[:, None])[1]


def _clique(graph: Neighbors) -> list[int]:
    """A large clique at the busiest qubit. Starting there makes a lattice's one best pattern force itself."""
    seed = max(range(len(graph)), key=lambda qubit: len(graph[qubit]))
    best = [seed]
    for second in graph[seed][:_CLIQUE_STARTS]:
        clique, common = [seed, second], set(graph[seed]).intersection(graph[second])
        while common:
            clique.append(min(common))
            common.intersection_update(graph[clique[-1]])
        best = max(best, clique, key=len)
        if len(best) > len(graph[seed]):
            break
    return best


def _by_saturation(graph: Neighbors, clique: list[int]) -> list[int]:
    """DSATUR in linear time: a qubit waits in the queue for the number of colors that it sees."""
    colors, seen = [-1] * len(graph), [0] * len(graph)
    queues = [deque(sorted(range(len(graph)), key=lambda qubit: -len(graph[qubit])))]
    queues += [deque() for _ in range(max(map(len, graph)) + 1)]
    first, level = deque(clique), 0
    while level >= 0:
        if not first and not queues[level]:
            level -= 1
            continue
        qubit = (first or queues[level]).popleft()
        if colors[qubit] < 0:
            lowest = ~seen[qubit] & (seen[qubit] + 1)
            colors[qubit] = lowest.bit_length() - 1
            for other in graph[qubit]:
                if colors[other] < 0 and not seen[other] & lowest:
                    seen[other] |= lowest
                    saturation = seen[other].bit_count()
                    queues[saturation].append(other)
                    level = max(level, saturation)
    return colors


def _exactly(graph: Neighbors, clique: list[int], count: int) -> list[int] | None:
    """A coloring with this many colors, if a short SAT search finds one."""
    if sum(map(len, graph)) * count > 2 * _CLAUSES:
        return None
    from pysat.solvers import Cadical153

    has = np.arange(len(graph) * count).reshape(-1, count) + 1
    options = has.tolist()
    edges = ((a, b) for a, others in enumerate(graph) for b in others if a < b)
    apart = ([-options[a][c], -options[b][c]] for (a, b), c in itertools.product(edges, range(count)))
    fixed = ([options[qubit][c]] for c, qubit in enumerate(clique))
    with Cadical153(bootstrap_with=itertools.chain(options, apart, fixed)) as solver:
        solver.conf_budget(_CONFLICTS)
        if not solver.solve_limited():
            return None
        colors: list[int] = (np.array(solver.get_model())[has - 1] > 0).argmax(axis=1).tolist()
        return colors


def turns(device: Device) -> Colors:
    """Qubits with one of these colors may be pulsed at once, however `drive apart` binds them."""
    return np.asarray(color(neighbors(len(device), device.leaders[device.apart]))[device.leaders])
