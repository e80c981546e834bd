"""Hamiltonian engineering: mixtures of frames that give each string its factor.

Only strings that are *tied* (kept, or a product of kept ones) need a mixture. A group that commutes with the kept
strings cancels all others at no cost in scale.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ..coloring import folding, hypergraph, strong
from ..ir import pauli
from ..ir.arrays import Array, first_seen, stack
from ..ir.code import MOST_GENERATORS, Code
from ..ir.constraints import Constraints
from ..ir.effort import Effort
from ..ir.problem import Problem
from . import linear_program, null_space, refusals
from .linear_program import TOLERANCE, Optimum, Rows

_MOST_ROWS, _MOST_COLORS, _MOST_CLASSES, _SMALL_RATIOS = 1_500, 400, 24, 200


@dataclass(frozen=True, eq=False)
class Mixture:
    """Frames (letters, by qubit) and the whole units of time in each. `spare` frames might serve as well."""

    frames: Array
    counts: Array
    scale: Fraction
    ceiling: float
    spare: Array


class Targets:
    """The tied strings and their goals."""

    def __init__(self, problem: Problem, tied: Array) -> None:
        self.problem, self.places = problem, np.flatnonzero(tied)
        self.strings = problem.hamiltonian.strings[self.places]
        self.goals = list(dict.fromkeys([replace(problem.goals[0], kind="suppress"), *problem.goals]))
        self.goal_of = np.array([self.goals.index(goal) for goal in problem.goals])[problem.goal_of[self.places]]
        self.hardware = Constraints.of_hardware(problem).keep
        self.free_scale = bool(problem.having("rescale").any() and not problem.having("preserve").any())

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
        members = np.where(np.isin(np.arange(len(device)), device.undriven), -1, colors)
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
    """The spaces of frames are tried from small to large, until one reaches a proved ceiling."""
    count = len(targets.problem.device)
    graph = hypergraph.neighbors(count, hypergraph.pairs(targets.strings))
    ceiling = _ceiling(targets, graph, effort)
    best: tuple[Optimum, Array] | None = None
    blamed = targets.places[:3]
    for generators, everything in _spaces(targets, graph):
        chosen, flips = targets.flips(generators)
        if len(chosen) > _MOST_ROWS * effort.level:
            continue
        optimum = linear_program.maximize(flips, targets.rows(chosen), effort)
        blamed = targets.places[chosen[optimum.blamed]]
        if optimum.scale > (best[0].scale if best else 0) + TOLERANCE:
            best = optimum, generators
        if everything and optimum.exact:
            ceiling = optimum.scale
        if optimum.scale > ceiling - TOLERANCE:
            break
    if best is None:
        raise refusals.out_of_reach(targets.problem, blamed.tolist(), proved=ceiling < TOLERANCE)
    optimum, generators = best
    frames = ((optimum.frames @ (generators & 1)) % 2 + 2 * ((optimum.frames @ (generators >> 1)) % 2)).astype(np.uint8)
    counts = np.zeros(len(frames), dtype=np.int64)
    counts[: len(optimum.times)] = linear_program.in_whole_ratios(optimum.times)
    effects, rows = targets.effects(frames)
    most = min(int(counts.sum()) - 1, _SMALL_RATIOS)
    if most > 1 and (fewer := linear_program.whole_counts(effects, rows, optimum.scale, 0 * counts, most)) is not None:
        counts = fewer
    scale = rows.scale_of(effects, counts) or Fraction(optimum.scale)
    return Mixture(frames[counts > 0], counts[counts > 0], scale, ceiling, frames[counts == 0])


def _spaces(targets: Targets, graph: hypergraph.Neighbors) -> Iterator[tuple[Array, bool]]:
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
            optimum = linear_program.maximize(flips, targets.rows(chosen), effort)
            if optimum.exact and optimum.scale < TOLERANCE:
                raise refusals.out_of_reach(
                    targets.problem, targets.places[chosen[optimum.blamed]].tolist(), proved=True
                )
            ceiling = min(ceiling, optimum.scale) if optimum.exact else ceiling
    return ceiling
