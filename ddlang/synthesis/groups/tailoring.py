"""Tailoring: dropping the generators that the actual strings do not need, and fitting the rest to the axes."""

import numpy as np

from ...ir import limits
from ...ir.arrays import Strings, Syndromes
from ...ir.code import MOST_GENERATORS, Code, holding
from ...ir.constraints import Constraints
from .lightest import lightest_basis


def tailor(code: Code, constraints: Constraints) -> Code | None:
    """The code without its spare generators and on the device's axes, or None if it cannot be played on them."""
    code = _single_axis(code, constraints)
    smallest = _drop(code, constraints.cancel, any_basis=True)
    if not constraints.lacks:
        return smallest
    fitted = (_on_two_axes(option, constraints) for option in (smallest, code))
    options = [_drop(option, constraints.cancel, any_basis=False) for option in fitted if option]
    return min(options, key=lambda option: option.size, default=None)


def _single_axis(code: Code, constraints: Constraints) -> Code:
    """Where the strings have one letter only, X or Y pulses alone serve, and the other syndrome is not needed."""
    x, z, y, none = code.x, code.z, code.x ^ code.z, np.zeros_like(code.x)
    options = (Code(code.size, *column) for column in ((none, z), (x, x), (none, y)))
    playable = (option for option in options if not holding(constraints.lacks, option.x, option.z).any())
    return next(filter(constraints.met_by, playable), code)


def _drop(code: Code, cancel: Strings, any_basis: bool) -> Code:
    """The code without its spare generators. A value that is no string's syndrome is spare in some basis."""
    syndromes = code.syndromes(cancel)
    while code.size:
        syndromes = np.unique(syndromes)
        spare = np.setdiff1d(1 << np.arange(code.size), syndromes, assume_unique=True)[::-1]
        if any_basis and not len(spare):
            spare = np.setdiff1d(np.arange(1, min(code.slots, len(syndromes) + 2)), syndromes, assume_unique=True)
        if not len(spare):
            break
        x, z, syndromes = (_modulo(values, int(spare[0])) for values in (code.x, code.z, syndromes))
        code = Code(code.size - 1, x, z)
    return code


def _modulo(values: Syndromes, spare: int) -> Syndromes:
    """The syndromes in the quotient space by `spare`: its highest bit is cleared with it, and then removed."""
    top = spare.bit_length() - 1
    cleared = values ^ (values >> top & 1) * spare
    return np.asarray(cleared >> top + 1 << top | cleared & (1 << top) - 1)


def _on_two_axes(code: Code, constraints: Constraints) -> Code | None:
    """The code in a basis that avoids the missing axis, or else with those pulses split over the two other axes."""
    lacks = constraints.lacks
    if not holding(lacks, code.x, code.z).any():
        return code
    if code.slots <= limits.SLOTS.most and (playable := lightest_basis(code, constraints)):
        return playable
    part = np.where(code.generators == lacks, lacks % 3 + 1, 0)
    if 2 * code.size > MOST_GENERATORS:
        return None
    split = Code.of(np.concatenate([code.generators ^ part, part]))
    return split if constraints.met_by(split) else None
