"""Mortality for every projected year, group and area."""

from collections.abc import Mapping, Sequence

import numpy as np

from geoproj.demography import mortality
from geoproj.demography.ages import ratio
from geoproj.demography.schedules import resized
from geoproj.demography.survival import (
    HIGHEST_RATE,
    OLDEST,
    cohort_mortality,
    life_expectancy,
    standard_mortality,
    with_life_expectancy,
)
from geoproj.errors import StudyError
from geoproj.hypotheses.rules.evidence import Basis, MortalityEvidence, require_later
from geoproj.hypotheses.rules.extension import TAPER_AGES, extend_mortality, pace_of_decline
from geoproj.hypotheses.rules.priors import PRIOR_DEATHS
from geoproj.messages import Message
from geoproj.territory.panels import Panel

# The share of its pace that the oldest age keeps in the default model table. A high target of life
# expectancy cannot be met without some gain there.
OLDEST_PACE_SHARE = 0.3


def mortality_rates(basis: Basis, given: MortalityEvidence) -> np.ndarray:
    """Return death rates by (year, group, area, sex, cohort)."""
    panel = given.rates
    if panel is None or not panel.by_cohort:
        return cohort_mortality(mortality_by_single_age(basis, given), basis.axes.top)
    if given.life_expectancy:
        raise StudyError(
            Message(
                "{source}: targets of life expectancy need death rates by age, not by cohort. "
                "Give those.",
                source=panel.source,
            )
        )
    rates = panel.single_rates(basis.axes.top)

    def held(years: np.ndarray) -> np.ndarray:
        return np.repeat(rates[-1:], len(years), axis=0)

    return panel.continued(basis.years, rates, held, steered=False)


def mortality_by_single_age(basis: Basis, given: MortalityEvidence) -> np.ndarray:
    """Return death rates by (year, group, area, sex, age), to age 110."""
    targets = given.life_expectancy
    if given.rates is None:
        panel = _assumed_mortality(basis, given)
        # The assumed table may already stand for the first target.
        targets = {year: pair for year, pair in targets.items() if year > panel.years[-1]}
    else:
        panel = given.rates
        require_later(Message("life expectancy"), targets, panel)
    pooled = _pooled_by_sex(basis, panel)

    def beyond(years: np.ndarray) -> np.ndarray:
        if targets:
            future = _through_targets(pooled, given.model_table, targets, years)
        else:
            jump_off = int(min(years[0], basis.years[0]))
            future = extend_mortality(pooled, years, jump_off, given.decline)
        return area_mortality(given.areas, panel, pooled.whole, future, years)

    rates = panel.continued(basis.years, panel.values, beyond, steered=bool(targets))
    needs_levels = not panel.has_areas and given.areas != "common"
    if needs_levels and given.deaths is not None and given.deaths.has_areas:
        rates = rates * _area_levels(basis, given.deaths, pooled.whole[-1])[:, None, None]
    return rates


def _pooled_by_sex(basis: Basis, panel: Panel) -> Panel:
    """Pool the groups and areas. Rates that have no sexes are given to both."""
    rates = basis.pooled(panel)
    if rates.shape[1] < len(basis.axes.sexes):
        rates = np.repeat(rates, 2, axis=1)
    return Panel.of_whole(panel.years, panel.bounds, rates, panel.source)


def _through_targets(
    pooled: Panel, model: Panel | None, targets: Mapping[int, Sequence[float]], years: np.ndarray
) -> np.ndarray:
    """Return the whole's rates by (year, sex, age), on their way to a model table."""
    # The model table is reached at the last target, even if the projection ends before it.
    span = np.arange(years[0], max(years[-1], *targets) + 1)
    observed = life_expectancy(pooled.whole)
    expectancy = mortality.expectancy_path(pooled.years, observed, targets, span)
    last_table = pooled.whole[-1]
    if model is None:
        model_table = _default_model_table(pooled, expectancy[-1])
    else:
        model_table = np.broadcast_to(model.values[-1, 0, 0], last_table.shape)
    return mortality.towards_model_table(last_table, model_table, expectancy)[: len(years)]


def _default_model_table(pooled: Panel, expectancy: np.ndarray) -> np.ndarray:
    """Let each age of the last table fall at its own pace, until it has this life expectancy."""
    taper = np.interp(pooled.bounds, TAPER_AGES, [1, OLDEST_PACE_SHARE])
    pace = pace_of_decline(pooled) * taper
    last_table = mortality.smoothed_twice(pooled.whole[-1])
    return with_life_expectancy(last_table, expectancy, pace / pace.mean())


def _area_levels(basis: Basis, deaths: Panel, rates: np.ndarray) -> np.ndarray:
    """Return each area's standardised mortality ratio in the last years, shrunk towards 1."""
    recent = deaths.during(slice(-mortality.MEAN_YEARS, None))
    all_but_area = (0, 1, 3, 4)
    observed = recent.values.sum(axis=all_but_area)
    expected = basis.exposure(recent.years) * rates[:, : basis.axes.top + 1]
    expected = expected.sum(axis=all_but_area)
    expected = expected * ratio(observed.sum(), expected.sum())
    return (observed + PRIOR_DEATHS) / (expected + PRIOR_DEATHS)


def _assumed_mortality(basis: Basis, given: MortalityEvidence) -> Panel:
    """Make a standard table, at the level of a target that is due, or of the observed deaths."""
    sexes = len(basis.axes.sexes)
    table = standard_mortality(sexes)
    jump_off = int(basis.years[0])
    year = jump_off - 1
    if given.life_expectancy and min(given.life_expectancy) <= jump_off:
        year = min(given.life_expectancy)
        expectancy = np.array(given.life_expectancy[year], dtype=float)
        if len(expectancy) != sexes:
            expectancy = np.full(sexes, expectancy.mean())
        table = with_life_expectancy(table, expectancy)
    elif given.deaths is not None:
        people = basis.exposure(given.deaths.years[-1:]).sum(axis=(0, 1, 2))
        expected = (resized(people, OLDEST) * table).sum()
        observed = given.deaths.values[-1].sum()
        table = np.minimum(table * ratio(observed, expected, 1.0), HIGHEST_RATE)
    basis.notes.add(
        "assumed", Message("No death rates were given, so a standard life table lends its shape.")
    )
    ages = np.arange(OLDEST + 1)
    return Panel.of_whole(np.array([year]), ages, table[None], Message("The assumed life table"))


def area_mortality(
    rule: str | None, panel: Panel, whole: np.ndarray, future: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """Project each group's and area's rates against the whole's, by (year, group, area, sex, age).

    `whole` and `future` are the whole's by (year, sex, age), in the panel's years and in `years`.
    """
    _, groups, areas, sexes, ages = panel.values.shape
    if groups * areas == 1 or rule == "common":
        return future[:, None, None]
    observed = panel.values.reshape(len(panel.years), groups * areas, sexes, ages)
    if rule == "ratio":
        recent = slice(-mortality.MEAN_YEARS, None)
        ratios = ratio(observed[recent].sum(axis=0), whole[recent].sum(axis=0), 1.0)
        projected = future[:, None] * ratios
    else:
        trend = rule != "brass-mean"
        projected = mortality.by_brass(panel.years, observed, whole, future, years, trend=trend)
    return projected.reshape(len(years), groups, areas, *future.shape[1:])
