"""The paper's route: color, take the quotient, choose a code, tailor it."""

from collections.abc import Iterator

import numpy as np

from ... import codes
from ...coloring import folding, hypergraph, strong
from ...ir import pauli
from ...ir.arrays import Colors
from ...ir.code import Code
from ...ir.constraints import Constraints
from ...ir.design import PaperRoute
from ..null_space import commutant
from .set_cover import set_cover
from .tailoring import tailor

_MOST_COLORS = 10_000
"""A family's code is built for at most this many colors, to limit the time and memory that it takes."""


def respectful_coloring(constraints: Constraints, graph: hypergraph.Neighbors) -> Colors:
    """The coarsest coloring of the ladder whose quotient can still meet the goals."""
    colors = strong.color(graph)
    if not len(constraints.keep):
        return colors
    kept = np.arange(len(constraints.strings)) >= len(constraints.cancel)
    for colors in folding.ladder(colors, graph, constraints.strings, kept):  # noqa: B020
        quotient = constraints.quotient(colors)
        if commutant(len(quotient), quotient.keep).syndromes(quotient.cancel).all():
            break
    return colors


def members(quotient: Constraints, family: str) -> Iterator[Code]:
    """The family's codes that meet the constraints. X, Y and Z are permuted cyclically, so a code for ZZ serves XX."""
    if family == "set_cover":
        yield from filter(None, [set_cover(quotient)])
        return
    # A color that must keep all its letters takes no column.
    legs = quotient.keep[pauli.weight(quotient.keep) == 1, -1]
    driven = np.bincount(legs >> 2, minlength=len(quotient)) < 2
    weight = int(pauli.weight(quotient.cancel).max(initial=1))
    count = int(driven.sum())
    if not 0 < count <= _MOST_COLORS:
        return
    code = codes.FAMILIES[family](count, weight)
    if not code:
        return
    x, z = (np.where(driven, part[np.cumsum(driven) - 1], 0) for part in (code.x, code.z))
    for pair in ((x, z), (z, x ^ z), (x ^ z, x)):
        permuted = Code(code.size, *pair)
        if quotient.met_by(permuted):
            yield permuted


def route(quotient: Constraints, colors: Colors, families: list[str]) -> PaperRoute | None:
    """The shortest tailored code of these families."""
    found = []
    for family in families:
        code = next(members(quotient, family), None)
        if not code:
            continue
        tailored = tailor(code, quotient)
        if tailored:
            found.append(PaperRoute(colors, family, code.size, tailored))
    return min(found, key=lambda r: (r.code.size, r.family == "set_cover", r.untailored), default=None)
