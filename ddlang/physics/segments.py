"""Pulses cut into stretches of time in which the drive is constant."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..ir.device import Envelope
from ..ir.rotations import Rotation
from ..ir.schedule import Pulse, Schedule, Track, length

_DIGITS = 9
"""Times are rounded to this many decimals of a ns, so that equal segments compare equal and are computed once."""


class Turn(NamedTuple):
    """A qubit, by its place among those that are evolved, plays this share of a pulse."""

    qubit: int
    rotation: Rotation
    share: float


class Segment(NamedTuple):
    """The Hamiltonian acts for `time`, and the turns are spread evenly over it. Without time they are instantaneous."""

    turns: tuple[Turn, ...]
    time: float


class Playback(NamedTuple):
    """A whole schedule on a few qubits."""

    enter: tuple[Segment, ...]
    cycle: tuple[Segment, ...]
    leave: tuple[Segment, ...]

    @classmethod
    def of(cls, schedule: Schedule, tracks: Sequence[Track], envelopes: Sequence[Envelope], slices: int) -> "Playback":
        """There is one track and one envelope for each qubit. A shaped pulse becomes `slices` steps."""
        durations = length(schedule.enter), schedule.duration, length(schedule.leave)
        parts = zip(zip(*tracks, strict=True), durations, strict=True)
        return cls(*(tuple(segments(lines, float(duration), envelopes, slices)) for lines, duration in parts))


def segments(
    lines: Sequence[Sequence[Pulse]], duration: float, envelopes: Sequence[Envelope], slices: int
) -> Iterator[Segment]:
    """`lines` holds each qubit's pulses in time order."""
    starting: dict[float, list[tuple[int, Pulse, float, float]]] = {}
    edges = {0.0, round(duration, _DIGITS)}
    for qubit, line in enumerate(lines):
        for pulse in line:
            cuts = np.linspace(float(pulse.start), float(pulse.end), slices + 1 if envelopes[qubit].sigma else 2)
            times = cuts.round(_DIGITS).tolist()
            starting.setdefault(times[0], []).append((qubit, pulse, times[0], times[-1]))
            edges.update(times)
    running: list[tuple[int, Pulse, float, float]] = []
    ordered = sorted(edges)
    for begin, end in zip(ordered, [*ordered[1:], math.inf], strict=True):
        fresh = starting.get(begin, [])
        if sudden := tuple(Turn(qubit, pulse.rotation, 1.0) for qubit, pulse, start, stop in fresh if start == stop):
            yield Segment(sudden, 0.0)
        running = [entry for entry in running + fresh if entry[3] > begin]
        if end < math.inf:
            turns = []
            for qubit, pulse, start, stop in running:
                done = envelopes[qubit].progress((np.array([begin, end]) - start) / (stop - start), stop - start)
                turns.append(Turn(qubit, pulse.rotation, round(float(done[1] - done[0]), 14)))
            yield Segment(tuple(turns), round(end - begin, _DIGITS))
