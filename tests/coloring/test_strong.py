import pytest

from ddlang.coloring import hypergraph, strong
from support import FAR, SHERBROOKE, ZZ, ZZZ, problem


@pytest.mark.parametrize(
    ("device", "terms", "fewest"),
    [
        (SHERBROOKE, [ZZ], 2),
        (SHERBROOKE, [ZZZ], 4),
        ("square(8, 8)", [ZZ, FAR], 5),
        ("square(70, 90)", [ZZZ], 5),
        ("triangular(20, 20)", [ZZ, FAR], 7),
        ("ring(7)", [ZZ], 3),
        ("qubits 0..3", ["Z on qubits"], 1),
    ],
)
def test_colorings_are_strong_and_as_small_as_known(device, terms, fewest):
    loaded = problem(device, terms)
    strings = loaded.hamiltonian.strings
    colors = strong.color(hypergraph.neighbors(len(loaded.device), hypergraph.pairs(strings)))
    assert colors.max() + 1 == fewest
    for string in strings.tolist():
        used = [colors[leg >> 2] for leg in string if leg]
        assert len(set(used)) == len(used)
