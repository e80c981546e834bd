"""Holding a schedule against a recipe's goals."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..ir import limits, pauli
from ..ir.arrays import Array
from ..ir.diagnostics import Diagnostic, Error, plural
from ..ir.hamiltonian import Block, Term
from ..ir.problem import Goal, Problem, Recipe
from ..ir.schedule import Schedule
from . import averages, hardware, pulse_errors
from .averages import Average
from .frames import Timeline

TOLERANCE = 1e-9
_AFFORDABLE = 2 * 10**9


@dataclass(frozen=True)
class Outcome:
    """What became of the strings of one term that have one goal."""

    term: str
    goal: Goal
    strings: int
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Verdict:
    """`factors[block][site, word]` is the share of each string that is left."""

    failures: tuple[Diagnostic, ...]
    outcomes: tuple[Outcome, ...] = ()
    factors: dict[Block, Array] = field(default_factory=dict)

    def require(self, recipe: Recipe) -> None:
        """Raises unless every goal is met. A miss is the user's where they gave the pulses, and otherwise a bug."""
        if not self.failures:
            return
        if recipe.use:
            fix = "leave `use` out to search for a sequence, or change the recipe"
            head = Diagnostic("goal-missed", "this does not meet the recipe", recipe.where("use"), fix)
        else:
            message = "the verifier rejected the compiler's own sequence, so nothing is emitted"
            head = Diagnostic("internal", message, recipe.where("recipe"), "this is a bug: report it with the spec")
        raise Error(head, *self.failures)


def judge(schedule: Schedule, problem: Problem) -> Verdict:
    if failures := list(hardware.wrong_qubits(schedule, problem)):
        return Verdict(tuple(failures))
    timeline = Timeline(schedule, problem.device)
    if failures := list(hardware.malformed(schedule, timeline, problem)):
        return Verdict(tuple(failures))
    found = _averages(timeline, problem, problem.recipe.bounded)
    outcomes = []
    for term in problem.hamiltonian.terms:
        for outcome, failure in _held(term, found, problem, schedule.scale):
            outcomes.append(outcome)
            failures += filter(None, [failure])
        failures += _strays(term, found, problem)
    failures += [*hardware.unplayable(schedule, problem), *_fragile(timeline, problem)]
    if schedule.scale != 1 and (problem.having("preserve").any() and problem.having("rescale").any()):
        message = f"the scale is {schedule.scale:.6g}, but beside a plain `preserve` it must be 1"
        failures.append(Diagnostic("goal-missed", message, problem.recipe.where("preserve")))
    return Verdict(tuple(failures), tuple(outcomes), {block: average.factors for block, average in found.items()})


def _averages(timeline: Timeline, problem: Problem, finite: bool) -> dict[Block, Average]:
    if averages.only_signs(timeline, finite):
        signs = averages.Signs(timeline)
        return {block: signs.average(block) for _, block in problem.hamiltonian.blocks()}
    for term, block in problem.hamiltonian.blocks():
        limits.SMEARED_WEIGHT.check(block.sites.shape[1], term.span)
    return {block: averages.integrate(timeline, block, finite) for _, block in problem.hamiltonian.blocks()}


def _held(
    term: Term, found: dict[Block, Average], problem: Problem, scale: float
) -> Iterator[tuple[Outcome, Diagnostic | None]]:
    if not term.blocks:
        return
    rows = np.concatenate([problem.hamiltonian.places[block] for block in term.blocks], axis=None)
    factors = np.concatenate([found[block].factors for block in term.blocks], axis=None)
    goal_of = np.array([problem.goals.index(goal) for goal in problem.goals])[problem.goal_of[rows]]
    for index in np.flatnonzero(np.bincount(goal_of)):
        goal, own, places = problem.goals[index], factors[goal_of == index], rows[goal_of == index]
        wanted = float(goal.factor) * (scale if goal.kind == "rescale" else 1)
        misses = {"ignore": 0 * own, "at_least": wanted - own}.get(goal.kind, np.abs(own - wanted))
        failure = None
        if count := int((~(misses <= TOLERANCE)).sum()):
            worst, bar = int(misses.argmax()), f"{'below ' * (goal.kind == 'at_least') or 'not '}{wanted:.6g}"
            message = (
                f"`{term.name}`: {problem.describe(places[worst])} is left at {own[worst]:.6g} of its strength, {bar}"
            )
            more = f" ({plural(count, 'string')} of {len(own):,} miss the goal)" * (count > 1)
            failure = Diagnostic("goal-missed", message + more, problem.goal(places[worst]).span)
        yield Outcome(term.name, goal, len(own), float(own.min()), float(own.max())), failure


