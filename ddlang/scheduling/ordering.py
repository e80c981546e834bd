"""The order in which the frames are visited."""

from fractions import Fraction
from math import lcm

import numpy as np

from ..ir import pauli, tours
from ..ir.arrays import Array, first_seen
from ..ir.code import Code
from ..ir.design import Move
from .walks import Walk

_MOST_TOURED = 1_024
"""With more frames than this, they are played in the order given."""


def gray(code: Code, classes: Array, frame: Array | int = 0) -> Walk:
    """Each layer is one generator, and the first generator is played most often."""
    steps = np.arange(code.slots)
    return Walk.through(classes, code.elements(steps ^ steps >> 1) ^ frame)


def on_classes(code: Code, moves: tuple[Move, ...], colors: Array | None) -> tuple[Code, list[Move], Array]:
    """The same with one column for all qubits that are treated alike (and have one color)."""
    traits = [code.x, code.z, *(part for move in moves for part in (move.frame, move.pulse))]
    first, classes = first_seen(np.column_stack(traits + ([] if colors is None else [colors])))
    return code.take(first), [Move(move.frame[first], move.pulse[first], move.count) for move in moves], classes


def eulerian(code: Code, moves: list[Move], classes: Array) -> Walk:
    """An Eulerian cycle of the Cayley graph: every move is made from every frame of its coset."""
    import networkx as nx

    graph, elements = nx.MultiDiGraph(), code.elements(np.arange(code.slots))
    for move in moves:
        frames = (elements ^ move.frame).astype(np.uint8)
        edges = [(frame.tobytes(), (frame ^ move.pulse.astype(np.uint8)).tobytes()) for frame in frames]
        graph.add_edges_from(edges * move.count)
    start = min(graph, key=lambda frame: np.count_nonzero(np.frombuffer(frame, np.uint8)[classes]))
    visited = b"".join(frame for frame, _ in nx.eulerian_circuit(graph, start))
    return Walk.through(classes, np.frombuffer(visited, np.uint8).reshape(-1, len(code.x)))


def tour(code: Code, moves: list[Move], classes: Array, lacks: int) -> Walk:
    """A short round trip through all frames of several cosets. Around a missing axis it may pass a frame twice."""
    frames = np.concatenate([gray(code, classes, move.frame).frames for move in moves])
    counts, sizes = np.repeat([move.count for move in moves], code.slots), np.bincount(classes)
    first, same = first_seen(frames)
    frames, counts = frames[first], np.array([sum(counts[same == place].tolist()) for place in range(len(first))])
    order = list(range(len(frames)))
    if len(frames) <= _MOST_TOURED or lacks:
        order = _round_trip(frames, sizes, lacks)
    start = int(((frames[order] != 0) @ sizes).argmin())
    order = order[start:] + order[:start]
    visits = np.bincount(order)
    times = [Fraction(int(counts[frame]), int(visits[frame])) for frame in order]
    intervals = np.array([int(time * lcm(*(time.denominator for time in times))) for time in times])
    return Walk.through(classes, frames[order], intervals // np.gcd.reduce(intervals))


def _round_trip(frames: Array, sizes: Array, lacks: int) -> list[int]:
    from scipy.sparse.csgraph import shortest_path

    # A slot outweighs any pulses, and a pulse outweighs any Z.
    costs = np.zeros((len(frames), len(frames)))
    for index, layers in enumerate(frame ^ frames for frame in frames):
        pulses = ((layers != 0) + (layers == pauli.Z) / (sizes.sum() + 1) / len(frames)) @ sizes
        playable = (layers != lacks).all(axis=1) if lacks else True
        costs[index] = (pulses + sizes.sum() * len(frames)) * playable
    distances, previous = shortest_path(costs, return_predecessors=True)
    best = tours.shortest(distances)
    trip = []
    for here, there in zip(best, best[1:] + best[:1], strict=True):
        while here != there:
            trip.append(here)
            here = int(previous[there, here])
    return trip or [0]
