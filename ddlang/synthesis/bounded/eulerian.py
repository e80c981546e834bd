"""Bounded control: a group, and pulses that generate it, under which nothing new survives."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ... import codes
from ...ir import limits, pauli
from ...ir.arrays import Array, distinct, stack
from ...ir.binary import Subspace, independent
from ...ir.code import Code
from ...ir.constraints import Constraints
from ...ir.design import Design, FinitePulses, Group, Move
from ...ir.effort import Effort
from ...ir.problem import Problem
from .. import null_space, refusals
from ..groups import paper, sat
from ..groups.lightest import by_weight
from ..groups.shortest import shortest_group
from ..mixtures import bridging, linear_program
from ..mixtures.linear_program import TOLERANCE, Rows
from ..mixtures.rescaling import Mixture
from .finite_pulses import Effect, Smear

_LARGEST, _BASES, _OFFERED, _SPARE, _MOST_SLOTS = 12, 3_000, 32, 12, 8_192


def eulerian(
    problem: Problem, constraints: Constraints, group: Group, mixture: Mixture, pulses: FinitePulses, effort: Effort
) -> Design:
    """`group` and `mixture` solve the problem for instantaneous pulses. Of the groups that hold, the best is taken."""
    found: list[Design] = []

    def promising(size: int) -> bool:
        short = all(size << size < _slots(design) or design.scale < mixture.scale for design in found)
        return short and size <= _LARGEST

    # Finite pulses shift the factors; where the mixture's own frames cannot make up for that, its spare ones join.
    wider = replace(mixture, frames=np.concatenate([mixture.frames, mixture.spare[:_SPARE]]))
    mixtures = [mixture, wider] if len(mixture.spare) else [mixture]
    for code, method in _candidates(problem, constraints, group, promising, effort):
        if promising(code.size):
            effort.tell(f"checking {code.slots} frames under finite pulses", 0)
            candidate = replace(group, code=code, method=method)
            plans = (_Planner(problem, constraints, candidate, option, pulses).plan() for option in mixtures)
            found += itertools.islice(filter(None, plans), 1)
    if not found:
        raise refusals.not_bounded(problem)
    # Idle slots bring the scale as near to its ceiling as one likes, so only a full scale outranks a short cycle.
    return min(found, key=lambda d: (d.scale < mixture.scale, d.scale < 0.9 * mixture.scale, _slots(d)))


def _slots(design: Design) -> int:
    return design.group.code.slots * sum(move.count for move in design.moves)


def _candidates(
    problem: Problem, constraints: Constraints, group: Group, promising: Callable[[int], bool], effort: Effort
) -> Iterator[tuple[Code, str]]:
    """The group itself, the families' codes, what SAT finds on the quotient, and groups that cancel all they can."""
    recipe = problem.recipe
    yield group.code, group.method
    colors = group.paper.colors if group.paper else np.arange(len(constraints))
    quotient = constraints.quotient(colors)
    for family in [recipe.code] if recipe.code else codes.OF_THE_PAPER:
        yield from ((code.take(colors), family) for code in paper.members(quotient, family))
    if recipe.code:
        return
    # A string whose letters no pulse turns is safe, so a second version of the problem keeps each letter.
    still = constraints.adding(stack(), np.unique(constraints.keep[constraints.keep != 0])[:, None])
    versions = [constraints] + [still] * bool((pauli.weight(constraints.keep) > 1).any())
    for version in versions:
        spared = null_space.commutant(len(version), version.keep)
        if not spared.syndromes(version.cancel).all():
            continue
        small = version.quotient(colors)
        for size in filter(promising, range(max(group.code.size, 1), group.code.size + 4)):
            if isinstance(answer := sat.solve_bounded(small, size, effort), Code):
                yield answer.take(colors), "search"
        arising = _arising(version.strings)
        closed = replace(version, cancel=distinct(stack(version.cancel, arising[spared.syndromes(arising) != 0])))
        if promising(group.code.size + 2) and isinstance(
            larger := shortest_group(closed, effort, None, recipe.colors), Group
        ):
            yield larger.code, larger.method


def _arising(strings: Array) -> Array:
    """Every string that some pulse can make of these: an even number of letters changed."""
    found = []
    for turns in map(np.array, itertools.product((0, 1, 2), repeat=strings.shape[1])):
        if turns.any() and np.count_nonzero(turns) % 2 == 0:
            legs = strings[strings[:, turns > 0].all(axis=1)]
            found.append(np.where(legs, legs & ~3 | ((legs & 3) - 1 + turns) % 3 + 1, 0))
            limits.STRINGS.check(sum(map(len, found)), None)
    return distinct(stack(*found))


