"""Sites that follow from the graph: paths, triangles, pairs at a distance, subsets."""

import itertools
import math

import numpy as np

from ..ir import limits
from ..ir.arrays import Array, distinct
from ..ir.diagnostics import Span


class Walker:
    def __init__(self, count: int, edges: Array, span: Span) -> None:
        self.count, self.edges, self.span = count, edges, span
        self.degree = np.bincount(edges.ravel(), minlength=count)

    def _extend(self, walks: Array) -> Array:
        """Each walk followed by each neighbor of its last qubit."""
        degrees = self.degree[walks[:, -1]]
        limits.SITES.check(degrees.sum() // 4, self.span)
        neighbors = self.edges[:, ::-1].ravel()[np.argsort(self.edges.ravel(), kind="stable")]
        skip = np.cumsum(self.degree)[walks[:, -1]] - np.cumsum(degrees)
        steps = neighbors[np.arange(degrees.sum()) + np.repeat(skip, degrees)]
        return np.column_stack([np.repeat(walks, degrees, axis=0), steps])

    def most_paths(self, size: int) -> int:
        """Walks that never turn straight back: an upper bound on paths that costs no memory."""
        if size <= 3:
            return [self.count, len(self.edges), int((self.degree * (self.degree - 1)).sum()) // 2][size - 1]
        walks = np.ones(self.edges.shape)
        for _ in range(size - 2):
            arriving = np.bincount(self.edges.ravel(), walks.ravel(), self.count)
            walks = (arriving[self.edges] - walks)[:, ::-1]
        return min(int(walks.sum()), math.perm(self.count, size)) // 2

    def paths(self, size: int) -> Array:
        limits.SITES.check(max(self.most_paths(k) for k in range(1, size + 1)), self.span)
        walks = np.arange(self.count)[:, None]
        for _ in range(size - 1):
            walks = self._extend(walks)
            walks = walks[(walks[:, :-1] != walks[:, -1:]).all(axis=1)]
        return distinct(walks[walks[:, 0] <= walks[:, -1]])

    def triangles(self) -> Array:
        walks = self._extend(self.edges)
        walks = walks[walks[:, 2] > walks[:, 1]]
        return distinct(walks[np.isin(self._keys(walks), self._keys(self.edges))])

    def distance(self, steps: int) -> Array:
        """Breadth first from every qubit at once; a step leads only to the last shell, this one or the next."""
        limits.SITES.check(self.most_paths(min(steps + 1, 3)), self.span)
        shell = np.arange(self.count) * (self.count + 1)
        previous, visited = shell[:0], 0
        for _ in range(min(steps, self.count)):
            reached = np.sort(self._keys(self._extend(self._pairs(shell))))
            reached = reached[np.diff(reached, prepend=-1) != 0]
            known = np.isin(reached, np.concatenate([previous, shell]), assume_unique=True)
            previous, shell, visited = shell, reached[~known], visited + len(reached) // 4
            limits.SITES.check(visited, self.span)
            if not len(shell):
                break
        pairs = self._pairs(shell)
        return pairs[pairs[:, 0] < pairs[:, 1]]

    def _keys(self, walks: Array) -> Array:
        return walks[:, 0] * self.count + walks[:, -1]

    def _pairs(self, keys: Array) -> Array:
        return np.stack(np.divmod(keys, self.count), axis=1)


def subsets(qubits: Array, size: int, span: Span) -> Array:
    limits.SITES.check(math.comb(len(qubits), size), span)
    limits.LETTERS.check(math.comb(len(qubits), size) * size * 2, span)
    members = itertools.chain.from_iterable(itertools.combinations(qubits.tolist(), size))
    return np.fromiter(members, dtype=np.int64).reshape(-1, size)
