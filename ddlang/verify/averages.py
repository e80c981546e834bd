"""The first-order average of every interaction."""

from dataclasses import dataclass

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array, Indices, Orientations, classify
from ..ir.hamiltonian import Block
from .frames import AXES, Timeline

_ORDER = [0] + [1 + AXES.index(letter) for letter in pauli.LETTERS[1:]]
"""Each letter's place in I, X, Y, Z."""

_CHUNK = 1 << 22
"""The numbers that are held at once."""


@dataclass(frozen=True, eq=False)
class Average:
    """`factors[site, word]` is the share that stays of each of a block's strings.

    Pulses other than half turns also make strings that an interaction did not have. Sites that are pulsed alike are
    of one kind, and `made[kind_of[site], operator, word]` is the amount of each such string, in units of the
    interaction's strength. Here a word is its letters, read as a number in base 4. Without new strings `made` is empty.
    """

    factors: Array
    kind_of: Indices
    made: Array


def _by_letter(frames: Orientations) -> Array:
    """The frames with the identity added, and rows and columns in the order of the letters."""
    full = np.zeros((*frames.shape[:-2], 4, 4))
    full[..., 0, 0], full[..., 1:, 1:] = 1, frames
    return np.asarray(full[..., _ORDER, :][..., _ORDER])


def only_signs(timeline: Timeline, finite: bool) -> bool:
    """Whether every string only ever changes its sign, as it does between instantaneous π pulses."""
    flat = all(not (path.frames * (1 - np.eye(3))).any() for path in timeline.paths)
    return flat and not (finite and any(path.widths.any() for path in timeline.paths))


class Signs:
    """Each letter's signs as bits, eight intervals of one length to a byte."""

    def __init__(self, timeline: Timeline) -> None:
        times, weights = timeline.samples(timeline.edges(False), False, 0)
        lengths, kind = np.unique(weights.round(13), return_inverse=True)
        negative = np.array([np.einsum("taa->at", _by_letter(path.at(times, False))) < 0 for path in timeline.paths])
        groups = [np.packbits(negative[..., kind == index], axis=-1) for index in range(len(lengths))]
        self.classes, self.bits = timeline.classes, np.concatenate(groups, axis=-1)
        self.weights = np.concatenate([np.full(g.shape[-1], weights[kind == i].mean()) for i, g in enumerate(groups)])

    def average(self, block: Block) -> Average:
        sites, place = classify(self.classes[block.sites])
        step, parts = _CHUNK // (block.words.size * len(self.weights)) + 1, []
        for start in range(0, len(sites), step):
            flipped = np.bitwise_xor.reduce(self.bits[sites[start : start + step, None], block.words], axis=2)
            parts.append(1 - 2 * np.bitwise_count(flipped) @ self.weights)
        return Average(np.concatenate(parts)[place], place, np.zeros((len(sites), block.operators.max() + 1, 0)))


def work(timeline: Timeline, block: Block) -> int:
    """About how many multiplications `integrate` takes."""
    sites = len(classify(timeline.classes[block.sites])[0])
    return int(sites * len(block.words) * 4 ** block.words.shape[1] * len(timeline.edges(True)) * 10)


def integrate(timeline: Timeline, block: Block, finite: bool) -> Average:
    """Each interaction as a whole, since its strings can turn into each other."""
    sites, place = classify(timeline.classes[block.sites])
    count, size = block.words.shape
    times, weights = timeline.samples(timeline.edges(finite), finite, size)
    images = np.zeros((len(sites), count, 4**size))
    span = max(16, min(2048, _CHUNK // (count * 4**size), _CHUNK // len(timeline.paths)))
    for begin in range(0, len(times), span):
        frames = _by_letter(np.array([path.at(times[begin : begin + span], finite) for path in timeline.paths]))
        frames = np.ascontiguousarray(frames.transpose(0, 2, 3, 1))
        step = _CHUNK // (count * 4**size * frames.shape[-1]) + 1
        for start in range(0, len(sites), step):
            legs = [frames[sites[start : start + step, i, None], block.words[:, i]] for i in range(size)]
            head = np.broadcast_to(weights[begin : begin + span], legs[0][:, :, :1].shape)
            for leg in legs[:-1]:
                head = (head[:, :, :, None] * leg[:, :, None]).reshape(*leg.shape[:2], -1, leg.shape[-1])
            images[start : start + step] += (head @ legs[-1].swapaxes(-1, -2)).reshape(-1, count, 4**size)
    totals = np.zeros((len(sites), block.operators.max() + 1, 4**size))
    np.add.at(totals.swapaxes(0, 1), block.operators, (images * block.coefficients[:, None]).swapaxes(0, 1))
    own = block.numbers
    factors = totals[:, block.operators, own] / block.coefficients
    totals[:, block.operators, own] = 0
    return Average(factors[place], place, totals)
