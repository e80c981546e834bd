from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dense
from ddlang import Pulse, Schedule, pipeline
from ddlang.verify import judge, width_leaves
from support import FAR, FIELDS, ZZ, Z, build, on_all, problem, refusal, words


@st.composite
def schedules(draw, finite, angles):
    """Random pulses on three qubits at unrelated times, and then their inverses in reverse."""
    pulses, enter = [], []
    for qubit in range(3):
        turns = draw(st.lists(st.tuples(st.sampled_from("XYZ"), st.sampled_from(angles)), max_size=3))
        for index, (axis, angle) in enumerate(turns + [(axis, -angle) for axis, angle in reversed(turns)]):
            start, width = 20 * index + draw(st.integers(0, 9)), draw(st.integers(1, 10)) * finite
            pulses.append(Pulse(Fraction(start), Fraction(width), axis, angle, (qubit,)))
        enter += [
            Pulse(Fraction(0), Fraction(0), axis, angle, (qubit,)) for axis, angle in turns[:1] if draw(st.booleans())
        ]
    leave = tuple(replace(pulse, angle=-pulse.angle) for pulse in enter)
    return Schedule("any", (0, 1, 2), 6, Fraction(125), tuple(pulses), tuple(enter), leave)


@pytest.mark.parametrize(("finite", "angles"), [(False, (180, -180)), (False, (90, -90, 180)), (True, (180, -180, 90))])
@given(data=st.data())
def test_averages_agree_with_dense_matrices(finite, angles, data):
    schedule = data.draw(schedules(finite, angles))
    a, b = data.draw(st.lists(words(3, 3), min_size=2, max_size=2, unique=True))
    goal = problem("line(3)", [on_all([f"{a} - 0.5 {b}"], 3)], "suppress rest" + "; control bounded" * finite)
    verdict, average = judge(schedule, goal), dense.average(schedule, dense.total({a: 1, b: -0.5}))
    [factors] = (average.factors for average in verdict.averages.values())
    assert factors[0] == pytest.approx([dense.share(a, average), dense.share(b, average) / -0.5], abs=1e-7)
    assert bool(verdict.failures) == (np.abs(average).max() > 1e-7)


def test_a_gaussian_envelope_is_integrated():
    def kept(envelope):
        device = f"line(1); pulse 100 ns; envelope {envelope}"
        compiled = build(device, [Z], "suppress rest; use echo", "sequence echo { pulses X, -X }")
        return width_leaves(compiled.schedule, compiled.problem, compiled.verdict)["t0"]

    heights = np.exp(-((np.linspace(-50, 50, 20001) / 15) ** 2) / 2) - np.exp(-((50 / 15) ** 2) / 2)
    assert kept("square") == pytest.approx(2 / np.pi)
    assert kept("gaussian(15 ns)") == pytest.approx(np.sin(np.pi * np.cumsum(heights) / heights.sum()).mean(), abs=1e-4)


def _changed(schedule, index, **fields):
    return replace(
        schedule, pulses=tuple(replace(p, **fields) if i == index else p for i, p in enumerate(schedule.pulses))
    )


SPOILED = {
    "does not return to its frame": lambda s: replace(s, pulses=s.pulses[1:]),
    "is left at": lambda s: _changed(s, 0, start=s.pulses[0].start + 4),
    "over_rotation": lambda s: _changed(s, 0, angle=-s.pulses[0].angle),
    "off the grid": lambda s: replace(s, pulses=tuple(replace(p, start=p.start + 1) for p in s.pulses)),
    "not symmetric": lambda s: replace(s, pulses=tuple(replace(p, start=p.start + 4) for p in s.pulses)),
    "axis_error": lambda s: replace(
        s, duration=s.duration / 2, pulses=tuple(p for p in s.pulses if p.start < s.duration / 2)
    ),
    "is not 24 ns wide": lambda s: _changed(s, 0, start=s.pulses[0].start + 4, width=Fraction(16)),
    "ends after the cycle": lambda s: replace(s, duration=s.duration - 48),
    "overlap": lambda s: replace(s, pulses=s.pulses + s.pulses[:1] * 2),
    "does not undo": lambda s: replace(s, enter=s.pulses[:1]),
    "axis that the device lacks": lambda s: replace(
        s, pulses=tuple(replace(p, axis=p.axis.replace("Y", "Z")) for p in s.pulses)
    ),
    "undriven": lambda s: replace(
        s, pulses=tuple(replace(p, qubits=(*p.qubits, 4)) if 0 in p.qubits else p for p in s.pulses)
    ),
    "lacks these qubits": lambda s: replace(s, qubits=s.qubits[:-1]),
}


@pytest.mark.parametrize("complaint", SPOILED)
def test_spoiled_sequences_are_rejected(complaint):
    device = "line(5); pulse 24 ns; clock 4 ns; axes X, Y; undriven 4"
    good = build(device, ["X, Y, Z on [0..3]", ZZ, FAR], "suppress rest; robust over_rotation, axis_error; order 2")
    assert not judge(good.schedule, good.problem).failures
    assert any(
        complaint in failure.message for failure in judge(SPOILED[complaint](good.schedule), good.problem).failures
    )


def test_a_wrong_sequence_from_the_compiler_is_never_emitted(monkeypatch):
    real = pipeline.cycles.of_design
    monkeypatch.setattr(pipeline.cycles, "of_design", lambda *given: replace(c := real(*given), classes=0 * c.classes))
    assert "ZZ on 0-1" in refusal("internal", build, "line(3)", [FIELDS, ZZ])


def test_width_leaves_what_dense_matrices_say():
    compiled = build("line(2); pulse 40 ns", [ZZ], "suppress rest; use echo", "sequence echo { pulses XI, -XI }")
    left = dense.average(compiled.schedule, dense.matrix("ZZ"))
    largest = max(abs(dense.share(a + b, left)) for a in "XYZ" for b in "XYZ")
    assert largest > 0.01
    assert width_leaves(compiled.schedule, compiled.problem, compiled.verdict)["t0"] == pytest.approx(largest, abs=1e-7)
