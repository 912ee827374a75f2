"""A regression's response and regressors, checked and in the order of the weights."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from geoproj.errors import ModelError, listing, suggestion
from geoproj.messages import Message
from geoproj.spatial.alignment import codes_of
from geoproj.spatial.estimation.spectrum import scaled_matrix
from geoproj.spatial.models.formula import CONSTANT, LAG_PREFIX, SafeFormula, Terms
from geoproj.spatial.models.recipe import Recipe, copy_of_columns
from geoproj.spatial.variables import Sample, as_numbers, require_variation, sample_of
from geoproj.spatial.weights.core import Missing, Weights, WeightsLike


@dataclass(frozen=True)
class Form:
    """Which spatial terms a model has."""

    title: str
    lag: bool = False
    error: bool = False
    durbin: bool = False


FORMS = {
    "ols": Form(Message("Least squares")),
    "slx": Form(Message("Lagged covariates (SLX)"), durbin=True),
    "sar": Form(Message("Spatial lag (SAR)"), lag=True),
    "sem": Form(Message("Spatial error (SEM)"), error=True),
    "sdm": Form(Message("Spatial Durbin (SDM)"), lag=True, durbin=True),
    "sdem": Form(Message("Spatial Durbin error (SDEM)"), error=True, durbin=True),
    "sac": Form(Message("Spatial lag and error (SAC)"), lag=True, error=True),
}


def form_of(model: str, allowed: tuple[str, ...] = tuple(FORMS)) -> Form:
    if model not in allowed:
        raise ModelError(
            Message(
                "There is no model '{model}' here. Choose from: {allowed}.",
                model=model,
                allowed=listing(allowed),
            )
        )
    return FORMS[model]


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ModelError(
            Message(
                "Unknown {name} '{value}'. {suggestion}",
                name=name,
                value=value,
                suggestion=suggestion(value, choices),
            )
        )


@dataclass(frozen=True)
class Design:
    """The response `y` and the regressors `x` of the fitted areas, in the weights' order."""

    y: np.ndarray
    x: np.ndarray
    names: list[str]
    sample: Sample
    formula: SafeFormula
    terms: Terms
    recipe: Recipe
    # The code and the covariates of every row that was given, for predictions.
    given: pd.DataFrame | None = None
    # Each area's mean response, which a panel takes out of `y`.
    area_means: np.ndarray | None = None
    # The observation weights: an error's variance is sigma2 over its weight.
    precision: np.ndarray | None = None
    # The instruments that were given, and the columns of the data that they read.
    instruments: np.ndarray | None = None
    instrument_columns: tuple[str, ...] = ()

    @property
    def root(self) -> np.ndarray:
        """The factors that give every error the same variance."""
        return np.ones(len(self.y)) if self.precision is None else np.sqrt(self.precision)

    def whitened(self) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        """Give the y, X and W of the same model with errors of equal variance."""
        if self.precision is None:
            return self.y, self.x, self.weights.matrix
        root = self.root
        return root * self.y, root[:, None] * self.x, scaled_matrix(self.weights.matrix, root)

    @property
    def weights(self) -> Weights:
        return self.sample.weights

    def for_form(self, form: Form) -> "Design":
        """The design with the lagged covariates that the form needs, checked for rank."""
        x = self.x
        names = self.names
        if form.durbin:
            x, names = with_lags(x, names, self.weights, self.terms.lagged)
        require_full_rank(x, names, spatial_parameters=form.lag + form.error)
        require_residuals(self.y[:, None], x, [str(self.terms.response_name)])
        return replace(self, x=x, names=names)


def design_of(
    formula: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    missing: Missing,
    needs_links: bool = True,
    *,
    weights_column: str | None = None,
    instruments: str | None = None,
    apart: Iterable[str] = (),
) -> Design:
    """Evaluate a formula on the data, and match its rows to the weights.

    `instruments` is a formula with no left side. A dot leaves out its columns, the weights' and
    those in `apart`.
    """
    excluded = None if instruments is None else SafeFormula(instruments, response=False, lags=True)
    not_regressors = [*apart, weights_column, *(excluded.columns if excluded else ())]
    safe = SafeFormula(formula, lags=True, data=data, apart=not_regressors)
    terms = safe.evaluate(data)
    assert terms.response is not None
    values = np.column_stack([terms.response, terms.regressors])
    names = [str(terms.response_name), *terms.names]
    read = list(safe.columns)
    if weights_column is not None:
        sizes = as_numbers(data, [weights_column])
        values = np.hstack([values, sizes])
        names.append(weights_column)
        read.append(weights_column)
    if excluded is not None:
        outside = excluded.evaluate(data)
        values = np.hstack([values, outside.regressors])
        names += outside.names
        read += excluded.columns
    sample = sample_of_terms(safe, values, names, data, weights, missing, needs_links)
    if len(sample.rows) < len(data):
        # Centring and categories must come from the areas that stay.
        terms = safe.evaluate(data.iloc[sample.rows])
        assert terms.response is not None
        y = terms.response
        x = terms.regressors
    else:
        assert terms.response is not None
        y = terms.response[sample.rows]
        x = terms.regressors[sample.rows]
    x = terms.spatially_lagged(x, sample.weights.matrix)
    require_variation(y[:, None], names[:1])
    given = pd.DataFrame(data[list(dict.fromkeys(safe.covariates))])
    if "code" not in given:
        given = given.assign(code=codes_of(data).to_numpy())
    recipe = Recipe(safe.text, safe.response, copy_of_columns(data, read), sample.whole_map)
    design = Design(y, x, terms.names, sample, safe, terms, recipe, given)
    if weights_column is not None:
        design = _weighted(design, sizes[sample.rows, 0], weights_column)
    if excluded is not None:
        design = _instrumented(design, excluded, data.iloc[sample.rows])
    return design


