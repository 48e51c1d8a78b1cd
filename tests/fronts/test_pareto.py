import numpy as np
import pytest
from hypothesis import given, strategies as st

from maintopt import Budget, Evaluator
from maintopt.choices import non_dominated
from maintopt.logspace import either
from maintopt_plugins.solvers.exact.knapsack.merge import merge_large


@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 1, 2, 3, 4, 6, 40]),
    st.integers(0, 600),
    st.sampled_from([2, 9, 10**9]),
)
def test_non_dominated_matches_its_definition(seed, columns, count, spread):
    rng = np.random.default_rng(seed)
    uses, values = rng.integers(0, spread, (count, columns)) / 2, rng.integers(0, spread, count) / 3
    groups = rng.integers(0, 3, count)
    matches = (
        (uses[:, None] <= uses).all(axis=2)
        & (values[:, None] >= values)
        & (groups[:, None] == groups)
    )
    beaten = (matches & ~matches.T).any(axis=0) | np.triu(matches & matches.T, 1).any(axis=0)
    assert sorted(non_dominated(uses, values, groups)) == np.flatnonzero(~beaten).tolist()


@pytest.mark.parametrize("join", [np.add, either])
@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("columns", [1, 2, 3])
def test_pruned_merge_matches_all_pairs(columns, whole, join):
    rng = np.random.default_rng(columns)

    def front(count):
        uses = rng.uniform(0, 300, (count, columns))
        uses = uses.round() if whole else uses
        return uses, -np.exp(-uses.sum(axis=1) / 200) * rng.uniform(0.99, 1, count)

    a, b, room = front(260), front(131), np.full(columns, 380.0)
    evaluator = Evaluator(None, Budget())
    i, j = merge_large(a, b, join, room, np.full(columns, whole), evaluator)
    uses, values = (a[0][:, None] + b[0]).reshape(-1, columns), join(a[1][:, None], b[1]).ravel()
    fits = (uses <= room).all(axis=1)
    expected = values[fits][non_dominated(uses[fits], values[fits])]
    assert join(a[1][i], b[1][j]).tolist() == expected.tolist()


def test_a_large_group_with_many_columns_is_filtered_in_batches_that_look_at_the_clock(monkeypatch):
    monkeypatch.setattr("maintopt.fronts._pareto._FIRST_ROWS", 50)
    rng, looks = np.random.default_rng(0), []
    uses = rng.random((1500, 3))
    values = uses.sum(axis=1) + rng.random(1500) / 3
    beats = (uses[:, None] <= uses).all(axis=2) & (values[:, None] > values)
    kept = non_dominated(uses, values, check_time=looks.append)
    assert sorted(kept) == np.flatnonzero(~beats.any(axis=0)).tolist()
    assert len(looks) > 3
