"""Slips in a series of stocks: a mistyped year, a wrong size, swapped sexes, a wrong age group."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoproj.demography.ages import group_ages, ratio, split_ages
from geoproj.demography.survival import standard_survivors
from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.territory.checks.judgement import BEYOND_CHANCE, Judge, far_apart
from geoproj.territory.register import LOWEST_OPEN_AGE, SEXES

# The log change in a total that a census may bring, and that each year of a boom may add.
# Together they allow a factor of 1.5 from one year to the next.
LARGEST_REBASING = 0.35
FASTEST_GROWTH = 0.07
# A projection is smooth: no year of it stands this share above, or below, both its neighbours.
LARGEST_SPIKE = 0.05
# The factor by which an age group may miss its expected size after a year. Births are registered
# late, and the oldest are few and struck off in batches, so both ends have more room.
AGE_FACTOR = 1.6
END_AGE_FACTOR = 3.0
STEADY_AGES = (2, 85)
# From this age on, offices revise their counts severalfold, so nothing is judged.
UNRELIABLE_AGE = 95
# A gap between counts is odd if it is this many years longer than the usual one.
ODD_GAP = 4
# With two counts there is no usual gap. Censuses are rarely further apart than this, in years.
LONGEST_INTERCENSAL_GAP = 20
# Another reading of the table must leave less than this share of the misfit to be believed.
BETTER_FIT = 1 / 3
# Boys outnumber girls below the first age, and women outnumber men from the second.
CHILDHOOD_ENDS = 15
OLD_AGE = 75
# Old men must outnumber old women by this factor before the labels are doubted.
ODD_SEX_RATIO = 1.2


@dataclass(frozen=True)
class StockSeries:
    """A territory's stocks as (year, sex, age). `table` is the study's key for their `source`."""

    years: np.ndarray
    bounds: np.ndarray
    counts: np.ndarray
    source: str
    table: str

    @property
    def totals(self) -> np.ndarray:
        return self.counts.sum(axis=(1, 2))

    @property
    def has_ages(self) -> bool:
        return bool(self.bounds[0] == 0 and self.bounds[-1] >= LOWEST_OPEN_AGE)


def check_series(series: StockSeries, judge: Judge, breaks: tuple[int, ...] = ()) -> None:
    """Refuse the first fault found, since it would also set off the later checks."""
    if series.table == "population":
        _check_years(series, judge)
    _check_size(series, judge, breaks)
    if series.table == "parent":
        _check_spikes(series, judge)
    if series.counts.shape[1] == len(SEXES):
        _check_sexes(series, judge)
        _check_sex_labels(series, judge)
    _check_empty_ages(series, judge)
    _check_ages(series, judge)


def carried_on(counts: np.ndarray, bounds: np.ndarray, years: int) -> np.ndarray:
    """Age (sex, age) counts by some years, with standard deaths, level births and no migration."""
    single = split_ages(counts, bounds)
    survivors = standard_survivors(len(single), single.shape[-1] - 1)
    cohorts = single / survivors
    then = np.maximum(np.arange(single.shape[-1]) - years, 0)
    later = cohorts[:, then] * survivors
    later[:, -1] = single[:, -1]  # the open group gains about as many as it loses
    return group_ages(later, bounds)


def _blamed(faulty: np.ndarray) -> tuple[int, int]:
    """The position of the year to blame for the first faulty step, and of its sound neighbour."""
    step = int(faulty.argmax())
    first_year_alone = step == 0 and len(faulty) > 1 and not faulty[1]
    return (0, 1) if first_year_alone else (step + 1, step)


def _each_step(series: StockSeries, is_faulty: Callable[[int], bool]) -> np.ndarray:
    return np.array([is_faulty(step) for step in range(len(series.years) - 1)], dtype=bool)


def _check_years(series: StockSeries, judge: Judge) -> None:
    """A count far from the others in time, whose cohorts fit another year far better."""
    years = series.years
    gaps = np.diff(years)
    if not len(gaps) or not series.has_ages:
        return
    step = int(gaps.argmax())
    others = np.delete(gaps, step)
    usual = int(np.median(others)) if len(others) else 1
    longest = usual + ODD_GAP if len(others) else LONGEST_INTERCENSAL_GAP
    if gaps[step] <= longest:
        return

    odd, beside = (0, 1) if step == 0 and len(others) else (step + 1, step)
    rest = np.delete(years, odd)
    holes = np.setdiff1d(np.arange(rest[0], rest[-1], usual), rest)
    misfits = {
        int(year): _misfit(series, odd, year)
        for year in (*holes, rest[0] - usual, rest[-1] + usual)
    }
    meant = min(misfits, key=misfits.__getitem__)
    if misfits[meant] >= BETTER_FIT * _misfit(series, odd, years[odd]):
        return
    judge.refuse(
        series.table,
        Message(
            "{source}: the year {years} is {gaps} years from {other_years}, and its ages do not "
            "follow from that year's.",
            source=series.source,
            years=years[odd],
            gaps=gaps[step],
            other_years=years[beside],
        ),
        Message("It is probably a typing error for {meant}. Correct the year.", meant=meant),
        "years",
    )


def _misfit(series: StockSeries, odd: int, year: int) -> float:
    """How far one count's ages lie from what the nearest other implies, were it of this year."""
    others = np.delete(np.arange(len(series.years)), odd)
    nearest = others[np.abs(series.years[others] - year).argmin()]
    elapsed = int(year - series.years[nearest])
    earlier, later = series.counts[[nearest, odd] if elapsed > 0 else [odd, nearest]]
    expected = carried_on(earlier, series.bounds, abs(elapsed))
    return float(np.abs(ratio(expected, expected.sum()) - ratio(later, later.sum())).sum())


