"""The spatial Fay-Herriot model (Pratesi and Salvati 2008), which no Python library has.

An area's direct estimate is its true value plus sampling error. True values follow a spatial
regression. Everything is computed from sparse factors of their precision matrix.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.spatial.estimation.fay_herriot import DEPENDENCE_LIMIT, SmoothingProblem
from geoproj.spatial.estimation.smoothing_errors import (
    Uncertainty,
    uncertainty_of,
    variance_from_parameters,
)
from geoproj.spatial.limits import require_sparse_weights
from geoproj.spatial.models.design import Form, design_of, form_of, require_full_rank, with_lags
from geoproj.spatial.models.recipe import Recipe, copy_of_columns
from geoproj.spatial.variables import Sample, as_numbers
from geoproj.spatial.weights.core import Missing, WeightsLike

MODELS = ("sem", "sar", "sdm")
# The inverse's diagonal is found so many columns at a time, to bound the memory.
COLUMNS_PER_SOLVE = 256


class Smoothed:
    """A fitted Fay-Herriot model, as `fay_herriot` returns it.

    Attributes
    ----------
    model : str
        `sem`, `sar` or `sdm`.
    coefficients : Series
        The estimates of b.
    dependence : float
        Lambda for `sem`, and rho for `sar` and `sdm`.
    sigma2 : float
        The variance of the true values' innovations.
    sampling_scale : float
        An area's sampling variance is this over its exposure.
    log_likelihood : float
        The likelihood at its peak.
    aic : float
        Akaike's criterion.
    recipe : Recipe
        What the model was fitted to and how, so that it can be fitted again.
    notes : tuple of Note
        How weights that were made elsewhere were understood.

    Examples
    --------
    >>> from geoproj.spatial import Weights
    >>> ring = Weights.from_neighbours({i: [(i - 1) % 50, (i + 1) % 50] for i in range(50)})
    >>> random = np.random.default_rng(0)  # the data are simulated, with a slope of 2
    >>> data = pd.DataFrame({"x": random.normal(size=50), "people": random.uniform(5, 50, 50)})
    >>> data["rate"] = 2 * data["x"] + random.normal(size=50) / np.sqrt(data["people"])
    >>> smoothed = fay_herriot("rate ~ x", data, ring, exposure="people")
    >>> round(smoothed.coefficients["x"])
    2
    """

    def __init__(
        self, recipe: Recipe, problem: SmoothingProblem, names: list[str], sample: Sample
    ) -> None:
        self.recipe = recipe
        model = recipe.model
        fixed = recipe.dependence
        self.model = model
        self._problem = problem
        self._sample = sample
        self._log_ratio, self.dependence = problem.maximise(fixed)
        self._solution = solution = problem.solve(self._log_ratio, self.dependence)
        self.coefficients = pd.Series(solution.coefficients, index=names, name="estimate")
        self.sampling_scale = float(solution.scale)
        self.sigma2 = float(solution.scale * np.exp(self._log_ratio) / problem.typical)
        self.log_likelihood = float(solution.log_likelihood)
        parameters = len(names) + 1 + (fixed is None) + (problem.scale is None)
        self.aic = 2 * parameters - 2 * self.log_likelihood
        self.notes = sample.weights.reading_notes

    def __getstate__(self) -> dict[str, Any]:
        """Sparse factors cannot be pickled, so they are computed again on loading."""
        return {name: value for name, value in vars(self).items() if name != "_solution"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._solution = self._problem.solve(self._log_ratio, self.dependence)

    @property
    def _dependence_name(self) -> str:
        return "lambda" if self.model == "sem" else "rho"

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        estimated = self.recipe.dependence is None
        return uncertainty_of(
            self._problem, self._solution, self._log_ratio, self.dependence, estimated
        )

    @property
    def standard_errors(self) -> pd.Series:
        """The coefficients' standard errors. In `sar` and `sdm` they allow for that of rho."""
        errors = self._uncertainty.coefficients
        return pd.Series(errors, index=self.coefficients.index, name="standard_error")

    @property
    def dependence_se(self) -> float | None:
        """The standard error of `dependence`, from the observed information.

        It is None if the dependence was fixed, is at its limit, or leaves the likelihood flat.
        """
        return self._uncertainty.dependence

    @property
    def prediction(self) -> pd.Series:
        """The best linear prediction of each area's true value."""
        return self._sample.series(self._solution.prediction, "prediction")

    @property
    def trend(self) -> pd.Series:
        """What the covariates alone predict."""
        return self._sample.series(self._solution.trend, "trend")

    @cached_property
    def prediction_error(self) -> pd.Series:
        """The root mean squared error of each prediction, with that of the parameters."""
        solution = self._solution
        n = len(self._problem.y)
        variance = np.empty(n)
        for start in range(0, n, COLUMNS_PER_SOLVE):
            width = min(COLUMNS_PER_SOLVE, n - start)
            block = solution.factors.solve(np.eye(n, width, -start))
            variance[start : start + width] = np.diagonal(block, -start)
        left = solution.unexplained_x
        variance += (left * np.linalg.solve(solution.information, left.T).T).sum(axis=1)
        estimated = self.recipe.dependence is None
        added = variance_from_parameters(self._problem, self._log_ratio, self.dependence, estimated)
        # Counted twice, since the first term is biased down by as much (Prasad and Rao 1990).
        total = solution.scale * variance + 2 * added
        return self._sample.series(np.sqrt(total), "prediction_error")

    def estimates(self) -> pd.DataFrame:
        """Tabulate the coefficients and the spatial parameter.

        Returns
        -------
        DataFrame
            Each parameter's `estimate`, `standard_error`, `z` and `p`. The last three are NaN for
            a spatial parameter that has no standard error.
        """
        values = np.append(self.coefficients, self.dependence)
        errors = np.append(self.standard_errors, self.dependence_se or np.nan)
        z = values / errors
        columns = {"estimate": values, "standard_error": errors, "z": z, "p": 2 * ndtr(-np.abs(z))}
        terms = pd.Index([*self.coefficients.index, self._dependence_name], name="term")
        return pd.DataFrame(columns, index=terms)

    def by_area(self) -> pd.DataFrame:
        """Give one prediction for each fitted area.

        Returns
        -------
        DataFrame
            It is indexed by code, and has the `prediction` and the `trend`.
        """
        columns = {"prediction": self._solution.prediction, "trend": self._solution.trend}
        return pd.DataFrame(columns, index=self._sample.weights.codes)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the areas.

        Returns
        -------
        DataFrame
            Each area's `code`, `direct` estimate, `trend`, `prediction` and `prediction_error`.
        """
        direct = np.where(self._problem.precision > 0, self._problem.y, np.nan)
        table = self._sample.frame({"code": self._sample.weights.codes, "direct": direct})
        rest = (self.trend, self.prediction, self.prediction_error)
        return table.assign(**{str(column.name): column.to_numpy() for column in rest})

    def to_dict(self) -> dict[str, object]:
        """Give the figures as plain values, ready for JSON.

        Returns
        -------
        dict
            The estimates, their standard errors and the measures of fit.
        """
        return {
            "model": self.model,
            "coefficients": self.coefficients.to_dict(),
            "standard_errors": self.standard_errors.to_dict(),
            self._dependence_name: self.dependence,
            f"{self._dependence_name}_se": self.dependence_se,
            "sigma2": self.sigma2,
            "sampling_scale": self.sampling_scale,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
        }

    def __repr__(self) -> str:
        return f"<Fay-Herriot {self.model}: dependence {self.dependence:.3f}, AIC {self.aic:.1f}>"

    def _repr_html_(self) -> str:
        table = self.estimates().rename_axis(None).to_html(float_format="{:.5g}".format, na_rep="")
        return f"<p><strong>Fay-Herriot {self.model}</strong><br>AIC {self.aic:.3f}</p>{table}"


def fay_herriot(
    formula: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    model: str = "sem",
    *,
    exposure: str | None = None,
    variance: str | None = None,
    sampling_scale: float | None = None,
    dependence: float | None = None,
    missing: Missing = "error",
) -> Smoothed:
    """Smooth noisy rates with a spatial Fay-Herriot model (Pratesi and Salvati 2008).

        y = X b + u + e,  u = lambda W u + v

    Here e is the sampling error. The fit is by maximum likelihood. Name either `exposure` or
    `variance`.

    Parameters
    ----------
    formula : str
        The response and the covariates, as in `"y ~ x1 + log(x2)"`. A name with spaces goes in
        backticks.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    model : {"sem", "sar", "sdm", "auto"}
        In `sar` and `sdm` the covariates spill over too. `auto` takes the lowest AIC.
    exposure : str, optional
        The column of each area's exposure, if its sampling variance is `sampling_scale` over that.
        An area with no exposure is predicted from its covariates and neighbours.
    variance : str, optional
        The column of each area's sampling variance, if that is known.
    sampling_scale : float, optional
        The sampling variance at an exposure of one. By default it is estimated.
    dependence : float, optional
        It fixes the spatial parameter. At 0, the weights need have no links.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    Smoothed
        The estimates, and each area's prediction with its error.

    Examples
    --------
    >>> from geoproj.spatial import Weights
    >>> ring = Weights.from_neighbours({i: [(i - 1) % 50, (i + 1) % 50] for i in range(50)})
    >>> random = np.random.default_rng(0)  # the data are simulated, with a slope of 2
    >>> data = pd.DataFrame({"x": random.normal(size=50), "people": random.uniform(5, 50, 50)})
    >>> data["rate"] = 2 * data["x"] + random.normal(size=50) / np.sqrt(data["people"])
    >>> smoothed = fay_herriot("rate ~ x", data, ring, exposure="people")
    >>> round(smoothed.coefficients["x"])
    2
    """
    if model == "auto":
        options: dict[str, Any] = {
            "exposure": exposure,
            "variance": variance,
            "dependence": dependence,
            "sampling_scale": sampling_scale,
        }
        fits = [fay_herriot(formula, data, weights, m, missing=missing, **options) for m in MODELS]
        best = min(fits, key=lambda fit: round(fit.aic, 6))
        best.recipe = replace(best.recipe, model="auto")
        return best
    form: Form = form_of(model, MODELS)
    column = exposure or variance
    if column is None or (exposure and variance):
        raise ModelError(Message("Name either the exposure column or the variance column."))
    if dependence is not None and not abs(dependence) <= DEPENDENCE_LIMIT:
        raise ModelError(
            Message(
                "The dependence must be within ±{dependence_limit}, not {dependence}.",
                dependence_limit=DEPENDENCE_LIMIT,
                dependence=dependence,
            )
        )
    sizes = as_numbers(data, [column])[:, 0]
    design = design_of(formula, data, weights, missing, needs_links=dependence != 0, apart=[column])
    require_sparse_weights(design.weights.links)
    if not design.weights.links:
        form = form_of("sem")  # nothing can spill over, so the three models are one
    if not design.weights.standardised:
        raise ModelError(Message("The Fay-Herriot model needs row-standardised weights."))
    sizes = sizes[design.sample.rows]
    too_small = sizes <= 0 if variance else sizes < 0
    bad = ~np.isfinite(sizes) | too_small
    if bad.any():
        raise ModelError(
            Message(
                "'{column}' is missing, negative or a variance of zero for {codes}. Correct it.",
                column=column,
                codes=listing(design.weights.codes[bad]),
            )
        )
    x = design.x
    names = design.names
    if form.durbin:
        x, names = with_lags(x, names, design.weights, design.terms.lagged)
    require_full_rank(x[sizes > 0], names, spatial_parameters=2)
    precision, scale = (1 / sizes, 1.0) if variance else (sizes, sampling_scale)
    problem = SmoothingProblem(design.y, x, precision, design.weights, form.lag, scale)
    recipe = replace(
        design.recipe,
        data=copy_of_columns(data, [*design.formula.columns, column]),
        model=model,
        exposure=exposure,
        variance=variance,
        dependence=dependence,
        sampling_scale=sampling_scale,
    )
    return Smoothed(recipe, problem, names, design.sample)
