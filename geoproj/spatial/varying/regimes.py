"""A regression with its own coefficients in each group of areas, and Chow's test of the groups.

The regressors are split by regime and go through the same likelihood as any other model, which
unlike spreg's holds no n x n matrix. The tests compare the results with spreg's.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from geoproj.errors import ModelError, counted, listing
from geoproj.messages import Message
from geoproj.spatial.alignment import codes_of
from geoproj.spatial.display import as_html, as_text
from geoproj.spatial.estimation.likelihood import RegressionFits
from geoproj.spatial.models.design import (
    FORMS,
    Design,
    design_of,
    form_of,
    require_full_rank,
    require_residuals,
)
from geoproj.spatial.models.regression import fit_responses
from geoproj.spatial.variables import require_columns
from geoproj.spatial.weights.core import Missing, WeightsLike

MODELS = ("ols", "sar", "sem")
# The row of the Chow table that tests every coefficient at once.
OVERALL = "(all)"


@dataclass(frozen=True, repr=False, eq=False)
class Regimes:
    """A regression with coefficients for each regime, as `fit_regimes` returns it.

    Attributes
    ----------
    model : str
        `ols`, `sar` or `sem`.
    sizes : Series
        The number of areas in each regime.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> spatial.fit_regimes("CRIME ~ INC", areas, weights, regimes="NSA").coefficients.shape
    (2, 2)
    """

    model: str
    sizes: pd.Series
    _fits: RegressionFits
    _design: Design

    @property
    def formula(self) -> str:
        """The formula as it was written."""
        return self._design.formula.text

    @property
    def n(self) -> int:
        """The number of areas."""
        return len(self._design.y)

    @property
    def dropped(self) -> list[str]:
        """The codes that `missing="drop"` left out."""
        return self._design.sample.dropped

    @property
    def covariance(self) -> np.ndarray:
        """The covariance of the estimates, in the order of `to_frame`."""
        return self._fits.covariance[0]

    @property
    def coefficients(self) -> pd.DataFrame:
        """The estimates, with a row for each term and a column for each regime."""
        return self._by_regime(self._fits.coefficients[0])

    @property
    def standard_errors(self) -> pd.DataFrame:
        """The standard errors of the coefficients, in the same layout."""
        return self._by_regime(np.sqrt(np.diag(self.covariance))[: self.coefficients.size])

    @property
    def rho(self) -> float | None:
        """The coefficient of the lagged response in `sar`, which all regimes share."""
        return float(self._fits.rho[0]) if self.model == "sar" else None

    @property
    def lambda_(self) -> float | None:
        """The dependence among the errors in `sem`, which all regimes share."""
        return float(self._fits.lambda_[0]) if self.model == "sem" else None

    @property
    def log_likelihood(self) -> float:
        """The likelihood at its peak."""
        return float(self._fits.log_likelihood[0])

    @property
    def aic(self) -> float:
        """Akaike's criterion. It counts sigma2, as that of `fit` does."""
        return 2 * (len(self.covariance) + 1) - 2 * self.log_likelihood

    @property
    def residuals(self) -> pd.Series:
        """The errors e, with the index of the data."""
        return self._design.sample.series(self._fits.residuals[0], "residual")

    @property
    def fitted(self) -> pd.Series:
        """The response less the residuals."""
        return self._design.sample.series(self._design.y - self._fits.residuals[0], "fitted")

    def _by_regime(self, values: np.ndarray) -> pd.DataFrame:
        terms = pd.Index(self._design.names, name="term")
        return pd.DataFrame(values.reshape(len(self.sizes), -1).T, terms, self.sizes.index)

    def _spatial_parameters(self) -> dict[str, float]:
        both = {"rho": self.rho, "lambda": self.lambda_}
        return {name: value for name, value in both.items() if value is not None}

    def chow(self) -> pd.DataFrame:
        """Test whether the regimes have the same coefficients (Chow 1960; Anselin 1990).

        With R b the differences between regimes, the statistic is (R b)' (R V R')^-1 R b, as in
        spreg. For `sar` and `sem` it is chi-squared. For least squares, p is exact: it is that of
        F = statistic / df. spreg uses the chi-squared there too, and so gives a smaller p.

        Returns
        -------
        DataFrame
            The `statistic`, `df` and `p` of each term, and in the row `(all)` of all together.
        """
        estimates = self._fits.coefficients[0]
        covariance = self.covariance[: len(estimates), : len(estimates)]
        names = self._design.names
        differences = np.diff(np.eye(len(self.sizes)), axis=0)
        every_term = np.eye(len(names))
        rows = []
        for tested in [*every_term[:, None, :], every_term]:
            restrictions = np.kron(differences, tested)
            gaps = restrictions @ estimates
            statistic = gaps @ np.linalg.solve(restrictions @ covariance @ restrictions.T, gaps)
            df = len(gaps)
            if self.model == "ols":
                p = special.fdtrc(df, self.n - len(estimates), statistic / df)
            else:
                p = special.chdtrc(df, statistic)
            rows.append({"statistic": statistic, "df": df, "p": p})
        return pd.DataFrame(rows, index=pd.Index([*names, OVERALL], name="term"))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the estimates.

        Returns
        -------
        DataFrame
            The `estimate`, `standard_error`, `z` (t for least squares) and `p`, by `regime` and
            `term`. A spatial parameter comes last, under the regime `(all)`.
        """
        spatial = self._spatial_parameters()
        estimates = np.append(self._fits.coefficients[0], list(spatial.values()))
        errors = np.sqrt(np.diag(self.covariance))
        z = estimates / errors
        tail = special.ndtr(-np.abs(z)) if spatial else special.stdtr(self.n - len(z), -np.abs(z))
        labels = [(regime, term) for regime in self.sizes.index for term in self._design.names]
        labels += [(OVERALL, name) for name in spatial]
        columns = {"estimate": estimates, "standard_error": errors, "z": z, "p": 2 * tail}
        return pd.DataFrame(columns, pd.MultiIndex.from_tuples(labels, names=["regime", "term"]))

    def to_dict(self) -> dict[str, object]:
        """Give the figures as plain values, ready for JSON.

        Returns
        -------
        dict
            Each regime's size, estimates and standard errors, the fit and the Chow tests.
        """
        figures: dict[str, object] = {
            "model": self.model,
            "sizes": self.sizes.to_dict(),
            "coefficients": self.coefficients.to_dict(),
            "standard_errors": self.standard_errors.to_dict(),
        }
        for name, value in self._spatial_parameters().items():
            figures |= {name: value, f"{name}_se": float(np.sqrt(self.covariance[-1, -1]))}
        figures |= {"log_likelihood": self.log_likelihood, "aic": self.aic}
        return figures | {"chow": self.chow().to_dict(orient="index")}

    def _heading(self) -> list[str]:
        sizes = [
            f"{regime} (" + counted(size, "area", "areas") + ")"
            for regime, size in self.sizes.items()
        ]
        lines = [
            Message(
                "{title} with regimes: {formula}",
                title=FORMS[self.model].title,
                formula=self.formula,
            ),
            Message("Regimes: {sizes}", sizes=listing(sizes)),
            Message(
                "Log-likelihood {log_likelihood:.3f}; AIC {aic:.3f}",
                log_likelihood=self.log_likelihood,
                aic=self.aic,
            ),
        ]
        if self.dropped:
            lines.append(Message("Left out: {dropped}", dropped=listing(self.dropped)))
        return lines + [note.message for note in self._design.weights.reading_notes]

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            Message("Estimates"): self.to_frame(),
            Message("Chow tests"): self.chow().rename_axis(None),
        }

    def __repr__(self) -> str:
        return as_text(self._heading(), self._tables())

    def _repr_html_(self) -> str:
        return as_html(self._heading(), self._tables())


def fit_regimes(
    formula: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    model: Literal["ols", "sar", "sem"] = "ols",
    *,
    regimes: str,
    missing: Missing = "error",
) -> Regimes:
    """Fit a regression whose coefficients differ between groups of areas (Anselin 1990).

        y = rho W y + X_1 b_1 + ... + X_r b_r + u,  u = lambda W u + e

    X_j is X in the areas of regime j, and zero elsewhere. The regimes share the spatial parameter
    and the variance of e, as in spreg with `regime_err_sep=False`. Links between regimes stay.
    For `sem` the estimates are those of spreg's `ML_Error` on the X_j. Its `ML_Error_Regimes`
    differs where links cross regimes: it splits W X by regime, where this model has W X_j.

    Parameters
    ----------
    formula : str
        The response and the covariates, as in `"y ~ x1 + log(x2)"`.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    model : {"ols", "sar", "sem"}
        Least squares, or a spatial lag or error by maximum likelihood.
    regimes : str
        The column that names each area's regime. Each regime needs more areas than coefficients.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a regime, a row or weights is refused or left out.

    Returns
    -------
    Regimes
        The estimates for each regime. Its `chow()` tests whether they differ.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> fitted = spatial.fit_regimes("CRIME ~ INC + HOVAL", areas, weights, "sem", regimes="NSA")
    >>> fitted.chow()["df"].tolist()
    [1, 1, 1, 3]
    """
    form = form_of(model, MODELS)
    require_columns(data, [regimes])
    unassigned = data[regimes].isna().to_numpy()
    if missing == "error" and unassigned.any():
        raise ModelError(
            Message(
                "'{regimes}' names no regime for {codes_of}. Fill it in, or leave those areas out "
                "with missing='drop'.",
                regimes=regimes,
                codes_of=listing(codes_of(data)[unassigned]),
            )
        )
    assigned = data[~unassigned]
    design = design_of(
        formula, assigned, weights, missing, needs_links=model != "ols", apart=[regimes]
    )
    membership, labels = pd.factorize(assigned[regimes].iloc[design.sample.rows], sort=True)
    names = pd.Index([str(label) for label in labels], name="regime")
    sizes = pd.Series(np.bincount(membership), names, name="areas")
    _require_estimable(design, membership, sizes, regimes)
    design.formula.require_room(len(design.y), len(design.names) * len(names))
    x = np.hstack([design.x * (membership == at)[:, None] for at in range(len(names))])
    response = [str(design.terms.response_name)]
    require_residuals(design.y[:, None], x, response)
    fits = fit_responses(design.y[:, None], x, design.weights, form, response)
    return Regimes(model, sizes, fits, design)


def _require_estimable(
    design: Design, membership: np.ndarray, sizes: pd.Series, column: str
) -> None:
    """Refuse a lone regime, and any that cannot have coefficients of its own."""
    if len(sizes) < 2:
        raise ModelError(
            Message(
                "'{column}' is the same in every area. Regimes need two values or more.",
                column=column,
            )
        )
    terms = len(design.names)
    if len(small := sizes[sizes <= terms]):
        named = [
            Message("'{regime}' has {areas}", regime=regime, areas=counted(size, "area", "areas"))
            for regime, size in small.items()
        ]
        raise ModelError(
            Message(
                "A regime of '{column}' needs at least {terms} areas for {coefficients}, but "
                "{named}. Join it to another regime, or use fewer regressors.",
                column=column,
                terms=terms + 1,
                coefficients=counted(terms, "coefficient", "coefficients"),
                named=listing(named),
            )
        )
    for at, regime in enumerate(sizes.index):
        # The rows elsewhere are zeroed and not dropped, since all regimes share the variance.
        own = design.x * (membership == at)[:, None]
        try:
            require_full_rank(own, design.names)
        except ModelError as error:
            raise ModelError(
                Message(
                    "In the regime '{regime}' of '{column}': {error}",
                    regime=regime,
                    column=column,
                    error=error,
                )
            ) from None
