"""What a backend is, and what it is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ddlang.ir import limits
from ddlang.ir.device import PerQubit
from ddlang.ir.diagnostics import Error, error, listing
from ddlang.ir.problem import Problem
from ddlang.ir.schedule import Pulse, Schedule
from ddlang.ir.units import nanoseconds

_LINES = {
    "envelope": "envelope gaussian(6 ns)",
    "amplitude": "amplitude 0.5",
    "frequency": "frequency 5.1 GHz",
    "port": 'port "d{qubit}"',
}


@dataclass(frozen=True)
class Job:
    """A verified schedule and what the spec says of the hardware. What the spec leaves out is an error with the fix."""

    schedule: Schedule
    _problem: Problem = field(repr=False)

    @property
    def clock(self) -> Fraction | None:
        """The hardware's tick in ns."""
        return self._problem.device.clock

    def amplitude(self, qubit: int) -> float:
        """The peak of a π pulse, as a share of full scale."""
        return float(self._calibrated("amplitude", qubit))

    def frequency(self, qubit: int) -> Fraction:
        """In Hz."""
        return Fraction(self._calibrated("frequency", qubit) * 10**9)

    def port(self, qubit: int) -> str:
        """The user's text, unchecked."""
        return str(self._calibrated("port", qubit)).replace("{qubit}", str(qubit))

    def waveform(self, qubit: int, pulse: Pulse, tick: Fraction) -> list[complex]:
        """The pulse's samples, at the middle of each tick, with its amplitude and its phase."""
        envelope = self._calibrated("envelope", qubit)
        count = pulse.width / tick
        limits.SAMPLES.check(count, self._problem.device.where("pulse"))
        if count.denominator != 1 or not count:
            message = f"a pulse of {nanoseconds(pulse.width)} is not a whole number of samples of {nanoseconds(tick)}"
            raise self.refusal(message, "give the device a `pulse` of whole samples", "pulse")
        heights = envelope.at((np.arange(int(count)) + 0.5) * float(tick), float(pulse.width))
        return list((self.amplitude(qubit) * heights * 1j ** (self.phase(pulse) // 90)).tolist())

    def phase(self, pulse: Pulse) -> int:
        """The drive's phase in degrees: 0 for X, 90 for Y, and 180 more for a negative angle."""
        if pulse.axis == "Z":
            message = "the sequence has Z pulses, and this format has no physical Z; a virtual Z decouples nothing"
            raise self.refusal(message, "add `axes X, Y` to the device", "axes")
        if abs(pulse.angle) != 180:
            raise self.refusal(
                f"only π pulses are calibrated, not {pulse.angle:g} deg", "write `qasm3` or `csv`", "use"
            )
        return 90 * (pulse.axis == "Y") + 180 * (pulse.angle < 0)

    def refusal(self, message: str, fix: str, keyword: str = "device") -> Error:
        """An error to raise, which points at the statement of the device or the recipe with this keyword."""
        return error(
            "cannot-express",
            message,
            self._problem.recipe.spans.get(keyword) or self._problem.device.where(keyword),
            fix,
        )

    def _calibrated(self, keyword: str, qubit: int) -> Any:
        if (value := getattr(self._problem.device, keyword).of(qubit)) is None:
            self._require([keyword], [qubit])
        return value

    def _require(self, keywords: Sequence[str], qubits: Sequence[int]) -> None:
        """One error that shows every line to add."""
        device, missing = self._problem.device, {}
        for keyword in keywords:
            given: PerQubit[object] = getattr(device, keyword)
            if lacking := [qubit for qubit in qubits if given.of(qubit) is None]:
                where = f" on {listing(lacking)}" if given.own else ""
                missing[keyword] = f"`{_LINES[keyword]}{where}`"
        if missing:
            fix = f"add {', '.join(missing.values())} to the device, with your calibration's values"
            raise error(
                "uncalibrated",
                f"this format needs a calibration that the device lacks: {listing(missing)}",
                device.where("device"),
                fix,
            )


@dataclass(frozen=True)
class Backend:
    """`emit` gives a text or, with `folder`, texts by file name. `-o` picks the backend by one of its `suffixes`."""

    emit: Callable[[Job], str | dict[str, str]]
    suffixes: tuple[str, ...] = ()
    folder: bool = False
