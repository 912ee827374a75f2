"""Geographically weighted regression: a formula and a map in, coefficients for each area out."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import special

from geoproj.errors import ModelError, counted, listing
from geoproj.messages import Message
from geoproj.notes import Note, Notes
from geoproj.spatial.display import as_html, as_text
from geoproj.spatial.estimation.likelihood import least_squares
from geoproj.spatial.limits import MOST_GWR_AREAS
from geoproj.spatial.models.design import FORMS, Design, design_of, require_choice
from geoproj.spatial.varying.mgwr_engine import LocalFits, LocalProblem
from geoproj.spatial.weights.core import Missing, Weights
from geoproj.spatial.weights.geometry import Centres, mend, shapes_by_code

KERNELS = ("bisquare", "gaussian", "exponential")


@dataclass(frozen=True, repr=False, eq=False)
class LocalModel:
    """A geographically weighted regression, as `fit_gwr` returns it.

    `geoproj.plot_coefficients` maps it.

    Attributes
    ----------
    bandwidth : float
        A number of areas if `adaptive`, and otherwise metres.
    adaptive : bool
        Whether the kernel widens where the areas are far apart.
    kernel : str
        How the weights fall with distance.
    alpha : float
        The level of significance, before its correction.
    shapes : GeoSeries
        The shape of each area of the map, by code.
    notes : tuple of Note
        What was assumed or mended in the map.

    Examples
    --------
    >>> import geoproj
    >>> areas = geoproj.simulate(60).boundaries.assign(x=np.sin(range(60)), y=range(60))
    >>> fit_gwr("y ~ x", areas, bandwidth=30).coefficients.shape  # doctest: +SKIP
    (60, 2)
    """

    bandwidth: float
    adaptive: bool
    kernel: str
    alpha: float
    shapes: gpd.GeoSeries
    notes: tuple[Note, ...]
    _fits: LocalFits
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

    def _by_term(self, values: np.ndarray) -> pd.DataFrame:
        return self._design.sample.frame(dict(zip(self._design.names, values.T, strict=True)))

    @property
    def coefficients(self) -> pd.DataFrame:
        """The estimates, with the index of the data and a column for each term."""
        return self._by_term(self._fits.coefficients)

    @property
    def standard_errors(self) -> pd.DataFrame:
        """The standard errors of the coefficients, in the same layout."""
        return self._by_term(self._fits.standard_errors)

    @property
    def effective_parameters(self) -> float:
        """The trace of the hat matrix."""
        return self._fits.effective_parameters

    @property
    def corrected_alpha(self) -> float:
        """`alpha` times terms over effective parameters (da Silva and Fotheringham 2016)."""
        return self.alpha * len(self._design.names) / self.effective_parameters

    @property
    def significant(self) -> pd.DataFrame:
        """Whether each coefficient differs from zero at `corrected_alpha`, by a t test."""
        critical = special.stdtrit(self.n - 1, 1 - self.corrected_alpha / 2)
        return (self.coefficients / self.standard_errors).abs() > critical

    @property
    def aicc(self) -> float:
        """The corrected Akaike criterion (Hurvich, Simonoff and Tsai 1998)."""
        return self._fits.aicc

    @property
    def global_aicc(self) -> float:
        """That of least squares. Unless `aicc` is clearly lower, one regression will do."""
        log_likelihood = least_squares(self._design.y[:, None], self._design.x).log_likelihood[0]
        parameters = len(self._design.names) + 1
        return float(2 * self.n * parameters / (self.n - parameters - 1) - 2 * log_likelihood)

    @property
    def residuals(self) -> pd.Series:
        """The response less each area's own regression, with the index of the data."""
        return self._design.sample.series(self._fits.residuals, "residual")

    @property
    def fitted(self) -> pd.Series:
        """The response less the residuals."""
        return self._design.sample.series(self._design.y - self._fits.residuals, "fitted")

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the local estimates.

        Returns
        -------
        DataFrame
            A row for each `code` and `term`, with its `estimate`, `standard_error`, `t`, and
            whether it is `significant` after the correction.
        """
        codes = self._design.sample.series(self._design.weights.codes.to_numpy(), "code")
        keys = pd.MultiIndex.from_product([codes, self._design.names], names=["code", "term"])
        estimates = self.coefficients.to_numpy().ravel()
        errors = self.standard_errors.to_numpy().ravel()
        return keys.to_frame(index=False).assign(
            estimate=estimates,
            standard_error=errors,
            t=estimates / errors,
            significant=self.significant.to_numpy().ravel(),
        )

    def _spread(self) -> pd.DataFrame:
        table = self.coefficients.agg(["min", "median", "max"]).T
        return table.assign(share_significant=self.significant.mean())

    def to_dict(self) -> dict[str, object]:
        """Give the figures as plain values, ready for JSON.

        Returns
        -------
        dict
            The bandwidth, the measures of fit, and the range of each term's coefficients.
        """
        return {
            "bandwidth": self.bandwidth,
            "adaptive": self.adaptive,
            "kernel": self.kernel,
            "effective_parameters": self.effective_parameters,
            "corrected_alpha": self.corrected_alpha,
            "sigma2": self._fits.sigma2,
            "aicc": self.aicc,
            "global_aicc": self.global_aicc,
            "coefficients": self._spread().to_dict(orient="index"),
        }

    def _heading(self) -> list[str]:
        unit = Message("areas") if self.adaptive else Message("metres")
        lines = [
            Message("Geographically weighted regression: {formula}", formula=self.formula),
            Message(
                "{areas}; {kernel} kernel of {bandwidth:,.0f} {unit}; {effective_parameters:.1f} "
                "effective parameters",
                areas=counted(self.n, "area", "areas"),
                kernel=self.kernel,
                bandwidth=self.bandwidth,
                unit=unit,
                effective_parameters=self.effective_parameters,
            ),
            Message(
                "AICc {aicc:.3f}, against {global_aicc:.3f} for least squares",
                aicc=self.aicc,
                global_aicc=self.global_aicc,
            ),
            Message(
                "Significant means p < {corrected_alpha:.3g}, which is {alpha:.6g} corrected for "
                "the many tests",
                corrected_alpha=self.corrected_alpha,
                alpha=self.alpha,
            ),
        ]
        if self.dropped:
            lines.append(Message("Left out: {dropped}", dropped=listing(self.dropped)))
        return lines + [note.message for note in self.notes]

    def __repr__(self) -> str:
        return as_text(self._heading(), {Message("Local coefficients"): self._spread()})

    def _repr_html_(self) -> str:
        return as_html(self._heading(), {Message("Local coefficients"): self._spread()})


def fit_gwr(
    formula: str,
    data: gpd.GeoDataFrame,
    *,
    bandwidth: float | None = None,
    adaptive: bool = True,
    kernel: Literal["bisquare", "gaussian", "exponential"] = "bisquare",
    alpha: float = 0.05,
    missing: Missing = "error",
) -> LocalModel:
    """Fit a regression around each area (Fotheringham, Brunsdon and Charlton 2002), with mgwr.

        b_i = (X' K_i X)^-1 X' K_i y

    K_i weights the areas by the distance of their centroids from that of area i. Distances are in
    metres; on a map in degrees or in Mercator they are straight lines between points of the
    ellipsoid. It needs the extra `pysal`.

    Parameters
    ----------
    formula : str
        The response and the covariates, as in `"y ~ x1 + log(x2)"`.
    data : GeoDataFrame
        A row for each area, with its polygon or point, named by `code` or else by the index.
    bandwidth : float, optional
        The kernel's width. By default it is searched for the lowest corrected AIC. The search
        also tries narrower kernels than that of mgwr, which starts above 40 areas.
    adaptive : bool
        If true, the bandwidth is a number of nearest areas, the area itself included. If false,
        it is a distance in metres.
    kernel : {"bisquare", "gaussian", "exponential"}
        How the weights fall with distance. Only `bisquare` reaches zero at the bandwidth.
    alpha : float
        The level of significance, which is then corrected for the many local tests.
    missing : {"error", "drop"}
        Whether an area that lacks a value or a shape is refused or left out.

    Returns
    -------
    LocalModel
        Each area's coefficients, with their standard errors and significance.

    Examples
    --------
    >>> import geoproj
    >>> areas = geoproj.simulate(60).boundaries.assign(x=np.sin(range(60)), y=range(60))
    >>> fit_gwr("y ~ x", areas, bandwidth=20_000, adaptive=False).n  # doctest: +SKIP
    60
    """
    require_choice("kernel", kernel, KERNELS)
    if not 0 < alpha < 1:
        raise ModelError(Message("alpha must be between 0 and 1, not {alpha}.", alpha=alpha))
    notes = Notes()
    shapes = mend(shapes_by_code(data, notes), notes)
    if len(shapes) > MOST_GWR_AREAS:
        raise ModelError(
            Message(
                "The map has {count:,} areas, and the limit for GWR is {limit:,}. Fit one region "
                "at a time, or use fit_regimes.",
                count=len(shapes),
                limit=MOST_GWR_AREAS,
            )
        )
    if missing == "error" and shapes.is_empty.any():
        raise ModelError(
            Message(
                "There is no shape for {shapes}. Add it, or leave those areas out with "
                "missing='drop'.",
                shapes=listing(shapes.index[shapes.is_empty]),
            )
        )
    shapes = shapes[~shapes.is_empty]
    # The kernel takes the place of neighbours, so these weights only list the areas.
    unlinked = Weights.from_neighbours(dict.fromkeys(shapes.index, ()))
    design = design_of(formula, data, unlinked, missing, needs_links=False)
    if design.terms.lagged:
        raise ModelError(
            Message("GWR has no neighbours for lag(). Add the lag to the data as a column.")
        )
    design = design.for_form(FORMS["ols"])
    points = Centres(shapes.loc[design.weights.codes]).points
    if not np.ptp(points, axis=0).any():
        raise ModelError(
            Message("Every area is in the same place. Check the map's geometry column.")
        )
    problem = LocalProblem(points, design.y, design.x, kernel, adaptive)
    if bandwidth is None:
        bandwidth = problem.best_bandwidth()
    else:
        _require_bandwidth(bandwidth, problem)
    fits = problem.fit(bandwidth)
    return LocalModel(float(bandwidth), adaptive, kernel, alpha, shapes, tuple(notes), fits, design)


def _require_bandwidth(bandwidth: float, problem: LocalProblem) -> None:
    if not isinstance(bandwidth, Real) or not 0 < float(bandwidth) < np.inf:
        raise ModelError(
            Message(
                "The bandwidth must be a positive number, not {bandwidth!r}.", bandwidth=bandwidth
            )
        )
    fewest, most = problem.limits()
    if problem.adaptive and (bandwidth % 1 or not fewest <= bandwidth <= most):
        raise ModelError(
            Message(
                "An adaptive bandwidth is a whole number of areas from {fewest} to {most}, not "
                "{bandwidth:g}. For a distance in metres, add adaptive=False.",
                fewest=fewest,
                most=most,
                bandwidth=bandwidth,
            )
        )
