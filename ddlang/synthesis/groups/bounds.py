"""Lower bounds. Whatever a few qubits need on their own, the whole device needs too."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...coloring import hypergraph
from ...coloring.hypergraph import Neighbors
from ...ir import pauli
from ...ir.arrays import Indices, Strings, first_seen
from ...ir.binary import Subspace
from ...ir.constraints import Constraints
from ...ir.design import Bound
from ...ir.effort import Effort
from . import sat

_SEEDS = 4
"""How many qubits of each kind the bounds start from. A lattice has only a few kinds of site."""

_LARGEST_CLIQUE = 300
"""The counting bound looks at this many qubits around a seed at most, to limit its work on dense devices."""

_PATCHES = (3, 6, 12, 25, 50)
"""The sizes of the patches given to SAT. Small patches go first, since their proofs are fast and easy to read."""

_SUBSPACE_ROWS = 2_000
"""Only this many of the lightest strings may extend the subspace, since each is tested against every member."""

_CLIQUE_STEPS = 3_000_000
"""The most pairs of strings compared for one clique, whose search is quadratic."""

_MOST_UNDECIDED = 1
"""Once SAT has run out of steps on more patches than this, larger patches are unlikely to be decided."""


def seeds(constraints: Constraints, graph: Neighbors) -> list[int]:
    """The busiest qubits that look different from each other, and the busiest that keep something."""
    cancel, keep = (np.bincount(s[s != 0] >> 2, minlength=len(graph)) for s in (constraints.cancel, constraints.keep))
    traits = np.column_stack([keep, cancel, list(map(len, graph))])
    order = np.argsort(-cancel - keep, kind="stable")
    unlike = order[first_seen(traits[order])[0]]
    return list(dict.fromkeys([*unlike[:_SEEDS].tolist(), *unlike[keep[unlike] > 0][:_SEEDS].tolist()]))


def by_counting(constraints: Constraints, graph: Neighbors) -> Bound:
    """If the product of any two of n strings must be cancelled, their syndromes differ, so there are n slots."""
    best, seen = Bound(0, np.zeros(0, dtype=np.int64)), set[frozenset[int]]()
    most = 1
    for seed in seeds(constraints, graph):
        nodes = np.array([seed, *graph[seed]][:_LARGEST_CLIQUE])
        key = frozenset(nodes.tolist())
        if key in seen:
            continue
        seen.add(key)
        for strings, count in _distinguished(constraints.patch(nodes)):
            most = max(most, count)
            size = (count - 1).bit_length()
            if size <= best.size:
                continue
            if count == len(strings) + 1:
                # With the identity, the largest power of two among these strings already forces the next generator.
                strings, count = strings[: 1 << size - 1], (1 << size - 1) + 1
            best = Bound(size, np.sort(nodes[pauli.support(strings)]), count)
            if len(constraints.keep) and _most_distinguished(constraints.patch(best.qubits)) < count:
                # The count relies on kept strings that reach beyond these qubits.
                best = Bound(size, np.sort(nodes), count)
    return replace(best, patterns=most)


def _most_distinguished(patch: Constraints) -> int:
    return max(count for _, count in _distinguished(patch))


def _distinguished(patch: Constraints) -> Iterator[tuple[Strings, int]]:
    """Sets of strings whose products must all be cancelled: what spans each, and its size with the identity.

    Kept strings count as the identity.
    """
    legs = np.array([(leg & 3) << 2 * (leg >> 2) for leg in range(4 * len(patch))], dtype=object)
    kept = Subspace(np.bitwise_xor.reduce(legs[patch.keep], axis=1).tolist())
    legs = np.array([kept.reduce(leg) for leg in legs], dtype=object)
    vectors: list[int] = np.bitwise_xor.reduce(legs[patch.cancel], axis=1).tolist()
    cancelled, light_first = set(vectors) - {0}, np.lexsort((*patch.cancel.T[::-1], pauli.weight(patch.cancel)))
    space, basis = {0}, list[int]()
    for row in light_first[:_SUBSPACE_ROWS].tolist():
        if vectors[row] not in space and all(vectors[row] ^ member in cancelled for member in space):
            space, basis = space | {vectors[row] ^ member for member in space}, [*basis, row]
    yield patch.cancel[basis], len(space)
    if len(space) > len(cancelled):
        return
    # Greedy cliques, each of which prefers the strings made of one letter alone.
    for favorite in range(len(pauli.LETTERS)):
        mixed = ((patch.cancel & 3 != favorite) & (patch.cancel != 0)).any(axis=1)
        rows = light_first[np.argsort(mixed[light_first], kind="stable")].tolist()
        clique, steps = [], _CLIQUE_STEPS
        while rows and steps > len(rows):
            steps -= len(rows)
            clique.append(rows[0])
            newest = vectors[rows[0]]
            rows = [row for row in rows if vectors[row] ^ newest in cancelled]
        yield patch.cancel[clique], len(clique) + 1


def by_patches(
    constraints: Constraints, graph: Neighbors, size: int, starts: list[int], effort: Effort
) -> Bound | None:
    """A bound from a patch on which SAT proves `size` generators too few, if one lies around the qubits `starts`."""
    if not size:
        return None
    regions = [hypergraph.patch(graph, seed, _PATCHES[-1]) for seed in dict.fromkeys(starts)]
    grown = [(nodes, constraints.patch(nodes)) for nodes in regions]
    tried, undecided = set[frozenset[int]](), 0
    for count in _PATCHES:
        for nodes, region in grown:
            key = frozenset(nodes[:count].tolist())
            if key in tried or undecided > _MOST_UNDECIDED:
                continue
            tried.add(key)
            local = np.arange(min(count, len(nodes)))
            answer = sat.solve(region.patch(local), size, sat.SHORT, effort)
            if answer is sat.No.IMPOSSIBLE:
                return Bound(size + 1, np.sort(nodes[_fewest(region, local, size, effort)]))
            if answer is sat.No.UNKNOWN:
                undecided += 1
    return None


def _fewest(region: Constraints, nodes: Indices, size: int, effort: Effort) -> Indices:
    """The impossible patch without the qubits that it does not need."""
    for node in nodes[::-1]:
        fewer = nodes[nodes != node]
        if len(fewer) and sat.solve(region.patch(fewer), size, sat.SHORT, effort) is sat.No.IMPOSSIBLE:
            nodes = fewer
    return nodes
