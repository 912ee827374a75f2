"""Fit the family of models, run the tests, and say which model they favour."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

import pandas as pd

from geoproj.errors import ModelError
from geoproj.messages import Message, joined, to_record
from geoproj.messages.figures import table_of_figures
from geoproj.spatial.display import FIVE_DIGITS
from geoproj.spatial.explore.autocorrelation import Autocorrelation, moran_of
from geoproj.spatial.models.choice import cautions_on, choose, p_text
from geoproj.spatial.models.design import FORMS, Design, design_of, form_of
from geoproj.spatial.models.model import Model
from geoproj.spatial.models.recipe import Engine
from geoproj.spatial.models.regression import fit_design
from geoproj.spatial.models.specification import (
    NESTED,
    breusch_pagan,
    hausman,
    likelihood_ratio,
    lm_tests,
    residual_moran,
)
from geoproj.spatial.weights.core import Missing, WeightsLike


@dataclass(frozen=True, repr=False)
class Comparison:
    """Models of one formula side by side.

    Attributes
    ----------
    models : dict of Model
        The fitted models by name.
    moran : Autocorrelation
        Moran's I of the response.
    residual_moran : Autocorrelation
        Moran's I of the least-squares residuals.
    tests : DataFrame
        The LM, likelihood-ratio, Breusch-Pagan and Hausman tests.
    favoured : str
        The model that the tests favour.
    reason : str
        Why they favour it.
    failed : dict of str
        Why a model is absent from `models`.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> spatial.compare("CRIME ~ INC + HOVAL", areas, weights).favoured
    'sar'
    """

    models: dict[str, Model]
    moran: Autocorrelation
    residual_moran: Autocorrelation
    tests: pd.DataFrame
    favoured: str
    reason: str
    failed: dict[str, str]

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the models.

        Returns
        -------
        DataFrame
            Each model's `rho`, `lambda`, `log_likelihood` and `aic`, and whether it is `favoured`.
        """
        rows = {
            name: (model.rho, model.lambda_, model.log_likelihood, model.aic)
            for name, model in self.models.items()
        }
        columns = ["rho", "lambda", "log_likelihood", "aic"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).astype(float)
        return table.assign(favoured=table.index == self.favoured).rename_axis("model")

    def to_dict(self) -> dict[str, object]:
        """Give the figures as plain values, ready for JSON.

        Returns
        -------
        dict
            Every model and test, and the choice with its reason.
        """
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
            Message(
                "Moran's I of the least-squares residuals: {statistic:.4f} ({p_text}).",
                statistic=moran.statistic,
                p_text=p_text(moran.p),
            ),
            Message("Favoured: {favoured}. {reason}", favoured=self.favoured, reason=self.reason),
            *(
                Message("Not fitted: {name}. {why}", name=name, why=why)
                for name, why in self.failed.items()
            ),
            *(note.message for note in self.models["ols"].notes),
        ]

    def summary(self) -> str:
        """Describe the comparison.

        Returns
        -------
        str
            The tables of models and tests, and the choice with its reason.
        """
        tables = [
            table_of_figures(table, ".5g", missing="") for table in (self.to_frame(), self.tests)
        ]
        return joined("\n\n", [*tables, joined("\n", self._verdict())])

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        tables = [
            table.to_html(float_format=FIVE_DIGITS, na_rep="")
            for table in (self.to_frame(), self.tests)
        ]
        return "".join([*(f"<p>{escape(line)}</p>" for line in self._verdict()), *tables])


def compare(
    formula: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    models: Iterable[str] = tuple(FORMS),
    *,
    alpha: float = 0.05,
    engine: Engine = "geoproj",
    missing: Missing = "error",
    weights_column: str | None = None,
) -> Comparison:
    """Fit a family of models, test them, and say which the tests favour.

    The LM tests choose between no term, a lag and an error (Anselin 2005). A wider model replaces
    that choice if a likelihood-ratio test rejects the restriction; among several, the one with the
    lowest AIC (after Elhorst 2010).

    Parameters
    ----------
    formula : str
        The response and the covariates, as in `"y ~ x1 + log(x2)"`. A name with spaces goes in
        backticks.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    models : iterable of str
        The models of `fit` to try. Least squares is always fitted.
    alpha : float
        The significance level.
    engine : {"geoproj", "spreg"}
        The library that maximises the likelihood.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.
    weights_column : str, optional
        A column of positive observation weights, such as the population. As in R's `lm` and
        `errorsarlm`, the variance of an area's e is sigma2 over its weight.
        Every test follows them, except Moran's I of the response.

    Returns
    -------
    Comparison
        The models, the tests and the choice.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> spatial.compare("CRIME ~ INC + HOVAL", areas, weights).favoured
    'sar'
    """
    design = design_of(formula, data, weights, missing, weights_column=weights_column)
    fitted = {"ols": fit_design(design, "ols", engine=engine)}
    failed: dict[str, str] = {}
    has_covariates = design.names != ["const"]
    for name in models:
        form = form_of(name)
        if not has_covariates and (form.durbin or (form.lag and form.error)):
            failed[name] = Message("It needs a covariate.")
        elif form.durbin and _all_lagged(design):
            failed[name] = Message("The formula has lagged every covariate already.")
        elif name != "ols":
            try:
                fitted[name] = fit_design(design, name, engine=engine)
            except ModelError as error:
                failed[name] = Message.of(to_record(error))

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
    favoured, reason = choose(fitted, lagrange, ratios, alpha)
    return Comparison(
        fitted,
        moran_of(design.y, design.weights),
        residual_moran(fitted["ols"]),
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("test"),
        favoured,
        reason + cautions_on(favoured, others, alpha),
        failed,
    )


def _all_lagged(design: Design) -> bool:
    """Whether a Durbin model would add nothing to the formula."""
    lagged = design.terms.lagged
    return all(name in ("const", *lagged) or f"W_{name}" in lagged for name in design.names)


def _ratio_name(simple: str, wide: str) -> str:
    return "common_factor" if (simple, wide) == ("sem", "sdm") else f"lr_{simple}_vs_{wide}"
