"""Each format is read back by its real consumer, and must give the schedule's pulses."""

import csv
import json
import operator
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import ddlang
import dense
from support import EXCHANGE, FAR, FIELDS, ZZ, Z, ibm_file, refusal, spec

HARDWARE = "edges 2-5, 5-7, 7-11; pulse 24 ns; clock 4 ns; axes X, Y"
CALIBRATION = 'envelope drag(6 ns, 0.5 ns); amplitude 0.4; amplitude 0.7 on 5; frequency 5 GHz; port "d{qubit}"'
RECIPES = {
    "robust": ([FIELDS, ZZ], "suppress rest; robust over_rotation, axis_error; order 2"),
    "repeated": ([Z, ZZ], "suppress rest; robust over_rotation; repeat 3"),
    "entered": ([EXCHANGE, FIELDS], "rescale t0 by -1; suppress rest; repeat 2"),
    "crowded": ([Z, ZZ], "suppress rest; slot 24 ns; repeat 40"),
}


@pytest.fixture(params=RECIPES)
def result(request):
    return ddlang.compile(spec(f"{HARDWARE}; {CALIBRATION}", *RECIPES[request.param]))


def expected(schedule):
    """Each qubit's pulses as (start, phase in degrees), and the total time."""
    found, origin = defaultdict(list), 0
    enter, leave = (max((pulse.end for pulse in part), default=0) for part in (schedule.enter, schedule.leave))
    for pulses, length in [
        (schedule.enter, enter),
        *[(schedule.pulses, schedule.duration)] * schedule.repeat,
        (schedule.leave, leave),
    ]:
        for pulse in pulses:
            for qubit in pulse.qubits:
                found[qubit].append((origin + pulse.start, 90 * (pulse.axis == "Y") + 180 * (pulse.angle < 0)))
        origin += length
    return found, origin


def replay(circuit, width, tick):
    """The same from a Qiskit circuit, in which an rz only shifts the phases of later pulses."""
    from qiskit.transpiler.passes import UnrollForLoops

    found, clock, frame = defaultdict(list), defaultdict(Fraction), defaultdict(float)
    flat = UnrollForLoops()(circuit)
    for item in flat.data:
        qubits = [flat.find_bit(qubit).index for qubit in item.qubits]
        qubit = qubits[0]
        if item.name == "barrier":
            assert len({clock[other] for other in qubits}) == 1
        elif item.name == "delay":
            clock[qubit] += Fraction(item.params[0]) * {"ns": 1, "dt": tick}[item.operation.unit]
        elif item.name == "rz":
            frame[qubit] -= np.degrees(item.params[0])
        else:
            angle = item.params[0] if item.params else np.pi
            assert abs(angle) == pytest.approx(np.pi)
            found[qubit].append(
                (clock[qubit], round(frame[qubit] + 90 * (item.name == "ry") + 180 * (angle < 0)) % 360)
            )
            clock[qubit] += width
    assert all(abs(left) < 1e-9 for left in frame.values())
    [end] = set(clock.values())
    return found, end


@pytest.mark.parametrize("name", ["qasm3", "qasm2", "ibm"])
def test_qiskit_reads_the_pulses_back(result, name):
    from qiskit import qasm2, qasm3

    text = result.emit(name)
    circuit = (
        qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        if name == "qasm2"
        else qasm3.loads(text)
    )
    assert replay(circuit, 24, 4) == expected(result.schedule)
    assert ("for_loop" in circuit.count_ops()) == (name == "qasm3" and result.schedule.repeat > 1)


def test_z_pulses_keep_their_sign_in_qasm3():
    from qiskit import qasm3

    circuit = qasm3.loads(
        ddlang.compile(spec("line(1); axes Z", ["X on qubits"], "suppress rest; robust over_rotation")).emit("qasm3")
    )
    assert [item.params[0] for item in circuit.data if item.name == "rz"] == pytest.approx([np.pi, -np.pi])


