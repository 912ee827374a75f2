"""A parent's own forecast: its migration, and death rates that go on falling."""

import numpy as np
import pandas as pd
import pytest
from checks import quick, summed, totals
from hypothesis import given
from hypothesis import strategies as st
from shared import shared

import geoproj
from geoproj.constants.parent import ParentConstants
from geoproj.methods.parent.migration import MigrationPast, expected_migration

CONSTANTS = ParentConstants(0.004, 0.9, 0.01, 0.005, 0.25, 0.02)


def steady(rate, years=20, growth=0.001):
    return MigrationPast.of(np.full(years, rate), np.full(years, growth), 1e6)


def test_a_boom_fades_by_hand():
    # The gap is 0.01, so it fades twice as fast: 0.9 ** 2 a year.
    found = expected_migration(steady(0.014), steady(0.014), CONSTANTS, 2)
    assert found == pytest.approx([0.004 + 0.01 * 0.81, 0.004 + 0.01 * 0.81**2])


def test_one_wild_year_is_not_believed_in_full():
    past = MigrationPast.of(np.array([0.002, 0.002, 0.03]), np.zeros(3), 1e9)
    assert past.latest(CONSTANTS) == pytest.approx(0.007)


def test_a_parent_borrows_from_the_others():
    alone = expected_migration(steady(0.004), steady(0.004), CONSTANTS, 1)
    among_others = expected_migration(steady(0.004), steady(0.008), CONSTANTS, 1)
    assert among_others - alone == pytest.approx(0.001 * 0.9**1.1)


@given(st.lists(st.floats(-0.03, 0.03), min_size=10, max_size=30))
def test_a_long_decline_never_tends_to_more_migrants_than_it_had(rates):
    past = MigrationPast.of(np.array(rates), np.full(len(rates), -0.002), 1e5)
    assert past.long_run(CONSTANTS) <= np.mean(rates) + 1e-12


@pytest.mark.parametrize(
    ("data", "code"), [("spain-provinces", "49"), ("spain-provinces", "32"), ("france", "58")]
)
def test_zamora_ourense_and_nievre_go_on_shrinking(data, code):
    table = pd.read_csv(shared(f"data/{data}/population.csv.gz"), dtype={"code": str})
    table = table[table["code"] == code]
    last = table["year"].max()
    for jump_off in (last - 4, last):
        assert totals(quick(table, from_=jump_off)).loc[code].is_monotonic_decreasing


def test_death_rates_fall_with_no_life_table(simulated):
    def survival_at_80(**options):
        people = summed(quick(simulated.population, **options).population, ["year", "age"])
        return np.array([people[year + 1, 81] / people[year, 80] for year in (2024, 2043)])

    first, last = 1 - survival_at_80(mortality_decline=0.02)
    assert last / first == pytest.approx(np.exp(-0.02 * 19), abs=0.03)
    first, last = 1 - survival_at_80(mortality_decline=0)
    assert last / first == pytest.approx(1, abs=0.03)
    first, last = 1 - survival_at_80()
    assert last < 0.8 * first


def test_the_parents_of_one_run_borrow_from_each_other():
    world = geoproj.simulate(8, parents=2, size=20_000, seed=2)
    table = world.population.astype({"code": str}).merge(world.boundaries[["code", "parent"]])
    is_second = table["parent"] == "P0002"
    boom = np.where(is_second, 1.012 ** (table["year"] - 2014), 1)
    calm = totals(quick(table, parent_by="parent"))
    beside_a_boom = totals(
        quick(table.assign(population=table["population"] * boom), parent_by="parent")
    )
    first = table.loc[~is_second, "code"].unique()
    assert 1.001 < beside_a_boom.loc[first, 2044].sum() / calm.loc[first, 2044].sum() < 1.03
