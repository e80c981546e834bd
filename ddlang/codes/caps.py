"""Caps in PG(n, 4), for every 3-local string: no three points lie on a line."""

import itertools
from functools import cache

from ..ir.code import Code
from .fields import GF4, OMEGA, code_of, linear_code, powers, scaled

Point = tuple[int, ...]

# A largest cap in PG(4, 4). It was found by a greedy search over the orbits of the map of order 5 that sends
# (a, b, c, d, e) to (b, a + ωb, d, c + ω²d, e). Digits 2 and 3 stand for ω and ω².
_CAP_41 = """
00001 00012 00102 00113 00123 00132 01033 01103 01130 01203 01233 01302 01330 10010 10123 10130 10223 10232 10303
10313 11022 11112 11132 11211 11230 11300 11322 12013 12023 12032 12303 12310 12323 12330 13030 13111 13122 13212
13222 13300 13332
"""

_PARABOLOID: list[Point] = [(x, y, GF4[x][x] ^ GF4[x][y] ^ GF4[OMEGA][GF4[y][y]]) for x in range(4) for y in range(4)]
_AFFINE_CAPS: dict[int, list[Point]] = {
    1: [(0,), (1,)],
    2: [(x, y) for x, y, norm in _PARABOLOID if norm <= 1],
    3: list(_PARABOLOID),
}


@cache
def points(length: int) -> list[Point]:
    """A cap with this many coordinates: 1, 2, 6, 17 and 41 points, and then products with affine caps."""
    if length == 1:
        return [(1,)]
    if length == 4:
        return [*((1, *point) for point in _PARABOLOID), (0, 0, 0, 1)]
    if length == 5:
        return [tuple(map(int, point)) for point in _CAP_41.split()]
    parts = ((points(length - added), affine) for added, affine in _AFFINE_CAPS.items() if added < length)
    return max(([a + b for a in projective for b in affine] for projective, affine in parts), key=len)


def _holding(colors: int) -> list[Point]:
    return next(cap for cap in map(points, itertools.count(1)) if len(cap) >= colors)


def cap(colors: int, weight: int) -> Code:
    return linear_code(_holding(colors)[:colors])


def doubled_cap(colors: int, weight: int) -> Code:
    """For exchange and chirality, each point u serves two colors, as u and ωu."""
    if colors == 5:
        # In GF(16), any three fifth roots of unity obey a relation with two equal coefficients, and chirality
        # would survive only one with three different ones.
        return code_of(4, [(powers(4)[3 * root], powers(4)[(3 * root + 5) % 15]) for root in range(5)])
    return linear_code([scaled(f, point) for point in _holding((colors + 1) // 2) for f in (1, OMEGA)][:colors])
