"""From observed series and a few targets to future rates, one component at a time.

Tables are DataFrames or files, as anywhere else. A study's `[hypotheses]` does the same work, and
also takes each function's `rates`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoproj.demography import fertility as births
from geoproj.demography import survival
from geoproj.demography.ages import aged, group_ages, ratio
from geoproj.demography.schedules import RogersCastro, moments
from geoproj.demography.trends import Targets, logit_trend
from geoproj.errors import InputError, StudyError, suggestion
from geoproj.io.options import ReadOptions
from geoproj.io.tidy import FERTILITY, FLOWS, MORTALITY, POPULATION, Kind, read_tidy
from geoproj.notes import Notes
from geoproj.prepare.cubes import fertility_by_age, mortality_by_age
from geoproj.prepare.panels import Axes, Panel, pairs_of, panel_of, schedules_of
from geoproj.prepare.register import NO_SEX, ONE_AREA, SEXES, register_from
from geoproj.projection.regional import evidence, inside, outside, vital

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "Hypothesis", "RogersCastro", "area_fertility", "area_mortality", "emigration", "fertility",
    "immigration", "life_expectancy", "life_table", "mortality", "moves",
]  # fmt: skip
TOP = 100


@dataclass(frozen=True, repr=False)
class Hypothesis:
    """`rates` is the projected table. `series` has, for each summary measure, the observed and
    the projected figures by year.
    """

    title: str
    rates: pd.DataFrame
    series: dict[str, tuple[pd.DataFrame, pd.DataFrame]]
    _arrays: tuple[Panel, np.ndarray, np.ndarray] | None = field(default=None, compare=False)

    def plot(self) -> "Figure":
        """Observed against projected."""
        from geoproj.present.charts import observed_and_projected

        return observed_and_projected(self.title, self.series)

    def __repr__(self) -> str:
        return f"<Hypothesis: {self.title}, {len(self.rates):,} rows>"


def _read(table: Any, kind: Kind) -> pd.DataFrame:
    found = read_tidy(table, kind, ReadOptions(), Notes())
    if "year" not in found:
        raise InputError(
            f"{found.attrs['source']}: an observed series needs a column 'year'. Add it."
        )
    return found


def _setting(table: pd.DataFrame, to: int, population: Any = None) -> evidence.Setting:
    """The years after the table's last. With no population, every cell holds one person."""
    years = np.arange(table["year"].max() + 1, to + 1)
    if not len(years):
        raise StudyError(
            f"'to' is {to}, but it must come after the last year observed, {table['year'].max()}."
        )
    if population is None:
        codes = pd.Index(
            sorted(map(str, table["code"].unique())) if "code" in table else [ONE_AREA]
        )
        axes = Axes(
            (), codes, SEXES if "sex" in table and table["sex"].nunique() == 2 else NO_SEX, TOP
        )
        return evidence.Setting(
            axes, np.ones((1, *axes.shape)), np.ones((0, len(codes)), bool), years, Notes()
        )
    register = register_from(_read(population, POPULATION), Notes())
    counts = register.yearly()[0]
    rows = np.clip(
        np.arange(min(register.years[0], years[0]), years[0] + 1) - register.years[0],
        0,
        len(counts) - 1,
    )
    axes = Axes((), register.codes, register.sexes, int(register.bounds[-1]))
    return evidence.Setting(
        axes, counts[rows, None], np.ones((len(rows) - 1, len(axes.codes)), bool), years, Notes()
    )


def _table(values: np.ndarray, years: np.ndarray, axes: Axes, name: str) -> pd.DataFrame:
    """From (year, area, sex, age). A dimension with one label is left out."""
    labels = {"year": years, "code": axes.codes, "sex": axes.sexes, "age": range(values.shape[-1])}
    kept = {
        key: labels[key]
        for key, size in zip(labels, values.shape, strict=True)
        if size > 1 or key == "year"
    }
    return pd.DataFrame(
        {name: values.ravel()}, pd.MultiIndex.from_product(list(kept.values()), names=list(kept))
    ).reset_index()


