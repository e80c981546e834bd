"""The statements of a device that say which pulses it can play: `pulse`, `angles`, `phases` and `drive`."""

import itertools
import statistics
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..ir import limits
from ..ir.arrays import Array, distinct, stack
from ..ir.device import Device, PerQubit
from ..ir.diagnostics import Mistakes, error, suggest
from . import per_qubit
from .sites import SiteSets
from .syntax import Node, settings
from .values import Values


def read_drive(
    device: Device, block: Node, x_lengths: dict[int, Fraction], sites: SiteSets, mistakes: Mistakes
) -> Device:
    """`x_lengths` is the length of each qubit's X gate in the device's files."""
    given = settings(block.all("angles", "phases"), mistakes)
    with mistakes.caught():
        device = _with_widths(device, block.all("pulse"), x_lengths, sites, mistakes)
    if "angles" in given:
        with mistakes.caught():
            angles = {_angle(node, sites.values) for node in given["angles"].children}
            device = replace(device, quarter_turns=90 in angles, half_turns=180 in angles)
    if "phases" in given:
        with mistakes.caught():
            _check_phases(given["phases"], device)
            device = replace(device, any_phase=True)
    for statement in block.all("drive"):
        with mistakes.caught():
            device = _with_drive(device, statement, sites)
    return device


def _angle(node: Node, values: Values) -> Fraction:
    angle = values.quantity(node, "angle")
    if angle not in (90, 180):
        raise error("bad-value", "this takes 90 deg or 180 deg", node.span, "a `sequence` can play any other angle")
    return angle


def _check_phases(statement: Node, device: Device) -> None:
    if statement[0].text != "any":
        raise error("unknown-name", f"unknown phases `{statement[0].text}`", statement[0].span, "write `phases any`")
    if not {"X", "Y"} <= set(device.axes):
        raise error("cannot-combine", "a phase lies between X and Y, and the device lacks one of them", statement.span)


def _with_widths(
    device: Device, statements: list[Node], x_lengths: dict[int, Fraction], sites: SiteSets, mistakes: Mistakes
) -> Device:
    def width(node: Node) -> PerQubit[Fraction]:
        given = per_qubit.quantities(node, sites.values, "time")
        if min([given.default or 0, *given.own.values()]) < 0:
            raise error("bad-value", "a pulse's width cannot be negative", node.span)
        return given

    by_angle: dict[Fraction | int, list[Node]] = {180: [], 90: []}
    for statement in statements:
        turned = statement.all("turned")
        by_angle[_angle(turned[0][0], sites.values) if turned else 180].append(statement)
    stated, quarter = (per_qubit.gather(by_angle[angle], width, sites, mistakes) for angle in (180, 90))
    half = per_qubit.overlaid(_from_files(x_lengths), stated, sites)
    if any(statement[0].kind == "call" and len(statement.children) == 1 for statement in by_angle[180]):
        per_qubit.require(half, device.qubits[device.driven], by_angle[180][0])
    return replace(device, pulse=half, quarter=quarter)


def _from_files(x_lengths: dict[int, Fraction]) -> PerQubit[Fraction]:
    if not x_lengths:
        return PerQubit()
    usual = statistics.mode(x_lengths.values())
    return PerQubit(usual, {qubit: length for qubit, length in x_lengths.items() if length != usual})


def _with_drive(device: Device, statement: Node, sites: SiteSets) -> Device:
    kind, where = statement[0].text, statement.optional(1)
    examples = {"global": "drive global", "together": "drive together 0..5", "apart": "drive apart edges"}
    if kind not in examples:
        raise error("unknown-name", f"unknown drive `{kind}`", statement[0].span, suggest(kind, examples))
    if (where is None) != (kind == "global"):
        problem = "takes no qubits" if where else "needs its qubits"
        raise error("syntax", f"`drive {kind}` {problem}", statement.span, f"write `{examples[kind]}`")
    if where and kind == "apart":
        device = replace(device, apart=distinct(stack(device.apart, _pairs(where, sites))))
    else:
        line = sites.qubits(where) if where else np.arange(len(device))
        device = _with_line(device, line[device.driven[line]], statement)
    leaders = device.leaders[device.apart]
    if len(clash := device.apart[leaders[:, 0] == leaders[:, 1]]):
        a, b = device.qubits[clash[0]]
        raise error(
            "cannot-combine", f"qubits {a} and {b} share a line, so they cannot be driven apart", statement.span
        )
    return device


def _with_line(device: Device, line: Array, statement: Node) -> Device:
    if len(line) < 2:
        return device
    for other in device.lines:
        if len(shared := np.intersect1d(line, other)):
            fix = "give each qubit one line; `drive global` takes them all"
            raise error("duplicate", f"qubit {device.qubits[shared[0]]} is on two lines", statement.span, fix)
    if len(np.unique(device.widths()[1][line])) > 1:
        message = "these qubits share a line, but their pulses differ in width"
        raise error("cannot-combine", message, statement.span, "give them one `pulse`")
    return replace(device, lines=(*device.lines, line))


def _pairs(where: Node, sites: SiteSets) -> Array:
    pairs = [np.zeros((0, 2), dtype=np.int64)]
    for size, rows in sites.evaluate(where).items():
        if size == 1:
            fix = "write `drive apart edges`, or sites such as `0-1` and `0-1-2`"
            raise error("word-size", "`drive apart` takes sites of two or more qubits", where.span, fix)
        limits.COUPLERS.check(len(rows) * size * (size - 1) // 2, where.span)
        pairs += [np.sort(rows[:, chosen]) for chosen in itertools.combinations(range(size), 2)]
    return np.concatenate(pairs)
