"""The frames that quarter turns reach, for the linear program: one rotation of the cube for each class of qubits.

A row is one string of one interaction's average. Sites whose qubits have the same classes and goals share their rows.
"""

import itertools
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np

from ...ir import cube, pauli
from ...ir.arrays import Array, Colors, Indices, Orientations, first_seen
from ...ir.cube import CubeFrames
from ...ir.hamiltonian import Block
from ...ir.problem import Problem
from .linear_program import CANDIDATES, TOLERANCE, Duals, Effects, Rows

_LISTED = 24**4
"""Up to this many frames, pricing looks at them all, and the optimum is exact."""

_CLIMBERS = 300
_AXES = np.array([0, 0, 2, 1])
"""Each letter's place in X, Y, Z."""


@dataclass(frozen=True, eq=False)
class Kind:
    """The interactions on sites like `site`. Their averages times `weights` give the rows with these `numbers`."""

    block: Block
    site: int
    classes: Indices
    operators: Indices
    numbers: Indices
    weights: Array

    def effects(self, matrices: Orientations) -> Effects:
        """For frames given as (frames, classes, 3, 3), as (rows, frames)."""
        block, size = self.block, len(self.classes)
        outputs = pauli.numbered(self.numbers, size)
        shares = (block.operators == self.operators[:, None]) * block.coefficients * self.weights[:, None]
        shares = shares * ((block.words != 0) == (outputs != 0)[:, None]).all(axis=2)
        total = np.zeros((len(outputs), len(matrices)))
        for word, column in zip(block.words, shares.T, strict=True):
            rows = np.flatnonzero(column)
            legs = (
                matrices[:, self.classes[i], _AXES[word[i]]][:, _AXES[outputs[rows, i]]] for i in np.flatnonzero(word)
            )
            total[rows] += column[rows, None] * reduce(np.multiply, legs).T
        return total


