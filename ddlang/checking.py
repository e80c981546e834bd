"""`check`: the mistakes that show without a search."""

from collections.abc import Iterable

from . import pipeline
from .ir.diagnostics import Mistakes
from .ir.effort import Effort
from .ir.problem import Problem
from .scheduling import timing
from .synthesis.design import tied_strings


def precheck(problems: Iterable[Problem]) -> None:
    """Every mistake that shows without a search: times, colors, impossible goals, and sequences that are given."""
    mistakes = Mistakes()
    for problem in problems:
        if problem.recipe.use:
            with mistakes.caught():
                pipeline.build(problem, Effort())
            continue
        with mistakes.caught():
            tied_strings(problem)
        # Unequal intervals and `duration` wait for the cycle's length.
        if not (problem.recipe.duration or problem.having("rescale", "at_least").any()):
            with mistakes.caught():
                timing.Pace(problem.device, problem.recipe).slot()
    mistakes.check()
