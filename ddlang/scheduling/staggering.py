"""Orders that are no group: each class in turn takes the lightest track that the other classes leave it.

A letter's signs over the cycle are the bits of one integer. A string is cancelled when the XOR of its letters has
half its bits set. Each pulse flips two of a class's three letters, so the pulses are half of all the flips.
"""

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, first_seen
from ..ir.constraints import Constraints
from ..ir.cycle import Cycle

_LISTED, _LONGEST, _SHORTLIST, _STEPS = 16, 32, 64, 3_000_000


def stagger(cycle: Cycle, constraints: Constraints, merge: bool) -> Cycle:
    """With `merge`, classes that end up with the same track become one."""
    slots = len(cycle)
    if not 8 <= slots <= _LONGEST:
        return cycle
    small, places = constraints.quotient(cycle.classes), np.arange(slots)[:, None]
    relative = (cycle.frames ^ cycle.frames[0]).astype(np.int64)
    x, z = (relative >> 1 << places).sum(axis=0), ((relative & 1) << places).sum(axis=0)
    pool, strings = _pool(slots), small.strings
    order = np.argsort(-small.sizes * _flips(np.stack([x, z, x ^ z])).sum(axis=0), kind="stable")
    for member in order[: _STEPS // (strings.size + 50_000)]:
        x[member], z[member] = _lightest_track(member, x, z, small, pool, slots)
    frames = (z >> places & 1 | (x >> places & 1) << 1).astype(np.uint8) ^ cycle.frames[0]
    first, place = first_seen(frames.T if merge else np.arange(len(x))[:, None])
    return Cycle.through(place[cycle.classes], frames[:, first])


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


def _lightest_track(member: int, x: Array, z: Array, small: Constraints, pool: Array, slots: int) -> tuple[int, int]:
    legs = np.stack([0 * x, x, z, x ^ z], axis=1)
    legs[member] = 0

    def partners(strings: Array, letter: int) -> Array:
        own = np.bitwise_xor.reduce(np.where(strings >> 2 == member, strings & 3, 0), axis=1)
        return np.unique(np.bitwise_xor.reduce(legs.ravel()[strings[own == letter]], axis=1))

    def allowed(patterns: Array, letter: int) -> Array:
        places = np.arange(len(patterns))
        for other in partners(small.keep, letter):
            places = places[patterns[places] == other]
        for other in partners(small.cancel, letter):
            places = places[np.bitwise_count(patterns[places] ^ other) == slots // 2]
        return places

    xs, zs = (
        np.append(now[member], pool[allowed(pool, letter)][:_SHORTLIST]) for now, letter in ((x, pauli.X), (z, pauli.Z))
    )
    xs, zs = np.tile(xs, len(zs)), np.repeat(zs, len(xs))
    fx, fz, fy = (_flips(patterns) for patterns in (xs, zs, xs ^ zs))
    pulses = [0 * fx, (fy + fz - fx) // 2, (fx + fy - fz) // 2, (fx + fz - fy) // 2]
    # Each axis is played an even number of times, so that signs can still cancel over-rotation.
    places = allowed(xs ^ zs, pauli.Y)
    places = places[(pulses[small.lacks][places] == 0) & (pulses[pauli.X][places] % 2 == 0)]
    best = places[np.lexsort((pulses[pauli.Z][places], (fx + fy + fz)[places]))[0]]
    return int(xs[best]), int(zs[best])
