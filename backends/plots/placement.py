"""Where to draw the qubits of a device that gives no positions."""

import numpy as np

from ddlang.ir.arrays import Array
from ddlang.ir.device import Device

_PIVOTS = 30
"""A large device is placed by its distances to this many qubits."""

_RELAXED = 400
"""Up to this many qubits, the places are refined by Kamada-Kawai."""


def positions(device: Device) -> Array:
    """Distances in the graph become distances on the page: pivot scaling, refined by Kamada-Kawai where it is small."""
    if device.positions is not None:
        return device.positions.astype(float)
    count = len(device)
    if count < 3 or not len(device.edges):
        return np.stack(np.divmod(np.arange(count), int(count**0.5) + 1)[::-1], axis=1).astype(float)
    import networkx as nx
    from scipy import sparse

    graph = sparse.coo_matrix((np.ones(len(device.edges)), device.edges.T), shape=(count, count))
    pivots = np.linspace(0, count - 1, count if count <= _RELAXED else _PIVOTS).astype(int)
    distances = sparse.csgraph.shortest_path(graph, directed=False, unweighted=True, indices=pivots)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() / 2 + 2
    squares = distances**2
    centered = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, sizes, directions = np.linalg.svd(centered, full_matrices=False)
    places = directions[:2].T * np.sqrt(sizes[:2])
    if count <= _RELAXED:
        start = dict(enumerate(places + np.random.default_rng(0).normal(0, 0.05, places.shape)))
        apart = {a: dict(enumerate(row)) for a, row in enumerate(distances)}
        places = np.array(list(nx.kamada_kawai_layout(nx.empty_graph(count), apart, start).values()))
    return np.asarray(places)
