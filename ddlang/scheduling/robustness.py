"""Robustness: signs against over-rotation, and the mirror against the second order and tilted axes."""

from dataclasses import replace

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array
from ..ir.cycle import Cycle
from ..ir.problem import Recipe

_AXES = (pauli.X, pauli.Y, pauli.Z)


def harden(cycle: Cycle, recipe: Recipe) -> Cycle:
    """The cycle grows only where a goal needs it."""
    tilted = "axis_error" in recipe.robust and not _cancels_tilt(cycle)
    if recipe.bounded:
        # Finite pulses fix the signs. Retracing the path undoes every pulse, and with it every error.
        overturned = "over_rotation" in recipe.robust and not _cancels_over_rotation(cycle)
        return mirror(cycle, -1) if tilted or overturned or (recipe.order == 2 and cycle.pulses) else cycle
    if tilted and recipe.order == 1:
        cycle = mirror(cycle, 1)
    if "over_rotation" in recipe.robust:
        cycle = _with_signs(cycle)
    return mirror(cycle, 1) if recipe.order == 2 and not _symmetric(cycle) else cycle


def mirror(cycle: Cycle, sign: int) -> Cycle:
    """The cycle, and then its layers in reverse, with their signs times `sign`."""
    back = -np.arange(len(cycle))
    frames, intervals = (np.concatenate([part, part[back]]) for part in (cycle.frames, cycle.intervals))
    return Cycle(cycle.classes, frames, intervals, np.concatenate([cycle.signs, sign * cycle.signs[::-1]]))


def _symmetric(cycle: Cycle) -> bool:
    back, signs = -np.arange(len(cycle)), cycle.signs * (cycle.layers != 0)
    same = (np.array_equal(part, part[back]) for part in (cycle.frames, cycle.intervals))
    return all(same) and np.array_equal(signs, signs[::-1])


def _toggled(cycle: Cycle, letter: Array | int) -> Array:
    """The sign of this letter in the frame before each layer."""
    return 1 - 2 * pauli.anticommute(cycle.frames, letter).astype(np.int64)


def _with_signs(cycle: Cycle) -> Cycle:
    """For each class and axis the pulses alternate in the toggling frame, so their errors cancel in pairs."""
    if ((cycle.layers == pauli.X).sum(axis=0) % 2).any():
        cycle = Cycle.through(cycle.classes, np.tile(cycle.frames, (2, 1)), np.tile(cycle.intervals, 2))
    layers = cycle.layers
    turns = sum((layers == axis) * (np.cumsum(layers == axis, axis=0) - 1) for axis in _AXES)
    signs = _toggled(cycle, layers) * (1 - 2 * (turns % 2))
    for axis in _AXES:
        # All signs of one axis may be reversed together; this makes the first pulse a positive one.
        first = signs[(layers == axis).argmax(axis=0), np.arange(layers.shape[1])]
        signs = np.where(layers == axis, signs * first, signs)
    return replace(cycle, signs=signs.astype(np.int8))


def _cancels_over_rotation(cycle: Cycle) -> bool:
    return not any(((cycle.layers == axis) * cycle.signs * _toggled(cycle, axis)).sum(axis=0).any() for axis in _AXES)


def _cancels_tilt(cycle: Cycle) -> bool:
    """A tilted π pulse adds a small turn about another axis, whatever its sign."""
    pairs = ((axis, other) for axis in _AXES for other in _AXES if other != axis)
    return not any(((cycle.layers == axis) * _toggled(cycle, other)).sum(axis=0).any() for axis, other in pairs)
