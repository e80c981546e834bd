"""`load`: lists of pairs, and IBM's backend configurations and properties."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..ir import limits
from ..ir.diagnostics import Source, Span, error, listing
from ..ir.graph import Graph
from ..ir.units import UNITS, exact
from . import files, spreadsheets
from .value_tables import Table

Measurements = Mapping[str, Table]
"""What `measured` can stand for, by name: "zz" in rad/ns, "t1" and "t2" in ns, and "pulse_error"."""

_PROCESS_ERROR = 3 / 2
"""A qubit's process infidelity is this many times its average gate error."""


@dataclass(frozen=True)
class DeviceFile:
    """`pulses` holds the length of X by qubit."""

    graph: Graph
    clock: Fraction | None = None
    align: int | None = None
    axes: str | None = None
    pulses: dict[int, Fraction] = field(default_factory=dict)
    measured: Measurements = field(default_factory=dict)


def load(name: str, span: Span) -> DeviceFile:
    """The device file that a spec names at `span`."""
    path = files.beside(span, name)
    source = files.read(path, limits.DATA_BYTES, span)
    if path.suffix.lower() != ".json" and not source.text.lstrip().startswith(("[", "{")):
        rows = spreadsheets.read(source, "qubit,qubit").rows
        for row in rows:
            if len(set(row.qubits(2))) < 2:
                raise error("repeated-qubit", "this row couples a qubit to itself", row.span)
        return DeviceFile(_graph([list(row.qubits(2)) for row in rows], 0, source, span))
    document = files.parse_json(source)
    try:
        if isinstance(document, list):
            return DeviceFile(_graph(document, 0, source, span))
        if "coupling_map" in document:
            return _configuration(document, source, span)
        return _properties(document, source, span)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        message = f"`{source.name}` is not a list of pairs, nor an IBM backend's configuration or properties"
        raise error("bad-file", message, span, "a coupling map looks like [[0, 1], [1, 2]]") from None


def _graph(pairs: list[Any], count: int, source: Source, span: Span) -> Graph:
    limits.QUBITS.check(count, span)
    limits.COUPLERS.check(len(pairs) // 2, span)
    largest = 10**limits.QUBIT_NUMBER.most
    for index, pair in enumerate(pairs):
        numbers = isinstance(pair, list) and all(type(q) is int and 0 <= q < largest for q in pair)
        if not numbers or len(pair) != 2 or pair[0] == pair[1]:
            message = f"entry {index + 1} of `{source.name}`, {str(pair)[:40]}, is not a pair of two qubits' numbers"
            raise error("bad-file", message, span, "a coupling map looks like [[0, 1], [1, 2]]")
    edges = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    return Graph(np.union1d(edges, np.arange(count)), edges)


def _configuration(fields: dict[str, Any], source: Source, span: Span) -> DeviceFile:
    graph = _graph(fields["coupling_map"] or [], int(fields.get("n_qubits", 0)), source, span)
    if len(fields.get("coords") or []) == len(graph.qubits):
        graph = replace(graph, positions=np.array(fields["coords"], dtype=float).reshape(len(graph.qubits), 2))
    timing = fields.get("timing_constraints") or {}
    align = math.lcm(timing.get("pulse_alignment", 1), timing.get("granularity", 1))
    # The oldest files give dt in seconds.
    tick = fields.get("dt") and (fields["dt"] if fields["dt"] > 1e-6 else round(fields["dt"] * 1e9, 15))
    clock = _positive(exact(tick)) if tick else None
    # A virtual Z decouples nothing, so these devices drive X and Y.
    return DeviceFile(graph, clock, int(_positive(Fraction(align))), "XY")


def _properties(fields: dict[str, Any], source: Source, span: Span) -> DeviceFile:
    pairs = [gate["qubits"] for gate in fields["gates"] if len(gate["qubits"]) == 2]
    graph = _graph(pairs, len(fields["qubits"]), source, span)
    parameters = [(gate["qubits"][0], p) for gate in fields["gates"] if gate["gate"] == "x" for p in gate["parameters"]]
    lengths = {int(qubit): _positive(_quantity(p)) for qubit, p in parameters if p["name"] == "gate_length"}
    # The names have no separator (zz_717), so they are matched against the couplers.
    named: dict[str, set[tuple[int, ...]]] = {}
    for a, b in pairs:
        for name in (f"zz_{a}{b}", f"zz_{b}{a}"):
            named.setdefault(name, set()).add((min(a, b), max(a, b)))
    zz: dict[tuple[int, ...], float] = {}
    for entry in fields.get("general", []):
        matches = named.get(entry["name"], set())
        if len(ascending := {(a, b) for a, b in matches if entry["name"] == f"zz_{a}{b}"} or matches) > 1:
            raise error("ambiguous", f"`{entry['name']}` in `{source.name}` may mean {listing(sorted(matches))}", span)
        # By the files' own transmon parameters, IBM lists E10 + E01 - E11 - E00: -4 times the coefficient of ZZ.
        zz |= {pair: -math.tau * float(_quantity(entry)) / 4 for pair in ascending}
    # Some files hold only zeros, where nothing was measured.
    measured = {"zz": zz if any(zz.values()) else {}}
    errors = ((qubit, p["value"]) for qubit, p in parameters if p["name"] == "gate_error")
    measured["pulse_error"] = {(int(qubit),): min(1.0, _PROCESS_ERROR * value) for qubit, value in errors}
    for name in ("T1", "T2"):
        entries = (
            (qubit, entry) for qubit, own in enumerate(fields["qubits"]) for entry in own if entry["name"] == name
        )
        measured[name.lower()] = {(qubit,): float(_quantity(entry)) for qubit, entry in entries if entry["value"] > 0}
    return DeviceFile(graph, axes="XY", pulses=lengths, measured=measured)


def _quantity(entry: dict[str, Any]) -> Fraction:
    value = Fraction(entry["value"]) * UNITS[entry["unit"]].value
    simple = value.limit_denominator(1000)
    return simple if math.isclose(simple, value, rel_tol=1e-12) else value


def _positive(value: Fraction) -> Fraction:
    if not 1e-9 < value < 1e12:
        raise ValueError(value)
    return value
