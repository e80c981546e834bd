"""The Qiskit pass beside Qiskit's own passes, under imperfect pulses. The circuits are simulated here, not by ddlang.

usage: circuits.py [static] [weak] [dynamic] [speed]
"""

import sys
import time
import warnings
from collections import defaultdict
from math import pi
from typing import NamedTuple

import numpy as np
from common import table
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Delay, Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager, Target, passes

DRAWS = 400
KHZ = 2e3 * pi


class Noise(NamedTuple):
    """Static Z and ZZ in kHz, drawn for each qubit and coupler, and the errors of each `x` gate."""

    z: float
    zz: float
    amplitude_error: float = 0.01
    pulse_error: float = 2e-4

    def spec(self):
        return f"""
        hamiltonian {{
          z = Z on qubits at normal(0 kHz, {self.z} kHz)
          zz = ZZ on edges at normal({self.zz} kHz, {self.zz / 5} kHz)
        }}
        noise {{ amplitude_error normal(0, {self.amplitude_error}); pulse_error {self.pulse_error} }}
        recipe main {{ suppress rest; minimize infidelity }}
        """


STRONG, WEAK = Noise(20, 15), Noise(4, 1)


def timeline(circuit, target, latency):
    """(center, operation, qubits, bits, condition) in time order. A branch lasts as long as its longest body."""
    found = []

    def play(body, qubits, bits, begin, condition):
        clock = defaultdict(lambda: begin)
        for item in body.data:
            on = tuple(qubits[body.find_bit(qubit).index] for qubit in item.qubits)
            into = tuple(bits[body.find_bit(bit).index] for bit in item.clbits)
            start = max(clock[qubit] for qubit in on)
            if item.name == "if_else":
                bit, value = item.operation.condition
                bit = bits[body.find_bit(bit).index]
                start, blocks = max(start, clock["bit", bit] + round(latency / target.dt)), item.operation.blocks
                end = max(play(block, on, into, start, (bit, value ^ place)) for place, block in enumerate(blocks))
            elif item.name in ("delay", "barrier"):
                end = start + sum(item.params)
            else:
                end = start + round(target[item.name][on].duration / target.dt)
                found.append((end if item.name == "reset" else (start + end) / 2, item.operation, on, into, condition))
            clock.update(dict.fromkeys(on, end))
            if item.name == "measure":
                clock["bit", into[0]] = end
        return max(clock.values(), default=begin)

    play(circuit, range(circuit.num_qubits), range(circuit.num_clbits), 0, None)
    return sorted(found, key=lambda event: event[0])


