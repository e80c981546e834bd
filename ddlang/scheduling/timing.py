"""Putting a cycle on the clock, in exact arithmetic.

Every interval is a whole multiple of one unit, and the unit is a whole number of grid steps, so nothing is rounded
that a cancellation depends on.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..ir import limits, pauli
from ..ir.arrays import Array
from ..ir.cycle import Cycle
from ..ir.design import FinitePulses
from ..ir.device import Device
from ..ir.diagnostics import error, listing
from ..ir.problem import Problem, Recipe
from ..ir.schedule import Pulse, Schedule
from ..ir.units import nanoseconds

DEFAULT_SLOT = Fraction(100)


@dataclass(frozen=True)
class Pace:
    """The slots that the device can play for a cycle with these intervals, which `entry` layers of pulses lead into."""

    device: Device
    recipe: Recipe
    intervals: tuple[int, ...] = (1,)
    entry: int = 0

    def width(self, slot: Fraction) -> Fraction:
        return self.device.pulse if self.device.pulse is not None else slot * self.recipe.bounded

    def stride(self, slot: Fraction) -> Fraction:
        """From one layer of `enter` to the next."""
        grid = self.device.grid
        return math.ceil(self.width(slot) / grid) * grid if grid else self.width(slot)

    def opening(self, slot: Fraction) -> Fraction:
        """The time before the first pulse, were it centered exactly."""
        return (slot * self.intervals[0] / min(self.intervals) - self.width(slot)) / 2

    def total(self, slot: Fraction) -> Fraction:
        cycle = slot * sum(self.intervals) / min(self.intervals)
        return cycle * (self.recipe.repeat or 1) + 2 * self.entry * self.stride(slot)

    def nearest(self, slot: Fraction, direction: int) -> Fraction:
        """The playable slot at or above this one (1), or at or below it (-1), the pulse's width aside."""
        if not (grid := self.device.grid):
            return slot
        step = grid * min(self.intervals)
        first = direction * math.ceil(direction * slot / step)
        options = [count * step for count in (first, first + direction)]
        return next((option for option in options if self.opening(option) % grid == 0), options[0])

    def shortest(self) -> Fraction:
        return self.nearest(max(self.device.pulse or Fraction(0), self.device.grid or Fraction(0)), 1)

    def slot(self) -> Fraction:
        if self.recipe.duration:
            return self._longest_within(self.recipe.duration)
        if self.recipe.slot:
            return self._as_stated(self.recipe.slot)
        return self.nearest(max(DEFAULT_SLOT, self.shortest()), 1)

    def _longest_within(self, duration: Fraction) -> Fraction:
        # On the grid the total is linear in the slot.
        step, fixed = self.device.grid or Fraction(1), self.total(Fraction(0))
        slot = self.nearest(step * (duration - fixed) / (self.total(step) - fixed), -1)
        if slot < self.shortest() or slot <= 0:
            message = f"{len(self.intervals) * (self.recipe.repeat or 1):,} slots do not fit in {nanoseconds(duration)}"
            fix = f"it must be at least {nanoseconds(self.total(self.shortest()))}"
            raise error("timing", message, self.recipe.where("duration"), fix)
        return slot

    def _as_stated(self, slot: Fraction) -> Fraction:
        where, shortest = self.recipe.where("slot"), self.shortest()
        if slot < self.width(slot):
            message = f"a slot of {nanoseconds(slot)} cannot hold a pulse of {nanoseconds(self.width(slot))}"
            raise error("timing", message, where, f"the shortest slot is {nanoseconds(shortest)}")
        below, above = self.nearest(slot, -1), self.nearest(slot, 1)
        if self.device.grid and below != above:
            message = (
                f"pulses centered in slots of {nanoseconds(slot)} miss the grid of {nanoseconds(self.device.grid)}"
            )
            options = " or ".join(nanoseconds(option) for option in (below, above) if option >= shortest)
            uneven = (
                f"the intervals are {listing(sorted(set(self.intervals)))} units long; simpler factors allow more slots"
            )
            notes = [(uneven, None)] * (min(self.intervals) > 1)
            raise error("timing", message, where, f"the nearest slot that fits is {options}", notes)
        return slot


