"""Life tables, life expectancy, and the mortality of a nation and its areas."""

from collections.abc import Mapping, Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd

from geoproj.demography import survival
from geoproj.demography.ages import group_ages, ratio
from geoproj.demography.trends import Targets, logit_trend
from geoproj.errors import StudyError
from geoproj.hypotheses.observed import FAR_FUTURE, beside_nation, read_schedules
from geoproj.hypotheses.record import Hypothesis, Schedules, as_table, past_and_future
from geoproj.hypotheses.rules import mortality as rules
from geoproj.hypotheses.rules.evidence import MortalityEvidence
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.formats.detect import Sources
from geoproj.tables.options import ReadOptions
from geoproj.tables.tidy import MORTALITY, read_tidy
from geoproj.territory.panel_reading import schedules_of
from geoproj.territory.panels import Axes
from geoproj.territory.vital_rates import mortality_by_age

MortalityRule = Literal["brass", "brass-mean", "ratio"]

# The births that a printed life table starts from, by convention.
RADIX = 100_000
NAMED_AGES = {"complete": range(survival.OLDEST + 1), "abridged": [0, 1, *range(5, 101, 5)]}
# A table with no years is given this one while it is read. It is not shown.
ANY_YEAR = 2000


def life_table(
    rates: Sources, ages: Literal["complete", "abridged"] | Sequence[int] = "complete"
) -> pd.DataFrame:
    """Build a life table from death rates or probabilities, whether complete or abridged.

    Parameters
    ----------
    rates : DataFrame, path, or a list of them
        `mx` or `qx` by `age`, and by any of `year`, `code` and `sex`.
    ages : "complete", "abridged", or a sequence of int
        Single ages to 110; the groups 0, 1, 5, ... 100; or the lower bounds of your own groups.

    Returns
    -------
    pandas.DataFrame
        The keys, and `mx, ax, qx, lx, dx, Lx, Tx, ex` for 100,000 births.

    Notes
    -----
    The rates are split into single ages, and the table is built on those and then grouped::

        qx = mx / (1 + (1 - ax) mx)

    `ax` is a half, and 0.1 at age 0. See Preston, Heuveline and Guillot, *Demography* (2001),
    chapter 3.

    Examples
    --------
    >>> flat = pd.DataFrame({"age": range(111), "mx": 0.02})
    >>> round(float(life_table(flat, "abridged")["ex"][0]), 1)
    50.0
    """
    bounds = _bounds_of(ages)
    table = read_tidy(rates, MORTALITY, ReadOptions(), Notes())
    dated = table.rows if "year" in table else table.rows.assign(year=ANY_YEAR)
    panel, basis = read_schedules(dated, FAR_FUTURE, MORTALITY, one_area=False)
    columns = _grouped(survival.columns_of(panel.values[:, 0], panel.bounds), bounds)

    found = as_table(columns["mx"], panel.years, basis.axes, "mx")
    for name, values in columns.items():
        found[name] = values.ravel()
    found["age"] = bounds[found["age"]]
    return found if "year" in table else found.drop(columns="year")


def _bounds_of(ages: str | Sequence[int]) -> np.ndarray:
    bounds = np.array(NAMED_AGES.get(ages, []) if isinstance(ages, str) else ages)
    rise_from_zero = len(bounds) > 0 and bounds[0] == 0 and (np.diff(bounds) > 0).all()
    if not rise_from_zero or bounds[-1] > survival.OLDEST:
        raise StudyError(
            Message(
                "ages must be 'complete', 'abridged', or lower bounds that rise from 0 to at most "
                "110."
            )
        )
    return bounds


def _grouped(complete: Mapping[str, np.ndarray], bounds: np.ndarray) -> dict[str, np.ndarray]:
    """Abridge the columns of a complete life table that has a radix of 1."""
    alive = complete["lx"][..., bounds]
    dying = group_ages(complete["dx"], bounds)
    lived = group_ages(complete["Lx"], bounds)
    widths = np.diff(bounds, append=bounds[-1])
    lived_by_survivors = widths * (alive - dying)
    return {
        "mx": ratio(dying, lived),
        "ax": ratio(lived - lived_by_survivors, dying),
        "qx": ratio(dying, alive),
        "lx": RADIX * alive,
        "dx": RADIX * dying,
        "Lx": RADIX * lived,
        "Tx": RADIX * complete["Tx"][..., bounds],
        "ex": complete["ex"][..., bounds],
    }


def life_expectancy(observed: pd.Series, to: int, targets: Targets, fade: float = 30) -> Hypothesis:
    """Project one series of life expectancy on a logistic trend, through targets.

    Parameters
    ----------
    observed : pandas.Series
        Life expectancy at birth, indexed by year.
    to : int
        The last year to project.
    targets : mapping of int to float
        Life expectancy in each target year. At least one is needed.
    fade : float
        The years over which the gap between the trend and the last observation fades.

    Returns
    -------
    Hypothesis
        Its `rates` have the columns `year, life_expectancy`.

    Notes
    -----
    The trend is that of Parra Rodríguez and Campo Moreno (ICANE, 2019)::

        logit((e(t) - floor) / (ceiling - floor)) = a + b t

    The floor is the one that fits best, and the ceiling the one that meets the last target. With
    under five years observed, or a last target no higher than the record, the path is straight.

    Examples
    --------
    >>> past = pd.Series([82.0, 82.3, 82.5, 82.8, 83.0], range(2015, 2020))
    >>> found = life_expectancy(past, 2040, {2040: 86}).rates
    >>> round(float(found["life_expectancy"].iloc[-1]), 2)
    86.0
    """
    observed = observed.dropna().sort_index()
    known = observed.index.to_numpy()
    years = np.arange(observed.index.max() + 1, to + 1)
    if not len(years) or not targets or min(targets) <= known[-1]:
        raise StudyError(
            Message(
                "'to' and at least one target must come after the last year observed, "
                "{last_known}.",
                last_known=known[-1],
            )
        )
    future = logit_trend(known, observed.to_numpy(float), targets, years, fade)
    summary = past_and_future(known, observed.to_numpy(), years, future, ["years"])
    table = pd.DataFrame({"year": years, "life_expectancy": future})
    return Hypothesis("Life expectancy", table, {"Life expectancy": summary})


