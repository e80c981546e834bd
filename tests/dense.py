"""Plain dense matrices: the reference for the verifier and for the physics."""

import itertools
from functools import reduce

import numpy as np

PAULI = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}


def matrix(word):
    return reduce(np.kron, (PAULI[letter] for letter in word)).astype(complex)


def placed(letters, qubits, count):
    at = dict(zip(qubits, letters, strict=True))
    return matrix(at.get(qubit, "I") for qubit in range(count))


def interactions(problem):
    """Each interaction as {word on the whole device: coefficient}."""
    for _, block in problem.hamiltonian.blocks():
        for site, operator in itertools.product(block.sites.tolist(), sorted(set(block.operators))):
            rows = np.flatnonzero(block.operators == operator)
            letters = [dict(zip(site, ("IXZY"[letter] for letter in block.words[row]), strict=True)) for row in rows]
            names = ["".join(at.get(qubit, "I") for qubit in range(len(problem.device))) for at in letters]
            yield dict(zip(names, block.coefficients[rows], strict=True))


def total(interaction):
    return sum(coefficient * matrix(word) for word, coefficient in interaction.items())


def exp(action):
    values, vectors = np.linalg.eigh(action)
    return vectors * np.exp(-1j * values) @ vectors.conj().T


def drive(pulse, count, excess=None, tilt=None):
    """The generator of a pulse. `excess[qubit, axis]` is in radians, and `tilt[qubit, axis]` is added to the axis."""
    axis, result = "XYZ".index(pulse.axis), 0
    for qubit in pulse.qubits:
        angle = np.radians(pulse.angle) + (0 if excess is None else np.sign(pulse.angle) * excess[qubit, axis])
        direction = np.eye(3)[axis] + (0 if tilt is None else tilt[qubit, axis])
        direction /= np.linalg.norm(direction)
        turned = (direction[0] + 1j * direction[1]) * np.exp(1j * np.radians(pulse.phase))
        direction = [turned.real, turned.imag, direction[2]]
        result += sum(
            angle / 2 * share * placed(letter, [qubit], count) for share, letter in zip(direction, "XYZ", strict=True)
        )
    return result


def evolution(pulses, duration, hamiltonian, **errors):
    count, result = len(hamiltonian).bit_length() - 1, np.eye(len(hamiltonian), dtype=complex)
    edges = sorted({0, duration, *(p.start for p in pulses), *(p.end for p in pulses)})
    for begin, end in zip(edges, edges[1:] + edges[-1:], strict=True):
        for pulse in pulses:
            if not pulse.width and pulse.start == begin:
                result = exp(drive(pulse, count, **errors)) @ result
        running = (drive(p, count, **errors) / float(p.width) for p in pulses if p.start <= begin < p.end)
        result = exp(float(end - begin) * sum(running, hamiltonian)) @ result
    return result


def played(schedule, hamiltonian, **errors):
    """`enter` and `leave` act at once, as they do in the average."""
    enter, leave = (
        evolution(part, max((p.end for p in part), default=0), 0 * hamiltonian, **errors)
        for part in (schedule.enter, schedule.leave)
    )
    cycle = evolution(schedule.pulses, schedule.duration, hamiltonian, **errors)
    return leave @ np.linalg.matrix_power(cycle, schedule.repeat) @ enter


def average(schedule, operator):
    """The first-order average, as the derivative of the true evolution by the operator's strength."""
    step, time = 1e-5, float(schedule.duration) * schedule.repeat
    none, up, down = (played(schedule, sign * step / time * operator) for sign in (0, 1, -1))
    return 1j * none.conj().T @ (up - down) / (2 * step)


def share(word, operator):
    return np.trace(matrix(word) @ operator).real / len(operator)


def infidelity(unitary, target=None):
    """From the traceless part, which keeps its digits where 1 - |Tr U / d|² would lose them."""
    unitary = unitary if target is None else target.conj().T @ unitary
    rest = unitary - np.trace(unitary) / len(unitary) * np.eye(len(unitary))
    return np.linalg.norm(rest) ** 2 / len(unitary)
