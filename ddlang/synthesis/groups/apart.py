"""`drive apart`: a group with generators that never pulse two neighbors at once."""

from dataclasses import replace

import numpy as np

from ...coloring import hypergraph, strong
from ...ir import limits
from ...ir.arrays import Array, distinct, stack
from ...ir.code import MOST_GENERATORS, Code
from ...ir.constraints import Constraints
from ...ir.design import Group
from ...ir.effort import Effort
from . import paper, sat

_MOST_SEARCHED = 10
"""The exact search goes up to this many generators."""


def playable(pulses: Array, pairs: Array) -> Array:
    """For each row of letters, whether it spares one qubit of every pair."""
    return np.asarray(~(pulses[..., pairs] != 0).all(axis=-1).any(axis=-1))


def driven_apart(group: Group, constraints: Constraints, pairs: Array, effort: Effort) -> Group | None:
    """The group itself, or the shortest that a search on colors finds, or else its generators cut into turns."""
    if playable(group.code.generators, pairs).all():
        return group
    split = _split(group.code, constraints, pairs)
    graph = hypergraph.neighbors(len(constraints), distinct(stack(hypergraph.pairs(constraints.strings), pairs)))
    colors = paper.respectful_coloring(constraints, graph)
    quotient, between = constraints.quotient(colors), distinct(np.sort(colors[pairs]))
    for size in range(group.code.size, min(split.size if split else MOST_GENERATORS, _MOST_SEARCHED + 1)):
        if isinstance(answer := sat.solve_apart(quotient, size, between, effort), Code):
            return replace(group, code=answer.take(colors), method="search")
    return replace(group, code=split, method="search") if split else None


def _split(code: Code, constraints: Constraints, pairs: Array) -> Code | None:
    """Each generator's part on each color of the pairs' graph, less the parts that are not needed."""
    turns = strong.color(hypergraph.neighbors(len(constraints), pairs))
    parts = [generator * (turns == turn) for generator in code.generators for turn in range(turns.max() + 1)]
    if len(parts) > MOST_GENERATORS or not constraints.met_by(Code.of(np.array(parts))):
        return None
    for index in reversed(range(len(parts))):
        fewer = parts[:index] + parts[index + 1 :]
        if fewer and constraints.met_by(Code.of(np.array(fewer))):
            parts = fewer
    return Code.of(np.array(parts)) if 1 << len(parts) <= limits.SLOTS.most else None
