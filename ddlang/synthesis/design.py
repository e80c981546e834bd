"""Synthesis from end to end."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..ir.arrays import Array
from ..ir.code import Code
from ..ir.constraints import Constraints
from ..ir.design import Design, FinitePulses, FrameDesign, Group, Move
from ..ir.diagnostics import Error
from ..ir.effort import Effort
from ..ir.problem import Problem
from . import null_space, refusals
from .bounded.eulerian import eulerian
from .groups.shortest import NoGroup, shortest_group
from .mixtures import bridging, rescaling, turning
from .mixtures.rescaling import Mixture


def synthesize(problem: Problem, pulses: FinitePulses | None, effort: Effort) -> list[Design | FrameDesign]:
    """Designs that meet the goals, for scheduling to choose from. `pulses` is given under bounded control."""
    device = problem.device
    if not device.quarter_turns or problem.recipe.code or problem.having("ignore").all():
        return [_with_half_turns(problem, pulses, effort)]
    found: list[Design | FrameDesign] = []
    if device.half_turns:
        with suppress(Error):
            found.append(_with_half_turns(problem, pulses, effort))
    to_beat = float(found[0].scale / problem.fixed_scale) if found else 0
    return found + list(filter(None, [turning.with_quarter_turns(problem, pulses, effort, to_beat)]))


def _with_half_turns(problem: Problem, pulses: FinitePulses | None, effort: Effort) -> Design:
    if problem.made:
        raise refusals.needs_quarter_turns(problem)
    if problem.fixed_scale == 1:
        return _with_signs(problem, pulses, effort)
    design = _with_signs(_scaled(problem), pulses, effort)
    return replace(design, scale=problem.fixed_scale, ceiling=float(problem.fixed_scale))


def _scaled(problem: Problem) -> Problem:
    """A stated scale goes into the factors, and the scale that is left is 1."""
    scale = problem.fixed_scale
    goals = tuple(
        replace(goal, factor=goal.factor * scale) if goal.kind == "rescale" else goal for goal in problem.goals
    )
    return replace(problem, goals=goals, recipe=replace(problem.recipe, scale=Fraction(1)))


def _with_signs(problem: Problem, pulses: FinitePulses | None, effort: Effort) -> Design:
    """A group for what it can cancel, and a mixture of its cosets for the rest."""
    constraints, tied = Constraints.of(problem), tied_strings(problem)
    targets, mixture, constraints, group = _divide(problem, constraints, tied, bool(pulses), effort)
    if isinstance(group, NoGroup) and constraints.lacks and targets.free_scale and not problem.recipe.code:
        # No group on these axes spares the kept strings, so the mixture must do all the work, at a lower scale.
        targets, mixture, constraints, group = _divide(problem, constraints, np.ones_like(tied), bool(pulses), effort)
    if isinstance(group, NoGroup):
        raise refusals.no_group(problem, group.bound)
    if len(mixture.frames) > 1 and constraints.lacks:
        group, mixture = _joined(targets, constraints, group, mixture)
    if pulses:
        return eulerian(problem, constraints, group, mixture, pulses, effort)
    stays = zip(mixture.frames, mixture.counts.tolist(), strict=True)
    return Design(
        group, tuple(Move(frame, np.zeros_like(frame), count) for frame, count in stays), mixture.scale, mixture.ceiling
    )


def _divide(
    problem: Problem, constraints: Constraints, tied: Array, finite: bool, effort: Effort
) -> tuple[rescaling.Targets, Mixture, Constraints, Group | NoGroup]:
    """A mixture of frames for the tied strings, and a group for the others."""
    targets = rescaling.Targets(problem, tied & ~problem.having("ignore"))
    mixture = rescaling.at_full_scale(targets) or rescaling.best_mixture(targets, effort)
    loose = problem.hamiltonian.strings[problem.having("suppress") & ~tied]
    # What the mixture cancels by the way, the group need not. Bridges and finite pulses would spoil that.
    if len(mixture.frames) > 1 and not (constraints.lacks or finite):
        loose = loose[_averages(mixture, loose) != 0]
    rest = replace(constraints, cancel=loose)
    return targets, mixture, rest, shortest_group(rest, effort, problem.recipe.code, problem.recipe.colors)


def tied_strings(problem: Problem) -> Array:
    """Which strings are products of kept ones. To suppress one is impossible, unless the kept ones may shrink."""
    constraints, strings, colors = Constraints.of(problem), problem.hamiltonian.strings, problem.recipe.colors
    refusals.check_colors(problem, constraints)
    if not len(constraints.keep):
        return np.zeros(len(strings), dtype=bool)
    tied = null_space.commutant(len(constraints), constraints.keep).syndromes(strings) == 0
    may_shrink, suppressed = problem.having("rescale", "at_least").any(), problem.having("suppress")
    if len(stuck := np.flatnonzero(tied & suppressed)) and not may_shrink:
        raise refusals.product(problem, int(stuck[0]))
    if colors is not None:
        quotient = constraints.quotient(colors)
        tied = null_space.commutant(len(quotient), quotient.keep).take(colors).syndromes(strings) == 0
        if (tied & suppressed).any() and not may_shrink:
            raise refusals.too_coarse(problem, strings[tied & suppressed][0])
    return np.asarray(tied)


def _averages(mixture: Mixture, strings: Array) -> Array:
    signs = (1 - 2 * Code.of(frame[None]).syndromes(strings) for frame in mixture.frames)
    return np.asarray(sum(count * sign for count, sign in zip(mixture.counts, signs, strict=True)))


def _joined(
    targets: rescaling.Targets, constraints: Constraints, group: Group, mixture: Mixture
) -> tuple[Group, Mixture]:
    """Pulses on all qubits at once are free bridges where they spare the kept strings; other bridges cost scale."""
    code, lacks = group.code, constraints.lacks
    for letter in {1, 2, 3} - {lacks}:
        wider = Code.of(np.vstack([code.generators, np.full(len(constraints), letter)]))
        apart, closer = (len(bridging.links(mixture.frames, option, lacks)[1]) for option in (code, wider))
        if closer < apart and constraints.met_by(wider):
            code = wider
    if not (joined := bridging.bridged(mixture, targets, code, lacks)):
        raise refusals.not_on_axes(targets.problem)
    return replace(group, code=code), joined
