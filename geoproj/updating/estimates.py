"""Estimate the population on each 1 January, from counts and the events between them."""

from itertools import pairwise

import numpy as np

from geoproj.demography.ages import between_counts, ratio
from geoproj.demography.step import Rates, Year, step
from geoproj.demography.survival import standard_survivors
from geoproj.errors import InputError, counted
from geoproj.messages import Message
from geoproj.methods.record import Block, Ledger
from geoproj.methods.vitals import Vitals
from geoproj.notes import Notes
from geoproj.territory.panels import Axes
from geoproj.territory.record import ONE_PARENT
from geoproj.updating.counts import Counts
from geoproj.updating.events import Events, carried

# People. A smaller adjustment is only rounding error.
LEAST_ADJUSTMENT = 1e-9


def estimated(counts: Counts, last: int, axes: Axes, events: Events, notes: Notes) -> Block:
    """Account for every year from the first count to `last`. Each count is met exactly."""
    first_counted = min(counts)
    last_counted = max(counts)
    stocks = _up_to_last_count(counts, events)
    years = np.arange(first_counted, last + 1)
    vitals = Vitals(len(axes.codes), len(years) - 1, counted=True)
    ledger = Ledger(counts[first_counted], axes.codes, years, axes.sexes, vitals=vitals)
    # With no migration given, what the events leave unexplained is taken to be migration.
    residual = "adjustment" if events.migration else "external"

    cells_zeroed = 0
    for number in range(first_counted, last):
        start = stocks[number]
        is_after_counts = number >= last_counted
        if events.cover_year(number):
            year = carried(start, events.rates(number, start))
            if is_after_counts:
                stocks[number + 1] = year.end
                cells_zeroed += int((year.events["adjustment"] > LEAST_ADJUSTMENT).sum())
            year.move_to(stocks[number + 1], residual)
        elif is_after_counts:
            raise InputError(
                Message(
                    "To carry the count of {last_counted} forward, the events of {number} are "
                    "needed. Give --births and --deaths, and --migration for the same years.",
                    last_counted=last_counted,
                    number=number,
                )
            )
        else:
            year = _without_events(start, stocks[number + 1])
        ledger.add(year)

    if cells_zeroed:
        notes.add(
            "cells_zeroed",
            Message(
                "The events made {cells} negative. They were set to zero, as an adjustment.",
                cells=counted(cells_zeroed, "cell", "cells"),
            ),
        )
    if last > last_counted and events.migration is None:
        notes.add(
            "assumed",
            Message(
                "No migration was given, so there is none after {last_counted}.",
                last_counted=last_counted,
            ),
        )
    return ledger.close(ONE_PARENT, {})


def _without_events(start: np.ndarray, end: np.ndarray) -> Year:
    """Account for a year from its stocks alone. The infants are its births; the rest is unsplit."""
    infants = end[..., 0]
    births = infants.sum(axis=-1)
    share_of_boys = ratio(infants[..., 0], births)
    no_fertility = np.zeros(start.shape[-1])
    year = step(start, Rates(no_fertility, share_of_boys, births=births))
    year.move_to(end, "unsplit")
    return year


def _up_to_last_count(counts: Counts, events: Events) -> Counts:
    """Return the counts, and the population on every 1 January between them."""
    stocks = dict(counts)
    for start, end in pairwise(sorted(counts)):
        years = range(start, end)
        if events.cover(years):
            between = _by_events(counts[start], counts[end], years, events)
        else:
            sexes, ages = counts[start].shape[-2:]
            survivors = standard_survivors(sexes, ages - 1)
            between = list(between_counts(counts[start], counts[end], len(years), survivors)[1:-1])
        stocks.update(zip(years[1:], between, strict=True))
    return stocks


def _by_events(
    first: np.ndarray, last: np.ndarray, years: range, events: Events
) -> list[np.ndarray]:
    """Return each 1 January between two counts, spreading the error of closure along cohorts."""
    path = [first]
    for year in years:
        path.append(carried(path[-1], events.rates(year, path[-1])).end)
    error_of_closure = last - path[-1]

    span = len(years)
    top = first.shape[-1] - 1
    ages = np.arange(top + 1)
    between = []
    for elapsed in range(1, span):
        stock = path[elapsed]
        age_at_last = np.minimum(ages + span - elapsed, top)
        # A cohort's error builds up evenly from the first count, or from a later birth.
        born_between = age_at_last < span
        share_of_life = np.minimum((ages + 0.5) / (age_at_last + 0.5), 1)
        share_built_up = np.where(born_between, share_of_life, elapsed / span)
        # The cohorts that end in the open group share its error by their size.
        ends_open = age_at_last == top
        open_total = (stock * ends_open).sum(axis=-1, keepdims=True)
        share_of_group = np.where(ends_open, ratio(stock, open_total), 1)

        correction = error_of_closure[..., age_at_last] * share_of_group * share_built_up
        between.append(np.maximum(stock + correction, 0))
    return between
