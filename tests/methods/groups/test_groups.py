"""Groups under the methods that project all the people together."""

import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, quick
from group_cases import JUMP_OFF, LAST, passing, past_of, simulated, summed

import geoproj
from geoproj.errors import GeoprojError

CELL = ("code", "year", "sex", "age")
SOON = JUMP_OFF + 3


def run(table, **options):
    return quick(table, **{"to": LAST} | options)


def foreigners(table, year=LAST):
    return summed(table, "year", "group")[year, "foreign"]


def notes_of(result):
    return " ".join(note["message"] for note in result.diagnostics["repairs"])


@pytest.fixture(scope="module")
def truth():
    return simulated(naturalising=0.03, born_national=0.3)


@pytest.fixture(scope="module")
def past(truth):
    return past_of(truth[truth["year"] >= JUMP_OFF - 4])


@pytest.fixture(scope="module")
def projected(past):
    scenarios = {
        "open": {"migration": 5},
        "quick": {"hypotheses": passing(0.08, newborn=0.3)},
        "none": {"hypotheses": {"transitions": []}},
    }
    return run(past, hypotheses=passing(0.03, newborn=0.3), events=True, scenarios=scenarios)


def assert_accounts_close_by_group(result):
    events = result.table("events")
    change = "start + births - deaths + external + unsplit + internal + adjustment - end"
    assert (events.eval(change) + events.get("group_change", 0)).abs().max() < 1e-6
    by_group = events.groupby(["year", "group"], observed=True)
    assert by_group["internal"].sum().abs().max() < 1e-6
    stocks = summed(result.population, "year", "group").to_numpy()
    np.testing.assert_allclose(by_group["start"].sum(), stocks[:-2])
    np.testing.assert_allclose(by_group["end"].sum(), stocks[2:])


def test_the_simulated_truth_is_found_by_area_and_age(projected, truth):
    ours, true = (
        summed(table[table["year"] == LAST], "group", "code", "age")["foreign"]
        for table in (projected.population, truth)
    )
    assert (ours - true).abs().sum() / true.sum() < 0.02
    assert foreigners(projected.population) > 1.05 * foreigners(truth, JUMP_OFF)
    assert_sound(projected)
    assert_accounts_close_by_group(projected)


def test_past_naturalisations_are_not_counted_twice(projected, past, truth):
    # Counted twice, 3% a year would take a quarter of the foreigners in ten years.
    unstated = foreigners(run(past).population)
    assert foreigners(projected.population) == pytest.approx(unstated, rel=0.02)
    assert unstated == pytest.approx(foreigners(truth), rel=0.02)
    assert "taken to hold in the past too" in notes_of(projected)


def test_changes_that_the_past_lacks_take_full_effect():
    closed = past_of(simulated(immigration=0))
    result = run(closed, hypotheses=passing(0.1), to=JUMP_OFF + 1)
    people = summed(result.population, "group", "year", "age")["foreign"]
    assert people[JUMP_OFF + 1, 31] / people[JUMP_OFF, 30] == pytest.approx(0.95 / 1.05, rel=0.005)
    assert "lower rates were taken for the past" in notes_of(result)


def test_a_table_of_rates_tells_the_past_from_the_future(past, projected):
    rates = pd.DataFrame({"year": [2010, JUMP_OFF - 1, JUMP_OFF], "rate": [0.03, 0.03, 0.08]})
    result = run(past, hypotheses=passing(rates, newborn=0.3))
    in_scenario = foreigners(projected.scenarios["quick"].population)
    assert foreigners(result.population) == pytest.approx(in_scenario)


def test_changes_of_group_are_the_rate_times_the_mean_stock(projected):
    events = projected.table("events")
    foreign = events[events["group"] == "foreign"]
    mean = foreign.eval("(start + births + end) / 2")
    np.testing.assert_allclose(foreign["group_change"], -0.03 * mean, atol=1e-9)
    assert events["group_change"].sum() == pytest.approx(0, abs=1e-6)


def test_scenarios_move_the_groups_that_they_concern(projected):
    usual = foreigners(projected.population)
    scenarios = {name: each.population for name, each in projected.scenarios.items()}
    assert (
        foreigners(scenarios["quick"]) < 0.75 * usual < 1.2 * usual < foreigners(scenarios["none"])
    )
    added = (summed(scenarios["open"], "year") - summed(projected.population, "year"))[LAST]
    assert foreigners(scenarios["open"]) - usual > added / 2


@pytest.mark.parametrize(
    "method", ["spatial", "icane", "constant-share", "linear-exponential", "hamilton-perry"]
)
def test_groups_leave_every_methods_totals_as_they_were(past, method):
    plans = [
        {"code": "A", "dwellings": 50, "years": [JUMP_OFF]},
        {"code": "B", "institutional": 80},
    ]
    options = {"method": method, "to": SOON, "plans": plans, "events": True}
    grouped = run(past, hypotheses=passing(0.03), **options)
    plain = run(past.rename(columns={"group": "nationality"}), **options)
    assert "group" not in plain.population
    np.testing.assert_allclose(summed(grouped.population, *CELL), summed(plain.population, *CELL))
    pd.testing.assert_frame_equal(grouped.indicators, plain.indicators, atol=1e-6)
    assert (grouped.population["population"] >= 0).all()
    assert_accounts_close_by_group(grouped)


