"""Correct each area's under-count of children from its own births and migration."""

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.demography.survival import person_years
from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.updating.events import Events


def with_own_children(
    count: np.ndarray, year: int, below: int, events: Events, codes: pd.Index, notes: Notes
) -> tuple[np.ndarray, pd.DataFrame]:
    """Raise each area's children to those that its events account for, and list the corrections.

    An area that counted as many or more is left as it is. The others' missing children go to the
    sexes and ages that fall short, in proportion.
    """
    for given in (events.births, events.migration):
        if given is None or not (given.has_areas or len(codes) == 1):
            raise StudyError(
                Message(
                    "To correct each area's children, give --births and --migration by area, "
                    "since families move. Without them, use --children-by all."
                )
            )
    expected = np.stack([_accounted(count, year, age, events) for age in range(below)], axis=-1)
    counted = count[0, ..., :below]
    in_area = {"counted": counted.sum(axis=(1, 2)), "expected": expected.sum(axis=(1, 2))}
    added = np.maximum(in_area["expected"] - in_area["counted"], 0)
    short = np.maximum(expected - counted, 0)
    corrected = count.copy()
    corrected[0, ..., :below] += short * ratio(added, short.sum(axis=(1, 2)))[:, None, None]

    notes.add(
        "children_corrected",
        Message(
            "Added {count:,.0f} children under {below} to the count of {year}, in "
            "{corrected:,} of {areas:,} areas, from their own births and migration. The "
            "table 'children' lists them.",
            count=added.sum(),
            below=below,
            year=year,
            corrected=np.count_nonzero(added),
            areas=len(codes),
        ),
    )
    percent = 100 * ratio(added, in_area["counted"], np.nan)
    table = {"code": codes, "year": year, **in_area, "added": added, "percent": percent}
    return corrected, pd.DataFrame(table)


def _accounted(count: np.ndarray, year: int, age: int, events: Events) -> np.ndarray:
    """Follow the children of one age from their birth to this 1 January, by (area, sex)."""
    born_in = year - 1 - age
    years = range(born_in, year)
    people = events.born(born_in, count)
    if events.deaths is not None and events.deaths.has_ages and events.cover(years):
        for cohort, each in enumerate(years):
            people = people - events.died(each, count)[0, ..., cohort]
    else:
        people = people * person_years(events.mortality)[:, age]
    for cohort, each in enumerate(years):
        people = people + events.migrated(each, count)[0, ..., cohort]
    return np.asarray(np.maximum(people, 0))
