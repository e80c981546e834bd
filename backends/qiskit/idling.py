"""When each qubit of a scheduled circuit idles."""

from collections.abc import Mapping
from typing import NamedTuple

from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import Target, TranspilerError

from ddlang.circuits.windows import Window


class Timed(NamedTuple):
    node: DAGOpNode
    qubits: list[int]
    start: int
    end: int


def timed(dag: DAGCircuit, starts: Mapping[DAGOpNode, int], target: Target) -> list[Timed]:
    """Every operation, in topological order."""
    index, found = {qubit: place for place, qubit in enumerate(dag.qubits)}, []
    for node in dag.topological_op_nodes():
        if node not in starts:
            raise TranspilerError(f"`{node.name}` was added after the circuit was scheduled; schedule it again")
        if isinstance(starts[node], tuple):
            raise TranspilerError("use the scheduling analysis of qiskit.transpiler.passes, not of qiskit_ibm_runtime")
        qubits = [index[qubit] for qubit in node.qargs]
        found.append(Timed(node, qubits, int(starts[node]), int(starts[node]) + _ticks(node, qubits, target)))
    return found


def _ticks(node: DAGOpNode, qubits: list[int], target: Target) -> int:
    if node.name == "barrier":
        return 0
    if node.name == "delay":
        if node.op.unit != "dt":
            raise TranspilerError(f"a delay is in {node.op.unit}, not dt; give the scheduling analysis the same target")
        return int(node.op.duration)
    properties = target[node.name].get(tuple(qubits)) if node.name in target.operation_names else None
    if properties is None or properties.duration is None:
        raise TranspilerError(
            f"the target has no duration for `{node.name}` on qubits {qubits}; transpile for it first"
        )
    return int(target.seconds_to_dt(properties.duration))


def windows(operations: list[Timed], widths: list[int | None]) -> list[list[Window]]:
    """A window runs between two operations that are not delays; a barrier ends one too."""
    lines: list[list[Timed]] = [[] for _ in widths]
    for operation in operations:
        for qubit in operation.qubits if operation.node.name != "delay" else ():
            lines[qubit].append(operation)
    end = max((operation.end for operation in operations), default=0)
    return [_of_qubit(line, width, end) for line, width in zip(lines, widths, strict=True)]


def _of_qubit(line: list[Timed], width: int | None, end: int) -> list[Window]:
    names = [operation.node.name for operation in line]
    # Neither a barrier nor an rz puts a state into a qubit that holds none.
    uses = [place for place, name in enumerate(names) if name not in ("barrier", "rz") and not name.startswith("reset")]
    last_use = max(uses, default=-1)
    found, free, dormant = [], 0, "before the qubit's first use"
    for place, (start, stop) in enumerate([*((operation.start, operation.end) for operation in line), (end, end)]):
        if start > free:
            closed = dormant or "the target has no pulse or delay on the qubit" * (width is None)
            found.append(Window(free, start, width or 0, bool(dormant), closed))
        free = stop
        name = names[place] if place < len(names) else "barrier"
        if name.startswith("reset"):
            dormant = "after a reset"
        elif name not in ("barrier", "rz"):
            dormant = "after the qubit's last measurement" * (name.startswith("measure") and place == last_use)
    return found
