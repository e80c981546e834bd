"""Where atoms must stand for their dipolar exchange to be the XX + YY that the spec states."""

import numpy as np

from ddlang.ir import pauli
from ddlang.ir.arrays import Array
from ddlang.ir.diagnostics import Error
from ddlang.ir.hamiltonian import Hamiltonian

from ..interface import Job

_TOLERANCE = 0.01
"""By this share a stated coupling may differ from the register's, which leaves room for rounded tables."""
_NS_IN_US = 1000

Pair = tuple[int, int]
"""Two places among the device's qubits, ascending."""


def place_atoms(job: Job, c3: float) -> Array:
    """The device's positions in µm, scaled to the strongest coupling and centered. `c3` is in rad/µs · µm³.

    Two atoms at the distance r have the Hamiltonian c3 / (2 r³) · (XX + YY).
    """
    device = job._problem.device
    given = device.positions if device.coordinates is None else device.coordinates
    if given is None:
        fix = "use a built-in `layout`, or `load` a file that has `coords`"
        raise job.refusal("a register needs the atoms' positions, and the device has none", fix)
    places = given.astype(float)
    couplings = _couplings(job)
    pairs, stated = np.array(list(couplings)), np.array(list(couplings.values()))
    distances = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    if not distances.all():
        raise _misplaced(job, tuple(pairs[distances.argmin()]), "stand at the same place")
    strongest = stated.argmax()
    shares = stated[strongest] * (distances[strongest] / distances) ** 3 / stated
    worst = np.abs(shares - 1).argmax()
    if abs(shares[worst] - 1) > _TOLERANCE:
        raise _misplaced(job, tuple(pairs[worst]), f"would have {shares[worst]:.3g} times their stated coupling")
    _check_neighbors(job, places, distances[strongest], couplings)
    spacing = (c3 / (2 * stated[strongest] * _NS_IN_US)) ** (1 / 3)
    return np.asarray((places - places.mean(axis=0)) * spacing / distances[strongest])


def _couplings(job: Job) -> dict[Pair, float]:
    """The strength of XX + YY on each pair that has one, in rad/ns."""
    hamiltonian = job._problem.hamiltonian
    strengths = _mean_strengths(hamiltonian)
    found: dict[int, dict[Pair, float]] = {pauli.X: {}, pauli.Y: {}}
    for row in np.flatnonzero((np.count_nonzero(hamiltonian.strings, axis=1) == 2) & (strengths != 0)):
        (first, letter), (second, other) = (divmod(leg, 4) for leg in hamiltonian.strings[row, -2:].tolist())
        if letter == other and letter in found:
            found[letter][first, second] = float(strengths[row])
    xx, yy = found[pauli.X], found[pauli.Y]
    alike = xx.keys() == yy.keys() and all(abs(yy[pair] / xx[pair] - 1) <= _TOLERANCE for pair in xx)
    if not xx or not alike or min(xx.values()) < 0:
        message = "the atoms' spacing follows from their coupling, which must be XX + YY with a positive strength"
        raise job.refusal(message, "state it in the Hamiltonian, as in `dipolar = XX + YY on edges at 100 kHz`")
    return xx


def _mean_strengths(hamiltonian: Hamiltonian) -> Array:
    """For each string, over all the terms that state a strength."""
    total = np.zeros(len(hamiltonian.strings))
    for _, block in hamiltonian.blocks():
        if block.strength is not None:
            fixed = block.strength.of_sites(np.arange(len(block.sites)))
            means = fixed + sum(part.mean for part in block.strength.static)
            np.add.at(total, hamiltonian.places[block], np.outer(means, block.coefficients))
    return total


def _check_neighbors(job: Job, places: Array, nearest: float, couplings: dict[Pair, float]) -> None:
    """A spec may leave out the tail of 1/r³, but no pair that is coupled as strongly as its strongest."""
    from scipy.spatial import KDTree

    for pair in sorted(KDTree(places).query_pairs(nearest * (1 + _TOLERANCE))):
        if pair not in couplings:
            raise _misplaced(job, pair, "would be nearest neighbors, and the spec does not couple them")


def _misplaced(job: Job, pair: tuple[int, ...], fault: str) -> Error:
    first, second = job._problem.device.qubits[list(pair)]
    fix = "state couplings that fall as 1/r³ with the positions, or `load` a file with the atoms' `coords`"
    return job.refusal(f"at the device's positions, atoms {first} and {second} {fault}", fix)
