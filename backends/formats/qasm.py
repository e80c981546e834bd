"""OpenQASM 3, OpenQASM 2, and OpenQASM 3 in IBM's native gates."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from ddlang.ir import limits
from ddlang.ir.schedule import Pulse
from ddlang.ir.units import nanoseconds

from ..interface import Backend, Job
from .lines import Section, Step, decimal, render, sections, time

_PHASES = {90: ("-pi/2", "pi/2"), 180: ("-pi", "pi"), 270: ("pi/2", "-pi/2")}


def _rotation(pulse: Pulse) -> str:
    angle = {180.0: "pi", -180.0: "-pi"}.get(pulse.angle, f"{decimal(pulse.angle)}*pi/180")
    return f"r{pulse.axis.lower()}({angle})"


def _remarks(job: Job, in_ticks: bool) -> list[str]:
    pulses = job.schedule.enter + job.schedule.pulses
    widths = " or ".join(map(nanoseconds, sorted({pulse.width for pulse in pulses})))
    remarks = []
    if pulses:
        remarks.append(f"Each pulse takes {widths}; the delays fill the gaps.")
    if job.clock and in_ticks:
        remarks.append(f"One dt is {nanoseconds(job.clock)}.")
    if any(pulse.axis == "Z" for pulse in pulses):
        remarks.append("rz is a physical pulse here: a virtual Z decouples nothing.")
    return remarks


def _ticks(job: Job, name: str) -> Callable[[Fraction], int]:
    """For the formats whose delays are whole numbers of dt."""
    if (clock := job.clock) is None:
        raise job.refusal(
            f"`{name}` counts its delays in ticks, and the device has no clock", "add `clock 4 ns`, with your tick"
        )
    for width in {pulse.width for pulse in job.schedule.enter + job.schedule.pulses if pulse.width % clock}:
        message = f"a pulse of {nanoseconds(width)} is not a whole number of ticks of {nanoseconds(clock)}"
        raise job.refusal(
            message, f"write `pulse {round(width / clock) or 1} dt`, if that is the gate's length", "pulse"
        )
    return lambda span: round(span / clock)


def _unrolled(job: Job, parts: list[Section]) -> list[Section]:
    count = sum(part.repeat * len(instructions) for part in parts for _, instructions in part.lines)
    limits.UNROLLED.check(count, job._problem.recipe.where("repeat"), "write `qasm3`, which has loops")
    return [once for part in parts for once in [replace(part, repeat=1)] * part.repeat]


def _qasm3(job: Job) -> str:
    parts = sections(job, lambda step: [_rotation(step) if isinstance(step, Pulse) else f"delay[{time(job, step)}]"])
    in_ticks = bool(job.clock and time(job, job.clock).endswith("dt"))
    return render("qasm3.j2", job, qubits=job.schedule.qubits, sections=parts, remarks=_remarks(job, in_ticks))


def _qasm2(job: Job) -> str:
    ticks = _ticks(job, "qasm2")
    parts = sections(job, lambda step: [_rotation(step) if isinstance(step, Pulse) else f"delay({ticks(step)})"])
    return render(
        "qasm2.j2", job, qubits=job.schedule.qubits, sections=_unrolled(job, parts), remarks=_remarks(job, True)
    )


def _ibm(job: Job) -> str:
    ticks = _ticks(job, "ibm")

    def native(step: Step) -> list[str]:
        if not isinstance(step, Pulse):
            return [f"delay[{ticks(step)}dt]"]
        phase = job.phase(step)
        if job._problem.device.pulse.of(step.qubits[0]) is None or not step.width:
            raise job.refusal(
                "`ibm` needs the length of the X gate", "add `pulse 32 ns`, or `load` the backend's properties"
            )
        # An rz on one side only would turn every later pulse too.
        return [f"rz({_PHASES[phase][0]})", "x", f"rz({_PHASES[phase][1]})"] if phase else ["x"]

    parts = _unrolled(job, sections(job, native))
    return render("qasm3.j2", job, qubits=job.schedule.qubits, sections=parts, remarks=_remarks(job, True))


QASM3 = Backend(_qasm3, (".qasm", ".qasm3"))
QASM2 = Backend(_qasm2, (".qasm2",))
IBM = Backend(_ibm, (".ibm",))
