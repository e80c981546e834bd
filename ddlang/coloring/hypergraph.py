"""The interaction hypergraph: the qubits of each string form a hyperedge."""

import heapq
import itertools
from collections import Counter

import numpy as np

from ..ir.arrays import Array, Indices, SiteRows, Strings, distinct, grouped, stack

Neighbors = list[list[int]]
"""For each qubit, the qubits that share a hyperedge with it."""


def hyperedges(strings: Strings) -> Array:
    """Each set of two or more interacting qubits once, as ascending rows padded on the left with -1."""
    supports = distinct(np.where(strings != 0, (strings >> 2) + 1, 0))
    return np.asarray(supports[np.count_nonzero(supports, axis=1) > 1] - 1)


def pairs(strings: Strings) -> SiteRows:
    """The pairs of qubits that share a hyperedge. A strong coloring is a coloring of this graph."""
    edges = hyperedges(strings)
    columns = [edges[:, pair] for pair in itertools.combinations(range(edges.shape[1]), 2)]
    return distinct(stack(np.zeros((0, 2), dtype=np.int64), *(rows[rows[:, 0] >= 0] for rows in columns)))


def neighbors(count: int, edges: SiteRows) -> Neighbors:
    return grouped(edges.ravel(), edges[:, ::-1].ravel(), count)


def patch(graph: Neighbors, seed: int, size: int) -> Indices:
    """Up to `size` qubits around the seed. Each next qubit is the one with the most neighbors among those chosen."""
    chosen: dict[int, None] = {}
    ties = Counter[int]()
    first: dict[int, int] = {}
    queue = [(0, 0, seed)]
    while queue and len(chosen) < size:
        qubit = heapq.heappop(queue)[2]
        if qubit not in chosen:
            chosen[qubit] = None
            ties.update(graph[qubit])
            for other in graph[qubit]:
                heapq.heappush(queue, (-ties[other], first.setdefault(other, len(first)), other))
    return np.array(list(chosen))


def ball(graph: Neighbors, seed: int, size: int) -> list[int]:
    """The `size` qubits nearest to the seed."""
    found, seen = [seed], {seed}
    for qubit in found:
        if len(found) >= size:
            break
        fresh = [other for other in graph[qubit] if other not in seen]
        seen.update(fresh)
        found += fresh
    return found[:size]


def depths(graph: Neighbors) -> Array:
    """Each qubit's distance from the first qubit of its connected part."""
    found = [-1] * len(graph)
    for seed in range(len(graph)):
        queue = [seed] if found[seed] < 0 else []
        found[seed] = max(found[seed], 0)
        for qubit in queue:
            for other in graph[qubit]:
                if found[other] < 0:
                    found[other] = found[qubit] + 1
                    queue.append(other)
    return np.array(found)
