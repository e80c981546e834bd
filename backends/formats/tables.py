"""The pulse table as JSON, and every pulse that is played as CSV."""

from fractions import Fraction

from ddlang.ir import limits, table

from ..interface import Backend, Job
from .lines import parts


def _csv(job: Job) -> str:
    schedule, rows, origin = job.schedule, ["qubit,start_ns,width_ns,axis,angle_deg,part,cycle"], Fraction(0)
    limits.UNROLLED.check(schedule.pulse_count * schedule.repeat, job._problem.recipe.where("repeat"), "write `json`")
    for part in parts(job):
        pulses = getattr(schedule, part.field)
        for cycle in range(part.repeat if pulses else 0):
            for pulse in pulses:
                start = float(origin + cycle * part.duration + pulse.start)
                rest = f",{start!r},{float(pulse.width)!r},{pulse.axis},{pulse.angle},{part.name},{cycle}"
                rows += [f"{qubit}{rest}" for qubit in pulse.qubits]
        origin += part.repeat * part.duration
    return "\n".join(rows) + "\n"


JSON = Backend(lambda job: table.write(job.schedule), (".json",))
CSV = Backend(_csv, (".csv",))