def test_all_the_newborn_can_be_of_one_group():
    born_here = simulated(born_national=1)
    named = past_of(born_here).rename(columns={"group": "birthplace"})
    options = {"read": {"columns": {"group": "birthplace"}}, "events": True}
    result = run(named, hypotheses={"newborn_group": "national"}, **options)
    births = result.table("events").groupby("group", observed=True)["births"].sum()
    assert births["foreign"] == 0 < births["national"]
    assert foreigners(result.population) == pytest.approx(foreigners(born_here), rel=0.02)


def test_a_parent_with_groups_binds_each_of_them(past):
    other = simulated(naturalising=0.03, born_national=0.3)
    more = 1 + 0.02 * (other["year"] - JUMP_OFF) * (other["group"] == "foreign")
    other = other.assign(population=other["population"] * more)
    keys = ("year", "group", "sex", "age")
    parent = summed(other[other["year"] >= JUMP_OFF], *keys)
    result = run(
        past,
        hypotheses=passing(0.03),
        parent=parent.reset_index(),
        events=True,
        scenarios={"open": {"migration": 5}},
    )
    np.testing.assert_allclose(summed(result.population, *keys), parent, atol=1e-4)
    assert_accounts_close_by_group(result)
    added = summed(result.scenarios["open"].population, "year", "group") - summed(
        result.population, "year", "group"
    )
    assert added[LAST, "foreign"] > added[LAST, "national"]


def test_a_parent_of_totals_by_group_binds_those(past, truth):
    parent = summed(truth[truth["year"].isin([JUMP_OFF, SOON])], "year", "group")
    parent[SOON, "foreign"] += 900
    result = run(past, parent=parent.reset_index(), to=SOON + 2)
    assert foreigners(result.population, SOON) == pytest.approx(parent[SOON, "foreign"])


def test_a_parent_with_other_groups_binds_their_sum(past, truth):
    renamed = truth[truth["year"] >= JUMP_OFF].replace({"group": {"foreign": "other"}})
    parent = summed(renamed, "year", "group", "sex", "age").reset_index()
    result = run(past, parent=parent, to=SOON)
    assert summed(result.population, "year")[SOON] == pytest.approx(summed(parent, "year")[SOON])
    assert "binds only their sum" in notes_of(result)


def test_age_groups_keep_their_counts_at_the_jump_off(past):
    banded = summed(past.assign(age=past["age"] // 5 * 5), "year", "group", "code", "age")
    result = run(banded.reset_index(), ages=5, to=SOON)
    ours = summed(result.population, "year", "group", "code", "age")
    np.testing.assert_allclose(ours[JUMP_OFF], banded[JUMP_OFF], atol=1e-5)


def test_totals_with_no_ages_have_groups_too(past, truth):
    totals = summed(past, "code", "year", "group").reset_index()
    result = run(totals, hypotheses=passing(0.03), to=SOON)
    assert foreigners(result.population, SOON) == pytest.approx(foreigners(truth, SOON), rel=0.02)


def test_a_column_of_ages_may_be_called_group(past):
    table = summed(past.assign(age=past["age"] // 5 * 5), *CELL).reset_index()
    labels = table["age"].map(lambda age: "85+" if age == 85 else f"{age}-{age + 4}")
    result = run(table.drop(columns="age").assign(group=labels), to=SOON)
    assert list(result.population) == [*CELL, "population"]


def test_rounded_groups_with_intervals_are_saved_and_added_up(past, tmp_path):
    result = run(past, round=True, interval=0.8, to=SOON)
    result.save(tmp_path / "out")
    loaded = geoproj.load(tmp_path / "out")
    people = summed(loaded.population, "year", "group")
    assert (loaded.population["population"] % 1 == 0).all()
    assert people.groupby("year").sum().tolist() == loaded.table("totals")["population"].tolist()
    zones = loaded.aggregate(pd.DataFrame({"code": list("ABCD"), "zone": list("NNSS")}))
    pd.testing.assert_series_equal(summed(zones.population, "year", "group"), people)


@pytest.mark.parametrize(
    ("hypotheses", "words"),
    [
        (passing(3), "such as 0.03 for 3%"),
        (passing(0.03, newborn=30), "more than 1"),
        ({"newborn_group": "native"}, "no group 'native'"),
        ({"transitions": [{"from": "foreign", "to": "foreign", "rates": 0.1}]}, "the same"),
    ],
)
def test_bad_changes_are_refused(past, hypotheses, words):
    with pytest.raises(GeoprojError, match=words):
        run(past, hypotheses=hypotheses)


def test_changes_need_groups(past):
    with pytest.raises(GeoprojError, match="Name its column"):
        run(summed(past, *CELL).reset_index(), hypotheses=passing(0.03))


def test_an_area_that_was_merged_leaves_the_groups_growing(past, truth):
    merged = past["code"].where((past["code"] != "C") | (past["year"] < JUMP_OFF), "D")
    table = summed(past.assign(code=merged), "group", *CELL).reset_index()
    changes = pd.DataFrame({"old": ["C"], "new": ["D"], "year": [JUMP_OFF]})
    result = run(table, changes=changes)
    assert foreigners(result.population) == pytest.approx(foreigners(truth), rel=0.03)


def test_later_totals_cannot_start_groups(past, truth):
    totals = summed(truth[truth["year"] <= SOON], "code", "year").reset_index()
    with pytest.raises(GeoprojError, match="do not tell the groups apart"):
        run(past, totals=totals, from_=SOON)
