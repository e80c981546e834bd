import itertools

import numpy as np
import pytest

from ddlang import codes
from ddlang.codes.caps import points
from ddlang.codes.fields import scaled
from ddlang.ir.problem import FAMILIES
from support import CHIRALITY, EXCHANGE, FIELDS, ZZ, build, problem

SIZES = {
    "punctured_reed_muller": ([FIELDS, ZZ], {3: 4, 7: 8, 15: 16, 63: 64}),
    "reed_muller": ([FIELDS, ZZ, "ZZZ on subsets(3)"], {4: 8, 8: 16, 32: 64}),
    "eulerian_reed_muller": ([FIELDS, ZZ], {3: 8, 7: 16}),
    "spread": (["any on edges"], {5: 16, 9: 32, 21: 64, 41: 128, 85: 256, 169: 512}),
    "cap": (["any on subsets(3)"], {6: 64, 17: 256, 41: 1024}),
    "bch": (["any on subsets(4)"], {4: 256, 15: 4096}),
    "modified_projective": ([FIELDS, EXCHANGE], {3: 4, 5: 8, 15: 16, 27: 32, 63: 64}),
    "multiplicative": ([FIELDS, EXCHANGE], {7: 8, 31: 32, 127: 128}),
    "doubled_cap": ([FIELDS, EXCHANGE, CHIRALITY], {4: 16, 5: 16, 12: 64, 34: 256, 82: 1024}),
}


@pytest.mark.parametrize(("family", "colors"), [(family, n) for family, (_, sizes) in SIZES.items() for n in sizes])
def test_each_family_has_its_strength_at_its_largest_size(family, colors):
    terms, sizes = SIZES[family]
    strings = problem(f"complete({colors})", terms).hamiltonian.strings
    code = codes.FAMILIES[family](colors, strings.shape[1])
    assert code.slots == sizes[colors]
    assert code.syndromes(strings).all()


@pytest.mark.parametrize(("colors", "weight"), [(3, 3), (7, 5), (17, 3), (6, 6)])
def test_bch_serves_any_weight(colors, weight):
    strings = problem(f"complete({colors})", [f"any on subsets({weight})"]).hamiltonian.strings
    assert codes.FAMILIES["bch"](colors, weight).syndromes(strings).all()


@pytest.mark.parametrize(("length", "size"), [(3, 6), (4, 17), (5, 41), (6, 102), (7, 272)])
def test_no_three_points_of_a_cap_lie_on_a_line(length, size):
    multiples = {scaled(factor, point) for point in points(length) for factor in (1, 2, 3)}
    assert len(multiples) == 3 * size
    for a, b in itertools.combinations(points(length), 2):
        assert multiples.isdisjoint(tuple(np.bitwise_xor(a, scaled(factor, b))) for factor in (1, 2, 3))


def test_the_language_knows_every_family():
    assert set(FAMILIES) == {*codes.FAMILIES, "set_cover"} == {*SIZES, "set_cover"}


def test_code_gives_the_papers_length_and_tailoring_shortens_it():
    assert build("complete(7)", [FIELDS, EXCHANGE], "suppress rest; code modified_projective").schedule.slots == 16
    tailored = build("complete(4)", [ZZ], "suppress rest; code spread")
    assert (1 << tailored.design.group.paper.untailored, tailored.schedule.slots) == (16, 4)


def test_letters_take_turns():
    assert (
        build("complete(7)", [FIELDS, "XX on edges"], "suppress rest; code punctured_reed_muller").schedule.slots == 8
    )
