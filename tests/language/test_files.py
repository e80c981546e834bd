import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import ddlang
from ddlang.ir.device import PerQubit
from support import ZZ, ibm_file, problem, refusal, spec

SPEC = "# Größe\n" + spec('load "map.json"', ["XY - YX on [1-0]"], "rescale t0 by -1; slot 0.05 µs")
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "typography": lambda text: (
        text.replace("-", "\u2212").replace("µ", "μ").replace(' "', " “").replace('" ', "” ").encode()
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_mean_the_same_however_they_were_saved(form):
    results = []
    for save in (str.encode, SAVED[form]):
        Path("spec.dd").write_bytes(save(SPEC))
        Path("map.json").write_bytes(save("[[0, 1],\n [1, 2]]"))
        results.append(ddlang.compile("spec.dd").schedule)
    assert results[0] == results[1]
    assert results[0].duration == 50


def strengths(text):
    Path("zz.csv").write_text(text)
    [block] = problem("line(3)", [f'{ZZ} at table("zz.csv", kHz)']).hamiltonian.terms[0].blocks
    return (block.strength / math.tau * 1e6).round(9).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0,1,1.5\n2,1,-20\n",
        "Run of 3 May\n\na;b;ZZ (kHz)\n0;1;1,5\n;;\n1;2;\u221220\n",
        'q0,q1,zz\n"0","1","1,5"\n"1","2","-20"\n',
        "0\t1\t1.5\t\n1\t2\t-2e1\t\n",
        "# measured\n0 1 1.5\n1  2  -20\n",
        "0.000000e+00 1.000000e+00 1.5e+00\n1.000000e+00 2.000000e+00 -2.0e+01\n",
        "sep=;\n0;1;1.5\n1.0;2.0;-20\n5;6;7\n",
    ],
)
def test_tables_as_spreadsheets_save_them(text):
    assert strengths(text) == [1.5, -20]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("0;1;1,500\n1;2;2\n", "ambiguous"),
        ("0;1;1,5\n1;2;2.5\n", "ambiguous"),
        ("O,1,1.5\n1,2,2\n", "bad-file"),
        ("0,1,1,5\n1,2,2\n", "bad-file"),
        ("#N/A,2,3\n0,1,1\n1,2,2\n", "bad-file"),
        ("0,1,nan\n1,2,2\n", "bad-file"),
        ("a,b,zz_MHz\n0,1,1\n1,2,2\n", "wrong-unit"),
        ("0,1,1\n0,1,2\n1,2,2\n", "duplicate"),
        ("0,1,1\n", "missing"),
    ],
)
def test_what_is_unclear_in_a_table_is_refused(text, code):
    refusal(code, strengths, text)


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
    assert np.allclose(block.strength, -np.array(shifts) * math.tau / 4, rtol=1e-9, atol=0)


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
