"""Getting from one coset of frames to the next, on a device that lacks an axis."""

import itertools
from dataclasses import replace

import numpy as np

from ...ir.arrays import Array, Frames, first_seen
from ...ir.code import Code
from . import linear_program, ratios
from .targets import Mixture, Targets

SHARES = (1.0, 0.9, 0.75, 0.5, 0.2, 0.01)
"""Where the best scale cannot be played, these shares of it are tried in turn."""

_ROUNDS = 8
"""Bridges are added at most this many times, since each may need bridges of its own."""

_MOST_UNITS = 240
"""A bridged mixture takes at most this many units of time."""


def links(frames: Frames, code: Code, lacks: int) -> tuple[list[tuple[int, Array]], list[int]]:
    """A tree of playable pulses that joins the cosets, as (frame, pulse), and the frames that it cannot reach."""
    first, classes, sizes = _classes(frames, code)
    small, elements = frames[:, first], code.take(first).elements(np.arange(code.slots))
    options = []
    for a, b in itertools.combinations(range(len(frames)), 2):
        pulses = small[a] ^ small[b] ^ elements
        if len(pulses := pulses[(pulses != lacks).all(axis=1)] if lacks else pulses):
            weights = (pulses != 0) @ sizes
            options.append((weights.min(), a, b, pulses[weights.argmin()]))
    tree, part = [], np.arange(len(frames))
    for _, a, b, pulse in sorted(options, key=lambda option: option[:3]):
        if part[a] != part[b]:
            part[part == part[b]] = part[a]
            tree.append((a, pulse[classes]))
    return tree, [int(frame) for frame in np.unique(part, return_index=True)[1] if part[frame] != part[0]]


def _classes(frames: Frames, code: Code) -> tuple[Array, Array, Array]:
    first, classes = first_seen(np.column_stack([code.x, code.z, frames.T]))
    return first, classes, np.bincount(classes)


def bridged(mixture: Mixture, targets: Targets, code: Code, lacks: int) -> Mixture | None:
    """The mixture with time in the frames that lie between the two halves of a missing pulse, at some cost in scale."""
    needed, wanted = mixture.frames[:0], float(mixture.scale)
    for _ in range(_ROUNDS):
        if not (apart := links(mixture.frames, code, lacks)[1]):
            return mixture
        home = mixture.frames[0]
        steps = np.where(mixture.frames[apart] ^ home == lacks, lacks % 3 + 1, 0).astype(np.uint8)
        needed = np.concatenate([needed, home[None], home ^ steps])
        # What a bridge does to the strings must be undone, so its images under the mixture's own flips are offered.
        images = (needed[:, None] ^ (mixture.frames ^ home)[None]).reshape(-1, len(home))
        frames = np.concatenate([needed, mixture.frames, images, mixture.spare])
        first = first_seen(frames)[0][: linear_program.CANDIDATES]
        frames, least = frames[first], (first < len(needed)).astype(np.int64)
        effects, rows = targets.effects(frames)
        shares = SHARES if targets.free_scale else SHARES[:1]
        tries = (ratios.whole_counts(effects, rows, wanted * share, least, _MOST_UNITS) for share in shares)
        counts = next((found for found in tries if found is not None), None)
        if counts is None:
            return None
        scale = rows.scale_of(effects, counts) or mixture.scale
        mixture = replace(mixture, frames=frames[counts > 0], counts=counts[counts > 0], scale=scale, spare=frames)
    return None
