"""The result of a panel regression."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, counted
from geoproj.messages import Message
from geoproj.messages.figures import figure
from geoproj.spatial.estimation.spectrum import spectrum_of
from geoproj.spatial.models.design import require_choice
from geoproj.spatial.models.model import Model
from geoproj.spatial.panels.likelihood import PanelLikelihood


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PanelModel(Model):
    """A `Model` of several periods, which `fit_panel` makes.

    Attributes
    ----------
    model, method, coefficients, rho, lambda_, covariance, log_likelihood
        As in `Model`. A time lag is the last of the coefficients.
    effect_variance : float or None
        The variance of the areas' effects, if they are random.

    Examples
    --------
    >>> from geoproj.spatial import Weights, fit_panel
    >>> ring = Weights.from_neighbours({i: [(i - 1) % 50, (i + 1) % 50] for i in range(50)})
    >>> data = pd.DataFrame({"code": np.tile(range(50), 6), "year": np.repeat(range(6), 50)})
    >>> data[["x", "y"]] = np.random.default_rng(0).normal(size=(300, 2))  # simulated
    >>> model = fit_panel("y ~ x", data, ring, "sar", time_lag=True)
    >>> model.impacts(horizon="long").columns.tolist()
    ['direct', 'indirect', 'total']
    """

    effect_variance: float | None = None
    # The data, transformed so that their errors are independent.
    _likelihood: PanelLikelihood
    _sigma2: float

    @property
    def sigma2(self) -> float:
        """The variance of the errors, without the areas' effects."""
        return self._sigma2

    @property
    def parameter_count(self) -> int:
        """Coefficients, spatial parameters, variances and fixed effects."""
        return super().parameter_count + (self.effect_variance is not None)

    @property
    def tau(self) -> float | None:
        """The coefficient of last period's response, if the model has one."""
        return float(self.coefficients.iloc[-1]) if self.recipe.time_lag else None

    def impacts(
        self,
        simulations: int = 0,
        *,
        level: float = 0.95,
        seed: int = 0,
        horizon: Literal["short", "long"] = "short",
    ) -> pd.DataFrame:
        """Compute what a unit change in each covariate does (Elhorst 2014, chapter 4).

        In the same period, S is that of `Model.impacts`. A lasting change ends with
        S = ((1 - tau) I - rho W)^-1 (b I + theta W).

        Parameters
        ----------
        simulations : int
            The number of draws behind the intervals, at least 20. With 0 there are no intervals.
        level : float
            The intervals' coverage.
        seed : int
            The seed of the random draws.
        horizon : {"short", "long"}
            The same period, or the long run, which needs `time_lag=True` in the fit.

        Returns
        -------
        DataFrame
            A row for each covariate, with `direct`, `indirect` and `total`, and with simulations
            their `_lower` and `_upper` bounds.
        """
        require_choice("horizon", horizon, ("short", "long"))
        model = self if horizon == "short" else self._long_run()
        return Model.impacts(model, simulations, level=level, seed=seed)

    @property
    def _settles(self) -> bool:
        """Whether there is a time lag, and a shock fades whatever its pattern on the map."""
        if self.tau is None:
            return False
        if self.rho is None:
            return abs(self.tau) < 1
        bounds = spectrum_of(self._design.weights).bounds
        return all(abs(self.tau) < 1 - self.rho / bound for bound in bounds)

    def _long_run(self) -> Model:
        """Give the model of the steady state: b and rho over 1 - tau, by the delta method."""
        if self.tau is None:
            raise ModelError(
                Message("A long run needs a time lag. Fit the panel with time_lag=True.")
            )
        if not self._settles:
            raise ModelError(
                Message(
                    "With a time lag of {tau:.3g} a shock never fades, so there is no long run. "
                    "Use the short-run impacts, or model the response's change.",
                    tau=self.tau,
                )
            )
        multiplier = 1 / (1 - self.tau)
        estimates = self.to_frame()["estimate"].to_numpy()
        slopes = multiplier * np.eye(len(estimates))
        slopes[:, len(self.coefficients) - 1] += estimates * multiplier**2
        return replace(
            self,
            coefficients=self.coefficients * multiplier,
            rho=None if self.rho is None else self.rho * multiplier,
            covariance=slopes @ self.covariance @ slopes.T,
        )

    def to_dict(self) -> dict[str, object]:
        """Give the figures as plain values, ready for JSON.

        Returns
        -------
        dict
            Those of `Model`, and any `effect_variance` or `long_run_impacts`.
        """
        figures = super().to_dict()
        if self.effect_variance is not None:
            figures["effect_variance"] = self.effect_variance
        if self._settles:
            figures["long_run_impacts"] = self.impacts(horizon="long").to_dict(orient="index")
        return figures

    def _heading(self) -> list[str]:
        lines = super()._heading()
        if self.effect_variance is not None:
            periods = counted(self._likelihood.periods, "period", "periods")
            lines.insert(
                2,
                Message(
                    "{periods}; random effects of variance {effect_variance}",
                    periods=periods,
                    effect_variance=figure(f"{self.effect_variance:.6g}"),
                ),
            )
        if self.tau is not None:
            lines.insert(
                2, Message("Corrected for the time lag's bias. The first period gives only a lag.")
            )
            if not self._settles:
                lines.insert(3, Message("A shock never fades, so there is no long run."))
        return lines

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = super()._tables()
        if self._settles and len(impacts := self.impacts(horizon="long")):
            tables[Message("Long-run impacts")] = impacts.rename_axis(None)
        return tables
