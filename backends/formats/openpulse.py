"""OpenPulse: a port and a frame for each driven qubit, and its pulses as waveforms at a phase."""

import re
from fractions import Fraction

from ddlang.ir.device import Envelope
from ddlang.ir.schedule import Pulse
from ddlang.ir.units import nanoseconds

from ..interface import Backend, Job, all_pulses, whole_width_fix
from .lines import Step, calibration, decimal, parts, render, there_and_back, time

_EXTERNS = {
    "constant": "extern constant(complex[float[64]], duration) -> waveform;",
    "gaussian": "extern gaussian(complex[float[64]], duration, duration) -> waveform;",
    "drag": "extern drag(complex[float[64]], duration, duration, float[64]) -> waveform;",
}
_RESERVED = set(
    """OPENQASM angle array barrier bit bool box break cal case complex const constant continue creg ctrl def default
    defcal defcalgrammar delay drag dt duration durationof else end euler extern false float for frame gate gaussian
    gphase if im in include input int inv let measure ms mutable negctrl newframe nop ns output pi play port pow pragma
    qreg qubit readonly reset return s shift_phase stretch switch tau true uint us void waveform while""".split()  # noqa: SIM905
)


def _emit(job: Job) -> str:
    tracks, classes = job.schedule.tracks()
    driven = {q: member for q, member in zip(job.schedule.qubits, classes.tolist(), strict=True) if any(tracks[member])}
    if not driven:
        raise job.refusal(
            "the sequence has no pulses, so there are no frames to play", "write `qasm3` for a plain delay"
        )
    for pulse in all_pulses(job.schedule):
        job.phase(pulse)
        if not pulse.width:
            raise job.refusal(
                "a waveform needs a length", "add `pulse 24 ns` to the device, with your pulse's width", "pulse"
            )
        if job.clock and pulse.width % job.clock:
            message = (
                f"a pulse of {nanoseconds(pulse.width)} is not a whole number of samples of {nanoseconds(job.clock)}"
            )
            fix = whole_width_fix(pulse, job.clock, "give the device a `pulse` of whole ticks")
            raise job.refusal(message, fix, "pulse")
    job._require(["envelope", "amplitude", "frequency", "port"], list(driven))
    frames = [(qubit, _port(job, qubit), repr(float(job.frequency(qubit)))) for qubit in driven]
    waveforms: dict[str, str] = {}

    def instructions(step: Step, qubit: int) -> str:
        if not isinstance(step, Pulse):
            return f"delay[{time(job, step)}] @;"
        play = f"play(@, {waveforms.setdefault(_waveform(job, qubit, step), f'dd_pulse{len(waveforms)}')});"
        phase = job.phase(step)
        if not phase:
            return play
        # set_phase would also discard the phase that the frame has gathered at its frequency.
        there, back = there_and_back(phase)
        return f"shift_phase(@, {there});\n{play}\nshift_phase(@, {back});"

    sections = []
    for part in parts(job):
        written, lines = dict[object, str](), []
        for qubit, member in driven.items():
            key = (member, calibration(job, qubit))
            if key not in written:
                written[key] = "\n".join(instructions(step, qubit) for step in part.steps(tracks[member]))
            lines.append(written[key].replace("@", f"dd_q{qubit}"))
        sections.append({"name": part.name, "repeat": part.repeat, "lines": lines})
    externs = [text for name, text in _EXTERNS.items() if any(w.startswith(name) for w in waveforms)]
    ports = dict.fromkeys(port for _, port, _ in frames)
    return render(
        "openpulse.j2", job, externs=externs, ports=ports, frames=frames, waveforms=waveforms, sections=sections
    )


def _port(job: Job, qubit: int) -> str:
    name = job.port(qubit)
    if not re.fullmatch(r"(?!dd_)[A-Za-z_]\w*", name, re.ASCII) or name in _RESERVED:
        fix = "use letters, digits and `_`; keywords and names that start with `dd_` are taken"
        raise job.refusal(f"the port `{name}` cannot be a name in OpenPulse", fix, "port")
    return name


def _waveform(job: Job, qubit: int, pulse: Pulse) -> str:
    envelope: Envelope = job._calibrated("envelope", qubit)
    resized = abs(pulse.angle) != 180 and pulse.width != job._problem.device.pulse.of(qubit)
    if envelope.shape != "square" and (job._problem.recipe.bounded or resized):
        # Vendors cut a Gaussian off in different ways. Under bounded control the goals depend on its exact shape,
        # and at another width than the calibrated one so does its area.
        samples = job.waveform(qubit, Pulse(Fraction(0), pulse.width, "X", abs(pulse.angle), ()), _sample_time(job))
        return "{" + ", ".join(map(_complex, samples)) + "}"
    arguments = f"{job._peak(qubit, pulse)!r}, {time(job, pulse.width)}"
    if envelope.shape == "square":
        return f"constant({arguments})"
    if envelope.shape == "gaussian":
        return f"gaussian({arguments}, {time(job, envelope.sigma)})"
    return f"drag({arguments}, {time(job, envelope.sigma)}, {decimal(envelope.beta / _sample_time(job))})"


def _complex(sample: complex) -> str:
    if not sample.imag:
        return repr(sample.real)
    return f"{sample.real!r} {'-' if sample.imag < 0 else '+'} {abs(sample.imag)!r}im"


def _sample_time(job: Job) -> Fraction:
    if job.clock is None:
        raise job.refusal(
            "this envelope is written in samples, and the device has no clock",
            "add `clock 1 ns`, with your sample time",
            "envelope",
        )
    return job.clock


OPENPULSE = Backend(_emit, (".openpulse",), any_phase=True, any_angle=True)