class _Planner:
    """Which pulses of one group to play, and how often."""

    def __init__(
        self, problem: Problem, constraints: Constraints, group: Group, mixture: Mixture, pulses: FinitePulses
    ) -> None:
        self.problem, self.constraints, self.group, self.mixture = problem, constraints, group, mixture
        self.code, self.home = group.code, mixture.frames[0]
        self.smear = Smear(problem, self.code, mixture.frames, pulses.duty, pulses.width)
        self.idle = self.smear.effect(self.home, 0 * self.home)

    def plan(self) -> Design | None:
        safe = self._safe()
        choices = list(safe)
        basis = [choices[place] for place in independent(choices)]
        if len(basis) < self.code.size:
            return None
        if len(self.mixture.frames) > 1 or self.problem.having("rescale").any():
            return self._balanced(safe, basis)
        bases = (b for b in itertools.combinations(choices, self.code.size) if len(Subspace(b).basis) == self.code.size)
        options = [basis, *itertools.islice(bases, _BASES if self._waits(basis, safe) else 0)]
        best = min(options, key=lambda option: self._waits(option, safe))
        if (waits := self._waits(best, safe)) * self.code.slots > _MOST_SLOTS:
            return None
        counts = dict.fromkeys(best, 1) | ({0: int(waits) or 1} if waits or not best else {})
        moves = (Move(self.home, self._pulse(choice), count) for choice, count in counts.items())
        return Design(self.group, tuple(moves))

    def _pulse(self, choice: int) -> Array:
        return np.asarray(self.code.elements(np.array([choice]))[0])

    def _safe(self) -> dict[int, Effect]:
        """Lightest first: elements whose pulse makes nothing new, and spares what is preserved in full."""
        safe, span = dict[int, Effect](), Subspace()
        whole = [output for output in self.idle if self.smear.goal(output).kind == "preserve"]
        for choice in by_weight(self.code, self.constraints).tolist():
            if (not self.idle or len(safe) >= _OFFERED) and not span.reduce(choice):
                continue
            effect = self.smear.effect(self.home, self._pulse(choice))
            if effect.keys() <= self.idle.keys() and all(abs(effect.get(k, 0) - 1) < TOLERANCE / 100 for k in whole):
                safe[choice] = effect
                span.add(choice)
        return safe

    def _waits(self, basis: Sequence[int], safe: dict[int, Effect]) -> float:
        """How many slots without a pulse each frame needs, so that every string keeps its least share."""
        waits = 0.0
        for output in self.idle:
            share = float(self.smear.goal(output).factor)
            lack = share * len(basis) - sum(safe[choice].get(output, 0) for choice in basis)
            if lack > TOLERANCE / 100:
                waits = max(waits, math.ceil(lack / (1 - share) - 1e-9) if share < 1 else math.inf)
        return waits

    def _balanced(self, safe: dict[int, Effect], basis: list[int]) -> Design | None:
        """Whole numbers of each move that give exact factors. A pulse between cosets is played there and back."""
        frames = self.mixture.frames
        tree, apart = bridging.links(frames, self.code, self.constraints.lacks)
        if apart:
            return None
        options = [[Move(frames[a], pulse, 1), Move(frames[a] ^ pulse, pulse, 1)] for a, pulse in tree]
        least = [1] * len(options) + [
            int(not a and choice in basis) for a in range(len(frames)) for choice in (0, *safe)
        ]
        options += [[Move(frame, self._pulse(choice), 1)] for frame in frames for choice in (0, *safe)]
        effects = [self.smear.effect(moves[0].frame, moves[0].pulse) for moves in options]
        keys = (key for effect in (self.idle, *effects) for key in effect)
        outputs = dict.fromkeys((self.smear.goal(key), tuple(e.get(key, 0) for e in effects)) for key in keys)
        matrix, lengths = np.array([row for _, row in outputs]), np.array(list(map(len, options)))
        free_scale = bool(self.problem.having("rescale").any() and not self.problem.having("preserve").any())
        rows = Rows.of([goal for goal, _ in outputs], free_scale)
        for share in bridging.SHARES if free_scale else (1,):
            wanted, most = float(self.mixture.scale) * share, _MOST_SLOTS // self.code.slots
            counts = linear_program.whole_counts(matrix, rows, wanted, lengths * least, most, lengths)
            if counts is not None and (scale := rows.scale_of(matrix, counts)):
                played = zip(options, (counts // lengths).tolist(), strict=True)
                moves = tuple(replace(move, count=count) for moves, count in played if count for move in moves)
                return Design(self.group, moves, scale, self.mixture.ceiling)
        return None
