"""Every path through a decoupled circuit is unrolled, and held against the same path through the original."""

import io
import itertools
import random
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit import circuit as qc
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.quantum_info import Operator
from qiskit.transpiler import InstructionProperties, Target

from ddlang.backends.qiskit import Decouple

TICKS = {"x": 32, "sx": 32, "rz": 0, "cz": 168, "measure": 1200, "reset": 1240}


def line_target(untimed=()):
    target = Target(num_qubits=4, dt=1e-9, pulse_alignment=8, acquire_alignment=16)
    for gate in XGate(), SXGate(), RZGate(qc.Parameter("a")), CZGate(), qc.Measure(), qc.Reset():
        sites = [tuple(range(q, q + gate.num_qubits)) for q in range(5 - gate.num_qubits)]
        seconds = None if gate.name in untimed else TICKS[gate.name] * 1e-9
        target.add_instruction(gate, {site: InstructionProperties(seconds) for site in sites})
    target.add_instruction(qc.Delay(qc.Parameter("t")), dict.fromkeys((q,) for q in range(4)))
    for name, operation in qc.get_control_flow_name_mapping().items():
        target.add_instruction(operation, name=name)
    target.add_instruction(qc.BreakLoopOp, name="break_loop")
    target.add_instruction(qc.ContinueLoopOp, name="continue_loop")
    return target


TARGET = line_target()


def path(circuit, choose):
    """The straight circuit of one run. `choose(label, visit, options)` picks a branch, or the turns of a `while`."""
    flat, visits = QuantumCircuit(circuit.num_qubits), {}

    def play(body, qubits):
        flat.global_phase += body.global_phase
        for item in body.data:
            op, on = item.operation, [qubits[body.find_bit(qubit).index] for qubit in item.qubits]
            if item.name in ("break_loop", "continue_loop"):
                return item.name
            if not item.is_control_flow():
                if item.name != "store" and getattr(op, "unit", "") != "expr":
                    flat.append(qc.Instruction("measure", 1, 0, []) if item.name == "measure" else op, on)
                continue
            visit = visits[op.label] = visits.get(op.label, -1) + 1
            flat.barrier(on)
            if item.name.endswith("loop"):
                for _ in op.params[0] if item.name == "for_loop" else range(choose(op.label, visit, 3)):
                    if play(op.blocks[0], on) == "break_loop":
                        break
            else:
                options = {"box": 1, "if_else": 2, "switch_case": 3}[item.name]
                for block in op.blocks[choose(op.label, visit, options) :][:1]:
                    if left := play(block, on):
                        return left
        return None

    play(circuit, range(circuit.num_qubits))
    return flat


def unitary(flat):
    """A gate that commutes with no pulse stands in for each measurement and reset."""
    gates = QuantumCircuit(flat.num_qubits, global_phase=flat.global_phase)
    for item in flat.data:
        if item.name in ("measure", "reset"):
            gates.u(0.7, 0.3, 1.1, item.qubits)
        elif item.name not in ("delay", "barrier"):
            gates.append(item)
    return Operator(gates).data


def timeline(flat):
    """(name, qubits, start), and whether a qubit that holds a state ever waited without a delay."""
    clock, found, live, gap = [0] * flat.num_qubits, [], set(), False
    for item in flat.data:
        qubits = [flat.find_bit(qubit).index for qubit in item.qubits]
        start = max(clock[qubit] for qubit in qubits)
        gap |= any(clock[qubit] < start for qubit in live.intersection(qubits))
        if item.name == "sx":
            live.update(qubits)
        elif item.name in ("measure", "reset"):
            live.difference_update(qubits)
        found.append((item.name, qubits, start))
        for qubit in qubits:
            clock[qubit] = start + (item.params[0] if item.name == "delay" else TICKS.get(item.name, 0))
    return found, gap


