"""Fit the constants of a parent's own forecast.

Each country, and each of its large areas, is taken as a parent of its own at many jump-offs.
"""

from dataclasses import astuple, dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.stats import theilslopes

import geoproj
from fitting.sets import DATA, SETS
from geoproj.constants.parent import ParentConstants
from geoproj.demography.ages import split_ages
from geoproj.methods.parent.migration import MigrationPast, expected_migration
from geoproj.methods.parent.own import ParentPast, migration_past, rates_with_migration
from geoproj.territory.record import ParentData

# The sets whose years are many enough. The others repeat their people, or are too short.
LONG_SERIES = ("France", "Texas", "Scotland", "Provinces", "Norway", "Denmark", "Sweden")
# People. A smaller area is no one's parent.
LEAST_SIZE = 250_000
# The areas' jump-offs that are drawn from each set. A whole country gives all of its own.
CASES_OF_AREAS = 120
# All of a country's areas together, against the country. Much of their migration is to the next
# area, and lasts longer than a parent's does.
WEIGHT_OF_AREAS = 0.25
HORIZON = 10
SCORED = np.array([5, 10])
SHORT_HISTORY = 6
# A series counts in full from this many years on.
FULL_SERIES = 20
# A net migrant adds this share of a person in each later year, through births less deaths.
MIGRANTS_GROWTH = 0.014
TRIAL_DECLINE = 0.02
# Where each fitted constant starts, and its range.
RANGES = {
    "usual_migration": (0.002, -0.01, 0.01),
    "persistence": (0.8, 0.1, 0.97),
    "boom": (0.005, 0.001, 0.05),
    "largest_turn": (0.005, 0.001, 0.02),
    "borrowing": (0.2, 0.0, 1.0),
}


@dataclass(frozen=True)
class Case:
    """Log growth in each year ahead: `observed`, and forecast `without_migration`.

    `of_decline` is what a fall of death rates by 2% a year adds to the forecast.
    """

    own: MigrationPast
    whole: MigrationPast
    is_whole: bool
    observed: np.ndarray
    without_migration: np.ndarray
    of_decline: np.ndarray


@cache
def _counts(name: str) -> tuple[np.ndarray, np.ndarray, int]:
    """The years, the people by (area, year, sex, single age), and the width of the age groups."""
    table = geoproj.read_population(DATA / SETS[name].table)
    table = table if "sex" in table else table.assign(sex="total")
    cube = table.set_index(["code", "year", "sex", "age"])["population"].to_xarray()
    cube = cube.fillna(0).sortby("sex", ascending=False)
    bounds = cube["age"].to_numpy()
    return cube["year"].to_numpy(), split_ages(cube.to_numpy(), bounds), int(np.diff(bounds).max())


@cache
def _cases(name: str) -> list[Case]:
    years, areas, width = _counts(name)
    whole = areas.sum(axis=0)

    def case(counts: np.ndarray, at: int, history: int, *, with_others: bool) -> Case:
        def past_of(counts: np.ndarray) -> ParentPast:
            steps = np.arange(at - min(history, at), at)
            return ParentPast(years[steps], counts[steps], counts[steps + 1], width)

        def forecast(decline: float) -> np.ndarray:
            ahead = years[at] + np.arange(HORIZON)
            none = np.zeros(HORIZON)
            rates = rates_with_migration(past, counts[at], ParentData(), ahead, none, decline)
            return np.log(rates.project(counts[at])[1:].sum(axis=(1, 2)) / counts[at].sum())

        past = past_of(counts)
        own = migration_past(past, ParentData(), years[at])
        others = migration_past(past_of(whole), ParentData(), years[at]) if with_others else own
        later = np.log(counts[at + 1 : at + 1 + HORIZON].sum(axis=(1, 2)) / counts[at].sum())
        observed = np.pad(later, (0, HORIZON - len(later)), constant_values=np.nan)
        plain = forecast(0.0)
        return Case(own, others, counts is whole, observed, plain, forecast(TRIAL_DECLINE) - plain)

    jump_offs = range(3, len(years) - SCORED[0])
    histories = (len(years), SHORT_HISTORY)
    cases = [case(whole, at, each, with_others=False) for at in jump_offs for each in histories]
    generator = np.random.default_rng(0)
    large = np.flatnonzero(areas[:, 0].sum(axis=(1, 2)) > LEAST_SIZE)
    pairs = [(area, at) for area in large for at in jump_offs]
    for number, drawn in enumerate(generator.permutation(len(pairs))[:CASES_OF_AREAS]):
        area, at = pairs[drawn]
        cases.append(case(areas[area], at, histories[number % 3 == 0], with_others=number % 2 == 0))
    return cases


def _mortality_decline(names: list[str]) -> float:
    """The yearly fall of the losses at ages 75 to 84, each country weighted by its years."""
    paces = []
    weights = []
    for name in names:
        years, areas, _ = _counts(name)
        people = areas.sum(axis=0)
        loss = (1 - people[1:, :, 76:86] / people[:-1, :, 75:85]).mean(axis=(1, 2))
        # A census can seem to raise the dead, so the slope is a median.
        paces.append(-theilslopes(np.log(loss[loss > 0]), years[1:][loss > 0]).slope)
        weights.append(len(years))
    return float(np.average(paces, weights=weights))


def fit(names: list[str]) -> ParentConstants:
    """The least mean absolute error of the total, per year ahead, on these sets alone."""
    names = [name for name in names if name in LONG_SERIES]
    cases = [case for name in names for case in _cases(name)]
    about = pd.DataFrame(
        [(name, case.is_whole, len(_counts(name)[0])) for name in names for case in _cases(name)],
        columns=["name", "is_whole", "years"],
    )
    alike = about.groupby(["name", "is_whole"])["years"].transform("size")
    of_kind = np.where(about["is_whole"], 1, WEIGHT_OF_AREAS)
    weights = (of_kind * np.minimum(about["years"] / FULL_SERIES, 1) / alike).to_numpy()[:, None]
    own = MigrationPast(*np.transpose([astuple(case.own) for case in cases]))
    whole = MigrationPast(*np.transpose([astuple(case.whole) for case in cases]))
    decline = _mortality_decline(names)
    gap = np.array(
        [c.without_migration + c.of_decline * decline / TRIAL_DECLINE - c.observed for c in cases]
    )
    years_since = np.subtract.outer(np.arange(HORIZON), np.arange(HORIZON))
    effect_of_migration = np.tril(1 + MIGRANTS_GROWTH * years_since)
    starts, lowest, highest = np.transpose(list(RANGES.values()))

    def constants_at(multiples: np.ndarray) -> ParentConstants:
        fitted = dict(zip(RANGES, map(float, multiples * starts), strict=True))
        return replace(ParentConstants(), mortality_decline=decline, **fitted)

    def error(multiples: np.ndarray) -> float:
        migration = expected_migration(own, whole, constants_at(multiples), HORIZON)
        misses = (gap + migration @ effect_of_migration.T)[:, SCORED - 1] / SCORED
        return 1000 * float(np.nansum(weights * np.abs(misses)))

    bounds = np.column_stack([lowest, highest]) / starts[:, None]
    found = minimize(
        error, np.ones(len(starts)), method="L-BFGS-B", bounds=bounds, options={"eps": 1e-3}
    )
    return constants_at(found.x)
