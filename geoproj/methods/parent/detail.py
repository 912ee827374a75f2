"""Give a parent's coarse tables the detail of sex and single age."""

import numpy as np

from geoproj.demography.ages import events_by_cohort, group_ages, split_like
from geoproj.demography.schedules import over_years, resized
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.territory.panels import Panel

# Added to a pattern, in people, so that a group in which it has nobody can still be split.
TRACE = 1e-12


def shaped(values: np.ndarray, bounds: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Spread counts by (year, sex, age group) over the sexes and single ages of `shape`.

    The ratio of the counts to the shape is interpolated between the groups' centres, so that
    no step shows where two groups meet.
    """
    shape = shape + TRACE
    shape_by_group = group_ages(shape, bounds)
    lacks_sexes = values.shape[1] < shape.shape[1]
    if lacks_sexes:
        values = values * shape_by_group / shape_by_group.sum(axis=1, keepdims=True)
    ages = np.arange(shape.shape[-1])
    last_ages = np.append(bounds[1:] - 1, ages[-1])
    centres = (bounds + last_ages) / 2
    factor_by_group = np.moveaxis(np.abs(values) / shape_by_group, -1, 0)
    factor_by_age = np.moveaxis(over_years(centres, factor_by_group, ages), 0, -1)
    return split_like(values, bounds, shape * factor_by_age)


def events_of(
    panel: Panel, years: np.ndarray, expected: np.ndarray, notes: Notes, *, of_mothers: bool = False
) -> np.ndarray:
    """Return a table's events by (year, sex, cohort), spread like `expected` where it is coarse."""
    sexes = expected.shape[1]
    top = expected.shape[-1] - 1
    panel = panel.no_finer_than(sexes, top)
    if panel.years[0] > years[0] or panel.years[-1] < years[-1]:
        notes.add(
            "parent_events_held",
            Message(
                "{source} does not cover {first_year} to {last_year}. Its nearest year stands in.",
                source=panel.source,
                first_year=years[0],
                last_year=years[-1],
            ),
        )
    values, bounds = _from_age_zero(panel, years)
    is_grouped = len(bounds) < 3 or np.diff(bounds)[1:].max() > 1
    if is_grouped:
        return shaped(values, bounds, expected)

    open_age = bounds[-1]
    evenly = np.ones((*values.shape[:-1], open_age + 1))
    by_age = resized(split_like(values, bounds, evenly), open_age)
    if values.shape[1] < sexes or not of_mothers:
        by_age = shaped(by_age, np.arange(open_age + 1), expected)
    by_age = resized(by_age, top)
    return by_age if panel.by_cohort else events_by_cohort(by_age)


def _from_age_zero(panel: Panel, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the events in these years, and the bounds of age groups that start at zero."""
    values = over_years(panel.years, panel.whole, years)
    has_ages = panel.whole[..., panel.bounds > 0].any()
    if not has_ages:
        return values.sum(axis=-1, keepdims=True), np.zeros(1, dtype=int)
    if panel.bounds[0] > 0:
        return np.pad(values, [(0, 0), (0, 0), (1, 0)]), np.append(0, panel.bounds)
    return values, panel.bounds
