"""The device files of Braket, Rigetti and Cirq. Each gives qubits and couplers."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..ir.diagnostics import Source, Span, error, warning
from . import graphs
from .device_files import DeviceFile

GridQubit = tuple[int, int]
"""Cirq's row and column."""


def of_braket(fields: Mapping[str, Any], name: str, span: Span) -> DeviceFile:
    paradigm = fields["paradigm"]
    if "connectivity" not in paradigm:
        fix = "give the qubits and couplers with `layout` or `edges`"
        raise error("bad-file", f"the Braket device in `{name}` has no fixed couplers", span, fix)
    connectivity, count = paradigm["connectivity"], int(paradigm["qubitCount"])
    graph = graphs.of_adjacency(connectivity.get("connectivityGraph") or {}, name, span)
    if connectivity["fullyConnected"] is True:
        graph = graphs.complete(graph.qubits.tolist() or list(graphs.counted(count, span)), name, span)
    if len(graph.qubits) >= count:
        return DeviceFile(graph)
    message = f"`{name}` counts {count} qubits, but gives the numbers of only {len(graph.qubits)}"
    return DeviceFile(graph, warnings=(warning("incomplete-file", message, span, "add the others with `qubits`"),))


def of_rigetti(fields: Mapping[str, Any], name: str, span: Span) -> DeviceFile:
    """The instruction set architecture that QCS serves."""
    nodes, edges = fields["architecture"]["nodes"], fields["architecture"]["edges"]
    pairs, labels = [edge["node_ids"] for edge in edges], [node["node_id"] for node in nodes]
    return DeviceFile(graphs.of_pairs(pairs, labels, name, span))


def of_quilc(fields: Mapping[str, Any], name: str, span: Span) -> DeviceFile:
    """The ISA of Rigetti's compiler. A coupler whose gates are dead still couples its qubits, so it stays."""
    isa = fields.get("isa", fields)
    graph = graphs.of_pairs(isa.get("2Q", {}), isa["1Q"], name, span)
    return DeviceFile(graph, dead=frozenset(int(label) for label, own in isa["1Q"].items() if own.get("dead")))


def of_cirq(fields: Mapping[str, Any], name: str, span: Span) -> DeviceFile:
    """What `cirq.to_json` writes for a GridDevice, or for its metadata."""
    metadata = fields.get("metadata", fields)

    def place(qubit: Mapping[str, Any]) -> GridQubit:
        return int(qubit["row"]), int(qubit["col"])

    pairs = [(place(a), place(b)) for a, b in metadata["qubit_pairs"]]
    return _grid(list(map(place, metadata.get("all_qubits") or [])), pairs, name, span)


def is_cirq_specification(source: Source) -> bool:
    return bool(re.search(r"^[ \t]*valid_qubits\s*:", source.text, re.MULTILINE))


def of_cirq_specification(source: Source, span: Span) -> DeviceFile:
    """A DeviceSpecification in protobuf's text form. As in Cirq, the couplers are the symmetric targets of two."""
    text = re.sub("#.*", "", source.text)
    if text.count("{") != text.count("}"):
        raise error("bad-file", f"the braces of `{source.name}` do not match, so it may be cut short", span)

    def places(field: str, part: str) -> list[GridQubit]:
        found = []
        for value in re.findall(rf"\b{field}\s*:\s*(\[[^]]*]|\S+)", part):
            for label in value.strip("[]}").split(","):
                match = re.fullmatch(r"""["']q?([0-9]{1,9})_([0-9]{1,9})["']""", label.strip())
                if not match:
                    raise error("bad-file", f'{label[:40]} in `{source.name}` is not a qubit such as "4_5"', span)
                found.append((int(match[1]), int(match[2])))
        return found

    pairs = []
    for target_set in re.split(r"\bvalid_targets\b", text)[1:]:
        if re.search(r"\btarget_ordering\s*:\s*SYMMETRIC\b", target_set):
            targets = (places("ids", target) for target in re.findall(r"\btargets[\s:]*\{([^{}]*)}", target_set))
            pairs += [(target[0], target[1]) for target in targets if len(target) == 2]
    return _grid(places("valid_qubits", text), pairs, source.name, span)


def _grid(qubits: list[GridQubit], pairs: list[tuple[GridQubit, GridQubit]], name: str, span: Span) -> DeviceFile:
    """Qubits are numbered from 0 in Cirq's own order: by row, then by column."""
    places = sorted({*qubits, *(qubit for pair in pairs for qubit in pair)})
    number = {place: index for index, place in enumerate(places)}
    graph = graphs.of_pairs([(number[a], number[b]) for a, b in pairs], number.values(), name, span)
    return DeviceFile(replace(graph, positions=np.array(places, dtype=float).reshape(-1, 2)[:, ::-1]))
