"""The paper's selective sequences: a few members of the null space that together cancel every unwanted string."""

import numpy as np

from ...ir.arrays import Syndromes
from ...ir.binary import independent, packed, parity, walsh
from ...ir.code import Code
from ...ir.constraints import Constraints
from ..null_space import commutant

_LISTED = 16
"""With up to this many generators, one Walsh transform scores every member of the null space."""

_SAMPLES = 64
"""From a larger null space the best of this many random members is taken; each covers half on average."""


def set_cover(constraints: Constraints) -> Code | None:
    """A greedy cover. Half of the null space anticommutes with any one string, so each step halves what is left."""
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


def _widest(syndromes: Syndromes, size: int, rng: np.random.Generator) -> int:
    """The choice of generators whose product anticommutes with the most of these syndromes."""
    if size <= _LISTED:
        return int(walsh(np.bincount(syndromes, minlength=1 << size)).argmin())
    return int(max(rng.integers(1 << size, size=_SAMPLES), key=lambda choice: int(parity(syndromes & choice).sum())))
