"""What a table of models says: each model's estimates, fit and tests, as cells."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd
from scipy.special import ndtr

from geoproj.errors import ModelError
from geoproj.spatial.models.model import Model
from geoproj.spatial.models.smoothing import Smoothed
from geoproj.spatial.models.specification import breusch_pagan, lm_tests, residual_moran

# A figure gets a star for each of these levels that its p-value is under.
STAR_LEVELS = (0.1, 0.05, 0.01)
STARS_NOTE = "Standard errors in parentheses. * p < 0.1, ** p < 0.05, *** p < 0.01."
MOST_DECIMALS = 15
# The choices in a model's recipe that a reader must know of, where they were made.
CHOICE_TITLES = {
    "endogenous": "Endogenous",
    "instruments": "Instruments",
    "weights_column": "Weighted by",
    "standard_errors": "Standard errors",
}
LM_TITLES = {
    "lm_error": "LM error",
    "lm_lag": "LM lag",
    "robust_lm_error": "Robust LM error",
    "robust_lm_lag": "Robust LM lag",
}


@dataclass(frozen=True)
class Number:
    """A figure, with the marks that are printed around it."""

    value: float
    decimals: int
    stars: str = ""
    is_error: bool = False

    def __str__(self) -> str:
        digits = f"{self.value:.{self.decimals}f}"
        return f"({digits})" if self.is_error else digits + self.stars


Cell = Number | str
Row = list[Cell]


def _starred(value: float, p: float, decimals: int) -> Cell:
    stars = "*" * sum(bool(p < level) for level in STAR_LEVELS)
    return Number(value, decimals, stars) if math.isfinite(value) else ""


def _decimals_for(value: float, least: int) -> int:
    """Add decimals until a small figure shows two significant digits."""
    if not math.isfinite(value) or value == 0:
        return least
    needed = 1 - math.floor(math.log10(abs(value)))
    return max(least, min(needed, MOST_DECIMALS))


def _parameters(model: Model | Smoothed) -> pd.DataFrame:
    """Tabulate the coefficients, and then the spatial parameters."""
    if isinstance(model, Model):
        return model.to_frame()
    name = "lambda" if model.model == "sem" else "rho"
    # A dependence that the user fixed has no standard error.
    error = model.to_dict().get(f"{name}_se")
    columns = {
        "estimate": [*model.coefficients, model.dependence],
        "standard_error": [*model.standard_errors, error],
    }
    found = pd.DataFrame(columns, index=[*model.coefficients.index, name], dtype=float)
    return found.assign(p=2 * ndtr(-(found["estimate"] / found["standard_error"]).abs()))


def estimates(
    model: Model | Smoothed, decimals: int
) -> Iterator[tuple[tuple[bool, str], tuple[Cell, Cell]]]:
    """Yield each estimate and its error, under whether it is a spatial parameter, and its name."""
    for at, (name, row) in enumerate(_parameters(model).iterrows()):
        error = row["standard_error"]
        places = _decimals_for(error, decimals)
        below = Number(error, places, is_error=True) if math.isfinite(error) else ""
        is_spatial = at >= len(model.coefficients)
        yield (is_spatial, str(name)), (_starred(row["estimate"], row["p"], places), below)


def fit_of(model: Model | Smoothed, decimals: int) -> dict[str, Cell]:
    """Say what was fitted, to how much, and how well."""
    areas = len(model.by_area())
    kind = model.model.upper()
    if isinstance(model, Smoothed):
        kind = f"Fay-Herriot {kind}"
    elif model.method != "ml":
        kind = f"{kind}, {model.method.upper()}"
    cells: dict[str, Cell] = {
        "Response": model.recipe.formula.partition("~")[0].strip().strip("`"),
        "Model": kind,
        "Observations": Number(model.n if isinstance(model, Model) else areas, 0),
    }
    if isinstance(model, Model) and model.n > areas:
        cells["Areas"] = Number(areas, 0)
        cells["Effects"] = model.recipe.effects
    for field, title in CHOICE_TITLES.items():
        if choice := vars(model.recipe).get(field):
            cells[title] = ", ".join(choice) if isinstance(choice, tuple) else str(choice)
    cells["Sigma squared"] = Number(model.sigma2, _decimals_for(model.sigma2, decimals))
    for title, value in (("Log-likelihood", model.log_likelihood), ("AIC", model.aic)):
        if value is not None:
            cells[title] = Number(value, decimals)
    return cells


def tests_of(model: Model | Smoothed, decimals: int) -> dict[str, Cell]:
    """Run the tests that apply. Each refuses a model that it does not hold for."""
    cells: dict[str, Cell] = {}
    if isinstance(model, Smoothed) or model.log_likelihood is None:
        return cells
    with suppress(ModelError):
        moran = residual_moran(model)
        cells["Moran's I of residuals"] = _starred(moran.statistic, moran.p, decimals)
    with suppress(ModelError):
        for name, test in lm_tests(model).dropna().iterrows():
            if name in LM_TITLES:
                cells[LM_TITLES[str(name)]] = _starred(test["statistic"], test["p"], decimals)
    with suppress(ModelError):
        spread = breusch_pagan(model)
        cells["Breusch-Pagan"] = _starred(spread.statistic, spread.p, decimals)
    return cells
