"""A spec without a device, compiled for the device that a circuit runs on."""

import os
from dataclasses import replace

from .. import pipeline
from ..ir.device import Device
from ..ir.diagnostics import error, warning
from ..ir.effort import Effort
from ..ir.problem import Problem
from ..ir.schedule import Schedule, Track
from ..language.program import load
from ..readers import files
from .shapes import LONG, SHORT, Shape, textbook
from .steps import Hardware

DEFAULT = """\
hamiltonian {
  dephasing = Z on qubits
  crosstalk = ZZ on edges
}
recipe idle { suppress rest }
"""


class Recipe:
    """`own` is each qubit's track of the compiled cycle, which it plays `repeat` times.

    `fixed` names the statements that fix the pulses and their spacing. Without any, a window may take other shapes,
    and move their pulses. A `literal` recipe leaves no choice at all: it is played wherever it fits.
    """

    def __init__(
        self, device: Device, hardware: Hardware, spec: "str | os.PathLike[str] | None", name: str | None
    ) -> None:
        program = load(files.path_or_text(DEFAULT if spec is None else spec), device=device)
        problem = program.problem(name)
        recipe = problem.recipe
        _refuse_what_no_window_serves(problem)
        self.warnings = [] if spec is None else list(program.warnings[recipe.name])
        for keyword in ("slot", "duration"):
            if getattr(recipe, keyword):
                message = f"`{keyword}` has no effect in a circuit, where each idle window sets its own"
                self.warnings.append(warning("unused", message, recipe.where(keyword)))

        asked = {"use": recipe.use, "repeat": recipe.repeat, "order 2": recipe.order == 2}
        self.fixed = [statement for statement, given in asked.items() if given]
        self.literal = bool(recipe.repeat or (self.fixed and not recipe.minimize))
        self.repeat = recipe.repeat or 1
        if hardware.plays(180) and not self.fixed:
            # This only changes the signs of pulses, and so costs nothing.
            recipe = replace(recipe, robust=recipe.robust | {"over_rotation"})
        self.problem = replace(problem, recipe=recipe)

        one_cycle = replace(recipe, slot=None, duration=None, minimize=False)
        schedule = pipeline.build(replace(problem, recipe=one_cycle), Effort()).schedule
        tracks, classes = schedule.tracks()
        self._tracks = [_shape(track, schedule, problem, hardware) for track in tracks]
        self.own = [self._tracks[member] for member in classes.tolist()]
        self._textbook = textbook(recipe.robust, hardware.plays, long=recipe.minimize)

    def choices(self, own: Shape) -> list[Shape]:
        """The shapes that a window may take on a qubit with this track; the first has no pulses."""
        counts = [1, 2, 3, 4, 6, 8, 12, *LONG]
        most = LONG[-1] if self.problem.recipe.minimize else SHORT
        shapes = [own.repeated(count) for count in counts if count == 1 or count * len(own.phases) <= most]
        if not self.fixed:
            shapes += self._textbook + [track for track in self._tracks if len(track.phases) <= SHORT]
        return list(dict.fromkeys([Shape(), *shapes]))


def _refuse_what_no_window_serves(problem: Problem) -> None:
    refused = {
        "rotate": problem.recipe.rotation and "a window's length is set by the circuit",
        "turn": problem.rescales and "turn" in problem.recipe.spans and "the pass plays only half turns",
        "rescale": problem.rescales and "a window has no fixed length to scale",
        "tolerance": problem.recipe.tolerance and "the pass reports what is left, and cannot promise a bound",
        "control": problem.recipe.bounded and "the Target's pulses do not fill their slots evenly",
    }
    for keyword, reason in refused.items():
        if reason:
            message = f"this cannot be done inside a circuit: {reason}"
            raise error("cannot-combine", message, problem.recipe.where(keyword))


def _shape(track: Track, schedule: Schedule, problem: Problem, hardware: Hardware) -> Shape:
    recipe, phases = problem.recipe, []
    where = recipe.where("use" if recipe.use else "robust")
    if track.enter or any(abs(pulse.angle) != 180 or pulse.axis == "Z" for pulse in track.pulses):
        message = "inside a circuit a recipe must be one cycle of half turns about X and Y, without `enter`"
        raise error("cannot-combine", message, where)
    for pulse in track.pulses:
        phase = (pulse.phase + (90 if pulse.axis == "Y" else 0) + (180 if pulse.angle < 0 else 0)) % 360
        if not hardware.plays(phase):
            message = f"this cannot be done inside a circuit: the Target's gates make no pulse {pulse.rotation}"
            raise error("cannot-combine", message, where)
        phases.append(phase)
    return Shape(tuple(float(pulse.center / schedule.duration) for pulse in track.pulses), tuple(phases))
