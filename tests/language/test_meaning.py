import itertools
import math
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ddlang
from ddlang.language.layouts import LAYOUTS
from support import ZZ, Z, problem, program, spec


def sites(device, expression):
    loaded = problem(device, [f"any on {expression}"])
    widest = loaded.hamiltonian.terms[0].blocks[-1:]
    return {tuple(site) for block in widest for site in loaded.device.qubits[block.sites].tolist()}


def strings(*parts):
    loaded = problem(*parts)
    return {loaded.describe(row): str(loaded.goal(row)) for row in range(len(loaded.goal_of))}


@pytest.mark.parametrize(
    ("layout", "edges"),
    [
        ("line(3)", "01 12"),
        ("ring(4)", "01 12 23 03"),
        ("ring(2)", "01"),
        ("complete(3)", "01 02 12"),
        ("bilinear(4)", "01 12 23 02 13"),
        ("square(2, 2)", "01 23 02 13"),
        ("triangular(2, 2)", "01 23 02 13 03"),
        ("honeycomb(2, 3)", "01 12 34 45 03 25"),
        ("heavy_hex(2, 2)", "04 14 05 25 26 36"),
        ("square(2, 2); without 3, 1-0", "02"),
    ],
)
def test_layouts(layout, edges):
    assert sites(layout, "edges") == {tuple(map(int, edge)) for edge in edges.split()}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_knows_its_size_before_it_is_built(name):
    sizes = (5, 3)[: len(LAYOUTS[name].parameters)]
    graph, (qubits, edges) = LAYOUTS[name].build(*sizes), LAYOUTS[name].size(*sizes)
    assert len(graph.qubits) == len(graph.positions) == qubits
    assert len(graph.edges) <= edges


@given(st.sets(st.sampled_from(list(itertools.combinations([0, 2, 3, 5, 8, 9, 40], 2))), min_size=1, max_size=12))
def test_generated_sites_agree_with_networkx(edges):
    graph, device = nx.Graph(edges), f"edges {', '.join(f'{b}-{a}' for a, b in edges)}"

    def written(word, expression):
        loaded = problem(device, [f"{word} on {expression}"])
        return {
            tuple(s) for _, block in loaded.hamiltonian.blocks() for s in loaded.device.qubits[block.sites].tolist()
        }

    lengths, pairs = dict(nx.all_pairs_shortest_path_length(graph)), list(itertools.combinations(sorted(graph), 2))
    for size in (2, 3, 4):
        assert written("ZZ", f"distance({size})") == {(a, b) for a, b in pairs if lengths[a].get(b) == size}
        paths = {tuple(p) for a, b in pairs for p in nx.all_simple_paths(graph, a, b, size) if len(p) == size}
        assert written("Z" * size, f"paths({size})") == paths
    assert written("ZZZ", "triangles") == {tuple(sorted(c)) for c in nx.enumerate_all_cliques(graph) if len(c) == 3}


def test_sets_of_sites_combine():
    assert sites("line(4)", "edges except [2-1]") == {(0, 1), (2, 3)}
    assert sites("line(4)", "(edges | distance(2)) within [0..2]") == {(0, 1), (1, 2), (0, 2)}
    assert sites("line(4); sites b = a | [2-3]; sites a = 0-1", "b") == {(0, 1), (2, 3)}
    assert sites("line(5000)", "subsets(3) within [7..9]") == {(7, 8, 9)}
    assert sites("honeycomb(2, 3); without 0", "z_bonds") == {(2, 5)}


def test_written_sites_keep_their_direction():
    assert set(strings("line(3)", ["XY on [2-1]", "ZIX on [0-1-2]"])) == {"YX on 1-2", "ZX on 0-2"}


def test_any_has_each_string_of_any_weight_once():
    assert len(strings("line(3)", ["any on edges"])) == 3 * 3 + 2 * 9
    assert sum(map(len, problem("line(3)", ["any on edges"]).hamiltonian.terms[0].blocks)) == 27


