"""The paper's selective sequences: a few members of the null space that together cancel every unwanted string."""

import numpy as np

from ...ir.arrays import Array
from ...ir.binary import independent, packed, parity, walsh
from ...ir.code import Code
from ...ir.constraints import Constraints
from ..null_space import commutant

_LISTED, _SAMPLES = 16, 64


def set_cover(constraints: Constraints) -> Code | None:
    """Greedy. Half of the null space anticommutes with any one string, so each step covers half of what is left."""
    space = commutant(len(constraints), constraints.keep)
    generators = space.generators
    space = Code.of(generators[list(independent(packed(np.hstack([generators & 1, generators >> 1]))))])
    left, chosen, rng = np.unique(space.syndromes(constraints.cancel)), [], np.random.default_rng(0)
    if len(left) and left[0] == 0:
        return None
    while len(left):
        chosen.append(_widest(left, space.size, rng))
        left = left[parity(left & chosen[-1]) == 0]
    return Code.of(space.elements(np.array(chosen, dtype=np.int64)))


def _widest(syndromes: Array, size: int, rng: np.random.Generator) -> int:
    if size <= _LISTED:
        return int(walsh(np.bincount(syndromes, minlength=1 << size)).argmin())
    return int(max(rng.integers(1 << size, size=_SAMPLES), key=lambda choice: int(parity(syndromes & choice).sum())))
