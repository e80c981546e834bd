"""The toggling frame: how the pulses so far have rotated each qubit's X, Y and Z."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ..ir.arrays import Array, first_seen
from ..ir.device import Device, Envelope
from ..ir.schedule import Pulse, Schedule, Track

AXES = "XYZ"
INSTANT = 1e-12
"""Times closer than this share of the cycle are the same time."""


def rotations(axes: Array, angles: Array) -> Array:
    """Rotation matrices about X, Y or Z (0, 1, 2), by radians."""
    matrices, every = np.zeros((len(axes), 3, 3)), np.arange(len(axes))
    b, c = (axes + 1) % 3, (axes + 2) % 3
    cos, sin = (np.where(np.abs(values) < 1e-15, 0, values) for values in (np.cos(angles), np.sin(angles)))
    matrices[every, axes, axes] = 1
    matrices[every, b, b] = matrices[every, c, c] = cos
    matrices[every, c, b], matrices[every, b, c] = sin, -sin
    return matrices


class Path:
    """One qubit's pulses. With U the pulses before number i, U† σ_a U is the sum over b of `frames[i, a, b]` σ_b."""

    def __init__(self, pulses: Sequence[Pulse], first: Array | None = None, envelope: Envelope | None = None) -> None:
        rows = np.array([(p.start, p.width, AXES.index(p.axis), p.angle) for p in pulses], dtype=float).reshape(-1, 4)
        self.starts, self.widths, self.axes = rows[:, 0], rows[:, 1], rows[:, 2].astype(int)
        self.angles, self.envelope = np.radians(rows[:, 3]), envelope or Envelope()
        self.frames = np.concatenate([[np.eye(3) if first is None else first], rotations(self.axes, self.angles)])
        reach = 1
        while reach < len(self.frames):
            self.frames[reach:] = self.frames[reach:] @ self.frames[:-reach]
            reach *= 2

    def at(self, times: Array, finite: bool) -> Array:
        """With `finite` the frame turns through each pulse; otherwise it jumps at the pulse's center."""
        done = np.searchsorted(self.starts + self.widths / (1 if finite else 2), times)
        frames = self.frames[done]
        if finite:
            during = np.flatnonzero(np.append(self.starts, np.inf)[done] < times)
            running = done[during]
            shares = (times[during] - self.starts[running]) / self.widths[running]
            for width in np.unique(self.widths[running]):
                alike = self.widths[running] == width
                shares[alike] = self.envelope.progress(shares[alike], width)
            frames[during] = rotations(self.axes[running], self.angles[running] * shares) @ frames[during]
        return np.asarray(frames)


class Timeline:
    """A path for each class of qubits that are pulsed alike. Qubit q follows `paths[classes[q]]`."""

    def __init__(self, schedule: Schedule, device: Device) -> None:
        tracks, alike = schedule.tracks()
        envelopes, shapes = device.envelopes()
        self.first, self.classes = first_seen(np.column_stack([alike, shapes]))
        self.duration = float(schedule.duration)
        self.tracks: list[Track] = [tracks[alike[qubit]] for qubit in self.first]
        self.paths = [
            Path(track.pulses, Path(track.enter).frames[-1], envelopes[shapes[qubit]])
            for track, qubit in zip(self.tracks, self.first, strict=True)
        ]

    def edges(self, finite: bool) -> Array:
        shares = (0, 1) if finite else (0.5,)
        moments = [path.starts + share * path.widths for path in self.paths for share in shares]
        return np.unique(np.concatenate([[0, self.duration], *moments]))

    def samples(self, edges: Array, finite: bool, weight: int) -> tuple[Array, Array]:
        """Times and weights that integrate products of this many frames to rounding error (Gauss-Legendre)."""
        starts, spans = edges[:-1], np.diff(edges)
        starts, spans = starts[spans > INSTANT * self.duration], spans[spans > INSTANT * self.duration]
        middles, busy, pieces = starts + spans / 2, np.zeros(len(spans), dtype=bool), 1.0
        for path in self.paths if finite else ():
            busy |= np.append(path.starts, np.inf)[np.searchsorted(path.starts + path.widths, middles)] < middles
            steep = path.widths.max(initial=0) / 2 / path.envelope.sigma if path.envelope.sigma else 1
            pieces = max(pieces, min(steep, 40) * np.abs(path.angles).max(initial=0) / np.pi)
        nodes, weights = _gauss((8 + 3 * weight) * math.ceil(pieces))
        times = np.concatenate([middles[~busy], (starts[busy, None] + spans[busy, None] * (nodes + 1) / 2).ravel()])
        return times, np.concatenate([spans[~busy], (spans[busy, None] * weights / 2).ravel()]) / self.duration


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)
