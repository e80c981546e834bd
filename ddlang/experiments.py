"""From a `simulation` block to an Experiment: every recipe compiled at every value of the sweep."""

from collections.abc import Mapping
from dataclasses import replace

from . import pipeline
from .backends.simulator import points
from .backends.simulator.model import Experiment
from .ir.diagnostics import Mistakes, Source, error
from .ir.effort import Effort
from .ir.problem import Problem, Program, Simulation
from .ir.units import Quantity
from .language.program import load


def experiment(source: Source, name: str | None, overrides: Mapping[str, str], effort: Effort) -> Experiment:
    program = load(source, overrides)
    simulation = first = program.simulation(name)
    if not simulation.recipes:
        program.problem(None)
    model, sweep = points.model(program, simulation), simulation.sweep
    if sweep and sweep.name in overrides:
        raise error(
            "simulation",
            f"`{sweep.name}` is swept, so it cannot be set",
            simulation.where("sweep"),
            "leave `--set` out",
        )
    found, earlier, mistakes = [], dict[str, pipeline.Compilation](), Mistakes()
    for value in sweep.values if sweep else [None]:
        slot = value if sweep and sweep.name == "slot" else None
        if sweep and value and not slot:
            program, earlier = load(source, {**overrides, sweep.name: value}), {}
            simulation = program.simulation(first.name)
            model = points.model(program, simulation)
        shown, names = float(value.value / sweep.size) if sweep and value else 0.0, points.patch(program, simulation)
        for recipe in simulation.recipes:
            with mistakes.caught():
                problem = _at_slot(program.problems[recipe], slot, simulation)
                earlier[recipe] = compiled = _compile(problem, earlier.get(recipe), effort)
                found.append(
                    points.point(problem, compiled.schedule, compiled.verdict, simulation, model, names, shown)
                )
        mistakes.check()
    warnings = dict.fromkeys(warning for recipe in first.recipes for warning in program.warnings[recipe])
    return Experiment(first.name, tuple(found), first.realizations, sweep, tuple(warnings))


def precheck(program: Program) -> None:
    """The mistakes of the simulations that show without compiling: missing strengths, and too many qubits."""
    mistakes = Mistakes()
    for simulation in program.simulations.values():
        with mistakes.caught():
            points.model(program, simulation)
    mistakes.check()


def _at_slot(problem: Problem, slot: Quantity | None, simulation: Simulation) -> Problem:
    if slot is None:
        return problem
    spans = {**problem.recipe.spans, "slot": simulation.spans["sweep"]}
    return replace(problem, recipe=replace(problem.recipe, slot=slot.value, duration=None, spans=spans))


def _compile(problem: Problem, earlier: pipeline.Compilation | None, effort: Effort) -> pipeline.Compilation:
    if earlier and earlier.cycle and not problem.recipe.bounded:
        return pipeline.finish(problem, earlier.design, earlier.cycle)
    return pipeline.build(problem, effort)
