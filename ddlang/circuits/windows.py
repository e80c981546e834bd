"""What each qubit goes through in a timed circuit: its idle windows, and the events between them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..ir import pauli
from .steps import COMMUTES, DIAGONAL, SCRAMBLES, Signs, Step

UNUSED = "before the qubit's first use"

Dormant = dict[int, str]
"""For each qubit, why it holds no superposition to protect, or "" if it may hold one. Its neighbors still feel it."""


class Window(NamedTuple):
    """A qubit idles from `start` to `end`. `dormant` says why it needs no pulses there, if it needs none."""

    start: int
    end: int
    dormant: str = ""


class Event(NamedTuple):
    """A step acts on the qubit at this time, and leaves it `live` (not dormant) or not."""

    time: float
    signs: Signs
    live: bool


class Line(NamedTuple):
    """One qubit's windows and events, each in time order. The first event gives its state at the start."""

    windows: tuple[Window, ...]
    events: tuple[Event, ...]


ABSENT = Line((), (Event(0, COMMUTES, False),))
"""A qubit that these steps do not hold is taken to lie still."""


def dormant_after(step: Step, place: int, before: str) -> str:
    """The state that a step leaves the qubit `step.qubits[place]` in."""
    if step.kind == "measure":
        return "after a measurement"
    if step.kind == "reset":
        return "after a reset"
    if step.bodies:
        after = [_after_body(body, step.qubits[place], before) for body in step.bodies]
        if step.kind == "loop" and step.ticks is None:
            # It may play no turn at all, or be left halfway through one.
            return before if all(_leaves_alone(inner, step.qubits[place]) for inner in step.bodies[0]) else ""
        return after[0] if all(after) else ""
    if step.kind in ("wait", "barrier", "sync", "share", "pulse", "exit"):
        return before
    return before if step.signs and step.signs[place][pauli.Z] == 1 else ""


def _leaves_alone(step: Step, qubit: int) -> bool:
    if step.bodies:
        return all(_leaves_alone(inner, qubit) for body in step.bodies for inner in body)
    return qubit not in step.qubits or step.kind in ("wait", "barrier", "sync", "exit")


def _after_body(body: Sequence[Step], qubit: int, state: str) -> str:
    for step in body:
        if qubit in step.qubits:
            state = dormant_after(step, step.qubits.index(qubit), state)
    return state


def lines(steps: Sequence[Step], ends: Mapping[int, int], dormant: Dormant) -> dict[int, Line]:
    """The line of each qubit up to its time in `ends`. A window lies between two steps that are not waits."""
    windows: dict[int, list[Window]] = {qubit: [] for qubit in ends}
    free, state = dict.fromkeys(ends, 0), dict(dormant)
    for step in steps:
        if step.kind != "wait":
            for place, qubit in enumerate(step.qubits):
                if step.start > free[qubit]:
                    windows[qubit].append(Window(free[qubit], step.start, state[qubit]))
                free[qubit], state[qubit] = step.end, dormant_after(step, place, state[qubit])
    for qubit, end in ends.items():
        if end > free[qubit]:
            windows[qubit].append(Window(free[qubit], end, state[qubit]))
    events = _events(steps, dormant)
    return {qubit: Line(tuple(windows[qubit]), tuple(events[qubit])) for qubit in ends}


def _events(steps: Sequence[Step], dormant: Dormant) -> dict[int, list[Event]]:
    """A gate acts at its center, a measurement at its start, and a reset at its end."""
    state, fences = dict(dormant), _beside_readout(steps)
    found = {qubit: [Event(0, COMMUTES, not why)] for qubit, why in dormant.items()}
    for offset, step in _unrolled(steps, 0):
        start, end = offset + step.start, offset + step.end
        if step.kind == "wait" or (step.kind == "barrier" and start not in fences):
            continue
        for place, qubit in enumerate(step.qubits):
            state[qubit] = dormant_after(step, place, state[qubit])
            if step.kind == "measure":
                time, signs = float(start), DIAGONAL
            elif step.kind in ("gate", "pulse"):
                time, signs = (start + end) / 2, step.signs[place]
            else:
                time, signs = end, SCRAMBLES
            found[qubit].append(Event(time, signs, not state[qubit]))
    return found


def _beside_readout(steps: Sequence[Step]) -> set[int]:
    """Readout shifts the frequencies of other qubits, so nothing is made to cancel across a barrier at these times."""
    return {time for step in steps if step.kind in ("measure", "reset") for time in (step.start, step.end)}


def _unrolled(steps: Sequence[Step], offset: int) -> Iterator[tuple[int, Step]]:
    """Each step with the time at which its body starts. A branch plays its fullest body, between two marks."""
    for step in steps:
        if not step.bodies:
            yield offset, step
            continue
        if step.kind == "branch":
            yield offset, Step("sync", step.qubits, start=step.start)
        for turn in range(step.turns or 0):
            start = offset + step.start + turn * (step.ticks or 0) // (step.turns or 1)
            yield from _unrolled(max(step.bodies, key=len), start)
        if step.kind == "branch":
            yield offset, step
