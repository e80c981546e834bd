"""LabOne Q compiles the programs for an SHFSG, without one, and its output simulator gives the samples."""

import numpy as np
import pytest
from laboneq import openqasm3
from laboneq import simple as lq
from laboneq.dsl import quantum
from laboneq.dsl.device import create_connection
from laboneq.dsl.device.instruments import SHFSG

import ddlang
from played import RECIPES, case, check_drives, expected, run_example
from support import Z, spec

TICK = 0.5
CLOCK = "0.5 ns align 16"
DRIVE = 'amplitude 0.4; frequency 5 GHz; port "d0"'


class Qubit(quantum.QuantumElement):
    """Driven at the frequency of its local oscillator, so that the output is the bare envelope."""

    REQUIRED_SIGNALS = ("drive",)

    def calibration(self):
        drive = lq.SignalCalibration(
            oscillator=lq.Oscillator(frequency=0.0), local_oscillator=lq.Oscillator(frequency=6e9)
        )
        return lq.Calibration({self.signals["drive"]: drive})


class Gates(quantum.QuantumOperations):
    """The lab's own gates: square pulses of 24 ns."""

    QUBIT_TYPES = Qubit

    @quantum.quantum_operation
    def rx(self, qubit, angle):
        lq.dsl.play(qubit.signals["drive"], lq.pulse_library.const(length=24e-9, amplitude=angle / np.pi / 2))

    @quantum.quantum_operation
    def ry(self, qubit, angle):
        lq.dsl.play(qubit.signals["drive"], lq.pulse_library.const(length=24e-9, amplitude=1j * angle / np.pi / 2))


@pytest.fixture
def templates():
    """The functions that the manual gives LabOne Q."""
    return run_example("zurich.py")["TEMPLATES"]


def compile_for_shfsg(text, numbers, externs):
    setup = lq.DeviceSetup()
    # A setup must name a server; compiling never connects to it.
    setup.add_dataserver("127.0.0.1", 8004)
    setup.add_instruments(SHFSG("sg", address="dev12000", device_options="SHFSG8"))
    qubits = {}
    for channel, number in enumerate(numbers):
        connection = create_connection(to_signal=f"q{number}/drive", ports=f"SGCHANNELS/{channel}/OUTPUT")
        setup.add_connections("sg", connection)
        qubits[f"${number}"] = Qubit(f"q{number}", {"drive": f"q{number}/drive"})
    ports = {f"d{number}": openqasm3.port(f"q{number}", "drive") for number in numbers}
    transpiler = openqasm3.OpenQASMTranspiler(quantum.QPU(list(qubits.values()), Gates()))
    experiment = transpiler.experiment(text, qubit_map=qubits, externs=ports | externs)
    return lq.compile_experiment(setup, experiment), setup


def play(result, name, externs):
    """Each qubit's samples. The compiler adds a lead-in, the same on all outputs, which is cut off here."""
    pulses, end = expected(result.schedule)
    compiled, setup = compile_for_shfsg(result.emit(name), sorted(pulses), externs)
    simulator = lq.OutputSimulator(compiled, max_simulation_length=1e-4, max_output_length=1e-4)
    waves = {}
    for qubit in pulses:
        channel = setup.logical_signal_by_uid(f"q{qubit}/drive").physical_channel
        waves[qubit] = simulator.get_snippet(channel, start=0, output_length=2e-5).wave
    [lead] = {np.flatnonzero(waves[qubit])[0] - int(pulses[qubit][0][0] / TICK) for qubit in pulses}
    last = lead + int(end / TICK)
    assert not any(wave[last:].any() for wave in waves.values())
    return {qubit: np.pad(wave, (0, last))[lead:last] for qubit, wave in waves.items()}


@pytest.mark.parametrize("name", [*RECIPES, "square"])
def test_openpulse_plays_every_sample(name, templates):
    result, calibrations = case(name, CLOCK)
    check_drives(play(result, "openpulse", templates), result, calibrations, TICK, 1e-4)


@pytest.mark.parametrize("envelope", ["gaussian(6 ns)", "drag(6 ns, 0.5 ns)"])
def test_openpulse_plays_quarter_turns_as_wide_as_half_turns(envelope, templates):
    device = f"line(1); clock {CLOCK}; pulse 32 ns; pulse 32 ns for 90 deg; envelope {envelope}; {DRIVE}"
    result = ddlang.compile(spec(device, [Z], "use wahuha; ignore rest", "import std.sequences"))
    check_drives(play(result, "openpulse", templates), result, {0: (envelope, 0.4, 32)}, TICK, 1e-4)


def test_samples_in_the_program_are_refused_aloud(templates):
    with pytest.raises(openqasm3.OpenQasmException, match="ArrayLiteral"):
        play(case("gaussian(6 ns)", CLOCK)[0], "openpulse", templates)


def test_the_frequency_is_the_labs_own(templates):
    """The spec says 5 GHz, and LabOne Q's calibration 6 GHz."""
    text = case("square", CLOCK)[0].emit("openpulse")
    compiled, _ = compile_for_shfsg(text, [2, 5], templates)
    drive = compiled.experiment.get_calibration()["q2/drive"]
    assert drive.local_oscillator.frequency + drive.oscillator.frequency == 6e9


def test_a_cycle_off_the_sequencers_grid_is_stretched(templates):
    """Why the manual asks for `align 16`: cycles of 100 ns start 104 ns apart."""
    device = f"line(1); clock 0.5 ns; pulse 24 ns; envelope square; {DRIVE}"
    result = ddlang.compile(spec(device, [Z], "suppress rest; slot 50 ns; repeat 2"))
    compiled, setup = compile_for_shfsg(result.emit("openpulse"), [0], templates)
    channel = setup.logical_signal_by_uid("q0/drive").physical_channel
    wave = lq.OutputSimulator(compiled).get_snippet(channel, start=0, output_length=1e-6).wave
    starts = np.flatnonzero(np.diff(wave != 0, prepend=False))[::2]
    assert (np.diff(starts) * TICK).tolist() == [50, 54, 50]


@pytest.mark.parametrize("name", RECIPES)
def test_qasm3_keeps_every_time(name):
    result, calibrations = case(name, CLOCK)
    check_drives(play(result, "qasm3", {}), result, dict.fromkeys(calibrations, ("square", 0.5, 24)), TICK, 1e-4)
