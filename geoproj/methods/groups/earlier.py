"""How many changed group in the past, where the study gives only the rates of the years ahead.

Those people are in the counts. Were they taken for migrants, they would be projected twice.
"""

from dataclasses import replace

import numpy as np

from geoproj.demography.ages import group_ages, ratio
from geoproj.messages import Message
from geoproj.methods.groups.changes import Changes
from geoproj.methods.parent.rates import migration_shape
from geoproj.notes import Notes

# The cohorts that are compared, in five-year groups. Past them, deaths hide the rest.
AGE_GROUPS = np.arange(1, 57, 5)
# The stated rates stand for the past unless the counts rule them out by so many standard errors.
STANDARD_ERRORS = 2.0
# They also stand if the counts allow this share of them, since deaths are only roughly known.
NEARLY_ALL = 0.8


def borne_out(
    changes: Changes,
    net: np.ndarray,
    means: np.ndarray,
    years: np.ndarray,
    weights: np.ndarray,
    notes: Notes,
) -> Changes:
    """The past's changes. `net` gains and `means` are by (year, group, area, sex, cohort)."""

    def by_cohort(people: np.ndarray) -> np.ndarray:
        return np.tensordot(weights, people.sum(axis=(2, 3)), axes=1)

    if not changes.transitions:
        return changes
    passing = np.array([changes.passing(*step) for step in zip(means, years, strict=True)])
    gains = by_cohort(net + passing[:, 0])
    entries = by_cohort(passing[:, 1])
    stocks = by_cohort(means)
    transitions = dict(changes.transitions)
    for (origin, destination), panel in changes.transitions.items():
        if panel.years[0] <= years[-1]:
            continue  # the table has the past's own rates
        share = _share_seen(gains[destination], entries[destination], stocks[destination])
        names = changes.axes.groups
        if share > NEARLY_ALL:
            notes.add(
                "groups_assumed",
                Message(
                    "The first rates of passing from '{names}' to '{other_names}' were taken to "
                    "hold in the past too, so that those changes are not counted again as "
                    "migration. If the past was different, give the rates in a table with its "
                    "years.",
                    names=names[origin],
                    other_names=names[destination],
                ),
            )
        else:
            transitions[origin, destination] = panel.with_values(panel.values * share)
            notes.add(
                "groups_assumed",
                Message(
                    "The counts show fewer people passing from '{names}' to '{other_names}' than "
                    "the stated rates would give, so lower rates were taken for the past. To set "
                    "them yourself, give a table with the past's years.",
                    names=names[origin],
                    other_names=names[destination],
                ),
            )
    return replace(changes, transitions=transitions)


def _share_seen(gains: np.ndarray, entries: np.ndarray, stock: np.ndarray) -> float:
    """The largest share of the `entries` that a group's `gains` allow, all by cohort.

    Its gains are regressed on the entries, and on migrants of the usual ages.
    """
    if len(gains) <= AGE_GROUPS[-1] + 1:
        return 1.0
    movers = stock * migration_shape(stock)
    people, observed, *regressors = (
        group_ages(values, AGE_GROUPS)[:-1] for values in (stock, gains, entries, movers)
    )
    scale = ratio(1.0, np.sqrt(people))
    design = np.column_stack(regressors) * scale[:, None]
    if np.linalg.matrix_rank(design) < len(regressors):
        return 1.0
    inverse = np.linalg.pinv(design)
    slopes = inverse @ (observed * scale)
    residuals = observed * scale - design @ slopes
    variance = residuals @ residuals / (len(observed) - len(regressors))
    error = np.sqrt(variance * inverse[0] @ inverse[0])
    return float(np.clip(slopes[0] + STANDARD_ERRORS * error, 0, 1))
