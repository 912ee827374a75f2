"""Fit the family of models, run the tests, and say which model they favour."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from geoproj.errors import ModelError
from geoproj.spatial.explore.autocorrelation import Autocorrelation, moran_of
from geoproj.spatial.models.design import FORMS, design_of, form_of
from geoproj.spatial.models.model import Model
from geoproj.spatial.models.recipe import Engine
from geoproj.spatial.models.regression import fit_design
from geoproj.spatial.models.specification import (
    NESTED,
    ChiSquared,
    breusch_pagan,
    hausman,
    likelihood_ratio,
    lm_tests,
    residual_moran,
)
from geoproj.spatial.weights.core import Missing


@dataclass(frozen=True, repr=False)
class Comparison:
    """Models of one formula side by side.

    `tests` holds the LM, likelihood-ratio, Breusch-Pagan and Hausman tests. `failed` says why a
    model is absent from `models`.
    """

    models: dict[str, Model]
    moran: Autocorrelation
    residual_moran: Autocorrelation
    tests: pd.DataFrame
    favoured: str
    reason: str
    failed: dict[str, str]

    def to_frame(self) -> pd.DataFrame:
        """A row for each model: its spatial parameters, likelihood and AIC."""
        rows = {
            name: (model.rho, model.lambda_, model.log_likelihood, model.aic)
            for name, model in self.models.items()
        }
        columns = ["rho", "lambda", "log_likelihood", "aic"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).astype(float)
        return table.assign(favoured=table.index == self.favoured).rename_axis("model")

    def to_dict(self) -> dict[str, Any]:
        tests = self.tests.astype(object).where(self.tests.notna(), None).to_dict(orient="index")
        lagrange = {name: test for name, test in tests.items() if "lm_" in name or name == "sarma"}
        return {
            "moran": self.moran.to_dict(),
            "ols": self.models["ols"].to_dict(),
            "residual_moran": self.residual_moran.to_dict(),
            "lm_tests": lagrange,
            "models": {
                name: model.to_dict() for name, model in self.models.items() if name != "ols"
            },
            "tests": {name: test for name, test in tests.items() if name not in lagrange},
            "favoured": self.favoured,
            "reason": self.reason,
            "failed": self.failed,
        }

    def _verdict(self) -> list[str]:
        moran = self.residual_moran
        return [
            f"Moran's I of the least-squares residuals: {moran.statistic:.4f} ({_p(moran.p)}).",
            f"Favoured: {self.favoured}. {self.reason}",
            *(f"Not fitted: {name}. {why}" for name, why in self.failed.items()),
            *(note.message for note in self.models["ols"].notes),
        ]

    def summary(self) -> str:
        tables = [
            table.rename_axis(None).to_string(float_format="{:.5g}".format, na_rep="")
            for table in (self.to_frame(), self.tests)
        ]
        return "\n\n".join([*tables, "\n".join(self._verdict())])

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        tables = [
            table.to_html(float_format="{:.5g}".format, na_rep="")
            for table in (self.to_frame(), self.tests)
        ]
        return "".join([*(f"<p>{escape(line)}</p>" for line in self._verdict()), *tables])


def compare(
    formula: str,
    data: pd.DataFrame,
    weights: Any,
    models: Iterable[str] = tuple(FORMS),
    *,
    alpha: float = 0.05,
    engine: Engine = "geoproj",
    missing: Missing = "error",
) -> Comparison:
    """Fit least squares and the other `models`, and choose among them at the level `alpha`.

    The LM tests choose between no term, a lag and an error (Anselin 2005). A wider model replaces
    that choice if a likelihood-ratio test rejects the restriction; among several, the one with the
    lowest AIC (after Elhorst 2010).
    """
    design = design_of(formula, data, weights, missing)
    fitted, failed = {"ols": fit_design(design, "ols", engine=engine)}, {}
    has_covariates = design.names != ["const"]
    for name in models:
        form = form_of(name)
        if not has_covariates and (form.durbin or (form.lag and form.error)):
            failed[name] = "It needs a covariate."
        elif name != "ols":
            try:
                fitted[name] = fit_design(design, name, engine=engine)
            except ModelError as error:
                failed[name] = str(error)

    ratios = {
        (simple, name): likelihood_ratio(fitted[simple], model)
        for name, model in fitted.items()
        for simple in NESTED[name]
        if simple in fitted
    }
    others = {_ratio_name(*pair): test for pair, test in ratios.items()}
    if has_covariates:
        others["breusch_pagan"] = breusch_pagan(fitted["ols"])
        if "sem" in fitted:
            others["hausman"] = hausman(fitted["sem"])
    lagrange = lm_tests(fitted["ols"])
    rows = lagrange.to_dict(orient="index") | {name: t.to_dict() for name, t in others.items()}
    favoured, reason = _choose(fitted, lagrange, ratios, alpha)
    return Comparison(
        fitted,
        moran_of(design.y, design.weights),
        residual_moran(fitted["ols"]),
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("test"),
        favoured,
        reason + _cautions(favoured, others, alpha),
        failed,
    )


def _ratio_name(simple: str, wide: str) -> str:
    return "common_factor" if (simple, wide) == ("sem", "sdm") else f"lr_{simple}_vs_{wide}"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _by_lagrange(tests: pd.DataFrame, alpha: float) -> tuple[str, str]:
    p, statistic = tests["p"], tests["statistic"]
    lag, error = f"lag, {_p(p['lm_lag'])}", f"error, {_p(p['lm_error'])}"
    if min(p["lm_lag"], p["lm_error"]) > alpha:
        return "ols", f"Neither LM test finds spatial dependence ({lag}; {error})."
    if max(p["lm_lag"], p["lm_error"]) > alpha:
        choice = "sar" if p["lm_lag"] <= alpha else "sem"
        return choice, f"Only one LM test is significant ({lag}; {error})."
    if pd.isna(p["robust_lm_lag"]):
        return "sem", "With no covariate, a lag and an error are the same model."
    choice = "sar" if statistic["robust_lm_lag"] > statistic["robust_lm_error"] else "sem"
    return choice, (
        f"Both LM tests are significant, and the robust test is stronger for the "
        f"{'lag' if choice == 'sar' else 'error'} (lag, {_p(p['robust_lm_lag'])}; "
        f"error, {_p(p['robust_lm_error'])})."
    )


def _choose(
    fitted: dict[str, Model],
    lagrange: pd.DataFrame,
    ratios: dict[tuple[str, str], ChiSquared],
    alpha: float,
) -> tuple[str, str]:
    def lowest_aic(names: Iterable[str]) -> str:
        return min(names, key=lambda name: fitted[name].aic or 0.0)

    choice, reason = _by_lagrange(lagrange, alpha)
    if choice not in fitted:
        return lowest_aic(fitted), f"{reason} As {choice} was not fitted, the lowest AIC decides."
    wider = [
        wide for (simple, wide), test in ratios.items() if simple == choice and test.p <= alpha
    ]
    if wider:
        best = lowest_aic(wider)
        return best, (
            f"{reason} That points to {choice}, but the likelihood ratio rejects it against {best} "
            f"({_p(ratios[choice, best].p)})."
        )
    if any(simple == choice for simple, _ in ratios):
        reason += " No wider model fits significantly better."
    return choice, reason


def _cautions(favoured: str, tests: dict[str, ChiSquared], alpha: float) -> str:
    cautions = ""
    if favoured == "sem" and "hausman" in tests and tests["hausman"].p <= alpha:
        cautions += " The Hausman test suggests that a variable is missing."
    if "breusch_pagan" in tests and tests["breusch_pagan"].p <= alpha:
        cautions += " The errors' variance is not constant, so check the result with GMM."
    return cautions
