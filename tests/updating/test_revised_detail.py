"""A revision keeps gross flows, groups and scenarios."""

import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, grid, quick, summed
from hypothesis import given, settings
from hypothesis import strategies as st

import geoproj
from geoproj import GeoprojError
from geoproj.updating.gross import Links

CODES = ["a", "b", "c"]
GROSS = ["immigration", "emigration", "arrivals", "departures"]


@pytest.fixture(scope="module")
def old():
    cells = grid(
        code=CODES, year=[2020], group=["home", "abroad"], sex=["male", "female"], age=range(86)
    )
    people = cells["group"].map({"home": 400.0, "abroad": 100.0})
    people *= cells["code"].map({"a": 1, "b": 2, "c": 4})
    hypotheses = {
        "moves": {"index": 1},
        "emigration": {"index": 1},
        "immigration": {"total": {2020: 8000}},
    }
    return quick(
        cells.assign(population=people),
        to=2027,
        method="multiregional",
        hypotheses=hypotheses,
        scenarios={"low": {"fertility": 0.8}},
    )


@pytest.fixture(scope="module")
def count(old):
    return old.population.query("year == 2022")


def ahead(table):
    return table.query("year >= 2022").reset_index(drop=True)


def by_pair(flows):
    return summed(ahead(flows), ["origin", "destination", "year"], "flow")


def test_observations_equal_to_the_projection_give_every_detail_back(old, count):
    migration = old.components[["code", "year", "immigration", "emigration"]]
    new = geoproj.revise(old, count, migration=migration, moves=old.table("flows"))
    for name in ("population", "components"):
        pd.testing.assert_frame_equal(new.table(name), ahead(old.table(name)), atol=1e-5)
    np.testing.assert_allclose(by_pair(new.table("flows")), by_pair(old.table("flows")))
    drift = new.table("drift").set_index("component")
    assert drift.loc[["immigration", "emigration", "departures"], "source"].eq("observed").all()
    assert drift["difference"].abs().max() < 1e-5


def test_more_moves_both_ways_raise_the_flows_and_not_the_population(old, count):
    extra = 0.2 * old.components["emigration"]
    migration = old.components[["code", "year"]].assign(
        immigration=old.components["immigration"] + extra,
        emigration=old.components["emigration"] + extra,
    )
    # As many more go each way between a and b, so no balance changes.
    flows = old.table("flows")
    flows = flows.assign(
        flow=flows["flow"] + 300 * flows.eval("origin != 'c' and destination != 'c'")
    )
    new = geoproj.revise(old, count, keep="change", migration=migration, moves=flows)
    np.testing.assert_allclose(new.components["end"], ahead(old.components)["end"])
    ratios = new.components["emigration"] / ahead(old.components)["emigration"]
    assert ratios.tolist() == pytest.approx([1.2] * 15, abs=0.01)
    more = by_pair(new.table("flows")) - by_pair(old.table("flows"))
    assert more["a", "b", 2022] == pytest.approx(300, abs=15)
    assert more["c", "a", 2022] == pytest.approx(0, abs=15)


@pytest.fixture(scope="module")
def surprised(old, count):
    """The count finds 2,000 more people from abroad in a, all aged 30."""
    more = 1000 * count.eval("code == 'a' and group == 'abroad' and age == 30")
    return geoproj.revise(old, count.assign(population=count["population"] + more), keep="change")


def test_gross_flows_close_on_the_revised_balances(surprised):
    for result in (surprised, surprised.scenarios["low"]):
        assert_sound(result)
        parts = result.components
        assert (parts[GROSS] > 0).all(axis=None)
        assert parts.eval("immigration - emigration - external").abs().max() < 1e-6
        assert parts.eval("arrivals - departures - internal").abs().max() < 1e-6
        leaving = summed(result.table("flows"), ["origin", "year"], "flow")
        np.testing.assert_allclose(leaving, parts["departures"])


def test_the_group_that_was_surprised_keeps_its_people(old, surprised):
    def in_a(result):
        return summed(result.population.query("code == 'a'"), ["year", "group"])

    more = in_a(surprised) - in_a(old)
    assert more[2022].to_dict() == pytest.approx({"abroad": 2000, "home": 0}, abs=1e-6)
    # The 2,000 stay, less a few who leave, and a year brings another 1,000.
    assert more[2023, "abroad"] == pytest.approx(3000, abs=250)
    assert more[2023, "home"] == pytest.approx(0, abs=250)


def test_a_scenario_starts_from_the_count_and_keeps_its_distance(surprised, tmp_path):
    surprised.save(tmp_path / "new", report=False)
    low = geoproj.load(tmp_path / "new").scenarios["low"]
    start = [each.population.query("year == 2022")["population"] for each in (low, surprised)]
    np.testing.assert_allclose(*start, atol=1e-3)
    births = low.components["births"].sum() / surprised.components["births"].sum()
    assert births == pytest.approx(0.8, abs=0.002)


def test_a_count_without_groups_is_shared_as_projected(old, count):
    new = geoproj.revise(old, summed(count, ["code", "year", "sex", "age"]).reset_index())
    pd.testing.assert_frame_equal(new.population, ahead(old.population), atol=1e-5)
    assert any("has no groups" in note for note in new.notes)


def test_other_groups_are_refused(old, count):
    with pytest.raises(GeoprojError, match="projected ones are"):
        geoproj.revise(old, count.assign(group=count["group"].astype(str) + "s"))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.lists(st.floats(1, 500), min_size=6, max_size=6), st.floats(-300, 300), st.floats(-300, 300)
)
def test_balanced_flows_give_any_balances_and_keep_each_pairs_product(flows, first, second):
    pairs = grid(origin=CODES, destination=CODES).query("origin != destination")
    links = Links(pd.MultiIndex.from_frame(pairs), pd.Index(CODES))
    net = np.array([first, second, -first - second])
    found = links.balanced(np.array(flows), net)
    np.testing.assert_allclose(links.arrivals(found) - links.departures(found), net, atol=1e-4)
    assert found[0] * found[2] == pytest.approx(flows[0] * flows[2])


def test_derived_figures_indicators_and_targets_are_revised(simulated):
    old = quick(
        simulated.population.query("code in ('S000001', 'S000002')"),
        to=2029,
        hypotheses={"fertility": {"total": {2028: 1.5}}},
        derived={"pupils": {"rates": grid(age=range(6, 12)).assign(rate=0.5), "ages": "6-11"}},
    )
    count = old.population.query("year == 2026").eval("population = population * (1 + (age == 7))")
    new = geoproj.revise(old, count)
    children = summed(new.population.query("6 <= age <= 11"), ["code", "year"])
    np.testing.assert_allclose(new.indicators["pupils"], children / 2)
    (target,) = new.diagnostics["assumptions"]
    assert target["achieved"] == pytest.approx(1.5, abs=0.005)
