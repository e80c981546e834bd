import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Delay, Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RGate, RXGate, RZGate, SXGate, XGate, YGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import InstructionProperties, PassManager, Target, TranspilerError
from qiskit.transpiler.passes import ALAPScheduleAnalysis, ASAPScheduleAnalysis, PadDelay

import ddlang
from ddlang.backends.qiskit import Decouple
from ddlang.circuits.audit import shares
from ddlang.circuits.windows import Beat, Window
from support import ZZ, Z, problem, refusal

ANGLE = Parameter("a")
UNIVERSAL = """
hamiltonian { fields = X, Y, Z on qubits; crosstalk = ZZ on edges | distance(2) }
recipe idle { suppress rest; robust over_rotation }
"""


def line_target(*gates, count=4):
    """Pulses last 32 ticks (48 on qubit 1), and start on multiples of 16."""
    target = Target(num_qubits=count, dt=1e-9, pulse_alignment=16, acquire_alignment=16, granularity=16)
    for gate in [SXGate(), Measure(), Reset(), *(gates or [XGate(), RZGate(ANGLE)])]:
        lengths = {
            (q,): InstructionProperties(0 if gate.name == "rz" else 48e-9 if q == 1 else 32e-9) for q in range(count)
        }
        target.add_instruction(gate, lengths)
    target.add_instruction(CZGate(), {(q, q + 1): InstructionProperties(160e-9) for q in range(count - 1)})
    target.add_instruction(Delay(ANGLE), dict.fromkeys((q,) for q in range(count)))
    return target


TARGET = line_target()


def decoupled(circuit, target=TARGET, spec=None, analysis=ALAPScheduleAnalysis):
    manager = PassManager([analysis(target=target), Decouple(target, spec)])
    return manager.run(circuit), manager.property_set["ddlang"]


def idling(count, ticks):
    circuit = QuantumCircuit(count)
    circuit.sx(range(count))
    circuit.barrier()
    circuit.delay(ticks, range(count))
    circuit.barrier()
    return circuit


def starts(circuit, target, *names):
    """(qubits, start) of these operations, from the delays alone; the lines must be fully padded."""
    clock, found = [0] * circuit.num_qubits, []
    for item in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        [start] = {clock[qubit] for qubit in qubits}
        length = (
            item.params[0]
            if item.name == "delay"
            else 0
            if item.name == "barrier"
            else target.seconds_to_dt(target[item.name][qubits].duration)
        )
        found += [(qubits, start)] * (item.name in names)
        for qubit in qubits:
            clock[qubit] += length
    return sorted(found), set(clock)


@st.composite
def circuits(draw):
    circuit = QuantumCircuit(4, global_phase=0.3)
    for kind, qubit, size in draw(
        st.lists(st.tuples(st.sampled_from("sscddb"), st.integers(0, 3), st.integers(1, 90)), max_size=25)
    ):
        match kind:
            case "s":
                circuit.sx(qubit)
            case "c":
                circuit.cz(qubit % 3, qubit % 3 + 1)
            case "d":
                circuit.delay(16 * size, qubit)
            case "b":
                circuit.barrier(qubit, (qubit + 1) % 4)
    return circuit


@pytest.mark.parametrize(
    ("gates", "spec"),
    [
        ((), None),
        ((), UNIVERSAL),
        ((RGate(ANGLE, Parameter("b")),), UNIVERSAL),
        ((RXGate(ANGLE),), None),
        ((XGate(), YGate()), None),
    ],
)
@settings(max_examples=10)
@given(circuit=circuits(), analysis=st.sampled_from([ALAPScheduleAnalysis, ASAPScheduleAnalysis]))
def test_the_unitary_and_the_timing_stay(gates, spec, circuit, analysis):
    target = line_target(*gates)
    result, _ = decoupled(circuit, target, spec, analysis)
    plain = PassManager([analysis(target=target), PadDelay(target=target)]).run(circuit)
    assert np.allclose(Operator(result).data, Operator(circuit).data)
    assert starts(result, target, "sx", "cz", "barrier") == starts(plain, target, "sx", "cz", "barrier")
    assert set(result.count_ops()) <= {"barrier", *target.operation_names}
    assert all(start % 16 == 0 for _, start in starts(result, target, *target.operation_names)[0])


def test_what_is_reported_is_what_the_circuit_leaves():
    circuit = QuantumCircuit(2)
    circuit.sx([0, 1])
    circuit.delay(4800, 0)
    for _ in range(3):
        circuit.delay(1568, 1)
        circuit.sx(1)
    result, facts = decoupled(circuit, analysis=ASAPScheduleAnalysis)
    times, signs = np.arange(4896) + 0.5, np.ones((2, 4896))
    for (qubit,), start in starts(result, TARGET, "x")[0]:
        signs[qubit, times > start + (16, 24)[qubit]] *= -1
    overlaps = [abs(signs.prod(axis=0)[48 + 1616 * k : 1616 * (k + 1)].sum()) for k in range(3)]
    assert facts["pulses"] == result.count_ops()["x"]
    assert facts["left"]["crosstalk"] == pytest.approx(sum(overlaps) / (3 * 1568))
    assert max(facts["worst"].values()) < 0.03