def infidelities(circuit, target, used, data, noise, latency=0):
    """For each draw, of the state of the `data` qubits. Noise acts at all times, and gates at their centers."""
    rng, count, shape = np.random.default_rng(1), len(used), (DRAWS + 1, *[1] * len(used))

    def draw(mean, sigma):
        return np.append(0, rng.normal(mean, sigma, DRAWS)).reshape(shape)

    axis = {qubit: 1 + place for place, qubit in enumerate(used)}
    spin = {qubit: np.moveaxis(np.array([1, -1]).reshape(2, *[1] * count), 0, axis[qubit]) for qubit in used}
    edges = sorted({tuple(sorted(edge)) for edge in target.build_coupling_map() if set(edge) <= set(used)})
    energy = sum(draw(0, noise.z) * spin[qubit] for qubit in used)
    energy = energy + sum(draw(noise.zz, noise.zz / 5) * spin[a] * spin[b] for a, b in edges)
    overturn = {qubit: draw(0, noise.amplitude_error) * pi / 2 for qubit in used}
    chances = {qubit: np.random.default_rng([2, qubit]) for qubit in used}

    state, now, bits, pulses = np.zeros((DRAWS + 1, *[2] * count), complex), 0, {}, np.zeros(DRAWS + 1)
    state.reshape(DRAWS + 1, -1)[:, 0] = 1
    for center, gate, qubits, into, condition in timeline(circuit, target, latency):
        if qubits[0] not in axis:
            continue
        if center > now:
            state, now = state * np.exp(-1j * KHZ * target.dt * (center - now) * energy), center
        axes, size = [axis[qubit] for qubit in reversed(qubits)], len(qubits)
        played = np.ones(shape, bool) if condition is None else bits[condition[0]] == condition[1]
        if gate.name in ("measure", "reset"):
            one = (np.abs(state) ** 2 * (spin[qubits[0]] < 0)).reshape(DRAWS + 1, -1).sum(axis=1).reshape(shape)
            outcome = chances[qubits[0]].random(shape) < one
            after = state * ((spin[qubits[0]] < 0) == outcome) / np.sqrt(np.where(outcome, one, 1 - one))
            bits.update(dict.fromkeys(into, outcome))
            if gate.name == "reset":
                after = np.where(outcome, np.flip(after, axes[0]), after)
        else:
            after = np.tensordot(gate.to_matrix().reshape([2] * 2 * size), state, (range(size, 2 * size), axes))
            after = np.moveaxis(after, range(size), axes)
        if gate.name == "x":
            after = np.cos(overturn[qubits[0]]) * after - 1j * np.sin(overturn[qubits[0]]) * np.flip(after, axes[0])
            pulses += played.ravel()
        state = after if condition is None else np.where(played, after, state)
    state = np.moveaxis(state, [axis[qubit] for qubit in data], range(1, 1 + len(data)))
    state = state.reshape(DRAWS + 1, 2 ** len(data), -1)
    ideal = np.linalg.svd(state[0], full_matrices=False)[0][:, 0]
    kept = (np.abs(ideal.conj() @ state[1:]) ** 2).sum(axis=1)
    return 1 - kept * (1 - noise.pulse_error) ** pulses[1:]


def ghz():
    circuit = QuantumCircuit(8)
    circuit.h(0)
    circuit.cx(range(7), range(1, 8))
    return circuit


def qft():
    circuit = QuantumCircuit(6)
    circuit.ry(1.0, circuit.qubits)
    return circuit.compose(synth_qft_full(6, do_swaps=False))


def memory():
    circuit = QuantumCircuit(7)
    circuit.ry(1.2, circuit.qubits)
    for turn in range(4):
        circuit.barrier()
        circuit.delay(2400, unit="ns")
        circuit.barrier()
        circuit.cz(range(turn % 2, 6, 2), range(turn % 2 + 1, 7, 2))
    return circuit


def trotter():
    circuit = QuantumCircuit(7)
    for _ in range(4):
        circuit.rx(0.7, circuit.qubits)
        for qubit in [*range(0, 6, 2), *range(1, 6, 2)]:
            circuit.rzz(0.4, qubit, qubit + 1)
    return circuit


def long_range_cnot():
    """From qubit 0 to qubit 7, by teleportation through three Bell pairs."""
    circuit = QuantumCircuit(8, 6)
    circuit.ry(1.2, 0)
    circuit.ry(0.5, 7)
    circuit.h([1, 3, 5])
    circuit.cx([1, 3, 5], [2, 4, 6])
    circuit.cx([0, 2, 4, 6], [1, 3, 5, 7])
    circuit.h([2, 4, 6])
    circuit.barrier()
    circuit.measure(range(1, 7), range(6))
    circuit.barrier()
    for bit in range(6):
        with circuit.if_test((bit, 1)):
            circuit.z(0) if bit % 2 else circuit.x(7)
    return circuit, [0, 7]


