"""Fertility and mortality for every projected year, group and area."""

import numpy as np

from geoproj.demography import fertility, mortality
from geoproj.demography.ages import rates_by_cohort, ratio, women_of
from geoproj.demography.schedules import USUAL_MEAN_AGE, USUAL_VARIANCE, beta_curve, resized
from geoproj.demography.survival import (
    OLDEST,
    cohort_mortality,
    life_expectancy,
    standard_mortality,
    with_life_expectancy,
)
from geoproj.errors import StudyError
from geoproj.hypotheses.rules.evidence import (
    FertilityEvidence,
    MortalityEvidence,
    Setting,
    require_later,
)
from geoproj.hypotheses.rules.extension import death_rates, pace_of_decline
from geoproj.hypotheses.rules.priors import PRIOR_BIRTHS, PRIOR_DEATHS, USUAL_FERTILITY
from geoproj.territory.panels import Panel


def fertility_rates(setting: Setting, given: FertilityEvidence) -> np.ndarray:
    """(year, group, area, cohort)."""
    panel = given.rates or _assumed_fertility(setting, given)
    if given.rates is not None:
        require_later("fertility", {**given.total, **given.mean_age}, panel)
    whole = setting.pooled(panel, women=True)[:, 0]
    # A cohort's age is the one that it has at the year's end, half a year past its mean age.
    mean_age = {year: age + 0.5 * panel.by_cohort for year, age in given.mean_age.items()}

    def beyond(years: np.ndarray) -> np.ndarray:
        future = fertility.by_beta_curve(
            int(panel.years[-1]), whole[-1], given.total, mean_age, years
        )
        return area_fertility(given.areas, panel, whole, future, years)

    rates = panel.continued(
        setting.years, panel.values[..., 0, :], beyond, steered=bool(given.total or given.mean_age)
    )
    if not panel.has_areas and given.areas != "common":
        rates = rates * _fertility_levels(setting, given, whole[-1])
    return rates if panel.by_cohort else rates_by_cohort(rates)


def _assumed_fertility(setting: Setting, given: FertilityEvidence) -> Panel:
    """A standard curve, at the level of the first target or of the births or babies counted."""
    shape, year = (
        beta_curve(1.0, USUAL_MEAN_AGE, USUAL_VARIANCE, setting.axes.top),
        setting.years[0] - 1,
    )
    births, women = setting.start[..., 0].sum(), women_of(setting.start).sum(axis=(0, 1))
    if given.births is not None:
        births = given.births.values[-1].sum()
    total = float(ratio(births, women @ shape, USUAL_FERTILITY)) or USUAL_FERTILITY
    setting.notes.add(
        "assumed", "No fertility rates were given, so a standard curve of ages stands in."
    )
    first = min([year + 1, *given.total, *given.mean_age]) - 1
    return Panel.of(
        np.array([first]),
        np.arange(len(shape)),
        (total * shape)[None, None, None, None],
        "The assumed fertility",
    )


def area_fertility(
    rule: str | None, panel: Panel, whole: np.ndarray, future: np.ndarray, years: np.ndarray
) -> np.ndarray:
    _, groups, areas, _, ages = panel.values.shape
    if groups * areas == 1 or rule == "common":
        return future[:, None, None]
    units = panel.values.reshape(len(panel.years), -1, ages)
    rule = rule or ("gompertz" if len(panel.years) >= 3 and groups == 1 else "ratio")
    if rule == "gompertz":
        found = fertility.by_gompertz(panel.years, units, whole, future, years)
    elif rule == "ratio":
        found = fertility.by_age_ratios(units, whole, future)
    else:
        found = fertility.by_level_trend(
            panel.years, ratio(units.sum(axis=-1), whole.sum(axis=-1)[:, None], 1.0), future, years
        )
    return found.reshape(len(years), groups, areas, ages)


def _fertility_levels(setting: Setting, given: FertilityEvidence, shape: np.ndarray) -> np.ndarray:
    """(year, 1, area, 1): each area against the whole, from an index, births, or those aged 0."""
    if given.index is not None:
        years, expected = (
            given.index.years,
            women_of(setting.exposure(given.index.years)).sum(axis=1) @ shape,
        )
        observed, prior = given.index.values.mean(axis=(1, 3, 4)) * expected, 0.0
    elif given.births is not None and given.births.has_areas:
        years, expected = (
            given.births.years,
            women_of(setting.exposure(given.births.years)).sum(axis=1) @ shape,
        )
        observed, prior = given.births.values.sum(axis=(1, 3, 4)), PRIOR_BIRTHS
    else:
        years = np.append(setting.past_years, setting.years[0]) - 1
        expected, observed, prior = (
            women_of(setting.counts).sum(axis=1) @ shape,
            setting.counts[..., 0].sum(axis=(1, 3)),
            PRIOR_BIRTHS,
        )
    expected = expected * ratio(observed.sum(axis=1), expected.sum(axis=1))[:, None]
    if given.areas == "log-time":
        levels = fertility.by_level_trend(
            years,
            ratio(observed + prior, expected + prior, 1.0),
            np.ones((len(setting.years), 1)),
            setting.years,
        )
    else:
        recent = slice(-fertility.LEVEL_YEARS, None)
        levels = ratio(
            observed[recent].sum(axis=0) + prior, expected[recent].sum(axis=0) + prior, 1.0
        )[None, :, None]
    return levels[:, None]