def _relevant_strays(block: Block, average: Average, problem: Problem) -> Array:
    """An interaction may do anything only if all its strings are ignored."""
    matters = np.zeros(average.strays.shape, dtype=bool)
    if matters.size:
        np.logical_or.at(matters.T, block.operators, ~problem.having("ignore")[problem.hamiltonian.places[block]].T)
    return np.asarray(average.strays * matters)


def _strays(term: Term, found: dict[Block, Average], problem: Problem) -> Iterator[Diagnostic]:
    for block in term.blocks:
        strays = _relevant_strays(block, found[block], problem)
        if not strays.max(initial=0) <= TOLERANCE:
            site, operator = np.unravel_index(strays.argmax(), strays.shape)
            word = found[block].stray_words[site, operator] >> 2 * np.arange(block.sites.shape[1])[::-1] & 3
            string = pauli.describe(pauli.strings(block.sites[site], word)[0], problem.device.qubits)
            message = f"`{term.name}`: the pulses make {string} of it, at {strays.max():.6g} of its strength"
            yield Diagnostic("goal-missed", message, term.span)
            return


def _fragile(timeline: Timeline, problem: Problem) -> Iterator[Diagnostic]:
    recipe, qubits = problem.recipe, problem.device.qubits[timeline.first]
    for name, check in (("over_rotation", pulse_errors.over_rotation), ("axis_error", pulse_errors.axis_error)):
        faults = [
            (q, axis)
            for q, p in zip(qubits, timeline.paths, strict=True)
            if name in recipe.robust and (axis := check(p))
        ]
        for qubit, axis in faults[:1]:
            message = f"on qubit {qubit}, the {name} of the {axis} pulses adds up over the cycle"
            yield Diagnostic("goal-missed", message, recipe.where("robust"))
    for index in pulse_errors.lopsided(timeline, recipe.bounded)[:1] if recipe.order == 2 else ():
        yield Diagnostic(
            "goal-missed", f"on qubit {qubits[index]}, the cycle is not symmetric in time", recipe.where("order")
        )


def width_leaves(schedule: Schedule, problem: Problem, verdict: Verdict) -> dict[str, float | None]:
    """For each term, the largest share by which the pulses' width moves a string from its instantaneous average.

    None where that would take too long to integrate.
    """
    timeline, shares = Timeline(schedule, problem.device), dict[str, float | None]()
    for term in problem.hamiltonian.terms:
        if any(
            b.sites.shape[1] > limits.SMEARED_WEIGHT.most or averages.work(timeline, b) > _AFFORDABLE
            for b in term.blocks
        ):
            shares[term.name] = None
            continue
        largest = 0.0
        for block in term.blocks:
            average = averages.integrate(timeline, block, finite=True)
            moved = (
                np.abs(average.factors - verdict.factors[block])
                * ~problem.having("ignore")[problem.hamiltonian.places[block]]
            )
            largest = max(largest, moved.max(), _relevant_strays(block, average, problem).max())
        shares[term.name] = float(largest) * bool(largest > TOLERANCE)
    return shares


def measured_scale(schedule: Schedule, problem: Problem) -> float:
    """A named sequence states no scale, so the first rescaled string tells it."""
    if not problem.having("rescale").any() or problem.having("preserve").any():
        return 1.0
    outcomes = judge(schedule, problem).outcomes
    scales = (outcome.high / float(outcome.goal.factor) for outcome in outcomes if outcome.goal.kind == "rescale")
    return next((round(scale, 12) for scale in scales if scale > 1e-6), 1.0)
