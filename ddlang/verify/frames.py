"""The toggling frame: how the pulses so far have rotated each qubit's X, Y and Z."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ..ir.arrays import Array, Orientations, first_seen
from ..ir.device import Device, Envelope
from ..ir.schedule import Pulse, Schedule, Track

AXES = "XYZ"
INSTANT = 1e-12
"""Times closer than this share of the cycle are the same time."""


def rotations(directions: Array, angles: Array) -> Orientations:
    """Rotation matrices about these unit vectors, by radians. Whole quarter turns about X, Y and Z are exact."""
    cos, sin = (
        np.where(np.abs(values) < 1e-15, 0, values)[:, None, None] for values in (np.cos(angles), np.sin(angles))
    )
    along = directions[:, :, None] * directions[:, None, :]
    return np.asarray(along + cos * (np.eye(3) - along) + sin * np.cross(np.eye(3), directions[:, None]))


class Path:
    """One qubit's pulses. With U the pulses before number i, U† σ_a U is the sum over b of `frames[i, a, b]` σ_b.

    `triads[i]` holds X, Y and Z turned by the phase of pulse i, as rows; its own axis is `directions[i]`.
    """

    def __init__(self, pulses: Sequence[Pulse], first: Array | None = None, envelope: Envelope | None = None) -> None:
        fields = [(p.start, p.width, AXES.index(p.axis), p.angle, p.phase) for p in pulses]
        self.starts, self.widths, axes, angles, phases = np.array(fields, dtype=float).reshape(-1, 5).T
        self.axes, self.angles, self.envelope = axes.astype(int), np.radians(angles), envelope or Envelope()
        self.triads = rotations(np.eye(3)[2:], -np.radians(phases))
        self.directions = self.triads[np.arange(len(axes)), self.axes]
        turns = rotations(self.directions, self.angles)
        self.frames = np.concatenate([[np.eye(3) if first is None else first], turns])
        reach = 1
        while reach < len(self.frames):
            self.frames[reach:] = self.frames[reach:] @ self.frames[:-reach]
            reach *= 2

    def at(self, times: Array, finite: bool) -> Orientations:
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
            frames[during] = rotations(self.directions[running], self.angles[running] * shares) @ frames[during]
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
        turning = self.paths if finite else []
        for path in turning:
            busy |= np.append(path.starts, np.inf)[np.searchsorted(path.starts + path.widths, middles)] < middles
            steep = path.widths.max(initial=0) / 2 / path.envelope.sigma if path.envelope.sigma else 1
            pieces = max(pieces, min(steep, 40) * np.abs(path.angles).max(initial=0) / np.pi)
        nodes, weights = _gauss((8 + 3 * weight) * math.ceil(pieces))
        times = np.concatenate([middles[~busy], (starts[busy, None] + spans[busy, None] * (nodes + 1) / 2).ravel()])
        return times, np.concatenate([spans[~busy], (spans[busy, None] * weights / 2).ravel()]) / self.duration


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)
