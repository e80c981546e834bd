"""Codes for Heisenberg exchange, which needs only that no two colors agree on the same letter."""

import itertools

from ..ir.code import Code
from .fields import code_of, powers
from .spreads import lines


def modified_projective(colors: int, weight: int) -> Code:
    """The paper's: each line of a spread serves three colors, with its letters in turn."""
    if colors in (4, 5):
        # The five lines of the paper's appendix are the first five of the multiplicative family.
        return multiplicative(colors, weight)
    size = next(size for size in itertools.count(2) if 3 * len(lines(size)) >= colors)
    turned = [pair for x, z in lines(size) for pair in ((x, z), (z, x ^ z), (x ^ z, x))]
    return code_of(size, turned[:colors])


def multiplicative(colors: int, weight: int) -> Code:
    """X gets v, Z gets αv and Y gets (1 + α)v in GF(2^m). All three are one-to-one, so 2^m - 1 colors fit."""
    size = max(2, colors.bit_length())
    field = powers(size)
    return code_of(size, [(field[color], field[(color + 1) % len(field)]) for color in range(colors)])