@pytest.mark.parametrize("backend", ["sherbrooke", "fez"])
def test_ibm_output_fits_the_target(backend):
    from qiskit import QuantumCircuit, qasm3
    from qiskit.transpiler import PassManager
    from qiskit.transpiler.passes import ASAPScheduleAnalysis, GatesInBasis, InstructionDurationCheck
    from qiskit_ibm_runtime import fake_provider

    target = getattr(fake_provider, f"Fake{backend.title()}")().target
    files = f'load "{ibm_file(backend, "conf")}"; load "{ibm_file(backend, "props")}"'
    result = ddlang.compile(spec(files, [FIELDS, ZZ, FAR], "suppress rest; robust over_rotation; duration 4 us"))
    circuit, tick = qasm3.loads(result.emit("ibm")), Fraction(target.dt * 1e9).limit_denominator(100)
    checks = PassManager(
        [GatesInBasis(target=target), InstructionDurationCheck(target=target), ASAPScheduleAnalysis(target=target)]
    )
    scheduled = checks.run(QuantumCircuit(target.num_qubits).compose(circuit))
    assert checks.property_set["all_gates_in_basis"]
    assert not checks.property_set["reschedule_required"]
    assert all(start % target.pulse_alignment == 0 for start in scheduled.op_start_times)
    width = target.seconds_to_dt(target["x"][0,].duration) * tick
    assert replay(circuit, width, tick) == expected(result.schedule)


def test_csv_has_every_pulse(result):
    found = defaultdict(list)
    for row in csv.DictReader(result.emit("csv").splitlines()):
        found[int(row["qubit"])].append(
            (float(row["start_ns"]), 90 * (row["axis"] == "Y") + 180 * (float(row["angle_deg"]) < 0))
        )
    assert found == expected(result.schedule)[0]


class OpenPulseMachine:
    """The parser checks only syntax, so this runs the tree; any name must have been declared."""

    def __init__(self, text):
        import openpulse

        self.names, self.played = {"pi": np.pi}, defaultdict(list)
        self.drives = defaultdict(list)
        grammar, block = openpulse.parse(text).statements
        assert grammar.name == "openpulse"
        self.run(block.body)

    def value(self, node):
        match type(node).__name__:
            case "Identifier":
                return self.names[node.name]
            case "UnaryExpression":
                return -self.value(node.expression)
            case "BinaryExpression":
                apply = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}[node.op.name]
                return apply(self.value(node.lhs), self.value(node.rhs))
            case "ImaginaryLiteral":
                return 1j * node.value
            case "ArrayLiteral":
                return list(map(self.value, node.values))
            case "FunctionCall" if node.name.name == "newframe":
                return dict(
                    zip(("port", "frequency", "phase", "time"), [*map(self.value, node.arguments), 0], strict=True)
                )
            case "FunctionCall":
                return (self.names[node.name.name], *map(self.value, node.arguments))
        return node.value

    def run(self, statements):
        for node in statements:
            match type(node).__name__:
                case "ExternDeclaration":
                    self.names[node.name.name] = node.name.name
                case "ClassicalDeclaration":
                    self.names[node.identifier.name] = (
                        self.value(node.init_expression) if node.init_expression else node.identifier.name
                    )
                case "DelayInstruction":
                    self.value(node.qubits[0])["time"] += node.duration.value
                case "QuantumBarrier":
                    assert len({self.value(frame)["time"] for frame in node.qubits}) == 1
                case "ForInLoop":
                    for _ in range(node.set_declaration.start.value, node.set_declaration.end.value + 1):
                        self.run(node.block)
                case _:
                    self.call(node.expression.name.name, *map(self.value, node.expression.arguments))

    def call(self, name, frame, argument):
        if name == "shift_phase":
            frame["phase"] += argument
        else:
            assert name == "play"
            self.played[int(frame["port"][1:])].append((frame["time"], round(np.degrees(frame["phase"])) % 360))
            self.drives[int(frame["port"][1:])].append((frame["time"], frame["phase"], argument))
            frame["time"] += argument[2] if isinstance(argument, tuple) else 4 * len(argument)
            frame["waveform"] = argument


