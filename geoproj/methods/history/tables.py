"""The parents' histories side by side, for the whole map."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.methods.history.record import histories_of
from geoproj.territory.record import Territory


@dataclass(frozen=True)
class PastByArea:
    """Arrays of (area, year) in the territory's order. `rate` leaves the newborn out."""

    observed: np.ndarray
    expected: np.ndarray
    rate: np.ndarray
    exposure: np.ndarray


def by_area(territory: Territory) -> PastByArea:
    histories = histories_of(territory)
    order = np.argsort(np.concatenate([rows for _, rows in territory.families()]))
    return PastByArea(
        observed=np.concatenate([each.observed for each in histories])[order],
        expected=np.concatenate([each.expected for each in histories])[order],
        rate=np.concatenate([each.pattern.rate for each in histories])[order],
        exposure=np.concatenate([each.pattern.exposure for each in histories])[order],
    )


def balances_of(territory: Territory) -> pd.DataFrame:
    """Each area's internal balance in each past year, as `geoproj.balances` gives it.

    Parameters
    ----------
    territory
        What a method's `fit` is given.

    Returns
    -------
    pandas.DataFrame
        `code, year, observed, expected, balance, rate`. The year is the one during which the
        balance arose, and the stocks are those at its end.

    Examples
    --------
    >>> class LastYear:
    ...     name = "last-year"
    ...
    ...     def fit(self, territory):
    ...         self.rate = balances_of(territory).groupby("code")["rate"].last()
    ...         return self
    ...
    ...     def rates(self, parent, year, population):
    ...         return parent.with_net_migration(year, self.rate)
    """
    past = by_area(territory)
    balance = past.observed - past.expected
    columns = {
        "observed": past.observed,
        "expected": past.expected,
        "balance": balance,
        "rate": ratio(balance, (past.observed + past.expected) / 2),
    }
    index = pd.MultiIndex.from_product(
        [territory.codes, territory.past_years], names=["code", "year"]
    )
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return table.dropna().reset_index()
