"""The budget's sum, made fast for thousands of candidates: a few draws, and every product kept for reuse."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..budget import evolution, filters
from ..budget.evolution import Evolution
from ..budget.expansion import Expansion
from ..budget.samples import Samples, Stratified
from ..ir.arrays import Array, Indices, classify
from ..ir.device import Envelope, PerQubit, Widths
from ..ir.hamiltonian import Block
from ..ir.noise import COHERENT_ERRORS, Distribution, Noise, Strength
from ..ir.problem import Problem
from ..ir.rotations import NO_PULSE, Rotation
from ..ir.schedule import Pulse
from ..ir.spectra import Spectrum
from ..physics import losses
from ..physics.segments import segments
from ..physics.terms import Operators
from .candidates import Candidate
from .invariants import matrices, toggling_frames

SEED = 2
"""The search has draws of its own. The finalists are judged on others, and the report is made from a third set."""

_DRAWS = 32
_SLICES = 4
"""A shaped pulse is played as this many steps of constant height."""

_MOST_TRIPLES = 150
"""With more kinds of triple than this, the search scores on pairs."""

_MOST_VALUES = 12
"""A table with more values than this is scored as their distribution, so that its sites stay alike."""

_LOW_FIDELITY = 0.7
"""Where one cluster has a larger loss than this, the shares can cancel by chance, and none is let count negatively."""

_SHORTFALL = 6
"""Under a good sequence the loss grows with about this power of the time."""

_CACHE_BYTES = 2**28
_CALL = 4.0
"""The microseconds that a call into numpy takes, whatever it does."""

Step = tuple[bytes, float]
"""A layer's pulses on one cluster, by their numbers, and the time from the layer before."""


class Work:
    """Steps of work, each about a microsecond. They are counted and not timed, so every run gives the same result."""

    def __init__(self) -> None:
        self.steps = 0.0


class Scorer:
    """The predicted loss, less relaxation, of candidates whose qubits have these classes."""

    def __init__(self, problem: Problem, kept: Mapping[Block, Operators], classes: Indices, work: Work) -> None:
        assert problem.recipe.duration
        self.work, self.duration, self.bounded = work, float(problem.recipe.duration), problem.recipe.bounded
        self._changing = _Changing(problem, classes, work)
        self._prices = np.bincount(classes, losses.prices(problem.noise or Noise(), problem.device.qubits))
        problem, kept = _pooled(problem, kept)
        (widths, width_of), (envelopes, envelope_of) = problem.device.widths(), problem.device.envelopes()
        expansion = Expansion(problem, classify(np.column_stack([classes, width_of, envelope_of]))[1], kept)
        while len(expansion.levels) < max(2, expansion.largest_site) and expansion.grow():
            pass
        self._small = expansion.weights()
        affordable = len(expansion.levels) == 2 and len(expansion.levels[1].examples) < _MOST_TRIPLES
        if affordable and expansion.grow() and len(expansion.levels[2].examples) > _MOST_TRIPLES:
            expansion.levels.pop()
        self._large = self.weights = expansion.weights()
        samples = Samples(problem, kept, expansion.evolved(), self.duration, Stratified(SEED, 1), _DRAWS)
        self._numbers: dict[Rotation, int] = {NO_PULSE: 0}
        self._rotations = [NO_PULSE]
        self._numbered = lru_cache(64)(self._number)
        room = _CACHE_BYTES // len(self._large | self._small)
        self._clusters = {
            cluster: _Player(
                Evolution(*samples.hamiltonians([cluster]), samples.errors([cluster])),
                classes[list(cluster)],
                [(widths[width_of[qubit]], envelopes[envelope_of[qubit]]) for qubit in cluster],
                self._rotations,
                work,
                room,
            )
            for cluster in self._large | self._small
        }

    def __call__(self, candidate: Candidate) -> float:
        """Rounded, so that candidates that are equal by symmetry tie, whatever the processor's last bits."""
        return float(f"{self.loss(candidate):.5e}")

    def loss(self, candidate: Candidate) -> float:
        cycle, times = candidate.cycle, candidate.times
        layers, gaps = self._numbered(cycle.rotations)[cycle.layers], tuple(times.tolist())
        unstated = candidate.slot if self.bounded else Fraction(0)
        entry = self._numbered(cycle.rotations)[cycle.enter]
        each = [self._clusters[c].loss(layers, gaps, candidate.repeat, entry, unstated) for c in self.weights]
        weights = np.array(list(self.weights.values()))
        coherent = max(float((np.abs(weights) if max(each) > _LOW_FIDELITY else weights) @ each), max(each))
        played = candidate.repeat * np.count_nonzero(cycle.layers, axis=(0, 1))
        self.work.steps += 15 * _CALL
        total = coherent + self._changing.loss(candidate) + played @ self._prices
        # A candidate that the clock keeps from filling the duration must not gain by that.
        return float(total * max(1, self.duration / (candidate.repeat * times.sum())) ** _SHORTFALL)

    def drop_triples_if_small(self, candidate: Candidate, share: float) -> None:
        """Pairs alone are several times faster, and serve where the triples hold less than this share."""
        self.weights = self._large
        whole = self(candidate)
        self.weights = self._small
        if abs(self(candidate) - whole) > share * whole:
            self.weights = self._large

    def use_all_clusters(self) -> None:
        self.weights = self._large

    def _number(self, rotations: tuple[Rotation, ...]) -> Array:
        """A number for each rotation that is the same in every cycle."""
        for rotation in rotations:
            if rotation not in self._numbers:
                self._numbers[rotation] = len(self._rotations)
                self._rotations.append(rotation)
        return np.array([self._numbers[rotation] for rotation in rotations], dtype=np.int32)