def repetition_code():
    """Three rounds on a logical |+> of four data qubits. Each ancilla is flipped back if it reads 1."""
    circuit, data, ancillas = QuantumCircuit(7, 3), [0, 2, 4, 6], [1, 3, 5]
    circuit.h(0)
    circuit.cx(range(6), range(1, 7))
    circuit.cx(data[1:], ancillas)
    for _ in range(3):
        circuit.barrier()
        circuit.cx(data[:-1], ancillas)
        circuit.cx(data[1:], ancillas)
        circuit.barrier()
        circuit.measure(ancillas, range(3))
        circuit.barrier()
        for bit, ancilla in enumerate(ancillas):
            with circuit.if_test((bit, 1)):
                circuit.x(ancilla)
    return circuit, data


def sequences():
    """Each as gates and the share of the free time before each gate and after the last. -X and Y use virtual Z."""
    x, minus, y = [XGate()], [RZGate(-pi), XGate(), RZGate(pi)], [RZGate(-pi / 2), XGate(), RZGate(pi / 2)]
    for name, pulses in {"XX": [x, x], "X,-X": [x, minus], "XY4": [x, y, x, y]}.items():
        spacing = [share for pulse in pulses for share in [1 / len(pulses), *[0] * (len(pulse) - 1)]]
        yield name, [gate for pulse in pulses for gate in pulse], [spacing[0] / 2, *spacing[1:], spacing[0] / 2]


def static_peers(target):
    found = {"none": [passes.PadDelay(target=target)]}
    for name, gates, spacing in sequences():
        found[f"`Pad`, {name}"] = [passes.PadDynamicalDecoupling(target=target, dd_sequence=gates, spacing=spacing)]
    found["`ContextAware`"] = [passes.ContextAwareDynamicalDecoupling(target)]
    return {name: [passes.ALAPScheduleAnalysis(target=target), *last] for name, last in found.items()}


def dynamic_peers(target):
    from qiskit_ibm_runtime.transpiler.passes import scheduling

    found, options = {}, {"target": target, "pulse_alignment": target.pulse_alignment}
    for name, gates, spacing in sequences():
        later = [2 * spacing[0], *spacing[1:-1], 0]
        plain = options | {"dd_sequences": gates, "spacings": spacing, "sequence_min_length_ratios": [1.0]}
        staggered = plain | {"coupling_map": target.build_coupling_map(), "alt_spacings": later}
        found[f"runtime, {name}"] = scheduling.PadDynamicalDecoupling(**plain)
        found[f"runtime, staggered {name}"] = scheduling.PadDynamicalDecoupling(**staggered)
    return {"none": []} | {name: [scheduling.ALAPScheduleAnalysis(target=target), last] for name, last in found.items()}


def with_waits(circuit, latency):
    """The peers know no latency, so they get it as a delay after each measurement, as a careful user would write."""
    result = circuit.copy_empty_like()
    for item in circuit.data:
        result.append(item)
        if item.name == "measure" and latency:
            result.delay(latency, item.qubits, unit="s")
    return result


def contest(title, cases, peers, noise):
    """Each case is (name, target, circuit, data qubits or None for all, latency)."""
    from ddlang.backends.qiskit import Decouple

    rows, ratios = [], []
    for name, target, circuit, data, latency in cases:
        used = list(range(circuit.num_qubits))
        plain, waiting = (
            transpile(source, target=target, initial_layout=used, seed_transpiler=1)
            for source in (circuit, with_waits(circuit, latency))
        )
        results = {key: PassManager(stage).run(waiting) for key, stage in peers(target).items()}
        for key, spec in {"default": None, "tuned": noise.spec()}.items():
            results[key] = Decouple(target, spec, latency=latency)(plain)
        found = {key: infidelities(each, target, used, data or used, noise, latency) for key, each in results.items()}
        own = found.pop("default"), found.pop("tuned")
        best = min(found, key=lambda key: found[key].mean())
        ratios.append([draws.mean() / found[best].mean() for draws in own])
        row = [name, f"{found['none'].mean():.4f}", f"{found[best].mean():.4f}, {best}"]
        for draws, ratio in zip(own, ratios[-1], strict=True):
            error = (draws - ratio * found[best]).std(ddof=1) / DRAWS**0.5 / found[best].mean()
            row += [f"{draws.mean():.4f}", f"{ratio:.2f} ± {error:.2f}"]
        rows.append(row)
    default, tuned = np.exp(np.log(ratios).mean(axis=0))
    rows.append(["Geometric mean", "", "", "", f"{default:.2f}", "", f"{tuned:.2f}"])
    table([title, "No pulses", "Best peer", "Default", "Ratio", "`minimize`", "Ratio"], rows)