def test_openpulse_plays_the_pulses(result):
    machine, (pulses, end) = OpenPulseMachine(result.emit("openpulse")), expected(result.schedule)
    assert machine.played == pulses
    for qubit in pulses:
        frame = machine.names[f"dd_q{qubit}"]
        assert (frame["time"], frame["frequency"], frame["phase"]) == (end, 5e9, pytest.approx(0))
        assert frame["waveform"] == ("drag", 0.7 if qubit == 5 else 0.4, 24, 6, 0.125)


def test_under_bounded_control_openpulse_holds_the_verified_samples():
    device = f"{HARDWARE}; {CALIBRATION.replace('drag(6 ns, 0.5 ns)', 'gaussian(6 ns)')}"
    result = ddlang.compile(spec(device, [Z, ZZ], "suppress rest; control bounded"))
    machine = OpenPulseMachine(result.emit("openpulse"))
    assert machine.played == expected(result.schedule)[0]
    assert machine.names["dd_q2"]["waveform"] == pytest.approx(0.4 * gaussian(np.arange(2, 24, 4)))


@pytest.mark.parametrize("port", ["d0; } reset $0; cal {", "frame", "dd_q2", "0", "é"])
def test_a_port_cannot_become_code(port):
    result = ddlang.compile(spec(f"{HARDWARE}; {CALIBRATION.replace('d{qubit}', port)}", [Z]))
    refusal("cannot-express", result.emit, "openpulse")


def gaussian(times):
    return (np.exp(-(((times - 12) / 6) ** 2) / 2) - np.exp(-2)) / (1 - np.exp(-2))


@pytest.fixture(scope="module")
def qblox():
    from q1simulator import Q1Simulator
    from qblox_instruments import Cluster, ClusterType

    cluster, simulator = (
        Cluster("assembler", dummy_cfg={2: ClusterType.CLUSTER_QCM}),
        Q1Simulator("simulator", sim_type="QCM"),
    )

    def play(text):
        """Through the real assembler, and then the simulator: the complex samples, one a nanosecond."""
        Path("sequence.json").write_text(text)
        cluster.module2.sequencer0.sequence("sequence.json")
        sequencer = simulator.sequencers[0]
        sequencer.config("max_render_time", 10**7)
        sequencer.sync_en(True)
        sequencer.connect_out0("I")
        sequencer.connect_out1("Q")
        sequencer.gain_awg_path0(1.0)
        sequencer.gain_awg_path1(1.0)
        sequencer.sequence(json.loads(text))
        simulator.arm_sequencer(0)
        simulator.start_sequencer()
        assert not sequencer.q1core.errors
        assert not sequencer.rt_renderer.errors
        return (np.concatenate(sequencer.rt_renderer.out0) + 1j * np.concatenate(sequencer.rt_renderer.out1)) / 2**15

    yield play
    cluster.close()
    simulator.close()


def check_samples(result, qblox):
    files, (pulses, end) = result.emit("q1asm"), expected(result.schedule)
    assert set(files) == {f"q{qubit}.json" for qubit in pulses}
    times = np.arange(24) + 0.5
    shape = gaussian(times) + 0.5j * (gaussian(times + 1e-6) - gaussian(times - 1e-6)) / 2e-6
    for qubit, played in pulses.items():
        wanted, samples = np.zeros(int(end), dtype=complex), qblox(files[f"q{qubit}.json"])
        for start, phase in played:
            wanted[int(start) : int(start) + 24] = (0.7 if qubit == 5 else 0.4) * shape * np.exp(1j * np.radians(phase))
        assert len(samples) == len(wanted) + 4
        assert np.abs(samples[4:] - wanted).max() < 1e-3


def test_qblox_plays_the_pulses(result, qblox):
    check_samples(result, qblox)


@pytest.mark.parametrize("slot", ["32 ns", "65536 ns", "120008 ns", "500 us"])
def test_qblox_waits_of_any_length(slot, qblox):
    device = f"edges 2-5; pulse 24 ns; {CALIBRATION}"
    check_samples(ddlang.compile(spec(device, [Z], f"suppress rest; repeat 3; slot {slot}")), qblox)


