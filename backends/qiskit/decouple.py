"""The transpiler pass."""

import math
import os
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Delay
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Target, TransformationPass, TranspilerError

from ddlang.circuits.audit import Line, shares
from ddlang.circuits.filling import fill
from ddlang.circuits.recipe import Recipe
from ddlang.circuits.windows import Filling, Window
from ddlang.ir.device import Device
from ddlang.ir.diagnostics import plural

from . import gates, idling


class Decouple(TransformationPass):  # type: ignore[misc]
    """Fills the idle windows of a scheduled circuit with pulses. It runs after a scheduling analysis.

    `spec` is .dd text or a path, with a Hamiltonian and a recipe and no device; by default Z on qubits and ZZ on
    edges are suppressed. What was done goes into `property_set["ddlang"]`, and as text into `summary`.
    """

    def __init__(
        self, target: Target, spec: "str | os.PathLike[str] | None" = None, *, recipe: str | None = None
    ) -> None:
        super().__init__()
        if target is None or target.dt is None:
            raise TranspilerError("Decouple needs a Target with a tick `dt` and the durations of its gates")
        self.summary = ""
        self._target = target
        self._grid = math.lcm(target.pulse_alignment, target.acquire_alignment, target.granularity)
        self._dialect, self._widths = gates.dialect(target)
        self._recipe = Recipe(_device(target, self._dialect.axes), spec, recipe, self._dialect.signed)
        for warning in self._recipe.warnings:
            warnings.warn(str(warning), stacklevel=2)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if dag.control_flow_op_nodes():
            self._report(
                {"pulses": 0, "filled": 0, "skipped": [], "left": {}, "worst": {}},
                "the circuit has control flow, so it is left untouched",
            )
            warnings.warn(self.summary, stacklevel=2)
            return dag
        if self.property_set["node_start_time"] is None:
            raise TranspilerError(
                "the circuit is not scheduled; run ALAPScheduleAnalysis(target=target) before Decouple"
            )
        if dag.num_qubits() > len(self._widths):
            raise TranspilerError(f"the circuit has {dag.num_qubits()} qubits, and the target {len(self._widths)}")
        recipe, operations = self._recipe, idling.timed(dag, self.property_set["node_start_time"], self._target)
        windows = idling.windows(operations, self._widths)
        fillings = fill(windows, recipe.problem, recipe.own, lambda: recipe.palette, self._grid)
        lines = [tuple(zip(*line, strict=True)) for line in zip(windows, fillings, strict=True)]
        self._account(lines, dag.num_qubits())
        return self._rebuilt(dag, operations, lines)

    def _rebuilt(self, dag: DAGCircuit, operations: list[idling.Timed], lines: Sequence[Line]) -> DAGCircuit:
        padded, starts, wires = dag.copy_empty_like(), self.property_set["node_start_time"], dag.qubits
        waiting, phase = [list(reversed(line)) for line in lines], 0.0
        starts.clear()

        def pad(qubit: int, until: float) -> None:
            nonlocal phase
            while waiting[qubit] and waiting[qubit][-1][0].end <= until:
                window, filling = waiting[qubit].pop()
                if self._widths[qubit] is not None or self._target.instruction_supported("delay", (qubit,)):
                    for start, instruction in self._instructions(window, filling):
                        starts[padded.apply_operation_back(instruction, (wires[qubit],), (), check=False)] = start
                    phase += gates.phase(self._dialect, tuple(beat[1:] for beat in filling))

        for node, qubits, start, _ in operations:
            if node.name != "delay":
                for qubit in qubits:
                    pad(qubit, start)
                starts[padded.apply_operation_back(node.op, node.qargs, node.cargs, check=False)] = start
        for qubit in range(len(wires)):
            pad(qubit, math.inf)
        padded.global_phase -= math.remainder(phase, math.tau)
        # Qiskit's own padding passes set these two, and its timeline drawer reads them.
        padded._duration, padded._unit = max((operation.end for operation in operations), default=0), "dt"
        return padded

    def _instructions(self, window: Window, filling: Filling) -> list[tuple[int, Any]]:
        found, now = [], window.start
        for beat in filling:
            found += [(now, Delay(beat.start - now))] if beat.start > now else []
            now = beat.start
            for gate in self._dialect.gates(beat.letter, beat.sign):
                found.append((now, gate))
                now += window.width * (gate.name in self._dialect.timed)
        return found + ([(now, Delay(window.end - now))] if window.end > now else [])

    def _account(self, lines: Sequence[Line], count: int) -> None:
        left = shares(lines, self._recipe.problem)
        played = [(qubit, window, filling) for qubit, line in enumerate(lines[:count]) for window, filling in line]
        skipped = [
            {
                "qubit": qubit,
                "start": window.start,
                "end": window.end,
                "reason": window.closed or self._why_empty(window),
            }
            for qubit, window, filling in played
            if not filling
        ]
        pulses, filled = sum(len(filling) for *_, filling in played), len(played) - len(skipped)
        text = [f"{plural(pulses, 'pulse')} in {filled:,} of {plural(len(played), 'idle window')}"]
        text += [f"  {name}: {share.mean:.3g} is left, and at worst {share.worst:.3g}" for name, share in left.items()]
        text += [f"  skipped {plural(n, 'window')}: {why}" for why, n in Counter(s["reason"] for s in skipped).items()]
        means, worsts = {k: share.mean for k, share in left.items()}, {k: share.worst for k, share in left.items()}
        self._report(
            {"pulses": pulses, "filled": filled, "skipped": skipped, "left": means, "worst": worsts}, "\n".join(text)
        )

    def _why_empty(self, window: Window) -> str:
        return (
            "too short for two pulses"
            if window.end - window.start < 2 * (window.width + self._grid)
            else "pulses would not help"
        )

    def _report(self, facts: dict[str, object], summary: str) -> None:
        self.summary = f"ddlang: {summary}"
        self.property_set["ddlang"] = facts | {"summary": self.summary}


def _device(target: Target, axes: str) -> Device:
    pairs = sorted({tuple(sorted(qubits)) for qubits in target.qargs or () if qubits and len(qubits) == 2})
    return Device(np.arange(target.num_qubits), np.array(pairs, dtype=np.int64).reshape(-1, 2), axes=axes)
