"""The one result type of every regression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from geoproj.errors import ModelError, counted, listing
from geoproj.messages import Message
from geoproj.messages.figures import figure
from geoproj.notes import Note
from geoproj.spatial.display import as_html, as_text
from geoproj.spatial.estimation.moments import first_stages
from geoproj.spatial.estimation.spectrum import spectrum_of
from geoproj.spatial.models.design import FORMS, Design, Form
from geoproj.spatial.models.impacts import impact_table
from geoproj.spatial.models.prediction import predicted
from geoproj.spatial.models.recipe import Recipe

ERROR_TITLES = {
    "robust": Message("robust to heteroskedasticity"),
    "hac": Message("with spatial HAC errors"),
}
# Below this first-stage F, instruments are weak (Staiger and Stock 1997).
WEAK_F = 10


@dataclass(frozen=True, repr=False, eq=False)
class Model:
    """A fitted regression, y = rho W y + X b + u with u = lambda W u + e.

    `fit`, `fit_panel` and `compare` make them.

    Attributes
    ----------
    model : str
        The kind of model, such as `sar`.
    method : str
        `ml` or `gmm`.
    coefficients : Series
        The estimates of b. The constant is `const`, and the lag of `x` is `W_x`.
    rho : float or None
        The coefficient of the lagged response, if the model has one.
    lambda_ : float or None
        The dependence among the errors, if the model has one.
    covariance : ndarray
        The covariance of the coefficients, then rho, then lambda.
    log_likelihood : float or None
        The likelihood at its peak. GMM has none.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> model = spatial.fit("CRIME ~ INC + HOVAL", areas, weights, "sar")
    >>> round(model.rho, 3)
    0.423
    """

    model: str
    method: str
    coefficients: pd.Series
    rho: float | None
    lambda_: float | None
    covariance: np.ndarray
    log_likelihood: float | None
    _errors: np.ndarray
    _design: Design
    # Fixed effects that were taken out of a panel; they count as parameters.
    _effects: int = 0
    # The observations that a panel's fixed effects use up.
    _absorbed: int = 0

    @property
    def _form(self) -> Form:
        return FORMS[self.model]

    @property
    def _spills_over(self) -> bool:
        return self._form.lag or self._form.durbin or bool(self._design.terms.lagged)

    @property
    def formula(self) -> str:
        """The formula as it was written."""
        return self._design.formula.text

    @property
    def recipe(self) -> Recipe:
        """What the model was fitted to and how, so that it can be fitted again."""
        return self._design.recipe

    @property
    def n(self) -> int:
        """The number of observations: areas, times periods in a panel."""
        return len(self._errors)

    @property
    def dropped(self) -> list[str]:
        """The codes that `missing="drop"` left out."""
        return self._design.sample.dropped

    @property
    def standard_errors(self) -> pd.Series:
        """The standard errors of the coefficients."""
        errors = np.sqrt(np.diag(self.covariance))[: len(self.coefficients)]
        return pd.Series(errors, index=self.coefficients.index, name="standard_error")

    @property
    def sigma2(self) -> float:
        """The weighted residual sum of squares over n, less a panel's fixed effects."""
        return float(np.sum(self._whitened_errors**2) / (self.n - self._absorbed))

    @property
    def _whitened_errors(self) -> np.ndarray:
        precision = self._design.precision
        return self._errors if precision is None else np.sqrt(precision) * self._errors

    @property
    def first_stage(self) -> pd.DataFrame:
        """For each endogenous regressor, the classical F test of the excluded instruments."""
        return first_stages(self._design, self._form)

    @property
    def notes(self) -> tuple[Note, ...]:
        """Warnings of weak instruments, and how weights made elsewhere were understood."""
        weak = [
            Note(
                "weak_instruments",
                Message(
                    "Warning: the instruments of {name} are weak. Its first-stage F is "
                    "{statistic:.2f}, under {weak_f}, so the estimates may be biased and their "
                    "errors too small. Find a stronger instrument.",
                    name=name,
                    statistic=statistic,
                    weak_f=WEAK_F,
                ),
            )
            for name, statistic in self.first_stage["F"].items()
            if statistic < WEAK_F
        ]
        return (*weak, *self._design.weights.reading_notes)

    @property
    def parameter_count(self) -> int:
        """Coefficients, spatial parameters and sigma2, as R counts them."""
        return len(self.covariance) + 1 + self._effects

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, 2 `parameter_count` - 2 `log_likelihood`. GMM has none."""
        if self.log_likelihood is None:
            return None
        return 2 * self.parameter_count - 2 * self.log_likelihood

    @property
    def residuals(self) -> pd.Series:
        """The errors e, as in R, with the index of the data."""
        return self._design.sample.series(self._errors, "residual")

    @property
    def fitted(self) -> pd.Series:
        """The response less the residuals: it uses the neighbours' observed responses."""
        return self._design.sample.series(self._design.y - self._errors, "fitted")

    def by_area(self) -> pd.DataFrame:
        """Give one prediction for each fitted area, on the scale of the response.

        Returns
        -------
        DataFrame
            It is indexed by code. `prediction` is the fitted value; in a panel it is that of the
            last period, with the area's own intercept put back. `trend` is what the covariates
            alone predict, (I - rho W)^-1 X b, and is zero in a panel.
        """
        design = self._design
        fitted = design.y - self._errors
        if design.area_means is not None:
            # A panel's rows are stacked period by period.
            prediction = fitted[-design.weights.n :] + design.area_means
            trend = np.zeros(design.weights.n)
        else:
            prediction = fitted
            trend = design.x @ self.coefficients.to_numpy()
            if self.rho is not None:
                spectrum = spectrum_of(design.weights)
                trend = spectrum.solve(np.array([self.rho]), trend[:, None])[:, 0]
        return pd.DataFrame({"prediction": prediction, "trend": trend}, index=design.weights.codes)

    def predict(self, data: pd.DataFrame | None = None) -> pd.Series:
        """Compute the expected response, (I - rho W)^-1 X b.

        Parameters
        ----------
        data : DataFrame, optional
            Other values of the covariates, for every fitted area. By default they are those of the
            fit.

        Returns
        -------
        Series
            A value for every row, including those that the fit dropped. It is NaN where a covariate
            is missing, or where the model needs neighbours and the weights lack the area.
        """
        if self._design.given is None:
            raise ModelError(
                Message("A panel has no prediction from covariates alone. Use .fitted.")
            )
        rows = self._design.given if data is None else data
        return predicted(self._design, self._form, self.coefficients.to_numpy(), self.rho, rows)

    def impacts(self, simulations: int = 0, *, level: float = 0.95, seed: int = 0) -> pd.DataFrame:
        """Compute what a unit change in each covariate does (LeSage and Pace 2009).

        With S = (I - rho W)^-1 (b I + theta W), the direct impact is tr(S) / n, the total is sum(S)
        / n, and the indirect is their difference.

        Parameters
        ----------
        simulations : int
            The number of draws behind the intervals, at least 20. With 0 there are no intervals.
        level : float
            The intervals' coverage.
        seed : int
            The seed of the random draws. The same seed gives the same result.

        Returns
        -------
        DataFrame
            A row for each covariate, with `direct`, `indirect` and `total`, and with simulations
            their `_lower` and `_upper` bounds.
        """
        return impact_table(
            self.coefficients,
            self.rho,
            self.covariance,
            spectrum_of(self._design.weights),
            covariates=self._design.terms.names,
            durbin=self._form.durbin,
            simulations=simulations,
            level=level,
            seed=seed,
            lagged=self._design.terms.lagged,
        )

    def _spatial_parameters(self) -> dict[str, float]:
        both = {"rho": self.rho, "lambda": self.lambda_}
        return {name: value for name, value in both.items() if value is not None}

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the estimates.

        Returns
        -------
        DataFrame
            Each parameter's `estimate`, `standard_error`, `z` (t for least squares) and `p`.
        """
        spatial = self._spatial_parameters()
        estimates = np.append(self.coefficients.to_numpy(), list(spatial.values()))
        errors = np.sqrt(np.diag(self.covariance))
        z = estimates / errors
        if spatial or self.method == "gmm":
            tail = special.ndtr(-np.abs(z))
        else:
            tail = special.stdtr(self.n - len(z) - self._effects, -np.abs(z))
        columns = {"estimate": estimates, "standard_error": errors, "z": z, "p": 2 * tail}
        return pd.DataFrame(
            columns, index=pd.Index([*self.coefficients.index, *spatial], name="term")
        )

    def to_dict(self) -> dict[str, object]:
        """Give the figures as plain values, ready for JSON.

        Returns
        -------
        dict
            The estimates, their standard errors, the measures of fit and any impacts.
        """
        figures: dict[str, object] = {
            "coefficients": self.coefficients.to_dict(),
            "standard_errors": self.standard_errors.to_dict(),
        }
        errors = np.sqrt(np.diag(self.covariance))[len(self.coefficients) :]
        for (name, value), error in zip(self._spatial_parameters().items(), errors, strict=True):
            figures |= {name: value, f"{name}_se": float(error)}
        figures |= {"sigma2": self.sigma2, "log_likelihood": self.log_likelihood, "aic": self.aic}
        if self._spills_over:
            figures["impacts"] = self.impacts().to_dict(orient="index")
        if self.recipe.endogenous:
            figures["first_stage"] = self.first_stage.to_dict(orient="index")
            figures["notes"] = [note.message for note in self.notes]
        return figures

    def _heading(self) -> list[str]:
        title = self._form.title
        recipe = self.recipe
        if self.method == "ml" and self._spatial_parameters():
            title += Message(", maximum likelihood")
        if recipe.standard_errors in ERROR_TITLES:
            title += ", " + ERROR_TITLES[recipe.standard_errors]
        elif self.method == "gmm":
            title += Message(", by moments")
        size = counted(self._design.weights.n, "area", "areas")
        if self._effects:
            size += Message(
                " in {n} periods, with fixed effects", n=self.n // self._design.weights.n
            )
        fit = size + "; sigma2 " + figure(f"{self.sigma2:.6g}")
        if self.log_likelihood is not None:
            fit += Message(
                "; log-likelihood {log_likelihood:.3f}; AIC {aic:.3f}",
                log_likelihood=self.log_likelihood,
                aic=self.aic,
            )
        lines = [title + ": " + self.formula, fit]
        if recipe.weights_column is not None:
            lines.append(
                Message("Weighted by {weights_column}", weights_column=recipe.weights_column)
            )
        if recipe.endogenous:
            lines.append(
                Message(
                    "Endogenous: {endogenous}; instruments: {instruments}",
                    endogenous=listing(recipe.endogenous),
                    instruments=listing(recipe.instruments),
                )
            )
        if self.dropped:
            lines.append(Message("Left out: {dropped}", dropped=listing(self.dropped)))
        if islands := self._design.weights.islands:
            lines.append(Message("With no neighbours: {islands}", islands=listing(islands)))
        return lines + [note.message for note in self.notes]

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables: dict[str, pd.DataFrame] = {Message("Estimates"): self.to_frame()}
        if self._spills_over and len(impacts := self.impacts()):
            tables[Message("Impacts")] = impacts
        if self.recipe.endogenous:
            tables[Message("First stage")] = self.first_stage
        return {title: table.rename_axis(None) for title, table in tables.items()}

    def summary(self) -> str:
        """Describe the fit.

        Returns
        -------
        str
            A heading, and the tables of estimates and impacts.
        """
        return as_text(self._heading(), self._tables())

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(self._heading(), self._tables())
