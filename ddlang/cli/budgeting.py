"""The command that predicts what recipes are worth."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..ir import limits
from ..ir.diagnostics import Mistakes
from ..ir.effort import Effort
from ..language import program
from ..readers import files
from . import terminal
from .options import PICTURES, Level, Settings, Spec, build, overrides, spare, suffix_of
from .writing import write


def budget(
    spec: Spec,
    recipe: Annotated[str | None, typer.Option(metavar="NAME", help="Default all, side by side.")] = None,
    to: Annotated[str | None, typer.Option(metavar="json", help="Print JSON in place of the table.")] = None,
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="PATH", help="A figure, or .json.")] = None,
    settings: Settings = None,
    effort: Level = 1,
) -> None:
    """Predict the infidelity on the whole device, and what limits it."""
    from ..backends.plots import budgets as plots
    from ..backends.plots import figures
    from ..budget.blame import account
    from ..budget.prediction import Prediction
    from ..report import budgets

    if to not in (None, "json"):
        raise typer.BadParameter("the only format is json", param_hint="--to")
    kind = suffix_of(output, ("json", *PICTURES)) if output else None
    if kind in PICTURES:
        figures.require()
    with files.recording() as inputs:
        loaded = program.load(files.read(spec, limits.SPEC_BYTES), overrides(settings))
    spare(inputs, [output])
    problems = list(loaded.problems.values()) if loaded.problems and not recipe else [loaded.problem(recipe)]
    terminal.show(dict.fromkeys(w for problem in problems for w in loaded.warnings[problem.recipe.name]))
    loaded.hamiltonian.require_strengths("missing", "predict from")
    accounts, mistakes = [], Mistakes()
    for problem in problems:
        with mistakes.caught():
            compiled = build(problem, effort, predicted=True)
            with terminal.progress() as tell:
                accounts.append(account(Prediction(problem, compiled.schedule, compiled.verdict, Effort(effort, tell))))
    mistakes.check()
    found = [each.budget for each in accounts]
    if output and kind:
        write({output: budgets.as_json(found) if kind == "json" else figures.render(plots.draw(accounts), kind)})
    sys.stdout.write(budgets.as_json(found) if to and kind != "json" else budgets.as_text(found))
