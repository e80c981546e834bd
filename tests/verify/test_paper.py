"""The generators printed in the paper do what it says of them."""

import pytest

from support import CHIRALITY, EXCHANGE, FIELDS, KITAEV, ZZ, build, refusal

Z_TYPE = [ZZ, "ZZZ on subsets(3)"]
PRINTED = [
    ("XIX, XYZ, YIY, YZX", ["any on edges"]),
    ("XYZ, YZX", [FIELDS, EXCHANGE]),
    ("XXXXXXXX, XXXXIIII, XXIIXXII, XIXIXIXI", ["Z on qubits", *Z_TYPE]),
    ("XXXXXXXX, XXXXZZZZ, XXIIXXII, YZYZYZYZ", [FIELDS, *Z_TYPE]),
    ("XXXXZZZ, XXIIXXI, YZYZYZY", [FIELDS, ZZ]),
    ("XIXXX, ZIYZY, IXZXY, IZXZZ", ["any on edges"]),
    ("XZYIIIXZYXZYXZY, ZYXIIIYXZZYXYXZ, IIIXZYZYXXZYYXZ, IIIZYXXZYZYXZYX", [FIELDS, EXCHANGE]),
    ("XIIXXZ, IXIXZX, IIXZXX, ZIIZZY, IZIZYZ, IIZYZZ", ["any on subsets(3)"]),
    ("XXZY, XZXZ, ZZYX, ZYZY", [FIELDS, EXCHANGE, CHIRALITY]),
    ("ZXXZY, YZXXZ, YZZYX, XYZZY", [FIELDS, EXCHANGE, CHIRALITY]),
    ("XIZXY, ZXZYZ, IZXZY", [FIELDS, EXCHANGE]),
]
FOLDED = (
    "edges 0-2, 1-4, 3-5, 0-1, 2-3, 4-5, 0-5, 1-3, 2-4; "
    "sites x_bonds = 0-2, 1-4, 3-5; sites y_bonds = 0-1, 2-3, 4-5; sites z_bonds = 0-5, 1-3, 2-4"
)


def played(generators, terms, goals="suppress rest", device=None):
    count = len(generators.split(",")[0])
    colors = "; ".join(f"color {qubit}" for qubit in range(count))
    sequence = f"sequence printed {{ generators {generators} }}"
    return build(device or f"complete({count})", terms, f"{goals}; use printed; {colors}", sequence)


@pytest.mark.parametrize(("generators", "terms"), PRINTED)
def test_printed_generators(generators, terms):
    assert played(generators, terms).schedule.slots == 2 ** len(generators.split(","))
    refusal("goal-missed", played, generators.rpartition(",")[0], terms)


def test_substituted_letters_fail_under_bounded_control_and_an_all_z_generator_passes():
    goals, terms = "suppress rest; control bounded", [FIELDS, *Z_TYPE]
    assert "the pulses make" in refusal("goal-missed", played, PRINTED[3][0], terms, goals)
    assert played(f"{PRINTED[2][0]}, ZZZZZZZZ", terms, goals).schedule.slots == 160


def test_bounded_kitaev_leaves_its_bonds_at_three_shares():
    goals = f"preserve {KITAEV} at least 0.75; suppress rest; control bounded"
    compiled = played("ZXZXII, IIXZXZ, YIYIXX, IYXXYI", [EXCHANGE], goals, FOLDED)
    [factors] = (average.factors for average in compiled.verdict.averages.values())
    assert compiled.schedule.slots == 64
    assert set(factors.round(9).ravel()) == {0, 0.75, 0.875, 1}
