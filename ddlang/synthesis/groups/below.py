"""Below the groups: a group's length is a power of two, and a Hadamard matrix's only a multiple of four."""

from collections.abc import Iterator

import numpy as np

from ...codes import arrays
from ...ir import pauli
from ...ir.arrays import Colors, Frames, Strings
from ...ir.constraints import Constraints
from ...ir.design import Group, Table

_SHORTEST_BEATEN = 16
"""The first multiple of four that is no power of two is 12."""

_MOST_COLUMNS = 1_000
_CHUNK = 5_000
"""Strings are checked this many at a time, so that a table that fails is soon dropped."""


def shorter_table(group: Group, constraints: Constraints, axes: str) -> Table | None:
    """The shortest table of frames that meets the constraints in fewer slots than the group."""
    if group.code.slots < _SHORTEST_BEATEN or group.bound.patterns >= group.code.slots - 3:
        return None
    best, longest = None, group.code.slots
    for colors in _colorings(group):
        # A color that the group never pulses takes no column.
        pulsed = np.bincount(colors, (group.code.x | group.code.z) != 0) > 0
        if pulsed.sum() > min(_MOST_COLUMNS, longest):
            continue
        quotient = constraints.quotient(colors)
        for name, columns in sorted(arrays.candidates(int(pulsed.sum()), pauli.letters(axes)), key=lambda c: len(c[1])):
            if group.bound.patterns <= len(columns) < longest:
                frames = np.zeros((len(columns), len(pulsed)), dtype=np.uint8)
                frames[:, pulsed] = columns
                if _sums_to(frames, quotient.cancel, 0) and _sums_to(frames, quotient.keep, len(frames)):
                    best, longest = Table(name, frames[:, colors]), len(frames)
    return best


def _colorings(group: Group) -> Iterator[Colors]:
    if group.paper:
        yield group.paper.colors
    yield group.code.classes()[1]


def _sums_to(frames: Frames, strings: Strings, total: int) -> bool:
    chunks = (strings[start : start + _CHUNK] for start in range(0, len(strings), _CHUNK))
    return all((pauli.signs(frames, chunk).sum(axis=1) == total).all() for chunk in chunks)
