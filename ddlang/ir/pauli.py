"""Pauli strings, up to phase.

A *letter* is an index into "IXZY", so that the product of two letters is their XOR. A *leg* is one letter on one
qubit, `4 * qubit + letter`. A *string* is a row of ascending legs, padded on the left with zeros.
"""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from .arrays import Array, Frames, Mask, Strings, Words

LETTERS = "IXZY"
X, Z, Y = 1, 2, 3


def letters(word: str) -> list[int]:
    return [LETTERS.index(letter) for letter in word]


def word(row: Iterable[int]) -> str:
    return "".join(LETTERS[letter] for letter in row)


def numbered(numbers: Array, size: int) -> Words:
    """The words of `size` letters that read as these numbers in base 4."""
    return np.asarray(numbers[..., None] >> 2 * np.arange(size)[::-1] & 3)


def anticommute(a: Array | int, b: Array | int) -> Array:
    """Letter by letter."""
    return np.asarray((a != 0) & (b != 0) & (a != b))


def strings(qubits: Array, words: Words) -> Strings:
    """The strings with these letters on these qubits; the two arrays broadcast, and their last axis is the site."""
    legs = np.where(words != 0, 4 * qubits + words, 0)
    return np.sort(legs.reshape(-1, legs.shape[-1]), axis=1)


def single(qubits: Array, word_letters: Sequence[int]) -> Strings:
    """Each of these letters on each of these qubits, as strings of weight one."""
    return strings(qubits[:, None, None], np.array(word_letters, dtype=np.int64)[:, None])


def relabel(rows: Strings, names: Array) -> Strings:
    """The same strings with qubit q renamed `names[q]`."""
    return strings(names[rows >> 2], rows & 3)


def merged(rows: Strings) -> Strings:
    """The same strings with the letters that stand on one qubit multiplied."""
    rows = rows.copy()
    for left, right in itertools.pairwise(rows.T):
        same = left >> 2 == right >> 2
        right[same] ^= left[same] & 3
        left[same] = 0
    return np.sort(np.where(rows & 3, rows, 0), axis=1)


def weight(rows: Strings) -> Array:
    return np.asarray(np.count_nonzero(rows, axis=1))


def support(rows: Strings) -> Array:
    """The qubits that any of the strings act on, ascending."""
    return np.flatnonzero(np.bincount(rows[rows != 0] >> 2))


def inside(rows: Strings, chosen: Mask) -> Mask:
    """Which strings act on no qubit outside the mask `chosen`."""
    return np.asarray((chosen[rows >> 2] | (rows == 0)).all(axis=1))


def describe(string: Iterable[int], numbers: Array) -> str:
    """A string as users write it, such as "ZZ on 0-2"."""
    legs = [leg for leg in string if leg]
    return f"{word(leg & 3 for leg in legs)} on {'-'.join(str(numbers[leg >> 2]) for leg in legs)}"


def signs(frames: Frames, rows: Strings) -> Array:
    """The sign of each string in each Pauli frame, as (strings, frames)."""
    flipped = np.zeros((len(rows), len(frames)), dtype=bool)
    for legs in rows.T:
        flipped ^= anticommute(frames.T[legs >> 2], (legs & 3)[:, None].astype(frames.dtype))
    return np.where(flipped, np.int8(-1), np.int8(1))
