"""The pulse table as JSON, and every pulse that is played as CSV."""

from fractions import Fraction

from ddlang.ir import limits, table

from ..interface import Backend, Job, all_pulses
from .lines import decimal, parts


def _csv(job: Job) -> str:
    """The column of phases comes last, and only where a pulse has one, so that the other columns never move."""
    schedule, origin = job.schedule, Fraction(0)
    phased = any(pulse.phase for pulse in all_pulses(schedule))
    header = "qubit,start_ns,width_ns,axis,angle_deg,part,cycle"
    rows = [f"{header},phase_deg" if phased else header]
    limits.UNROLLED.check(schedule.pulse_count * schedule.repeat, job._problem.recipe.where("repeat"), "write `json`")
    for part in parts(job):
        pulses = getattr(schedule, part.field)
        for cycle in range(part.repeat if pulses else 0):
            for pulse in pulses:
                start = float(origin + cycle * part.duration + pulse.start)
                rest = f",{start!r},{float(pulse.width)!r},{pulse.axis},{pulse.angle},{part.name},{cycle}"
                if phased:
                    rest += f",{decimal(pulse.phase)}"
                rows += [f"{qubit}{rest}" for qubit in pulse.qubits]
        origin += part.repeat * part.duration
    return "\n".join(rows) + "\n"


JSON = Backend(lambda job: table.write(job.schedule), (".json",), any_phase=True, any_angle=True)
CSV = Backend(_csv, (".csv",), any_phase=True, any_angle=True)
