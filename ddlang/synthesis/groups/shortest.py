"""The shortest group: the paper's code gives a length to beat, the search goes below it, and bounds stop it."""

from dataclasses import dataclass, replace

import numpy as np

from ... import codes
from ...coloring import hypergraph
from ...ir import limits
from ...ir.arrays import Colors
from ...ir.code import Code
from ...ir.constraints import Constraints
from ...ir.design import Bound, Group, PaperRoute
from ...ir.effort import Effort
from . import bounds, greedy, paper, sat
from .lightest import cost, lighten

_MOST_POLISHED_LEGS = 1_500_000
"""Beyond this many legs, a pass in Python is worth its time for a shorter cycle, but not for fewer pulses alone."""

_MOST_GENERATORS_UNGUIDED = 8
"""Without a code to beat, the search goes up to this many generators."""

_FEW_STRINGS = 3_000
"""Below this many strings to cancel, polishing is cheap enough for every candidate, and not only the lightest."""

_UNASSIGNED_SEEDS = 2
"""Patches grow around this many of the qubits where the greedy pass failed, since an obstruction is likely there."""

_LEADING_QUBITS = 50
"""The solver fixes the basis on the first qubits, so a tightly coupled patch of this size goes first."""


@dataclass(frozen=True, eq=False)
class NoGroup:
    """The failure to find a group within the code family, the axes and the limit on slots, with the bound reached."""

    bound: Bound


def shortest_group(
    constraints: Constraints, effort: Effort, family: str | None = None, colors: Colors | None = None
) -> Group | NoGroup:
    """The smallest decoupling group found for the constraints, which must be satisfiable.

    With a `family`, that family's code is taken without a search. With `colors`, qubits of one color get equal pulses.
    """
    if constraints.leaders is not None:
        return _on_lines(constraints, np.unique(constraints.leaders, return_inverse=True)[1], effort, family)
    effort.tell("coloring", 0)
    graph = hypergraph.neighbors(len(constraints), hypergraph.pairs(constraints.strings))
    bound = bounds.by_counting(constraints, graph)
    if 1 << bound.size > limits.SLOTS.most:
        return NoGroup(bound)
    coloring = paper.respectful_coloring(constraints, graph) if colors is None else colors
    quotient = constraints.quotient(coloring)
    route = paper.route(quotient, coloring, [family] if family else [*codes.OF_THE_PAPER, "set_cover"])
    if family:
        if not route:
            return NoGroup(bound)
        if route.code.slots > limits.SLOTS.most:
            return NoGroup(replace(bound, size=route.code.size))
        return Group(lighten(route.code, quotient, np.arange(len(quotient))).take(coloring), family, bound, route)

    found = [r for r in (route, paper.route(quotient, coloring, ["multiplicative"])) if r]
    start = min(found, key=lambda option: option.code.size, default=None)
    if colors is None:
        search = _Search(constraints, graph, bound, effort)
        code = search.run(start.code.take(coloring) if start else None, (quotient, coloring))
        bound = replace(search.bound, patterns=bound.patterns)
    else:
        small = hypergraph.neighbors(len(quotient), hypergraph.pairs(quotient.strings))
        code = _Search(quotient, small, bound, effort).run(start.code if start else None, None)
        code = code and code.take(coloring)
    return Group(code, _method(code, start), bound, route) if code else NoGroup(bound)


def _on_lines(constraints: Constraints, line_of: Colors, effort: Effort, family: str | None) -> Group | NoGroup:
    """The search with one node for each drive line, so that its cost follows the lines and not the qubits."""
    found = shortest_group(constraints.on_lines(line_of), effort, family)
    bound = replace(found.bound, qubits=np.flatnonzero(np.isin(line_of, found.bound.qubits)))
    if isinstance(found, NoGroup):
        return NoGroup(bound)
    route = found.paper and replace(found.paper, colors=found.paper.colors[line_of])
    return Group(found.code.take(line_of), found.method, bound, route)


def _method(code: Code, start: PaperRoute | None) -> str:
    return start.family if start and start.code.size == code.size else "search"


class _Search:
    """The search for a code with fewer generators. `bound` rises as sizes are proved impossible."""

    def __init__(self, constraints: Constraints, graph: hypergraph.Neighbors, bound: Bound, effort: Effort) -> None:
        self.constraints, self.graph, self.bound, self.effort = constraints, graph, bound, effort
        self.huge = constraints.cancel.size > _MOST_POLISHED_LEGS * effort.level
        self.unassigned: dict[int, list[int]] = {}

    def run(self, start: Code | None, fold: tuple[Constraints, Colors] | None) -> Code | None:
        """Greedy passes go up from the bound, since they are cheap; exact searches then come down from the best."""
        if start:
            found = [start]
            top = start.size - 1 if self.huge else start.size
        else:
            found = []
            top = _MOST_GENERATORS_UNGUIDED
        for size in range(max(self.bound.size, 1), min(top, greedy.LARGEST) + 1):
            self.effort.tell(f"trying {1 << size} slots", 0)
            code, self.unassigned[size] = greedy.find(self.constraints, self.graph, size, self.effort)
            if code:
                found = [code, *(other for other in found if other.size == size)]
                break
        size = min(found[0].size - 1 if found else _MOST_GENERATORS_UNGUIDED, greedy.LARGEST)
        while size >= self.bound.size:
            code = self._exactly(size, fold)
            if not code:
                break
            found, size = [code], size - 1
        for smaller in range(self.bound.size, size):
            if not self._refute(smaller):
                break
        if not found or found[0].slots > limits.SLOTS.most:
            return None
        self.effort.tell("saving pulses", 0)
        return self._lightest(found)

    def _refute(self, size: int) -> bool:
        """Whether some patch proves that `size` generators are too few. Such a proof becomes the bound."""
        starts = self.unassigned.get(size, [])[:_UNASSIGNED_SEEDS] + bounds.seeds(self.constraints, self.graph)
        proof = bounds.by_patches(self.constraints, self.graph, size, starts, self.effort)
        self.bound = proof or self.bound
        return proof is not None

    def _exactly(self, size: int, fold: tuple[Constraints, Colors] | None) -> Code | None:
        """A code with `size` generators by SAT: first on `fold`, a quotient with its coloring, then on the device."""
        if not size or self._refute(size):
            return None
        if fold and len(fold[0]) < len(self.graph):
            quotient, coloring = fold
            if isinstance(answer := sat.solve(quotient, size, sat.LONG // 2, self.effort), Code):
                return answer.take(coloring)
        first = hypergraph.patch(self.graph, bounds.seeds(self.constraints, self.graph)[0], _LEADING_QUBITS)
        order = np.concatenate([first, np.setdiff1d(np.arange(len(self.graph)), first)])
        answer = sat.solve(self.constraints.patch(order), size, sat.LONG, self.effort)
        if answer is sat.No.IMPOSSIBLE:
            self.bound = Bound(size + 1, np.arange(len(self.graph)))
        return answer.take(np.argsort(order)) if isinstance(answer, Code) else None

    def _lightest(self, found: list[Code]) -> Code:
        options = sorted((lighten(code, self.constraints) for code in found), key=lambda c: cost(c, self.constraints))
        if self.huge or not 0 < options[0].size <= greedy.LARGEST:
            return options[0]
        worth = options if len(self.constraints.cancel) < _FEW_STRINGS else options[:1]
        polished = (greedy.polish(code, self.constraints, self.graph, self.effort) for code in worth)
        return min(polished, key=lambda code: cost(code, self.constraints))