def mortality_rates(setting: Setting, given: MortalityEvidence) -> np.ndarray:
    """(year, group, area, sex, cohort)."""
    panel, top = given.rates, setting.axes.top
    if panel is not None and panel.by_cohort:
        if given.life_expectancy:
            raise StudyError(
                f"{panel.source}: targets of life expectancy need death rates by age, not by "
                "cohort. Give those."
            )
        rates = panel.single_rates(top)
        return panel.continued(
            setting.years, rates, lambda years: rates[[-1] * len(years)], steered=False
        )
    return cohort_mortality(mortality_by_single_age(setting, given), top)


def mortality_by_single_age(setting: Setting, given: MortalityEvidence) -> np.ndarray:
    panel = given.rates or _assumed_mortality(setting, given)
    targets = {
        year: pair
        for year, pair in given.life_expectancy.items()
        if given.rates or year > panel.years[-1]
    }
    require_later("life expectancy", targets, panel)
    pooled = Panel.of_whole(panel.years, panel.bounds, setting.pooled(panel), panel.source)
    if pooled.whole.shape[1] < len(setting.axes.sexes):
        pooled = Panel.of_whole(
            panel.years, panel.bounds, np.repeat(pooled.whole, 2, axis=1), panel.source
        )

    def beyond(years: np.ndarray) -> np.ndarray:
        if not targets:
            future = death_rates(
                pooled, years, min(int(years[0]), int(setting.years[0])), given.decline
            )
        else:
            span = np.arange(years[0], max(years[-1], *targets) + 1)
            expectancy = mortality.expectancy_path(
                panel.years, life_expectancy(pooled.whole), targets, span
            )
            future = mortality.towards_model_table(
                pooled.whole[-1], _model_table(pooled, given, expectancy[-1]), expectancy
            )[: len(years)]
        return area_mortality(given.areas, panel, pooled.whole, future, years)

    rates = panel.continued(setting.years, panel.values, beyond, steered=bool(targets))
    if (
        given.deaths is not None
        and given.deaths.has_areas
        and not panel.has_areas
        and given.areas != "common"
    ):
        deaths = given.deaths.during(slice(-mortality.MEAN_YEARS, None))
        observed = deaths.values.sum(axis=(0, 1, 3, 4))
        expected = (
            setting.exposure(deaths.years) * pooled.whole[-1, :, : setting.axes.top + 1]
        ).sum(axis=(0, 1, 3, 4))
        rates = (
            rates
            * (
                (observed + PRIOR_DEATHS)
                / (expected * ratio(observed.sum(), expected.sum()) + PRIOR_DEATHS)
            )[:, None, None]
        )
    return rates


def _assumed_mortality(setting: Setting, given: MortalityEvidence) -> Panel:
    """A standard table, at the level of the observed deaths or of the first target."""
    table, year = standard_mortality(len(setting.axes.sexes)), int(setting.years[0]) - 1
    if given.life_expectancy and (first := min(given.life_expectancy)) <= year + 1:
        pair = np.array(given.life_expectancy[first], dtype=float)
        table, year = (
            with_life_expectancy(
                table, pair if len(pair) == len(table) else np.full(len(table), pair.mean())
            ),
            first,
        )
    elif given.deaths is not None:
        people = resized(setting.exposure(given.deaths.years[-1:]).sum(axis=(0, 1, 2)), OLDEST)
        table = np.minimum(
            table * ratio(given.deaths.values[-1].sum(), (people * table).sum(), 1.0), 1.9
        )
    setting.notes.add(
        "assumed", "No death rates were given, so a standard life table lends its shape."
    )
    return Panel.of(
        np.array([year]), np.arange(OLDEST + 1), table[None, None, None], "The assumed life table"
    )


def _model_table(pooled: Panel, given: MortalityEvidence, expectancy: np.ndarray) -> np.ndarray:
    """The user's, or else the last table with each age going on falling at its own pace."""
    if given.model_table is not None:
        return np.broadcast_to(given.model_table.values[-1, 0, 0], pooled.whole[-1].shape)
    pace = pace_of_decline(pooled.during(pooled.years > pooled.years[-1] - 20)) * np.interp(
        pooled.bounds, [90, 110], [1, 0.3]
    )
    return with_life_expectancy(
        mortality.smoothed_twice(pooled.whole[-1]), expectancy, pace / pace.mean()
    )


def area_mortality(
    rule: str | None, panel: Panel, whole: np.ndarray, future: np.ndarray, years: np.ndarray
) -> np.ndarray:
    _, groups, areas, _, _ = panel.values.shape
    if groups * areas == 1 or rule == "common":
        return future[:, None, None]
    units = panel.values.reshape(len(panel.years), groups * areas, *panel.values.shape[3:])
    if rule == "ratio":
        recent = slice(-mortality.MEAN_YEARS, None)
        found = future[:, None] * ratio(units[recent].sum(axis=0), whole[recent].sum(axis=0), 1.0)
    else:
        found = mortality.by_brass(
            panel.years, units, whole, future, years, trend=rule != "brass-mean"
        )
    return found.reshape(len(years), groups, areas, *future.shape[1:])
