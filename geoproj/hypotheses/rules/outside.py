"""Migration to and from the outside, for every projected year, group and area."""

import numpy as np

from geoproj.demography.ages import aged, events_by_cohort, group_of, rates_by_cohort, ratio
from geoproj.demography.migration import smoothed_calendar
from geoproj.demography.schedules import moving_average, over_years
from geoproj.demography.trends import three_stretches, through
from geoproj.errors import InputError, StudyError
from geoproj.hypotheses.rules.evidence import MigrationEvidence, Setting, require_later
from geoproj.territory.panels import Panel

SHARE_TOLERANCE, HIGHEST_RATE = 0.01, 2.0


def stated_rates(
    setting: Setting, panel: Panel, *, recent: int = 1, steered: bool = False
) -> np.ndarray:
    """By cohort, as given, and then the mean of the last years."""
    if panel.values.max() > HIGHEST_RATE:
        raise InputError(
            f"{panel.source}: a rate of {panel.values.max():g} a year is absurd. Give rates per "
            "person, or call them counts."
        )
    rates = panel.single_rates(setting.axes.top)
    held = rates[-recent:].mean(axis=0) if panel.years[-1] < setting.years[0] else rates[-1]
    return panel.continued(
        setting.years,
        rates,
        lambda years: np.broadcast_to(held, (len(years), *held.shape)),
        steered=steered,
    )


def indexed_rates(setting: Setting, index: Panel, given_calendar: np.ndarray) -> np.ndarray:
    """index x calendar. The index may differ by year, group, area and sex."""
    if index.has_ages or index.values.max() > 40:
        raise InputError(
            f"{index.source}: an index is the sum of the rates over all ages, such as 1.2. Give "
            "one with no ages."
        )
    return over_years(index.years, index.values, setting.years) * given_calendar


def require_shares(totals: np.ndarray, source: str, where: str) -> None:
    if (off := np.abs(totals - 1) > SHARE_TOLERANCE).any():
        raise InputError(
            f"{source}: the shares{where} add up to {totals[off][0]:.4g}. They must add up to 1."
        )


def with_appeal(counts: np.ndarray, appeal: np.ndarray | None) -> np.ndarray:
    """Shared out again by the socio-economic index. Each age's total stays."""
    if appeal is None:
        return counts
    tilted = counts * appeal[:, None]
    return tilted * ratio(counts.sum(axis=-3, keepdims=True), tilted.sum(axis=-3, keepdims=True))


def migrant_counts(
    setting: Setting, given: MigrationEvidence, what: str, fallback: np.ndarray | None = None
) -> np.ndarray:
    """(year, group, area, sex, cohort). `fallback` is a year's, as the counts imply them."""
    panel = given.counts
    known = fallback is not None or bool(panel and panel.has_ages)
    pattern = setting.movers(given.calendar, what, known) if fallback is None else fallback
    if fallback is None and not (panel and panel.has_ages):
        # Those who come from outside have their own ages, whatever those of the residents.
        shape = given.calendar(np.arange(setting.axes.top + 1) + 0.5) * np.interp(
            np.arange(setting.axes.top + 1), [70, 100], [1, 0.03]
        )
        pattern = (
            setting.start.sum(axis=(2, 3), keepdims=True) * np.ones(setting.axes.shape) * shape
        )
    if given.shares is not None:
        shares = given.shares.values[-1][..., group_of(given.shares.bounds, setting.axes.top)]
        require_shares(
            shares.sum(axis=1), given.shares.source, " of the areas, for one sex and age,"
        )
        pattern = pattern.sum(axis=1, keepdims=True) * shares / shares.sum(axis=1, keepdims=True)
    if panel is None:
        totals = np.full(len(setting.years), pattern.sum())
        if given.total:
            first = (
                {min(setting.years[0], *given.total) - 1: pattern.sum()}
                if fallback is not None
                else {}
            )
            totals = through(first | dict(given.total), setting.years)
        counts = np.multiply.outer(totals, ratio(pattern, pattern.sum()))
        return with_appeal(
            counts if fallback is not None else events_by_cohort(counts, setting.lexis),
            given.appeal,
        )
    require_later(what, given.total, panel)
    single = panel.spread(pattern)

    def beyond(years: np.ndarray) -> np.ndarray:
        recent = single[-given.years :].mean(axis=0)
        observed = panel.years[-1] < setting.years[0]
        if not observed and not given.total:
            return single[[-1] * len(years)]
        recent = smoothed_calendar(recent) if observed and panel.has_ages else recent
        totals = three_stretches(
            panel.years[-given.years :],
            single[-given.years :].sum(axis=(1, 2, 3, 4)),
            given.total,
            years,
        )
        if what == "net migration":
            return recent + np.multiply.outer(totals - recent.sum(), pattern / pattern.sum())
        return np.multiply.outer(totals, ratio(recent, recent.sum()))

    counts = panel.continued(setting.years, single, beyond, steered=bool(given.total))
    return with_appeal(panel.as_cohorts(counts, setting.lexis), given.appeal)


