"""From a verified schedule to a Point: the patch, the repeats, and the pulses cut into segments."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ddlang.ir import limits, pauli
from ddlang.ir.arrays import Array, stack
from ddlang.ir.diagnostics import Mistakes, error
from ddlang.ir.hamiltonian import Distribution
from ddlang.ir.problem import Problem, Program, Simulation
from ddlang.ir.schedule import Pulse, Schedule, length
from ddlang.verify import Verdict

from .model import Model, Part, Point, Segment

SLICES = 32
"""A shaped pulse is played as this many steps of constant height."""


def patch(program: Program, simulation: Simulation) -> Array:
    """Each qubit's place among those simulated, or -1."""
    chosen = np.arange(len(program.device)) if simulation.patch is None else simulation.patch
    first = program.device.qubits[:7]
    fix = f"name a few qubits to simulate, as in `patch {', '.join(map(str, first))}`"
    limits.SIMULATED_QUBITS.check(len(chosen), simulation.where("patch"), fix)
    names = np.full(len(program.device), -1)
    names[chosen] = np.arange(len(chosen))
    return names


def model(program: Program, simulation: Simulation) -> Model:
    """Interactions that leave the patch are left out."""
    names, parts, mistakes = patch(program, simulation), [], Mistakes()
    for term, block in program.hamiltonian.blocks():
        inside = (names[block.sites] >= 0).all(axis=1)
        if block.strength is None:
            fix = "end the term with a strength, as in `at 100 kHz` or `at uniform(-1 MHz, 1 MHz)`"
            mistakes.add(error("simulation", f"`{term.name}` has no strength to simulate", term.span, fix))
        elif count := int(inside.sum()):
            limits.SIMULATED_WEIGHT.check(block.sites.shape[1], term.span)
            owners = (np.arange(count)[:, None] * (block.operators.max() + 1) + block.operators).ravel()
            strength = (
                block.strength
                if isinstance(block.strength, Distribution)
                else np.repeat(block.strength[inside], len(block.words))
            )
            strings = pauli.strings(names[block.sites[inside]][:, None], block.words)
            parts.append(Part(strings, np.tile(block.coefficients, count), owners, strength))
    mistakes.check()
    strings = stack(*(part.strings for part in parts))
    return Model(
        int(names.max()) + 1, tuple(parts), strings, simulation.over_rotation, simulation.axis_error, simulation.seed
    )


def point(
    problem: Problem,
    schedule: Schedule,
    verdict: Verdict,
    simulation: Simulation,
    shared: Model,
    names: Array,
    value: float,
) -> Point:
    """The target is what the recipe preserves or rescales, at the share that the verifier found."""
    kept, targets = problem.having("preserve", "at_least", "rescale"), [np.zeros(0)]
    for _, block in problem.hamiltonian.blocks():
        inside = (names[block.sites] >= 0).all(axis=1)
        targets.append((verdict.averages[block].factors * kept[problem.hamiltonian.places[block]])[inside].ravel())
    simulated = dict(zip(problem.device.qubits[names >= 0].tolist(), itertools.count(), strict=False))
    parts = (
        (schedule.enter, length(schedule.enter)),
        (schedule.pulses, schedule.duration),
        (schedule.leave, length(schedule.leave)),
    )
    enter, cycle, leave = (tuple(_segments(pulses, duration, simulated, problem)) for pulses, duration in parts)
    repeat = _repeats(schedule, simulation)
    return Point(
        schedule.recipe,
        float(schedule.slot),
        value,
        shared,
        np.concatenate(targets).round(12),
        enter,
        cycle,
        leave,
        repeat,
    )


def _repeats(schedule: Schedule, simulation: Simulation) -> int:
    if simulation.slots is None:
        return schedule.repeat
    cycle = (schedule.duration / schedule.slot).limit_denominator(10**4)
    if simulation.slots % cycle:
        message = f"recipe `{schedule.recipe}` lasts {cycle} slots, so whole cycles cannot fill {simulation.slots}"
        enough = math.ceil(simulation.slots / cycle.numerator) * cycle.numerator
        fix = f"write `slots {enough}`, or leave the recipe out of `compare`"
        raise error("simulation", message, simulation.where("slots"), fix)
    return simulation.slots // cycle


def _segments(
    pulses: Sequence[Pulse], duration: Fraction, simulated: dict[int, int], problem: Problem
) -> Iterator[Segment]:
    played = [(pulse, qubits) for pulse in pulses if (qubits := [q for q in pulse.qubits if q in simulated])]
    shapes = {qubit: problem.device.envelope.of(qubit) for qubit in simulated}
    slices = SLICES if any(shape and shape.sigma for shape in shapes.values()) else 1
    starting: dict[Fraction, list[tuple[Pulse, list[int]]]] = {}
    for entry in played:
        starting.setdefault(entry[0].start, []).append(entry)
    edges = sorted(
        {Fraction(0), duration, *(p.start + p.width * step / slices for p, _ in played for step in range(slices + 1))}
    )

    def share(pulse: Pulse, qubit: int, begin: Fraction, end: Fraction) -> float:
        span, shape = np.array([float((t - pulse.start) / pulse.width) for t in (begin, end)]), shapes[qubit]
        return round(float(np.diff(shape.progress(span, float(pulse.width)) if shape else span)[0]), 14)

    running: list[tuple[Pulse, list[int]]] = []
    for begin, end in zip(edges, edges[1:] + edges[-1:], strict=True):
        running = [entry for entry in running if entry[0].end > begin] + starting.get(begin, [])
        sudden = [(simulated[q], p.rotation, 1.0) for p, qubits in running if not p.width for q in qubits]
        yield from [Segment(tuple(sudden), 0.0)] * bool(sudden)
        if end > begin:
            turns = [
                (simulated[q], p.rotation, share(p, q, begin, end)) for p, qubits in running if p.width for q in qubits
            ]
            yield Segment(tuple(turns), float(end - begin))