def left(flat, qubits, begin, end):
    """The mean sign of Z on all these qubits between two times."""
    flips = [start + 16 for name, on, start in timeline(flat)[0] if name == "x" and on[0] in qubits]
    edges = [begin, *sorted(time for time in flips if begin < time < end), end]
    return abs(np.diff(edges) @ (-1) ** np.arange(len(edges) - 1)) / (end - begin)


def random_circuit(seed):
    rng, circuit, labels = random.Random(seed), QuantumCircuit(4, 2), map(str, itertools.count())

    def grow(depth, in_loop):
        circuit.sx(rng.randrange(4))
        for _ in range(rng.randint(1, 6 if depth == 0 else 3)):
            kinds = ["sx", "rz", "cz", "delay", "delay", "measure", "reset", "barrier"]
            kinds += ["if", "else", "switch", "for", "while", "box"] * (depth < 2) + ["break"] * in_loop
            kind, qubit, bit, label = rng.choice(kinds), rng.randrange(4), rng.randrange(2), next(labels)
            if kind in ("if", "else", "break"):
                with circuit.if_test((bit, 1), label=label) as otherwise:
                    circuit.x(qubit) if rng.random() < 0.5 else grow(depth + 1, False)
                    if kind == "break":
                        rng.choice([circuit.break_loop, circuit.continue_loop])()
                if kind == "else":
                    with otherwise:
                        grow(depth + 1, in_loop)
            elif kind == "switch":
                with circuit.switch(circuit.cregs[0], label=label) as case:
                    for value in range(2):
                        with case(value):
                            circuit.x(qubit) if rng.random() < 0.7 else grow(depth + 1, False)
            elif kind == "for":
                with circuit.for_loop(range(rng.randrange(4)), label=label):
                    grow(depth + 1, True)
            elif kind == "while":
                with circuit.while_loop((bit, 1), label=label):
                    grow(depth + 1, True)
            elif kind == "box":
                with circuit.box(label=label):
                    grow(depth + 1, False)
            else:
                arguments = {
                    "rz": (0.4, qubit),
                    "cz": (qubit % 3, qubit % 3 + 1),
                    "delay": (rng.randrange(3000), qubit),
                    "measure": (qubit, bit),
                }
                getattr(circuit, kind)(*arguments.get(kind, (qubit,)))

    circuit.sx(range(4))
    grow(0, False)
    return circuit


@pytest.mark.parametrize("seed", range(40))
def test_every_path_keeps_its_operator_and_stays_on_the_grid(seed):
    circuit, latency = random_circuit(seed), [0, 300e-9, 0, None][seed % 4]
    with warnings.catch_warnings(action="ignore"):
        result = Decouple(TARGET, latency=latency)(circuit)
    text = qasm3.dumps(result)
    leaves_early = "break" in text or "continue" in text
    for run in range(5):

        def choose(label, visit, options, run=run):
            return min(run, options - 1) if run < 3 else random.Random(f"{run} {label} {visit}").randrange(options)

        flat = path(result, choose)
        played, meant = unitary(flat), unitary(path(circuit, choose))
        # A body has one global phase, also for a run that leaves it early.
        assert Operator(played).equiv(meant) if leaves_early else np.allclose(played, meant)
        if latency is not None:
            line, gap = timeline(flat)
            assert all(start % (16 if name == "measure" else 8) == 0 for name, _, start in line if name in TICKS)
            assert not gap or result.metadata["ddlang"]["warnings"]
    qpy.dump(result, io.BytesIO())


def measured():
    """Qubit 3 is measured while the others hold states."""
    circuit = QuantumCircuit(4, 1)
    circuit.sx(range(4))
    circuit.barrier()
    circuit.measure(3, 0)
    return circuit


def worst(flat, begin, end):
    return max(left(flat, qubits, begin, end) for qubits in ({0}, {1}, {2}, {0, 1}, {1, 2}))


