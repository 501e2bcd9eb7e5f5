"""The helpers that stand in for slower functions of numpy's give what those give."""

import numpy as np
import pytest

import smbench
from smbench.model.arrays import all_equal, distinct, extremes, repeated
from smbench.model.id_lists import edge_ids

LENGTHS = [1, 2, 30, 1000, 1001]


@pytest.mark.parametrize("length", LENGTHS)
def test_extremes_are_the_least_and_the_greatest(length):
    values = np.random.default_rng(length).normal(size=length)
    assert extremes(values) == (min(values), max(values))
    assert all_equal(values) == (length == 1)
    assert all_equal(np.full(length, 0.1))

    values[length // 2] = np.nan
    assert np.isnan(extremes(values)).all()


@pytest.mark.parametrize("length", [0, *LENGTHS])
def test_distinct_is_numpys_unique(length):
    rng = np.random.default_rng(length)
    for ids in rng.permutation(length), rng.integers(length // 2 + 1, size=length):
        before = ids.tolist()
        assert distinct(ids).tolist() == sorted(set(before))
        assert ids.tolist() == before


@pytest.mark.parametrize("size", [0, 1, 5])
def test_a_repeated_value_cannot_be_changed(size):
    value = np.array([2.5])
    values = repeated(value, size)
    value[0] = 1
    assert values.tolist() == [2.5] * size
    with pytest.raises(ValueError, match="WRITEABLE"):
        values.flags.writeable = True


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("stray", [-1, 2])
@pytest.mark.parametrize("kind", [np.array, np.int32, tuple, list])
def test_a_stray_id_is_found_in_any_collection(kind, stray, length):
    path = smbench.Graph(3, [0, 1], [1, 2])
    ids = [1] * length
    assert edge_ids(path, kind(ids)).tolist() == ids
    assert edge_ids(path, kind(ids)).dtype == np.int64

    ids[length // 2] = stray
    with pytest.raises(smbench.InputError, match=f"edge id {stray} is not in the graph"):
        edge_ids(path, kind(ids))


def test_a_matching_leaves_the_callers_ids_in_their_order():
    graph = smbench.load_graph("karate")
    ids = np.arange(graph.m)
    smbench.maximum_matching(graph, ids, rng=np.random.default_rng(0))
    assert ids.tolist() == list(range(graph.m))
