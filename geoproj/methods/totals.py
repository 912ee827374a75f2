"""Turn a forecast of the areas' totals into rates, so that it gets ages and components."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.demography.scaling import raked
from geoproj.demography.step import Rates
from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.methods.parent.record import Parent
from geoproj.methods.protocol import Fitted


@dataclass(frozen=True, eq=False)
class FromTotals(Fitted):
    """What `fit` returns if a method forecasts only each area's total.

    The cohorts are moved on at the parent's rates, and then fitted to each area's total and to
    the parent's age structure. If the parent's projection was given, the totals are scaled to it.
    Otherwise they are met, and what the parent's rates do not explain is an `adjustment`.

    Parameters
    ----------
    totals
        People on 1 January, with a row for each code and a column for each projected year.
    as_shares
        Always scale the totals to the parent's forecast, so that only their shares count.

    Examples
    --------
    >>> class Frozen:
    ...     name = "frozen"
    ...
    ...     def fit(self, territory):
    ...         last = territory.totals[territory.jump_off]
    ...         return FromTotals(pd.DataFrame({year: last for year in territory.years}))
    """

    totals: pd.DataFrame
    as_shares: bool = False

    def rates(self, parent: Parent, year: int, population: np.ndarray) -> Rates:
        """The parent's rates, bound to the areas' totals at the year's end.

        Parameters
        ----------
        parent
            The parent of these areas.
        year
            The year during which the rates apply.
        population
            The people on 1 January, which this method does not need.

        Returns
        -------
        Rates
        """
        totals = self.totals.loc[parent.codes, year + 1].to_numpy(float)
        structure = parent.population(year + 1)
        if self.as_shares or parent.is_given:
            whole = structure.sum()
        else:
            scenario_effect = ratio(structure.sum(), parent.usual_population(year + 1).sum())
            whole = totals.sum() * scenario_effect
        destination = partial(
            raked,
            rows=totals * ratio(whole, totals.sum()),
            columns=structure * ratio(whole, structure.sum()),
        )
        return replace(parent.rates(year), destination=destination)

    def _for_parent(self, parent: Parent) -> "FromTotals":
        if not isinstance(self.totals, pd.DataFrame):
            raise ModelError(
                Message("FromTotals takes a DataFrame of codes by years. Give it one.")
            )
        for labels in (self.totals.index, self.totals.columns):
            if labels.has_duplicates:
                raise ModelError(
                    Message(
                        "The method's totals repeat {labels}. Give one row for each code, and one "
                        "column for each year.",
                        labels=listing(labels[labels.duplicated()], 4),
                    )
                )
        own = self.totals.reindex(index=parent.codes, columns=parent.years[1:])
        faulty = ~(np.isfinite(own.to_numpy(float)) & (own.to_numpy(float) >= 0))
        if faulty.any():
            raise ModelError(
                Message(
                    "The method's totals are missing or negative for {own} in {columns}. Give "
                    "every code, as text, a figure for each of territory.years.",
                    own=listing(own.index[faulty.any(axis=1)], 4),
                    columns=listing(own.columns[faulty.any(axis=0)], 4),
                )
            )
        return replace(self, totals=own)
