"""Each measure has a case worked by hand. The areas are squares of 1 km in a row."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from geoproj import mobility
from geoproj.errors import InputError, ModelError

SQUARES = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)]
MAP = gpd.GeoDataFrame({"code": list("abcd")}, geometry=SQUARES, crs=25830)
PEOPLE = pd.DataFrame({"code": list("abcd"), "population": [100, 1000, 100, 1000]})
REGIONS = pd.DataFrame({"code": list("abcd"), "region": list("WWEE"), "name": list("ABCD")})


def table(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "flow"])


FLOWS = table(("a", "b", 30), ("a", "d", 10), ("c", "a", 20))
AGED = pd.concat([FLOWS.assign(age=0), table(("a", "b", 11)).assign(age=40)])
AGED_PEOPLE = PEOPLE.merge(pd.DataFrame({"age": [0, 20, 40]}), how="cross")


def test_distances():
    # 30 people move 1 km, 20 move 2 km and 10 move 3 km. The middle falls between 1 and 2.
    found = mobility.distances(FLOWS, MAP).iloc[0]
    assert found.to_dict() == pytest.approx({"mean_km": 100 / 60, "median_km": 1.5})


def test_decay_is_found_whatever_the_areas_sizes():
    # From a and b to c and d the odds ratio is (2 x 2 / (3 x 1)) ^ -decay, here 9 / 16.
    flows = table(("a", "c", 9), ("a", "d", 8), ("b", "c", 20), ("b", "d", 10))
    assert mobility.distance_decay(flows, MAP)["decay"][0] == pytest.approx(2)


def test_decay_is_blank_where_the_margins_fix_the_flows():
    found = mobility.distance_decay(table(("a", "b", 5), ("a", "c", 3), ("a", "d", 1)), MAP)
    assert np.isnan(found["decay"][0])
    assert "too few pairs" in found.attrs["notes"][0]


def test_connectivity_and_concentration():
    # Of 12 pairs, 9 are empty. The gaps add up to 9 x 60 + 10 + 20 + 10, each counted twice.
    found = mobility.summary(FLOWS).iloc[0]
    assert found["connectivity"] == 3 / 12
    assert found["gini"] == pytest.approx(2 * 580 / (2 * 12 * 60))
    assert found["inequality"] == pytest.approx(9 / 12)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 50), min_size=6, max_size=6).filter(any))
def test_gini_is_the_mean_gap_between_flows(counts):
    flows = table(*zip("aabbcc", "bcacab", counts, strict=True))
    gaps = np.abs(np.subtract.outer(counts, counts)).sum()
    assert mobility.concentration(flows)["gini"][0] == pytest.approx(gaps / (12 * sum(counts)))


def test_density_slope():
    # The sparse areas lose 40 of 200, and those ten times as dense gain 40 of 2,000.
    found = mobility.density_slope(FLOWS, PEOPLE, MAP)
    assert found["density_slope"][0] == pytest.approx(2 - -20, rel=1e-3)


def test_courgeau():
    # 60 moves cross 4 areas and 30 cross 2 regions, and ln 16 is twice ln 4.
    found = mobility.courgeau(FLOWS.assign(year=2020), PEOPLE, REGIONS)
    assert list(found) == ["year", "courgeau_k", "intensity_code", "intensity_region"]
    assert found["courgeau_k"][0] == pytest.approx(100 * 30 / 2200 / np.log(4))


def test_expectancy():
    young = 60 / 4400
    old = 11 / 2200
    # Nobody dies before 50, and those who reach it live 20 years more.
    mortality = pd.DataFrame({"age": [0, 50], "mx": [0, 0.05]})
    found = mobility.expectancy(AGED, AGED_PEOPLE, mortality).iloc[0]
    assert found["migraproduction"] == pytest.approx(40 * young + 40 * old)
    assert found["expectancy"] == pytest.approx(40 * young + 30 * old)


def test_schedule_recovers_the_standard_one():
    ages = np.arange(0, 90, 5)
    x = ages + 2.5
    adults = 0.06 * np.exp(-0.1 * (x - 20) - np.exp(-0.4 * (x - 20)))
    moves = 1100 * (0.02 * np.exp(-0.1 * x) + adults + 0.003)
    flows = pd.DataFrame({"origin": "a", "destination": "b", "age": ages, "flow": moves})
    found = mobility.schedule(flows, PEOPLE.merge(flows[["age"]], how="cross")).iloc[0]
    assert found[["a2", "mu2", "lambda2"]].tolist() == pytest.approx([0.06, 20, 0.4], rel=1e-3)
    # The adults' curve peaks at 20 + ln(4) / 0.4, and the children's slope brings that forward.
    assert found["peak_age"] == pytest.approx(23.4, abs=0.2)
    with pytest.raises(ModelError, match="needs 8 age groups"):
        mobility.schedule(AGED, AGED_PEOPLE)


def test_an_age_group_keeps_the_areas_where_it_has_no_moves():
    flows = AGED.assign(year=2020)
    found = mobility.summary(flows, AGED_PEOPLE, MAP, levels=REGIONS, by_age=True)
    assert found["age"].tolist() == [0, 40]
    assert found["connectivity"].tolist() == [3 / 12, 1 / 12]
    assert found["crude_intensity"].tolist() == pytest.approx([6000 / 4400, 1100 / 2200])


def test_a_year_with_an_uncounted_area_has_no_rate():
    flows = pd.concat([FLOWS.assign(year=2020), FLOWS.assign(year=2021)])
    people = pd.concat([PEOPLE.assign(year=2020), PEOPLE.assign(year=2021)[:3]])
    found = mobility.summary(flows, people, MAP)
    assert found["crude_intensity"].isna().tolist() == [False, True]
    assert found["density_slope"].isna().tolist() == [False, True]
    assert "lacks some or all areas in 2021" in found.attrs["notes"][0]


def test_non_movers_and_idle_areas_get_notes():
    notes = mobility.distances(table(("a", "b", 3), ("a", "a", 900)), MAP).attrs["notes"]
    assert "Left out 900 people" in notes[0]
    assert "No moves start or end" in notes[1]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("a", "b", -3), "-3 from a to b"),
        (("a", "z", 3), "map lacks the flows' areas"),
        (("a", "a", 3), "no row between two different areas"),
        (("a", None, 3), "no destination"),
    ],
)
def test_faulty_flows_are_refused(row, message):
    with pytest.raises(InputError, match=message):
        mobility.summary(table(row), boundaries=MAP)
