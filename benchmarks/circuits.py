"""The Qiskit pass beside Qiskit's own two. What is left is measured here, from the circuits alone."""

import itertools
import sys
from collections import defaultdict

import numpy as np
from common import fastest, table
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Delay, Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.quantum_info import Statevector
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager, Target
from qiskit.transpiler.passes import (
    ALAPScheduleAnalysis,
    ContextAwareDynamicalDecoupling,
    PadDelay,
    PadDynamicalDecoupling,
)

DRAWS = 64
FAR = "hamiltonian { z = Z on qubits; zz = ZZ on edges; far = ZZ on distance(2) }\nrecipe main { suppress rest }"


def managers(target, spec=None):
    """Each is built when called, so that compiling the recipe is timed too."""

    def ours():
        from ddlang.backends.qiskit import Decouple

        return [Decouple(target, spec)]

    passes = {
        "none": lambda: [PadDelay(target=target)],
        "`Pad`, XX": lambda: [
            PadDynamicalDecoupling(target=target, dd_sequence=[XGate()] * 2, pulse_alignment=target.pulse_alignment)
        ],
        "`ContextAware`": lambda: [PadDelay(target=target), ContextAwareDynamicalDecoupling(target)],
        "ddlang": ours,
    }
    return {
        name: lambda make=make: PassManager([ALAPScheduleAnalysis(target=target), *make()])
        for name, make in passes.items()
    }


def timeline(circuit, target):
    """(start, end, instruction, qubits) in ticks, each as early as its qubits allow; the circuits are fully padded."""
    clock, found = defaultdict(int), []
    for item in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        length = item.params[0] if item.name == "delay" else 0
        if item.name not in ("delay", "barrier"):
            length = target.seconds_to_dt(target[item.name][qubits].duration)
        start = max(clock[qubit] for qubit in qubits)
        clock.update(dict.fromkeys(qubits, start + length))
        found.append((start, start + length, item.operation, qubits))
    return found


def idle_windows(plain, target):
    """For each qubit (start, end, awake), from the circuit without pulses."""
    windows, used, done = defaultdict(list), set(), set()
    for start, end, operation, qubits in timeline(plain, target):
        if operation.name == "delay":
            windows[qubits[0]].append((start, end, qubits[0] in used - done))
        elif operation.name != "barrier":
            (done if operation.name == "measure" else used).update(qubits)
    return windows


def left(circuit, windows, target, sites):
    """The pulses, and the share that is left of Z...Z over all sites, and on the worst one."""
    flips = defaultdict(list)
    for start, end, operation, qubits in timeline(circuit, target):
        if operation.name == "x" and any(a <= start and end <= b for a, b, _ in windows[qubits[0]]):
            flips[qubits[0]].append((start + end) / 2)
    totals = []
    for site in sites:
        integral = length = 0
        for overlap in itertools.product(*(windows[qubit] for qubit in site)):
            starts, ends, awake = zip(*overlap, strict=True)
            if max(starts) < min(ends) and any(awake):
                inside = sorted(t for qubit in site for t in flips[qubit] if max(starts) < t < min(ends))
                spans = np.diff([max(starts), *inside, min(ends)])
                integral, length = integral + abs(spans[::2].sum() - spans[1::2].sum()), length + spans.sum()
        totals += [(integral, length)] * bool(length)
    integrals, lengths = np.array(totals).T
    return sum(map(len, flips.values())), integrals.sum() / lengths.sum(), (integrals / lengths).max()


def sites(target):
    edges = {tuple(sorted(edge)) for edge in target.build_coupling_map()}
    far = {tuple(sorted(set(a) ^ set(b))) for a, b in itertools.combinations(edges, 2) if set(a) & set(b)}
    return [(qubit,) for qubit in range(target.num_qubits)], sorted(edges), sorted(far - edges)


def idling(target, stretches=1):
    circuit = QuantumCircuit(target.num_qubits)
    for _ in range(stretches):
        circuit.sx(circuit.qubits)
        circuit.barrier()
        circuit.delay(round(4e-6 / target.dt), circuit.qubits)
        circuit.barrier()
    circuit.sx(circuit.qubits)
    return circuit


def workloads(sizes):
    ghz, trotter = QuantumCircuit(sizes[0]), QuantumCircuit(sizes[2])
    ghz.h(0)
    for qubit in range(1, sizes[0]):
        ghz.cx(qubit - 1, qubit)
    for _ in range(4):
        trotter.rx(0.7, trotter.qubits)
        for qubit in [*range(0, sizes[2] - 1, 2), *range(1, sizes[2] - 1, 2)]:
            trotter.rzz(0.4, qubit, qubit + 1)
    qft = QuantumCircuit(sizes[1])
    qft.ry(1.0, qft.qubits)
    return {"GHZ": ghz, "QFT": qft.compose(synth_qft_full(sizes[1])), "Trotter": trotter}