def _check_size(series: StockSeries, judge: Judge, breaks: tuple[int, ...]) -> None:
    years = series.years
    totals = series.totals
    allowed = np.exp(LARGEST_REBASING + FASTEST_GROWTH * np.diff(years))
    faulty = far_apart(totals[:-1], totals[1:], allowed) & ~np.isin(years[1:], breaks)
    if not faulty.any():
        return
    odd, beside = _blamed(faulty)
    multiple = float(ratio(totals[odd], totals[beside]))
    census = Message(
        " If a census changed the level, give --breaks {years}.", years=years[max(odd, beside)]
    )
    judge.refuse(
        series.table,
        Message(
            "{source}: {years} has {totals:,.0f} people, {multiple:.2g} times the "
            "{other_totals:,.0f} of {other_years}.",
            source=series.source,
            years=years[odd],
            totals=totals[odd],
            multiple=multiple,
            other_totals=totals[beside],
            other_years=years[beside],
        ),
        Message(
            "{likely_cause} Correct that year.{census}",
            likely_cause=_likely_cause(multiple),
            census=census if series.table == "population" else "",
        ),
        "size",
    )


def _likely_cause(multiple: float) -> str:
    if multiple > 5:
        return Message("It probably has a digit too many, or is in another unit.")
    if multiple > 1:
        return Message(
            "Its people are probably counted twice, as when totals are added to their parts."
        )
    if multiple > 1 / 5:
        return Message("Part of it is probably missing, such as one sex, some areas or a digit.")
    return Message("A digit was probably dropped, or it is in another unit, such as thousands.")


def _check_spikes(series: StockSeries, judge: Judge) -> None:
    years = series.years
    totals = series.totals
    before, now, after = totals[:-2], totals[1:-1], totals[2:]
    allowed = 1 + LARGEST_SPIKE * np.minimum(np.diff(years)[:-1], np.diff(years)[1:])
    turns = (now - before) * (now - after) > 0
    spikes = turns & far_apart(now, before, allowed) & far_apart(now, after, allowed)
    if spikes.any():
        at = int(spikes.argmax())
        judge.refuse(
            series.table,
            Message(
                "{source}: {years} has {now:,.0f} people, between {before:,.0f} in {other_years} "
                "and {after:,.0f} in {third_years}.",
                source=series.source,
                years=years[at + 1],
                now=now[at],
                before=before[at],
                other_years=years[at],
                after=after[at],
                third_years=years[at + 2],
            ),
            Message("A figure of that year is probably mistyped. Correct it."),
            "size",
        )


def _check_sexes(series: StockSeries, judge: Judge) -> None:
    """A year whose excess of men, age by age, mirrors that of the year before."""
    people = series.counts.sum(axis=1)
    excess = ratio(series.counts[:, 0] - series.counts[:, 1], people)

    def is_mirrored(step: int) -> bool:
        weights = np.minimum(people[step], people[step + 1])
        as_given = weights @ (excess[step + 1] - excess[step]) ** 2
        swapped = weights @ (excess[step + 1] + excess[step]) ** 2
        # Each of the two years brings its own chance variation.
        return bool(swapped < BETTER_FIT * as_given and as_given - swapped > 2 * BEYOND_CHANCE**2)

    faulty = _each_step(series, is_mirrored)
    if faulty.any():
        odd, beside = _blamed(faulty)
        men, women = series.counts.sum(axis=2).T
        judge.refuse(
            series.table,
            Message(
                "{source}: {years} has {men:,.0f} men and {women:,.0f} women, where {other_years} "
                "has {other_men:,.0f} and {other_women:,.0f}.",
                source=series.source,
                years=series.years[odd],
                men=men[odd],
                women=women[odd],
                other_years=series.years[beside],
                other_men=men[beside],
                other_women=women[beside],
            ),
            Message("The sexes are probably swapped in that year. Correct their labels."),
            "sexes",
        )


