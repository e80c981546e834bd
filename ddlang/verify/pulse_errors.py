"""Robustness and symmetry in time, for one class of qubits."""

import itertools

import numpy as np

from ..ir.arrays import Array
from .frames import AXES, Path, Timeline

_TOLERANCE = 1e-7


def over_rotation(path: Path) -> str | None:
    """The pulses whose over-rotation adds up over the cycle: the error of a pulse lies along its axis, in its frame."""
    for axis in range(3):
        own = path.axes == axis
        if _adds_up(np.sign(path.angles)[:, None] * path.directions, path, own):
            return f"the {AXES[axis]} pulses"
    return None


def amplitude_error(path: Path) -> str | None:
    """Every pulse turns too far by the same share of its angle."""
    every = np.ones(len(path.axes), dtype=bool)
    return "the pulses" if _adds_up(path.angles[:, None] * path.directions, path, every) else None


def axis_error(path: Path) -> str | None:
    """The pulses whose tilt adds up. Tilting n toward m turns the qubit about sin θ · m - (1 - cos θ) · n × m."""
    sin, cos = np.sin(path.angles)[:, None], np.cos(path.angles)[:, None]
    for axis, toward in itertools.permutations(range(3), 2):
        m = path.triads[:, toward]
        if _adds_up(sin * m - (1 - cos) * np.cross(path.directions, m), path, path.axes == axis):
            return f"the {AXES[axis]} pulses"
    return None


def _adds_up(errors: Array, path: Path, chosen: Array) -> bool:
    """Whether the small turns of the chosen pulses, each seen in the toggling frame, leave a net turn."""
    return bool(np.abs(np.einsum("pa,pab->b", errors[chosen], path.frames[:-1][chosen])).max() > _TOLERANCE)


CHECKS = {"over_rotation": over_rotation, "axis_error": axis_error, "amplitude_error": amplitude_error}


def asymmetric(timeline: Timeline, finite: bool) -> list[int]:
    """The classes whose frame at some time t differs from that at T - t."""
    edges = timeline.edges(finite)
    times, _ = timeline.samples(np.union1d(edges, timeline.duration - edges), finite, 0)
    gaps = (path.at(times, finite) - path.at(timeline.duration - times, finite) for path in timeline.paths)
    return [index for index, gap in enumerate(gaps) if np.abs(gap).max() > _TOLERANCE]
