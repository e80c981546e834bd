"""A Python module that builds a QUA program for Quantum Machines, and adds its pulses to a lab's configuration.

An OPX plays and waits for whole clock cycles, and for four at least. Pulses that do not fit that are padded with
zeros, and pulses with too short a gap are joined into one waveform, so that each still starts on its own ns.
"""

import hashlib
import math
from dataclasses import dataclass
from fractions import Fraction

from ddlang.ir.schedule import Pulse
from ddlang.ir.units import nanoseconds

from ..interface import Backend, Job
from .drives import Drive, check_starts, check_text_samples, check_widths, drives, pulsed, samples, shape_name
from .lines import Part, calibration, parts, render

_SAMPLE = Fraction(1)
"""An OPX reads one sample a ns."""
_CYCLE = 4
"""Its clock cycle in ns."""
_SHORTEST = 4 * _CYCLE
"""The shortest `play` and the shortest `wait` that every OPX takes, in ns."""
_LONGEST_WAIT = (2**24 - 1) * _CYCLE
"""In ns: the most that every kind of `wait` holds. QUA does not check it, and waits wrongly beyond."""
_DIGITS = 9
"""Samples are rounded to this many decimals, far below a converter's last bit."""
_NAME_DIGITS = 12
"""A waveform is named by this much of its samples' hash, so that several sequences can share a configuration."""


@dataclass
class _Burst:
    """What one `play` holds: some pulses, and the zeros around them. Times are in ns from the part's start."""

    start: int
    end: int
    pulses: list[Pulse]


def _emit(job: Job) -> str:
    tracks, sections = pulsed(job), parts(job)
    check_widths(job, _SAMPLE)
    check_starts(job, _SAMPLE)
    for part in sections:
        _check_duration(job, part)
    job._require(["envelope", "amplitude", "port"], list(tracks))
    lines, library = drives(job, tracks, job.port), _Library(job)
    statements = [[text for line in lines for text in _statements(job, part, line, library)] for part in sections]
    return render(
        "qua.j2",
        job,
        waveforms=library.waveforms,
        operations={element: list(names) for element, names in library.operations.items()},
        sections=list(zip(sections, statements, strict=True)),
    )


def _check_duration(job: Job, part: Part) -> None:
    if part.duration % _CYCLE or part.duration < _SHORTEST:
        rule = f"an OPX needs a multiple of {_CYCLE} ns, and {_SHORTEST} ns at least"
        step = _SHORTEST if part.duration < _SHORTEST else _CYCLE
        message = f"`{part.name}` lasts {nanoseconds(part.duration)}, and {rule}"
        raise job.refusal(message, f"give the device `clock 1 ns align {step}`", "clock")


def _bursts(pulses: tuple[Pulse, ...], duration: int) -> list[_Burst]:
    """Every burst, and every gap that is left, lasts whole clock cycles and at least the shortest time."""
    found: list[_Burst] = []
    for pulse in pulses:
        start = min(pulse.start // _CYCLE * _CYCLE, duration - _SHORTEST)
        if not found:
            found.append(_Burst(start if start >= _SHORTEST else 0, 0, []))
        elif start - found[-1].end >= _SHORTEST:
            found.append(_Burst(start, 0, []))
        burst = found[-1]
        burst.pulses.append(pulse)
        burst.end = max(math.ceil(pulse.end / _CYCLE) * _CYCLE, burst.start + _SHORTEST)
    if found and duration - found[-1].end < _SHORTEST:
        found[-1].end = duration
    return found


class _Library:
    """The distinct waveforms as I and Q by name, and the names that each element plays."""

    def __init__(self, job: Job) -> None:
        self.job, self.size, self.names = job, 0, dict[object, str]()
        self.waveforms: dict[str, tuple[list[float], list[float]]] = {}
        self.operations: dict[str, dict[str, None]] = {}

    def operation(self, element: str, qubit: int, burst: _Burst) -> str:
        content = tuple((pulse.start - burst.start, shape_name(self.job, pulse)) for pulse in burst.pulses)
        key = (calibration(self.job, qubit), burst.end - burst.start, content)
        if key not in self.names:
            self.names[key] = self._add(qubit, burst)
        self.operations.setdefault(element, {})[self.names[key]] = None
        return self.names[key]

    def _add(self, qubit: int, burst: _Burst) -> str:
        self.size += burst.end - burst.start
        check_text_samples(self.job, self.size)
        drive = [0j] * (burst.end - burst.start)
        for pulse in burst.pulses:
            first, last = int(pulse.start) - burst.start, int(pulse.end) - burst.start
            drive[first:last] = samples(self.job, qubit, pulse, _SAMPLE)
        # Adding 0.0 turns -0.0 into 0.0.
        paths = [round(s.real, _DIGITS) + 0.0 for s in drive], [round(s.imag, _DIGITS) + 0.0 for s in drive]
        name = "dd_" + hashlib.sha256(repr(paths).encode()).hexdigest()[:_NAME_DIGITS]
        self.waveforms[name] = paths
        return name


def _statements(job: Job, part: Part, line: Drive, library: _Library) -> list[str]:
    qubit, now, found = line.qubits[0], 0, []
    # The port is the user's text. As a literal in ASCII it can be nothing but a string.
    element = ascii(job.port(qubit))
    for burst in _bursts(getattr(line.track, part.field), int(part.duration)):
        found += _wait(job, burst.start - now, element)
        found.append(f"qua.play({library.operation(element, qubit, burst)!r}, {element})")
        now = burst.end
    return found + _wait(job, int(part.duration) - now, element)


def _wait(job: Job, time: int, element: str) -> list[str]:
    if time > _LONGEST_WAIT:
        message = f"an OPX waits for at most {_LONGEST_WAIT:,} ns, and the sequence has a gap of {time:,} ns"
        raise job.refusal(message, "shorten `slot`", "slot")
    return [f"qua.wait({time // _CYCLE}, {element})"] if time else []


QUA = Backend(_emit, (".py", ".qua"), any_phase=True, any_angle=True)