def _check_sex_labels(series: StockSeries, judge: Judge) -> None:
    """Everywhere more boys are born than girls, and nearly everywhere women live longer."""
    last = series.counts[-1]
    boys, girls = last[:, series.bounds < CHILDHOOD_ENDS].sum(axis=1)
    men, women = last[:, series.bounds >= OLD_AGE].sum(axis=1)
    if girls > boys and men > women and far_apart(men, women, ODD_SEX_RATIO):
        judge.refuse(
            series.table,
            Message(
                "{source}: {last_year} has more girls than boys, and {men:,.0f} men aged "
                "{old_age} or more to {women:,.0f} women.",
                source=series.source,
                last_year=series.years[-1],
                men=men,
                old_age=OLD_AGE,
                women=women,
            ),
            Message("The sexes are probably swapped. Correct their labels."),
            "sexes",
        )


def _ages_named(bounds: np.ndarray, groups: np.ndarray) -> str:
    def named(group: int) -> str:
        if group == len(bounds) - 1:
            return f"{bounds[group]}+"
        first, last = bounds[group], bounds[group + 1] - 1
        return str(first) if first == last else f"{first}-{last}"

    return listing(map(named, groups), 4)


def _check_empty_ages(series: StockSeries, judge: Judge) -> None:
    """An age group with nobody between two that are full. One count is enough to show it."""
    people = series.counts.sum(axis=1)
    neighbours = np.minimum(people[:, :-2], people[:, 2:])
    holes = np.argwhere((people[:, 1:-1] == 0) & far_apart(neighbours, 0, 1))
    if len(holes):
        at, group = holes[0]
        judge.refuse(
            series.table,
            Message(
                "{source}: nobody is aged {ages_named} in {years}, though the ages on either side "
                "hold {neighbours:,.0f} people or more.",
                source=series.source,
                ages_named=_ages_named(series.bounds, np.array([group + 1])),
                years=series.years[at],
                neighbours=neighbours[at, group],
            ),
            Message("Those counts are probably missing, and were written as zero. Add them."),
            "ages",
        )


def _odd_cells(series: StockSeries, step: int) -> np.ndarray:
    """The (sex, age) cells that follow neither their own cohort nor the same age a count before.

    Students make an age differ from its cohort, and a baby boom from the same age before.
    """
    before, after = series.counts[step], series.counts[step + 1]
    gap = int(series.years[step + 1] - series.years[step])
    steady = (series.bounds >= STEADY_AGES[0]) & (series.bounds < STEADY_AGES[1])
    steady[0] |= len(steady) == 1 or series.bounds[1] > STEADY_AGES[0]
    allowed = np.where(steady, AGE_FACTOR, END_AGE_FACTOR) ** np.sqrt(gap)
    growth = ratio(after.sum(), before.sum())
    odd = far_apart(after, before * growth, allowed) & (series.bounds < UNRELIABLE_AGE)
    if odd.any() and series.has_ages:
        odd &= far_apart(after, carried_on(before, series.bounds, gap) * growth, allowed)
    return odd


def _check_ages(series: StockSeries, judge: Judge) -> None:
    faulty = _each_step(series, lambda step: bool(_odd_cells(series, step).any()))
    if not faulty.any():
        return
    odd, beside = _blamed(faulty)
    cells = _odd_cells(series, min(odd, beside))
    sexes = np.flatnonzero(cells.any(axis=1))
    whose = " (" + term(SEXES[sexes[0]]) + ")" if len(sexes) < len(cells) else ""
    ages = _ages_named(series.bounds, np.flatnonzero(cells.any(axis=0)))
    found = series.counts[odd][cells].sum()
    usual = series.counts[beside][cells].sum()
    cause = (
        Message("missing, and were written as zero")
        if found == 0
        else Message("mistyped, or under other ages")
    )
    judge.refuse(
        series.table,
        Message(
            "{source}: ages {ages}{whose} hold {found:,.0f} people in {years}, and {usual:,.0f} "
            "in {other_years}.",
            source=series.source,
            ages=ages,
            whose=whose,
            found=found,
            years=series.years[odd],
            usual=usual,
            other_years=series.years[beside],
        ),
        Message("Those counts are probably {cause}. Correct them.", cause=cause),
        "ages",
    )