def on_the_clock(cycle: Cycle, problem: Problem) -> Schedule:
    device, recipe = problem.device, problem.recipe
    limits.SLOTS.check(len(cycle), recipe.where("recipe"))
    limits.PULSES.check(len(cycle) * len(device), recipe.where("recipe"))
    entry = _entry(cycle.frames[0], device.axes)
    pace = Pace(device, recipe, tuple(cycle.intervals.tolist()), len(entry))
    slot = pace.slot()
    width, unit, start = pace.width(slot), slot / min(pace.intervals), pace.opening(slot)
    # Where no slot centers the pulses on the grid, all move early by the same time, which changes no average.
    if device.grid and (early := start % device.grid):
        if recipe.order == 2:
            message = f"pulses of {nanoseconds(width)} cannot lie symmetrically on a grid of {nanoseconds(device.grid)}"
            fix = f"make `pulse` a multiple of {nanoseconds(2 * device.grid)}"
            raise error("timing", message, recipe.where("order"), fix)
        start -= early
    members = _Members(device.qubits, cycle.classes)
    pulses: list[Pulse] = []
    for layer, signs, interval in zip(cycle.layers, cycle.signs, (*pace.intervals[1:], 0), strict=True):
        pulses += members.pulses(start, width, layer, signs)
        start += unit * interval
    enter = (p for i, layer in enumerate(entry) for p in members.pulses(i * pace.stride(slot), width, layer, 1))
    leave = (p for i, layer in enumerate(entry[::-1]) for p in members.pulses(i * pace.stride(slot), width, layer, -1))
    qubits, duration = tuple(device.qubits.tolist()), unit * sum(pace.intervals)
    return Schedule(
        recipe.name, qubits, len(cycle), duration, tuple(pulses), tuple(enter), tuple(leave), recipe.repeat or 1
    )


def _entry(frame: Array, axes: str) -> list[Array]:
    """The layers that lead into the first frame. An axis that the device lacks is the product of the two others."""
    missing = (frame != 0) & ~np.isin(frame, pauli.letters(axes))
    second = np.where(missing, pauli.letters(axes)[-1], 0)
    return [layer for layer in (frame ^ second, second) if layer.any()]


class _Members:
    def __init__(self, qubits: Array, classes: Array) -> None:
        self.qubits, self.classes = qubits, classes
        self.known: dict[bytes, tuple[int, ...]] = {}

    def pulses(self, start: Fraction, width: Fraction, layer: Array, signs: Array | int) -> Iterator[Pulse]:
        turns = layer.astype(np.int64) * signs
        for axis, letter in zip("XYZ", pauli.letters("XYZ"), strict=True):
            for sign in (1, -1):
                if (chosen := turns == sign * letter).any():
                    if (key := chosen.tobytes()) not in self.known:
                        self.known[key] = tuple(self.qubits[chosen[self.classes]].tolist())
                    yield Pulse(start, width, axis, 180 * sign, self.known[key])


def finite_pulses(problem: Problem) -> FinitePulses | None:
    """The pulses that a design under bounded control must hold through; None under bang-bang control."""
    device, recipe = problem.device, problem.recipe
    if not recipe.bounded:
        return None
    pace = Pace(device, recipe)
    if recipe.duration is None:
        slot = pace.slot()
        return FinitePulses(float(pace.width(slot)), float(pace.width(slot) / slot))
    # The slot now depends on the length, so the design must hold for the worst case: pulses that fill their slots.
    shaped = any(envelope.sigma for envelope in device.envelopes()[0])
    if (device.pulse and problem.having("rescale").any()) or (shaped and not device.pulse):
        message = "under bounded control these goals depend on the slot, and `duration` leaves it open"
        raise error("cannot-combine", message, recipe.where("duration"), "give `slot` instead")
    return FinitePulses(float(device.pulse or 1), 1.0)
