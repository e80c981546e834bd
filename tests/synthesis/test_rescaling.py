import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import ddlang
import dense
from ddlang.synthesis.mixtures import signs
from support import (
    DM,
    EXAMPLES,
    EXCHANGE,
    FAR,
    FIELDS,
    KITAEV,
    SHERBROOKE,
    ZZ,
    build,
    on_all,
    program,
    schedule,
    spec,
    words,
)

UNEQUAL = "rescale XX on x_bonds by 1; rescale YY on y_bonds by 0.5; rescale ZZ on z_bonds by -0.25"


def over_all_frames(factors):
    frames = list(itertools.product("IXYZ", repeat=3))
    signs = [
        [(-1) ** sum("I" not in pair and pair[0] != pair[1] for pair in zip(w, f, strict=True)) for f in frames]
        for w in factors
    ]
    rows = [[*row, -factor] for row, factor in zip(signs, factors.values(), strict=True)] + [[1] * len(frames) + [0]]
    return -linprog([0] * len(frames) + [-1], A_eq=rows, b_eq=[0] * len(factors) + [1]).fun


@settings(max_examples=30)
@given(
    st.dictionaries(words(3, 2), st.sampled_from([1, -1, 0.5, 0, 0]), min_size=4, max_size=12).filter(
        lambda f: any(f.values())
    )
)
def test_the_scale_is_the_true_optimum_on_small_devices(factors):
    goals = "; ".join(f"rescale {on_all([word], 3)} by {factor}" for word, factor in factors.items())
    result = ddlang.compile(spec("line(3)", [on_all(factors, 3)], goals))
    assert result.schedule.scale == pytest.approx(over_all_frames(factors))
    assert "proved largest" in result.report


@pytest.mark.parametrize(
    ("device", "terms", "goals", "scale", "slots"),
    [
        ("honeycomb(6, 8)", [FIELDS, EXCHANGE], f"rescale {KITAEV} by -1", 1, 4),
        ("honeycomb(10, 10)", [EXCHANGE], UNEQUAL, 1, 6),
        ("complete(3)", [ZZ], "rescale ZZ on [0-1, 1-2] by 1", 1 / 2, 3),
        ("triangular(6, 6)", [FIELDS, EXCHANGE, DM], "rescale t2 by 1", 1 / 2, 7),
        ("line(100)", [EXCHANGE], "rescale XX + YY on edges by 1; rescale ZZ on edges by 0.5", 2 / 3, 3),
        ("square(10, 10); axes X, Y", [FIELDS, EXCHANGE], "rescale t1 by -1", 1 / 3, 12),
        ("line(3)", [ZZ], "rescale t0 by 0.5", 2, 1),
        ("line(3); undriven 1", [ZZ], "preserve ZZ on [0-1]; rescale ZZ on [1-2] by 0.371", 1, 2),
        ("complete(3)", [ZZ], "preserve ZZ on [0-1, 1-2] at least 0.5", 1, 3),
    ],
)
def test_known_scales(device, terms, goals, scale, slots):
    found = schedule(device, terms, f"{goals}; suppress rest")
    assert (found.scale, found.slots) == (pytest.approx(scale), slots)


def test_hill_climbing_finds_the_optimum_where_frames_are_not_listed(monkeypatch):
    monkeypatch.setattr(signs, "LISTED", 0)
    result = ddlang.compile(spec("complete(5)", [ZZ], "rescale t0 by -1"))
    assert result.schedule.scale == pytest.approx(1 / 5)
    assert "the best found" in result.report


@pytest.mark.parametrize(
    ("device", "settings"),
    [
        ("; clock 4 ns; pulse 24 ns", "robust over_rotation, axis_error; order 2"),
        ("; axes X, Y", "robust over_rotation"),
        ("", "control bounded"),
        ("; pulse 20 ns", "control bounded; order 2"),
    ],
)
def test_rescaling_combines(device, settings):
    compiled = build(f"honeycomb(2, 3){device}", [EXCHANGE], f"{UNEQUAL}; suppress rest; {settings}")
    assert compiled.schedule.scale >= 0.75
    assert sorted(outcome.low / compiled.schedule.scale for outcome in compiled.verdict.outcomes) == pytest.approx(
        [-0.25, 0, 0.5, 1]
    )


def test_frames_that_a_missing_axis_keeps_apart_are_bridged():
    found = schedule("line(1); axes X, Y", ["X, Y, Z on qubits"], "rescale Z on qubits by 1; suppress rest")
    assert 0.5 <= found.scale < 1


@pytest.mark.parametrize(
    ("name", "recipe", "patch"),
    [
        *(("kitaev", recipe, "honeycomb(2, 3)") for recipe in ("kitaev", "ferromagnetic", "unequal", "bounded")),
        ("dm", "dm", "triangular(2, 2)"),
        ("xxz", "xxz", "line(4)"),
        ("time_reversal", "backward", "square(2, 2)"),
    ],
)
def test_the_true_evolution_approaches_the_target(name, recipe, patch):
    text = (EXAMPLES / f"{name}.dd").read_text().partition("simulation")[0]
    text = text.replace(text.split("layout ")[1].split("\n")[0], patch)
    result, interactions = ddlang.compile(text, recipe), list(dense.interactions(program(text).problem(recipe)))
    strengths = np.random.default_rng(0).uniform(0.5, 1, len(interactions))
    hamiltonian = sum(strength * dense.total(i) for strength, i in zip(strengths, interactions, strict=True))
    kept, target = {name: f for term in result.effective.values() for name, f in term.items()}, 0
    for strength, interaction in zip(strengths, interactions, strict=True):
        for word in interaction:
            site = "-".join(str(q) for q, letter in enumerate(word) if letter != "I")
            target += strength * kept.get(f"{word.replace('I', '')} on {site}", 0) * dense.matrix(word)

    def infidelity(cycles):
        """A fixed time, cut into more and shorter cycles."""
        cycle = dense.played(result.schedule, hamiltonian / cycles / float(result.schedule.duration))
        return dense.infidelity(np.linalg.matrix_power(cycle, cycles), dense.exp(target))

    assert dense.infidelity(dense.exp(target)) > 0.1
    assert infidelity(80) < min(1e-2, infidelity(20) / 10)


def test_the_cost_follows_the_pattern_and_the_cycle_stays_short():
    found = schedule(SHERBROOKE, [ZZ, FAR], "rescale t0 by 1; suppress rest")
    assert found.scale > 0.25
    assert found.duration <= 64 * found.slot
