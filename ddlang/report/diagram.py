"""The sequence as text: one row for each class of qubits, one column for each slot."""

from collections import defaultdict
from fractions import Fraction

import numpy as np

from ..ir.arrays import Array
from ..ir.cycle import Cycle
from ..ir.diagnostics import plural
from ..ir.rotations import Rotation
from ..ir.schedule import Schedule
from ..pipeline import Compilation
from . import text

_ROWS = 16
_COLUMNS = 32
"""The diagram shows at most these many classes and slots."""


def diagram(compiled: Compilation) -> list[str]:
    schedule, cycle = compiled.schedule, compiled.cycle
    classes, rows = _of_cycle(cycle) if cycle else _of_table(schedule)
    intervals = _in_slots(cycle, schedule) if cycle else []
    uneven = len(set(intervals)) > 1
    if uneven:
        rows.append([f"{float(interval):2.3g}" for interval in intervals[: _COLUMNS + 1]])
    aligned = _aligned(rows)
    tracks, alike = schedule.tracks() if schedule.enter else ([], classes)
    lines: list[list[object]] = [["class", "qubits", " enter", " cycle"]]
    for index, cells in enumerate(aligned[:-1] if uneven else aligned):
        members = np.flatnonzero(classes == index)
        who = text.ranges(compiled.problem.device.qubits[members], 3)
        if len(members) > 3:
            who += f" ({len(members):,})"
        entering = [pulse.rotation for pulse in tracks[alike[members[0]]].enter] if tracks else []
        lines.append([index, who, _symbol(entering), cells])
    if uneven:
        lines.append(["", "slots before", "", aligned[-1]])
    shown = text.table(line if tracks else line[:2] + line[3:] for line in lines)
    if classes.max() >= _ROWS:
        shown.append(f"  and {plural(classes.max() + 1 - _ROWS, 'more class')}")
    return shown


def _in_slots(cycle: Cycle, schedule: Schedule) -> list[Fraction]:
    """The cycle's intervals, in units of the slot that the report names."""
    slots = schedule.duration / schedule.slot / sum(cycle.gaps) * len(cycle) / schedule.slots
    return [interval * slots for interval in cycle.intervals]


def _of_cycle(cycle: Cycle) -> tuple[Array, list[list[str]]]:
    columns = cycle.layers[: _COLUMNS + 1, :, :_ROWS].transpose(2, 0, 1).tolist()
    rows = [[_symbol([cycle.rotations[index] for index in group if index]) for group in row] for row in columns]
    return cycle.classes, rows


def _of_table(schedule: Schedule) -> tuple[Array, list[list[str]]]:
    tracks, classes = schedule.tracks()
    times = sorted({pulse.center for pulse in schedule.pulses})[: _COLUMNS + 1]
    rows = []
    for track in tracks[:_ROWS]:
        groups = defaultdict(list)
        for pulse in track.pulses:
            groups[pulse.center].append(pulse.rotation)
        rows.append([_symbol(groups[time]) for time in times])
    return classes, rows


def _aligned(rows: list[list[str]]) -> list[str]:
    """Each row as one text, with as many columns as fit."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    count = int((np.cumsum(np.array(widths) + 1) <= 3 * _COLUMNS).sum())
    ending = " ..." if count < len(widths) else ""
    return [" ".join(map(str.ljust, row[:count], widths)) + ending for row in rows]


def _symbol(group: list[Rotation]) -> str:
    """Pulses that are played back to back, with a blank where a minus sign could stand: X, -Y/2, X@30."""
    plain = (str(rotation._replace(phase=0)).replace(" ", "") for rotation in group)
    phases = (f"@{rotation.phase:.4g}" if rotation.phase else "" for rotation in group)
    symbol = ",".join(word + phase for word, phase in zip(plain, phases, strict=True)) or "."
    return symbol if symbol.startswith("-") else f" {symbol}"
