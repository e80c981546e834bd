"""The budget's time and memory, beside a plain compile and beside the package filter_functions."""

import json
import sys
import tempfile
from functools import reduce
from pathlib import Path

import numpy as np
from common import EXAMPLES, ddlang, plain_compile, process, ratio_row, spec, table

SHERBROOKE = 'load "sherbrooke.json"'
HARDWARE = "pulse 32 ns; axes X, Y"
TERMS = ["Z on qubits at normal(0 kHz, 50 kHz)", "ZZ on edges at normal(20 kHz, 5 kHz)"]
RECIPE = "suppress rest; robust amplitude_error; order 2; repeat 2; duration 9.6 us"
NOISE = "noise { amplitude_error normal(0, 0.01); pulse_error 2e-4 }"
PINK = ["Z on qubits at pink(20 kHz, 100 Hz, 10 MHz)", "ZZ on edges at 20 kHz"]


def budget(device, terms=TERMS, noise=NOISE):
    return ddlang("budget", spec(f"{device}; {HARDWARE}", terms, RECIPE) + noise, "--to", "json")


def from_tables(folder):
    rng, edges = np.random.default_rng(0), json.loads((EXAMPLES / "sherbrooke.json").read_text())
    Path(folder, "z.csv").write_text("".join(f"{qubit},{rng.normal(0, 50)}\n" for qubit in range(127)))
    Path(folder, "zz.csv").write_text("".join(f"{a},{b},{rng.normal(20, 5)}\n" for a, b in edges))
    return [f'Z on qubits at table("{folder}/z.csv", kHz)', f'ZZ on edges at table("{folder}/zz.csv", kHz)']


def peer():
    """The same five qubits and pulses in filter_functions, at 400 frequencies."""
    import filter_functions

    import ddlang as library

    sigma = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Z": np.diag([1, -1])}

    def on(letter, qubits):
        return reduce(np.kron, (sigma[letter if qubit in qubits else "I"] for qubit in range(5)))

    cycle = library.compile(spec(f"layout line(5); {HARDWARE}", PINK, RECIPE)).schedule
    edges = sorted({0, cycle.duration, *(p.start for p in cycle.pulses), *(p.end for p in cycle.pulses)})
    always = np.ones(len(edges) - 1)
    drives = [[sum(on("Z", (q, q + 1)) for q in range(4)) * 4e-5 * np.pi, always]]
    for p in cycle.pulses:
        rate = np.radians(p.angle) / 2 / float(p.width)
        drives.append([sum(on(p.axis, (q,)) for q in p.qubits) * rate, [p.start <= t < p.end for t in edges[:-1]]])
    noises = [[on("Z", (q,)), always] for q in range(5)]
    sequence = filter_functions.PulseSequence(drives, noises, np.diff(edges).astype(float))
    omega = 2e-9 * np.pi * np.geomspace(100, 1e7, 400)
    filter_functions.infidelity(filter_functions.concatenate_periodic(sequence, 2), 1e-8 / omega, omega)


def main():
    plain = plain_compile()
    with tempfile.TemporaryDirectory() as folder:
        tabled = budget(SHERBROOKE, from_tables(folder))
    small = budget("layout heavy_hex(20, 20)")
    rows = [
        ratio_row("Sherbrooke", budget(SHERBROOKE), "A plain compile", plain),
        ratio_row("Sherbrooke, every strength from a table", tabled, "A plain compile", plain),
        ratio_row("10,144 qubits", budget("layout heavy_hex(64, 64)"), "970 qubits", small),
        ratio_row(
            "Five qubits under 1/f noise",
            budget("layout line(5)", PINK, ""),
            "`filter_functions`",
            process(__file__, "peer", runs=1),
        ),
    ]
    table(["Budget", "ddlang", "Beside", "Its time", "Ratio"], rows)


if __name__ == "__main__":
    peer() if sys.argv[1:] == ["peer"] else main()
