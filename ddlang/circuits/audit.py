"""Plays a finished circuit by its own clock, checks its pulses on every path, and predicts what is left of each term.

Gates and pulses act at their centers. A string's toggled operator is integrated until a gate turns it into another
string; the lengths of these integrals, less the goal, are added up.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, classify
from ..ir.diagnostics import Error, error
from ..ir.problem import Problem
from ..ir.schedule import Pulse
from ..verify import pulse_errors
from ..verify.frames import Path
from .steps import DIAGONAL, SCRAMBLES, Hardware, Signs, Step


@dataclass(frozen=True)
class Share:
    """How far a term is from its goal, as a share of the time that it acts.

    `mean` and `worst` are over its strings while their qubits idle, and `overall` is the mean during gates too.
    """

    mean: float
    worst: float
    overall: float


class _Mark(NamedTuple):
    """Something acts on a qubit: a gate with these signs, or else one of ddlang's pulses at this phase.

    `live` says whether the qubit may be in a superposition afterward, and is None where that does not change. `busy`
    holds the start and end of a gate, a measurement or a reset.
    """

    time: float
    signs: Signs
    live: bool | None
    phase: float | None = None
    busy: tuple[int, ...] = ()


Marks = dict[int, list[_Mark]]


def audit(steps: Sequence[Step], problem: Problem, hardware: Hardware) -> dict[str, Share]:
    """Raises if a pulse is wrong on any path. The shares are of the path through the fullest body of each block."""
    marks: Marks = defaultdict(list)
    end, _ = _Player(problem.recipe.robust, hardware).play(steps, 0, marks)
    return _shares([tuple(marks[qubit]) for qubit in range(len(problem.device))], end, problem)


def _rejected(why: str) -> Error:
    return error("internal", f"the verifier rejected the circuit: {why}")


class _Player:
    def __init__(self, robust: frozenset[str], hardware: Hardware) -> None:
        self.robust, self.hardware = robust, hardware

    def play(self, steps: Sequence[Step], begin: int, marks: Marks) -> tuple[int, set[int]]:
        """When the steps end, and the times at which each of their qubits does. An unknown time counts as none."""
        clock: dict[Hashable, int] = defaultdict(lambda: begin)
        runs: dict[int, list[float]] = defaultdict(list)
        stretched = set[int]()
        for step in steps:
            start = max(map(clock.__getitem__, step.qubits + step.bits), default=begin)
            if step.kind == "sync":
                start, stretched = start + -start % self.hardware.readout_grid, set()
            end = start + (step.ticks or 0)
            if step.kind == "share":
                stretched.update(step.qubits)
            elif step.kind == "pulse":
                [qubit] = step.qubits
                runs[qubit].append(step.phase)
                if qubit in stretched:
                    continue
                if start % self.hardware.grid or step.ticks != self.hardware.widths[qubit]:
                    raise _rejected(f"the pulse at {start} on qubit {qubit} is off the grid, or has the wrong width")
                marks[qubit].append(_Mark((start + end) / 2, SCRAMBLES, None, step.phase))
            elif step.kind != "wait":
                for qubit in step.qubits:
                    if qubit in runs:
                        _check_run(tuple(runs.pop(qubit)), self.robust)
                if step.bodies:
                    end = self._block(step, start, marks)
                else:
                    _mark(step, start, end, marks)
            for wire in step.qubits + step.bits:
                clock[wire] = end
        for run in runs.values():
            _check_run(tuple(run), self.robust)
        return max(clock.values(), default=begin), {clock[qubit] for step in steps for qubit in step.qubits}

    def _block(self, block: Step, start: int, marks: Marks) -> int:
        fullest = max(block.bodies, key=len)
        for body in block.bodies:
            _, ends = self.play(body, start, defaultdict(list))
            if block.ticks and ends != {start + block.ticks // (block.turns or 1)}:
                raise _rejected(f"a path through `{block.name}` does not take the time that its neighbors wait")
        end = start
        for _ in range((block.turns or 1) if block.ticks else 1):
            end, _ = self.play(fullest, end, marks)
        if block.kind == "branch" or block.ticks is None:
            touched = _gated(block)
            for qubit in block.qubits:
                marks[qubit].append(_Mark(end, SCRAMBLES, True if qubit in touched else None))
        return end


def _gated(step: Step) -> set[int]:
    if step.kind in ("gate", "stretch"):
        return set(step.qubits)
    return {qubit for body in step.bodies for inner in body for qubit in _gated(inner)}


def _mark(step: Step, start: int, end: int, marks: Marks) -> None:
    if step.kind == "barrier":
        return
    for place, qubit in enumerate(step.qubits):
        if step.kind == "measure":
            mark = _Mark(start, DIAGONAL, False, busy=(start, end))
        elif step.kind == "reset":
            mark = _Mark(end, SCRAMBLES, False, busy=(start, end))
        elif step.kind in ("sync", "exit"):
            mark = _Mark(start, SCRAMBLES, None)
        else:
            signs = step.signs[place] if step.signs else SCRAMBLES
            mark = _Mark((start + end) / 2, signs, None if signs[pauli.Z] == 1 else True, busy=(start, end))
        marks[qubit].append(mark)


@cache
def _check_run(phases: tuple[float, ...], robust: frozenset[str]) -> None:
    """The pulses between two of the circuit's own steps must multiply to the identity, and be as robust as asked."""
    pulses = [
        Pulse(Fraction(place), Fraction(0), "X", 180, (), phase)
        if phase % 90
        else Pulse(Fraction(place), Fraction(0), "XY"[int(phase // 90) % 2], 180 if phase < 180 else -180, ())
        for place, phase in enumerate(phases)
    ]
    path = Path(pulses)
    if not np.allclose(path.frames[-1], np.eye(3), atol=1e-9):
        raise _rejected(f"pulses at the phases {phases} do not return their qubit to its frame")
    for name in sorted(robust):
        if getattr(pulse_errors, name)(path):
            raise _rejected(f"pulses at the phases {phases} are not robust to {name}")


class _Leg(NamedTuple):
    """One letter on one qubit, before the first of `times` and after each.

    `toggled` is the letter in the frame of the pulses: its part along itself and, if there is any, the part across.
    `signs` is what the gates have made of it, and `breaks` counts those that turned it into something else.
    """

    times: Array
    toggled: Array
    signs: Array
    breaks: Array
    live: Array
    busy: Array


def _leg(marks: Sequence[_Mark], letter: int) -> _Leg:
    angle, z, sign, breaks, live = 0.0, 1, 1, 0, False
    axis = 90 if letter == pauli.Y else 0
    rows = [(0.0, 0.0, sign, breaks, live)]
    for mark in marks:
        if mark.phase is not None:
            angle, z = angle + 2 * z * mark.phase, -z
        else:
            sign, breaks = sign * (mark.signs[letter] or 1), breaks + (mark.signs[letter] == 0)
            live = live if mark.live is None else mark.live
        turn = 90 * (1 - z) if letter == pauli.Z else angle + z * axis - axis
        rows.append((mark.time, turn, sign, breaks, live))
    times, turns, signs, counts, lives = np.array(rows).T
    toggled = np.column_stack([np.cos(np.radians(turns)), np.sin(np.radians(turns))]).round(12)
    if not toggled[:, 1].any():
        toggled = toggled[:, :1]
    busy = np.array([time for mark in marks for time in mark.busy])
    return _Leg(times[1:], toggled, signs, counts.astype(int), lives > 0, busy)


def _shares(lines: Sequence[tuple[_Mark, ...]], end: int, problem: Problem) -> dict[str, Share]:
    kinds: dict[tuple[_Mark, ...], int] = {}
    classes = np.array([kinds.setdefault(line, len(kinds)) for line in lines])
    distinct = list(kinds)
    leg_of = cache(lambda leg: _leg(distinct[leg >> 2], leg & 3))

    hamiltonian, targets, found = problem.hamiltonian, problem.targets(1.0), {}
    for term in hamiltonian.terms:
        rows = hamiltonian.rows(term)
        if len(rows := rows[~np.isnan(targets[rows])]):
            strings = np.column_stack([pauli.relabel(hamiltonian.strings[rows], classes), targets[rows].astype(int)])
            alike, place = classify(strings)
            results = [_missed([leg_of(leg) for leg in row[:-1] if leg], row[-1], end) for row in alike.tolist()]
            left, idle, overall, time = np.array(results)[place].T
            mean, worst = left.sum() / max(idle.sum(), 1), (left / np.maximum(idle, 1)).max()
            found[term.name] = Share(float(mean), float(worst), float(overall.sum() / max(time.sum(), 1)))
    return found


def _missed(legs: Sequence[_Leg], target: int, end: int) -> tuple[float, float, float, float]:
    """How far one string's integrals are from its goal, and the time that counts: while its qubits idle, and in all.

    An imbalance of the idle time is no miss as far as it cancels what acts during gates.
    """
    edges = np.unique(np.concatenate([[0, end], *(leg.times for leg in legs), *(leg.busy for leg in legs)]))
    times, count = edges[:-1], len(edges) - 1
    operator, signs, breaks = np.ones((count, 1)), np.ones(count), np.zeros(count, dtype=int)
    live, idle = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
    for leg in legs:
        place = np.searchsorted(leg.times, times, "right")
        operator = np.hstack([operator * part[:, None] for part in leg.toggled[place].T])
        signs, live, breaks = signs * leg.signs[place], live | leg.live[place], breaks + leg.breaks[place]
        idle &= np.searchsorted(leg.busy, times, "right") % 2 == 0
    operator[:, 0] -= target
    counted = np.diff(edges) * live
    idling, overall = (
        np.linalg.norm([np.bincount(breaks, part * signs * weights) for part in operator.T], axis=0)
        for weights in (counted * idle, counted)
    )
    return np.minimum(idling, overall).sum(), counted[idle].sum(), overall.sum(), counted.sum()
