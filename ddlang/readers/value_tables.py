"""Tables that give each site a value, and measured spectra."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from ..ir import limits
from ..ir.diagnostics import Source, Span, error
from ..ir.spectra import Measured
from ..ir.units import UNITS
from . import files, spreadsheets

Table = Mapping[tuple[int, ...], float]
"""A value for each site, by the user's qubit numbers."""

_STATED_UNITS = {
    "frequency": r"[kMGm]?Hz|[kMG]?rad/[nuµm]?s",
    "time": r"(?<![^\W_])[pnuµm]s(?![^\W_])",
    "angle": r"(?<![^\W_])(?:deg|rad)(?=rees|ians|[\W_])",
}


class Unit(NamedTuple):
    """The unit of a file's numbers, and where the spec states it."""

    name: str
    span: Span


def by_site(name: str, span: Span, size: int, unit: Unit | None) -> Table:
    """One row a site of `size` qubits. The values come out in ns, GHz or degrees."""
    source = files.read(files.beside(span, name), limits.DATA_BYTES, span)
    sheet = spreadsheets.read(source, "qubit," * size + "value")
    check_heading(sheet.heading, source, unit)
    found: dict[tuple[int, ...], float] = {}
    for row, value in zip(sheet.rows, sheet.column(-1), strict=True):
        if found.setdefault(row.qubits(size), value) != value:
            raise error("duplicate", "an earlier row gives this site another value", row.span)
    size_of_unit = float(UNITS[unit.name].value) if unit else 1.0
    return {site: value * size_of_unit for site, value in found.items()}


def spectrum(name: str, span: Span, of_frequency: Unit, of_strength: Unit) -> Measured:
    """One row a frequency, with the one-sided density in squared units of strength per unit of frequency."""
    source = files.read(files.beside(span, name), limits.DATA_BYTES, span)
    sheet = spreadsheets.read(source, "frequency,density")
    check_heading(sheet.heading, source, of_frequency)
    limits.SPECTRUM.check(len(sheet.rows), span)
    found: dict[float, float] = {}
    for row, frequency, density in zip(sheet.rows, sheet.column(0), sheet.column(1), strict=True):
        if min(frequency, density) < 0:
            fix = "give the one-sided spectrum, in linear units and not in dB"
            raise error("bad-file", "a spectrum has no negative frequency or density", row.span, fix)
        if found.setdefault(frequency, density) != density:
            raise error("duplicate", "an earlier row gives this frequency another density", row.span)
    if len(found) < 2:
        raise error("bad-file", "a spectrum needs at least two frequencies", Span(source))
    per, size = (math.tau * float(UNITS[unit.name].value) for unit in (of_frequency, of_strength))
    return Measured(tuple(f * per for f in sorted(found)), tuple(found[f] * size**2 / per for f in sorted(found)))


def check_heading(heading: str, source: Source, unit: Unit | None) -> None:
    """A header that names only other units than the spec does is a mistake in one of the two."""
    stated = re.findall(_STATED_UNITS[UNITS[unit.name].kind], heading) if unit else []
    if unit and stated and all(UNITS.get(other) != UNITS[unit.name] for other in stated):
        raise error("wrong-unit", f"the header of `{source.name}` says {stated[-1]}, not {unit.name}", unit.span)
