"""Tables of whole persons still agree with each other."""

import numpy as np
from checks import assert_sound, quick, summed
from hypothesis import given
from hypothesis import strategies as st
from shared import shared

import geoproj
from geoproj.demography.scaling import whole_persons


def test_whole_persons_give_malagas_counts_back():
    counts = geoproj.read_population(shared("data/malaga/population.px"))
    found = quick(counts, to=2023, round=True)
    assert_sound(found)
    keys = ["code", "sex", "age"]
    given_back = summed(found.population.query("year == 2022").eval("age = age - age % 5"), keys)
    assert given_back.to_dict() == summed(counts.query("year == 2022"), keys).to_dict()


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 6))
def test_rounding_keeps_whole_groups_and_every_margin(seed, areas, groups):
    random = np.random.default_rng(seed)
    counts = random.integers(0, 9, (areas, groups)).astype(float)
    counts[1:2] += random.random(groups)  # one area's counts are not whole
    exact = (counts[..., None] * random.dirichlet(np.ones(5), counts.shape)).reshape(areas, -1)
    rounded = whole_persons(exact)
    counted = np.arange(areas) != 1
    assert (rounded.reshape(areas, groups, 5).sum(axis=2) == counts)[counted].all()
    for axis in ((), 0, 1, None):
        assert np.abs((rounded - exact).sum(axis=axis)).max() < 1


def test_whole_persons_still_add_up(simulated, result):
    rounded = quick(
        simulated.population, simulated.boundaries, to=2034, round=True, ages=5, interval=0.8
    )
    assert_sound(rounded)
    assert (rounded.population["population"] % 1 == 0).all() and (
        rounded.components.iloc[:, 2:] % 1 == 0
    ).all(axis=None)
    exact = result.population.eval("age = age - age % 5")
    for keys in (
        ["year"],
        ["code", "year"],
        ["year", "sex", "age"],
        ["code", "year", "sex", "age"],
    ):
        assert (summed(rounded.population, keys) - summed(exact, keys)).abs().max() < 1
    assert rounded.indicators.eval("population == age_0_14 + age_15_64 + age_65_plus").all()
