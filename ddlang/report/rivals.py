"""The prediction in the report of a compile, beside what a user could have played instead."""

from collections.abc import Iterator

from ..budget.prediction import ROUNDING, Prediction
from ..ir.diagnostics import Error
from ..ir.schedule import Schedule
from ..pipeline import Compilation
from ..tuning.choice import textbook_for
from . import budgets, text

_FAR = 3
"""A recipe is far from the library's best where it loses this many times more, relaxation aside."""


def predicted(compiled: Compilation) -> Iterator[tuple[str, str]]:
    """Labeled lines."""
    try:
        prediction = compiled.prediction
    except Error as failure:
        yield "budget", f"not predicted: {failure.diagnostics[0].message}"
        return
    yield "budget", budgets.line(prediction)
    if compiled.tuned or not compiled.cycle or not compiled.cycle.pulses or prediction.infidelity is None:
        return
    textbook = textbook_for(compiled.problem, compiled.cycle, compiled.schedule)
    if textbook and textbook.prediction.infidelity is not None:
        own, other = (each.loss - each.floor for each in (prediction, textbook.prediction))
        if own > _FAR * other and own > ROUNDING:
            rival = f"{textbook.candidate.name} would give {textbook.prediction.infidelity:.2e} in the same time"
            yield "better", f"{rival}. `minimize infidelity` searches for the best."


def beside(compiled: Compilation) -> list[str]:
    """The result of `minimize infidelity` and its rivals, on draws that the search never saw."""
    tuned = compiled.tuned
    if not tuned or not tuned.shortest:
        return []
    rows = [
        ["sequence", "slots", "pulses", "predicted infidelity"],
        _row("this one", compiled.schedule, compiled.prediction),
    ]
    if textbook := tuned.textbook:
        rows.append(_row(f"best of the library: {textbook.candidate.name}", textbook.schedule, textbook.prediction))
    else:
        rows.append(["best of the library", "", "", "none meets the goals"])
    rows.append(_row("the shortest, at its best repeats", tuned.shortest.schedule, tuned.shortest.prediction))
    return text.table(rows)


def _row(name: str, schedule: Schedule, prediction: Prediction) -> list[str]:
    infidelity = prediction.infidelity
    value = "no prediction" if infidelity is None else budgets.with_error(infidelity, prediction.stderr)
    return [name, f"{schedule.slots * schedule.repeat:,}", f"{schedule.pulse_count * schedule.repeat:,}", value]
