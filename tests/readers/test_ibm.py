import json
import math
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.models import BackendProperties
from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

import ddlang
from ddlang.ir.device import PerQubit
from ddlang.readers import data
from support import ZZ, Z, ibm_file, problem, program, refusal, schedule, spec


def both(backend):
    return f'load "{ibm_file(backend, "conf")}"; load "{ibm_file(backend, "props")}"'


def document(backend, kind):
    return json.loads(ibm_file(backend, kind).read_text())


def warned(device, term=ZZ):
    return program(spec(device, [term])).warnings["main"]


def test_ibm_files_give_the_clock_the_pulse_and_zz():
    files = f'load "{ibm_file("sherbrooke", "conf")}"; load "{ibm_file("sherbrooke", "props")}"'
    loaded = problem(files, [f"{ZZ} at measured"])
    device, [block] = loaded.device, loaded.hamiltonian.terms[0].blocks
    assert (len(device), len(device.edges), device.axes) == (127, 144, "XY")
    assert (device.clock, device.align, device.pulse.default) == (Fraction(2, 9), 16, 256 * Fraction(2, 9))
    listed = {
        entry["name"]: entry["value"] for entry in json.loads(ibm_file("sherbrooke", "props").read_text())["general"]
    }
    shifts = [listed.get(f"zz_{a}{b}", listed.get(f"zz_{b}{a}")) for a, b in block.sites]
    assert np.allclose(block.strength.fixed, -np.array(shifts) * math.tau / 4, rtol=1e-9, atol=0)


def test_a_statement_overrides_a_configuration():
    device = problem(f'load "{ibm_file("fez", "conf")}"; clock 2 ns; axes X', [ZZ]).device
    assert (len(device.edges), device.clock, device.axes) == (176, 2, "X")


def test_placeholder_zeros_are_no_measurement():
    refusal("missing", problem, f'load "{ibm_file("fez", "props")}"', [f"{ZZ} at measured"])


def test_a_qubit_with_a_longer_x_gate_keeps_its_width():
    load = f'load "{ibm_file("torino", "props")}"'
    assert problem(load, [ZZ]).device.pulse == PerQubit(32, {115: 64})
    assert problem(f"{load}; without 115", [ZZ]).device.pulse == PerQubit(32)
    assert problem(f"{load}; pulse 40 ns", [ZZ]).device.pulse == PerQubit(40)


def test_an_x_gate_with_error_one_is_named_until_the_fix_is_taken():
    [warning] = warned(both("kingston"))
    assert warning.code == "dead-qubit"
    assert warning.message.endswith(": 96, 112, 113, 131, 146")
    for fix in warning.help.split("`")[1::2]:
        assert not warned(f"{both('kingston')}; {fix}")


def test_a_qubit_that_is_not_operational_is_named_from_a_file_and_from_a_target():
    properties = document("manila", "props")
    properties["qubits"][3].append({"date": "2024-01-01T00:00:00Z", "name": "operational", "unit": "", "value": 0})
    Path("props.json").write_text(json.dumps(properties))
    target = convert_to_target(fake_provider.FakeManilaV2().configuration(), BackendProperties.from_dict(properties))
    with data.given({"target": target}):
        for name in ("props.json", "target"):
            assert [warning.message[-3:] for warning in warned(f'load "{name}"')] == [": 3"]


@pytest.mark.parametrize(("backend", "counts"), [("kingston", "9 of 176"), ("miami", "1 of 218")])
def test_zz_for_only_some_couplers_gives_both_counts(backend, counts):
    assert counts in warned(both(backend), f"{ZZ} at measured + normal(0 Hz, 1 kHz)")[-1].message
    assert all(warning.code != "incomplete-file" for warning in warned(both(backend)))


