"""Quarter turns beside the published sequences, and dense devices: lengths, scales and times."""

import tempfile
import warnings

import numpy as np
from common import ddlang, plain_compile, simulated, spec, table

import ddlang as library

LOCAL = "axes X, Y; angles 90 deg, 180 deg"
GLOBAL = f"{LOCAL}; drive global"
Z, DIPOLAR, FLIP_FLOP = "Z on qubits", "2 ZZ - XX - YY on edges", "XX + YY on edges"
ROBUST = "control bounded; robust amplitude_error"
TRACELESS = "XX - YY, 2 ZZ - XX - YY, XY + YX, YZ + ZY, XZ + ZX on edges"

QUARTER_TURNS = {
    "Dipolar": (f"complete(6); {GLOBAL}", [DIPOLAR], ""),
    "Dipolar and disorder": (f"complete(6); {GLOBAL}", [DIPOLAR, Z], ""),
    "The same, robust": (f"complete(6); {GLOBAL}; pulse 20 ns", [DIPOLAR, Z], ROBUST),
    "Any traceless coupling, and fields": (f"complete(4); {GLOBAL}", [TRACELESS, "X, Y, Z on qubits"], ""),
    "XXZ from flip-flop": (f"square(10, 10); {GLOBAL}", [FLIP_FLOP, Z], "turn term0 into XX + YY + 0.5 ZZ"),
    "Local: Ising from flip-flop": (f"square(6, 6); {LOCAL}", [FLIP_FLOP], "turn term0 into ZZ"),
    "Local: XY − YX from exchange": (f"line(8); {LOCAL}", ["XX + YY + ZZ on edges"], "turn term0 into XY - YX"),
    "Local: Kitaev from Ising": (
        f"honeycomb(6, 8); {LOCAL}",
        [f"ZZ on {axis}_bonds" for axis in "xyz"],
        "turn term0 into XX; turn term1 into YY; turn term2 into ZZ",
    ),
}


def ensemble():
    """Five spins for 9.6 us. Each sequence gets the repeats that suit it best."""
    terms = [f"{Z} at normal(0 kHz, 300 kHz)", f"{DIPOLAR} at normal(0 kHz, 20 kHz)"]
    more = "import std.sequences\nnoise { amplitude_error normal(0, 0.02); pulse_error 1e-5 }\n"

    def text(recipe):
        return spec(f"layout complete(5); {GLOBAL}; pulse 20 ns", terms, recipe) + more

    recipes = {f"`{name}`": f"use {name}" for name in ("wahuha", "cory48", "yxx24", "yxx48", "droid60")} | {"Tuned": ""}
    rows = []
    for name, use in recipes.items():
        result = library.compile(text(f"{use}; ignore rest; minimize infidelity; duration 9.6 us"))
        value, error = simulated(text('use "@"; ignore rest'), result.emit("json"), 400)
        rows.append([name, result.schedule.pulse_count // 5, result.schedule.repeat, f"{value:.4f} ± {error:.4f}"])
    table(["Sequence", "Pulses a cycle", "Repeats", "Simulated infidelity"], rows)


def measured(name, text, plain, runs):
    found, cost = library.compile(text).schedule, ddlang("compile", text, runs=runs)
    busiest = max(len(track.pulses) for track in found.tracks()[0])
    return [
        name,
        busiest,
        f"{float(found.duration / found.slot):.4g}",
        f"{found.scale:.3g}",
        f"{cost.seconds / plain.seconds:.1f}",
    ]


def searches():
    header, plain = ["Goal", "Pulses on a qubit", "Length in slots", "Scale", "Plain compiles"], plain_compile()
    texts = {
        name: spec(f"layout {device}", terms, f"{goals}; suppress rest")
        for name, (device, terms, goals) in QUARTER_TURNS.items()
    }
    table(header, [measured(name, text, plain, 2) for name, text in texts.items()])
    rows = []
    for count in (20, 50, 100):
        for name, layout in {
            "Chain": f"line({count})",
            "Ring": f"ring({count})",
            "Ladder": f"square(2, {count // 2})",
        }.items():
            text = spec(f"layout {layout}", ["XX on subsets(2)"], "rescale XX on edges by 1; suppress rest")
            rows.append(measured(f"{name} of {count} ions", text, plain, 2))
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/target.txt", np.triu(np.random.default_rng(0).uniform(-1, 1, (20, 20)), 1))
        text = spec(
            "layout complete(20)", ["XX on edges"], f'rescale term0 by matrix("{folder}/target.txt"); tolerance 0.01'
        )
        rows.append(measured("A random target on 20 ions, to 1%", text, plain, 1))
    table(header, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    searches()
    ensemble()