@pytest.mark.parametrize(
    ("hardware", "recipe", "fix"),
    [
        ("pulse 24.5 ns; envelope square", "", "whole ns"),
        ("pulse 2 ns; envelope square", "", "pulse 20 ns"),
        ("pulse 24 ns; envelope square", "slot 26 ns", "clock 4 ns"),
        ("pulse 9 us; envelope square", "", "at most 8,192 ns"),
        ("pulse 24 ns; clock 4 ns; envelope drag(6 ns, 40 ns)", "", "lower `amplitude`"),
        ("pulse 4 ns; envelope square", "slot 4 ns; repeat 99", "lengthen `slot`"),
        ("pulse 4 ns; envelope square", "use long", "shorter cycle"),
    ],
)
def test_the_sequencers_limits_are_checked(hardware, recipe, fix):
    long = f"sequence long {{ pulses {', '.join('X' * 16_400)} }}" * ("long" in recipe)
    result = ddlang.compile(spec(f"line(1); amplitude 0.9; {hardware}", [Z], f"suppress rest; {recipe}", long))
    assert fix in refusal("cannot-express", result.emit, "q1asm")


GENERAL = (
    "sequence own { steps 1, X/2 at 25.5 deg, -Y at 200 deg, 1, X/4, 1, -X/4, 1, Y at 200 deg, -X/2 at 25.5 deg, 1 }"
)
WIDTHS = "edges 2-5; clock 4 ns; axes X, Y; pulse 32 ns; pulse 48 ns on 5"
LOW = 'amplitude 0.2; amplitude 0.1 on 5; frequency 5 GHz; port "d{qubit}"'
HALF_TURNS = {2: (0.2, 32), 5: (0.1, 48)}
ENVELOPES = ["square", "gaussian(6 ns)", "drag(6 ns, 0.5 ns)"]


def general(envelope, more=""):
    device = f"{WIDTHS}; {LOW}; envelope {envelope}; {more}"
    return ddlang.compile(spec(device, [Z], "use own; ignore rest; slot 160 ns; repeat 2", GENERAL))


def sampled(envelope, width, tick):
    """The documented shape at the middle of each tick, with a peak of 1."""
    times = np.arange(tick / 2, width, tick) - width / 2
    if envelope == "square":
        return np.ones(len(times))
    bell, floor = np.exp(-(times**2) / 72), np.exp(-(width**2) / 288)
    beta = 0.5 if envelope.startswith("drag") else 0
    return (bell - floor - 1j * beta * times / 36 * bell) / (1 - floor)


def wanted_drive(result, qubit, envelope, tick):
    """All samples of a qubit: each pulse has the envelope's shape, and its angle's share of the π pulse's area."""
    table, (amplitude, half) = result.schedule, HALF_TURNS[qubit]
    area = amplitude * sampled(envelope, half, tick).real.sum()
    cycle = np.zeros(int(table.duration / tick), dtype=complex)
    for pulse in table.pulses:
        if qubit in pulse.qubits:
            shape, (x, y, _) = sampled(envelope, float(pulse.width), tick), pulse.rotation.direction
            samples = shape / shape.real.sum() * area * pulse.angle / 180 * (x + 1j * y)
            cycle[int(pulse.start / tick) : int(pulse.end / tick)] = samples
    return np.tile(cycle, table.repeat)


