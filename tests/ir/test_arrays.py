import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ddlang.ir.arrays import classify, distinct, find, first_seen
from ddlang.ir.binary import walsh

ROWS = st.lists(st.tuples(*[st.sampled_from([0, 1, 7, 2**40, 2**62 - 1])] * 3), min_size=1, max_size=20)


@given(ROWS, ROWS)
def test_rows_behave_as_tuples_even_where_keys_would_overflow(rows, others):
    array = np.array(rows)
    kinds, place = classify(array)
    assert list(map(tuple, distinct(array))) == list(map(tuple, kinds)) == sorted(set(rows))
    assert (kinds[place] == array).all()
    assert list(map(tuple, array[first_seen(array)[0]])) == list(dict.fromkeys(rows))
    found = find(np.array(others), array)
    assert [rows[i] if i >= 0 else None for i in found] == [row if row in rows else None for row in others]


def test_walsh_transform_is_the_sum_with_signs():
    values = np.arange(8.0) ** 2
    assert walsh(values).tolist() == [sum(values[v] * (-1) ** (u & v).bit_count() for v in range(8)) for u in range(8)]
