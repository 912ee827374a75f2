"""Fertility for every projected year, group and area."""

from typing import NamedTuple

import numpy as np

from geoproj.demography import fertility
from geoproj.demography.ages import rates_by_cohort, ratio, women_of
from geoproj.demography.schedules import USUAL_MEAN_AGE, USUAL_VARIANCE, beta_curve
from geoproj.demography.trends import FEWEST_FOR_TREND
from geoproj.hypotheses.rules.evidence import Basis, FertilityEvidence, require_later
from geoproj.hypotheses.rules.priors import PRIOR_BIRTHS, USUAL_FERTILITY
from geoproj.messages import Message
from geoproj.territory.panels import Panel


def fertility_rates(basis: Basis, given: FertilityEvidence) -> np.ndarray:
    """Return births per woman by (year, group, area, cohort)."""
    if given.rates is None:
        panel = _assumed_fertility(basis, given)
    else:
        panel = given.rates
        require_later(Message("fertility"), {**given.total, **given.mean_age}, panel)
    whole = basis.pooled(panel, women=True)[:, 0]
    # A cohort's age is the one that it has at the year's end, half a year past its mean age.
    age_offset = 0.5 if panel.by_cohort else 0.0
    mean_age = {year: age + age_offset for year, age in given.mean_age.items()}

    def beyond(years: np.ndarray) -> np.ndarray:
        last_year = int(panel.years[-1])
        future = fertility.by_beta_curve(last_year, whole[-1], given.total, mean_age, years)
        return area_fertility(given.areas, panel, whole, future, years)

    has_targets = bool(given.total or given.mean_age)
    rates = panel.continued(basis.years, panel.values[..., 0, :], beyond, steered=has_targets)
    if not panel.has_areas and given.areas != "common":
        rates = rates * _area_levels(basis, given, whole[-1])
    return rates if panel.by_cohort else rates_by_cohort(rates)


def _assumed_fertility(basis: Basis, given: FertilityEvidence) -> Panel:
    """Make a standard curve, at the level of the last births given or of the babies counted."""
    curve = beta_curve(1.0, USUAL_MEAN_AGE, USUAL_VARIANCE, basis.axes.top)
    women = women_of(basis.start).sum(axis=(0, 1))
    babies = basis.start[..., 0] if given.births is None else given.births.values[-1]
    children_per_woman = float(ratio(babies.sum(), women @ curve)) or USUAL_FERTILITY
    basis.notes.add(
        "assumed", Message("No fertility rates were given, so a standard curve of ages stands in.")
    )
    # The curve is dated before the first target, so that the rates can start from it.
    year = min([basis.years[0], *given.total, *given.mean_age]) - 1
    rates = (children_per_woman * curve)[None, None]
    return Panel.of_whole(
        np.array([year]), np.arange(len(curve)), rates, Message("The assumed fertility")
    )


def area_fertility(
    rule: str | None, panel: Panel, whole: np.ndarray, future: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """Project each group's and area's rates against the whole's, by (year, group, area, age).

    `whole` and `future` are the whole's rates by (year, age), in the panel's years and in `years`.
    """
    _, groups, areas, _, ages = panel.values.shape
    if groups * areas == 1 or rule == "common":
        return future[:, None, None]
    if not rule:
        has_trend = len(panel.years) >= FEWEST_FOR_TREND
        rule = "gompertz" if has_trend and groups == 1 else "ratio"

    observed = panel.values.reshape(len(panel.years), groups * areas, ages)
    if rule == "gompertz":
        projected = fertility.by_gompertz(panel.years, observed, whole, future, years)
    elif rule == "ratio":
        projected = fertility.by_age_ratios(observed, whole, future)
    elif rule == "log-time-by-age":
        projected = fertility.by_age_trends(panel.years, observed, whole, future, years)
    else:
        levels = ratio(observed.sum(axis=-1), whole.sum(axis=-1)[:, None], 1.0)
        projected = fertility.by_level_trend(panel.years, levels, future, years)
    return projected.reshape(len(years), groups, areas, ages)


class _Births(NamedTuple):
    """Births by (year, area), as observed and as the whole's rates would have them."""

    years: np.ndarray
    observed: np.ndarray
    expected: np.ndarray
    prior: float


def _births_by_area(basis: Basis, given: FertilityEvidence, rates: np.ndarray) -> _Births:
    """Take the best evidence of the areas' fertility: an index, births, or the children aged 0."""

    def expected_of(population: np.ndarray) -> np.ndarray:
        return women_of(population).sum(axis=1) @ rates

    if given.index is not None:
        expected = expected_of(basis.exposure(given.index.years))
        observed = given.index.values.mean(axis=(1, 3, 4)) * expected
        # An index is the user's own figure, so it is not shrunk.
        return _Births(given.index.years, observed, expected, prior=0.0)
    if given.births is not None and given.births.has_areas:
        expected = expected_of(basis.exposure(given.births.years))
        observed = given.births.values.sum(axis=(1, 3, 4))
        return _Births(given.births.years, observed, expected, PRIOR_BIRTHS)
    years_of_birth = np.append(basis.past_years, basis.years[0]) - 1
    babies = basis.counts[..., 0].sum(axis=(1, 3))
    return _Births(years_of_birth, babies, expected_of(basis.counts), PRIOR_BIRTHS)


def _area_levels(basis: Basis, given: FertilityEvidence, rates: np.ndarray) -> np.ndarray:
    """Return each area's fertility over the whole's, by (year, 1, area, 1)."""
    years, observed, expected, prior = _births_by_area(basis, given, rates)
    # Only the differences between areas matter, so each year's totals are made to agree.
    expected = expected * ratio(observed.sum(axis=1), expected.sum(axis=1))[:, None]
    if given.areas == "log-time-by-age":
        basis.notes.add(
            "assumed",
            Message(
                "The rule log-time-by-age needs births or fertility rates by area and mother's "
                "age. None were given, so each area has one trend for all ages, as under log-time."
            ),
        )
    if given.areas in ("log-time", "log-time-by-age"):
        yearly_levels = ratio(observed + prior, expected + prior, 1.0)
        unit_rates = np.ones((len(basis.years), 1))
        return fertility.by_level_trend(years, yearly_levels, unit_rates, basis.years)[:, None]
    recent = slice(-fertility.LEVEL_YEARS, None)
    levels = ratio(observed[recent].sum(axis=0) + prior, expected[recent].sum(axis=0) + prior, 1.0)
    return levels[None, None, :, None]
