"""The counted years that a result keeps."""

import numpy as np
import pandas as pd
import pytest

import geoproj

QUICK = {"to": 2027, "interval": 0, "report": False}


@pytest.fixture(scope="module")
def counts():
    return geoproj.simulate(6, seed=2).population


def summed(counts, first=0, last=200):
    rows = counts[counts["age"].between(first, last)]
    return rows.groupby(["code", "year"])["population"].sum()


def past_of(result):
    return result.table("observed").set_index(["code", "year"])


@pytest.mark.parametrize("method", ["spatial", "constant-share"])
def test_it_has_the_counts_up_to_the_jump_off(counts, method):
    shapes = geoproj.simulate(6, seed=2).boundaries
    result = geoproj.project(counts, shapes, method=method, from_=2022, **QUICK)
    past, known = past_of(result), counts[counts["year"] <= 2022]
    assert past["population"].to_dict() == summed(known).to_dict()
    assert past["age_65_plus"].to_dict() == summed(known, 65).to_dict()
    assert not past["series_break"].any()
    columns = past.columns.drop("series_break")
    start = result.indicators.set_index(["code", "year"]).xs(2022, level="year")
    np.testing.assert_allclose(past.xs(2022, level="year")[columns], start[columns])


def test_a_break_is_marked_in_its_own_parent_and_not_chained(counts):
    codes = sorted(set(counts["code"]))
    is_recounted = counts["code"].isin(codes[:3])
    stepped = counts.assign(
        population=counts["population"] * np.where(is_recounted & (counts["year"] >= 2020), 1.1, 1),
        parent=np.where(is_recounted, "a", "b"),
    )
    past = past_of(geoproj.project(stepped, "none", parent_by="parent", **QUICK))
    np.testing.assert_allclose(past["population"], summed(stepped))
    assert list(past.index[past["series_break"] == 1]) == [(code, 2020) for code in codes[:3]]


def test_totals_tell_no_ages(counts):
    past = past_of(geoproj.project(summed(counts).reset_index(), "none", **QUICK))
    assert list(past.dropna(axis=1, how="all")) == ["population", "series_break"]


def test_later_totals_leave_the_earlier_counts_as_published(counts):
    totals = (summed(counts) * 1.01).reset_index()
    by_age = counts[counts["year"] <= 2022]
    past = past_of(geoproj.project(by_age, "none", totals=totals, from_=2024, **QUICK))
    np.testing.assert_allclose(past.query("year <= 2022")["population"], summed(by_age))
    later = past.query("year > 2022")
    np.testing.assert_allclose(later["population"], totals.query("year > 2022")["population"])
    assert later["school_age"].isna().all()
    assert set(past.query("series_break == 1").index.get_level_values("year")) == {2023}


def test_zones_have_the_past_of_their_people(counts):
    zones = pd.DataFrame({"code": sorted(set(counts["code"])), "zone": list("aabbbb")})
    aggregated = geoproj.project(counts, "none", **QUICK).aggregate(zones)
    merged = counts.merge(zones).groupby(["zone", "year", "sex", "age"])["population"].sum()
    merged = merged.reset_index().rename(columns={"zone": "code"})
    direct = past_of(geoproj.project(merged, "none", **QUICK))
    # Age groups are split area by area, so the figures that cut across them differ a little.
    np.testing.assert_allclose(past_of(aggregated), direct, rtol=0.005)
    assert past_of(aggregated)["population"].to_dict() == summed(merged).to_dict()


def test_a_revision_adds_the_years_counted_since(counts, tmp_path):
    geoproj.project(counts, "none", from_=2022, events=True, **QUICK).save(tmp_path / "old")
    revised = geoproj.revise(tmp_path / "old", counts[counts["year"] > 2022])
    assert past_of(revised)["population"].to_dict() == summed(counts).to_dict()