def require_positive(precision: np.ndarray, column: str, weights: Weights) -> None:
    """Refuse an observation weight of zero or less."""
    if (bad := precision <= 0).any():
        raise ModelError(
            Message(
                "The weight '{column}' is zero or negative for {codes}. A zero weight means an "
                "infinite variance, which would spread to the neighbours. Correct it, or leave it "
                "empty and drop what is missing.",
                column=column,
                codes=listing(weights.codes[bad]),
            )
        )


def _weighted(design: Design, precision: np.ndarray, column: str) -> Design:
    require_positive(precision, column, design.weights)
    recipe = replace(design.recipe, weights_column=column)
    return replace(design, precision=precision, recipe=recipe)


def _instrumented(design: Design, formula: SafeFormula, rows: pd.DataFrame) -> Design:
    terms = formula.evaluate(rows)
    values = terms.spatially_lagged(terms.regressors, design.weights.matrix)
    varying = [name != CONSTANT for name in terms.names]
    return replace(
        design, instruments=values[:, varying], instrument_columns=tuple(formula.columns)
    )


def sample_of_terms(
    formula: SafeFormula,
    values: np.ndarray,
    names: list[str],
    data: pd.DataFrame,
    weights: WeightsLike,
    missing: Missing,
    needs_links: bool = True,
) -> Sample:
    """As `sample_of`, but a hole is blamed on the column that has it, not on every term."""
    holes = data[formula.columns].isna().to_numpy()
    if missing == "error" and holes.any():
        sample_of(np.where(holes, np.nan, 0), formula.columns, data, weights, missing)
    return sample_of(values, names, data, weights, missing, needs_links)


def with_lags(
    x: np.ndarray, names: list[str], weights: Weights, written: tuple[str, ...] = ()
) -> tuple[np.ndarray, list[str]]:
    """Append W x for every regressor but the constant. The `written` lags are there already."""
    done = {CONSTANT, *written, *(name.removeprefix(LAG_PREFIX) for name in written)}
    lagged = [position for position, name in enumerate(names) if name not in done]
    lag_names = [LAG_PREFIX + names[position] for position in lagged]
    if clash := set(lag_names) & set(names):
        raise ModelError(
            Message(
                "{clash} is also the name of a spatial lag. Rename it.",
                clash=listing(sorted(clash)),
            )
        )
    return np.hstack([x, weights.matrix @ x[:, lagged]]), names + lag_names


def require_full_rank(x: np.ndarray, names: list[str], spatial_parameters: int = 0) -> None:
    """Refuse too few areas, and regressors that repeat each other."""
    n, k = x.shape
    if not k:
        raise ModelError(
            Message("The formula has no regressor. Write 'y ~ 1' for a constant alone.")
        )
    if n < (needed := k + spatial_parameters + 2):
        raise ModelError(
            Message(
                "Too few areas: this model needs at least {needed}, and there are {n}. Use fewer "
                "regressors or more areas.",
                needed=needed,
                n=n,
            )
        )
    norms = np.linalg.norm(x, axis=0)
    _, singular, directions = np.linalg.svd(x / np.where(norms > 0, norms, 1), full_matrices=False)
    if singular[-1] <= 1e-8 * singular[0]:
        involved = np.array(names)[np.abs(directions[-1]) > 1e-4]
        raise ModelError(
            Message(
                "The regressors are collinear: {involved}. One of them is constant or a "
                "combination of the others; remove it from the formula.",
                involved=listing(involved),
            )
        )


def require_residuals(responses: np.ndarray, x: np.ndarray, names: list[str]) -> None:
    """Refuse a response that the regressors give exactly."""
    basis = np.linalg.qr(x)[0]
    left = np.linalg.norm(responses - basis @ (basis.T @ responses), axis=0)
    exact = left <= 1e-12 * np.linalg.norm(responses, axis=0)
    if exact.any():
        raise ModelError(
            Message(
                "The regressors give {array} exactly, so there is no error to model. Remove the "
                "regressor that repeats it.",
                array=listing(np.array(names)[exact]),
            )
        )
