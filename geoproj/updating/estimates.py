"""Estimate the population on each 1 January, from counts and the events between them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from geoproj.demography.ages import aged, between_counts, ratio
from geoproj.demography.schedules import RogersCastro
from geoproj.demography.step import BOYS, Rates, Year, sex_shares, step
from geoproj.demography.survival import person_years, standard_survivors
from geoproj.errors import InputError, counted
from geoproj.methods.record import Block, Ledger
from geoproj.notes import Notes
from geoproj.territory.panels import Axes, Panel
from geoproj.territory.record import ONE_PARENT


@dataclass(frozen=True)
class Events:
    """Observed counts. `mortality` is (sex, age), and spreads the deaths that have no ages."""

    births: Panel | None
    deaths: Panel | None
    migration: Panel | None
    mortality: np.ndarray

    def cover(self, years: range) -> bool:
        known = [panel for panel in (self.births, self.deaths, self.migration) if panel is not None]
        return (
            self.births is not None
            and self.deaths is not None
            and all(set(years) <= set(panel.years) for panel in known)
        )

    def born(self, year: int, population: np.ndarray) -> np.ndarray:
        """(area, sex). Births with no area are shared as the youngest children are."""
        assert self.births is not None
        sexes = sex_shares(BOYS, population.shape[-2])
        shares = (population[0, ..., :5].sum(axis=(1, 2)) + 1e-9)[:, None] * sexes
        panel = _of_year(self.births, year)
        total = panel.values.sum(axis=(0, 1, 4))
        lacking = tuple(axis for axis in (0, 1) if total.shape[axis] == 1)
        return shares * total / shares.sum(axis=lacking, keepdims=True)

    def rates(self, year: int, population: np.ndarray) -> Rates:
        """The year's events as counts by cohort."""
        assert self.deaths is not None
        born, ages = self.born(year, population), np.arange(population.shape[-1])
        dying = self.mortality[
            :, np.minimum(ages + 3 * (ages == ages[-1]), self.mortality.shape[-1] - 1)
        ]

        def by_cohort(panel: Panel, rates: np.ndarray) -> np.ndarray:
            return panel.as_cohorts(_of_year(panel, year).spread(population * rates)[0])

        moving = (
            None
            if self.migration is None
            else by_cohort(self.migration, RogersCastro()(ages + 0.5))
        )
        births = born.sum(axis=-1)[None]
        return Rates(
            np.zeros(len(ages)),
            ratio(born[:, 0], births, BOYS),
            births=births,
            deaths=by_cohort(self.deaths, dying),
            net_migrants=moving,
        )


def _of_year(panel: Panel, year: int) -> Panel:
    if year not in panel.years:
        raise InputError(f"{panel.source}: the year {year} is missing. Add it.")
    return panel.during(panel.years == year)


def carried(population: np.ndarray, rates: Rates) -> Year:
    """By accounting. A cell that the events would make negative is zeroed, as an adjustment."""
    year = step(population, rates)
    for name, sign in [("deaths", -1), ("net_migrants", 1)]:
        if (given := getattr(rates, name)) is not None:
            year.events["adjustment"] = year.events.get("adjustment", 0) + sign * (
                year.events[name] - given
            )
            year.events[name] = given + np.zeros(year.end.shape)
    return year


def on_new_year(count: np.ndarray, year: int, elapsed: float, events: Events) -> np.ndarray:
    """A count taken when so much of the year had gone, moved back to its 1 January."""
    # Of those of each age, this share had had their birthday that year.
    cohorts = count * elapsed + aged(count) * (1 - elapsed)
    cohorts[..., -1] = (1 - elapsed) * count[..., -2] + count[..., -1]
    if events.cover(range(year, year + 1)):
        rates = events.rates(year, count)
        assert rates.deaths is not None
        lost = elapsed * (rates.deaths - (0 if rates.net_migrants is None else rates.net_migrants))
        babies = elapsed * events.born(year, count) - lost[..., 0]
        cohorts[..., 1] += cohorts[..., 0] - babies
        cohorts += lost
    start = np.roll(np.maximum(cohorts, 0), -1, axis=-1)
    start[..., -1] = start[..., -2] * ratio(count[..., -1], count[..., -2:].sum(axis=-1), 0.5)
    start[..., -2] -= start[..., -1]
    return start


