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
    """`table("file", unit)` for sites of this size; a table of plain numbers has no unit."""
    name, *given = arguments(call, '"file.csv"', *(["kHz"] if kind == "frequency" else []))
    if name.kind != "STRING":
        raise error("bad-value", "a table's first argument is its file, in quotes", name.span)
    unit = re.sub(r"\s", "", given[0].text.translate(files.PLAIN)) if given else None
    if unit and (unit not in UNITS or UNITS[unit].kind != kind):
        raise error(
            "wrong-unit", f"`{unit}` is not a unit of {kind}", given[0].span, "write `Hz`, `kHz`, `MHz` or `GHz`"
        )
    return value_tables.by_site(name.string, name.span, size, Unit(unit, given[0].span) if unit else None)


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
