"""Lengthen the areas' history of migration with a table of totals, which has no ages."""

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.territory.record import Territory
from geoproj.territory.register import Register


def with_earlier_totals(
    territory: Territory, rate: np.ndarray, exposure: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rates and exposures by (area, year), with earlier years put before them.

    An earlier rate is the area's growth against its parent's, less the part that its age structure
    explains. That part is measured in the years that both tables have.
    """
    totals = territory.earlier_totals
    if totals is None:
        return rate, exposure
    years = np.arange(min(totals.years[0], territory.register.years[0]), territory.jump_off)
    growth, people = _growth_against_parent(territory, totals, years)
    earlier = len(years) - rate.shape[1]
    gap = rate - growth[:, earlier:]
    exposure_in_both = exposure * ~np.isnan(gap)
    of_structure = ratio(np.nansum(gap * exposure, axis=1), exposure_in_both.sum(axis=1))
    earlier_rate = growth[:, :earlier] + of_structure[:, None]
    return np.hstack([earlier_rate, rate]), np.hstack([people[:, :earlier], exposure])


def _growth_against_parent(
    territory: Territory, totals: Register, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The yearly rate and the mean population by (area, year); NaN and 0 where unknown."""
    codes = territory.codes
    counts = pd.DataFrame(totals.totals, totals.codes).reindex(codes).to_numpy()
    broken = pd.DataFrame(totals.broken, totals.codes).reindex(codes, fill_value=True).to_numpy()
    usable = ~np.isnan(counts[:, 1:] + counts[:, :-1]) & ~broken[:, 1:]
    gaps = np.diff(totals.years)

    def of_parent(people: np.ndarray) -> np.ndarray:
        parents = territory.areas["parent"].to_numpy()
        return pd.DataFrame(people).groupby(parents).transform("sum").to_numpy()

    def yearly(by_step: np.ndarray, absent: float) -> np.ndarray:
        covered = np.arange(totals.years[0], totals.years[-1])
        table = pd.DataFrame(np.repeat(by_step, gaps, axis=1), columns=covered)
        return table.reindex(columns=years, fill_value=absent).to_numpy()

    before = np.where(usable, counts[:, :-1], 0)
    after = np.where(usable, counts[:, 1:], 0)
    expected = before * ratio(of_parent(after), of_parent(before))
    people = (after + expected) / 2
    growth = ratio(after - expected, people, np.nan) / gaps
    return yearly(growth, np.nan), yearly(people, 0)
