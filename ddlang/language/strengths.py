"""The strength of a term: a distribution, a table, or what the device file measured."""

import re

import numpy as np

from ..ir.arrays import Array
from ..ir.diagnostics import error
from ..ir.hamiltonian import Distribution
from ..ir.units import UNITS, Kind
from ..readers import files, value_tables
from ..readers.value_tables import Table, Unit
from .syntax import Node
from .values import RADIANS, Values, arguments

_UNITS = {"frequency": ("Hz", "kHz", "MHz", "GHz"), "time": ("us", "ns"), "angle": ("rad", "deg")}


def is_table(node: Node) -> bool:
    return node.kind == "call" and node[0].text == "table"


def strength(node: Node, values: Values, measured: Table, sites: Array) -> Distribution | Array:
    """In rad/ns. `sites` are by the user's numbers."""
    if is_table(node):
        return _look_up(table(node, sites.shape[1], "frequency"), sites, node) * RADIANS["frequency"]
    if node.text == "measured" and "measured" not in values.names:
        if not measured:
            raise error("missing", "no device file holds measured ZZ", node.span, "`load` the backend's properties")
        return _look_up(measured, sites, node)
    return values.distribution(node, "frequency")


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


def _look_up(known: Table, sites: Array, node: Node) -> Array:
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
