"""The statements of a device that pulse-level formats need: envelope, amplitude, frequency and port."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from ..ir.device import Device, Envelope, PerQubit
from ..ir.diagnostics import Mistakes, error
from ..ir.units import Kind, exact
from . import strengths
from .sites import SiteSets
from .syntax import Node
from .values import Values, arguments

T = TypeVar("T")
KEYWORDS = ("envelope", "amplitude", "frequency", "port")


def calibrate(device: Device, block: Node, sites: SiteSets, mistakes: Mistakes) -> Device:
    values = sites.values

    def gather(keyword: str, read: Callable[[Node], PerQubit[T]]) -> PerQubit[T]:
        """A statement with `on` overrides the one without."""
        general, own = list[PerQubit[T]](), dict[int, T]()
        for statement in block.all(keyword):
            with mistakes.caught():
                given, where = read(statement[0]), statement.optional(1)
                qubits = device.qubits[sites.qubits(where)].tolist() if where else []
                if (general and not where) or not own.keys().isdisjoint(qubits):
                    raise error("duplicate", f"`{keyword}` is given twice for the same qubits", statement.span)
                general += [] if where else [given]
                own |= {q: value for q in qubits if (value := given.of(q)) is not None}
        base = general[0] if general else PerQubit[T]()
        return PerQubit(base.default, {**base.own, **own})

    return replace(
        device,
        envelope=gather("envelope", lambda node: PerQubit(_envelope(node, values))),
        amplitude=gather("amplitude", lambda node: _amplitudes(node, values)),
        frequency=gather("frequency", lambda node: _quantities(node, values, "frequency")),
        port=gather("port", lambda node: PerQubit(node.string)),
    )


def _envelope(node: Node, values: Values) -> Envelope:
    name = node[0] if node.kind == "call" else node
    if node.text == "square":
        return Envelope()
    if name.text == "gaussian" and node.kind == "call":
        return Envelope("gaussian", values.positive(arguments(node, "sigma")[0], "time"))
    if name.text == "drag" and node.kind == "call":
        sigma, beta = arguments(node, "sigma", "beta")
        return Envelope("drag", values.positive(sigma, "time"), values.quantity(beta, "time"))
    fix = "write `square`, `gaussian(6 ns)` or `drag(6 ns, 0.5 ns)`"
    raise error("unknown-name", f"unknown envelope `{node.text}`", node.span, fix)


def _quantities(node: Node, values: Values, kind: Kind) -> PerQubit[Fraction]:
    if strengths.is_table(node):
        return PerQubit(None, {site[0]: exact(value) for site, value in strengths.table(node, 1, kind).items()})
    return PerQubit(values.quantity(node, kind))


def _amplitudes(node: Node, values: Values) -> PerQubit[Fraction]:
    given = _quantities(node, values, "number")
    if not all(value is None or 0 < value <= 1 for value in [given.default, *given.own.values()]):
        raise error("bad-value", "an amplitude is a share of full scale, above 0 and at most 1", node.span)
    return given
