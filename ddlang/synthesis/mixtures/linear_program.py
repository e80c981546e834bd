"""The linear program of rescaling: how long to stay in each frame so that the scale is largest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...ir.arrays import Array
from ...ir.binary import independent, packed, walsh
from ...ir.effort import Effort
from ...ir.problem import Goal

LISTED = 20
"""Up to this many independent generators, pricing looks at every frame, and the optimum is exact."""

TOLERANCE = 1e-9
_PENALTY, _BATCH, _ROUNDS, _STEPS, CANDIDATES, _NODES = 1e4, 40, 200, 400_000, 160, 300


@dataclass(frozen=True, eq=False)
class Rows:
    """A row's average must be `slopes` · scale + `levels`, or, where `loose`, at least that."""

    slopes: Array
    levels: Array
    loose: Array
    free_scale: bool

    @classmethod
    def of(cls, goals: Sequence[Goal], free_scale: bool) -> "Rows":
        factors, kinds = np.array([float(g.factor) for g in goals]), np.array([g.kind for g in goals])
        return cls(factors * (kinds == "rescale"), factors * (kinds != "rescale"), kinds == "at_least", free_scale)

    @property
    def ceiling(self) -> float:
        """No string can grow."""
        return float(1 / np.abs(self.slopes).max()) if self.free_scale and self.slopes.any() else math.inf

    def scale_of(self, effects: Array, counts: Array) -> Fraction | None:
        """The scale at which these counts meet every row, if they do."""
        averages = effects @ (counts / counts.sum())
        steepest = np.abs(self.slopes).argmax()
        scale = averages[steepest] / self.slopes[steepest] if self.free_scale else 1.0
        excess = averages - self.slopes * scale - self.levels
        if scale < TOLERANCE or (np.where(self.loose, -excess, np.abs(excess)) > TOLERANCE / 100).any():
            return None
        simple = Fraction(scale).limit_denominator(10**6)
        return simple if abs(simple - scale) < 1e-13 else Fraction(scale)


@dataclass(frozen=True, eq=False)
class Optimum:
    """`frames` are choices of generators (rows of bits) worth time, the used ones first. `blamed` rows hold it down."""

    scale: float
    frames: Array
    times: Array
    blamed: Array
    exact: bool


def maximize(flips: Array, rows: Rows, effort: Effort) -> Optimum:
    """Column generation. `flips[row, generator]` says whether they anticommute. The scale is 0 where nothing works."""
    basis = list(independent(packed(flips.T)))
    table, rng = flips[:, basis].astype(np.int64), np.random.default_rng(0)
    frames, listed = np.zeros((1, len(basis)), dtype=np.int64), len(basis) <= LISTED
    rounds, steps = _ROUNDS * effort.level, _STEPS * effort.level * (50 if listed else 1)
    for turn in range(rounds):
        effort.tell("maximizing the scale", turn / rounds)
        scale, times, duals, offset = _solve(signs(table, frames), rows)
        found, gains = _price_all(table, duals) if listed else _price_nearby(table, duals, frames[times > 0], rng)
        better, steps = found[gains + offset > TOLERANCE * 100][:_BATCH], steps - len(table) * len(frames)
        # Until there is any solution, the search may go on ten times as long.
        spent = turn == rounds - 1 or steps < (0 if scale else -9 * _STEPS * effort.level)
        if spent or not len(better) or scale > rows.ceiling - TOLERANCE:
            break
        frames = np.concatenate([frames, better])
    used = times > TOLERANCE
    spare = np.concatenate([found[gains + offset > -TOLERANCE * 100], frames[~used]])
    options = np.array(list(dict.fromkeys(map(tuple, [*frames[used], *spare[:CANDIDATES]]))), dtype=np.int64)
    choices = np.zeros((len(options), flips.shape[1]), dtype=np.int64)
    choices[:, basis] = options
    return Optimum(scale, choices, times[used], np.flatnonzero(np.abs(duals) > 1e-7), listed and not len(better))


def signs(flips: Array, frames: Array) -> Array:
    """Each row's sign in each frame."""
    return np.asarray(1 - 2 * (flips.astype(float) @ frames.T % 2))


