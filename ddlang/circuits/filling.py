"""Fitting compiled sequences into the idle windows of a circuit.

Where neighbors' windows coincide, each plays its own track of the compiled cycle and everything cancels. Where they
overlap in part, each window in turn takes the track that does best beside its neighbors' pulses.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..ir.problem import Problem
from .fitting import Demand, Fitter
from .windows import Filling, Shape, Window

_SWEEPS, _MOST_EVENTS = 3, 6
_PRIORITY = 8.0
"""A field, or a string to preserve, counts this much more than a coupling to cancel."""


class Overlap(NamedTuple):
    """A stretch in which all qubits of a string idle, seen from one of them. `others` are (pane, letter)."""

    start: int
    end: int
    letter: int
    target: float
    others: tuple[tuple[int, int], ...]


def fill(
    windows: Sequence[Sequence[Window]],
    problem: Problem,
    own: Sequence[Shape],
    palette: Callable[[], list[Shape]],
    grid: int,
) -> list[list[Filling]]:
    """For each qubit and window its pulses. `own` is each qubit's track; the `palette` is asked for only if needed."""
    targets = problem.targets(1.0)
    strings = [
        ([leg for leg in row if leg], t)
        for row, t in zip(problem.hamiltonian.strings.tolist(), targets.tolist(), strict=True)
        if not math.isnan(t)
    ]
    panes, owners, by_qubit = _panes(windows, [legs for legs, _ in strings], own, grid)
    overlaps: list[list[Overlap]] = [[] for _ in panes]
    for legs, target in strings:
        for start, end, members in _together([by_qubit[leg >> 2] for leg in legs], panes):
            placed = [(pane, leg & 3) for pane, leg in zip(members, legs, strict=True)]
            for index, (pane, letter) in enumerate(placed):
                overlaps[pane].append(Overlap(start, end, letter, target, (*placed[:index], *placed[index + 1 :])))

    fitter = Fitter(palette, grid)
    fillings = [fitter.stretched(pane, own[qubit]) for pane, (qubit, _) in zip(panes, owners, strict=True)]
    order = sorted(
        (i for i, pane in enumerate(panes) if not pane.closed and pane.end - pane.start >= 2 * pane.width),
        key=lambda i: panes[i].start - panes[i].end,
    )
    stale = set(order)
    for index in (index for _ in range(_SWEEPS) for index in order if index in stale):
        stale.remove(index)
        demands = tuple(sorted(_demand(overlap, panes, fillings) for overlap in overlaps[index]))
        if (better := fitter.best(panes[index], fillings[index], demands)) != fillings[index]:
            fillings[index] = better
            stale.update(pane for overlap in overlaps[index] for pane, _ in overlap.others)

    found: list[list[Filling]] = [[() for _ in line] for line in windows]
    for (qubit, place), filling in zip(owners, fillings, strict=True):
        found[qubit][place] += filling
    return found


def _panes(
    windows: Sequence[Sequence[Window]], strings: list[list[int]], own: Sequence[Shape], grid: int
) -> tuple[list[Window], list[tuple[int, int]], list[list[int]]]:
    """A long window beside busy neighbors is cut where their windows end, so that each fit stays small.

    Returns the panes, each one's (qubit, window), and each qubit's panes.
    """
    partners: list[set[int]] = [set() for _ in windows]
    for legs in strings:
        for a, b in itertools.permutations(legs, 2):
            partners[a >> 2].add(b >> 2)
    panes, owners, by_qubit = list[Window](), list[tuple[int, int]](), list[list[int]]()
    for qubit, line in enumerate(windows):
        events, first = sorted({window.end for other in partners[qubit] for window in windows[other]}), len(panes)
        for place, window in enumerate(line):
            room, cuts, passed = 3 * max(2, len(own[qubit])) * (window.width + grid), [window.start], 0
            for time in events[
                bisect.bisect_right(events, window.start) : bisect.bisect_left(events, window.end - room)
            ]:
                if (passed := passed + 1) >= _MOST_EVENTS and time - cuts[-1] >= room and not window.closed:
                    cuts, passed = [*cuts, time], 0
            panes += [window._replace(start=a, end=b) for a, b in itertools.pairwise([*cuts, window.end])]
            owners += [(qubit, place)] * len(cuts)
        by_qubit.append(list(range(first, len(panes))))
    return panes, owners, by_qubit


def _together(lines: list[list[int]], panes: list[Window]) -> Iterator[tuple[int, int, list[int]]]:
    """The stretches in which one pane of every line is open, unless all of them are dormant."""
    places = [0] * len(lines)
    while all(place < len(line) for place, line in zip(places, lines, strict=True)):
        members = [line[place] for place, line in zip(places, lines, strict=True)]
        ends = [panes[member].end for member in members]
        start = max(panes[member].start for member in members)
        if start < min(ends) and not all(panes[member].dormant for member in members):
            yield start, min(ends), members
        places[ends.index(min(ends))] += 1


def _demand(overlap: Overlap, panes: list[Window], fillings: list[Filling]) -> Demand:
    flips = (
        b.start + panes[pane].width / 2 for pane, letter in overlap.others for b in fillings[pane] if b.letter != letter
    )
    weight = _PRIORITY if overlap.target or not overlap.others else 1.0
    return Demand(overlap.start, overlap.end, overlap.letter, overlap.target, weight, tuple(sorted(flips)))
