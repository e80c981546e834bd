"""The pulse table: a Schedule as JSON."""

import json
from collections.abc import Iterable

from .schedule import Pulse, Schedule

FORMAT, VERSION = "ddlang.pulse-table", 1


def write(schedule: Schedule) -> str:
    fields = {
        "format": json.dumps(FORMAT),
        "version": VERSION,
        "recipe": json.dumps(schedule.recipe),
        "qubits": list(schedule.qubits),
        "slots": schedule.slots,
        "lower_bound": schedule.lower_bound,
        "duration": float(schedule.duration),
        "repeat": schedule.repeat,
        "scale": schedule.scale,
        "enter": _write_pulses(schedule.enter),
        "pulses": _write_pulses(schedule.pulses),
        "leave": _write_pulses(schedule.leave),
    }
    return "{\n" + ",\n".join(f'  "{name}": {value}' for name, value in fields.items()) + "\n}\n"


def _write_pulses(pulses: Iterable[Pulse]) -> str:
    rows = (
        {"start": float(p.start), "width": float(p.width), "axis": p.axis, "angle": p.angle, "qubits": p.qubits}
        for p in pulses
    )
    lines = ",\n".join(f"    {json.dumps(row)}" for row in rows)
    return f"[\n{lines}\n  ]" if lines else "[]"