def test_zz_of_a_coupler_without_a_gate_is_found_through_the_configuration():
    [listed] = [entry["value"] for entry in document("cairo", "props")["general"] if entry["name"] == "zz_01"]
    [block] = problem(both("cairo"), ["ZZ on [0-1] at measured"]).hamiltonian.terms[0].blocks
    assert block.strength.fixed.tolist() == [pytest.approx(-listed * math.tau / 4)]
    assert not warned(both("cairo"), f"{ZZ} at measured")
    assert "zz_01" in warned(f'load "{ibm_file("cairo", "props")}"')[0].message


@pytest.mark.parametrize("backend", ["torino", "geneva", "melbourne", "prague"])
def test_every_pulse_is_as_long_as_its_qubits_x_gate(backend):
    gates = [gate for gate in document(backend, "props")["gates"] if gate["gate"] == "x"]
    lengths = {g["qubits"][0]: p["value"] for g in gates for p in g["parameters"] if p["name"] == "gate_length"}
    widths = {(qubit, pulse.width) for pulse in schedule(both(backend), [Z, ZZ]).pulses for qubit in pulse.qubits}
    assert len(widths) == len(lengths)
    assert all(float(width) == pytest.approx(lengths[qubit]) for qubit, width in widths)


@pytest.mark.parametrize(
    "recipe",
    [
        "suppress rest",
        "suppress rest; duration 3 us",
        "suppress rest; slot 130 ns; tolerance 0.1",
        "use udd4; ignore rest; duration 3 us; tolerance 0.1",
    ],
)
def test_a_cycle_ends_where_a_measurement_can_start(recipe):
    ticks = document("prague", "conf")["timing_constraints"]["acquire_alignment"]
    found = schedule(both("prague"), [Z, ZZ], recipe, "import std.sequences")
    assert found.duration % (ticks * Fraction(32, 9)) == 0


def test_a_slot_or_a_table_that_ends_elsewhere_is_refused():
    device = f'load "{ibm_file("prague", "conf")}"; pulse 8 dt'
    assert "measurements" in refusal("timing", schedule, device, [Z], "suppress rest; slot 30 dt")
    with warnings.catch_warnings(action="error"):
        free = ddlang.compile(spec(f"{device}; clock 32 ns / 9 align 1", [Z], "suppress rest; slot 30 dt"))
    with data.given({"table": free}):
        assert "ends off the grid" in refusal("goal-missed", schedule, device, [Z], 'use "table"; suppress rest')


def test_a_tick_in_seconds_is_exact():
    assert problem(f'load "{ibm_file("poughkeepsie", "conf")}"', [ZZ]).device.clock == Fraction(32, 9)


@pytest.mark.parametrize("name", ["Cairo", "Prague", "Geneva"])
def test_a_backend_and_its_target_give_what_the_files_give(name):
    backend = getattr(fake_provider, f"Fake{name}V2", None) or getattr(fake_provider, f"Fake{name}")
    noise = "noise { t1 measured on 0..9; t2 measured on 0..9; pulse_error measured }"
    with data.given({"backend": backend(), "target": backend().target}):
        wanted, *found = (
            problem(load, [Z], "suppress rest", noise)
            for load in (both(name.lower()), 'load "backend"', 'load "target"')
        )
    assert found[0].device.edges.tolist() == wanted.device.edges.tolist()
    for other in found:
        for field in ("clock", "align", "acquire_align", "axes", "pulse"):
            assert getattr(other.device, field) == getattr(wanted.device, field)
        for field in ("t1", "t2", "pulse_error"):
            assert getattr(other.noise, field).own == pytest.approx(getattr(wanted.noise, field).own)


def test_a_backend_brings_its_zz():
    with data.given({"backend": fake_provider.FakeCairoV2()}):
        found, wanted = (problem(load, [f"{ZZ} at measured"]) for load in ('load "backend"', both("cairo")))
    assert np.allclose(*(each.hamiltonian.terms[0].blocks[0].strength.fixed for each in (found, wanted)), atol=0)
