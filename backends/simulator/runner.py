"""Running the draws: in this process, on all cores, or on a Dask cluster, with the same numbers."""

import itertools
import math
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import numpy as np
from threadpoolctl import threadpool_limits

from ddlang.ir.arrays import Array
from ddlang.ir.diagnostics import error

from . import stochastic
from .exact import Exact
from .model import Experiment, Model, Point
from .stochastic import Stochastic

RECORD = 16
"""A result is two doubles, the fidelity and its error. Result i is point i mod P of draw i div P."""

_ALWAYS_EXACT, _NEVER_EXACT, _TASK_FLOPS, _MEMORY = 8, 12, 4e9, 1.5e9
Submit = Callable[..., "Future[bytes]"]


@dataclass(frozen=True)
class Row:
    point: Point
    fidelity: float
    stderr: float
    q25: float
    q75: float


def _largest(points: tuple[Point, ...]) -> Model:
    return max((point.model for point in points), key=lambda model: model.qubits)


def costs(points: tuple[Point, ...]) -> tuple[float, float]:
    """Rough flops for one draw with the exact engine, and with the stochastic one."""
    model = _largest(points)
    size, norm = 2**model.qubits, np.abs(model.hamiltonian.coefficients(model.draw(0))).sum()
    finite = {segment for point in points for segment in point.cycle if segment.turns and segment.time}
    products = sum(len(point.cycle) / 2 + 2 * math.log2(point.repeat) for point in points)
    terms = sum(
        p.repeat * (10 + norm * s.time + 2 * len(s.turns) * bool(s.time)) for p in points for s in p.cycle if s.time
    )
    exact = 8 * size**3 * (products + 20 * (len({id(p.model) for p in points}) + len(finite)))
    return exact + 3e6 * len(points), 200 * model.qubits * size * stochastic.probes(model.qubits) * terms


def is_exact(points: tuple[Point, ...]) -> bool:
    """An exact answer is worth a few times the cost of an estimate."""
    qubits, (dense, sampled) = _largest(points).qubits, costs(points)
    return qubits <= _ALWAYS_EXACT or (qubits < _NEVER_EXACT and dense < 4 * sampled)


def compute(points: tuple[Point, ...], exact: bool, start: int, stop: int) -> bytes:
    """One thread of BLAS: the workers fill the cores, and sums are taken in one order everywhere."""
    results, work = [], ((index // len(points), points[index % len(points)]) for index in range(start, stop))
    with threadpool_limits(1):
        for (number, model), shared in itertools.groupby(work, lambda item: (item[0], item[1].model)):
            with closing((Exact if exact else Stochastic)(model, model.draw(number))) as engine:
                results += [np.multiply(engine.fidelity(point), point.survival) for _, point in shared]
    return np.array(results, dtype="<f8").tobytes()


def run(
    experiment: Experiment,
    store: BinaryIO,
    workers: int | None,
    scheduler: str | None,
    tell: Callable[[str, float], None],
) -> list[Row]:
    """Results go to `store` in order as they come, and what it already holds is not computed again."""
    points, exact = experiment.points, is_exact(experiment.points)
    total, done = len(points) * experiment.realizations, store.seek(0, os.SEEK_END) // RECORD
    flops = costs(points)[not exact]
    step = len(points) * max(1, int(_TASK_FLOPS / flops)) if exact else 1
    store.seek(done * RECORD)
    tasks = ((points, exact, start, min(start + step, total)) for start in range(done, total, step))
    with _executor(workers or _cores(points, exact), scheduler, math.ceil((total - done) / step)) as (submit, width):
        tell("simulating", done / total)
        for chunk in _in_order(submit, tasks, 3 * width):
            store.write(chunk)
            store.flush()
            tell("simulating", store.tell() / RECORD / total)
    return [_row(point, _column(store, index, experiment)) for index, point in enumerate(points)]


def _cores(points: tuple[Point, ...], exact: bool) -> int:
    """All of them, unless their state would outgrow a modest memory."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    states = 2 ** _largest(points).qubits
    each = min(60 * 16 * states**2, 7e8) if exact else 12 * 16 * states
    return max(1, min(cores, int(_MEMORY / each)))


def _in_order(submit: Submit, tasks: Iterable[tuple[object, ...]], window: int) -> Iterator[bytes]:
    pending = deque["Future[bytes]"]()
    for task in tasks:
        pending.append(submit(compute, *task))
        if len(pending) >= window:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _deaf(submit: Submit, *call: object) -> "Future[bytes]":
    """A worker that this call starts inherits a blocked Ctrl-C, so that only the parent answers it."""
    if not hasattr(signal, "pthread_sigmask"):
        return submit(*call)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        return submit(*call)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _here(function: Callable[..., bytes], *arguments: object) -> "Future[bytes]":
    future = Future[bytes]()
    future.set_result(function(*arguments))
    return future


@contextmanager
def _executor(workers: int, scheduler: str | None, tasks: int) -> Iterator[tuple[Submit, int]]:
    """A way to submit tasks, and how many workers there are to keep busy."""
    if scheduler:
        with _cluster(scheduler) as found:
            yield found
    elif min(workers, tasks) <= 1:
        yield _here, 0
    else:
        context, ignore = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
        pool = ProcessPoolExecutor(min(workers, tasks), context, signal.signal, ignore)
        try:
            yield partial(_deaf, pool.submit), workers
        except BaseException:
            for child in multiprocessing.active_children():
                child.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Submit, int]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        fix = 'in the checkout, run `pip install ".[cluster]"`; or `pip install "dask[distributed]"`'
        raise error("missing-extra", "`--scheduler` needs Dask", None, fix) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as failure:
        raise error(
            "cluster", f"no Dask scheduler answers at {address}: {failure}", None, "start one with `dask scheduler`"
        ) from None
    with client:
        try:
            yield lambda *call: client.submit(*call, pure=False), max(4, sum(client.nthreads().values()))
        except (KilledWorker, CancelledError, ImportError, OSError) as failure:
            fix = "the workers need the same ddlang; run again to resume from the finished draws"
            raise error("cluster", f"the cluster failed: {failure!r}", None, fix) from None


def _column(store: BinaryIO, index: int, experiment: Experiment) -> Array:
    """One point's results, read in pieces."""
    width, pieces = len(experiment.points), []
    store.seek(0)
    while piece := store.read(RECORD * width * max(1, 2**16 // width)):
        pieces.append(np.frombuffer(piece, "<f8").reshape(-1, width, 2)[:, index].copy())
    return np.concatenate(pieces)


def _row(point: Point, results: Array) -> Row:
    """The spread between draws already holds the estimator's error; with few draws its known bound counts."""
    values, errors = results.T
    spread = values.std(ddof=1) / math.sqrt(len(values)) if np.ptp(values) else 0.0
    low, high = np.quantile(values, [0.25, 0.75])
    return Row(
        point, float(values.mean()), float(max(spread, np.linalg.norm(errors) / len(values))), float(low), float(high)
    )
