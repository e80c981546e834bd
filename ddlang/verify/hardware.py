"""Whether a schedule is well formed, and whether the device can play it."""

import itertools
from collections.abc import Iterator

import numpy as np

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


def unplayable(schedule: Schedule, problem: Problem) -> Iterator[Diagnostic]:
    device, pulses = problem.device, schedule.enter + schedule.pulses + schedule.leave

    def fault(keyword: str, guilty: Pulse | None, complaint: str) -> Iterator[Diagnostic]:
        if guilty:
            message = f"the {guilty.axis} pulse at {nanoseconds(guilty.start)} {complaint}"
            yield Diagnostic("unplayable", message, device.where(keyword))

    yield from fault(
        "axes", next((p for p in pulses if p.axis not in device.axes), None), "is on an axis that the device lacks"
    )
    if undriven := set(device.qubits[device.undriven].tolist()):
        yield from fault(
            "undriven", next((p for p in pulses if undriven & set(p.qubits)), None), "is on an undriven qubit"
        )
    if (width := device.pulse) is not None:
        wrong = next(
            (p for p in pulses if p.width != width and abs(p.angle) == 180 and abs(p.width - width) > SLACK), None
        )
        yield from fault("pulse", wrong, f"is not {nanoseconds(width)} wide")
    elif problem.recipe.bounded and (sudden := next((p for p in pulses if not p.width), None)):
        message = f"the {sudden.axis} pulse at {nanoseconds(sudden.start)} has no width, but control is bounded"
        yield Diagnostic("unplayable", message, problem.recipe.where("control"))
    if grid := device.grid:
        complaint = f"off the grid of {nanoseconds(grid)}"
        yield from fault(
            "clock", next((p for p in pulses if (p.start + SLACK) % grid > 2 * SLACK), None), f"is {complaint}"
        )
        if (schedule.duration + SLACK) % grid > 2 * SLACK:
            yield Diagnostic("unplayable", f"the cycle ends {complaint}", device.where("clock"))
