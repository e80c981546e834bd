"""The 24 rotations of a cube: the toggling frames that quarter turns and half turns about X, Y and Z reach.

A rotation is an index into `MATRICES`, and 0 is the identity. In the frame f, axis a points along `MATRICES[f, a]`,
and the pulse p leads on to the frame `PRODUCT[p, f]`.
"""

import itertools
from functools import cache

import numpy as np

from .arrays import Array
from .device import Device
from .rotations import Rotation

CubeFrames = Array
"""Indices into `MATRICES`, shape (..., classes): each class's toggling frame."""

Word = tuple[Rotation, ...]
"""Pulses that are played back to back, in this order."""

LONGEST_WORD = 4
"""Quarter turns about two axes make any rotation of the cube in this many pulses."""

_SIGNED = (
    np.eye(3)[list(order)] * signs
    for order in itertools.permutations(range(3))
    for signs in itertools.product((1, -1), repeat=3)
)
MATRICES = np.array([matrix for matrix in _SIGNED if np.linalg.det(matrix) > 0])


def index(matrices: Array) -> Array:
    """The nearest rotation of the cube to each matrix."""
    return np.asarray(np.tensordot(matrices, MATRICES, ((-2, -1), (1, 2))).argmax(axis=-1))


PRODUCT = index(MATRICES[:, None] @ MATRICES)
INVERSE = index(MATRICES.swapaxes(1, 2))


@cache
def of(pulse: Rotation) -> int:
    return int(index(pulse.matrix()))


def pulses(device: Device) -> tuple[Rotation, ...]:
    """What the search may play."""
    return tuple(Rotation(axis, sign * angle) for angle in device.angles for sign in (1, -1) for axis in device.axes)


@cache
def spellings(playable: tuple[Rotation, ...], longest: int) -> list[list[Word]]:
    """For each rotation of the cube, the words of fewest pulses that make it, if any has at most `longest`."""
    steps = {pulse: of(pulse) for pulse in playable}
    found: list[list[Word]] = [[()], *([] for _ in range(23))]
    for length in range(longest):
        reached = [(frame, word) for frame, words in enumerate(found) for word in words if len(word) == length]
        known = {frame for frame, words in enumerate(found) if words}
        for (frame, word), (pulse, step) in itertools.product(reached, steps.items()):
            if PRODUCT[step, frame] not in known:
                found[PRODUCT[step, frame]].append((*word, pulse))
    return found
