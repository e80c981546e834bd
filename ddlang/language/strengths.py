"""The strength of a term: a sum of values, distributions, tables, measurements and noise that changes in time."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..ir.arrays import Array, SiteRows
from ..ir.diagnostics import error, plural
from ..ir.noise import Distribution, Strength
from ..ir.spectra import Pink, Spectrum, Wander
from ..ir.units import UNITS, Kind
from ..readers import files, matrices, value_tables
from ..readers.value_tables import Table, Unit
from .sites import SiteSets
from .syntax import Node
from .values import RADIANS, Values, arguments

_UNITS = {"frequency": ("Hz", "kHz", "MHz", "GHz"), "time": ("us", "ns"), "angle": ("rad", "deg")}
_STEEPEST = 20
"""A larger power would soon leave the range of a float."""

_BY_SITE = ("table", "matrix", "power_law")


def is_table(node: Node) -> bool:
    return node.kind == "call" and node[0].text == "table"


def is_measured(node: Node, values: Values) -> bool:
    return node.text == "measured" and "measured" not in values.names


def has_measured(node: Node, values: Values) -> bool:
    return any(is_measured(part, values) for _, part in _parts(node, 1))


def strength(node: Node, sets: SiteSets, measured: Table, sites: SiteRows | None) -> Strength:
    """Without `sites`, only the parts that are the same for all sites are checked."""
    fixed, static, changing = np.zeros(()), [], []
    values = sets.values
    for sign, part in _parts(node, 1):
        name = part[0].text if part.kind == "call" else None
        if name in _CHANGING:
            changing.append(_CHANGING[name](part, values))
        elif name in ("uniform", "normal"):
            static.append(_signed(values.distribution(part, "frequency"), sign))
        elif name and name not in _BY_SITE:
            raise values.definitions.unknown(part[0], "distribution", ["uniform", "normal", *_BY_SITE, *_CHANGING])
        elif not name and not is_measured(part, values):
            fixed = fixed + sign * _rate(part, values)
        elif sites is not None:
            fixed = fixed + sign * _of_sites(part, measured, sites, sets)
    return Strength(np.asarray(fixed), tuple(static), tuple(changing))


def _parts(node: Node, sign: int) -> Iterator[tuple[int, Node]]:
    """The summands with their signs. Plain arithmetic stays in one piece, and so stays exact."""
    if node.kind == "sum" and _has_parts(node):
        yield from _parts(node[0], sign)
        for operation, operand in zip(node.children[1::2], node.children[2::2], strict=True):
            yield from _parts(operand, sign if operation.kind == "PLUS" else -sign)
    elif node.kind == "signed":
        yield from _parts(node[1], sign if node[0].kind == "PLUS" else -sign)
    elif node.kind == "group":
        yield from _parts(node[0], sign)
    else:
        yield sign, node


def _has_parts(node: Node) -> bool:
    return node.kind == "call" or node.text == "measured" or any(map(_has_parts, node.children))


def _signed(given: Distribution, sign: int) -> Distribution:
    if sign > 0:
        return given
    return Distribution("uniform", -given.b, -given.a) if given.kind == "uniform" else replace(given, a=-given.a)


def _rate(node: Node, values: Values) -> float:
    return float(values.quantity(node, "frequency")) * RADIANS["frequency"]


def _of_sites(node: Node, measured: Table, sites: SiteRows, sets: SiteSets) -> Array:
    if node.kind == "call":
        return by_site(node, sites, "frequency", sets) * RADIANS["frequency"]
    if not measured:
        raise error("missing", "no device file holds measured ZZ", node.span, "`load` the backend's properties")
    return _look_up(measured, sets.numbers[sites], node)


def by_site(call: Node, sites: SiteRows, kind: Kind, sets: SiteSets) -> Array:
    """What a `table`, a `matrix` or a `power_law` gives each site, in ns, GHz or degrees."""
    name, numbers = call[0].text, sets.numbers[sites]
    if name not in _BY_SITE:
        raise sets.values.definitions.unknown(call[0], "source of values", list(_BY_SITE))
    if name == "table":
        return _look_up(table(call, sites.shape[1], kind), numbers, call)
    if sites.shape[1] != 2:
        message = f"`{name}` gives values to pairs, and these sites have {plural(sites.shape[1], 'qubit')}"
        raise error("word-size", message, call.span, "use a `table`")
    if name == "matrix":
        file, unit = file_and_unit(call, kind)
        return matrices.load(file.string, file.span, unit, sets.numbers).of(numbers, sets.numbers, call.span)
    nearest, power = arguments(call, "1 kHz", "1.2")
    exponent = sets.values.quantity(power, "number")
    if not 0 <= exponent <= _STEEPEST:
        raise error("bad-value", f"the power lies between 0 and {_STEEPEST}", power.span)
    return np.asarray(float(sets.values.quantity(nearest, kind)) / sets.distances(sites, call.span) ** float(exponent))


def _sigma(node: Node, values: Values) -> float:
    if (sigma := _rate(node, values)) < 0:
        raise error("bad-value", "a standard deviation cannot be negative", node.span)
    return sigma


def _wander(call: Node, values: Values) -> Spectrum:
    sigma, time = arguments(call, "15 kHz", "3 us")
    return Wander(_sigma(sigma, values), float(values.positive(time, "time")))


def _pink(call: Node, values: Values) -> Spectrum:
    sigma, low, high = arguments(call, "40 kHz", "100 Hz", "10 MHz")
    if values.positive(high, "frequency") <= values.positive(low, "frequency"):
        raise error("bad-value", "the upper frequency of `pink` must be above the lower", high.span)
    return Pink(_sigma(sigma, values), _rate(low, values), _rate(high, values))


def _spectrum(call: Node, values: Values) -> Spectrum:
    """`spectrum("file", unit of frequency, unit of strength)`. One unit stands for both."""
    name, unit = file_and_unit(replace(call, children=call.children[:3]), "frequency")
    assert unit
    of_strength = unit_of(arguments(call, '"file.csv"', "Hz", "kHz")[2], "frequency") if call.optional(3) else unit
    return value_tables.spectrum(name.string, name.span, unit, of_strength)


_CHANGING = {"wander": _wander, "pink": _pink, "spectrum": _spectrum}


def table(call: Node, size: int, kind: Kind) -> Table:
    """`table("file", unit)` for sites of this size."""
    name, unit = file_and_unit(call, kind)
    return value_tables.by_site(name.string, name.span, size, unit)


def file_and_unit(call: Node, kind: Kind) -> tuple[Node, Unit | None]:
    """The arguments of a call that reads a file. A file of plain numbers has no unit."""
    parameters = ['"file.csv"'] if kind == "number" else ['"file.csv"', _UNITS[kind][1]]
    name, *given = arguments(call, *parameters)
    if name.kind != "STRING":
        raise error("bad-value", f"a {call[0].text}'s first argument is its file, in quotes", name.span)
    return name, unit_of(given[0], kind) if given else None


def unit_of(node: Node, kind: Kind) -> Unit:
    name = re.sub(r"\s", "", node.text.translate(files.PLAIN))
    if name not in UNITS or UNITS[name].kind != kind:
        *others, last = (f"`{unit}`" for unit in _UNITS[kind])
        raise error(
            "wrong-unit", f"`{name}` is not a unit of {kind}", node.span, f"write {', '.join(others)} or {last}"
        )
    return Unit(name, node.span)


def _look_up(known: Table, sites: SiteRows, node: Node) -> Array:
    """A row may list its qubits in another order than the site."""
    unordered = {tuple(sorted(site)): value for site, value in known.items()}
    found = []
    for site in map(tuple, sites.tolist()):
        value = known.get(site, known.get(site[::-1], unordered.get(tuple(sorted(site)))))
        if value is None:
            message = f"`{node.text}` has no value for {'-'.join(map(str, site))}"
            raise error("missing", message, node.span, "add its row, or leave the site out with `except`")
        found.append(value)
    return np.array(found)
