import math

import pytest

import ddlang
from ddlang.circuits.audit import audit
from ddlang.circuits.steps import SCRAMBLES, Hardware, Step
from support import FIELDS, Z, problem

HARDWARE = Hardware(tick=1.0, grid=2, readout_grid=2, widths=(10,), errors=(None,), plays=math.isfinite)
GATE = Step("gate", (0,), 0, signs=(SCRAMBLES,))


def wait(ticks):
    return Step("wait", (0,), ticks)


def pulse(phase):
    return Step("pulse", (0,), 10, phase=phase)


def branch(*bodies):
    return Step("branch", (0,), 20, bodies=bodies)


@pytest.mark.parametrize(
    ("steps", "complaint"),
    [
        ([pulse(0)], "frame"),
        ([pulse(0), pulse(90)], "frame"),
        ([pulse(0), GATE, pulse(180)], "frame"),
        ([pulse(0), pulse(0)], "robust"),
        ([pulse(0), wait(3), pulse(180)], "grid"),
        ([branch((pulse(0), pulse(180)), (pulse(0), wait(10)))], "frame"),
        ([branch((pulse(0), pulse(180)), (wait(10),))], "does not take the time"),
    ],
)
def test_wrong_pulses_are_rejected_on_any_path(steps, complaint):
    with pytest.raises(ddlang.Error, match=complaint):
        audit(steps, problem("line(1)", [Z], "suppress rest; robust over_rotation"), HARDWARE)


def test_each_letter_is_followed_through_the_pulses():
    steps = [GATE, wait(20), pulse(0), wait(40), pulse(180), wait(20)]
    assert audit(steps, problem("line(1)", [Z]), HARDWARE)["t0"].worst == 0
    [share] = audit(steps, problem("line(1)", [FIELDS]), HARDWARE).values()
    assert (share.mean, share.worst) == pytest.approx((1 / 3, 1))


def test_a_pulse_between_the_axes_turns_x_into_y():
    steps = [GATE, wait(20), pulse(45), wait(40), pulse(45), wait(20)]
    assert audit(steps, problem("line(1)", ["X on qubits"]), HARDWARE)["t0"].worst == pytest.approx(math.sqrt(0.5))