@pytest.mark.parametrize("quarter", ["", "pulse 32 ns for 90 deg"])
@pytest.mark.parametrize("envelope", ENVELOPES)
def test_openpulse_gives_each_pulse_its_area_and_phase(envelope, quarter):
    result = general(envelope, quarter)
    machine = OpenPulseMachine(result.emit("openpulse"))
    for qubit in HALF_TURNS:
        wanted = wanted_drive(result, qubit, envelope, 4)
        found = np.zeros_like(wanted)
        for start, phase, waveform in machine.drives[qubit]:
            samples = waveform[1] * sampled(envelope, waveform[2], 4) if isinstance(waveform, tuple) else waveform
            found[int(start) // 4 :][: len(samples)] = np.exp(1j * phase) * np.array(samples)
        assert np.abs(found - wanted).max() < 1e-12
        assert machine.names[f"dd_q{qubit}"]["phase"] == pytest.approx(0)


@pytest.mark.parametrize("envelope", ENVELOPES)
def test_qblox_gives_each_pulse_its_area_and_phase(envelope, qblox):
    result = general(envelope)
    files = result.emit("q1asm")
    for qubit in HALF_TURNS:
        assert np.abs(qblox(files[f"q{qubit}.json"])[4:] - wanted_drive(result, qubit, envelope, 1)).max() < 1e-3


def test_the_samples_turn_the_qubit_as_the_verifier_integrates(qblox):
    from ddlang.verify.frames import Timeline

    result = general("gaussian(6 ns)")
    timeline = Timeline(result.schedule, result._compiled.problem.device)
    frames = timeline.paths[timeline.classes[0]].at(np.arange(1.0, timeline.duration + 1), finite=True)
    rate, unitary = np.pi / (0.2 * sampled("gaussian", 32, 1).real.sum()), np.eye(2)
    for sample, frame in zip(qblox(result.emit("q1asm")["q2.json"])[4:], frames, strict=False):
        unitary = dense.exp(rate * (sample.real * dense.PAULI["X"] + sample.imag * dense.PAULI["Y"]) / 2) @ unitary
        toggled = unitary.conj().T @ dense.PAULI["Z"] @ unitary
        assert [dense.share(axis, toggled) for axis in "XYZ"] == pytest.approx(frame[2], abs=5e-3)


@pytest.mark.parametrize("name", ["openpulse", "q1asm"])
def test_qubits_that_play_alike_are_scaled_from_their_own_half_turns(name):
    device = f"{WIDTHS}; pulse 16 ns for 90 deg; envelope square; {LOW.replace('0.1', '0.2')}"
    text = ddlang.compile(spec(device, [Z], "use wahuha; ignore rest", "import std.sequences")).emit(name)
    if name == "openpulse":
        peaks = [drives[0][2][1] for drives in OpenPulseMachine(text).drives.values()]
    else:
        peaks = [max(max(w["data"]) for w in json.loads(file)["waveforms"].values()) for file in text.values()]
    assert peaks == pytest.approx([0.2, 0.3])


@pytest.mark.parametrize("name", ["openpulse", "q1asm"])
@pytest.mark.parametrize(
    ("hardware", "fix"),
    [
        ("pulse 32 ns; pulse 8 ns for 90 deg; envelope square", "pulse 16 ns for 90 deg"),
        ("pulse 32 ns; pulse 8 ns for 90 deg; envelope gaussian(6 ns)", "pulse 16 ns for 90 deg"),
        ("pulse 16 ns for 90 deg; envelope square", "your π pulse's width"),
    ],
)
def test_a_quarter_turn_that_cannot_be_scaled_is_refused(name, hardware, fix):
    device = f'line(1); clock 4 ns; amplitude 0.9; frequency 5 GHz; port "d"; {hardware}'
    result = ddlang.compile(spec(device, [Z], "use wahuha; ignore rest", "import std.sequences"))
    assert fix in refusal("cannot-express", result.emit, name)


def test_csv_gains_a_last_column_only_for_phases():
    result, columns = general("square"), ["qubit", "start_ns", "width_ns", "axis", "angle_deg", "part", "cycle"]
    reader = csv.DictReader(result.emit("csv").splitlines())
    assert reader.fieldnames == [*columns, "phase_deg"]
    rows = [row for row in reader if row["cycle"] == "0"]
    found = [(int(r["qubit"]), r["axis"], float(r["angle_deg"]), float(r["phase_deg"])) for r in rows]
    assert found == [(qubit, *pulse.rotation) for pulse in result.schedule.pulses for qubit in pulse.qubits]
    plain = ddlang.compile(spec("line(1)", [Z], "use wahuha; ignore rest", "import std.sequences"))
    assert next(csv.reader(plain.emit("csv").splitlines())) == columns


def test_formats_without_loops_refuse_to_unroll_too_much():
    result = ddlang.compile(spec(HARDWARE, [Z], "suppress rest; repeat 1e9"))
    for name in ("csv", "qasm2", "ibm"):
        refusal("too-large", result.emit, name)
