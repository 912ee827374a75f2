"""The spatial Fay-Herriot model (Pratesi and Salvati 2008), which no Python library has.

An area's direct estimate is its true value plus sampling error. True values follow a spatial
regression. Everything is computed from sparse factors of their precision matrix.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.spatial.estimation.fay_herriot import DEPENDENCE_LIMIT, SmoothingProblem, Solution
from geoproj.spatial.models.design import Form, design_of, form_of, require_full_rank, with_lags
from geoproj.spatial.models.recipe import Recipe, copy_of_columns
from geoproj.spatial.variables import Sample, as_numbers
from geoproj.spatial.weights.core import Missing, WeightsLike

MODELS = ("sem", "sar", "sdm")
# The inverse's diagonal is found so many columns at a time, to bound the memory.
COLUMNS_PER_SOLVE = 256
# The step of the finite differences in the log variance ratio and in the dependence.
DIFFERENCE_STEP = 1e-3


class Smoothed:
    """A fitted Fay-Herriot model, as `fay_herriot` returns it.

    Attributes
    ----------
    model : str
        `sem`, `sar` or `sdm`.
    coefficients : Series
        The estimates of b.
    standard_errors : Series
        Their standard errors.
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
        self._estimated = 2 if fixed is None else 1
        self._log_ratio, self.dependence = problem.maximise(fixed)
        self._solution = solution = problem.solve(self._log_ratio, self.dependence)
        self.coefficients = pd.Series(solution.coefficients, index=names, name="estimate")
        errors = np.sqrt(solution.scale * np.diag(np.linalg.inv(solution.information)))
        self.standard_errors = pd.Series(errors, index=names, name="standard_error")
        self.sampling_scale = float(solution.scale)
        self.sigma2 = float(solution.scale * np.exp(self._log_ratio) / problem.typical)
        self.log_likelihood = float(solution.log_likelihood)
        parameters = len(names) + self._estimated + (problem.scale is None)
        self.aic = 2 * parameters - 2 * self.log_likelihood
        self.notes = sample.weights.reading_notes

    def __getstate__(self) -> dict[str, Any]:
        """Sparse factors cannot be pickled, so they are computed again on loading."""
        return {name: value for name, value in vars(self).items() if name != "_solution"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._solution = self._problem.solve(self._log_ratio, self.dependence)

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
        # Counted twice, since the first term is biased down by as much (Prasad and Rao 1990).
        total = solution.scale * variance + 2 * self._variance_from_parameters()
        return self._sample.series(np.sqrt(total), "prediction_error")

    def _variance_from_parameters(self) -> np.ndarray:
        """The delta method on the variance ratio and the dependence."""
        step = DIFFERENCE_STEP
        centre = np.array([self._log_ratio, self.dependence])
        steps = np.eye(2)[: self._estimated] * step

        def at(shift: np.ndarray) -> Solution:
            return self._problem.solve(*(centre + shift))

        slopes = np.array([at(one).prediction - at(-one).prediction for one in steps]) / (2 * step)

        def second_difference(one: np.ndarray, two: np.ndarray) -> float:
            signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
            return sum(a * b * at(a * one + b * two).log_likelihood for a, b in signs)

        differences = np.array([[second_difference(one, two) for two in steps] for one in steps])
        curvature = -differences / (4 * step**2)
        # On a flat likelihood, a parameter is still no more uncertain than its range is wide.
        values, vectors = np.linalg.eigh(curvature)
        covariance = (vectors / np.maximum(values, 1.0)) @ vectors.T
        return (slopes * (covariance @ slopes)).sum(axis=0)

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
            "lambda" if self.model == "sem" else "rho": self.dependence,
            "sigma2": self.sigma2,
            "sampling_scale": self.sampling_scale,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
        }

    def __repr__(self) -> str:
        return f"<Fay-Herriot {self.model}: dependence {self.dependence:.3f}, AIC {self.aic:.1f}>"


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
        raise ModelError("Name either the exposure column or the variance column.")
    if dependence is not None and not abs(dependence) <= DEPENDENCE_LIMIT:
        raise ModelError(f"The dependence must be within ±{DEPENDENCE_LIMIT}, not {dependence}.")
    sizes = as_numbers(data, [column])[:, 0]
    design = design_of(formula, data, weights, missing, needs_links=dependence != 0)
    if not design.weights.links:
        form = form_of("sem")  # nothing can spill over, so the three models are one
    if not design.weights.standardised:
        raise ModelError("The Fay-Herriot model needs row-standardised weights.")
    sizes = sizes[design.sample.rows]
    too_small = sizes <= 0 if variance else sizes < 0
    bad = ~np.isfinite(sizes) | too_small
    if bad.any():
        raise ModelError(
            f"'{column}' is missing, negative or a variance of zero for "
            f"{listing(design.weights.codes[bad])}. Correct it."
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
