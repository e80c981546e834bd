"""An experiment in the plain numbers that a worker needs, and its random draws."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import NamedTuple

import numpy as np

from ddlang.ir import pauli
from ddlang.ir.arrays import Array
from ddlang.ir.diagnostics import Diagnostic
from ddlang.ir.hamiltonian import Distribution
from ddlang.ir.problem import Sweep
from ddlang.ir.rotations import Rotation

Turn = tuple[int, Rotation, float]
"""A qubit, a pulse's rotation, and the share of that pulse that is played."""


class Segment(NamedTuple):
    """The Hamiltonian acts for `time`, and the turns are spread evenly over it. Without time they are instantaneous."""

    turns: tuple[Turn, ...]
    time: float


@dataclass(frozen=True, eq=False)
class Part:
    """The interactions of one block that lie in the patch: string i belongs to interaction `owners[i]`."""

    strings: Array
    coefficients: Array
    owners: Array
    strength: Distribution | Array

    def draw(self, rng: np.random.Generator) -> Array:
        if isinstance(self.strength, Distribution):
            return np.asarray(
                self.strength.draw(rng, (self.owners.max(initial=-1) + 1,))[self.owners] * self.coefficients
            )
        return np.asarray(self.strength * self.coefficients)


@dataclass(frozen=True, eq=False)
class Model:
    """What acts on the simulated qubits. Points that share a Model share the work of each draw."""

    qubits: int
    parts: tuple[Part, ...]
    strings: Array
    over_rotation: Distribution | None
    axis_error: Distribution | None
    seed: int

    def draw(self, number: int) -> "Draw":
        """Each source of chance has its own stream, so that a draw depends only on the seed and its number."""
        streams = (np.random.default_rng([self.seed, number, stream]) for stream in itertools.count())
        shape, zero = (self.qubits, 3), Distribution("fixed", 0.0)
        excess = (self.over_rotation or zero).draw(next(streams), shape)
        tilt, toward = (self.axis_error or zero).draw(next(streams), shape), next(streams).uniform(0, math.tau, shape)
        shares = (np.cos(tilt), np.sin(tilt) * np.cos(toward), np.sin(tilt) * np.sin(toward))
        axes = sum(share[..., None] * np.roll(np.eye(3), step, axis=1) for step, share in enumerate(shares))
        probe = int(next(streams).integers(2**62))
        strengths = np.concatenate([[], *(part.draw(next(streams)) for part in self.parts)])
        return Draw(strengths, excess, np.asarray(axes), probe)


_SIGMA = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@dataclass(frozen=True, eq=False)
class Draw:
    """Each string's strength in rad/ns, and for each qubit and axis the excess angle and the true axis."""

    strengths: Array
    excess: Array
    axes: Array
    probe: int

    def angle(self, turn: Turn) -> float:
        qubit, (axis, angle, _), share = turn
        return float(share * (math.radians(angle) + np.sign(angle) * self.excess[qubit, "XYZ".index(axis)]))

    def axis(self, turn: Turn) -> Array:
        qubit, rotation, _ = turn
        return np.asarray(self.axes[qubit, "XYZ".index(rotation.axis)] @ rotation.axes)

    def rotation(self, turn: Turn) -> Array:
        half = self.angle(turn) / 2
        return np.asarray(math.cos(half) * np.eye(2) - 1j * math.sin(half) * np.tensordot(self.axis(turn), _SIGMA, 1))

    def drive(self, segment: Segment) -> tuple[Array, Array]:
        """The strings and strengths of the drive that makes these turns in this time."""
        qubits = np.array([turn[0] for turn in segment.turns], dtype=np.int64)
        rates = [self.angle(turn) / 2 / segment.time * self.axis(turn) for turn in segment.turns]
        return pauli.single(qubits, pauli.letters("XYZ")), np.array(rates).ravel()


@dataclass(frozen=True, eq=False)
class Point:
    """One recipe at one value of the sweep. `targets` is the factor of each of the model's strings in the target."""

    recipe: str
    slot: float
    value: float
    model: Model
    targets: Array
    enter: tuple[Segment, ...]
    cycle: tuple[Segment, ...]
    leave: tuple[Segment, ...]
    repeat: int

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
