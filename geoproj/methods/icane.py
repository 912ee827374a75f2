"""The 2019 paper's forecast of internal balances: a SEM of observed on expected population."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.demography.step import Rates
from geoproj.errors import ModelError, counted, listing
from geoproj.messages import Message
from geoproj.methods.diagnosis import FEWEST_AREAS, chosen_weights, examined, summarised
from geoproj.methods.history.earlier import with_earlier_totals
from geoproj.methods.history.tables import by_area
from geoproj.methods.parent.record import Parent
from geoproj.methods.protocol import Examination, Fitted
from geoproj.notes import Note, Notes
from geoproj.spatial import Weights, fit
from geoproj.territory.record import Territory

FORMULA = "observed ~ expected"
# Net migrants per person a year. An area that keeps this up halves or doubles in 35 years.
IMPLAUSIBLE_RATE = 0.02


@dataclass(frozen=True)
class Icane:
    """The method of Parra Rodríguez and Campo Moreno (ICANE 2019), for comparison with it.

    A spatial error model explains mean observed by mean expected population. Its prediction less
    the expected, re-centred within each parent, is each area's net migration in every year. One
    intercept for all areas swamps the villages, so do not plan on it.

    Parameters
    ----------
    weights
        Your own weights. By default they are built from the map.
    name
        What results and back-tests call it.
    """

    weights: Weights | None = None
    name: str = "icane"

    @property
    def uses(self) -> frozenset[str]:
        """The inputs that it is given."""
        own = {"parent_rates", "totals"}
        return frozenset(own if self.weights is not None else own | {"map", "weights"})

    def fit(self, territory: Territory) -> Fitted:
        """Fit the paper's regression.

        Parameters
        ----------
        territory
            All that was known at the jump-off.

        Returns
        -------
        Fitted
        """
        notes = Notes()
        weights = chosen_weights(self.weights, territory, notes)
        data = _mean_stocks(territory)
        balance = _predicted(data, weights, notes) - data["expected"]
        mean_of_parent = balance.groupby(territory.areas["parent"]).transform("mean")
        migrants = (balance - mean_of_parent).fillna(0)
        table = data[["rate"]].assign(fitted=balance / data[["observed", "expected"]].mean(axis=1))
        table["residual"] = table["rate"] - table["fitted"]
        table["forecast"] = ratio(migrants.to_numpy(), territory.register.totals[:, -1])
        _warn(table.index[table["forecast"].abs() > IMPLAUSIBLE_RATE], notes)
        return _Regression(migrants, data, table, weights, tuple(notes))


@dataclass(frozen=True)
class _Migrants(Fitted):
    """The same net number of people in every year, by code."""

    migrants: pd.Series

    def rates(self, parent: Parent, year: int, population: np.ndarray) -> Rates:
        rate = ratio(self.migrants[parent.codes].to_numpy(), population.sum(axis=(1, 2)))
        balance = rate[:, None, None] * np.ones(population.shape[-1])
        return replace(parent.rates(year), balance=balance)

    def _for_parent(self, parent: Parent) -> Fitted:
        return _Migrants(self.migrants[parent.codes])


@dataclass(frozen=True)
class _Regression(_Migrants):
    data: pd.DataFrame
    table: pd.DataFrame
    weights: Weights | None
    notes: tuple[Note, ...]

    def _summary(self) -> Examination:
        return summarised(self.weights, {}, self.notes)

    def _examination(self, territory: Territory) -> Examination:
        return examined(territory, FORMULA, self.data, self.table, self.weights)


def _mean_stocks(territory: Territory) -> pd.DataFrame:
    """Each area's mean `observed` and `expected` population in the base period, and its `rate`."""
    past = by_area(territory)
    people = (past.observed + past.expected) / 2
    rate = ratio(past.observed - past.expected, people, np.nan)
    rate, people = with_earlier_totals(territory, rate, np.nan_to_num(people))
    people = np.where(people > 0, people, np.nan)
    years = np.arange(territory.jump_off - rate.shape[1], territory.jump_off)
    in_base = (years >= territory.first_base_year) & ~np.isin(years, territory.exclude_years)

    def mean_in_base(stocks: np.ndarray) -> pd.Series:
        return pd.DataFrame(stocks[:, in_base], territory.codes).mean(axis=1).astype(float)

    observed = mean_in_base(people * (1 + rate / 2))
    expected = mean_in_base(people * (1 - rate / 2))
    mean_rate = (observed - expected) / ((observed + expected) / 2)
    return pd.DataFrame({"observed": observed, "expected": expected, "rate": mean_rate})


def _predicted(data: pd.DataFrame, weights: Weights | None, notes: Notes) -> pd.Series:
    try:
        if weights is None or len(data) < FEWEST_AREAS:
            raise ModelError(
                Message(
                    "It needs a map with {fewest_areas} areas or more.", fewest_areas=FEWEST_AREAS
                )
            )
        return fit(FORMULA, data, weights, "sem", missing="drop").fitted.reindex(data.index)
    except ModelError as error:
        notes.add(
            "no_spatial_model",
            Message("No SEM was fitted, so mean balances are held. {error}", error=error),
        )
        return data["observed"]


def _warn(extreme: pd.Index, notes: Notes) -> None:
    message = Message("The method icane is for comparison with its paper, not for planning.")
    if len(extreme):
        codes = listing(extreme, len(extreme))
        message += Message(
            " The balance passes 2% a year in {areas}: {codes}.",
            areas=counted(len(extreme), "area", "areas"),
            codes=codes,
        )
    notes.add("for_comparison", message, extreme)
