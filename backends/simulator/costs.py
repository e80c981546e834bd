"""What a draw costs: which engine to take, about how long it runs, and how much memory it needs."""

import math

import numpy as np

from . import steps, stochastic
from .model import Model, Point

_ALWAYS_EXACT = 8
"""Up to this many qubits, matrices are cheap."""

_NEVER_EXACT = 12
"""From this many qubits on, matrices outgrow the memory."""

_WORTH = 4
"""An exact answer is worth this many times the cost of an estimate."""

_PRODUCTS_IN_A_DIAGONALIZATION = 20
_PRODUCTS_IN_A_STEP = 9
_FLOPS_A_POINT = 3e6
_LEAST_TERMS = 10
"""Of the Chebyshev series of a short step."""

# Measured on one core of the machine in docs/benchmarks.md.
_FLOPS_A_SECOND = 5e10
_SECONDS_A_POINT = 5e-4
_SECONDS_A_STEP = 4e-5
_SECONDS_AN_AMPLITUDE = 3e-9
"""For one pass over a state."""


def is_exact(points: tuple[Point, ...]) -> bool:
    model = _largest(points)
    if model.qubits <= _ALWAYS_EXACT:
        return True
    if model.qubits >= _NEVER_EXACT:
        return False
    if model.changing:
        return seconds(points, exact=True) < _WORTH * seconds(points, exact=False)
    return _dense_flops(points) + _FLOPS_A_POINT * len(points) < _WORTH * _sampled_flops(points)


def seconds(points: tuple[Point, ...], exact: bool) -> float:
    """For one draw of all points on one core, to a factor of about two."""
    overhead = _SECONDS_A_POINT * len(points)
    overhead += _SECONDS_A_STEP * sum(steps.count(point) for point in points if point.model.changing)
    if not exact:
        return overhead + _SECONDS_AN_AMPLITUDE * sum(map(_amplitudes_passed, points))
    if _largest(points).changing:
        return overhead + sum(map(_stepped_flops, points)) / _FLOPS_A_SECOND
    return overhead + _dense_flops(points) / _FLOPS_A_SECOND


def memory(points: tuple[Point, ...], exact: bool) -> float:
    """The bytes that a worker holds: some 60 matrices, fewer where they are large, or else a dozen states."""
    size = 1 << _largest(points).qubits
    return min(60 * 16 * size**2, 7e8) if exact else 12 * 16 * size


def _largest(points: tuple[Point, ...]) -> Model:
    return max((point.model for point in points), key=lambda model: model.qubits)


def _norm(model: Model) -> float:
    """A bound on the Hamiltonian of the first draw."""
    return float(np.abs(model.hamiltonian.coefficients(model.draw(0).strengths)).sum())


def _product_flops(model: Model) -> float:
    return 8 * 8.0**model.qubits


def _dense_flops(points: tuple[Point, ...]) -> float:
    driven = {segment for point in points for segment in point.cycle if segment.turns and segment.time}
    diagonalizations = len({point.model for point in points}) + len(driven)
    products = sum(len(point.cycle) / 2 + 2 * math.log2(point.repeat) for point in points)
    return _product_flops(_largest(points)) * (products + _PRODUCTS_IN_A_DIAGONALIZATION * diagonalizations)


def _stepped_flops(point: Point) -> float:
    model, products = point.model, 0.0
    for segments, repeat in point.stages:
        for segment in segments:
            if segment.time and (segment.turns or not model.diagonal):
                products += repeat * _PRODUCTS_IN_A_STEP * steps.cuts(segment, model)
            else:
                # A diagonal or a layer of pulses is about as dear as a product with a 32 × 32 matrix.
                products += repeat * 32 / 2**model.qubits
    return _product_flops(model) * products


def _sampled_flops(points: tuple[Point, ...]) -> float:
    """In the units of `_dense_flops`. It ignores shortcuts, which tilts the choice toward the exact engine."""
    model, terms = _largest(points), 0.0
    norm = _norm(model)
    for point in points:
        timed = (segment for segment in point.cycle if segment.time)
        terms += point.repeat * sum(_LEAST_TERMS + norm * segment.time + 2 * len(segment.turns) for segment in timed)
    flops_an_amplitude = 200 * model.qubits
    return float(flops_an_amplitude * 2**model.qubits * stochastic.probes(model.qubits) * terms)


def _amplitudes_passed(point: Point) -> float:
    """By the stochastic engine. A layer of pulses takes a pass for every few qubits, and a term of a series more."""
    model, norm = point.model, _norm(point.model)
    layer, diagonal = model.qubits / 3, 10
    term, passes = layer + 4, 2.0 * diagonal
    for segments, repeat in point.stages:
        for segment in segments:
            if not segment.time:
                passes += repeat * layer
            elif model.diagonal and not segment.turns:
                passes += repeat * diagonal
            else:
                series = steps.cuts(segment, model) if model.changing else 1
                passes += repeat * term * (_LEAST_TERMS * series + norm * segment.time + 2 * len(segment.turns))
    if point.target.amounts.any() and not model.diagonal:
        passes += term * (_LEAST_TERMS + norm * point.time)
    return float(passes * 2**model.qubits * stochastic.probes(model.qubits))
