"""Tables that give each site a value, and measured spectra."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, cast

from ..ir import limits
from ..ir.diagnostics import Source, Span, error, plural
from ..ir.spectra import Measured
from ..ir.units import UNITS
from . import columns, data, files, graphs, spreadsheets
from .spreadsheets import Row, Sheet

Table = Mapping[tuple[int, ...], float]
"""A value for each site, by the user's qubit numbers."""

_STATED_UNITS = {
    "frequency": r"[kMGm]?Hz|[kMG]?rad/[nuµm]?s",
    "time": r"(?<![^\W_])[pnuµm]s(?![^\W_])",
    "angle": r"(?<![^\W_])(?:deg|rad)(?=rees|ians|[\W_])",
}

_LARGEST = 1e99
"""A number in a file has an exponent of at most two digits, and a number in `data` has the same range."""


class Unit(NamedTuple):
    """The unit of a file's numbers, and where the spec states it."""

    name: str
    span: Span


def by_site(name: str, span: Span, size: int, unit: Unit | None) -> Table:
    """One row a site of `size` qubits. The values come out in ns, GHz or degrees."""
    given = data.find(name, span)
    if isinstance(given, Path):
        source = files.read(given, limits.DATA_BYTES, span)
        sheet = spreadsheets.read(source, columns.Layout("qubit", size, "value"))
        check_heading(sheet.heading, source, unit)
    else:
        sheet = _of_sites(given, size, span)
    found: dict[tuple[int, ...], float] = {}
    for row, value in zip(sheet.rows, sheet.column(-1), strict=True):
        if found.setdefault(row.qubits(size), value) != value:
            raise error("duplicate", "an earlier row gives this site another value", row.span)
    size_of_unit = float(UNITS[unit.name].value) if unit else 1.0
    return {site: value * size_of_unit for site, value in found.items()}


def _of_sites(given: Any, size: int, span: Span) -> Sheet:
    """An object as the rows that its file would have, so that both are checked alike."""
    wanted = f"a dict from sites to values, or rows of `{'qubit,' * size}value`"
    rows = data.plain(given)
    if data.is_graph(given) and size == 2:
        rows = list(given.edges(data="weight"))
        for a, b, weight in rows:
            if weight is None:
                raise error("bad-data", f"the edge {a}-{b} of {span.text} has no `weight`", span)
    elif isinstance(given, Mapping):
        rows = []
        for key, value in given.items():
            site = graphs.site(key)
            if site is None or len(site) != size:
                message = f"the key {str(key)[:40]} of {span.text} is not a site of {plural(size, 'qubit')}"
                raise error("bad-data", message, span, f"pass {wanted}")
            rows.append((*site, value))
    elif size == 1 and isinstance(rows, list | tuple) and all(isinstance(value, Real | None) for value in rows):
        rows = list(enumerate(rows))
    return _sheet(given, rows, size + 1, span, wanted)


def _sheet(given: object, rows: Any, width: int, span: Span, wanted: str) -> Sheet:
    if not isinstance(rows, list | tuple) or not rows:
        raise data.unreadable(given, span, wanted)
    found = []
    for row in map(data.plain, rows):
        if not isinstance(row, list | tuple) or len(row) != width:
            raise data.unreadable(given, span, wanted)
        cells = list(map(data.plain, row))
        if not all(map(_is_real, cells)):
            raise error("bad-data", f"{str(cells)[:60]} in {span.text} is not a row of real numbers", span)
        found.append(Row([f"{float(cell):.17e}" if abs(cell) * _LARGEST > 1 else "0" for cell in cells], span))
    return Sheet("", found)


def _is_real(cell: Any) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool) and -_LARGEST < cast(float, cell) < _LARGEST


def spectrum(name: str, span: Span, of_frequency: Unit, of_strength: Unit) -> Measured:
    """One row a frequency, with the one-sided density in squared units of strength per unit of frequency."""
    given = data.find(name, span)
    if isinstance(given, Path):
        source = files.read(given, limits.DATA_BYTES, span)
        sheet = spreadsheets.read(source, columns.SPECTRUM)
        check_heading(sheet.heading, source, of_frequency)
        # The density's unit in the header must not vouch for the frequency's.
        check_heading("".join(sheet.names[:1]), source, of_frequency)
    else:
        rows = list(given.items()) if isinstance(given, Mapping) else data.plain(given)
        sheet = _sheet(given, rows, 2, span, "rows of frequency and density, as from `numpy.column_stack([f, S])`")
    limits.SPECTRUM.check(len(sheet.rows), span)
    found: dict[float, float] = {}
    for row, frequency, density in zip(sheet.rows, sheet.column(0), sheet.column(1), strict=True):
        if min(frequency, density) < 0:
            fix = "give the one-sided spectrum, in linear units and not in dB"
            raise error("bad-file", "a spectrum has no negative frequency or density", row.span, fix)
        if found.setdefault(frequency, density) != density:
            raise error("duplicate", "an earlier row gives this frequency another density", row.span)
    if len(found) < 2:
        raise error("bad-file", "a spectrum needs at least two frequencies", sheet.rows[0].span)
    per, size = (math.tau * float(UNITS[unit.name].value) for unit in (of_frequency, of_strength))
    return Measured(tuple(f * per for f in sorted(found)), tuple(found[f] * size**2 / per for f in sorted(found)))


def check_heading(heading: str, source: Source, unit: Unit | None) -> None:
    """A header that names only other units than the spec does is a mistake in one of the two."""
    stated = re.findall(_STATED_UNITS[UNITS[unit.name].kind], heading) if unit else []
    if unit and stated and all(UNITS.get(other) != UNITS[unit.name] for other in stated):
        raise error("wrong-unit", f"the header of `{source.name}` says {stated[-1]}, not {unit.name}", unit.span)
