"""Fertility: a nation's, and its areas' against it."""

from typing import Literal, get_args

from geoproj.demography.fertility import by_beta_curve
from geoproj.demography.schedules import moments
from geoproj.demography.trends import Targets
from geoproj.hypotheses.observed import beside_nation, read_schedules
from geoproj.hypotheses.record import Hypothesis, Schedules, as_table, past_and_future
from geoproj.hypotheses.rules import fertility as rules
from geoproj.hypotheses.rules.evidence import require_later
from geoproj.messages import Message
from geoproj.tables.formats.detect import Sources
from geoproj.tables.tidy import FERTILITY
from geoproj.territory.panels import Axes

FertilityRule = Literal["gompertz", "ratio", "log-time", "log-time-by-age"]

# The youngest and the oldest age in the table returned. The others have no births to speak of.
AGES_SHOWN = (10, 59)


def fertility(
    observed: Sources, to: int, total: Targets | None = None, mean_age: Targets | None = None
) -> Hypothesis:
    """Project a nation's fertility by age, through targets of its level and its timing.

    Parameters
    ----------
    observed : DataFrame, path, or a list of them
        One area's `fertility_rate` by `year` and `age`, in single ages or groups.
    to : int
        The last year to project.
    total : mapping of int to float, optional
        Children per woman in each target year. By default, the last level is held.
    mean_age : mapping of int to float, optional
        The mean age at birth in each target year. By default, the last one is held.

    Returns
    -------
    Hypothesis
        Its `rates` have the columns `year, age, fertility_rate`.

    Notes
    -----
    Both measures go in straight lines to their targets. With `B` a beta density on ages 15 to 50
    that keeps the observed variance, and `T` the last year observed::

        f(x, t) = k(t) f(x, T) B(x, t) / B(x, T)

    The mean of `B` is steered so that `f` has the year's mean age, and `k` gives it the year's
    total. The source is Parra Rodríguez and Campo Moreno (ICANE, 2019).

    Examples
    --------
    >>> import pandas as pd
    >>> rates = pd.DataFrame({"year": 2023, "age": range(15, 50, 5)})
    >>> rates["fertility_rate"] = [0.005, 0.02, 0.045, 0.085, 0.065, 0.018, 0.002]
    >>> found = fertility(rates, 2040, total={2033: 1.4}).rates
    >>> round(float(found[found["year"] == 2033]["fertility_rate"].sum()), 6)
    1.4
    """
    total = total or {}
    mean_age = mean_age or {}
    panel, basis = read_schedules(observed, to, FERTILITY, one_area=True)
    require_later(Message("fertility"), {**total, **mean_age}, panel)
    last_rates = panel.values[-1, 0, 0, 0]
    future = by_beta_curve(int(panel.years[-1]), last_rates, total, mean_age, basis.years)
    return _hypothesis_of(Schedules(panel, basis.years, future[:, None]), basis.axes)


def area_fertility(
    observed: Sources, nation: Hypothesis, rule: FertilityRule = "gompertz"
) -> Hypothesis:
    """Project each area's fertility against the nation's.

    Parameters
    ----------
    observed : DataFrame, path, or a list of them
        The `fertility_rate` by `code`, `year` and `age`. Only the nation's observed years are used.
    nation : Hypothesis
        What `fertility` returned.
    rule : {"gompertz", "ratio", "log-time", "log-time-by-age"}
        With `gompertz`, an area's timing follows its trend against the nation's. With `ratio`, each
        age keeps its ratio of the last three years. With `log-time`, an area has the nation's ages,
        at a level that follows its trend. With `log-time-by-age`, each five-year age group has a
        trend of its own.

    Returns
    -------
    Hypothesis
        Its `rates` have the columns `year, code, age, fertility_rate`.

    Notes
    -----
    The Brass-Gompertz model relates the shares `F` of children had by each age::

        -ln(-ln F_area(x)) = alpha + beta (-ln(-ln F_nation(x)))

    The parameters come from the area's median age and interquartile range (Zeng et al. 2000). Set
    against the nation's, these follow `a + b ln(t)` over the last ten years, as in Parra Rodríguez
    and Campo Moreno (ICANE, 2019).

    Examples
    --------
    >>> import pandas as pd
    >>> rates = pd.DataFrame({"year": 2023, "age": range(15, 50, 5), "fertility_rate": 0.04})
    >>> nation = fertility(rates, 2030, total={2030: 1.6})
    >>> areas = [rates.assign(code="a"), rates.assign(code="b", fertility_rate=0.05)]
    >>> found = area_fertility(pd.concat(areas), nation, "ratio")
    >>> found.series["Total fertility"].projected.loc[2030].round(2).tolist()
    [1.6, 2.0]
    """
    both = beside_nation(observed, nation, FERTILITY, rule, get_args(FertilityRule))
    whole = both.nation_past[:, 0]
    future = rules.area_fertility(rule, both.areas, whole, both.nation_future, both.years)
    return _hypothesis_of(Schedules(both.areas, both.years, future[:, 0]), both.axes)


def _hypothesis_of(schedules: Schedules, axes: Axes) -> Hypothesis:
    """Tabulate and summarise future rates that are by (year, area, age)."""
    panel, years, future = schedules
    past = moments(panel.values[:, 0, :, 0])
    ahead = moments(future)
    series = {
        "Total fertility": past_and_future(panel.years, past.total, years, ahead.total, axes.codes),
        "Mean age at birth": past_and_future(
            panel.years, past.mean_age, years, ahead.mean_age, axes.codes
        ),
    }
    rates = as_table(future[:, :, None], years, axes, "fertility_rate")
    rates = rates[rates["age"].between(*AGES_SHOWN)].reset_index(drop=True)
    return Hypothesis("Fertility", rates, series, schedules)