def with_children(
    count: np.ndarray, year: int, below: int, events: Events, notes: Notes
) -> np.ndarray:
    """Raise each young age, in all areas alike, to the survivors of its births.

    Families move, so an area's own births say little of its own under-count.
    """
    corrected, alive = count.copy(), person_years(events.mortality)
    for age in range(below):
        expected = events.born(year - 1 - age, count).sum(axis=0) * alive[:, age]
        corrected[..., age] *= np.maximum(ratio(expected, count[..., age].sum(axis=(0, 1)), 1.0), 1)
    notes.add(
        "children_corrected",
        f"Added {corrected.sum() - count.sum():,.0f} children under {below} to the count of "
        f"{year}, from the births.",
    )
    return corrected


def _between(first: np.ndarray, last: np.ndarray, years: range, events: Events) -> list[np.ndarray]:
    """Every 1 January after the first. What the events do not explain is spread along cohorts."""
    if not events.cover(years):
        return list(
            between_counts(
                first, last, len(years), standard_survivors(first.shape[-2], first.shape[-1] - 1)
            )[1:]
        )
    path = [first]
    for year in years:
        path.append(carried(path[-1], events.rates(year, path[-1])).end)
    error, found, top = last - path[-1], [], first.shape[-1] - 1
    for elapsed, stock in list(enumerate(path))[1:-1]:
        later = np.minimum(np.arange(top + 1) + len(years) - elapsed, top)
        lived = np.minimum((np.arange(top + 1) + 0.5) / (later + 0.5), 1)
        share = np.where(later < len(years), lived, elapsed / len(years))
        part = np.where(
            later == top, ratio(stock, (stock * (later == top)).sum(axis=-1, keepdims=True)), 1
        )
        found.append(np.maximum(stock + error[..., later] * part * share, 0))
    return [*found, last]


def estimated(
    counts: dict[int, np.ndarray], last: int, axes: Axes, events: Events, notes: Notes
) -> Block:
    """`counts` are (1, area, sex, age) on 1 January. Every one of them is met exactly."""
    known = sorted(counts)
    stocks = {known[0]: counts[known[0]]}
    for start, end in pairwise(known):
        stocks |= dict(
            enumerate(_between(counts[start], counts[end], range(start, end), events), start + 1)
        )
    years = np.arange(known[0], last + 1)
    ledger, zeroed = Ledger(counts[known[0]], axes.codes, years, axes.sexes), 0
    for number in map(int, years[:-1]):
        if events.cover(range(number, number + 1)):
            year = carried(stocks[number], events.rates(number, stocks[number]))
            zeroed += int((year.events["adjustment"] > 1e-9).sum()) * (number + 1 not in stocks)
            year.move_to(
                stocks.setdefault(number + 1, year.end),
                "adjustment" if events.migration else "external",
            )
        elif number + 1 in stocks:
            babies = stocks[number + 1][..., 0]
            year = step(
                stocks[number],
                Rates(
                    np.zeros(axes.top + 1),
                    ratio(babies[..., 0], babies.sum(axis=-1)),
                    births=babies.sum(axis=-1),
                ),
            )
            year.move_to(stocks[number + 1], "unsplit")
        else:
            raise InputError(
                f"To carry the count of {known[-1]} forward, the events of {number} are needed. "
                "Give --births and --deaths, and --migration for the same years."
            )
        ledger.add(year)
    if zeroed:
        notes.add(
            "cells_zeroed",
            f"The events made {counted(zeroed, 'cell')} negative. They were set to zero, as an "
            "adjustment.",
        )
    if last > known[-1] and events.migration is None:
        notes.add("assumed", f"No migration was given, so there is none after {known[-1]}.")
    return ledger.close(ONE_PARENT, {})