class _Player:
    """Evolves one cluster. Runs of layers recur from one candidate to the next, so their products are kept."""

    def __init__(
        self,
        evolved: Evolution,
        classes: Indices,
        shapes: list[tuple[Widths, Envelope]],
        rotations: list[Rotation],
        work: Work,
        room: int,
    ) -> None:
        self.evolved, self.classes, self.shapes, self.rotations, self.work = evolved, classes, shapes, rotations, work
        self._energies, self._basis = np.linalg.eigh(evolved.acting)
        self._cost = _DRAWS * evolution.cost(len(classes)) + _CALL
        most = max(64, room // evolved.acting.nbytes // 3)
        self._product, self._layer = lru_cache(most)(self._multiply), lru_cache(most)(self._pulses)
        self._wait, self._undoing = lru_cache(most // 2)(self._free), lru_cache(8)(evolved.undoing)
        self._loss = lru_cache(4096)(self._evolve)

    def loss(self, layers: Array, gaps: tuple[float, ...], repeat: int, entry: Array, unstated: Fraction) -> float:
        self.work.steps += 2 * _CALL
        return self._loss(layers[..., self.classes].tobytes(), gaps, repeat, entry[:, self.classes].tobytes(), unstated)

    def _evolve(self, layers: bytes, gaps: tuple[float, ...], repeat: int, entry: bytes, unstated: Fraction) -> float:
        size = len(layers) // (len(gaps) - 1)
        steps = tuple((layers[i * size : (i + 1) * size], gap) for i, gap in enumerate(gaps[:-1]))
        total = np.linalg.matrix_power(self._wait(gaps[-1]) @ self._product(steps, float(unstated)), repeat)
        if any(entry):
            entered = self._layer(entry, float(unstated))
            total = entered.conj().swapaxes(-1, -2) @ total @ entered
        self.work.steps += (3 + 1.5 * math.log2(repeat)) * self._cost + 8 * _CALL
        infidelity = evolution.distance(total, self._undoing(repeat * math.fsum(gaps))).mean()
        return -math.log1p(-min(infidelity, 1 - 1e-9))

    def _multiply(self, steps: tuple[Step, ...], unstated: float) -> Array:
        self.work.steps += self._cost
        if len(steps) == 1:
            return np.asarray(self._layer(steps[0][0], unstated) @ self._wait(steps[0][1]))
        half = len(steps) // 2
        return np.asarray(self._product(steps[half:], unstated) @ self._product(steps[:half], unstated))

    def _free(self, time: float) -> Array:
        self.work.steps += 2 * self._cost
        return np.asarray(
            self._basis * np.exp(-1j * time * self._energies)[..., None, :] @ self._basis.conj().swapaxes(-1, -2)
        )

    def _pulses(self, layer: bytes, unstated: float) -> Array:
        """The layer as if it took no time: its evolution, with the free evolution of its span undone on both sides."""
        lines: list[list[Pulse]] = [[] for _ in self.classes]
        span = Fraction(0)
        for numbers in np.frombuffer(layer, np.int32).reshape(-1, len(self.classes)).tolist():
            rotations = [self.rotations[number] for number in numbers]
            widths = [own.of(r.angle, Fraction(unstated)) for r, (own, _) in zip(rotations, self.shapes, strict=True)]
            for line, rotation, width in zip(lines, rotations, widths, strict=True):
                if rotation.angle:
                    line.append(
                        Pulse(
                            span + (max(widths) - width) / 2, width, rotation.axis, rotation.angle, (), rotation.phase
                        )
                    )
            span += max(widths)
        played = list(segments(lines, float(span), [envelope for _, envelope in self.shapes], _SLICES))
        back = self._wait(-float(span) / 2)
        if not played:
            return back
        self.work.steps += len(played) * (20 * self._cost + 50 * _CALL)
        return np.asarray(back @ self.evolved.of(played) @ back)


class _Changing:
    """What noise that changes in time costs beyond its mean, with the pulses taken as instantaneous."""

    def __init__(self, problem: Problem, classes: Indices, work: Work) -> None:
        self.work, self._blocks = work, []
        for _, block in problem.hamiltonian.blocks():
            if block.strength and block.strength.changing:
                kinds, kind_of = classify(classes[block.sites])
                self._blocks.append((block, block.strength.changing, kinds, np.bincount(kind_of)))
        self._bands, self._covariance = lru_cache(64)(filters.bands), lru_cache(64)(self._between_gaps)

    def loss(self, candidate: Candidate) -> float:
        if not self._blocks:
            return 0.0
        cycle, times, total = candidate.cycle, candidate.times, 0.0
        frames = toggling_frames(cycle, matrices(cycle.rotations))[:: cycle.layers.shape[1]].swapaxes(0, 1)
        for block, spectra, kinds, counts in self._blocks:
            covariance = self._covariance(spectra, tuple(times.tolist()), candidate.repeat)
            toggled = np.stack([filters.toggled(block, frames, classes) for classes in kinds], axis=1)
            whole = (toggled * np.tensordot(covariance, toggled, 1)).sum(axis=(0, 3))
            mean = np.tensordot(candidate.repeat * times, toggled, 1)
            slow = filters.slow_variance(spectra, round(candidate.repeat * times.sum(), 6)) * (mean**2).sum(axis=2)
            total += counts @ (filters.saturated(whole) - filters.saturated(slow)).sum(axis=1)
            self.work.steps += (30 + 10 * len(kinds)) * _CALL
        return float(total)

    def _between_gaps(self, spectra: tuple[Spectrum, ...], gaps: tuple[float, ...], repeat: int) -> Array:
        """The covariance of the noise's integrals over the gaps, each summed over all repeats."""
        edges = np.cumsum([0, *gaps])
        noise = self._bands(spectra, round(edges[-1], 6), repeat, len(gaps))
        waves = filters.transform(edges, noise.omega) * np.sqrt(noise.power * noise.cycles)[:, None]
        self.work.steps += waves.size / 12 + 200 * _CALL
        return np.asarray((waves.conj().T @ waves).real)


def _pooled(problem: Problem, kept: Mapping[Block, Operators]) -> tuple[Problem, dict[Block, Operators]]:
    """The problem with each long table in the form of a normal distribution."""

    def pooled(block: Block) -> Block:
        given = block.strength
        if not given or len(np.unique(given.fixed)) <= _MOST_VALUES:
            return block
        spread = Distribution("normal", 0, float(given.fixed.std()))
        return replace(
            block, strength=Strength(np.asarray(given.fixed.mean()), (*given.static, spread), given.changing)
        )

    hamiltonian, noise = problem.hamiltonian, problem.noise or Noise()
    blocks = {block: pooled(block) for block in hamiltonian.places}
    terms = tuple(replace(term, blocks=tuple(blocks[block] for block in term.blocks)) for term in hamiltonian.terms)
    hamiltonian = replace(
        hamiltonian, terms=terms, places={blocks[block]: rows for block, rows in hamiltonian.places.items()}
    )
    for name in COHERENT_ERRORS:
        if len(own := list(getattr(noise, name).own.values())) > _MOST_VALUES:
            means = np.array([each.mean for each in own])
            sigma = math.sqrt(means.var() + np.mean([each.variance for each in own]))
            noise = replace(noise, **{name: PerQubit(Distribution("normal", means.mean(), sigma))})  # type: ignore[arg-type]
    return replace(problem, hamiltonian=hamiltonian, noise=noise), {blocks[block]: own for block, own in kept.items()}
