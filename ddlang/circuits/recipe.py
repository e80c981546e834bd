"""A spec without a device, compiled for the device that a circuit runs on."""

import os
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import pipeline
from ..ir import pauli
from ..ir.arrays import Array
from ..ir.device import Device
from ..ir.diagnostics import Error, error
from ..ir.effort import Effort
from ..ir.problem import Goal, Problem
from ..ir.schedule import Schedule
from ..language.program import load
from ..readers import files
from .windows import Shape

DEFAULT = """\
hamiltonian {
  dephasing = Z on qubits
  crosstalk = ZZ on edges
}
recipe idle { suppress rest }
"""
_LONGEST_SHAPE, _MOST_SHAPES = 8, 12


class Recipe:
    """`own` is each qubit's track of the compiled cycle."""

    def __init__(self, device: Device, spec: "str | os.PathLike[str] | None", name: str | None, signed: bool) -> None:
        """Without `signed`, the device plays -π as π."""
        program = load(files.path_or_text(DEFAULT if spec is None else spec), device=device)
        problem = program.problem(name)
        self.warnings, recipe = program.warnings[problem.recipe.name], problem.recipe
        refused = {
            "rescale": problem.having("rescale").any() and "a window has no fixed length to scale",
            "control": recipe.bounded and "the Target's pulses do not fill their slots evenly",
            "robust": "over_rotation" in recipe.robust and not signed and "the Target has no -π pulses",
        }
        for keyword, reason in refused.items():
            if reason:
                raise error("cannot-combine", f"this cannot be done inside a circuit: {reason}", recipe.where(keyword))
        # Each window sets its own slot.
        self.problem = replace(problem, recipe=replace(recipe, slot=None, duration=None))
        shapes, classes = _shapes(pipeline.build(self.problem, Effort()).schedule)
        self.own = [_repeated(shapes[member], recipe.repeat or 1) for member in classes]

    @cached_property
    def palette(self) -> list[Shape]:
        """The tracks of the recipe and of simpler ones, each also played several times, and no pulses at all."""
        shapes = list(dict.fromkeys(self.own))[:_MOST_SHAPES]
        for problem in self._simpler():
            try:
                shapes += _shapes(pipeline.build(problem, Effort()).schedule)[0][:_MOST_SHAPES]
            except Error:
                continue
        repeated = (_repeated(s, n) for s in shapes for n in (1, 2, 3, 4) if n == 1 or n * len(s) <= _LONGEST_SHAPE)
        return list(dict.fromkeys([(), *repeated]))

    def _simpler(self) -> list[Problem]:
        """The same without `order 2`, for only the fields, and for only the Z fields."""
        problem, strings = self.problem, self.problem.hamiltonian.strings
        plain = replace(
            problem,
            recipe=replace(problem.recipe, order=1, code=None, use=None, colors=None),
            goals=(*problem.goals, Goal("ignore")),
        )
        fields = (pauli.weight(strings) == 1) & problem.having("suppress")
        levels = [fields, fields & (strings[:, -1] & 3 == pauli.Z)]
        simpler = [replace(plain, goal_of=np.where(level, problem.goal_of, len(problem.goals))) for level in levels]
        return [plain] * (problem.recipe.order == 2) + simpler


def _shapes(schedule: Schedule) -> tuple[list[Shape], Array]:
    if schedule.enter or any(abs(pulse.angle) != 180 for pulse in schedule.pulses):
        raise error("cannot-combine", "inside a circuit a recipe must be one cycle of π pulses, without `enter`")
    tracks, classes = schedule.tracks()
    shapes = [
        tuple(
            (float(p.center / schedule.duration), pauli.LETTERS.index(p.axis), 1 if p.angle > 0 else -1)
            for p in track.pulses
        )
        for track in tracks
    ]
    return shapes, classes


def _repeated(shape: Shape, count: int) -> Shape:
    return tuple(((turn + center) / count, letter, sign) for turn in range(count) for center, letter, sign in shape)
