"""Whether a schedule is well formed, and whether the device can play it."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..ir.arrays import first_seen
from ..ir.device import Device
from ..ir.diagnostics import Diagnostic, listing
from ..ir.problem import Problem
from ..ir.schedule import Pulse, Schedule
from ..ir.units import SLACK, nanoseconds
from .frames import Path, Timeline


def wrong_qubits(schedule: Schedule, problem: Problem) -> Iterator[Diagnostic]:
    numbers, where = problem.device.qubits, problem.device.where("device")
    if len(absent := np.setdiff1d(numbers, schedule.qubits, assume_unique=True)):
        yield Diagnostic("unplayable", f"the table lacks these qubits of the device: {listing(absent)}", where)
    if len(extra := np.setdiff1d(schedule.qubits, numbers, assume_unique=True)):
        yield Diagnostic("unplayable", f"the device lacks these qubits of the table: {listing(extra)}", where)


def malformed(schedule: Schedule, timeline: Timeline, problem: Problem) -> Iterator[Diagnostic]:
    """The first fault of each kind."""
    found: dict[str, int] = {}
    for qubit, track, path in zip(problem.device.qubits[timeline.first], timeline.tracks, timeline.paths, strict=True):
        entered = Path(track.enter + track.leave)
        ends = path.starts + path.widths
        faults = {
            "two pulses overlap": (ends[:-1] > path.starts[1:] + float(SLACK)).any()
            or any(a.end > b.start + SLACK for part in track[::2] for a, b in itertools.pairwise(part)),
            "a pulse ends after the cycle": (ends > timeline.duration + float(SLACK)).any(),
            "the cycle does not return to its frame": not np.allclose(path.frames[-1], path.frames[0], 0, 1e-9),
            "`leave` does not undo `enter`": not np.allclose(entered.frames[-1], np.eye(3), 0, 1e-9),
        }
        found |= {fault: qubit for fault, holds in faults.items() if holds and fault not in found}
    for fault, qubit in found.items():
        yield Diagnostic("unplayable", f"on qubit {qubit}, {fault}", problem.recipe.where("use"))


def unplayable(schedule: Schedule, timeline: Timeline, problem: Problem) -> Iterator[Diagnostic]:
    device, pulses = problem.device, schedule.enter + schedule.pulses + schedule.leave

    def fault(keyword: str, guilty: Pulse | None, complaint: str) -> Iterator[Diagnostic]:
        if guilty:
            message = f"the {guilty.axis} pulse at {nanoseconds(guilty.start)} {complaint}"
            yield Diagnostic("unplayable", message, device.where(keyword))

    foreign = (p for p in pulses if not set("XY" if p.phase and p.axis != "Z" else p.axis) <= set(device.axes))
    yield from fault("axes", next(foreign, None), "is on an axis that the device lacks")
    if undriven := set(device.qubits[device.undriven].tolist()):
        reaching = (p for p in pulses if not undriven.isdisjoint(p.qubits))
        yield from fault("undriven", next(reaching, None), "is on an undriven qubit")
    for pulse, width in itertools.islice(_wrong_widths(timeline, device), 1):
        yield from fault("pulse", pulse, f"is not {nanoseconds(width)} wide")
    sudden = (p for p in pulses if not p.width and any(device.pulse.of(qubit) is None for qubit in p.qubits))
    if problem.recipe.bounded and (guilty := next(sudden, None)):
        message = f"the {guilty.axis} pulse at {nanoseconds(guilty.start)} has no width, but control is bounded"
        yield Diagnostic("unplayable", message, problem.recipe.where("control"))
    for message in itertools.islice(itertools.chain(_split_lines(timeline, device), _clashes(timeline, device)), 1):
        yield Diagnostic("unplayable", message, device.where("drive"))
    if grid := device.grid:
        complaint = f"off the grid of {nanoseconds(grid)}"
        yield from fault(
            "clock", next((p for p in pulses if (p.start + SLACK) % grid > 2 * SLACK), None), f"is {complaint}"
        )
        end_grid = device.end_grid or grid
        if (schedule.duration + SLACK) % end_grid > 2 * SLACK:
            message = f"the cycle ends off the grid of {nanoseconds(end_grid)}"
            yield Diagnostic("unplayable", message, device.where("clock"))


def _wrong_widths(timeline: Timeline, device: Device) -> Iterator[tuple[Pulse, Fraction]]:
    """Half turns and quarter turns that are not as wide as the device states, each with the stated width."""
    widths, width_of = device.widths()
    for qubit in first_seen(np.column_stack([timeline.classes, width_of]))[0]:
        half, quarter = widths[width_of[qubit]]
        for pulse in itertools.chain(*timeline.tracks[timeline.classes[qubit]]):
            stated = {180.0: half, 90.0: quarter}.get(abs(pulse.angle))
            if stated is not None and pulse.width != stated and abs(pulse.width - stated) > SLACK:
                yield pulse, stated


def _split_lines(timeline: Timeline, device: Device) -> Iterator[str]:
    """A message for each pair of qubits that share a line and get different pulses."""
    if not device.lines:
        return
    leaders = device.leaders
    for qubit in first_seen(np.column_stack([timeline.classes, timeline.classes[leaders]]))[0]:
        own, leading = (timeline.tracks[timeline.classes[q]].played() for q in (qubit, leaders[qubit]))
        if own != leading:
            a, b = device.qubits[[leaders[qubit], qubit]]
            yield f"qubits {a} and {b} share a line, but their pulses differ"


def _clashes(timeline: Timeline, device: Device) -> Iterator[str]:
    """A message for each pair of qubits that must be driven apart and are pulsed at the same time."""
    for a, b in device.apart[first_seen(timeline.classes[device.apart])[0]]:
        for here, there in zip(timeline.tracks[timeline.classes[a]], timeline.tracks[timeline.classes[b]], strict=True):
            both = sorted([(p.start, p.end, 0) for p in here] + [(p.start, p.end, 1) for p in there])
            for (start, end, side), (following, _, other) in itertools.pairwise(both):
                if side != other and (following < end - SLACK or following - start <= SLACK):
                    yield f"qubits {listing(device.qubits[[a, b]])} are both pulsed at {nanoseconds(following)}"
