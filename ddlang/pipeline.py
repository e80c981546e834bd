"""The stages in order: Problem → Design → Cycle → Schedule → Verdict and Prediction."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from . import verify
from .ir.cycle import Cycle
from .ir.design import Design
from .ir.effort import Effort
from .ir.problem import Problem
from .ir.schedule import Schedule
from .scheduling import cycles, pace, pinning, timing
from .synthesis.design import synthesize

if TYPE_CHECKING:
    from .budget.prediction import Prediction


@dataclass(frozen=True, eq=False)
class Compilation:
    """A schedule that the verifier has passed. A recipe with `use` has no design, and a stored table no cycle."""

    problem: Problem
    design: Design | None
    cycle: Cycle | None
    schedule: Schedule
    verdict: verify.Verdict

    @cached_property
    def prediction(self) -> "Prediction":
        """Made on first use, so that a compile without a `noise` block pays nothing for it."""
        from .budget.prediction import Prediction

        return Prediction(self.problem, self.schedule, self.verdict, Effort())


def build(problem: Problem, effort: Effort) -> Compilation:
    use = problem.recipe.use
    if isinstance(use, Schedule):
        return _verified(problem, None, None, pinning.pinned(use, problem))
    if use:
        return finish(problem, None, cycles.of_sequence(use, problem))
    design = synthesize(problem, pace.finite_pulses(problem), effort)
    return finish(problem, design, cycles.of_design(design, problem))


def finish(problem: Problem, design: Design | None, cycle: Cycle) -> Compilation:
    """From a cycle on. Under bang-bang control one cycle serves every slot."""
    schedule = timing.on_the_clock(cycle, problem)
    if design:
        schedule = replace(schedule, scale=float(design.scale), lower_bound=min(design.lower_bound, len(cycle)))
    else:
        schedule = replace(schedule, scale=verify.measured_scale(schedule, problem))
    return _verified(problem, design, cycle, schedule)


def _verified(problem: Problem, design: Design | None, cycle: Cycle | None, schedule: Schedule) -> Compilation:
    verdict = verify.judge(schedule, problem)
    if verdict.failures:
        raise verdict.refusal(problem.recipe, timing.rounding(cycle, problem) if cycle else None)
    return Compilation(problem, design, cycle, schedule, verdict)