def idling(target, stretches=1):
    circuit = QuantumCircuit(target.num_qubits)
    for _ in range(stretches):
        circuit.sx(circuit.qubits)
        circuit.barrier()
        circuit.delay(round(4e-6 / target.dt), circuit.qubits)
        circuit.barrier()
    circuit.sx(circuit.qubits)
    return circuit


def heavy_hex_target():
    """1,081 qubits."""
    couplers = CouplingMap.from_heavy_hex(21)
    target, qubits = Target(num_qubits=couplers.size(), dt=4e-9), [(q,) for q in range(couplers.size())]
    for gate, length in ((XGate(), 24e-9), (SXGate(), 24e-9), (RZGate(Parameter("a")), 0), (Measure(), 1e-6)):
        target.add_instruction(gate, {q: InstructionProperties(length, 1e-4) for q in qubits})
    target.add_instruction(CZGate(), {edge: InstructionProperties(68e-9, 1e-3) for edge in couplers})
    target.add_instruction(Delay(Parameter("t")), dict.fromkeys(qubits))
    return target


def speed():
    """Each pass is built inside the timing, so that the recipe's compile counts."""
    from ddlang.backends.qiskit import Decouple

    def seconds(last, circuit, scheduled=True):
        times = []
        for _ in range(3):
            started = time.process_time()
            first = [passes.ALAPScheduleAnalysis(target=target)] if scheduled else []
            PassManager([*first, last(target)]).run(circuit)
            times.append(time.process_time() - started)
        return min(times)

    target, rows = heavy_hex_target(), []
    for stretches in (1, 4):
        circuit = idling(target, stretches)
        theirs = seconds(passes.ContextAwareDynamicalDecoupling, circuit)
        ours = seconds(Decouple, circuit, scheduled=False), seconds(Decouple, circuit)
        rows.append([stretches, f"{theirs:.2f} s", *(f"{own:.2f} s, {theirs / own:.1f} times faster" for own in ours)])
    table(["Waits on 1,081 qubits", "`ContextAware`", "ddlang", "ddlang after `ALAPScheduleAnalysis`"], rows)


def main(parts):
    from qiskit_ibm_runtime.fake_provider import FakeFez, FakeSherbrooke

    warnings.simplefilter("ignore")
    targets = {"Fez": FakeFez().target, "Sherbrooke": FakeSherbrooke().target}
    static = [
        (f"{device}, {name}", target, make(), None, 0)
        for device, target in targets.items()
        for name, make in {"GHZ": ghz, "QFT": qft, "memory": memory, "Trotter": trotter}.items()
    ]
    dynamic = [
        (f"{device}, {name}, {latency} ns", target, *make(), latency * 1e-9)
        for device, target in targets.items()
        for name, make in {"CNOT": long_range_cnot, "repetition code": repetition_code}.items()
        for latency in (0, 640)
    ]
    if "static" in parts:
        contest("Circuit", static, static_peers, STRONG)
    if "weak" in parts:
        contest("Circuit, under weak noise", static, static_peers, WEAK)
    if "dynamic" in parts:
        contest("Circuit and latency", dynamic, dynamic_peers, STRONG)
    if "speed" in parts:
        speed()


if __name__ == "__main__":
    if sys.argv[1:] == ["peer"]:
        target = heavy_hex_target()
        PassManager(static_peers(target)["`ContextAware`"]).run(idling(target))
    else:
        main(sys.argv[1:] or ["static", "weak", "dynamic", "speed"])
