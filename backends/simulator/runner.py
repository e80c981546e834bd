"""Running the draws and gathering their statistics. Any number of workers gives the same numbers."""

import itertools
import math
import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import numpy as np
from threadpoolctl import threadpool_limits

from ddlang.ir.arrays import Array

from . import costs
from .cluster import cluster
from .exact import Exact
from .model import Draw, Experiment, Model, Point
from .stepped import Stepped
from .stochastic import Stochastic
from .workers import Report, cores, local

RECORD = 16
"""A result is two doubles, the fidelity and its error. Result i is point i mod P of draw i div P."""

_TASK_SECONDS = 0.4
"""A task is long enough to hide the cost of sending it, and short enough for the workers to end together."""

_MEMORY = 1.5e9
"""By default there are no more workers than fit in this many bytes."""

_RECORDS_AT_ONCE = 2**16

_HEAP_BYTES = 30 * 2**20
"""Just under the largest block by which glibc adjusts how much freed memory it keeps."""


@dataclass(frozen=True)
class Row:
    point: Point
    fidelity: float
    stderr: float
    q25: float
    q75: float


def run(
    experiment: Experiment,
    store: BinaryIO,
    workers: int | None,
    scheduler: str | None,
    tell: Callable[[str, float], None],
    announce: Callable[[float], None] = lambda seconds: None,
) -> list[Row]:
    """Results go to `store` in order as they come, and what it already holds is not computed again.

    Before the first draw, `announce` hears about how many seconds the run will take.
    """
    points, exact = experiment.points, costs.is_exact(experiment.points)
    total, done = len(points) * experiment.realizations, store.seek(0, os.SEEK_END) // RECORD
    store.seek(done * RECORD)
    draw_seconds = costs.seconds(points, exact)
    step = len(points) * max(1, int(_TASK_SECONDS / draw_seconds)) if exact else 1
    starts = range(done, total, step)
    tasks = (partial(compute, points, exact, start, min(start + step, total)) for start in starts)
    wanted = workers or min(cores(), int(_MEMORY / costs.memory(points, exact)))

    def report(under_way: float) -> None:
        tell("simulating", (store.tell() / RECORD + under_way) / total)

    with cluster(scheduler) if scheduler else local(min(wanted, len(starts))) as team:
        busy = max(1, min(team.size, len(starts)))
        announce(draw_seconds * (total - done) / len(points) / busy)
        report(0)
        for chunk in team.results(tasks, report):
            store.write(chunk)
            store.flush()
            if scheduler:
                report(0)
    return [_row(point, _column(store, index, experiment)) for index, point in enumerate(points)]


def compute(points: tuple[Point, ...], exact: bool, start: int, stop: int, report: Report) -> bytes:
    """The results from `start` to `stop`. `report` hears how many of them are done, in fractions too."""
    results, within = list[Array](), 0.0

    def advance(share: float) -> None:
        nonlocal within
        within += share
        report(len(results) + min(within, 1))

    # Once it has freed a large block, glibc stops returning each draw's matrices to the system and faulting them in.
    np.empty(_HEAP_BYTES, dtype=np.uint8)
    work = ((index // len(points), points[index % len(points)]) for index in range(start, stop))
    # One thread of BLAS: the workers fill the cores, and sums are taken in one order everywhere.
    with threadpool_limits(1):
        for (number, model), shared in itertools.groupby(work, lambda item: (item[0], item[1].model)):
            with closing(_engine(model, model.draw(number), exact)) as engine:
                for _, point in shared:
                    results.append(np.multiply(engine.fidelity(point, advance), point.survival))
                    within = 0.0
                    report(len(results))
    return np.array(results, dtype="<f8").tobytes()


def _engine(model: Model, draw: Draw, exact: bool) -> Exact | Stepped | Stochastic:
    if not exact:
        return Stochastic(model, draw)
    return Stepped(model, draw) if model.changing else Exact(model, draw)


def _column(store: BinaryIO, index: int, experiment: Experiment) -> Array:
    """One point's results, read in pieces."""
    width, pieces = len(experiment.points), []
    store.seek(0)
    while piece := store.read(RECORD * width * max(1, _RECORDS_AT_ONCE // width)):
        pieces.append(np.frombuffer(piece, "<f8").reshape(-1, width, 2)[:, index].copy())
    return np.concatenate(pieces)


def _row(point: Point, results: Array) -> Row:
    """The spread between draws already holds the estimator's error; with few draws its known bound counts."""
    values, errors = results.T
    spread = values.std(ddof=1) / math.sqrt(len(values)) if np.ptp(values) else 0.0
    bound = np.linalg.norm(errors) / len(values)
    low, high = np.quantile(values, [0.25, 0.75])
    return Row(point, float(values.mean()), float(max(spread, bound)), float(low), float(high))
