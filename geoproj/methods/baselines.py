"""The simple methods that a forecast has to beat. Each says where the areas are to be in a year."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from geoproj.demography.ages import group_ages, group_of, ratio, women_of
from geoproj.demography.scaling import raked
from geoproj.demography.schedules import over_years
from geoproj.methods.parent.rates import ParentForecast
from geoproj.methods.settings import Settings
from geoproj.territory.register import Register

# From the years since the jump-off, and the areas as the parent's rates alone would leave them.
Destination = Callable[[int, np.ndarray], np.ndarray]
COHORT_YEARS = 5


def constant_share(register: Register, forecast: ParentForecast, settings: Settings) -> Destination:
    """Every area keeps its share of the parent."""
    return _with_totals(
        register.totals[:, -1:] * np.ones(len(forecast.path)), forecast, scaled=True
    )


def linear_exponential(
    register: Register, forecast: ParentForecast, settings: Settings
) -> Destination:
    """Over the base period, growth is extended by its yearly amount, and decline by its rate."""
    totals, ahead = register.totals, np.arange(len(forecast.path))
    years = register.years
    base_from = min(settings.first_base_year(int(years[-1])), years[-2:][0])
    first = (~np.isnan(totals) & (years >= base_from)).argmax(axis=1)
    then, now = totals[np.arange(len(totals)), first][:, None], totals[:, -1:]
    # An excluded step is taken out of the base period, with its change.
    excluded = np.array(
        [np.isin(range(*step), settings.exclude_years).any() for step in pairwise(years)], bool
    )
    excluded = excluded & (np.arange(len(years) - 1) >= first[:, None])
    then = then + np.where(excluded, np.diff(totals), 0).sum(axis=1, keepdims=True)
    base_years = years[-1] - years[first] - (excluded * np.diff(years)).sum(axis=1)
    spans = ratio(ahead, base_years[:, None])
    path = np.where(
        now > then, now + (now - then) * spans, now * np.minimum(ratio(now, then), 1) ** spans
    )
    if forecast.usual_path is not None:
        path = path * ratio(forecast.path.sum(axis=(1, 2)), forecast.usual_path.sum(axis=(1, 2)))
    return _with_totals(path, forecast, scaled=forecast.binds)


def _with_totals(totals: np.ndarray, forecast: ParentForecast, *, scaled: bool) -> Destination:
    """Ages come from the cohorts, fitted to each area's total and to the parent's structure."""

    def destination(ahead: int, unmoved: np.ndarray) -> np.ndarray:
        rows, parent = totals[:, ahead], forecast.path[ahead]
        total = parent.sum() if scaled else rows.sum()
        return raked(unmoved, rows * ratio(total, rows.sum()), parent * ratio(total, parent.sum()))

    return destination


def hamilton_perry(register: Register, forecast: ParentForecast, settings: Settings) -> Destination:
    """Cohort change ratios of five-year groups over the last five years, and child-woman ratios."""
    counts, usable = register.yearly()
    excluded = np.isin(np.arange(register.years[0], register.years[-1]), settings.exclude_years)
    first, last = _latest_stretch(excluded)
    span, top = max(last - first, 1), counts.shape[-1] - 1
    then, now = counts[first], counts[-1]
    bounds = np.append(np.arange(span, top, COHORT_YEARS), top)
    group, whole = (
        group_of(bounds, top)[span:],
        np.reshape(usable[first:last].all(axis=0), (-1, 1, 1)) & (last > first),
    )

    def older(population: np.ndarray) -> np.ndarray:
        moved = np.pad(population, [(0, 0), (0, 0), (span, 0)])
        return group_ages(moved, np.arange(top + 1))

    before, after = group_ages(older(then), bounds), group_ages(counts[last], bounds)
    of_parent = ratio((after * whole).sum(axis=0), (before * whole).sum(axis=0), 1.0)
    ratios = np.where(whole & (before >= 1), np.minimum(ratio(after, before), 3), of_parent)
    children = ratio(now[..., :span], women_of(now)[:, None, 15:50].sum(axis=-1, keepdims=True))
    stages = [now]
    for _ in range(0, len(forecast.path) - 1, span):
        stage = older(stages[-1])
        stage[..., span:] *= ratios[..., group]
        stage[..., :span] = children * women_of(stage)[:, None, 15:50].sum(axis=-1, keepdims=True)
        stages.append(stage)
    known = np.array(stages)
    usual = forecast.path if forecast.usual_path is None else forecast.usual_path
    scenario_effect = ratio(forecast.path, usual, 1.0)

    def destination(ahead: int, _: np.ndarray) -> np.ndarray:
        cells = over_years(np.arange(len(known)) * span, known, np.array([ahead]))[0]
        return cells * scenario_effect[ahead]

    return destination


def _latest_stretch(excluded: np.ndarray) -> tuple[int, int]:
    """The first and last count of the latest five steps with none excluded, or of fewer."""
    for length in range(min(COHORT_YEARS, len(excluded)), 0, -1):
        for last in range(len(excluded), length - 1, -1):
            if not excluded[last - length : last].any():
                return last - length, last
    return len(excluded), len(excluded)


BASELINES = {
    "constant-share": constant_share,
    "linear-exponential": linear_exponential,
    "hamilton-perry": hamilton_perry,
}
