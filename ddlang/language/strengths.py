"""The strength of a term: a distribution, a table, or what the device file measured."""

import re
from collections.abc import Mapping

import numpy as np

from ..ir import limits
from ..ir.arrays import Array
from ..ir.diagnostics import error
from ..ir.hamiltonian import Distribution
from ..ir.units import UNITS, Kind
from . import files, spreadsheets
from .syntax import Node
from .values import RADIANS, Values, arguments

Table = Mapping[tuple[int, ...], float]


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
    source = files.read(files.beside(name.span, name.string), limits.DATA_BYTES, name.span)
    sheet = spreadsheets.read(source, "qubit," * size + "value")
    stated = re.findall(r"[kMGm]?Hz|[kMG]?rad/[nuµm]?s", sheet.heading)
    if unit and stated and all(UNITS.get(other) != UNITS[unit] for other in stated):
        raise error("wrong-unit", f"the header of `{source.name}` says {stated[-1]}, not {unit}", given[0].span)
    found: dict[tuple[int, ...], float] = {}
    for row, value in zip(sheet.rows, sheet.last_column(), strict=True):
        if found.setdefault(row.qubits(size), value) != value:
            raise error("duplicate", "an earlier row gives this site another value", row.span)
    return {site: value * float(UNITS[unit].value if unit else 1) for site, value in found.items()}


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
