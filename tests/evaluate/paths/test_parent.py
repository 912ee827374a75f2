"""The perturbed projection agrees with full runs of the yearly step."""

import numpy as np
import pytest

from geoproj.demography.advance import advance
from geoproj.demography.schedules import beta_curve
from geoproj.demography.step import Rates
from geoproj.demography.survival import standard_mortality
from geoproj.evaluate.intervals import series_of
from geoproj.evaluate.paths.parent import (
    Shocks,
    cohort_factors,
    migration_pattern,
    migration_response,
    shocks_of,
)
from geoproj.evaluate.paths.record import Simulation

YEARS = 20
TOP = 100


def full_run(shocks, path=0):
    """The people by year and age, under rates that are not the perturbation's standard ones."""
    mortality = 0.9 * standard_mortality(2)[:, : TOP + 1]
    bulge = 1 + 0.5 * np.exp(-(((np.arange(TOP + 1) - 48) / 15) ** 2))
    people = (1000 * bulge * np.exp(-mortality.cumsum(axis=-1)))[None]
    by_year = [people.sum(axis=(0, 1))]
    for year in range(YEARS):
        rates = Rates(
            fertility=beta_curve(1.4, 32, 30, TOP) * shocks.fertility[year, path],
            mortality=mortality * shocks.mortality[year, path],
            external=(0.003 + shocks.migration[year, path]) * migration_pattern(by_year[-1]),
        )
        people = advance(people, rates).end
        by_year.append(people.sum(axis=(0, 1)))
    return np.array(by_year)


@pytest.fixture(scope="module")
def central():
    return full_run(Shocks.of_migration(np.zeros((YEARS, 1))))


def test_perturbed_paths_follow_full_runs(central):
    shocks = shocks_of(Simulation(0.8, {"p": 0.002}, paths=20), "p", YEARS)
    *_, factors = cohort_factors(central, shocks)
    perturbed = series_of(central[-1] * factors.T)
    full = series_of(np.array([full_run(shocks, path)[-1] for path in range(20)]))
    gap = np.abs(perturbed - full).mean(axis=0)
    assert (gap < 0.1 * full.std(axis=0)).all()


def test_an_area_that_draws_more_migrants_gains_them_at_the_ages_of_a_full_run(central):
    full = full_run(Shocks.of_migration(np.full((YEARS, 1), 0.002)))[-1]
    *_, response = migration_response(central)
    growth = np.log(full.sum() / central[-1].sum())
    np.testing.assert_allclose(response * growth, np.log(full / central[-1]), atol=0.1 * growth)


def test_parents_share_part_of_their_shocks():
    simulation = Simulation(0.8, {"a": 0.002, "b": 0.004}, paths=4000)
    first, second = (shocks_of(simulation, name, 3).migration[-1] for name in "ab")
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(0.6, abs=0.06)