def emigration_of(
    setting: Setting, given: MigrationEvidence
) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
    """Rates or counts, and the yearly totals that the index is to be iterated to, if any."""
    panel, top, totals = given.counts, setting.axes.top, None
    if (
        panel is not None
        and panel.years[-1] > setting.years[0]
        and panel.has_ages
        and not given.total
    ):
        return {"emigrants": migrant_counts(setting, given, "emigration")}, None
    if given.rates is not None:
        rates = stated_rates(setting, given.rates, recent=given.years, steered=bool(given.total))
    elif panel is not None and given.index is None:
        recent = panel.during(panel.years <= max(setting.years[0], panel.years[0])).during(
            slice(-given.years, None)
        )
        leavers = recent.spread(setting.movers(given.calendar, "emigration", panel.has_ages)).sum(
            axis=0
        )
        rates = setting.held(
            index_times_calendar(
                leavers, setting.exposure(recent.years).sum(axis=0), by_cohort=panel.by_cohort
            )
        )
    else:
        setting.movers(given.calendar, "emigration")
        index = given.index or Panel.of(
            setting.years[:1], np.zeros(1, dtype=int), np.ones((1,) * 5), ""
        )
        rates = indexed_rates(setting, index, given.calendar.calendar(top))
    if panel is not None and (given.total or panel.years[-1] > setting.years[0]):
        require_later("emigration", given.total, panel)
        sums = panel.values.sum(axis=(1, 2, 3, 4))
        totals = panel.continued(
            setting.years,
            sums,
            lambda years: three_stretches(panel.years, sums, given.total, years),
            steered=bool(given.total),
        )
    elif given.total:
        now = (
            {setting.years[0] - 1: float((rates[0] * aged(setting.start)).sum())}
            if given.rates or given.index
            else {}
        )
        totals = through(now | dict(given.total), setting.years)
    if totals is not None and totals.max() > setting.start.sum():
        raise StudyError(
            f"The target of {totals.max():,.0f} emigrants a year cannot be met: there are "
            f"{setting.start.sum():,.0f} people. Lower it."
        )
    if given.appeal is not None:
        people = aged(setting.start) + 1e-9
        rates = with_appeal(rates * people, given.appeal) / people
    return {"emigration": rates}, totals


def index_times_calendar(
    leavers: np.ndarray, people: np.ndarray, *, by_cohort: bool = False
) -> np.ndarray:
    """Rates by cohort: one smooth calendar for each group and sex, at the level of each area."""
    together = ratio(leavers.sum(axis=1, keepdims=True), people.sum(axis=1, keepdims=True))
    calendar = smoothed_calendar(np.minimum(together, 1))
    rates = calendar * ratio(leavers.sum(axis=-1), (calendar * people).sum(axis=-1))[..., None]
    return rates if by_cohort else rates_by_cohort(rates)


def implied_immigrants(unexplained: np.ndarray) -> np.ndarray:
    """A year's immigrants by cohort, from what the counts gained beyond the other components."""
    counts = np.maximum(moving_average(unexplained), 0)
    counts[..., 0] = counts[..., 1] / 2
    return (
        counts
        * np.minimum(ratio(np.maximum(unexplained.sum(axis=-1), 0), counts.sum(axis=-1)), 1)[
            ..., None
        ]
    )