def test_each_window_gets_what_fits_and_none_is_skipped_in_silence():
    counts = {}
    for ticks in (48, 112, 4000):
        result, facts = decoupled(idling(4, ticks), spec=UNIVERSAL)
        counts[ticks] = facts["pulses"]
        short = [window for window in facts["skipped"] if window["reason"] == "too short for two pulses"]
        assert len(short) == 4 * (ticks == 48)
        assert ("too short" in facts["summary"]) == (ticks == 48)
        assert np.allclose(Operator(result).data, Operator(idling(4, ticks)).data)
    assert 0 == counts[48] < counts[112] < counts[4000]
    assert max(facts["worst"].values()) < 0.02


def test_no_pulses_before_first_use_or_after_the_last_measurement():
    circuit = QuantumCircuit(3, 2)
    circuit.sx(0)
    circuit.measure(0, 0)
    circuit.delay(800, 0)
    circuit.measure(0, 1)
    circuit.rz(1, [0, 1])
    circuit.barrier()
    circuit.delay(1600, range(3))
    circuit.sx(1)
    result, facts = decoupled(circuit, analysis=ASAPScheduleAnalysis)
    assert {(qubits, 64 <= start < 864) for qubits, start in starts(result, TARGET, "x")[0]} == {((0,), True)}
    assert {window["reason"] for window in facts["skipped"]} == {
        "before the qubit's first use",
        "after the qubit's last measurement",
    }
    assert [result.find_bit(item.clbits[0]).index for item in result.data if item.name == "measure"] == [0, 1]


def test_preserved_couplings_stay_on():
    spec = "hamiltonian { z = Z on qubits; zz = ZZ on edges }\nrecipe r { preserve ZZ on [2-3]; suppress rest }"
    result, facts = decoupled(idling(4, 8000), spec=spec)
    pulses = starts(result, TARGET, "x")[0]
    assert (
        [start for qubits, start in pulses if qubits == (2,)]
        == [start for qubits, start in pulses if qubits == (3,)]
        != []
    )
    assert max(facts["worst"].values()) < 0.01


def test_a_delay_in_seconds_is_not_taken_for_ticks():
    circuit = QuantumCircuit(1)
    circuit.sx(0)
    circuit.delay(1.6, 0, "us")
    result, _ = decoupled(circuit)
    assert starts(result, TARGET)[1] == {1632}


def test_one_pass_runs_any_number_of_times():
    manager = PassManager([ALAPScheduleAnalysis(target=TARGET), Decouple(TARGET)])
    first, other, again = (manager.run(idling(4, ticks)) for ticks in (1600, 320, 1600))
    assert first == again != other
    assert pickle.loads(pickle.dumps(Decouple(TARGET))).summary == ""


def test_the_plugin_keeps_the_layout_and_the_timeline_can_be_drawn():
    from qiskit.visualization import timeline_drawer
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    target, circuit = FakeSherbrooke().target, QuantumCircuit(4)
    circuit.h(0)
    for qubit in range(3):
        circuit.cx(qubit, qubit + 1)
    circuit.measure_all()
    plain, result = (
        transpile(circuit, target=target, seed_transpiler=1, scheduling_method=name) for name in ("alap", "ddlang")
    )
    assert result.layout.final_index_layout() == plain.layout.final_index_layout()
    assert result.count_ops()["x"] > plain.count_ops().get("x", 0)
    assert starts(result, target, "ecr", "measure") == starts(plain, target, "ecr", "measure")
    assert timeline_drawer(result, target=target, idle_wires=False).axes


def test_control_flow_is_left_untouched_with_a_warning():
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    with pytest.warns(UserWarning, match="control flow"):
        result = transpile(circuit, GenericBackendV2(2, control_flow=True), scheduling_method="ddlang")
    assert result.count_ops() == {"measure": 1, "if_else": 1}


def test_mistakes_get_messages():
    with pytest.raises(TranspilerError, match="not scheduled"):
        PassManager([Decouple(TARGET)]).run(idling(2, 160))
    with pytest.raises(TranspilerError, match="tick"):
        Decouple(Target(num_qubits=1))
    assert "comes from the Target" in refusal("duplicate", Decouple, TARGET, "device { layout line(2) }")
    refusal("cannot-combine", Decouple, TARGET, "hamiltonian { a = ZZ on edges }\nrecipe r { rescale a by -1 }")
    refusal("cannot-combine", Decouple, line_target(XGate(), YGate()), UNIVERSAL)


@pytest.mark.parametrize("beats", [[(0, 1, 1)], [(0, 1, 1), (5, 1, 1)], [(0, 1, 1), (95, 1, 1)]])
def test_the_verifier_rejects_a_bad_filling(beats):
    with pytest.raises(ddlang.Error, match="internal"):
        shares([((Window(0, 100, 10), tuple(Beat(*beat) for beat in beats)),)], problem("line(1)", [Z, ZZ]))
