import itertools

import numpy as np
import pytest

from ddlang.codes import arrays, hadamard


@pytest.mark.parametrize("rows", [1, 2, 3, 11, 21, 25, 35, 41, 51, 75, 97, 101, 243])
def test_hadamard_matrices_reach_the_next_multiple_of_four(rows):
    matrix = hadamard.at_least(rows).astype(int)
    assert len(matrix) == (rows if rows < 3 else -(-rows // 4) * 4)
    assert np.array_equal(matrix @ matrix.T, len(matrix) * np.eye(len(matrix)))
    assert (matrix[0] == 1).all() and (matrix[:, 0] == 1).all()


@pytest.mark.parametrize(("columns", "rows"), [(13, 48), (61, 192)])
def test_orthogonal_arrays_hold_every_pair_of_letters_equally_often(columns, rows):
    table = dict(arrays.candidates(columns, [1, 2, 3]))["an orthogonal array"].astype(int)
    assert table.shape == (rows, columns)
    for a, b in itertools.combinations(table.T, 2):
        assert (np.bincount(4 * a + b, minlength=16) == rows // 16).all()
