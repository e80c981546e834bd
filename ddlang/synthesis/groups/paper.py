"""The paper's route: color, take the quotient, choose a code, tailor it."""

from collections.abc import Iterator

import numpy as np

from ... import codes
from ...coloring import folding, hypergraph, strong
from ...ir import pauli
from ...ir.arrays import Array
from ...ir.code import Code
from ...ir.constraints import Constraints
from ...ir.design import PaperRoute
from ..null_space import commutant
from .set_cover import set_cover
from .tailoring import tailor

_MOST_COLORS = 10_000


def respectful_coloring(constraints: Constraints, graph: hypergraph.Neighbors) -> Array:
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
    """The family's codes that do the job. The letters may take turns, so that XX is served as ZZ is."""
    if family == "set_cover":
        yield from filter(None, [set_cover(quotient)])
        return
    # A color that must keep all its letters takes no column.
    legs = quotient.keep[pauli.weight(quotient.keep) == 1, -1]
    driven = np.bincount(legs >> 2, minlength=len(quotient)) < 2
    weight = int(pauli.weight(quotient.cancel).max(initial=1))
    if 0 < driven.sum() <= _MOST_COLORS and (code := codes.FAMILIES[family](int(driven.sum()), weight)):
        x, z = (np.where(driven, part[np.cumsum(driven) - 1], 0) for part in (code.x, code.z))
        turns = (Code(code.size, *pair) for pair in ((x, z), (z, x ^ z), (x ^ z, x)))
        yield from (turned for turned in turns if quotient.met_by(turned))


def route(quotient: Constraints, colors: Array, families: list[str]) -> PaperRoute | None:
    """The shortest tailored code of these families."""
    found = []
    for family in families:
        if (code := next(members(quotient, family), None)) and (tailored := tailor(code, quotient)):
            found.append(PaperRoute(colors, family, code.size, tailored))
    return min(found, key=lambda r: (r.code.size, r.family == "set_cover", r.untailored), default=None)