class Rotations:
    """`colors` gives each qubit its class, or -1 to leave it and its sites out. Undriven classes keep their frame."""

    def __init__(self, problem: Problem, colors: Colors) -> None:
        self.problem, self.colors = problem, colors
        count, device = int(colors.max()) + 1, problem.device
        self.pulses = cube.pulses(device)
        reachable = np.flatnonzero(list(map(bool, cube.spellings(self.pulses, cube.LONGEST_WORD))))
        self.driven = np.bincount(colors[(colors >= 0) & device.driven], minlength=count) > 0
        self.allowed = [reachable if driven else reachable[:1] for driven in self.driven]
        self.identity = np.zeros(count, dtype=np.int64)
        self.listed = bool(np.prod([float(len(frames)) for frames in self.allowed]) <= _LISTED)
        self.kinds: list[Kind] = []
        goals, seen = [np.zeros((3, 0))], set[tuple[float, ...]]()
        for _, block in problem.hamiltonian.blocks():
            goal_of = problem.goal_of[problem.hamiltonian.places[block]]
            inside = np.flatnonzero((colors[block.sites] >= 0).all(axis=1))
            for site in inside[first_seen(np.column_stack([colors[block.sites[inside]], goal_of[inside]]))[0]]:
                kind, own = self._kind(block, int(site), goal_of[site])
                if kind and not (prints := _fingerprints(kind, own, count)) <= seen:
                    seen |= prints
                    self.kinds.append(kind)
                    goals.append(own)
        slopes, levels, loose = np.concatenate(goals, axis=1)
        reach = max(
            (np.abs(kind.block.coefficients).sum() * np.abs(kind.weights).max() for kind in self.kinds), default=1
        )
        scale = 1 if problem.free_scale else float(problem.fixed_scale)
        self.rows = Rows(scale * slopes, levels, loose > 0, problem.free_scale, float(reach))

    def _kind(self, block: Block, site: int, goal_of: Indices) -> tuple[Kind | None, Array]:
        """The site's kind, unless all of it is ignored; and its rows' slopes, levels and looseness."""
        size, made = block.sites.shape[1], self.problem.made.get(block)
        every = pauli.numbered(np.arange(4**size), size)
        found, goals = [], list[tuple[float, float, bool]]()
        for operator in range(block.operator_count):
            words = np.flatnonzero(block.operators == operator)
            own = {
                int(block.numbers[word]): (self.problem.goals[goal_of[word]], block.coefficients[word])
                for word in words
            }
            if all(goal.kind == "ignore" for goal, _ in own.values()):
                continue
            # Pulses on single qubits keep a string on the qubits that it has.
            reached = ((every[:, None] != 0) == (block.words[words] != 0)).all(axis=2).any(axis=1)
            largest = np.abs(block.coefficients[words]).max()
            for number in np.flatnonzero(reached if made is None else reached | (made[operator] != 0)).tolist():
                if number not in own:
                    found.append((operator, number, 1 / largest))
                    goals.append((0 if made is None else made[operator, number] / largest, 0, False))
                elif (goal := own[number][0]).kind != "ignore":
                    found.append((operator, number, 1 / own[number][1]))
                    factor = float(goal.factor)
                    goals.append((factor, 0, False) if goal.kind == "rescale" else (0, factor, goal.kind == "at_least"))
        if not found:
            return None, np.zeros((3, 0))
        operators, numbers, weights = map(np.array, zip(*found, strict=True))
        kind = Kind(block, site, self.colors[block.sites[site]], operators, numbers, weights)
        return kind, np.array(goals, dtype=float).T

    def effects(self, frames: CubeFrames) -> Effects:
        return self.in_frames(cube.MATRICES[frames])

    def in_frames(self, matrices: Orientations) -> Effects:
        """The same for any rotations, such as those that a running pulse passes through."""
        return np.concatenate([np.zeros((0, len(matrices))), *(kind.effects(matrices) for kind in self.kinds)])

    @cached_property
    def _tables(self) -> list[tuple[tuple[int, ...], Array]]:
        """For each kind its classes, and its rows' effects in every frame of those."""
        found = []
        for kind in self.kinds:
            members = tuple(np.unique(kind.classes).tolist())
            frames = np.zeros((24 ** len(members), len(self.identity)), dtype=np.int64)
            frames[:, members] = np.indices((24,) * len(members)).reshape(len(members), -1).T
            found.append((members, kind.effects(cube.MATRICES[frames]).reshape(-1, *(24,) * len(members))))
        return found

    def price(self, duals: Duals, used: CubeFrames, rng: np.random.Generator) -> tuple[Array, Array]:
        worths: dict[tuple[int, ...], Array] = {}
        parts = np.split(duals, np.cumsum([len(kind.numbers) for kind in self.kinds], dtype=np.int64))
        for (members, table), part in zip(self._tables, parts, strict=False):
            worths[members] = worths.get(members, 0) + np.tensordot(part, table, 1)
        frames = self._best_of_all(worths) if self.listed else self._climbed(worths, used, rng)
        gains = sum((worth[tuple(frames[:, members].T)] for members, worth in worths.items()), np.zeros(len(frames)))
        order = np.argsort(-gains.round(9), kind="stable")
        return frames[order], gains[order]

    def _best_of_all(self, worths: dict[tuple[int, ...], Array]) -> CubeFrames:
        grids = np.ix_(*self.allowed)
        gains = np.zeros([len(frames) for frames in self.allowed])
        for members, worth in worths.items():
            gains += worth[tuple(grids[member] for member in members)]
        # Among frames of equal worth, a fixed shuffle gives some variety.
        flat = gains.ravel().round(9) + _shuffle(gains.size)
        best = np.sort(np.argpartition(-flat, min(CANDIDATES, flat.size - 1))[:CANDIDATES])
        return np.column_stack(
            [frames[i] for frames, i in zip(self.allowed, np.unravel_index(best, gains.shape), strict=True)]
        )

    def _climbed(self, worths: dict[tuple[int, ...], Array], used: CubeFrames, rng: np.random.Generator) -> CubeFrames:
        """Each class in turn takes its best frame, from the frames in use and from random ones."""
        frames = np.concatenate([used, np.column_stack([rng.choice(own, _CLIMBERS) for own in self.allowed])])
        rising = True
        while rising:
            rising = False
            for member, own in enumerate(self.allowed):
                gains = np.zeros((len(frames), 24))
                for members, worth in worths.items():
                    if member in members:
                        others = tuple(frames[:, other] for other in members if other != member)
                        gains += np.moveaxis(worth, members.index(member), -1)[others]
                best = own[gains[:, own].argmax(axis=1)]
                every = np.arange(len(frames))
                better = gains[every, best] > gains[every, frames[:, member]] + TOLERANCE
                frames[better, member], rising = best[better], rising or bool(better.any())
        return np.unique(frames, axis=0)

    def blamed(self, rows: Indices) -> list[tuple[Kind, Indices]]:
        """The kinds that these rows belong to, each with the numbers of its words among them."""
        edges = np.cumsum([0, *(len(kind.numbers) for kind in self.kinds)])
        own = (rows[(start <= rows) & (rows < stop)] - start for start, stop in itertools.pairwise(edges))
        return [(kind, kind.numbers[chosen]) for kind, chosen in zip(self.kinds, own, strict=True) if len(chosen)]


def _fingerprints(kind: Kind, goals: Array, classes: int) -> set[tuple[float, ...]]:
    """Rows that agree on random matrices agree in every frame, as those of ZZ on classes (0, 1) and on (1, 0) do."""
    probes = np.random.default_rng(0).normal(size=(2, classes, 3, 3))
    return set(map(tuple, np.column_stack([kind.effects(probes), goals.T]).round(10).tolist()))


@cache
def _shuffle(count: int) -> Array:
    return np.random.default_rng(0).uniform(0, 1e-11, count)
