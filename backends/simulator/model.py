"""An experiment in the plain numbers that a worker needs, and its random draws."""

import hashlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import reduce

import numpy as np

from ddlang.ir import pauli
from ddlang.ir.arrays import Array, Indices, Strings
from ddlang.ir.diagnostics import Diagnostic
from ddlang.ir.noise import Noise, Strength
from ddlang.ir.problem import Sweep
from ddlang.physics import operators
from ddlang.physics.pulse_errors import PulseErrors
from ddlang.physics.segments import Segment


@dataclass(frozen=True, eq=False)
class Part:
    """The sites of one block that lie in the patch, each with `operators` interactions."""

    strength: Strength
    sites: Indices
    operators: int


@dataclass(frozen=True, eq=False)
class Sum:
    """A sum of Pauli strings, in which string i counts `amounts[i]` times the strength of interaction `owners[i]`."""

    strings: Strings
    owners: Indices
    amounts: Array

    def coefficients(self, draw: "Draw") -> Array:
        return np.asarray(self.amounts * draw.strengths[self.owners])


@dataclass(frozen=True, eq=False)
class Model:
    """What acts on the simulated qubits, which have these `numbers`. Points that share it share each draw's work."""

    numbers: Array
    parts: tuple[Part, ...]
    hamiltonian: Sum
    noise: Noise
    seed: int

    @property
    def qubits(self) -> int:
        return len(self.numbers)

    def draw(self, number: int) -> "Draw":
        """Each source of chance has its own stream, so that a draw depends only on the seed and its number."""

        def stream(index: int) -> np.random.Generator:
            return np.random.default_rng([self.seed, number, index])

        errors = PulseErrors.drawn(self.noise, self.numbers, list(map(stream, [0, 1, 2, 4 + len(self.parts)])))
        drawn = (p.strength.draw(stream(index), p.sites, p.operators) for index, p in enumerate(self.parts, 4))
        return Draw(np.concatenate([[], *drawn], axis=None), errors, int(stream(3).integers(2**62)))


@dataclass(frozen=True, eq=False)
class Draw:
    """Each interaction's strength in rad/ns, the errors of the pulses, and the seed of a stochastic trace."""

    strengths: Array
    errors: PulseErrors
    probe: int

    def drive(self, segment: Segment) -> tuple[Strings, Array]:
        """The strings and coefficients of the drive that makes these turns in this time."""
        qubits = np.array([turn.qubit for turn in segment.turns], dtype=np.int64)
        rates = [self.errors.vector(turn) / 2 / segment.time for turn in segment.turns]
        return pauli.single(qubits, pauli.letters("XYZ")), np.array(rates).ravel()

    def layer(self, segment: Segment, width: int) -> list[tuple[range, Array]]:
        """Instantaneous pulses as Kronecker factors, each on `width` neighboring qubits or fewer."""
        qubits = len(self.errors.gain)
        rotations = [np.eye(2, dtype=complex)] * qubits
        for turn in segment.turns:
            rotations[turn.qubit] = self.errors.unitary(turn) @ rotations[turn.qubit]
        groups = (range(start, min(start + width, qubits)) for start in range(0, qubits, width))
        return [(group, reduce(operators.kron, rotations[group.start : group.stop])) for group in groups]


@dataclass(frozen=True, eq=False)
class Point:
    """One recipe at one value of the sweep. `survival` is the fidelity that relaxation and `pulse_error` leave."""

    recipe: str
    slot: float
    value: float
    model: Model
    target: Sum
    enter: tuple[Segment, ...]
    cycle: tuple[Segment, ...]
    leave: tuple[Segment, ...]
    repeat: int
    survival: float

    @property
    def time(self) -> float:
        return self.repeat * sum(segment.time for segment in self.cycle)


@dataclass(frozen=True, eq=False)
class Experiment:
    name: str
    points: tuple[Point, ...]
    realizations: int
    sweep: Sweep | None
    warnings: tuple[Diagnostic, ...] = ()

    def fingerprint(self) -> str:
        """Changes with anything that changes a number, so that only the same experiment resumes."""
        digest = hashlib.sha256()
        for chunk in _flattened((self.points, self.realizations)):
            digest.update(chunk + b";")
        return digest.hexdigest()[:32]


def _flattened(value: object) -> Iterator[bytes]:
    if is_dataclass(value):
        value = tuple(getattr(value, part.name) for part in fields(value))
    if type(value) is tuple:
        yield from itertools.chain([b"("], *map(_flattened, value), [b")"])
    else:
        yield value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
