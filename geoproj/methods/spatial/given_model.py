"""Take the areas' levels from a model that the user fitted to their balances."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, counted, listing
from geoproj.messages import Message
from geoproj.methods.history.tables import balances_of
from geoproj.methods.spatial.levels import SIZE, Levels
from geoproj.notes import Notes
from geoproj.spatial import Model, Smoothed, Weights
from geoproj.spatial.models.formula import SafeFormula
from geoproj.spatial.models.options import instrument_formula
from geoproj.spatial.models.recipe import Recipe
from geoproj.territory.record import Territory

# The responses that count people. Any other is a rate.
IN_PEOPLE = ("balance", "observed")
# A rate may be per person, per 100 or per 1,000.
UNITS = np.array([1, 100, 1000])
# A response is the territory's own if it follows some mean of the balances this closely.
LEAST_CORRELATION = 0.7
# And if its scale is within this factor of one of the units.
SCALE_TOLERANCE = 2.0
# Years. Fixed effects leave nothing to estimate from fewer.
LEAST_PANEL_YEARS = 2


def levels_from_model(
    model: Model | Smoothed, territory: Territory, weights: Weights, notes: Notes
) -> Levels:
    recipe = model.recipe
    measure = recipe.response if recipe.response in IN_PEOPLE else "rate"
    yearly = _yearly_data(territory)
    if territory.is_hindcast:
        # Known sampling variances are in the response's unit, so the new fit keeps that unit.
        unit = _nearest_unit(recipe, measure, yearly)
        in_unit = yearly.assign(**{measure: yearly[measure] * unit})
        model = _fitted_again(recipe, measure, in_unit, territory, weights, notes)
    else:
        unit = _unit_of(recipe, measure, yearly)
    found = model.by_area() / unit
    if measure == "observed":
        found = found.sub(_last_expected(model.recipe), axis=0).assign(trend=0.0)
    if measure in IN_PEOPLE:
        found = found.div(yearly.groupby("code")["exposure"].mean(), axis=0)
    found = found.where(np.isfinite(found)).reindex(territory.codes)
    if len(lacking := territory.codes[found["prediction"].isna()]):
        notes.add(
            "not_in_model",
            Message(
                "The fitted model has no prediction for {areas}: {lacking}. They get no migration "
                "of their own.",
                areas=counted(len(lacking), "area", "areas"),
                lacking=listing(lacking),
            ),
            lacking,
        )
    found = found.fillna(0)
    diagnostics = {"fitted_model": {"formula": recipe.formula, **model.to_dict()}}
    return Levels(found["prediction"].to_numpy(), found["trend"].to_numpy(), diagnostics)


def require_own_response(
    model: Model | Smoothed, territory: Territory, jump_offs: Sequence[int]
) -> None:
    """Refuse a model that fits the balances neither up to the last count nor up to a jump-off."""
    recipe = model.recipe
    measure = recipe.response if recipe.response in IN_PEOPLE else "rate"
    yearly = _yearly_data(territory)
    for year in jump_offs:
        with suppress(ModelError):
            _unit_of(recipe, measure, yearly[yearly["year"] < year])
            return
    _unit_of(recipe, measure, yearly)


def _yearly_data(territory: Territory) -> pd.DataFrame:
    """The balances, with the other columns that a model may take from the counts."""
    table = balances_of(territory)
    table = table[~table["year"].isin(territory.exclude_years)]
    if not len(table):
        raise ModelError(
            Message("A fitted model needs a table with two years or more. Add earlier years.")
        )
    return table.assign(
        exposure=(table["observed"] + table["expected"]) / 2,
        population=table["observed"],
        **{SIZE: np.log1p(table["observed"])},
    )


def _last_expected(recipe: Recipe) -> pd.Series:
    if "expected" not in recipe.data:
        raise ModelError(
            Message(
                "The model '{formula}' explains the observed population, so it needs 'expected' "
                "among its regressors. Add it, or model the rate.",
                formula=recipe.formula,
            )
        )
    rows = recipe.data if recipe.time is None else recipe.data.sort_values(recipe.time)
    return rows.groupby("code")["expected"].last()


def _fitted_again(
    recipe: Recipe,
    measure: str,
    yearly: pd.DataFrame,
    territory: Territory,
    weights: Weights,
    notes: Notes,
) -> Model | Smoothed:
    """The same specification on the years before the jump-off, which is all that it may see."""
    if recipe.time is None:
        by_code = yearly[yearly["year"] >= territory.first_base_year].groupby("code")
        data = by_code.mean().drop(columns="year").assign(exposure=by_code["exposure"].sum())
        data = data.reset_index()
        keys = ["code"]
    else:
        data = yearly.rename(columns={"year": recipe.time})
        keys = ["code", recipe.time]
    if recipe.exposure is not None and recipe.exposure not in data:
        data[recipe.exposure] = data["exposure"]
    read = SafeFormula(recipe.formula, lags=True).covariates
    if instruments := instrument_formula(recipe.instruments, recipe.data):
        read = read + SafeFormula(instruments, response=False, lags=True).covariates
    needed = dict.fromkeys([*read, recipe.variance, recipe.weights_column])
    as_given = [name for name in needed if name and name not in data]
    if as_given:
        notes.add(
            "covariates_as_given",
            Message(
                "The model was fitted again at each earlier jump-off, with {as_given} as you gave "
                "them. If they come from later years, the fit has seen its future.",
                as_given=listing(as_given),
            ),
        )
    given = data.merge(recipe.data[[*keys, *as_given]], on=keys)
    # A panel of later years says nothing about which of the earlier ones to take.
    is_later = recipe.time is not None and given[recipe.time].nunique() < LEAST_PANEL_YEARS
    data = data[data["code"].isin(recipe.data["code"])] if is_later and not as_given else given
    right_side = recipe.formula.split("~")[1].strip()
    return recipe.fit(f"{measure} ~ {right_side}", data, weights, missing="drop")


def _mean_response(recipe: Recipe) -> pd.Series:
    values = SafeFormula(recipe.formula, lags=True).evaluate(recipe.data).response
    return pd.Series(values, recipe.data["code"].to_numpy()).groupby(level=0).mean()


def _nearest_unit(recipe: Recipe, measure: str, yearly: pd.DataFrame) -> int:
    """The unit of a response that may be of other years than these, judged by its spread alone."""
    spread = _mean_response(recipe).std()
    own_spread = yearly.groupby("code")[measure].mean().std()
    if measure in IN_PEOPLE or not (spread > 0 and own_spread > 0):
        return 1
    return int(UNITS[np.abs(np.log(spread / own_spread / UNITS)).argmin()])


def _unit_of(recipe: Recipe, measure: str, yearly: pd.DataFrame) -> int:
    """How many people the response's rate is per. A response that is no such rate is refused."""
    response = _mean_response(recipe)
    by_year = yearly.pivot(index="code", columns="year", values=measure)
    response, by_year = response.dropna().align(by_year, join="inner", axis=0)
    if len(response) >= 3 and response.std() > 0:
        candidates = [mean for mean in _means_over_years(by_year) if mean.std() > 0]
        closest = max(candidates, key=response.corr, default=None)
        if closest is not None and response.corr(closest) >= LEAST_CORRELATION:
            distance = np.abs(np.log(response.std() / closest.std() / UNITS))
            if distance.min() < np.log(SCALE_TOLERANCE):
                return int(UNITS[distance.argmin()])
    raise ModelError(
        Message(
            "The response of '{formula}' is not these areas' internal migration. Fit the model to "
            "the column rate, balance or observed of geoproj.balances, for the same table.",
            formula=recipe.formula,
        )
    )


def _means_over_years(by_year: pd.DataFrame) -> Iterator[pd.Series]:
    """Every single year, and every run of years that ends with the last."""
    for position in range(by_year.shape[1]):
        yield by_year.iloc[:, position]
        yield by_year.iloc[:, position:].mean(axis=1)
