"""Robustness and symmetry in time, for one class of qubits."""

import numpy as np

from .frames import AXES, Path, Timeline

_TOLERANCE = 1e-7


def over_rotation(path: Path) -> str | None:
    """An axis whose over-rotation adds up over the cycle: the error of a pulse lies along its axis, in its frame."""
    for axis in range(3):
        own = np.flatnonzero(path.axes == axis)
        if np.abs(np.sign(path.angles[own]) @ path.frames[own, axis]).max() > _TOLERANCE:
            return AXES[axis]
    return None


def axis_error(path: Path) -> str | None:
    """An axis whose tilt adds up. Tilting n toward m turns the qubit about sin θ · m - (1 - cos θ) · n × m."""
    for axis, toward in ((a, b) for a in range(3) for b in range(3) if a != b):
        own, n, m = np.flatnonzero(path.axes == axis), np.eye(3)[axis], np.eye(3)[toward]
        turns = np.outer(np.sin(path.angles[own]), m) - np.outer(1 - np.cos(path.angles[own]), np.cross(n, m))
        if np.abs(np.einsum("pa,pab->b", turns, path.frames[own])).max() > _TOLERANCE:
            return AXES[axis]
    return None


def lopsided(timeline: Timeline, finite: bool) -> list[int]:
    """The classes whose frame at some time t differs from that at T - t."""
    edges = timeline.edges(finite)
    times, _ = timeline.samples(np.union1d(edges, timeline.duration - edges), finite, 0)
    gaps = (path.at(times, finite) - path.at(timeline.duration - times, finite) for path in timeline.paths)
    return [index for index, gap in enumerate(gaps) if np.abs(gap).max() > _TOLERANCE]
