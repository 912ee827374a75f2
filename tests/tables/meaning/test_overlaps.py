"""Age groups that overlap or differ by area. All figures are invented."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoproj


def read(areas: dict[str, dict[str, float | None]], **options) -> pd.DataFrame:
    rows = [
        (code, 2023, age, people) for code, ages in areas.items() for age, people in ages.items()
    ]
    table = pd.DataFrame(rows, columns=["code", "year", "age", "population"])
    return geoproj.read_population(table, **options)


def by_age(table: pd.DataFrame, code: str) -> dict[int, float]:
    return table[table["code"] == code].set_index("age")["population"].to_dict()


FINE = {"Y_LT85": 900, "Y85-89": 30, "Y_GE90": 12, "Y_GE85": 42}


@pytest.mark.parametrize(
    ("other", "first", "second"),
    [
        (FINE, {0: 900, 85: 30, 90: 12}, {0: 900, 85: 30, 90: 12}),
        ({"Y_LT85": 500, "Y_GE85": 20}, {0: 900, 85: 42}, {0: 500, 85: 20}),
        (
            {"Y_LT85": 500, "Y85-89": None, "Y_GE90": None, "Y_GE85": 20},
            {0: 900, 85: 42},
            {0: 500, 85: 20},
        ),
        (
            {"Y_LT85": 500, "Y85-89": 15, "Y_GE90": None, "Y_GE85": 20},
            {0: 900, 85: 30, 90: 12},
            {0: 500, 85: 15, 90: 5},
        ),
        ({"0-64": 400, "65+": 120}, {0: 942}, {0: 520}),
    ],
)
def test_each_person_is_counted_once(other, first, second):
    table = read({"AA1": FINE, "AA2": other})
    assert (by_age(table, "AA1"), by_age(table, "AA2")) == (first, second)


def test_a_year_keeps_its_own_open_group():
    rows = [(2022, "0-84", 90), (2022, "85+", 9), (2022, "85-89", None), (2022, "90+", None)]
    rows += [(2023, "0-84", 91), (2023, "85+", 8), (2023, "85-89", 5), (2023, "90+", 3)]
    table = pd.DataFrame(rows, columns=["year", "age", "population"]).assign(code="AA1")
    found = geoproj.read_population(table)
    assert found[["year", "age", "population"]].to_numpy().tolist() == [
        [2022, 0, 90], [2022, 85, 9], [2023, 0, 91], [2023, 85, 5], [2023, 90, 3],
    ]  # fmt: skip


def test_an_open_class_starts_where_its_own_area_stops():
    table = read(
        {
            "AA1": {"Y_LT1": 4, "Y1": 5, "Y2": 6, "Y_OPEN": 70},
            "AA2": {"Y_LT1": 1, "Y1": 2, "Y2": None, "Y_OPEN": 30},
        }
    )
    assert by_age(table, "AA1") == {0: 4, 1: 5, 2: 76}
    assert by_age(table, "AA2") == {0: 1, 1: 2, 2: 30}


def test_joining_groups_does_not_hide_duplicates():
    with pytest.raises(geoproj.GeoprojError, match="duplicate"):
        read({"AA1": FINE | {"85-89": 30, "Y_GE85": 72}, "AA2": {"0-84": 5, "85+": 2}})


CUTS = st.sets(st.sampled_from([5, 15, 20, 65, 85, 90]), min_size=1)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(CUTS, min_size=1, max_size=2), min_size=2, max_size=3))
def test_any_groupings_give_the_true_counts(groupings):
    people = np.random.default_rng(0).integers(10, 99, (len(groupings), 100))
    areas: dict[str, dict] = {}
    for area, own in enumerate(groupings):
        ages = areas[f"AA{area}"] = {}
        for cuts in own:
            for low, end in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
                ages[f"{low}-{end - 1}" if end else f"{low}+"] = people[area, low:end].sum()
    table = read(areas)
    starts = sorted(table["age"].unique())
    for area, code in enumerate(areas):
        expected = np.add.reduceat(people[area], starts)
        assert by_age(table, code) == dict(zip(starts, expected, strict=True))