def test_the_measurement_and_the_latency_are_protected():
    circuit = measured()
    with circuit.if_test((0, 1)):
        circuit.sx(3)
    result = Decouple(TARGET, latency=800e-9)(circuit)
    taken = path(result, lambda *_: 0)
    assert [start for name, on, start in timeline(taken)[0] if (name, on) == ("sx", [3])] == [0, 32 + 1200 + 800]
    assert worst(taken, 32, 2064) < 0.03


@pytest.mark.parametrize("choice", range(3))
@pytest.mark.parametrize("kind", ["while", "if", "for", "box"])
def test_qubits_that_wait_for_a_long_block_are_protected_on_every_path(kind, choice):
    circuit = measured()
    circuit.barrier()
    arguments = {"while": [(0, 1)], "if": [(0, 1)], "for": [range(2)], "box": []}[kind]
    with getattr(circuit, {"while": "while_loop", "if": "if_test", "for": "for_loop", "box": "box"}[kind])(*arguments):
        circuit.sx(2)
        circuit.delay(4000, 2)
    result = Decouple(TARGET)(circuit)
    flat = path(result, lambda label, visit, options: choice % options)
    end = max(start for _, _, start in timeline(flat.measure_all(inplace=False))[0])
    assert worst(flat, 32, end) < 0.03
    assert result.metadata["ddlang"]["warnings"] == []
    assert max(result.metadata["ddlang"]["overall"].values()) < 0.05


def test_an_unknown_latency_is_covered_by_stretches():
    circuit = measured()
    with circuit.if_test((0, 1)):
        circuit.x(3)
    result = Decouple(TARGET, latency=None)(circuit)
    assert result.num_stretches == 3
    for qubit in result.qubits[:3]:
        waits = [item.operation.duration for item in result.data if item.name == "delay" and qubit in item.qubits]
        shares = [wait.right.value for wait in waits if isinstance(wait, expr.Expr)]
        assert sum(shares[::2]) == pytest.approx(0.5) == sum(shares[1::2])
    assert "stretch" in qasm3.dumps(result)


def test_a_stretch_keeps_its_surroundings_and_the_rest_is_protected():
    circuit = measured()
    circuit.barrier()
    circuit.delay(circuit.add_stretch("s"), 0)
    circuit.sx(0)
    circuit.cz(1, 2)
    circuit.barrier()
    circuit.delay(4000)
    with pytest.warns(UserWarning, match="length of `delay` is not known"):
        result = transpile(circuit, target=TARGET, optimization_level=0, scheduling_method="ddlang")
    names = [item.name for item in result.data if result.qubits[0] in item.qubits]
    parts = " ".join(names).split("barrier")
    assert " delay sx " in parts
    assert " x " in parts[1] and " x " in parts[-1]


def test_a_gate_of_unknown_length_is_left_with_a_warning():
    circuit = measured()
    circuit.reset(3)
    circuit.barrier()
    circuit.delay(4000)
    with pytest.warns(UserWarning, match="length of `reset` is not known"):
        result = Decouple(line_target(untimed=["reset"]))(circuit)
    assert result.metadata["ddlang"]["filled"] == 6
    assert np.allclose(unitary(path(result, None)), unitary(path(circuit, None)))


def test_a_circuit_that_cannot_be_timed_at_all_is_returned_as_it_is():
    with pytest.warns(UserWarning, match="length of .*`sx`"):
        result = Decouple(line_target(untimed=TICKS))(measured())
    assert result == measured()
    assert result.metadata["ddlang"]["left"] == {}


def test_classical_variables_keep_their_order():
    circuit = measured()
    flag = circuit.add_var("flag", expr.lift(circuit.clbits[0]))
    with circuit.if_test(flag):
        circuit.x(0)
    circuit.store(flag, False)
    result = Decouple(TARGET, latency=400e-9)(circuit)
    order = [item.name for item in result.data if item.name in ("measure", "store", "if_else")]
    assert order == ["measure", "store", "if_else", "store"]
    assert result.metadata["ddlang"]["overall"]["dephasing"] < 0.05
    assert qasm3.dumps(result)
