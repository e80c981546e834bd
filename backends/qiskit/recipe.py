"""A spec without a device, compiled for a Target."""

import os
from dataclasses import replace
from functools import cached_property

import numpy as np
from qiskit.transpiler import Target

from ddlang import pipeline
from ddlang.ir import pauli
from ddlang.ir.arrays import Array
from ddlang.ir.diagnostics import Error, Source, error
from ddlang.ir.effort import Effort
from ddlang.ir.problem import Goal, Problem
from ddlang.ir.schedule import Schedule
from ddlang.ir.windows import Shape
from ddlang.language.parser import parse
from ddlang.language.program import load
from ddlang.readers import files

from .gates import Dialect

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

    def __init__(
        self, target: Target, spec: "str | os.PathLike[str] | None", name: str | None, dialect: Dialect
    ) -> None:
        program = load(_with_device(files.path_or_text(DEFAULT if spec is None else spec), target, dialect))
        problem = program.problem(name)
        self.warnings, recipe = program.warnings[problem.recipe.name], problem.recipe
        refused = {
            "rescale": problem.having("rescale").any() and "a window has no fixed length to scale",
            "control": recipe.bounded and "the Target's pulses do not fill their slots evenly",
            "robust": "over_rotation" in recipe.robust and not dialect.signed and "the Target has no -π pulses",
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


def _with_device(source: Source, target: Target, dialect: Dialect) -> Source:
    if blocks := parse(source).tree.all("device"):
        raise error("duplicate", "the device comes from the Target", blocks[0].head, "remove this block")
    pairs = sorted({tuple(sorted(qubits)) for qubits in target.qargs or () if qubits and len(qubits) == 2})
    edges = f"edges {', '.join(f'{a}-{b}' for a, b in pairs)}" * bool(pairs)
    device = f"device {{ qubits 0..{target.num_qubits - 1}; {edges}; axes {', '.join(dialect.axes)} }}"
    return Source(source.name, f"{source.text}\n{device}\n")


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
