"""Sequences as users write them, and the library's, each held to what it is known to cancel."""

import json
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ddlang
import dense
from ddlang.ir.rotations import Rotation
from support import ZZ, Z, build, refusal, schedule, spec

LIBRARY = "import std.sequences"
DIPOLAR = "2 ZZ - XX - YY on edges"
NEW_KEYWORDS = re.findall(
    r"\w+",
    "for steps per scale angles phases drive noise t1 t2 pulse_error amplitude_error"
    " minimize turn into rotate tolerance matrix",
)


def used(name, terms, settings="", device="complete(3); drive global"):
    return build(device, terms, f"use {name}; suppress rest; {settings}", LIBRARY)


@pytest.mark.parametrize(
    ("name", "pulses", "cancels_z"),
    [
        ("wahuha", 4, 0),
        ("mrev8", 8, 0),
        ("br24", 24, 0),
        ("cory48", 48, 1),
        ("yxx24", 24, 1),
        ("yxx48", 48, 1),
        ("droid60", 60, 1),
    ],
)
def test_published_sequences_cancel_dipolar_coupling(name, pulses, cancels_z):
    compiled = used(name, [DIPOLAR])
    assert compiled.schedule.pulse_count == 3 * pulses
    coupling = dense.total({"ZZI": 2, "XXI": -1, "YYI": -1})
    assert np.abs(dense.average(compiled.schedule, coupling)).max() < 1e-6
    assert (np.abs(dense.average(compiled.schedule, dense.matrix("ZII"))).max() < 1e-6) == cancels_z


@pytest.mark.parametrize("name", ["cory48", "yxx24", "droid60"])
def test_robust_sequences_hold_through_their_pulses(name):
    assert (
        used(name, [DIPOLAR, Z], "control bounded; robust amplitude_error", "complete(3); pulse 20 ns").schedule.slot
        == 100
    )


@pytest.mark.parametrize("count", [2, 4, 6, 8])
def test_uhrig_sequences_cancel_a_polynomial_drift(count):
    table = used(f"udd{count}", [Z]).schedule
    edges = np.array([0, *(float(pulse.center / table.duration) for pulse in table.pulses), 1])
    moments = [np.diff(edges ** (power + 1)) @ (-1) ** np.arange(count + 1) for power in range(count + 1)]
    assert np.abs(moments[:-1]).max() < 1e-9 < abs(moments[-1])


@pytest.mark.parametrize(("name", "power"), [("kdd", 8), ("ur6", 6), ("ur8", 8), ("ur10", 10), ("ur12", 12)])
def test_phased_sequences_cancel_amplitude_errors_to_high_order(name, power):
    table = used(name, [Z], "robust amplitude_error", "line(1)").schedule
    # The published bound is 2 (1 - p)^(n/2) on 1 - |Tr U| / 2, where one pulse flips the qubit with probability p.
    left = dense.infidelity(dense.played(table, np.zeros((2, 2)), excess=np.full((1, 3), 0.2)))
    assert left < (4 if name.startswith("ur") else 400) * np.sin(0.1) ** power


def test_steps_are_played_as_written():
    own = "sequence own { steps 1, X/2, -Y/2, 2.5, X at 30 deg, 1, -X at 30 deg, 1, Y/2, -X/2, 0.5 }"
    table = schedule("line(1); pulse 20 ns; pulse 16 ns for 90 deg", [Z], "use own; ignore rest", own)
    assert [(p.start, p.width, str(p.rotation)) for p in table.pulses] == [
        (84, 16, "X/2"),
        (100, 16, "-Y/2"),
        (340, 20, "X at 30 deg"),
        (440, 20, "-X at 30 deg"),
        (534, 16, "Y/2"),
        (550, 16, "-X/2"),
    ]
    assert (table.slots, table.slot, table.duration) == (4, 100, 600)


@given(
    st.lists(
        st.tuples(st.sampled_from("XYZ"), st.sampled_from([1, 2, 3]), st.integers(0, 359), st.integers(1, 3)),
        min_size=1,
        max_size=4,
    )
)
def test_the_effective_hamiltonian_has_every_string_that_is_left(steps):
    there = [f"{gap}, {axis}/{share} at {phase} deg" for axis, share, phase, gap in steps]
    back = [f"1, -{axis}/{share} at {phase} deg" for axis, share, phase, _ in reversed(steps)]
    result = ddlang.compile(
        spec(
            "line(2)",
            ["XY + 0.5 ZI on edges"],
            "use own; ignore rest",
            f"sequence own {{ steps {', '.join(there + back)}, 1 }}",
        )
    )
    places = {"0": "{}I", "1": "I{}", "0-1": "{}"}
    reported = {places[name.split()[-1]].format(name.split()[0]): c for name, c in result.effective["t0"].items()}
    assert np.allclose(
        dense.total(reported), dense.average(result.schedule, dense.total({"XY": 1, "ZI": 0.5})), atol=1e-6
    )


def test_a_field_that_is_turned_is_not_called_cancelled():
    wahuha = ddlang.compile(spec("line(1)", [Z], "use wahuha; ignore rest", LIBRARY))
    assert {name: round(abs(c), 9) for name, c in wahuha.effective["t0"].items()} == {
        f"{a} on 0": 0.333333333 for a in "XYZ"
    }
    turned = ddlang.compile(spec("line(1)", [Z], "use own; ignore rest", "sequence own { steps X/2, 1, -X/2 }"))
    assert turned.effective == {"t0": {"Y on 0": 1.0}}
    assert "turned into other strings" in turned.report


