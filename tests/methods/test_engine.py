import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, quick, summed, totals
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from municipal_cases import METHODS, TOWN

import geoproj


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("given", [False, True])
def test_every_method_closes_and_adds_up_to_its_parent(run, parent, method, given):
    stocks = summed(parent.population)
    found = run(method=method, parent=stocks.reset_index() if given else None)
    assert_sound(found)
    if given:
        np.testing.assert_allclose(summed(found.population), stocks, atol=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        lambda t: summed(t, ["code", "year", "age"]).reset_index(),
        lambda t: t[t["year"].isin([2014, 2019, 2024])],
        lambda t: t[t["year"] >= 2023],
        lambda t: summed(
            t.assign(age=t["age"].where(t["year"] > 2018, t["age"].clip(upper=85))),
            ["code", "year", "sex", "age"],
        ).reset_index(),
        lambda t: t.assign(population=t["population"] * (t["code"] != TOWN)),
        lambda t: t[t["code"].astype(str) <= "S000003"],
        lambda t: t[t["code"] == TOWN],
    ],
    ids=[
        "no sex",
        "every five years",
        "two years",
        "open group changes",
        "an empty area",
        "three areas",
        "one area",
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_tables_of_every_shape(run, simulated, change, method, tmp_path):
    table = change(simulated.population)
    found = run(table=table, method=method, interval=0.8, report=method == "spatial")
    assert_sound(found)
    assert ("sex" in found.population) == ("sex" in table)
    start, end = totals(found).sum().iloc[[0, -1]]
    assert start == pytest.approx(table.query("year == 2024")["population"].sum())
    assert 0.75 < end / start < 1.35
    if method == "spatial":
        found.save(tmp_path / "out")


@settings(max_examples=8)
@given(
    st.integers(1, 14),
    st.sampled_from([3, 40, 3000]),
    st.integers(2, 6),
    st.integers(0, 99),
    st.sampled_from(METHODS),
)
def test_any_small_world_is_sound(areas, size, years, seed, method):
    world = geoproj.simulate(areas, size=size, years=range(2020, 2020 + years), seed=seed)
    assume(summed(world.population, ["year"]).all())
    assert_sound(quick(world.population, world.boundaries, method=method, interval=0.8))


def test_row_order_changes_nothing_and_arguments_stay_as_they_were(simulated, result, capfd):
    table, areas = (
        each.sample(frac=1, random_state=2) for each in (simulated.population, simulated.boundaries)
    )
    before = table.copy(), areas.copy()
    shuffled = geoproj.project(table, areas, to=2034, events=True)
    for name in result.tables:
        pd.testing.assert_frame_equal(shuffled.table(name), result.table(name), check_exact=True)
    assert shuffled.diagnostics == result.diagnostics
    assert table.equals(before[0]) and areas.equals(before[1])
    assert capfd.readouterr() == ("", "")


def test_scenarios_move_the_total_the_right_way(run):
    variants = {
        "babies": {"fertility": 1.2},
        "deaths": {"mortality": 1.2},
        "migrants": {"migration": 5},
        "same": {},
        "flat": {"damping": 0},
    }
    found = run(scenarios=variants)
    gain = {
        name: totals(each)[2034].sum() / totals(found)[2034].sum() - 1
        for name, each in found.scenarios.items()
    }
    assert gain["deaths"] < -0.005 < 0.005 < gain["babies"]
    assert (gain["migrants"], gain["same"], gain["flat"]) == pytest.approx((0.052, 0, 0), abs=0.006)
    assert not found.scenarios["flat"].population.equals(found.population)
