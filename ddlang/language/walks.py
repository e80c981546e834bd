"""Sites that follow from the graph: paths, triangles, pairs at a distance, subsets."""

import itertools
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..ir import limits
from ..ir.arrays import Array, Indices, SiteRows, distinct
from ..ir.diagnostics import Span

_BATCH = 1_000_000


class Walker:
    """Works through the first qubits in batches, so that it stops at the limit before memory is gone."""

    def __init__(self, count: int, edges: SiteRows, span: Span) -> None:
        self.count, self.edges, self.span = count, edges, span
        self.degree = np.bincount(edges.ravel(), minlength=count)

    @cached_property
    def _neighbors(self) -> tuple[Array, Array]:
        """All lists of neighbors in one array, and where each qubit's ends."""
        return self.edges.ravel()[np.argsort(self.edges.ravel(), kind="stable") ^ 1], np.cumsum(self.degree)

    def _extend(self, walks: Array) -> Array:
        """Each walk followed by each neighbor of its last qubit."""
        (neighbors, ends), degrees = self._neighbors, self.degree[walks[:, -1]]
        limits.SITES.check(degrees.sum() // 2, self.span)
        steps = neighbors[np.arange(degrees.sum()) + np.repeat(ends[walks[:, -1]] - np.cumsum(degrees), degrees)]
        return np.column_stack([np.repeat(walks, degrees, axis=0), steps])

    def _gathered(self, sites_from: Callable[[Array], Array], work: int) -> SiteRows:
        parts, count = [], 0
        for first in np.array_split(np.arange(self.count), min(self.count, 1 + work // _BATCH)):
            parts.append(distinct(sites_from(first)))
            limits.SITES.check(count := count + len(parts[-1]), self.span)
        return np.concatenate(parts)

    def most_paths(self, size: int) -> int:
        """Walks that never turn straight back: an upper bound on paths that costs no memory."""
        if size <= 3:
            return [self.count, len(self.edges), int((self.degree * (self.degree - 1)).sum()) // 2][size - 1]
        walks = np.ones(self.edges.shape)
        for _ in range(size - 2):
            arriving = np.bincount(self.edges.ravel(), walks.ravel(), self.count)
            walks = (arriving[self.edges] - walks)[:, ::-1]
        return min(int(walks.sum()), math.perm(self.count, size)) // 2

    def paths(self, size: int) -> SiteRows:
        def sites_from(first: Indices) -> SiteRows:
            walks = first[:, None]
            for _ in range(size - 1):
                walks = self._extend(walks)
                walks = walks[(walks[:, :-1] != walks[:, -1:]).all(axis=1)]
            return np.asarray(walks[walks[:, 0] <= walks[:, -1]])

        limits.SITES.check(most := max(self.most_paths(k) for k in range(1, size + 1)), self.span)
        return self._gathered(sites_from, 2 * most)

    def triangles(self) -> SiteRows:
        def sites_from(first: Indices) -> SiteRows:
            pairs = self._extend(first[:, None])
            walks = self._extend(pairs[pairs[:, 1] > pairs[:, 0]])
            walks = walks[walks[:, 2] > walks[:, 1]]
            return np.asarray(walks[_among(self._keys(walks), np.sort(self._keys(pairs)))])

        limits.SITES.check(self.most_paths(3) // 3, self.span)
        return self._gathered(sites_from, self.most_paths(3))

    def distance(self, steps: int) -> SiteRows:
        """Breadth first; a step leads only to the last shell, this one or the next."""
        visited = 0

        def sites_from(first: Indices) -> SiteRows:
            nonlocal visited
            shell = first * (self.count + 1)
            previous = shell[:0]
            for _ in range(steps):
                reached = np.sort(self._keys(self._extend(self._pairs(shell))))
                reached = reached[np.diff(reached, prepend=-1) != 0]
                previous, shell = shell, reached[~(_among(reached, previous) | _among(reached, shell))]
                limits.SITES.check(
                    (visited := visited + len(shell)) // 2, self.span, "pairs at smaller distances count too"
                )
            pairs = self._pairs(shell)
            return np.asarray(pairs[pairs[:, 0] < pairs[:, 1]])

        limits.DISTANCE.check(steps, self.span)
        limits.SITES.check(max(self.most_paths(min(steps + 1, 3)) // 3, self.count * steps // 4), self.span)
        return self._gathered(sites_from, steps * self.most_paths(3))

    def _keys(self, walks: Array) -> Array:
        return np.asarray(walks[:, 0] * self.count + walks[:, -1])

    def _pairs(self, keys: Array) -> SiteRows:
        return np.stack(np.divmod(keys, self.count), axis=1)


def _among(keys: Array, ascending: Array) -> Array:
    return np.asarray(np.append(ascending, -1)[np.searchsorted(ascending, keys)] == keys)


def subsets(qubits: Array, size: int, span: Span) -> SiteRows:
    limits.SITES.check(math.comb(len(qubits), size), span)
    limits.LETTERS.check(math.comb(len(qubits), size) * size * 2, span)
    members = itertools.chain.from_iterable(itertools.combinations(qubits.tolist(), size))
    return np.fromiter(members, dtype=np.int64).reshape(-1, size)
