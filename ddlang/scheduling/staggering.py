"""Staggered pulses, which need not form a group: each class of qubits in turn takes the fewest pulses that it can.

A letter's toggling-frame signs over the cycle are the bits of one integer, its pattern. A string is cancelled when the
XOR of its letters' patterns has half its bits set. Each pulse flips two of a class's three letters, so the pulses are
half of all the flips.
"""

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, Indices, Strings, first_seen
from ..ir.constraints import Constraints
from .walks import Walk

_SHORTEST = 8
"""A cycle with fewer slots leaves too little room to move pulses."""

_LONGEST = 32
"""A pattern has a bit for each slot, and the next power of two would not fit a signed 64-bit integer."""

_LISTED = 16
"""Up to this many slots, all 2^(slots - 1) patterns are few enough to list."""

_SHORTLIST = 64
"""Only this many of the lightest patterns for X and for Z are paired, since the pairs grow as the square."""

_STEPS = 3_000_000
"""The budget for all classes together, in legs, since each class visits every string."""

_STEPS_PER_CLASS = 50_000
"""The overhead of filtering the patterns for one class, in legs."""


def stagger(walk: Walk, constraints: Constraints, merge: bool) -> Walk:
    """The cycle with its pulses staggered. With `merge`, classes that end up with the same frames become one."""
    slots = len(walk)
    if not _SHORTEST <= slots <= _LONGEST:
        return walk
    small, places = constraints.quotient(walk.classes), np.arange(slots)[:, None]
    relative = (walk.frames ^ walk.frames[0]).astype(np.int64)
    x, z = (relative >> 1 << places).sum(axis=0), ((relative & 1) << places).sum(axis=0)
    pool, strings = _pool(slots), small.strings
    order = np.argsort(-small.sizes * _flips(np.stack([x, z, x ^ z])).sum(axis=0), kind="stable")
    for member in order[: _STEPS // (strings.size + _STEPS_PER_CLASS)]:
        x[member], z[member] = _lightest_patterns(member, x, z, small, pool, slots)
    frames = (z >> places & 1 | (x >> places & 1) << 1).astype(np.uint8) ^ walk.frames[0]
    first, place = first_seen(frames.T if merge else np.arange(len(x))[:, None])
    return Walk.through(place[walk.classes], frames[:, first])


def _pool(slots: int) -> Array:
    """Patterns that start positive, fewest flips first: all of them, or the Walsh functions shifted in time."""
    if slots <= _LISTED:
        patterns = 2 * np.arange(1 << slots - 1)
    else:
        steps = np.arange(slots)
        bits = np.bitwise_count(steps[:, None, None] & (steps[:, None] + steps) % slots).astype(np.int64) & 1
        patterns = np.unique((bits ^ bits[..., :1]) @ (1 << steps))
    return np.asarray(patterns[np.argsort(_flips(patterns), kind="stable")])


def _flips(patterns: Array) -> Array:
    return np.asarray(np.bitwise_count(patterns ^ patterns >> 1).astype(np.int64))


def _lightest_patterns(member: int, x: Array, z: Array, small: Constraints, pool: Array, slots: int) -> tuple[int, int]:
    """The patterns of X and Z with the fewest pulses for the class `member`, while the other classes keep theirs."""
    legs = np.stack([np.zeros_like(x), x, z, x ^ z], axis=1)
    legs[member] = 0

    def partners(strings: Strings, letter: int) -> Array:
        own = np.bitwise_xor.reduce(np.where(strings >> 2 == member, strings & 3, 0), axis=1)
        return np.unique(np.bitwise_xor.reduce(legs.ravel()[strings[own == letter]], axis=1))

    def allowed(patterns: Array, letter: int) -> Indices:
        places = np.arange(len(patterns))
        for other in partners(small.keep, letter):
            places = places[patterns[places] == other]
        for other in partners(small.cancel, letter):
            places = places[np.bitwise_count(patterns[places] ^ other) == slots // 2]
        return places

    xs = np.append(x[member], pool[allowed(pool, pauli.X)][:_SHORTLIST])
    zs = np.append(z[member], pool[allowed(pool, pauli.Z)][:_SHORTLIST])
    xs, zs = np.tile(xs, len(zs)), np.repeat(zs, len(xs))
    fx, fz, fy = (_flips(patterns) for patterns in (xs, zs, xs ^ zs))
    pulses = [np.zeros_like(fx), (fy + fz - fx) // 2, (fx + fy - fz) // 2, (fx + fz - fy) // 2]
    # Each axis is played an even number of times, so that signs can still cancel over-rotation.
    places = allowed(xs ^ zs, pauli.Y)
    places = places[(pulses[small.lacks][places] == 0) & (pulses[pauli.X][places] % 2 == 0)]
    best = places[np.lexsort((pulses[pauli.Z][places], (fx + fy + fz)[places]))[0]]
    return int(xs[best]), int(zs[best])