def _solve(effects: Array, rows: Rows) -> tuple[float, Array, Array, float]:
    """With slack at a high price, so that there are duals even before the frames can meet the rows."""
    from scipy import sparse
    from scipy.optimize import linprog

    count, frames = effects.shape
    slack = sparse.identity(count)
    matrix = sparse.bmat([[effects, -rows.slopes[:, None], slack, -slack], [np.ones((1, frames)), None, None, None]])
    prices = np.concatenate([np.zeros(frames), [-1], np.full(count, _PENALTY), _PENALTY * ~rows.loose])
    scales = (0, min(rows.ceiling, 1e6)) if rows.free_scale else (1, 1)
    bounds = [(0, None)] * frames + [scales] + [(0, None)] * 2 * count
    result = linprog(prices, A_eq=matrix, b_eq=np.append(rows.levels, 1), bounds=bounds, method="highs-ds")
    met = prices[frames + 1 :] @ result.x[frames + 1 :] < _PENALTY * TOLERANCE
    return float(result.x[frames]) * met, result.x[:frames], result.eqlin.marginals[:-1], result.eqlin.marginals[-1]


def _price_all(table: Array, duals: Array) -> tuple[Array, Array]:
    """The gain of every frame at once is a Walsh transform of the duals."""
    bits = np.arange(table.shape[1])
    gains = walsh(np.bincount(table @ (1 << bits), duals, 1 << len(bits))).round(9)
    top = np.flatnonzero(gains >= np.partition(gains, -min(len(gains), CANDIDATES))[-min(len(gains), CANDIDATES)])
    best = top[np.lexsort((np.bitwise_count(top), -gains[top]))][:CANDIDATES]
    return best[:, None] >> bits & 1, gains[best]


def _price_nearby(table: Array, duals: Array, used: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Hill climbing, one generator at a time, from the frames in use and from random ones."""
    frames = np.concatenate([used[:200], rng.integers(2, size=(200, table.shape[1]))])
    while True:
        worth = signs(table, frames).T * duals
        changes = -2 * worth @ table
        climbing = np.flatnonzero(changes.max(axis=1) > TOLERANCE)
        if not len(climbing):
            break
        frames[climbing, changes[climbing].argmax(axis=1)] ^= 1
    frames, first = np.unique(frames, axis=0, return_index=True)
    order = np.argsort(-worth.sum(axis=1)[first].round(9), kind="stable")
    return frames[order], worth.sum(axis=1)[first][order]


def whole_counts(
    effects: Array, rows: Rows, scale: float, least: Array, most: int, steps: Array | int = 1
) -> Array | None:
    """The fewest units of time that reach this scale: at most `most`, and in each column `least` plus whole `steps`."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    # The last variable is the scale times the total.
    columns = effects.shape[1]
    total = np.append(np.ones(columns) * steps, 0)
    matrix = np.column_stack([(effects - rows.levels[:, None]) * steps, -rows.slopes])
    constraints = [
        LinearConstraint(matrix, 0, np.where(rows.loose, np.inf, 0)),
        LinearConstraint(np.append(-scale * total[:-1], 1), -TOLERANCE, np.inf if rows.free_scale else TOLERANCE),
        LinearConstraint(total, 1, most),
    ]
    bounds = Bounds(np.append(least // steps, 0), np.append(np.full(columns, most), np.inf))
    result = milp(total, integrality=total > 0, bounds=bounds, constraints=constraints, options={"node_limit": _NODES})
    if result.x is None:
        return None
    counts = result.x[:-1].round().astype(np.int64) * steps
    reached = rows.scale_of(effects, counts)
    return counts if reached and reached > scale - TOLERANCE else None


def in_whole_ratios(times: Array) -> Array:
    """A vertex of the program is rational. Where its denominator is out of reach, twelve digits stand for it."""
    shares = [Fraction(time).limit_denominator(10**6) for time in times]
    common = math.lcm(*(share.denominator for share in shares))
    close = common < 10**12 and np.allclose(list(map(float, shares)), times, rtol=0, atol=1e-13)
    return np.array([round(time * (common if close else 10**12)) for time in (shares if close else times)])
