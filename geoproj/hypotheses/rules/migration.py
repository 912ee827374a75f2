"""Migration to and from the outside, for every projected year, group and area."""

from typing import NamedTuple

import numpy as np

from geoproj.demography.ages import aged, events_by_cohort, group_of, rates_by_cohort, ratio
from geoproj.demography.migration import smoothed_calendar
from geoproj.demography.schedules import moving_average, over_years
from geoproj.demography.trends import three_stretches, through
from geoproj.errors import InputError, StudyError
from geoproj.hypotheses.rules.evidence import TRACE, Basis, MigrationEvidence, require_later
from geoproj.messages import Message
from geoproj.territory.panels import Panel

# Shares may miss 1 by this much, as they do when they are rounded for print.
SHARE_TOLERANCE = 0.01
# Moves per person and year. This rate on the mean stock empties a cohort within the year.
HIGHEST_RATE = 2.0
# Moves in a lifetime. A higher index is surely a count or a rate per thousand.
HIGHEST_INDEX = 40
# Few are alive to migrate in old age. So between these ages, the schedule of those who arrive falls
# to this share of itself.
OLD_AGES = (70, 100)
OLDEST_SHARE = 0.03


class Emigration(NamedTuple):
    """How people leave.

    `rates` holds either `emigration`, which is rates, or `emigrants`, which is counts. `totals` are
    the yearly emigrants that the rates are to be scaled to, if there are any.
    """

    rates: dict[str, np.ndarray]
    totals: np.ndarray | None


def stated_rates(
    basis: Basis, panel: Panel, *, recent: int = 1, steered: bool = False
) -> np.ndarray:
    """Return rates by cohort: as given, and held level after that.

    Observed rates are held at the mean of their `recent` years, and a forecast at its last year.
    """
    if panel.values.max() > HIGHEST_RATE:
        raise InputError(
            Message(
                "{source}: a rate of {most:.6g} a year is absurd. Give rates per person, or call "
                "them counts.",
                source=panel.source,
                most=panel.values.max(),
            )
        )
    rates = panel.single_rates(basis.axes.top)
    is_forecast = panel.years[-1] >= basis.years[0]
    level = rates[-1] if is_forecast else rates[-recent:].mean(axis=0)

    def held(years: np.ndarray) -> np.ndarray:
        return np.broadcast_to(level, (len(years), *level.shape))

    return panel.continued(basis.years, rates, held, steered=steered)


def indexed_rates(basis: Basis, index: Panel, given_calendar: np.ndarray) -> np.ndarray:
    """Return index x calendar. The index may differ by year, group, area and sex."""
    if index.has_ages or index.values.max() > HIGHEST_INDEX:
        raise InputError(
            Message(
                "{source}: an index is the sum of the rates over all ages, such as 1.2. Give one "
                "with no ages.",
                source=index.source,
            )
        )
    return over_years(index.years, index.values, basis.years) * given_calendar


def require_shares(totals: np.ndarray, source: str, where: str) -> None:
    """Refuse shares whose `totals` are not 1."""
    is_off = np.abs(totals - 1) > SHARE_TOLERANCE
    if is_off.any():
        raise InputError(
            Message(
                "{source}: the shares{where} add up to {first_total:.4g}. They must add up to 1.",
                source=source,
                where=where,
                first_total=totals[is_off][0],
            )
        )


def with_appeal(counts: np.ndarray, appeal: np.ndarray | None) -> np.ndarray:
    """Share the counts among the areas again, by the socio-economic index. Each age's sum stays."""
    if appeal is None:
        return counts
    tilted = counts * appeal[:, None]
    return tilted * ratio(counts.sum(axis=-3, keepdims=True), tilted.sum(axis=-3, keepdims=True))


