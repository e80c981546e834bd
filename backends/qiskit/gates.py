"""π pulses in the gates that a Target has on one qubit."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import RGate, RXGate, RYGate, RZGate, XGate, YGate
from qiskit.transpiler import Target

from ddlang.ir import pauli


@cache
def _phased_x(letter: int, sign: int) -> list[Gate]:
    phase = math.remainder((letter == pauli.Y) * math.pi / 2 + (sign < 0) * math.pi, math.tau)
    return [RZGate(-phase), XGate(), RZGate(phase)] if phase else [XGate()]


def _phased_rx(letter: int, sign: int) -> list[Gate]:
    return [RXGate(math.pi) if gate.name == "x" else gate for gate in _phased_x(letter, sign)]


def _r(letter: int, sign: int) -> list[Gate]:
    return [RGate(sign * math.pi, (letter == pauli.Y) * math.pi / 2)]


def _rx_or_ry(letter: int, sign: int) -> list[Gate]:
    return [(RXGate if letter == pauli.X else RYGate)(sign * math.pi)]


def _x_or_y(letter: int, sign: int) -> list[Gate]:
    return [XGate() if letter == pauli.X else YGate()]


@dataclass(frozen=True)
class Dialect:
    """`timed` gates take the pulse's width and `virtual` ones no time. Without `signed`, -π is played as π."""

    timed: tuple[str, ...]
    virtual: tuple[str, ...]
    gates: Callable[[int, int], list[Gate]]
    axes: str = "XY"
    signed: bool = True


_DIALECTS = [
    Dialect(("x",), ("rz",), _phased_x),
    Dialect(("r",), (), _r),
    Dialect(("rx", "ry"), (), _rx_or_ry),
    Dialect(("rx",), ("rz",), _phased_rx),
    Dialect(("x", "y"), (), _x_or_y, signed=False),
    Dialect(("rx",), (), _rx_or_ry, "X"),
    Dialect(("x",), (), _x_or_y, "X", signed=False),
]


def dialect(target: Target) -> tuple[Dialect, list[int | None]]:
    """The one that most qubits speak, and each qubit's pulse width in ticks, or None where it does not."""
    best: tuple[Dialect, list[int | None]] = _DIALECTS[0], [None] * target.num_qubits
    for option in _DIALECTS:
        if all(name in target.operation_names for name in option.timed + option.virtual) and None in best[1]:
            widths = [_width(target, option, qubit) for qubit in range(target.num_qubits)]
            best = min(best, (option, widths), key=lambda found: found[1].count(None))
    return best


def _width(target: Target, option: Dialect, qubit: int) -> int | None:
    def ticks(name: str) -> int | None:
        seconds = getattr(target[name].get((qubit,)), "duration", None)
        return None if seconds is None else round(seconds / target.dt)

    widths = set(map(ticks, option.timed))
    usable = len(widths) == 1 and all(ticks(name) == 0 for name in option.virtual)
    return widths.pop() if usable and target.instruction_supported("delay", (qubit,)) else None


@cache
def phase(option: Dialect, pulses: tuple[tuple[int, int], ...]) -> float:
    """Pulses (letter, sign) that return a qubit to its frame multiply to this phase."""
    product = np.eye(2)
    for gate in (gate for pulse in pulses for gate in option.gates(*pulse)):
        product = gate.to_matrix() @ product
    return cmath.phase(product[0, 0])
