"""The Python interface."""

import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from . import pipeline
from .backends import interface, registry
from .ir.diagnostics import Error
from .ir.effort import Effort
from .ir.schedule import Pulse, Schedule
from .language.program import load
from .readers import files
from .report import effective, summary
from .report.cautions import cautions

if TYPE_CHECKING:
    from .budget.blame import Budget

__all__ = ["Error", "Pulse", "Result", "Schedule", "compile"]


class Result:
    """A compiled recipe that the verifier has passed."""

    def __init__(self, compiled: pipeline.Compilation) -> None:
        self._compiled = compiled

    @property
    def schedule(self) -> Schedule:
        """The pulses, with the fields of the pulse table. Times are exact fractions of a nanosecond."""
        return self._compiled.schedule

    @cached_property
    def report(self) -> str:
        """What `ddlang compile` prints."""
        return summary.report(self._compiled)

    @cached_property
    def effective(self) -> dict[str, dict[str, float]]:
        """For each term, the strings that stay, in units of its strength: {"exchange": {"XX on 0-1": -1.0}}."""
        return effective.effective(self._compiled.problem, self._compiled.verdict)

    def budget(self) -> "Budget":
        """The predicted infidelity on the whole device, with the fields of `ddlang budget --to json`."""
        from .budget.blame import account

        return account(self._compiled.prediction).budget

    def emit(self, format: str) -> str | bytes | dict[str, str]:
        """The text in this format. A binary format gives bytes, and one of several files their texts by name."""
        return interface.emit(registry.find(format), self.schedule, self._compiled.problem)

    def __repr__(self) -> str:
        return self.report

    def _repr_svg_(self) -> str | None:
        """In a notebook the result draws itself, or shows its report where matplotlib is missing."""
        from .backends.plots import figures, sequence

        try:
            return figures.render(sequence.draw(self.schedule, self._compiled.problem.device), "svg").decode()
        except Error:
            return None


def compile(
    path_or_text: str | os.PathLike[str],
    recipe: str | None = None,
    *,
    constants: Mapping[str, str | float] | None = None,
    effort: int = 1,
) -> Result:
    """Find a sequence for a recipe, and verify it. Raises `ddlang.Error` with every mistake in the spec.

    `constants` overrides `let`, as in {"J": "3 MHz"}. A larger `effort` searches that many times longer.
    """
    if not isinstance(effort, int) or effort < 1:
        raise ValueError(f"effort is a whole number, 1 or above, not {effort!r}")
    if not isinstance(recipe, str | None):
        raise TypeError(f"recipe is a name, not {recipe!r}")
    program = load(files.path_or_text(path_or_text), {name: str(value) for name, value in (constants or {}).items()})
    problem = program.problem(recipe)
    for warning in program.warnings[problem.recipe.name]:
        warnings.warn(str(warning), stacklevel=2)
    compiled = pipeline.build(problem, Effort(effort))
    for warning in cautions(compiled):
        warnings.warn(str(warning), stacklevel=2)
    return Result(compiled)
