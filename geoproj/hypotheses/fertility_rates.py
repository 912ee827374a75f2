"""Fertility: a nation's, and its areas' against it."""

from typing import Any

import numpy as np

from geoproj.demography import fertility as births
from geoproj.demography.schedules import moments
from geoproj.demography.trends import Targets
from geoproj.hypotheses.observed import beside_nation, read_schedules
from geoproj.hypotheses.record import Hypothesis, as_table, past_and_future
from geoproj.hypotheses.rules import evidence, vital
from geoproj.tables.tidy import FERTILITY
from geoproj.territory.panels import Axes, Panel


def fertility(
    observed: Any, to: int, total: Targets | None = None, mean_age: Targets | None = None
) -> Hypothesis:
    """A nation's rates by age, grown as a beta curve does on its way to the targets.

    >>> import pandas as pd
    >>> rates = pd.DataFrame({"year": 2023, "age": range(15, 50, 5)})
    >>> rates["fertility_rate"] = [0.005, 0.02, 0.045, 0.085, 0.065, 0.018, 0.002]
    >>> found = fertility(rates, 2040, total={2033: 1.4}).rates
    >>> round(float(found[found["year"] == 2033]["fertility_rate"].sum()), 6)
    1.4
    """
    panel, setting = read_schedules(observed, to, FERTILITY, one_area=True)
    evidence.require_later("fertility", {**(total or {}), **(mean_age or {})}, panel)
    future = births.by_beta_curve(
        int(panel.years[-1]), panel.values[-1, 0, 0, 0], total or {}, mean_age or {}, setting.years
    )
    return _fertility_of(panel, setting.years, future[:, None], setting.axes)


def area_fertility(observed: Any, nation: Hypothesis, rule: str = "gompertz") -> Hypothesis:
    """Each area's rates against the nation's: by Brass-Gompertz (`gompertz`), by the recent `ratio`
    at each age, or by a ratio of levels that follows `log-time`.
    """
    panel, axes, whole, years, future = beside_nation(
        observed, nation, FERTILITY, rule, ("gompertz", "ratio", "log-time")
    )
    return _fertility_of(
        panel, years, vital.area_fertility(rule, panel, whole[:, 0], future, years)[:, 0], axes
    )


def _fertility_of(panel: Panel, years: np.ndarray, future: np.ndarray, axes: Axes) -> Hypothesis:
    """`future` is (year, area, age)."""
    past, ahead = moments(panel.values[:, 0, :, 0]), moments(future)
    series = {
        name: past_and_future(panel.years, past[at], years, ahead[at], axes.codes)
        for at, name in enumerate(["Total fertility", "Mean age at birth"])
    }
    rates = (
        as_table(future[:, :, None], years, axes, "fertility_rate")
        .query("10 <= age < 60")
        .reset_index(drop=True)
    )
    return Hypothesis("Fertility", rates, series, (panel, years, future))