def test_letters_that_could_mean_qubits_get_a_warning():
    logical = "sequence own {{ {} generators XIIXIIXII, ZZZIIIIII }}"
    with pytest.warns(UserWarning, match="per qubit"):
        ddlang.compile(spec("square(3, 3)", [ZZ], "use own; ignore rest", logical.format("")))
    table = schedule("square(3, 3)", [ZZ], "use own; ignore rest", logical.format("per qubit;"))
    assert {(pulse.axis, pulse.qubits) for pulse in table.pulses} == {("X", (0, 3, 6)), ("Z", (0, 1, 2))}


def test_a_phase_needs_version_2_and_is_never_skipped_in_silence():
    result = ddlang.compile(spec("line(1)", [Z], "use kdd; suppress rest", LIBRARY))
    table, pinned = json.loads(result.emit("json")), spec("line(1)", [Z], 'use "t.json"; suppress rest')
    assert table["version"] == 2
    Path("t.json").write_text(json.dumps(table))
    assert ddlang.compile(pinned).schedule.pulses == result.schedule.pulses
    Path("t.json").write_text(json.dumps(table | {"version": 1}))
    with pytest.warns(UserWarning, match='no "phase" in version 1'):
        ddlang.compile(pinned)


@given(st.sampled_from("XYZ"), st.sampled_from([90, -180]), st.integers(-8, 8))
def test_the_plainest_spelling_is_the_same_rotation(axis, angle, eighths):
    assert np.allclose(Rotation.of(axis, angle, 45 * eighths).matrix(), Rotation(axis, angle, 45 * eighths).matrix())


@pytest.mark.parametrize("settings", ["", "order 2", "control bounded"])
@pytest.mark.parametrize("clock", ["", "clock 4 ns"])
def test_each_qubit_plays_its_own_width(clock, settings):
    table = schedule(f"line(3); pulse 24 ns; pulse 64 ns on 1; {clock}", [Z, ZZ], f"suppress rest; {settings}")
    assert {(qubit, pulse.width) for pulse in table.pulses for qubit in pulse.qubits} == {(0, 24), (1, 64), (2, 24)}


def test_a_width_that_cannot_be_centered_starts_early_and_late_in_turn():
    table = schedule("line(3); pulse 24 ns; pulse 28 ns on 1; clock 4 ns", [Z, ZZ])
    assert table.slots == 8
    assert [p.center % table.slot for p in table.pulses if p.width == 28] != [Fraction(table.slot, 2)] * 4


def test_drive_lines_bind_the_search_and_given_sequences():
    table = schedule("line(5); axes X, Y; drive global", ["X, Y, Z on qubits"])
    assert [(pulse.axis, len(pulse.qubits)) for pulse in table.pulses] in (
        [(a, 5) for a in word] for word in ("XYXY", "YXYX")
    )
    assert "global" in refusal("impossible", build, "line(3); drive global", [ZZ])
    own = "sequence own { pulses XI, IX, XI, IX }"
    assert "share a line" in refusal(
        "goal-missed", build, "line(2); drive together 0, 1", [Z, ZZ], "use own; suppress rest", own
    )


def test_the_scale_can_be_stated_and_one_above_1_gets_a_warning():
    with pytest.warns(UserWarning, match="scale 1"):
        assert ddlang.compile(spec("line(3)", [ZZ], "rescale t0 by 0.5")).schedule.scale == 2
    result = ddlang.compile(spec("line(3)", [ZZ], "rescale t0 by 0.5; scale 1"))
    assert (result.schedule.scale, set(result.effective["t0"].values())) == (1, {0.5})
    refusal("impossible", build, "line(3)", [ZZ], "rescale t0 by 0.5; scale 3")


def test_a_cycle_that_is_long_against_the_strengths_gets_a_warning(recwarn):
    ddlang.compile(spec("line(4)", ["Z on qubits at 2 MHz", "ZZ on edges at 2 MHz"], "suppress rest; slot 1 us"))
    ddlang.compile(spec("line(4)", ["X, Z on qubits at 2 MHz"], "suppress rest; slot 1 ns"))
    assert not recwarn
    with pytest.warns(UserWarning, match="long-cycle"):
        ddlang.compile(spec("line(4)", ["X, Z on qubits at 2 MHz"], "suppress rest; slot 1 us"))


@pytest.mark.parametrize("name", NEW_KEYWORDS)
def test_new_keywords_are_still_names(name):
    text = f"""let {name} = 3 kHz
    device {{ layout line(2); sites {name} = 0-1 }}
    hamiltonian {{ {name} = ZZ on {name} at 2 {name} }}
    sequence {name} {{ pulses XI, XI }}
    simulation {name} {{ compare {name}; sweep {name} from {name} to 2 {name} step {name} }}
    recipe {name} {{ suppress {name}; use {name} }}"""
    assert ddlang.compile(text).schedule.slots == 2


def test_the_diagram_counts_in_the_slot_that_the_report_names():
    report = ddlang.compile(
        "device { layout line(1) }; hamiltonian { z = Z on qubits }; recipe r { use s; ignore z; slot 100 ns }\n"
        "sequence s { steps 1, X, 6, X, 1 }"
    ).report
    assert "2 of 200 ns or more" in report
    assert re.search(r"slots before +1 +3$", report, re.MULTILINE)
