"""The under-count of children, by area."""

import pytest
from checks import grid, summed

import geoproj
from geoproj import GeoprojError

CELLS = {"code": ["a", "b"], "sex": ["male", "female"]}
YEARS = [2018, 2019]
COUNT = grid(**CELLS, year=[2020], age=range(86)).assign(population=100.0)
BIRTHS = grid(**CELLS, year=YEARS).assign(births=110.0)
BY_AGE = grid(**CELLS, year=YEARS, age=range(86))
DEATHS = BY_AGE.eval("deaths = 100.0 * (age == 85)")
# Of each sex and age from 1 to 3, a gains 8 children a year and b loses 48.
MIGRATION = BY_AGE.assign(
    net_migration=BY_AGE["code"].map({"a": 8.0, "b": -48.0}) * BY_AGE["age"].between(1, 3)
)


def test_each_area_is_raised_to_its_own_births_and_migrants():
    # Of each sex, 110 are aged 0. Those aged 1 gain half of the migrants aged 1 in 2019:
    # 114 in a, and 86 in b, where the count of 400 is then above the 392 expected.
    found = geoproj.estimate(
        COUNT, children=2, children_by="area", births=BIRTHS, deaths=DEATHS, migration=MIGRATION
    )
    table = found.table("children").set_index("code")
    assert table["expected"].tolist() == pytest.approx([448, 392])
    assert table["percent"].tolist() == pytest.approx([12, 0])
    people = summed(found.population.query("age < 3"), ["code", "age"])
    assert people.tolist() == pytest.approx([220, 228, 200, 200, 200, 200])


def test_it_needs_the_migration_by_area():
    with pytest.raises(GeoprojError, match="--migration by area"):
        geoproj.estimate(COUNT, children=2, children_by="area", births=BIRTHS)
