"""The sequence as text: one row for each class of qubits, one column for each slot."""

import numpy as np

from ..ir import pauli
from ..ir.arrays import Array
from ..ir.cycle import Cycle
from ..ir.diagnostics import plural
from ..ir.schedule import Schedule
from ..pipeline import Compilation
from . import text

_ROWS, _COLUMNS = 16, 32


def diagram(compiled: Compilation) -> list[str]:
    schedule, cycle = compiled.schedule, compiled.cycle
    classes, rows = _of_cycle(cycle) if cycle else _of_table(schedule)
    tracks, alike = schedule.tracks() if schedule.enter else ([], classes)
    lines: list[list[object]] = [["class", "qubits", " enter" * bool(tracks), " cycle"]]
    for index, cells in enumerate(rows):
        members = np.flatnonzero(classes == index)
        who = text.ranges(compiled.problem.device.qubits[members], 3) + f" ({len(members):,})" * (len(members) > 3)
        enter = " ".join(_symbol(p.axis, p.angle) for p in tracks[alike[members[0]]].enter) or " ." if tracks else ""
        lines.append([index, who, enter, _cut(cells)])
    if cycle and cycle.intervals.max() > 1:
        lines.append(["", "interval before", "", _cut([f"{length:2}" for length in cycle.intervals])])
    hidden = classes.max() + 1 - len(rows)
    shown = text.table(line if tracks else line[:2] + line[3:] for line in lines)
    return shown + [f"  and {plural(hidden, 'more class')}"] * int(hidden > 0)


def _of_cycle(cycle: Cycle) -> tuple[Array, list[list[str]]]:
    layers, signs = (part[: _COLUMNS + 1, :_ROWS].T.tolist() for part in (cycle.layers, cycle.signs))
    rows = (zip(*row, strict=True) for row in zip(layers, signs, strict=True))
    return cycle.classes, [[_symbol(pauli.LETTERS[letter], 180 * sign) for letter, sign in row] for row in rows]


def _of_table(schedule: Schedule) -> tuple[Array, list[list[str]]]:
    tracks, classes = schedule.tracks()
    times = sorted({pulse.center for pulse in schedule.pulses})[: _COLUMNS + 1]
    played = ({pulse.center: _symbol(pulse.axis, pulse.angle) for pulse in track.pulses} for track in tracks[:_ROWS])
    return classes, [[symbols.get(time, " .") for time in times] for symbols in played]


def _cut(cells: list[str]) -> str:
    return " ".join(cells[:_COLUMNS]) + " ..." * (len(cells) > _COLUMNS)


def _symbol(axis: str, angle: float) -> str:
    size = "" if abs(angle) == 180 else f"{abs(angle):g}"
    return " ." if axis == "I" else f"{'-' if angle < 0 else ' '}{axis}{size}"
