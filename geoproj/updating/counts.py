"""Prepare counts for an estimate: single ages, on 1 January, with their missed children."""

import datetime

import numpy as np

from geoproj.demography.ages import aged, ratio, split_ages
from geoproj.demography.survival import person_years
from geoproj.errors import StudyError, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.territory.register import Register
from geoproj.updating.events import Events

# Each year's count, by (1, area, sex, age).
Counts = dict[int, np.ndarray]


def by_single_age(register: Register) -> Counts:
    """Return each count of the register in single ages."""
    grouped = register.counts.to_numpy()
    return {
        int(year): split_ages(grouped[:, at], register.bounds)[None]
        for at, year in enumerate(register.years)
    }


def days_not_new_year(
    counts: Counts, usual_day: tuple[int, int] | None, stated: datetime.date | None
) -> list[datetime.date]:
    """List the days of the counts that were not taken on 1 January.

    `usual_day` is the table's month and day. A `stated` date overrides it for that year's count.
    """
    if stated is not None and stated.year not in counts:
        raise StudyError(
            Message(
                "--date is {stated}, but the counts are of {counts}. Give the day of one of them.",
                stated=stated,
                counts=listing(counts),
            )
        )
    month, day_of_month = usual_day or (1, 1)
    days = [
        stated if stated and stated.year == year else datetime.date(year, month, day_of_month)
        for year in counts
    ]
    return [day for day in days if _share_elapsed(day) > 0]


def _share_elapsed(day: datetime.date) -> float:
    """Return the share of its year that has gone when this day starts."""
    new_year = datetime.date(day.year, 1, 1)
    next_new_year = datetime.date(day.year + 1, 1, 1)
    return (day - new_year).days / (next_new_year - new_year).days


def on_new_year(count: np.ndarray, day: datetime.date, events: Events, notes: Notes) -> np.ndarray:
    """Move a count taken on this day back to 1 January of its year."""
    elapsed = _share_elapsed(day)
    # Of those of each age, the share `elapsed` had had their birthday that year.
    cohorts = count * elapsed + aged(count) * (1 - elapsed)
    cohorts[..., -1] = (1 - elapsed) * count[..., -2] + count[..., -1]

    if events.cover_year(day.year):
        how = Message("with its share of the year's events")
        rates = events.rates(day.year, count)
        assert rates.deaths is not None
        net_migrants = 0 if rates.net_migrants is None else rates.net_migrants
        lost = elapsed * (rates.deaths - net_migrants)
        # The births say how many of the infants were born this year. The rest are last year's.
        babies = elapsed * events.born(day.year, count) - lost[..., 0]
        cohorts[..., 1] += cohorts[..., 0] - babies
        cohorts += lost
    else:
        how = Message("by ages alone, for want of births and deaths")
    notes.add(
        "count_moved",
        Message("Moved the count of {day} back to 1 January, {how}.", day=day, how=how),
    )

    # On 1 January each cohort was a year younger. The oldest held two ages, split as in the count.
    start = np.roll(np.maximum(cohorts, 0), -1, axis=-1)
    open_share = ratio(count[..., -1], count[..., -2:].sum(axis=-1), 0.5)
    start[..., -1] = start[..., -2] * open_share
    start[..., -2] -= start[..., -1]
    return start


def with_children(
    count: np.ndarray, year: int, below: int, events: Events, notes: Notes
) -> np.ndarray:
    """Raise each young age, in all areas alike, to the survivors of its births.

    Families move, so an area's own births say little of its own under-count.
    """
    if events.births is None:
        raise StudyError(
            Message("Children are corrected from the births of the years before. Give --births.")
        )
    corrected = count.copy()
    survival = person_years(events.mortality)
    for age in range(below):
        births = events.born(year - 1 - age, count).sum(axis=0)
        expected = births * survival[:, age]
        counted = count[..., age].sum(axis=(0, 1))
        corrected[..., age] *= np.maximum(ratio(expected, counted, 1.0), 1)
    notes.add(
        "children_corrected",
        Message(
            "Added {count:,.0f} children under {below} to the count of {year}, from the births.",
            count=corrected.sum() - count.sum(),
            below=below,
            year=year,
        ),
    )
    return corrected
