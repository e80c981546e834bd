"""The statements of a device that pulse-level formats need: envelope, amplitude, frequency and port."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from ..ir.device import Device, Envelope, PerQubit
from ..ir.diagnostics import Mistakes, error
from . import per_qubit
from .sites import SiteSets
from .syntax import Node
from .values import Values, arguments

T = TypeVar("T")


def calibrate(device: Device, block: Node, sites: SiteSets, mistakes: Mistakes) -> Device:
    values = sites.values

    def gather(keyword: str, read: Callable[[Node], PerQubit[T]]) -> PerQubit[T]:
        return per_qubit.gather(block.all(keyword), read, sites, mistakes)

    return replace(
        device,
        envelope=gather("envelope", lambda node: PerQubit(_envelope(node, values))),
        amplitude=gather("amplitude", lambda node: _amplitudes(node, values)),
        frequency=gather("frequency", lambda node: per_qubit.quantities(node, values, "frequency")),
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


def _amplitudes(node: Node, values: Values) -> PerQubit[Fraction]:
    given = per_qubit.quantities(node, values, "number")
    if not all(value is None or 0 < value <= 1 for value in [given.default, *given.own.values()]):
        raise error("bad-value", "an amplitude is a share of full scale, above 0 and at most 1", node.span)
    return given