def test_selections():
    goals = "preserve XX, YY on [0-1]; rescale t0 by -1/2; ignore any on [2-3]; suppress rest"
    found = strings("line(4)", ["Z on [0]", "X on [3]", "XX + YY on edges"], goals)
    assert found == {
        "Z on 0": "rescale by -1/2",
        "X on 3": "ignore",
        **dict.fromkeys(["XX on 0-1", "YY on 0-1"], "preserve"),
        **dict.fromkeys(["XX on 1-2", "YY on 1-2"], "suppress"),
        **dict.fromkeys(["XX on 2-3", "YY on 2-3"], "ignore"),
    }


@pytest.mark.parametrize(
    ("text", "nanoseconds"),
    [
        ("0.1us", 100),
        ("1e5 ps", 100),
        ("(1 + 2) * 4 ns - 2 ns", 10),
        ("9 dt", 2),
        ("t / 3", Fraction(7, 3)),
        ("-1 ns +\n 2 ns", 1),
    ],
)
def test_times_are_exact(text, nanoseconds):
    loaded = problem("line(2); clock 2 ns / 9", [Z], f"suppress rest; slot {text}", "let t = 7 ns")
    assert loaded.recipe.slot == nanoseconds


@pytest.mark.parametrize(
    ("text", "rate"), [("1 MHz", math.tau / 1000), ("1 rad/us", 1 / 1000), ("2 J", math.tau / 500)]
)
def test_strengths_are_in_radians_per_nanosecond(text, rate):
    [block] = problem("line(2)", [f"{Z} at {text}"], "ignore rest", "let J = 1000 kHz").hamiltonian.terms[0].blocks
    assert block.strength.fixed == pytest.approx(rate)


def test_operators_have_coefficients():
    [block] = (
        problem("line(2)", ["h - 0.5 * ZZ - YY on edges"], "ignore rest", "operator h = 2 (XX + YY/2)")
        .hamiltonian.terms[0]
        .blocks
    )
    assert block.coefficients.tolist() == [2, -0.5]


def test_keywords_can_be_names_and_statements_run_on():
    text = """
    let step = 2
    device
    { layout line(step) }
    hamiltonian { order = X,  # a comment
      Z on qubits; slots = ZZ on [
      0-1,
    ] }
    recipe robust { suppress order, slots }"""
    assert program(text).problem("robust").having("suppress").sum() == 5


def test_imports_bring_definitions_but_not_recipes():
    Path("lab").mkdir()
    Path("lab/map.csv").write_text("0,1\n")
    Path("lab/device.dd").write_text('import std.spin\ndevice { load "map.csv" }\nrecipe theirs { ignore rest }')
    Path("lab/terms.dd").write_text('import "device.dd"\nhamiltonian { a = heisenberg, xy on edges }')
    loaded = program('import "lab/device.dd"; import "lab/terms.dd"; operator xy = XY; recipe mine { suppress a }')
    assert list(loaded.problems) == ["mine"]
    assert len(loaded.hamiltonian.strings) == 4


def test_constants_can_be_set():
    text = spec("line(n)", [Z], "suppress rest; slot t", "let n = 2; let t = 5 ns")
    result = ddlang.compile(text, constants={"n": 3, "t": "1us"})
    assert (result.schedule.qubits, result.schedule.duration) == ((0, 1, 2), 2000)


def test_a_term_without_a_goal_is_ignored_with_a_warning():
    with pytest.warns(UserWarning, match="no-goal.*`t1`"):
        assert ddlang.compile(spec("line(2)", [Z, ZZ], "suppress t0")).schedule.slots == 2


def test_coefficients_in_a_selection_get_a_warning_unless_they_are_the_terms_own():
    def warnings(term):
        return [w.code for w in program(spec("line(2)", [term], "preserve XX + 0.5 ZZ on edges")).warnings["main"]]

    assert warnings("XX + ZZ on edges") == ["unused-coefficient"]
    assert warnings("XX + 0.5 ZZ on edges") == []
