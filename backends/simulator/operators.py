"""Pauli sums and layers of rotations as matrices. Qubit 0 is the most significant bit of an index."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from ddlang.ir import pauli
from ddlang.ir.arrays import Array
from ddlang.ir.binary import parity

from .model import Draw, Turn


def matrix(strings: Array, strengths: Array, qubits: int) -> Array:
    bits, index = 1 << qubits - 1 - (strings >> 2), np.arange(1 << qubits)
    flips, phases = (bits * (strings & 1)).sum(axis=1), (bits * (strings >> 1 & 1)).sum(axis=1)
    amounts = strengths * 1j ** (strings & 3 == pauli.Y).sum(axis=1)
    result = np.zeros((len(index), len(index)), dtype=complex)
    for flip in np.unique(flips[strengths != 0]):
        rows = flips == flip
        result[index ^ flip, index] = amounts[rows] @ (1.0 - 2 * parity(phases[rows, None] & index))
    return result


def layer(turns: Iterable[Turn], draw: Draw, qubits: int, width: int) -> list[tuple[range, Array]]:
    """Instantaneous pulses as Kronecker factors, each on `width` neighboring qubits or fewer."""
    rotations = [np.eye(2, dtype=complex)] * qubits
    for turn in turns:
        rotations[turn[0]] = draw.rotation(turn) @ rotations[turn[0]]
    groups = (range(start, min(start + width, qubits)) for start in range(0, qubits, width))
    return [(group, reduce(_kron, rotations[group.start : group.stop])) for group in groups]


def _kron(a: Array, b: Array) -> Array:
    return np.asarray(a[:, None, :, None] * b[None, :, None, :]).reshape(len(a) * len(b), -1)


def apply(local: Array, qubits: "range | list[int]", states: Array) -> Array:
    """A matrix on some qubits (ascending), applied to each column of `states`."""
    if qubits[-1] - qubits[0] + 1 == len(qubits):
        blocks = states.reshape(1 << qubits[0], len(local), -1)
        if blocks.shape[2] == 1:
            return np.asarray(blocks[..., 0] @ local.T).reshape(states.shape)
        if blocks.shape[2] >= 16:
            return np.asarray(local @ blocks).reshape(states.shape)
    cube = states.reshape((2,) * (len(states).bit_length() - 1) + (-1,))
    front = np.moveaxis(cube, list(qubits), range(len(qubits)))
    turned = (local @ front.reshape(len(local), -1)).reshape(front.shape)
    return np.moveaxis(turned, range(len(qubits)), list(qubits)).reshape(states.shape)