def _pair(
    known: np.ndarray,
    past: np.ndarray,
    years: np.ndarray,
    future: np.ndarray,
    columns: Sequence[str] | pd.Index,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    return pd.DataFrame(past, pd.Index(known, name="year"), columns), pd.DataFrame(
        future, pd.Index(years, name="year"), columns
    )


def _fertility_of(panel: Panel, years: np.ndarray, future: np.ndarray, axes: Axes) -> Hypothesis:
    """`future` is (year, area, age)."""
    past, ahead = moments(panel.values[:, 0, :, 0]), moments(future)
    series = {
        name: _pair(panel.years, past[at], years, ahead[at], axes.codes)
        for at, name in enumerate(["Total fertility", "Mean age at birth"])
    }
    rates = (
        _table(future[:, :, None], years, axes, "fertility_rate")
        .query("10 <= age < 60")
        .reset_index(drop=True)
    )
    return Hypothesis("Fertility", rates, series, (panel, years, future))


def _schedules(
    observed: Any, to: int, kind: Kind, *, one_area: bool
) -> tuple[Panel, evidence.Setting]:
    table = _read(observed, kind)
    setting = _setting(table, to)
    if one_area and len(setting.axes.codes) > 1:
        raise InputError(
            f"{table.attrs['source']}: it has several areas. Give one, or use area_{kind.what}."
        )
    convert = (
        (lambda rows: fertility_by_age(rows, TOP, Notes()))
        if kind is FERTILITY
        else (lambda rows: mortality_by_age(rows, Notes()))
    )
    return schedules_of(table, setting.axes, 0, convert), setting


def fertility(
    observed: Any, to: int, total: Targets | None = None, mean_age: Targets | None = None
) -> Hypothesis:
    """A nation's rates by age, grown as a beta curve does on its way to the targets.

    >>> rates = pd.DataFrame({"year": 2023, "age": range(15, 50, 5)})
    >>> rates["fertility_rate"] = [0.005, 0.02, 0.045, 0.085, 0.065, 0.018, 0.002]
    >>> found = fertility(rates, 2040, total={2033: 1.4}).rates
    >>> round(float(found[found["year"] == 2033]["fertility_rate"].sum()), 6)
    1.4
    """
    panel, setting = _schedules(observed, to, FERTILITY, one_area=True)
    evidence.require_later("fertility", {**(total or {}), **(mean_age or {})}, panel)
    future = births.by_beta_curve(
        int(panel.years[-1]), panel.values[-1, 0, 0, 0], total or {}, mean_age or {}, setting.years
    )
    return _fertility_of(panel, setting.years, future[:, None], setting.axes)


def _against(
    observed: Any, nation: Hypothesis, kind: Kind, rule: str, rules: Sequence[str]
) -> tuple[Panel, Axes, np.ndarray, np.ndarray, np.ndarray]:
    """The areas' and the nation's past over the years that both have, and the nation's future."""
    if rule not in rules:
        raise StudyError(f"There is no rule '{rule}'. {suggestion(rule, rules)}")
    if nation._arrays is None or nation.title.lower() != kind.what:
        raise StudyError(f"'nation' must be what {kind.what}() returned.")
    theirs, years, future = nation._arrays
    panel, setting = _schedules(observed, 2999, kind, one_area=False)
    if not len((panel := panel.during(np.isin(panel.years, theirs.years))).years):
        raise InputError(
            f"{panel.source}: it has none of the nation's observed years. Give both the same years."
        )
    return (
        panel,
        setting.axes,
        theirs.values[np.isin(theirs.years, panel.years), 0, 0],
        years,
        future[:, 0],
    )


def area_fertility(observed: Any, nation: Hypothesis, rule: str = "gompertz") -> Hypothesis:
    """Each area's rates against the nation's: by Brass-Gompertz (`gompertz`), by the recent `ratio`
    at each age, or by a ratio of levels that follows `log-time`.
    """
    panel, axes, whole, years, future = _against(
        observed, nation, FERTILITY, rule, ("gompertz", "ratio", "log-time")
    )
    return _fertility_of(
        panel, years, vital.area_fertility(rule, panel, whole[:, 0], future, years)[:, 0], axes
    )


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
    panel, setting = _schedules(
        table.assign(year=table.get("year", 2000)), 2999, MORTALITY, one_area=False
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
    found = _table(alive, panel.years, setting.axes, "mx").assign(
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
    series = {"Life expectancy": _pair(known, observed.to_numpy(), years, future, ["years"])}
    return Hypothesis(
        "Life expectancy", pd.DataFrame({"year": years, "life_expectancy": future}), series
    )


def _mortality_of(panel: Panel, years: np.ndarray, future: np.ndarray, axes: Axes) -> Hypothesis:
    past, ahead = survival.life_expectancy(panel.values[:, 0]), survival.life_expectancy(future)
    series = {
        f"Life expectancy, {sex}": _pair(
            panel.years, past[..., at], years, ahead[..., at], axes.codes
        )
        for at, sex in enumerate(axes.sexes)
    }
    return Hypothesis(
        "Mortality", _table(future, years, axes, "mx"), series, (panel, years, future)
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
    panel, setting = _schedules(observed, to, MORTALITY, one_area=True)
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
    panel, axes, whole, years, future = _against(
        observed, nation, MORTALITY, rule, ("brass", "brass-mean", "ratio")
    )
    return _mortality_of(
        panel, years, vital.area_mortality(rule, panel, whole, future, years)[:, 0], axes
    )


def _counts(
    observed: Any, to: int, measure: str, population: Any
) -> tuple[Panel, evidence.Setting]:
    table = _read(observed, Kind(measure, (measure,), counts=True))
    setting = _setting(table, to, population)
    return panel_of(table, measure, setting.axes, 0, counts=True), setting


def _by_cohort(table: pd.DataFrame) -> pd.DataFrame:
    """Age -1 marks a table as one of cohorts, by their age on 1 January, wherever it is read."""
    return table.assign(age=table["age"] - 1)


def immigration(
    observed: Any, to: int, total: Targets | None = None, population: Any = None
) -> Hypothesis:
    """Immigrants by cohort: totals in three stretches, five-year shares by area, sex and age."""
    panel, setting = _counts(observed, to, "immigration", population)
    future = outside.migrant_counts(
        setting, evidence.MigrationEvidence(panel, total=total or {}), "immigration"
    )[:, 0]
    series = {
        "Immigrants": _pair(
            panel.years,
            panel.values.sum(axis=(1, 2, 3, 4)),
            setting.years,
            future.sum(axis=(1, 2, 3)),
            ["all"],
        )
    }
    return Hypothesis(
        "Immigration",
        _by_cohort(_table(future, setting.years, setting.axes, "immigration")),
        series,
    )


def emigration(observed: Any, population: Any, to: int, total: Targets | None = None) -> Hypothesis:
    """Rates by cohort: index x sex ratio x area ratio x calendar.

    Here the index gives each year's `total` from the last population. In a study it is iterated
    against the projected one.
    """
    panel, setting = _counts(observed, to, "emigration", population)
    found, totals = outside.emigration_of(
        setting, evidence.MigrationEvidence(panel, total=total or {})
    )
    rates = found["emigration"][:, 0]
    flows = (rates * aged(setting.start[0])).sum(axis=(1, 2, 3))
    rates, flows = (
        (rates, flows)
        if totals is None
        else (rates * ratio(totals, flows)[:, None, None, None], totals)
    )
    series = {
        "Emigrants": _pair(
            panel.years, panel.values.sum(axis=(1, 2, 3, 4)), setting.years, flows, ["all"]
        )
    }
    return Hypothesis(
        "Emigration", _by_cohort(_table(rates, setting.years, setting.axes, "rate")), series
    )


def moves(observed: Any, population: Any) -> Hypothesis:
    """Rates by pair, sex and cohort: origin's index x sex ratio x calendar x destination share."""
    table = _read(observed, FLOWS)
    setting = _setting(table, int(table["year"].max()) + 10, population)
    pairs = pairs_of(table, setting.axes, 0)
    found = inside.moves_of(setting, evidence.MoveEvidence(counts=pairs), None)
    if pairs is None or found is None:
        raise InputError("Moves need a population of two areas or more.")
    departure, (where,), axes = found[0][0, 0], found[1], setting.axes
    rates = departure[where.origin] * where.shares[:, where.pattern[0]]
    numbered = _table(
        rates[None],
        setting.years[:1],
        Axes((), pd.RangeIndex(len(rates)), axes.sexes, axes.top),
        "rate",
    )
    pair = numbered.pop("code") if "code" in numbered else np.zeros(len(numbered), dtype=int)
    numbered = numbered.drop(columns="year").assign(
        origin=axes.codes[where.origin[pair]], destination=axes.codes[where.destination[pair]]
    )
    movers = np.full(len(setting.years), (departure * setting.start[0]).sum())
    series = {
        "Moves": _pair(
            pairs.panel.years,
            pairs.panel.values.sum(axis=(1, 2, 3, 4)),
            setting.years,
            movers,
            ["all"],
        )
    }
    return Hypothesis(
        "Moves between areas",
        _by_cohort(numbered[["origin", "destination", *numbered.columns[:-2]]]),
        series,
    )
