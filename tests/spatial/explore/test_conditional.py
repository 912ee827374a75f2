"""The permutations suffice for the map's size, or the result says that they do not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from spatial_cases import grid

from geoproj import spatial
from geoproj.spatial.explore import conditional

WEIGHTS = grid(50)
CENTRE = WEIGHTS.codes[1275]


@pytest.fixture(scope="module")
def one_peak():
    """Noise, in which one area's neighbours have the highest values of all."""
    values = pd.Series(np.random.default_rng(0).normal(size=WEIGHTS.n), WEIGHTS.codes)
    values[WEIGHTS.neighbours[CENTRE]] = 4.0
    values[CENTRE] = 0.5
    return values.to_frame("y")


def test_too_few_permutations_are_named(one_peak):
    with pytest.warns(UserWarning, match="999 cannot give a p-value under 0.002") as caught:
        local = spatial.local_moran("y", one_peak, WEIGHTS, permutations=999)
    assert set(local["cluster"]) == {"not significant"}
    assert local.attrs["notes"] == [str(caught[0].message)]


def test_enough_permutations_find_a_lone_cluster(one_peak):
    local = spatial.local_moran("y", one_peak, WEIGHTS, permutations=None)
    assert local.loc[CENTRE, "cluster"] == "high-high"
    assert local.loc[CENTRE, "p"] <= 0.05 / WEIGHTS.n


def test_nothing_is_said_when_a_cluster_is_found(one_peak):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        local = spatial.local_moran("y", one_peak, WEIGHTS, permutations=99, fdr=False)
    assert local.loc[CENTRE, "cluster"] == "high-high"


def test_quick_draws_are_uniform_and_never_repeat():
    draws = conditional._draws_at_once(np.random.default_rng(0), 5, 20_000, 2)
    pairs, counts = np.unique(draws, axis=0, return_counts=True)
    assert len(pairs) == 5 * 4
    assert (pairs[:, 0] != pairs[:, 1]).all()
    np.testing.assert_allclose(counts, 1000, rtol=0.12)
