"""Hamiltonian engineering: mixtures of frames that give each string its factor.

Only strings that are *tied* (kept, or a product of kept ones) need a mixture. A group that commutes with the kept
strings cancels all others at no cost in scale.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...coloring import folding, hypergraph, strong
from ...ir import pauli
from ...ir.arrays import Array, first_seen, stack
from ...ir.code import MOST_GENERATORS, Code
from ...ir.constraints import Constraints
from ...ir.design import Group
from ...ir.effort import Effort
from ...ir.problem import Problem
from .. import null_space, refusals
from ..groups.shortest import shortest_group
from . import linear_program
from .linear_program import TOLERANCE, Optimum, Rows
from .signs import LISTED, Signs

_MOST_ROWS, _MOST_COLORS, _MOST_CLASSES, _SMALL_RATIOS = 1_500, 400, 24, 200
_FEW_ROWS, _PRACTICAL_SLOTS = 80, 2_000


@dataclass(frozen=True, eq=False)
class Mixture:
    """Frames (letters, by qubit) and the whole units of time in each. `spare` frames might serve as well."""

    frames: Array
    counts: Array
    scale: Fraction
    ceiling: float
    spare: Array

    @property
    def practical(self) -> bool:
        return bool(self.counts.sum() <= _PRACTICAL_SLOTS * int(self.counts.min()))


class Targets:
    """The tied strings and their goals."""

    def __init__(self, problem: Problem, tied: Array) -> None:
        self.problem, self.places = problem, np.flatnonzero(tied)
        self.strings = problem.hamiltonian.strings[self.places]
        self.goals = list(dict.fromkeys([replace(problem.goals[0], kind="suppress"), *problem.goals]))
        self.goal_of = np.array([self.goals.index(goal) for goal in problem.goals])[problem.goal_of[self.places]]
        self.hardware = Constraints.of_hardware(problem).keep
        self.free_scale = problem.free_scale

    def rows(self, chosen: Array) -> Rows:
        return Rows.of([self.goals[goal] for goal in self.goal_of[chosen]], self.free_scale)

    def flips(self, frames: Array, among: Array | None = None) -> tuple[Array, Array]:
        """One string for each way to meet these frames with a goal, and whether it anticommutes with each frame."""
        among = np.arange(len(self.strings)) if among is None else among
        codes = [Code.of(frames[i : i + MOST_GENERATORS]) for i in range(0, len(frames), MOST_GENERATORS)]
        syndromes = np.column_stack([self.goal_of[among], *(code.syndromes(self.strings[among]) for code in codes)])
        first = first_seen(syndromes)[0]
        bits = syndromes[first, 1:, None] >> np.arange(MOST_GENERATORS) & 1
        return among[first], bits.reshape(len(first), -1)[:, : len(frames)]

    def effects(self, frames: Array) -> tuple[Array, Rows]:
        chosen, flips = self.flips(frames)
        return 1.0 - 2 * flips, self.rows(chosen)

    def flipping(self, flipped: Array) -> Array | None:
        strings = stack(self.strings, self.hardware)
        mask = np.append(flipped, np.zeros(len(self.hardware), dtype=bool))
        frame = null_space.flipping(len(self.problem.device), strings, mask)
        colors = self.problem.recipe.colors
        if frame is None or colors is None or len(first_seen(np.column_stack([colors, frame]))[0]) == colors.max() + 1:
            return frame
        frame = null_space.flipping(colors.max() + 1, pauli.relabel(strings, colors), mask)
        return None if frame is None else frame[colors]

    def generators(self, colors: Array) -> Array:
        """Each letter that the hardware has, on the driven qubits of each color (but none on color -1)."""
        device = self.problem.device
        # All qubits of a line take one of their colors.
        of_line = np.full(len(device), -1)
        np.maximum.at(of_line, device.leaders, colors)
        members = np.where(device.driven, of_line[device.leaders], -1)
        masks = (members == np.arange(colors.max() + 1)[:, None]).astype(np.uint8)
        return np.concatenate([masks * letter for letter in pauli.letters(device.axes)[:2]])


def at_full_scale(targets: Targets) -> Mixture | None:
    """One frame does it where no tied string is suppressed and all factors have the same size."""
    goals = [targets.goals[goal] for goal in np.unique(targets.goal_of)]
    sizes = {abs(goal.factor) for goal in goals if goal.kind == "rescale"} | (set() if targets.free_scale else {1})
    if len(sizes) > 1 or any(goal.kind == "suppress" for goal in goals):
        return None
    negative = np.array([goal.factor < 0 for goal in targets.goals])[targets.goal_of]
    frame = targets.flipping(negative) if negative.any() else np.zeros(len(targets.problem.device), dtype=np.uint8)
    if frame is None:
        return None
    scale = 1 / Fraction(sizes.pop())
    return Mixture(frame[None], np.ones(1, dtype=np.int64), scale, float(scale), frame[None][:0])


def best_mixture(targets: Targets, effort: Effort) -> Mixture:
    """The spaces of frames are tried from small to large, until one reaches a proved ceiling.

    A cycle of thousands of slots averages nothing in practice, so a practical one wins over it whatever its scale.
    """
    graph = hypergraph.neighbors(len(targets.problem.device), hypergraph.pairs(targets.strings))
    ceiling, blamed, found = _ceiling(targets, graph, effort), targets.places[:3], list[Mixture]()
    for generators, everything in _spaces(targets, graph, effort):
        chosen, flips = targets.flips(generators)
        best = max((mixture.scale for mixture in found if mixture.practical), default=0)
        if len(chosen) > effort.level * (_MOST_ROWS if not best or flips.shape[1] <= 2 * LISTED else _FEW_ROWS):
            continue
        space = Signs(flips)
        optimum = linear_program.maximize(space, targets.rows(chosen), effort)
        if not optimum.scale and len(optimum.blamed):
            blamed = targets.places[chosen[optimum.blamed]]
        if everything and optimum.exact:
            ceiling = optimum.scale
        if optimum.scale > best + TOLERANCE:
            found.append(_in_whole_units(replace(optimum, frames=space.choices(optimum.frames)), generators, targets))
        if ceiling < TOLERANCE or any(m.scale > ceiling - TOLERANCE and (m.practical or optimum.exact) for m in found):
            break
    if not found:
        raise refusals.out_of_reach(targets.problem, blamed.tolist(), proved=ceiling < TOLERANCE)
    return replace(max(found, key=lambda mixture: (mixture.practical, mixture.scale)), ceiling=ceiling)


def _in_whole_units(optimum: Optimum, generators: Array, targets: Targets) -> Mixture:
    low, high = (optimum.frames @ part % 2 for part in (generators & 1, generators >> 1))
    frames = (low + 2 * high).astype(np.uint8)
    counts, scale = linear_program.in_whole_units(optimum, *targets.effects(frames))
    return Mixture(frames[counts > 0], counts[counts > 0], scale, math.inf, frames[counts == 0])


def _spaces(targets: Targets, graph: hypergraph.Neighbors, effort: Effort) -> Iterator[tuple[Array, bool]]:
    """Generators of frames, and whether they reach every frame of the device."""
    if (colors := targets.problem.recipe.colors) is not None:
        yield targets.generators(colors), colors.max() + 1 == len(graph)
        return
    # Frames that each flip the strings of one goal and no other tied string.
    goals = np.unique(targets.goal_of)
    if len(goals) <= _MOST_CLASSES:
        frames = [frame for goal in goals if (frame := targets.flipping(targets.goal_of == goal)) is not None]
        if frames:
            yield np.array(frames), False
    involved, seen = np.zeros(len(graph), dtype=bool), set[bytes]()
    involved[pauli.support(targets.strings)] = True
    for colors in folding.ladder(strong.color(graph), graph, targets.strings, targets.goal_of):
        classes = np.full(len(graph), -1)
        classes[involved] = first_seen(colors[involved, None])[1]
        if classes.max() < _MOST_COLORS and classes.tobytes() not in seen:
            seen.add(classes.tobytes())
            yield targets.generators(classes), classes.max() + 1 == involved.sum()
    # A group that cancels the tied strings reverses them all if its identity is left out, as in the paper.
    hardware = Constraints.of_hardware(targets.problem)
    free = null_space.commutant(len(graph), hardware.keep).syndromes(targets.strings) != 0
    group = shortest_group(replace(hardware, cancel=targets.strings[free], lacks=0), effort)
    if isinstance(group, Group) and group.code.size:
        yield group.code.generators, False


def _ceiling(targets: Targets, graph: hypergraph.Neighbors, effort: Effort) -> float:
    """No sequence beats what a small patch can do alone. A patch that can do nothing is a refusal."""
    examples = first_seen(targets.goal_of[:, None])[0]
    ceiling = targets.rows(examples).ceiling if targets.free_scale else 1.0
    busiest = max(range(len(graph)), key=lambda qubit: len(graph[qubit]))
    for seed in dict.fromkeys([busiest, *(targets.strings[examples[:4], -1] >> 2).tolist()]):
        colors = np.full(len(graph), -1)
        nodes = hypergraph.patch(graph, seed, 5)
        colors[nodes] = np.arange(len(nodes))
        if len(inside := np.flatnonzero(pauli.inside(targets.strings, colors >= 0))):
            chosen, flips = targets.flips(targets.generators(colors), inside)
            optimum = linear_program.maximize(Signs(flips), targets.rows(chosen), effort)
            if optimum.exact and optimum.scale < TOLERANCE:
                raise refusals.out_of_reach(
                    targets.problem, targets.places[chosen[optimum.blamed]].tolist(), proved=True
                )
            ceiling = min(ceiling, optimum.scale) if optimum.exact else ceiling
    return ceiling
