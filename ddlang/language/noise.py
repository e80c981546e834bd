"""The `noise` block, and the same statements in a `simulation`."""

from dataclasses import fields, replace
from functools import partial
from typing import Any

from ..ir.device import PerQubit
from ..ir.diagnostics import Mistakes, error
from ..ir.noise import COHERENT_ERRORS, Distribution, Noise
from ..ir.units import Kind
from ..readers.device_files import Measurements
from . import per_qubit, strengths
from .sites import SiteSets
from .syntax import Node
from .values import RADIANS, Values

_KINDS: dict[str, Kind] = {"over_rotation": "angle", "axis_error": "angle", "t1": "time", "t2": "time"}
"""The other statements take plain numbers."""


def read_noise(block: Node, base: Noise, sites: SiteSets, measured: Measurements, mistakes: Mistakes) -> Noise:
    """`base` with the block's statements in place of those of the same name."""
    found = {}
    for keyword in (field.name for field in fields(Noise)):
        if statements := block.all(keyword):
            before = mistakes.count
            found[keyword] = per_qubit.gather(
                statements, partial(_read, keyword, sites.values, measured), sites, mistakes
            )
            for statement in statements:
                if len(statement.children) == 1 and mistakes.count == before:
                    with mistakes.caught():
                        per_qubit.require(found[keyword], sites.numbers, statement)
    return replace(base, **found)


def _read(keyword: str, values: Values, measured: Measurements, node: Node) -> PerQubit[Any]:
    kind = _KINDS.get(keyword, "number")
    if strengths.is_measured(node, values):
        if not measured.get(keyword):
            fix = "`load` the properties of an IBM backend, which hold `t1`, `t2` and `pulse_error`"
            raise error("missing", f"no device file holds a measured `{keyword}`", node.span, fix)
        return PerQubit(None, {site[0]: value for site, value in measured[keyword].items()})
    if keyword in COHERENT_ERRORS:
        if not strengths.is_table(node):
            return PerQubit(values.distribution(node, kind))
        rows = strengths.table(node, 1, kind).items()
        return PerQubit(None, {site[0]: Distribution("fixed", value * RADIANS[kind]) for site, value in rows})
    given = per_qubit.quantities(node, values, kind)
    stated = [value for value in (given.default, *given.own.values()) if value is not None]
    if kind == "time" and min(stated) <= 0:
        raise error("bad-value", f"`{keyword}` must be above 0", node.span)
    if kind == "number" and not 0 <= min(stated) <= max(stated) <= 1:
        raise error("bad-value", f"`{keyword}` is a probability, between 0 and 1", node.span)
    default = None if given.default is None else float(given.default)
    return PerQubit(default, {qubit: float(value) for qubit, value in given.own.items()})
