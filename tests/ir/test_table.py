import json
from fractions import Fraction
from pathlib import Path

import pytest

import ddlang
from ddlang.ir import table
from ddlang.readers import pulse_tables
from support import EXCHANGE, ROOT, ZZ, Z, refusal, schedule, spec


def stored(document):
    Path("t.json").write_text(document if isinstance(document, str) else json.dumps(document))
    return pulse_tables.load(Path("t.json")).schedule


@pytest.mark.parametrize("device", ["line(3)", "line(3); clock 2 ns / 9 align 16; pulse 256 dt; axes X, Y"])
def test_a_table_reads_back_exactly(device):
    original = schedule(device, [EXCHANGE], "rescale t0 by -1; robust over_rotation; repeat 3")
    assert original.enter
    assert stored(table.write(original)) == original


def test_version_1_opens_whole():
    old = pulse_tables.load(ROOT / "tests/tables/version_1.json").schedule
    assert (old.recipe, old.qubits, old.slots, old.lower_bound, old.repeat, old.scale) == ("old", (2, 5), 2, 2, 3, 1)
    assert old.duration == Fraction(640, 3)
    assert old.enter == (ddlang.Pulse(0, Fraction(512, 9), "X", 180, (2,)),)
    assert old.leave == (ddlang.Pulse(0, Fraction(512, 9), "X", -180, (2,)),)
    assert [(p.start, p.axis, p.angle, p.qubits) for p in old.pulses] == [
        (Fraction(224, 9), "X", 180, (2, 5)),
        (Fraction(1184, 9), "X", -180, (2, 5)),
    ]


def test_unknown_fields_are_skipped():
    original = schedule("line(2)", [Z, ZZ])
    assert stored(json.loads(table.write(original)) | {"operator": "A. Physicist"}) == original


@pytest.mark.parametrize(
    "change",
    [
        {"format": "other"},
        {"slots": 0},
        {"slots": True},
        {"duration": -1},
        {"duration": "4"},
        {"qubits": [0, 0]},
        {"scale": float("nan")},
        {"pulses": {}},
        {"pulses": [3]},
        {"recipe": 1},
    ],
)
def test_malformed_fields_are_named(change):
    document = json.loads(table.write(schedule("line(2)", [Z, ZZ])))
    assert next(iter(change)) in refusal("bad-table", stored, document | change)


def test_a_bad_pulse_is_located():
    lines = table.write(schedule("line(2)", [Z, ZZ])).splitlines()
    lines[14] = lines[14].replace('"X"', '"W"')
    assert refusal("bad-table", stored, "\n".join(lines)).startswith("t.json:15:")


def test_a_newer_table_asks_for_an_upgrade():
    assert "upgrade" in refusal("newer-table", stored, {"format": "ddlang.pulse-table", "version": 3})


def test_use_keeps_the_pulses_until_the_spec_outgrows_them():
    robust = ddlang.compile(spec("line(3)", [Z, ZZ], "suppress rest; robust over_rotation; order 2"))
    Path("t.json").write_text(robust.emit("json"))
    pinned = 'suppress rest; use "t.json"'
    assert schedule("line(3)", [Z, ZZ], pinned).pulses == robust.schedule.pulses
    assert "X on" in refusal("goal-missed", schedule, "line(3)", ["X on qubits"], pinned)
    assert "lacks these qubits" in refusal("goal-missed", schedule, "line(4)", [Z, ZZ], pinned)
    assert "100 ns" in refusal("timing", schedule, "line(3)", [Z, ZZ], f"{pinned}; slot 50 ns")


def test_version_2_opens_whole():
    old = pulse_tables.load(ROOT / "tests/tables/version_2.json")
    assert not old.warnings
    assert [(p.start, p.phase) for p in old.schedule.pulses] == [
        (40, 0),
        (140, 120),
        (240, 0),
        (340, 0),
        (440, 120),
        (540, 0),
    ]
