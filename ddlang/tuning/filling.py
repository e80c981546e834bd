"""Lengthening a cycle by single steps of the clock's grid, where equal slots would end well before the duration."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..ir.arrays import Array, Indices
from ..ir.problem import FILLED, Problem
from ..scheduling.pace import Pace
from .candidates import Candidate
from .invariants import Invariants

_MOST_UNROLLED = 256
"""Repeats of up to this many layers in all become one cycle, whose length can then grow in finer steps."""


def filled(start: Candidate, problem: Problem, goals: Invariants) -> Candidate:
    """The time in every toggling frame grows by the same share, so the first-order averages stay as they are."""
    grid, duration = problem.device.grid, problem.recipe.duration
    assert duration
    total = Pace(start.problem(problem), start.cycle).total(start.slot)
    if not grid or total >= FILLED * duration:
        return start
    whole = start
    if not problem.recipe.repeat and len(start.cycle) * start.repeat <= _MOST_UNROLLED:
        whole = replace(start, cycle=start.cycle.repeated(start.repeat), repeat=1)
    # The cycle's two ends make one interval. In a symmetric cycle each gap grows with its mirror image.
    places, last = np.arange(len(whole.cycle.gaps)), len(whole.cycle)
    pair_of, stride = (np.minimum(places, last - places), 2) if problem.recipe.order == 2 else (places % last, 1)
    steps = np.bincount(pair_of, whole.times / float(grid))
    frame_of = np.unique(goals.between_layers(whole)[: len(steps)].round(9), return_inverse=True)[1]
    extra = stride * _shared_out(steps, frame_of, (duration - total) / whole.repeat // (stride * grid))
    if not extra.any():
        return start
    added = map(Fraction, (extra / np.bincount(pair_of))[pair_of].tolist())
    times = [gap * whole.slot + more * grid for gap, more in zip(whole.cycle.gaps, added, strict=True)]
    slot = replace(whole.cycle, gaps=tuple(times)).shortest_interval
    longer = replace(whole, cycle=replace(whole.cycle, gaps=tuple(time / slot for time in times)), slot=slot)
    # The scheduler has the last word on the slot, as where the cycle must end on the measurements' grid.
    if Pace(longer.problem(problem), longer.cycle).nearest(slot, -1) != slot:
        return start
    return longer if goals.same(goals.average(longer), goals.average(start)) else start


def _shared_out(steps: Array, frame_of: Indices, spare: int) -> Array:
    """At most `spare` more steps: for each frame in proportion to its time, and evenly over its intervals."""
    in_frame = np.bincount(frame_of, steps).round().astype(np.int64)
    ratios = in_frame // np.gcd.reduce(in_frame)
    extra = np.zeros(len(steps), dtype=np.int64)
    for frame, count in enumerate(ratios * (spare // ratios.sum())):
        own = np.flatnonzero(frame_of == frame)
        extra[own] = np.diff(np.linspace(0, count, len(own) + 1).round())
    return extra
