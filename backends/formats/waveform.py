"""The whole sequence as I and Q samples with a gate channel, one row for each drive line, in numpy's .npz."""

import io
from fractions import Fraction

import numpy as np

from ddlang.ir import limits
from ddlang.ir.arrays import Array

from ..interface import Backend, Job
from .drives import Drive, check_starts, check_widths, drives, pulsed, samples, shape_name
from .lines import Part, parts


def _emit(job: Job) -> bytes:
    tracks = pulsed(job)
    if (tick := job.clock) is None:
        message = "`waveform` has one sample a tick, and the device has no clock"
        raise job.refusal(message, "add `clock 1 ns`, with your sample time")
    check_widths(job, tick)
    check_starts(job, tick)
    job._require(["envelope", "amplitude"], list(tracks))
    lines, sections = drives(job, tracks), parts(job)
    count = sum(part.repeat * part.duration for part in sections) // tick
    fix = "lower `repeat` and let the generator loop the cycle, or use a slower `clock`"
    limits.BINARY_SAMPLES.check(len(lines) * count, job._problem.recipe.where("repeat"), fix)
    # Single precision is finer than any converter, and hides the last bits in which machines' exponentials differ.
    signal, gate = np.zeros((len(lines), count), np.complex64), np.zeros((len(lines), count), np.uint8)
    for row, line in enumerate(lines):
        signal[row], gate[row] = _sample_line(job, line, sections, tick)
    rows = {qubit: row for row, line in enumerate(lines) for qubit in line.qubits}
    enter = sections[0].duration if job.schedule.enter else 0
    file = io.BytesIO()
    # Not compressed, since the bytes would then depend on the version of zlib.
    np.savez(
        file,
        i=signal.real,
        q=signal.imag,
        gate=gate,
        sample_rate=np.float64(10**9 / tick),
        qubits=np.array(list(tracks), np.int64),
        rows=np.array([rows[qubit] for qubit in tracks], np.int64),
        cycle_start=np.int64(enter // tick),
        cycle_samples=np.int64(job.schedule.duration // tick),
        repeat=np.int64(job.schedule.repeat),
    )
    return file.getvalue()


def _sample_line(job: Job, line: Drive, sections: list[Part], tick: Fraction) -> tuple[Array, Array]:
    """One line's complex samples and its gate."""
    shapes: dict[str, Array] = {}
    signals, gates = [], []
    for part in sections:
        signal, gate = np.zeros(part.duration // tick, np.complex64), np.zeros(part.duration // tick, np.uint8)
        for pulse in getattr(line.track, part.field):
            name = shape_name(job, pulse)
            if name not in shapes:
                shapes[name] = np.array(samples(job, line.qubits[0], pulse, tick))
            during = slice(pulse.start // tick, pulse.end // tick)
            signal[during], gate[during] = shapes[name], 1
        signals.append(np.tile(signal, part.repeat))
        gates.append(np.tile(gate, part.repeat))
    return np.concatenate(signals), np.concatenate(gates)


WAVEFORM = Backend(_emit, (".npz",), any_phase=True, any_angle=True)