def mortality(
    observed: Sources,
    to: int,
    life_expectancy: Mapping[int, float | Sequence[float]] | None = None,
    model_table: Sources | None = None,
) -> Hypothesis:
    """Project a nation's death rates, through targets of life expectancy.

    Parameters
    ----------
    observed : DataFrame, path, or a list of them
        One area's `mx` or `qx` by `year` and `age`, and by `sex` if it is known.
    to : int
        The last year to project.
    life_expectancy : mapping, optional
        Targets, as `{year: [men, women]}`, or one figure a year if the rates have no sexes. With
        none, each age goes on falling at the pace of its last 20 years.
    model_table : DataFrame, path, or a list of them, optional
        The life table whose shape the rates converge to on their way to the targets. The default
        one carries on each age's own decline.

    Returns
    -------
    Hypothesis
        Its `rates` have the columns `year, sex, age, mx`, to age 110.

    Notes
    -----
    Life expectancy follows a logistic trend. Each year's `w` is the one that gives it::

        qx(t) = (1 - w(t)) qx_observed + w(t) qx_model

    The observed table is the last one, smoothed twice. The source is Parra Rodríguez and Campo
    Moreno (ICANE, 2019).

    Examples
    --------
    >>> rates = pd.DataFrame({"year": 2023, "age": range(101)})
    >>> rates["mx"] = 0.0002 + 0.00002 * np.exp(0.1 * rates["age"])
    >>> found = mortality(rates, 2030, {2030: 82}).rates
    >>> round(float(life_table(found[found["year"] == 2030])["ex"][0]), 1)
    82.0
    """
    panel, basis = read_schedules(observed, to, MORTALITY, one_area=True)
    model = None
    if model_table is not None:
        table = read_tidy(model_table, MORTALITY, ReadOptions(), Notes())
        model = schedules_of(table, basis.axes, 0, lambda rows: mortality_by_age(rows, Notes()))
    targets = {year: np.atleast_1d(pair).tolist() for year, pair in (life_expectancy or {}).items()}
    given = MortalityEvidence(rates=panel, model_table=model, life_expectancy=targets)
    future = rules.mortality_by_single_age(basis, given)
    return _hypothesis_of(Schedules(panel, basis.years, future[:, 0]), basis.axes)


def area_mortality(
    observed: Sources, nation: Hypothesis, rule: MortalityRule = "brass"
) -> Hypothesis:
    """Project each area's death rates against the nation's.

    Parameters
    ----------
    observed : DataFrame, path, or a list of them
        `mx` or `qx` by `code`, `year` and `age`, and by `sex` if the nation's are. Only the
        nation's observed years are used.
    nation : Hypothesis
        What `mortality` returned.
    rule : {"brass", "brass-mean", "ratio"}
        With `brass`, the two parameters follow `a + b ln(t)` over the last ten years. With
        `brass-mean`, those of the last four years are held. With `ratio`, each age keeps its ratio
        of the last four years.

    Returns
    -------
    Hypothesis
        Its `rates` have the columns `year, code, sex, age, mx`.

    Notes
    -----
    Brass's relational model (1971) is fitted to the survivors aged 40 to 95, as in Parra Rodríguez
    and Campo Moreno (ICANE, 2019)::

        logit(lx_area) = alpha + beta logit(lx_nation)

    Examples
    --------
    >>> rates = pd.DataFrame({"year": 2023, "age": range(101)})
    >>> rates["mx"] = 0.0002 + 0.00002 * np.exp(0.1 * rates["age"])
    >>> areas = [rates.assign(code="a"), rates.assign(code="b", mx=1.2 * rates["mx"])]
    >>> found = area_mortality(pd.concat(areas), mortality(rates, 2024), "ratio").rates
    >>> a, b = found[found["age"] == 60]["mx"]
    >>> round(b / a, 2)
    1.2
    """
    both = beside_nation(observed, nation, MORTALITY, rule, get_args(MortalityRule))
    future = rules.area_mortality(
        rule, both.areas, both.nation_past, both.nation_future, both.years
    )
    return _hypothesis_of(Schedules(both.areas, both.years, future[:, 0]), both.axes)


def _hypothesis_of(schedules: Schedules, axes: Axes) -> Hypothesis:
    """Tabulate and summarise future rates that are by (year, area, sex, age)."""
    panel, years, future = schedules
    past = survival.life_expectancy(panel.values[:, 0])
    ahead = survival.life_expectancy(future)
    series = {
        f"Life expectancy, {sex}": past_and_future(
            panel.years, past[..., at], years, ahead[..., at], axes.codes
        )
        for at, sex in enumerate(axes.sexes)
    }
    return Hypothesis("Mortality", as_table(future, years, axes, "mx"), series, schedules)
