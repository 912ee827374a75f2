"""What a model was fitted to and how, so that it can be fitted again to other data."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import pandas as pd

from geoproj.spatial.alignment import codes_of
from geoproj.spatial.weights.core import Missing, Weights, WeightsLike

if TYPE_CHECKING:
    from geoproj.spatial.models.model import Model
    from geoproj.spatial.models.smoothing import Smoothed

Method = Literal["ml", "gmm"]
StandardErrors = Literal["classical", "robust", "hac"]
Engine = Literal["geoproj", "spreg"]
Effects = Literal["area", "both", "random"]


@dataclass(frozen=True, eq=False)
class Recipe:
    """The specification of a fitted model, with the data and the weights that it was given.

    Every `Model` and `Smoothed` has one, as `recipe`. A back-test uses it to fit the same
    specification to an earlier past.

    Attributes
    ----------
    formula : str
        The formula as it was written.
    response : str
        The formula's left side as it was written.
    data : DataFrame
        A copy of `code` as text, of a panel's time column, and of every column that the formula
        or an option reads. It has every row that was given, numbered from 0.
    weights : Weights
        The weights of the whole map, before any area was left out.
    time : str or None
        A panel's time column.
    exposure, variance : str or None
        The column that gives a Fay-Herriot model its sampling variances.
    model : str
        The model that was asked for. `"auto"` stays so, and chooses again at each fit.
    method, engine : str
        The options of `fit`.
    effects : str
        The option of `fit_panel`.
    time_lag : bool
        Whether a panel has last period's response as a regressor.
    dependence, sampling_scale : float or None
        The options of `fay_herriot`. They are None where the value was estimated.
    weights_column, endogenous, instruments, standard_errors, kernel
        The options of `fit`.

    Examples
    --------
    >>> from geoproj.spatial import Weights, fit
    >>> line = Weights.from_neighbours({"a": "b", "b": "ac", "c": "bd", "d": "c"})
    >>> data = pd.DataFrame({"code": list("abcd"), "y": [1, 3, 2, 4], "x": [0, 1, 2, 3]})
    >>> recipe = fit("y ~ x", data, line).recipe
    >>> doubled = recipe.data.assign(y=2 * recipe.data["y"])
    >>> recipe.fit(recipe.formula, doubled, recipe.weights).coefficients.round(2).to_dict()
    {'const': 2.6, 'x': 1.6}
    """

    formula: str
    response: str
    data: pd.DataFrame = field(repr=False)
    weights: Weights
    time: str | None = None
    exposure: str | None = None
    variance: str | None = None
    model: str = "ols"
    method: Method = "ml"
    engine: Engine = "geoproj"
    effects: Effects = "area"
    dependence: float | None = None
    sampling_scale: float | None = None
    weights_column: str | None = None
    endogenous: tuple[str, ...] = ()
    instruments: tuple[str, ...] = ()
    standard_errors: StandardErrors | None = None
    kernel: Weights | None = field(default=None, repr=False)
    time_lag: bool = False

    def fit(
        self, formula: str, data: pd.DataFrame, weights: WeightsLike, missing: Missing = "drop"
    ) -> Model | Smoothed:
        """Fit the same kind of model, with the same options, to other data.

        Parameters
        ----------
        formula : str
            The formula to fit, which is usually the recipe's own.
        data : DataFrame
            A table with the columns of the recipe's `data`.
        weights : Weights, or a libpysal Graph or W
            The neighbours of the areas.
        missing : {"drop", "error"}
            Whether an area that lacks a value, a row or weights is left out or refused.

        Returns
        -------
        Model or Smoothed
            A result of the same type as the one that this recipe came from.
        """
        # These modules make recipes, so they cannot be imported before this one.
        from geoproj.spatial.models.regression import fit
        from geoproj.spatial.models.smoothing import fay_herriot
        from geoproj.spatial.panels.fitting import fit_panel

        if self.time is not None:
            return fit_panel(
                formula,
                data,
                weights,
                self.model,
                time=self.time,
                effects=self.effects,
                time_lag=self.time_lag,
                missing=missing,
            )
        if self.exposure or self.variance:
            return fay_herriot(
                formula,
                data,
                weights,
                self.model,
                exposure=self.exposure,
                variance=self.variance,
                sampling_scale=self.sampling_scale,
                dependence=self.dependence,
                missing=missing,
            )
        return fit(
            formula,
            data,
            weights,
            self.model,
            method=self.method,
            engine=self.engine,
            weights_column=self.weights_column,
            endogenous=self.endogenous,
            instruments=self.instruments,
            standard_errors=self.standard_errors,
            kernel=self.kernel,
            missing=missing,
        )


def copy_of_columns(data: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Copy the codes, as text, and these columns, so that later edits to `data` change nothing."""
    others = [name for name in dict.fromkeys(columns) if name != "code"]
    table = pd.DataFrame(data[others]).reset_index(drop=True).copy()
    table.insert(0, "code", codes_of(data).to_numpy())
    return table