def fidelity(circuit, plain, target, used, seed):
    """Static Z and ZZ act at all times on the used qubits; each gate is ideal, at its center."""
    rng, names = np.random.default_rng(seed), {qubit: place for place, qubit in enumerate(used)}
    spins = 1 - 2 * (np.arange(2 ** len(used))[:, None] >> np.arange(len(used)) & 1)
    energy = spins @ rng.normal(0, 20e3, len(used))
    for a, b in sites(target)[1]:
        energy += rng.normal(15e3, 3e3) * spins[:, names[a]] * spins[:, names[b]] if a in names and b in names else 0

    def play(source, noise):
        state, now = Statevector.from_int(0, 2 ** len(used)), 0
        events = sorted(timeline(source, target), key=lambda entry: entry[0] + entry[1])
        for start, end, operation, qubits in (event for event in events if event[2].name not in ("delay", "measure")):
            phases = np.exp(-2j * np.pi * noise * ((start + end) / 2 - now) * target.dt)
            state, now = Statevector(state.data * phases), (start + end) / 2
            if operation.name != "barrier":
                state = state.evolve(operation, [names[qubit] for qubit in qubits])
        return state

    return abs(play(plain, 0 * energy).inner(play(circuit, energy))) ** 2


def heavy_hex_target():
    """1,081 qubits."""
    couplers = CouplingMap.from_heavy_hex(21)
    target, qubits = Target(num_qubits=couplers.size(), dt=4e-9), [(q,) for q in range(couplers.size())]
    for gate, length in ((XGate(), 24e-9), (SXGate(), 24e-9), (RZGate(Parameter("a")), 0), (Measure(), 1e-6)):
        target.add_instruction(gate, {q: InstructionProperties(length, 1e-4) for q in qubits})
    target.add_instruction(CZGate(), {edge: InstructionProperties(68e-9, 1e-3) for edge in couplers})
    target.add_instruction(Delay(Parameter("t")), dict.fromkeys(qubits))
    return target


def main():
    from qiskit_ibm_runtime.fake_provider import FakeFez, FakeSherbrooke

    targets = {"Sherbrooke": FakeSherbrooke().target, "Fez": FakeFez().target}
    rows = []
    for device, target in targets.items():
        runs = managers(target) | {"ddlang, asked for all three": managers(target, FAR)["ddlang"]}
        windows = idle_windows(runs.pop("none")().run(idling(target)), target)
        for name, manager in runs.items():
            circuit = manager().run(idling(target))
            found = [left(circuit, windows, target, kind) for kind in sites(target)]
            rows.append([device, name, found[0][0], *(f"{worst:.4f}" for *_, worst in found)])
    table(["Idling 4 µs", "Pass", "Pulses", "Worst Z", "Worst ZZ", "Worst next-nearest ZZ"], rows)

    rows = []
    for (device, target), kind in itertools.product(targets.items(), ("GHZ", "QFT", "Trotter")):
        large, small = (
            transpile(workloads(sizes)[kind].measure_all(inplace=False), target=target, seed_transpiler=1)
            for sizes in ((40, 12, 40), (8, 6, 8))
        )
        runs = managers(target)
        windows, plain = idle_windows(runs["none"]().run(large), target), runs["none"]().run(small)
        used = sorted(
            {q for *_, op, qubits in timeline(plain, target) if op.name not in ("delay", "barrier") for q in qubits}
        )
        patches = {name: manager().run(small) for name, manager in runs.items()}
        draws = {
            name: np.array([fidelity(patch, plain, target, used, seed) for seed in range(DRAWS)])
            for name, patch in patches.items()
        }
        for name, manager in runs.items():
            circuit, lead = manager().run(large), draws["ddlang"] - draws[name]
            (pulses, z, _), (_, zz, _) = (left(circuit, windows, target, kind) for kind in sites(target)[:2])
            margin = f"{lead.mean():+.4f} ± {lead.std(ddof=1) / DRAWS**0.5:.4f}" if name != "ddlang" else ""
            rows.append(
                [f"{device}, {kind}", name, pulses, f"{z:.4f}", f"{zz:.4f}", f"{draws[name].mean():.4f}", margin]
            )
    table(["Circuit", "Pass", "Pulses", "Z left", "ZZ left", "Fidelity", "ddlang's lead in fidelity"], rows)

    target, rows = heavy_hex_target(), []
    for stretches in (1, 4):
        circuit, runs = idling(target, stretches), managers(target)
        ours = fastest(lambda runs=runs, circuit=circuit: runs["ddlang"]().run(circuit))
        theirs = fastest(
            lambda runs=runs, circuit=circuit: runs["`ContextAware`"]().run(circuit), 2 if stretches == 1 else 1
        )
        rows.append([stretches, f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}"])
    table(["Idle stretches on 1,081 qubits", "ddlang", "`ContextAware`", "Ratio"], rows)


if __name__ == "__main__":
    if sys.argv[1:] == ["peer"]:
        managers(heavy_hex_target())["`ContextAware`"]().run(idling(heavy_hex_target()))
    else:
        main()
