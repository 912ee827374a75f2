"""Life tables, life expectancy, and the mortality of a nation and its areas."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geoproj.demography import survival
from geoproj.demography.ages import group_ages, ratio
from geoproj.demography.trends import Targets, logit_trend
from geoproj.errors import StudyError
from geoproj.hypotheses.observed import (
    beside_nation,
    read_schedules,
)
from geoproj.hypotheses.record import Hypothesis, as_table, past_and_future
from geoproj.hypotheses.rules import evidence, vital
from geoproj.notes import Notes
from geoproj.tables.options import ReadOptions
from geoproj.tables.tidy import MORTALITY, read_tidy
from geoproj.territory.panel_reading import schedules_of
from geoproj.territory.panels import Axes, Panel
from geoproj.territory.vital_rates import mortality_by_age


def life_table(rates: Any, ages: str | Sequence[int] = "complete") -> pd.DataFrame:
    """`mx, ax, qx, lx, dx, Lx, Tx, ex` from `mx` or `qx`, whether complete or abridged.

    `ages` is `complete` (single ages to 110), `abridged` (0, 1, 5, ... 100), or the lower bounds.

    >>> flat = pd.DataFrame({"age": range(111), "mx": 0.02})
    >>> round(float(life_table(flat, "abridged")["ex"][0]), 1)
    50.0
    """
    named = {"complete": range(survival.OLDEST + 1), "abridged": [0, 1, *range(5, 101, 5)]}
    bounds = np.array(named.get(ages, [-1]) if isinstance(ages, str) else ages)
    if bounds[0] != 0 or (np.diff(bounds) <= 0).any() or bounds[-1] > survival.OLDEST:
        raise StudyError(
            "ages must be 'complete', 'abridged', or lower bounds that rise from 0 to at most 110."
        )
    table = read_tidy(rates, MORTALITY, ReadOptions(), Notes())
    panel, setting = read_schedules(
        table.rows.assign(year=table.rows.get("year", 2000)), 2999, MORTALITY, one_area=False
    )
    full = survival.columns_of(panel.values[:, 0], panel.bounds)
    alive, dying, lived = (
        full["lx"][..., bounds],
        group_ages(full["dx"], bounds),
        group_ages(full["Lx"], bounds),
    )
    widths = np.diff(bounds, append=bounds[-1])
    columns = {
        "mx": ratio(dying, lived),
        "ax": ratio(lived - widths * (alive - dying), dying),
        "qx": ratio(dying, alive),
    }
    columns |= {
        "lx": 1e5 * alive,
        "dx": 1e5 * dying,
        "Lx": 1e5 * lived,
        "Tx": 1e5 * full["Tx"][..., bounds],
        "ex": full["ex"][..., bounds],
    }
    found = as_table(alive, panel.years, setting.axes, "mx").assign(
        **{name: values.ravel() for name, values in columns.items()}
    )
    return found.assign(age=bounds[found["age"]]).drop(columns=[] if "year" in table else ["year"])


def life_expectancy(observed: pd.Series, to: int, targets: Targets, fade: float = 30) -> Hypothesis:
    """One series, indexed by year, on a logit trend through the targets.

    The gap between the trend and the last observation fades over `fade` years.
    """
    observed = observed.dropna().sort_index()
    known, years = observed.index.to_numpy(), np.arange(observed.index.max() + 1, to + 1)
    if not len(years) or not targets or min(targets) <= known[-1]:
        raise StudyError(
            f"'to' and at least one target must come after the last year observed, {known[-1]}."
        )
    future = logit_trend(known, observed.to_numpy(float), targets, years, fade)
    series = {
        "Life expectancy": past_and_future(known, observed.to_numpy(), years, future, ["years"])
    }
    return Hypothesis(
        "Life expectancy", pd.DataFrame({"year": years, "life_expectancy": future}), series
    )


def mortality(
    observed: Any,
    to: int,
    life_expectancy: Mapping[int, Sequence[float]] | None = None,
    model_table: Any = None,
) -> Hypothesis:
    """A nation's death rates, converging to a model table at targets of `{year: [men, women]}`.

    The default model table carries on each age's own decline. With no target, so do the rates.
    """
    panel, setting = read_schedules(observed, to, MORTALITY, one_area=True)
    model = None
    if model_table is not None:
        model = schedules_of(
            read_tidy(model_table, MORTALITY, ReadOptions(), Notes()),
            setting.axes,
            0,
            lambda rows: mortality_by_age(rows, Notes()),
        )
    targets = {year: np.atleast_1d(pair).tolist() for year, pair in (life_expectancy or {}).items()}
    future = vital.mortality_by_single_age(
        setting, evidence.MortalityEvidence(panel, model, None, targets)
    )
    return _mortality_of(panel, setting.years, future[:, 0], setting.axes)


def area_mortality(observed: Any, nation: Hypothesis, rule: str = "brass") -> Hypothesis:
    """Each area's death rates against the nation's: by Brass logits that follow log time (`brass`)
    or are held (`brass-mean`), or by the recent `ratio` at each age.
    """
    panel, axes, whole, years, future = beside_nation(
        observed, nation, MORTALITY, rule, ("brass", "brass-mean", "ratio")
    )
    return _mortality_of(
        panel, years, vital.area_mortality(rule, panel, whole, future, years)[:, 0], axes
    )


def _mortality_of(panel: Panel, years: np.ndarray, future: np.ndarray, axes: Axes) -> Hypothesis:
    past, ahead = survival.life_expectancy(panel.values[:, 0]), survival.life_expectancy(future)
    series = {
        f"Life expectancy, {sex}": past_and_future(
            panel.years, past[..., at], years, ahead[..., at], axes.codes
        )
        for at, sex in enumerate(axes.sexes)
    }
    return Hypothesis(
        "Mortality", as_table(future, years, axes, "mx"), series, (panel, years, future)
    )
