"""Tables of frames that are no group: Hadamard matrices, difference schemes and orthogonal arrays.

Each has one row a slot and one column a class. Any two of its columns cancel some set of couplings.
"""

from collections.abc import Iterator

import numpy as np

from ..ir import pauli
from ..ir.arrays import Frames
from . import hadamard

_TWELVE = """IIIIIIIIIIII IZIXYXIYZXYZ IZIYZZXXXYIY IYXYXZYIZXZI IYYXIIZXZZXY IIXYYXZZYZIX
IIYZXZXYYIXZ IXXIIYZYXYZZ IXZXZYXIYZYI IXZZYXYXIIZY IZYIZYYZIXXX IYZZXIIZXYYX"""
"""A difference scheme, found by search: the product of any two columns holds each letter three times."""

_FOUR = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]], dtype=np.uint8)
"""The multiplication table of the field with four elements, which is a difference scheme too."""


def candidates(columns: int, letters: list[int]) -> Iterator[tuple[str, Frames]]:
    """Named tables with this many columns, for a device that plays these letters.

    Column 0 of most is the identity. Each comes with that column, and without it, which also cancels fields.
    """
    for skipped in (0, 1):
        flipped = (hadamard.at_least(columns + skipped) < 0).astype(np.uint8)
        own = flipped[:, skipped : skipped + columns]
        for letter in letters:
            yield "a Hadamard matrix", own * letter
        for first, second in ((a, b) for a in letters for b in letters):
            if skipped and first != second and len(letters) == 3 and len(flipped) > 2:
                yield "a Hadamard matrix", own * first ^ np.roll(flipped[:, 1:], 1, axis=1)[:, :columns] * second
            yield "a Hadamard matrix, played twice", np.concatenate([own * first, own[::-1] * first ^ second])
        if len(letters) == 3:
            for scheme in _schemes(columns + skipped):
                yield "a difference scheme", scheme[:, skipped : skipped + columns]
    if len(letters) == 3:
        yield "an orthogonal array", _orthogonal(columns)


def _twelve() -> Frames:
    return np.array([pauli.letters(word) for word in _TWELVE.split()], dtype=np.uint8)


def _times_four(scheme: Frames) -> Frames:
    return np.asarray(scheme[:, None, :, None] ^ _FOUR[:, None]).reshape(4 * len(scheme), -1)


def _schemes(columns: int) -> Iterator[Frames]:
    """Those with 4^k and with 12 · 4^k rows. They cancel XX, YY and ZZ between any two columns."""
    for scheme in (_FOUR, _twelve()):
        while len(scheme) < columns:
            scheme = _times_four(scheme)
        yield scheme


def _orthogonal(columns: int) -> Frames:
    """Any two columns hold every pair of letters equally often, so all 2-local terms cancel: 13 columns in 48 rows."""
    scheme, array = _twelve(), np.arange(12, dtype=np.uint8)[:, None] % 4
    while True:
        shifted = (scheme[:, None] ^ np.arange(4, dtype=np.uint8)[:, None]).reshape(4 * len(scheme), -1)
        array = np.hstack([shifted, np.repeat(array, 4, axis=0)])
        if array.shape[1] >= columns:
            return array[:, :columns]
        scheme = _times_four(scheme)
