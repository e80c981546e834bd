"""The pulse table: a Schedule as JSON."""

import json
from collections.abc import Iterable

from .schedule import Pulse, Schedule

FORMAT = "ddlang.pulse-table"
PULSE_FIELDS = {
    1: ("start", "width", "axis", "angle", "qubits"),
    2: ("start", "width", "axis", "angle", "phase", "qubits"),
}
"""The fields of a pulse in each version of the format."""


def write(schedule: Schedule) -> str:
    """Version 2 only where a phase needs it, since a reader of version 1 would skip the phase."""
    phased = any(pulse.phase for pulse in schedule.enter + schedule.pulses + schedule.leave)
    fields = {
        "format": json.dumps(FORMAT),
        "version": 2 if phased else 1,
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
    lines = ",\n".join(f"    {_write_pulse(pulse)}" for pulse in pulses)
    return f"[\n{lines}\n  ]" if lines else "[]"


def _write_pulse(pulse: Pulse) -> str:
    row = {"start": float(pulse.start), "width": float(pulse.width), "axis": pulse.axis, "angle": pulse.angle}
    if pulse.phase:
        row["phase"] = pulse.phase
    return json.dumps(row | {"qubits": pulse.qubits})
