"""The interaction hypergraph: the qubits of each string form a hyperedge."""

import heapq
import itertools
from collections import Counter

import numpy as np

from ..ir.arrays import Array, distinct, grouped, stack

Neighbors = list[list[int]]


def hyperedges(strings: Array) -> Array:
    """Each set of two or more interacting qubits once, as ascending rows padded on the left with -1."""
    supports = distinct(np.where(strings != 0, (strings >> 2) + 1, 0))
    return np.asarray(supports[np.count_nonzero(supports, axis=1) > 1] - 1)


def pairs(strings: Array) -> Array:
    """The pairs of qubits that share a hyperedge. A strong coloring is a coloring of this graph."""
    edges = hyperedges(strings)
    columns = [edges[:, pair] for pair in itertools.combinations(range(edges.shape[1]), 2)]
    return distinct(stack(np.zeros((0, 2), dtype=np.int64), *(rows[rows[:, 0] >= 0] for rows in columns)))


def neighbors(count: int, edges: Array) -> Neighbors:
    return grouped(edges.ravel(), edges[:, ::-1].ravel(), count)


def patch(graph: Neighbors, seed: int, size: int) -> Array:
    """Up to `size` qubits around the seed, each next one the most tightly tied to those before it."""
    chosen, ties, first, queue = dict[int, None](), Counter[int](), dict[int, int](), [(0, 0, seed)]
    while queue and len(chosen) < size:
        if (qubit := heapq.heappop(queue)[2]) not in chosen:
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
