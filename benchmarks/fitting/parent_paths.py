"""The errors of parents' own forecasts, and the half-widths that the paths would give them.

A few back-tests of whole countries say too little, so each long series, and each of its large
areas, is forecast as a parent of its own from many jump-offs, some after only a short history.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import stats

from fitting.parent import (
    FULL_SERIES,
    HORIZON,
    LEAST_SIZE,
    LONG_SERIES,
    SHORT_HISTORY,
    WEIGHT_OF_AREAS,
    _counts,
)
from geoproj.constants import Constants
from geoproj.constants.paths import PathConstants
from geoproj.evaluate.intervals import series_of
from geoproj.evaluate.paths.calibration import (
    MATCHED_LEVEL,
    MATCHED_SPREADS,
    unrest_of,
    volatility_of,
)
from geoproj.evaluate.paths.parent import Shocks, cohort_factors
from geoproj.methods.parent.migration import expected_migration
from geoproj.methods.parent.own import ParentPast, migration_past, rates_with_migration
from geoproj.territory.record import ParentData

# The areas' jump-offs that are drawn from each set.
CASES_OF_AREAS = 60
# Years of history, and of future, that a jump-off needs.
LEAST_YEARS = 3
# A shock so small that its effect is linear.
NUDGE = 1e-4


@dataclass(frozen=True)
class ParentMisses:
    """Many forecasts, on the first axis. `errors` are logs by (horizon, series).

    `effects` is (horizon, series, kind, year): what a unit shock in one year, to migration, to the
    log of fertility or to that of mortality, does to the log of each series.
    """

    weight: np.ndarray
    unrest: np.ndarray
    people: np.ndarray
    errors: np.ndarray
    effects: np.ndarray

    @classmethod
    def of(cls, names: list[str]) -> "ParentMisses":
        rows = [row for name in names if name in LONG_SERIES for row in _rows(name)]
        return cls(*map(np.array, zip(*rows, strict=True)))

    def half_widths(self, constants: PathConstants) -> np.ndarray:
        """Those of the 80% intervals, like `errors`."""
        years_since = np.subtract.outer(np.arange(HORIZON), np.arange(HORIZON))
        fading = np.tril(constants.parent_persistence ** np.abs(years_since))
        volatility = volatility_of(self.unrest, self.people, constants)[:, None, None]
        migration = volatility**2 * ((self.effects[..., 0, :] @ fading) ** 2).sum(axis=-1)
        vital = 0
        for kind, (start, step) in enumerate([constants.fertility, constants.mortality], start=1):
            walk = np.tril(np.ones((HORIZON, HORIZON))) * [start, *[step] * (HORIZON - 1)]
            vital += ((self.effects[..., kind, :] @ walk) ** 2).sum(axis=-1)
        normal_spreads = stats.norm.ppf(0.5 + MATCHED_LEVEL / 2)
        return np.sqrt(MATCHED_SPREADS**2 * migration + normal_spreads**2 * vital)


@cache
def _rows(name: str) -> list[tuple]:
    """The fields of `ParentMisses` for each forecast of one set."""
    years, areas, width = _counts(name)
    jump_offs = range(LEAST_YEARS, len(years) - LEAST_YEARS)
    histories = (len(years), SHORT_HISTORY)
    whole = areas.sum(axis=0)
    of_whole = [(whole, at, history) for at in jump_offs for history in histories]
    large = np.flatnonzero(areas[:, 0].sum(axis=(1, 2)) > LEAST_SIZE)
    pairs = [(area, at) for area in large for at in jump_offs]
    drawn = np.random.default_rng(0).permutation(pairs)[:CASES_OF_AREAS]
    of_areas = [(areas[area], at, histories[n % 2]) for n, (area, at) in enumerate(drawn)]
    weight = min(len(years) / FULL_SERIES, 1)
    return [
        (weight * share / len(cases), *_forecast(years, *case, width))
        for share, cases in [(1, of_whole), (WEIGHT_OF_AREAS, of_areas)]
        for case in cases
    ]


def _forecast(years: np.ndarray, counts: np.ndarray, at: int, history: int, width: int) -> tuple:
    constants = Constants().parent
    first = max(at - history, 0)
    past = ParentPast(years[first:at], counts[first:at], counts[first + 1 : at + 1], width)
    own = migration_past(past, ParentData(), years[at])
    migration = expected_migration(own, own, constants, HORIZON)
    ahead = years[at] + np.arange(HORIZON)
    decline = constants.mortality_decline
    rates = rates_with_migration(past, counts[at], ParentData(), ahead, migration, decline)
    ages = rates.project(counts[at]).sum(axis=1)
    observed = series_of(counts[at + 1 : at + 1 + HORIZON].sum(axis=1))
    errors = np.full((HORIZON, 4), np.nan)
    errors[: len(observed)] = np.log(observed / series_of(ages)[1 : len(observed) + 1])
    totals = counts[first : at + 1].sum(axis=(1, 2))
    return unrest_of(totals, years[first : at + 1]), totals[-1], errors, _effects(ages)


def _effects(ages: np.ndarray) -> np.ndarray:
    """Run one path for each kind of shock and each year, with that shock alone."""
    migration, fertility, mortality = NUDGE * np.eye(3 * HORIZON).reshape(3, HORIZON, -1)
    shocks = Shocks(migration, np.exp(fertility), np.exp(mortality))
    effects = [
        np.log(series_of(people * factors.T) / series_of(people)).T / NUDGE
        for people, factors in zip(ages[1:], cohort_factors(ages, shocks), strict=True)
    ]
    return np.reshape(effects, (HORIZON, 4, 3, HORIZON))