def migrant_counts(
    basis: Basis, given: MigrationEvidence, what: str, fallback: np.ndarray | None = None
) -> np.ndarray:
    """Return migrants by (year, group, area, sex, cohort).

    `what` names the component. `fallback` is one year's migrants, as the counts imply them.
    """
    pattern = _default_pattern(basis, given, what) if fallback is None else fallback
    if given.shares is not None:
        pattern = _shared_among_areas(pattern, given.shares)
    if given.counts is not None:
        counts = _continued_counts(basis, given, given.counts, pattern, what)
    elif fallback is not None:
        counts = _pattern_through_targets(basis, given, pattern, starts_from_pattern=True)
    else:
        by_age = _pattern_through_targets(basis, given, pattern, starts_from_pattern=False)
        counts = events_by_cohort(by_age, basis.lexis)
    return with_appeal(counts, given.appeal)


def _default_pattern(basis: Basis, given: MigrationEvidence, what: str) -> np.ndarray:
    """Return weights by (group, area, sex, age), for the detail that the counts lack."""
    if given.counts is not None and given.counts.has_ages:
        return basis.movers(given.calendar, what, known=True)
    # Those who come from outside have their own ages, whatever those of the residents.
    basis.note_model_ages(what)
    ages = np.arange(basis.axes.top + 1)
    schedule = given.calendar(ages + 0.5) * np.interp(ages, OLD_AGES, [1, OLDEST_SHARE])
    residents = basis.start.sum(axis=(2, 3), keepdims=True)
    return residents * np.ones(basis.axes.shape) * schedule


def _shared_among_areas(pattern: np.ndarray, given: Panel) -> np.ndarray:
    """Share each group, sex and age among the areas as the last year of these shares says."""
    shares = given.values[-1][..., group_of(given.bounds, pattern.shape[-1] - 1)]
    require_shares(shares.sum(axis=1), given.source, Message(" of the areas, for one sex and age,"))
    return pattern.sum(axis=1, keepdims=True) * shares / shares.sum(axis=1, keepdims=True)


def _pattern_through_targets(
    basis: Basis, given: MigrationEvidence, pattern: np.ndarray, *, starts_from_pattern: bool
) -> np.ndarray:
    """Scale the pattern to each year's total. With no target, the pattern's own total is held."""
    points = dict(given.total)
    if starts_from_pattern or not points:
        year_before = min([basis.years[0], *points]) - 1
        points[year_before] = pattern.sum()
    return np.multiply.outer(through(points, basis.years), ratio(pattern, pattern.sum()))


def _continued_counts(
    basis: Basis, given: MigrationEvidence, panel: Panel, pattern: np.ndarray, what: str
) -> np.ndarray:
    """Return the panel's counts by cohort, and carry them on past its last year."""
    require_later(what, given.total, panel)
    counts = panel.spread(pattern)
    is_forecast = panel.years[-1] >= basis.years[0]
    recent = slice(-given.years, None)

    def beyond(years: np.ndarray) -> np.ndarray:
        if is_forecast and not given.total:
            return np.repeat(counts[-1:], len(years), axis=0)
        usual = counts[recent].mean(axis=0)
        if panel.has_ages and not is_forecast:
            usual = smoothed_calendar(usual)
        past_totals = counts[recent].sum(axis=(1, 2, 3, 4))
        totals = three_stretches(panel.years[recent], past_totals, given.total, years)
        if what == "net migration":
            # Net figures have both signs and cannot be scaled, so the difference is added.
            return usual + np.multiply.outer(totals - usual.sum(), pattern / pattern.sum())
        return np.multiply.outer(totals, ratio(usual, usual.sum()))

    continued = panel.continued(basis.years, counts, beyond, steered=bool(given.total))
    return panel.as_cohorts(continued, basis.lexis)


