"""The spatial Fay-Herriot model (Pratesi and Salvati 2008), which no Python library has.

An area's direct estimate is its true value plus sampling error. True values follow a spatial
regression. Everything is computed from sparse factors of their precision matrix.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import minimize

from geoproj.errors import ModelError, listing
from geoproj.spatial.estimation.factors import Factors, Pencil
from geoproj.spatial.estimation.spectrum import spectrum_of
from geoproj.spatial.models.design import Form, design_of, form_of, require_full_rank, with_lags
from geoproj.spatial.models.recipe import Recipe, copy_of_columns
from geoproj.spatial.variables import Sample, as_numbers
from geoproj.spatial.weights.core import Missing, Weights

MODELS = ("sem", "sar", "sdm")
# Beyond these, noisy data barely tell one value from the next, and predictions stop changing.
LOG_RATIO_LIMIT, DEPENDENCE_LIMIT = 9.0, 0.99
COLUMNS_PER_SOLVE = 256


@dataclass(frozen=True)
class _Solution:
    log_likelihood: float
    scale: float
    coefficients: np.ndarray
    information: np.ndarray
    trend: np.ndarray
    prediction: np.ndarray
    unexplained_x: np.ndarray
    factors: Factors


class _Problem:
    """Var(e) = scale / precision and Var(v) = scale * exp(log_ratio) / mean precision."""

    def __init__(
        self,
        y: np.ndarray,
        x: np.ndarray,
        precision: np.ndarray,
        weights: Weights,
        lag: bool,
        scale: float | None,
    ) -> None:
        self.y, self.x, self.precision = np.where(precision > 0, y, 0), x, precision
        self.lag, self.scale = lag, scale
        self.observed = int((precision > 0).sum())
        self.typical = float(np.exp(np.log(precision[precision > 0]).mean()))
        self.spectrum, w = spectrum_of(weights), weights.matrix
        self._terms = sparse.eye_array(weights.n), w + w.T, w.T @ w
        self._pencil = Pencil(*self._terms, sparse.diags_array(precision))
        self._determinants = {0.0: 0.0}

    def solve(self, log_ratio: float, dependence: float) -> _Solution:
        identity, both_ways, squared = self._terms
        strength, at = self.typical * np.exp(-log_ratio), np.array([dependence])
        prior = strength * (identity - dependence * both_ways + dependence**2 * squared)
        factors = self._pencil.factors(
            strength, -strength * dependence, strength * dependence**2, 1
        )
        x = self.spectrum.solve(at, self.x) if self.lag else self.x
        columns = np.column_stack([x, self.y])
        smooth = factors.solve(self.precision[:, None] * columns)
        # V^-1 = P (Q + P)^-1 Q, in the form that subtracts nothing.
        gram = smooth.T @ (prior @ columns)
        information = gram[:-1, :-1]
        coefficients = np.linalg.solve(information, gram[:-1, -1])
        squares = max(gram[-1, -1] - gram[-1, :-1] @ coefficients, 1e-300)
        if dependence not in self._determinants:
            self._determinants[dependence] = self.spectrum.log_determinant(at)[0]
        log_determinant = (
            factors.log_determinant
            - len(self.y) * np.log(strength)
            - 2 * self._determinants[dependence]
            - np.log(self.precision[self.precision > 0]).sum()
        )
        scale = self.scale or squares / self.observed
        deviance = self.observed * np.log(2 * np.pi * scale) + log_determinant + squares / scale
        unexplained_x = x - smooth[:, :-1]
        return _Solution(
            -deviance / 2,
            scale,
            coefficients,
            information,
            x @ coefficients,
            smooth[:, -1] + unexplained_x @ coefficients,
            unexplained_x,
            factors,
        )

    def maximise(self, dependence: float | None) -> tuple[float, float]:
        def loss(point: np.ndarray) -> float:
            at = np.tanh(point[1]) if dependence is None else dependence
            return -self.solve(point[0], at).log_likelihood / self.observed

        # With known variances, the true values' variance can be any multiple of theirs.
        top = LOG_RATIO_LIMIT if self.scale is None else 4 * LOG_RATIO_LIMIT
        free = [0.4] if dependence is None else []
        starts = [np.array([ratio, *free]) for ratio in np.arange(-3.0, top - 3, 3.0)]
        edge = np.arctanh(DEPENDENCE_LIMIT)
        found = minimize(
            loss,
            min(starts, key=loss),
            method="SLSQP",
            bounds=[(-LOG_RATIO_LIMIT, top), *[(-edge, edge)] * len(free)],
            options={"ftol": 1e-11, "eps": 1e-6},
        ).x
        return float(found[0]), float(np.tanh(found[1])) if dependence is None else dependence


class Smoothed:
    """A fitted Fay-Herriot model.

    `dependence` is lambda for `sem`, and rho for `sar` and `sdm`. `sigma2` is the variance of the
    true values' innovations. An area's sampling variance is `sampling_scale` / its exposure.
    """

    def __init__(self, recipe: Recipe, problem: _Problem, names: list[str], sample: Sample) -> None:
        self.recipe = recipe
        model, fixed = recipe.model, recipe.dependence
        self.model, self._problem, self._sample = model, problem, sample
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
        solution, n = self._solution, len(self._problem.y)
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
        size, step = self._estimated, 1e-3
        centre, steps = np.array([self._log_ratio, self.dependence]), np.eye(2)[:size] * step

        def at(shift: np.ndarray) -> _Solution:
            return self._problem.solve(*(centre + shift))

        slopes = np.array([at(one).prediction - at(-one).prediction for one in steps]) / (2 * step)
        signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        curvature = np.array(
            [
                [
                    -sum(a * b * at(a * one + b * two).log_likelihood for a, b in signs)
                    for two in steps
                ]
                for one in steps
            ]
        ) / (4 * step**2)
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
        """By area: the `direct` estimate, `trend`, `prediction` and `prediction_error`."""
        direct = np.where(self._problem.precision > 0, self._problem.y, np.nan)
        table = self._sample.frame({"code": self._sample.weights.codes, "direct": direct})
        rest = (self.trend, self.prediction, self.prediction_error)
        return table.assign(**{str(column.name): column.to_numpy() for column in rest})

    def to_dict(self) -> dict[str, Any]:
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
    weights: Any,
    model: str = "sem",
    *,
    exposure: str | None = None,
    variance: str | None = None,
    sampling_scale: float | None = None,
    dependence: float | None = None,
    missing: Missing = "error",
) -> Smoothed:
    """Smooth noisy rates: y = X b + u + e, u = lambda W u + v, by maximum likelihood.

    Name the column of each area's sampling `variance` if it is known, or of its `exposure` if the
    variance is `sampling_scale` / exposure; the scale is estimated unless given.
    An area with no exposure is predicted from its covariates and neighbours. `dependence` fixes the
    spatial parameter; at 0, the weights need have no links. In `sar` and `sdm` the covariates spill
    over too, and `auto` takes the model with the lowest AIC.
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
    if (bad := ~np.isfinite(sizes) | (sizes <= 0 if variance else sizes < 0)).any():
        raise ModelError(
            f"'{column}' is missing, negative or a variance of zero for "
            f"{listing(design.weights.codes[bad])}. Correct it."
        )
    x, names = design.x, design.names
    if form.durbin:
        x, names = with_lags(x, names, design.weights)
    require_full_rank(x[sizes > 0], names, spatial_parameters=2)
    precision, scale = (1 / sizes, 1.0) if variance else (sizes, sampling_scale)
    problem = _Problem(design.y, x, precision, design.weights, form.lag, scale)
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
