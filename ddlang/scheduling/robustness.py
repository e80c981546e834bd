"""Robustness: signs against over-rotation, and the mirror against the second order and tilted axes."""

from dataclasses import replace

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array
from ..ir.cycle import Cycle
from ..ir.design import FrameDesign
from ..ir.problem import Recipe
from .walks import Walk

_AXES = (pauli.X, pauli.Y, pauli.Z)


def harden(walk: Walk, recipe: Recipe) -> Walk:
    """The cycle grows only where a goal needs it."""
    tilted = "axis_error" in recipe.robust and not _cancels_tilt(walk)
    # An error of the amplitude is the same over-rotation on every axis.
    signed = bool({"over_rotation", "amplitude_error"} & recipe.robust)
    if recipe.bounded:
        # Finite pulses fix the signs. Retracing the path undoes every pulse, and with it every error.
        overturned = signed and not _cancels_over_rotation(walk)
        return mirror(walk, -1) if tilted or overturned or (recipe.order == 2 and walk.pulses) else walk
    if tilted and recipe.order == 1:
        walk = mirror(walk, 1)
    if signed:
        walk = _with_signs(walk)
    return mirror(walk, 1) if recipe.order == 2 and not _symmetric(walk) else walk


def harden_walk(design: FrameDesign, recipe: Recipe) -> Cycle:
    """The same for a walk with quarter turns. Retracing it undoes every pulse, and with it every error."""
    cycle = design.cycle
    rotations = tuple(dict.fromkeys([*cycle.rotations, *(rotation.inverse for rotation in cycle.rotations)]))
    back = np.array([rotations.index(rotation.inverse) for rotation in rotations])[cycle.layers[::-1, ::-1]]
    symmetric = np.array_equal(back, cycle.layers) and cycle.gaps == cycle.gaps[::-1]
    if symmetric or (recipe.order == 1 and (design.robust or not recipe.robust)):
        return cycle
    gaps = (*cycle.gaps[:-1], 2 * cycle.gaps[-1], *cycle.gaps[-2::-1])
    return replace(cycle, rotations=rotations, layers=np.concatenate([cycle.layers, back]), gaps=gaps)


def mirror(walk: Walk, sign: int) -> Walk:
    """The cycle, and then its layers in reverse, with their signs times `sign`."""
    back = -np.arange(len(walk))
    frames, intervals = (np.concatenate([part, part[back]]) for part in (walk.frames, walk.intervals))
    return Walk(walk.classes, frames, intervals, np.concatenate([walk.signs, sign * walk.signs[::-1]]))


def _symmetric(walk: Walk) -> bool:
    back, signs = -np.arange(len(walk)), walk.signs * (walk.layers != 0)
    same = (np.array_equal(part, part[back]) for part in (walk.frames, walk.intervals))
    return all(same) and np.array_equal(signs, signs[::-1])


def _toggled(walk: Walk, letter: Array | int) -> Array:
    """The sign of this letter in the frame before each layer."""
    return 1 - 2 * pauli.anticommute(walk.frames, letter).astype(np.int64)


def _with_signs(walk: Walk) -> Walk:
    """For each class and axis the pulses alternate in the toggling frame, so their errors cancel in pairs."""
    if ((walk.layers == pauli.X).sum(axis=0) % 2).any():
        walk = Walk.through(walk.classes, np.tile(walk.frames, (2, 1)), np.tile(walk.intervals, 2))
    layers = walk.layers
    turns = sum((layers == axis) * (np.cumsum(layers == axis, axis=0) - 1) for axis in _AXES)
    signs = _toggled(walk, layers) * (1 - 2 * (turns % 2))
    for axis in _AXES:
        # All signs of one axis may be reversed together; this makes the first pulse a positive one.
        first = signs[(layers == axis).argmax(axis=0), np.arange(layers.shape[1])]
        signs = np.where(layers == axis, signs * first, signs)
    return replace(walk, signs=signs.astype(np.int8))


def _cancels_over_rotation(walk: Walk) -> bool:
    return not any(((walk.layers == axis) * walk.signs * _toggled(walk, axis)).sum(axis=0).any() for axis in _AXES)


def _cancels_tilt(walk: Walk) -> bool:
    """A tilted π pulse adds a small turn about another axis, whatever its sign."""
    pairs = ((axis, other) for axis in _AXES for other in _AXES if other != axis)
    return not any(((walk.layers == axis) * _toggled(walk, other)).sum(axis=0).any() for axis, other in pairs)
