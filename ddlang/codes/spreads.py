"""Spreads, for every 2-local string: each color's three syndromes form a line, and no two lines meet."""

import itertools

from ..ir.code import Code
from .fields import code_of, powers


def lines(size: int) -> list[tuple[int, int]]:
    """The most disjoint lines in F₂^size: (2^size - 1) / 3 for an even size, and (2^size - 5) / 3 for an odd one.

    The lines through (01, v) and (10, αv) cover all points with a nonzero head, which leaves a smaller space.
    """
    if size < 4:
        return [(1, 2)]
    field, head = powers(size - 2), 1 << size - 2
    tails = [(0, 0), *zip(field, field[1:] + field[:1], strict=True)]
    return lines(size - 2) + [(head | v, 2 * head | turned) for v, turned in tails]


def spread(colors: int, weight: int) -> Code:
    size = next(size for size in itertools.count(2) if len(lines(size)) >= colors)
    return code_of(size, lines(size)[:colors])
