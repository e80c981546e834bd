"""What is left of each term in a circuit: its integral over each stretch in which all its qubits idle."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from ..ir import pauli
from ..ir.arrays import classify
from ..ir.diagnostics import error
from ..ir.problem import Problem
from ..ir.schedule import Pulse
from ..verify.frames import AXES, Path
from .windows import Filling, Window

Line = tuple[tuple[Window, Filling], ...]


@dataclass(frozen=True)
class Share:
    """How far a term is from its goal, as a share of its idle time: over all its strings, and for the worst one."""

    mean: float
    worst: float


def shares(lines: Sequence[Line], problem: Problem) -> dict[str, Share]:
    """Stretches count apart, since gates come between them. Pulses act at their centers."""
    kinds: dict[Line, int] = {}
    classes = np.array([kinds.setdefault(line, len(kinds)) for line in lines])
    distinct = list(kinds)
    paths = [_path(line) for line in distinct]
    bounds = [np.array([(w.start, w.end, w.dormant) for w, _ in line]).reshape(-1, 3).T for line in distinct]

    @cache
    def missed(string: tuple[int, ...], target: float) -> tuple[float, float]:
        legs = [(leg >> 2, AXES.index(pauli.LETTERS[leg & 3])) for leg in string if leg]
        moments = [m for kind, _ in legs for m in (*bounds[kind][:2], paths[kind].starts + paths[kind].widths / 2)]
        edges = np.unique(np.concatenate(moments))
        times, spans = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        idle, awake = np.ones(len(times), dtype=bool), np.zeros(len(times), dtype=bool)
        signs, stretch = np.ones(len(times)), np.zeros(len(times), dtype=int)
        for kind, axis in legs:
            starts, ends, dormant = bounds[kind]
            place = np.searchsorted(ends, times)
            idle &= np.append(starts, np.inf)[place] < times
            awake |= np.append(dormant, 1)[place] == 0
            signs, stretch = signs * paths[kind].at(times, False)[:, axis, axis], stretch + place
        counted = spans * (idle & awake)
        return float(np.abs(np.bincount(stretch, (signs - target) * counted)).sum()), float(counted.sum())

    hamiltonian, targets, found = problem.hamiltonian, problem.targets(1.0), {}
    for term in hamiltonian.terms:
        rows = hamiltonian.rows(term)
        if len(rows := rows[~np.isnan(targets[rows])]):
            strings = np.column_stack([pauli.relabel(hamiltonian.strings[rows], classes), targets[rows].astype(int)])
            alike, place = classify(strings)
            left, idle = np.array([missed(tuple(row[:-1]), row[-1]) for row in alike.tolist()])[place].T
            found[term.name] = Share(float(left.sum() / max(idle.sum(), 1)), float((left / np.maximum(idle, 1)).max()))
    return found


def _path(line: Line) -> Path:
    """Raises if a window's pulses leave it, overlap, or do not return the qubit to its frame."""
    pulses = [
        Pulse(Fraction(beat.start), Fraction(window.width), pauli.LETTERS[beat.letter], 180 * beat.sign, ())
        for window, filling in line
        for beat in filling
    ]
    path, played = Path(pulses), 0
    for window, filling in line:
        played += len(filling)
        starts, ends = (
            [*(b.start for b in filling), window.end],
            [window.start, *(b.start + window.width for b in filling)],
        )
        overlap = any(start < end for start, end in zip(starts, ends, strict=True))
        if overlap or (filling and window.closed) or (path.frames[played] != path.frames[0]).any():
            raise error(
                "internal", f"the verifier rejected the pulses in the window from {window.start} to {window.end}"
            )
    return path
