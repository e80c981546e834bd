"""The stages in order: Problem → Design → Cycle → Schedule → Verdict."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from . import verify
from .coloring import hypergraph, strong
from .ir.arrays import Array
from .ir.cycle import Cycle
from .ir.design import Design
from .ir.diagnostics import Diagnostic, Error, Mistakes, error
from .ir.effort import Effort
from .ir.problem import NamedSequence, Problem
from .ir.schedule import Schedule
from .ir.units import nanoseconds
from .scheduling import cycles, timing
from .synthesis.bounded.eulerian import Pulses
from .synthesis.design import synthesize, tied_strings
from .verify.hardware import SLACK


@dataclass(frozen=True, eq=False)
class Compilation:
    """A schedule that the verifier has passed. A recipe with `use` has no design, and a stored table no cycle."""

    problem: Problem
    design: Design | None
    cycle: Cycle | None
    schedule: Schedule
    verdict: verify.Verdict


def build(problem: Problem, effort: Effort) -> Compilation:
    use = problem.recipe.use
    if isinstance(use, Schedule):
        return _verified(problem, None, None, _pinned(use, problem))
    if use:
        return finish(problem, None, cycles.of_sequence(use, _colors(use, problem), problem))
    design = synthesize(problem, _finite_pulses(problem), effort)
    return finish(problem, design, cycles.of_design(design, problem))


def precheck(problems: Iterable[Problem]) -> None:
    """Every mistake that shows without a search: times, colors, impossible goals, and sequences that are given."""
    mistakes = Mistakes()
    for problem in problems:
        if problem.recipe.use:
            with mistakes.caught():
                build(problem, Effort())
            continue
        with mistakes.caught():
            tied_strings(problem)
        # Unequal intervals and `duration` wait for the cycle's length.
        if not (problem.recipe.duration or problem.having("rescale", "at_least").any()):
            with mistakes.caught():
                timing.Pace(problem.device, problem.recipe).slot()
    mistakes.check()


def finish(problem: Problem, design: Design | None, cycle: Cycle) -> Compilation:
    """From a cycle on. Under bang-bang control one cycle serves every slot."""
    schedule = timing.on_the_clock(cycle, problem)
    if design:
        bound = min(1 << design.group.bound.size, len(cycle)) if design.cosets == 1 else 1
        schedule = replace(schedule, scale=float(design.scale), lower_bound=bound)
    else:
        schedule = replace(schedule, scale=_measured_scale(schedule, problem))
    return _verified(problem, design, cycle, schedule)


def _verified(problem: Problem, design: Design | None, cycle: Cycle | None, schedule: Schedule) -> Compilation:
    verdict = verify.judge(schedule, problem)
    if verdict.failures and design:
        message = "the verifier rejected the compiler's own sequence, so nothing is emitted"
        report = Diagnostic(
            "internal", message, problem.recipe.where("recipe"), "this is a bug: report it with the spec"
        )
        raise Error(report, *verdict.failures)
    if verdict.failures:
        fix = "leave `use` out to search for a sequence, or change the recipe"
        raise Error(
            Diagnostic("goal-missed", "this does not meet the recipe", problem.recipe.where("use"), fix),
            *verdict.failures,
        )
    return Compilation(problem, design, cycle, schedule, verdict)


def _finite_pulses(problem: Problem) -> Pulses | None:
    device, recipe = problem.device, problem.recipe
    if not recipe.bounded:
        return None
    pace = timing.Pace(device, recipe)
    if recipe.duration is None:
        slot = pace.slot()
        return Pulses(float(pace.width(slot)), float(pace.width(slot) / slot))
    # The slot now depends on the length, so the design must hold for the worst case: pulses that fill their slots.
    shaped = any(envelope.sigma for envelope in device.envelopes()[0])
    if (device.pulse and problem.having("rescale").any()) or (shaped and not device.pulse):
        message = "under bounded control these goals depend on the slot, and `duration` leaves it open"
        raise error("cannot-combine", message, recipe.where("duration"), "give `slot` instead")
    return Pulses(float(device.pulse or 1), 1.0)


def _colors(sequence: NamedSequence, problem: Problem) -> Array:
    if len(sequence.words[0]) == 1:
        return np.zeros(len(problem.device), dtype=np.int64)
    if problem.recipe.colors is not None:
        return problem.recipe.colors
    return strong.color(hypergraph.neighbors(len(problem.device), hypergraph.pairs(problem.hamiltonian.strings)))


def _measured_scale(schedule: Schedule, problem: Problem) -> float:
    """A named sequence states no scale, so the first rescaled string tells it."""
    if not problem.having("rescale").any() or problem.having("preserve").any():
        return 1.0
    outcomes = verify.judge(schedule, problem).outcomes
    scales = (outcome.high / float(outcome.goal.factor) for outcome in outcomes if outcome.goal.kind == "rescale")
    return next((round(scale, 12) for scale in scales if scale > 1e-6), 1.0)


def _pinned(table: Schedule, problem: Problem) -> Schedule:
    """The stored pulses, unchanged. The stored bound was proved for goals that may since have changed."""
    recipe = problem.recipe
    schedule = replace(table, recipe=recipe.name, repeat=recipe.repeat or table.repeat, lower_bound=1)
    schedule = schedule if problem.having("rescale").any() else replace(schedule, scale=1.0)
    for mismatch in timing_mismatches(schedule, problem):
        raise Error(replace(mismatch, severity="error", help="store a new table, or make the recipe agree with it"))
    return schedule


def timing_mismatches(schedule: Schedule, problem: Problem) -> list[Diagnostic]:
    """Where a table keeps other times than the recipe states."""
    recipe, found = problem.recipe, {}
    if recipe.slot and abs(schedule.slot - recipe.slot) > SLACK:
        found["slot"] = f"the table's slot is {nanoseconds(schedule.slot)}, not {nanoseconds(recipe.slot)}"
    if recipe.duration and schedule.duration * schedule.repeat > recipe.duration + SLACK:
        found["duration"] = f"the table lasts {nanoseconds(schedule.duration * schedule.repeat)}, which is too long"
    return [Diagnostic("timing", text, recipe.where(keyword), severity="warning") for keyword, text in found.items()]