def emigration_of(basis: Basis, given: MigrationEvidence) -> Emigration:
    """Return rates of emigration, or counts if future ones were given by age."""
    counts = given.counts
    is_forecast_by_age = counts and counts.has_ages and counts.years[-1] > basis.years[0]
    if is_forecast_by_age and not given.total:
        return Emigration({"emigrants": migrant_counts(basis, given, Message("emigration"))}, None)

    rates = _emigration_rates(basis, given)
    totals = _emigration_totals(basis, given, rates)
    if totals is not None and totals.max() > basis.start.sum():
        raise StudyError(
            Message(
                "The target of {most:,.0f} emigrants a year cannot be met: there are {count:,.0f} "
                "people. Lower it.",
                most=totals.max(),
                count=basis.start.sum(),
            )
        )
    if given.appeal is not None:
        people = aged(basis.start) + TRACE
        rates = with_appeal(rates * people, given.appeal) / people
    return Emigration({"emigration": rates}, totals)


def _emigration_rates(basis: Basis, given: MigrationEvidence) -> np.ndarray:
    """Return rates by cohort from the best evidence: rates, an index, counts, or none."""
    if given.rates is not None:
        return stated_rates(basis, given.rates, recent=given.years, steered=bool(given.total))

    if given.counts is not None and given.index is None:
        counts = given.counts
        # Only years up to the jump-off have people to divide by. Failing those, the first serves.
        last_year = max(basis.years[0], counts.years[0])
        recent = counts.during(counts.years <= last_year).during(slice(-given.years, None))
        pattern = basis.movers(given.calendar, Message("emigration"), counts.has_ages)
        leavers = recent.spread(pattern).sum(axis=0)
        people = basis.exposure(recent.years).sum(axis=0)
        return basis.held(index_times_calendar(leavers, people, by_cohort=counts.by_cohort))

    basis.note_model_ages(Message("emigration"))
    calendar = given.calendar.calendar(basis.axes.top)
    if given.index is not None:
        return indexed_rates(basis, given.index, calendar)
    # The index is 1 for now, and the totals will set it.
    return np.tile(calendar, (len(basis.years), 1, 1, 1, 1))


def _emigration_totals(
    basis: Basis, given: MigrationEvidence, rates: np.ndarray
) -> np.ndarray | None:
    """Return each year's emigrants, if targets or future counts say how many there are."""
    counts = given.counts
    if counts is not None and (given.total or counts.years[-1] > basis.years[0]):
        require_later(Message("emigration"), given.total, counts)
        sums = counts.values.sum(axis=(1, 2, 3, 4))

        def beyond(years: np.ndarray) -> np.ndarray:
            return three_stretches(counts.years, sums, given.total, years)

        return counts.continued(basis.years, sums, beyond, steered=bool(given.total))
    if not given.total:
        return None
    points = dict(given.total)
    if given.rates or given.index:
        emigrants_now = float((rates[0] * aged(basis.start)).sum())
        points.setdefault(basis.years[0] - 1, emigrants_now)
    return through(points, basis.years)


def index_times_calendar(
    leavers: np.ndarray, people: np.ndarray, *, by_cohort: bool = False
) -> np.ndarray:
    """Return rates by cohort: a smooth calendar for each group and sex, at each area's level."""
    pooled_rates = ratio(leavers.sum(axis=1, keepdims=True), people.sum(axis=1, keepdims=True))
    calendar = smoothed_calendar(np.minimum(pooled_rates, 1))
    expected = (calendar * people).sum(axis=-1)
    index = ratio(leavers.sum(axis=-1), expected)
    rates = calendar * index[..., None]
    return rates if by_cohort else rates_by_cohort(rates)


def implied_immigrants(unexplained: np.ndarray) -> np.ndarray:
    """Return a year's immigrants by cohort, from the gain that no other component explains."""
    counts = np.maximum(moving_average(unexplained), 0)
    # The newborn have only half a year in which to arrive.
    counts[..., 0] = counts[..., 1] / 2
    # Leaving out the ages that lost people must not raise the total above the net gain.
    net_gain = np.maximum(unexplained.sum(axis=-1), 0)
    share_kept = np.minimum(ratio(net_gain, counts.sum(axis=-1)), 1)
    return counts * share_kept[..., None]
