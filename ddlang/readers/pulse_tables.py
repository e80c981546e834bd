"""Stored pulse tables. They may come from any tool, so every field is checked."""

import json
import math
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from ..ir import limits
from ..ir.diagnostics import Diagnostic, Error, Source, Span, error, warning
from ..ir.schedule import Pulse, Schedule
from ..ir.table import FORMAT, PULSE_FIELDS, write
from ..ir.units import exact
from . import data, files

LONGEST = 1e15
"""Beyond this a float no longer holds whole numbers exactly."""


class Stored(NamedTuple):
    """A table, and a warning for each field of a pulse that was skipped."""

    schedule: Schedule
    warnings: tuple[Diagnostic, ...]


def load(path: Path, asked_at: Span | None = None) -> Stored:
    source = files.read(path, limits.DATA_BYTES, asked_at)
    if not resembles(source):
        fix = "a pulse table is the JSON from `ddlang compile SPEC -o table.json`"
        raise error("bad-table", f"`{path}` is not a pulse table", asked_at or Span(source), fix)
    return read(source)


def named(name: str, span: Span) -> Stored:
    """The table that `use` names: a file, or from `data` a result, a schedule or a table's JSON as a dict."""
    given = data.find(name, span)
    if isinstance(given, Path):
        return load(given, span)
    schedule = getattr(given, "schedule", given)
    if isinstance(schedule, Schedule):
        return read(Source(name, write(schedule)))
    wanted = "a `Result`, its `schedule`, or a pulse table's JSON as a dict"
    if not isinstance(given, dict):
        raise data.unreadable(given, span, wanted)
    try:
        text = json.dumps(given, indent=1)
    except (TypeError, ValueError, RecursionError):
        raise data.unreadable(given, span, wanted) from None
    return read(Source(name, text))


def resembles(source: Source) -> bool:
    """A table is a JSON object, and no spec starts with a brace."""
    return source.text.lstrip().startswith("{")


def read(source: Source) -> Stored:
    table = _Fields(files.parse_json(source), source, "the table")
    if table.fields.get("format") != FORMAT:
        raise table.wrong("format", f'"{FORMAT}"', "write a pulse table with `ddlang compile SPEC -o table.json`")
    version = table.whole("version")
    if version not in PULSE_FIELDS:
        message = f"this table has format version {version}, and this ddlang reads up to version {max(PULSE_FIELDS)}"
        raise error("newer-table", message, table.span("version"), "upgrade ddlang")
    qubits = tuple(sorted(table.qubits()))
    limits.QUBITS.check(len(qubits), table.span("qubits"))
    slots, repeat = table.whole("slots"), table.whole("repeat", 1)
    limits.SLOTS.check(slots, table.span("slots"))
    limits.REPEATS.check(repeat, table.span("repeat"))
    duration, scale, recipe = table.time("duration"), table.number("scale", 1.0), table.fields.get("recipe", "")
    for name, holds, wanted in [
        ("qubits", qubits, "a list of at least one qubit"),
        ("duration", duration > 0, "above 0"),
        ("scale", scale > 0, "above 0"),
        ("recipe", isinstance(recipe, str), "text"),
        ("pulses", "pulses" in table.fields, "a list"),
    ]:
        if not holds:
            raise table.wrong(name, wanted)
    parts = [table.entries(part) for part in ("pulses", "enter", "leave")]
    pulses, enter, leave = (_pulses(entries, set(qubits), version) for entries in parts)
    bound = table.whole("lower_bound", 1)
    schedule = Schedule(recipe, qubits, slots, duration, pulses, enter, leave, repeat, float(scale), bound)
    return Stored(schedule, _skipped([entry for entries in parts for entry in entries], version))


def _pulses(entries: list["_Fields"], qubits: set[int], version: int) -> tuple[Pulse, ...]:
    return tuple(sorted((entry.pulse(qubits, version) for entry in entries), key=lambda pulse: pulse.start))


def _skipped(entries: list["_Fields"], version: int) -> tuple[Diagnostic, ...]:
    found: dict[str, Diagnostic] = {}
    for entry in entries:
        for name in entry.fields:
            if name not in PULSE_FIELDS[version] and name not in found:
                message = f'a pulse has no "{name[:40]}" in version {version} of the table, so it is not played'
                fix = 'write "version": 2 to play the phases' if name == "phase" else None
                found[name] = warning("unknown-field", message, entry.first_span(name), fix)
    return tuple(found.values())


class _Fields:
    """A JSON object whose fields are checked as they are taken."""

    def __init__(self, fields: Any, source: Source, what: str, position: int = 0, occurrence: int = 0) -> None:
        self.fields, self.source, self.what = fields, source, what
        self.position, self.occurrence = position, occurrence
        if not isinstance(fields, dict):
            raise error("bad-table", f"{what} is not a JSON object", Span(source, position, position + 1))

    def span(self, name: str) -> Span:
        key, at = f'"{name}"', self.position - 1
        for _ in range(self.occurrence + 1):
            at = self.source.text.find(key, at + 1)
        found = at >= 0 and name in self.fields
        return Span(self.source, at, at + len(key)) if found else Span(self.source, self.position, self.position + 1)

    def first_span(self, name: str) -> Span:
        """The first place of a field that earlier entries of the list may lack."""
        return _Fields(self.fields, self.source, self.what, self.position).span(name)

    def wrong(self, name: str, wanted: str, help: str | None = None) -> Error:
        state = "must be" if name in self.fields else "is missing; it must be"
        return error("bad-table", f'"{name}" of {self.what} {state} {wanted}', self.span(name), help)

    def number(self, name: str, default: float | None = None) -> float:
        value: float = self.fields.get(name, default)
        if type(value) not in (int, float) or not abs(value) < LONGEST:
            raise self.wrong(name, "a number below 10^15")
        return value

    def whole(self, name: str, default: int | None = None) -> int:
        value = self.number(name, default)
        if value < 1 or value != math.floor(value):
            raise self.wrong(name, "a whole number above 0")
        return int(value)

    def time(self, name: str) -> Fraction:
        value = self.number(name)
        if value < 0 or 0 < value < 1 / LONGEST:
            raise self.wrong(name, "a time in ns, 0 or above")
        return exact(value)

    def qubits(self) -> tuple[int, ...]:
        values = self.fields.get("qubits")
        largest = 10**limits.QUBIT_NUMBER.most
        listed = isinstance(values, list) and all(type(q) is int and 0 <= q < largest for q in values)
        if not listed or len(set(values)) < len(values):
            raise self.wrong("qubits", "a list of distinct qubit numbers")
        return tuple(values)

    def entries(self, name: str) -> list["_Fields"]:
        rows, position = self.fields.get(name, []), self.span(name).start
        if not isinstance(rows, list):
            raise self.wrong(name, "a list")
        return [_Fields(row, self.source, f'entry {i + 1} in "{name}"', position, i) for i, row in enumerate(rows)]

    def pulse(self, known: set[int], version: int) -> Pulse:
        axis, angle, qubits = self.fields.get("axis"), self.number("angle"), self.qubits()
        if axis not in ("X", "Y", "Z"):
            raise self.wrong("axis", '"X", "Y" or "Z"')
        if abs(angle) > 720:
            raise self.wrong("angle", "in degrees, between -720 and 720")
        if not known.issuperset(qubits):
            raise self.wrong("qubits", f"among the table's qubits, and {min(set(qubits) - known)} is not")
        phase = self.number("phase", 0.0) if "phase" in PULSE_FIELDS[version] else 0.0
        return Pulse(self.time("start"), self.time("width"), axis, angle, qubits, phase)
