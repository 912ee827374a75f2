"""Set rates and events against the births and deaths that the counts themselves imply."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio, split_ages, women_of
from geoproj.demography.schedules import standard_fertility
from geoproj.demography.survival import OLDEST, standard_mortality
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.territory.checks.judgement import Judge, far_apart
from geoproj.territory.panels import Panel
from geoproj.territory.register import Register

# The factor by which a table may miss the counts: in its years nearest the jump-off, and in any.
LEVEL_FACTOR = 1.9
YEAR_FACTOR = 3.0
# Children per woman. A table in this range is only noted, until it misses by the factor below.
ORDINARY_FERTILITY = (0.7, 3.0)
GROSS_FACTOR = 4.0
# Each year away from the jump-off adds this much to the log of both factors.
YEARLY_DRIFT = 0.02
# So many years of a table, the nearest to the jump-off, give its level.
NEAREST_YEARS = 3
# The children below this age stand for as many years of births.
CHILD_AGES = 5
# From this age on, cohorts shrink by death far more than by migration.
OLD_AGE = 70
# The counts of so many recent years give the level of mortality.
RECENT_YEARS = 5
# Human mortality in old age lies between these multiples of the standard schedule.
HUMAN_MORTALITY = (0.7, 4.0)
# No territory sees more than this share of its residents move in a year.
MOST_MOVERS = 0.5
CURE = Message("Check its unit, its columns and that it is of this territory.")


@dataclass(frozen=True)
class ExpectedEvents:
    """What the last counts of some areas say of their births and deaths in a year."""

    register: Register

    @property
    def jump_off(self) -> int:
        """The year of the last count."""
        return int(self.register.years[-1])

    @cached_property
    def stock(self) -> np.ndarray:
        """The population at the jump-off, by (sex, single age)."""
        last = np.nansum(self.register.counts.to_numpy()[:, -1], axis=0)
        return split_ages(last, self.register.bounds)

    @cached_property
    def births(self) -> float:
        """The yearly births that the youngest children stand for."""
        return float(self.stock[:, :CHILD_AGES].sum() / CHILD_AGES)

    @property
    def total_fertility(self) -> float:
        """The children per woman that give those births, on the standard calendar."""
        calendar = standard_fertility(self.stock.shape[-1] - 1)
        return float(ratio(self.births, calendar @ women_of(self.stock)))

    @property
    def old_age(self) -> int:
        """The age from which deaths are judged. It lies below the open group."""
        return min(OLD_AGE, int(self.register.bounds[-1]) - 1)

    def deaths_at(self, rates: np.ndarray, first_age: int = 0) -> np.ndarray:
        """The stock's deaths in a year from an age on, at rates by (..., sex, age to 110)."""
        top = min(self.stock.shape[-1] - 1, OLDEST)
        stock = np.zeros((len(self.stock), OLDEST + 1))
        stock[:, :top] = self.stock[:, :top]
        # The open group is spread over its ages as the standard's survivors are.
        survivors = np.exp(-np.cumsum(standard_mortality(1)[0, top:]))
        stock[:, top:] = (
            self.stock[:, top:].sum(axis=1, keepdims=True) * survivors / survivors.sum()
        )
        if rates.shape[-2] > len(stock):
            rates = rates.mean(axis=-2, keepdims=True)
        return (rates * stock)[..., first_age:].sum(axis=(-2, -1))

    @cached_property
    def mortality_level(self) -> float | None:
        """The old cohorts' losses as a multiple of standard deaths, if two counts show them."""
        recent = self.register.years >= self.jump_off - RECENT_YEARS
        counts = self.register.counts.to_numpy()[:, recent]
        whole = ~np.isnan(counts[:, :, 0, 0]).any(axis=1)
        single = split_ages(counts[whole].sum(axis=(0, 2)), self.register.bounds)
        yearly = np.diff(self.register.years[recent]) == 1
        old = single[:-1, self.old_age :].sum(axis=1)[yearly]
        left = single[1:, self.old_age + 1 :].sum(axis=1)[yearly]
        if not len(old) or not old.all():
            return None
        lost = np.median(1 - left / old) * self.stock[:, self.old_age :].sum()
        level = float(ratio(lost, self.deaths_at(standard_mortality(2), self.old_age)))
        # Beyond these, the losses are migration, and say nothing of deaths.
        return level if HUMAN_MORTALITY[0] < level < HUMAN_MORTALITY[1] else None

    def deaths(self, given: np.ndarray, first_age: int = 0) -> np.ndarray:
        """The deaths to expect. With no level from the counts, the human one nearest to `given`."""
        standard = self.deaths_at(standard_mortality(2), first_age)
        if self.mortality_level is None:
            return np.clip(given, HUMAN_MORTALITY[0] * standard, HUMAN_MORTALITY[1] * standard)
        return np.full(len(given), self.mortality_level * standard)


def _odd_year(
    years: np.ndarray, given: np.ndarray, implied: np.ndarray, jump_off: int
) -> int | None:
    """The position of the nearest year in which a table's events are far from those implied."""
    distance = np.abs(years - jump_off)
    drift = np.exp(YEARLY_DRIFT * distance)
    order = np.argsort(distance, kind="stable")
    # A wrong unit is wrong in every year, so chance is judged on the nearest years together.
    nearest = order[:NEAREST_YEARS]
    off_level = far_apart(
        given[nearest] * NEAREST_YEARS,
        implied[nearest] * NEAREST_YEARS,
        LEVEL_FACTOR * drift[nearest],
    )
    if len(nearest) and off_level.all():
        return int(nearest[0])
    odd = far_apart(given, implied, YEAR_FACTOR * drift)[order]
    return int(order[odd.argmax()]) if odd.any() else None


def check_fertility(rates: Panel, implied: ExpectedEvents, judge: Judge) -> None:
    """Refuse rates by single age whose births are far from those that the children imply."""
    rates = rates.dated(implied.jump_off)
    births = rates.whole[:, 0] @ women_of(implied.stock)
    # No births at all is an experiment, and no slip of a unit.
    if not rates.whole.any():
        judge.notes.add(
            "no_events",
            Message("{source}: every rate is zero, so nobody is born.", source=rates.source),
        )
        return
    at = _odd_year(rates.years, births, np.full(len(births), implied.births), implied.jump_off)
    if at is None:
        return
    total = rates.whole[at].sum()
    finding = Message(
        "{source}: the fertility rates of {years} add up to {total:.3g} children per woman, or "
        "{births:,.0f} births a year. The children counted in {jump_off} imply about "
        "{total_fertility:.2f}, or {other_births:,.0f} births.",
        source=rates.source,
        years=rates.years[at],
        total=total,
        births=births[at],
        jump_off=implied.jump_off,
        total_fertility=implied.total_fertility,
        other_births=implied.births,
    )
    is_ordinary = ORDINARY_FERTILITY[0] < total < ORDINARY_FERTILITY[1]
    if is_ordinary and not far_apart(births, implied.births, GROSS_FACTOR).any():
        judge.notes.add(
            "unusual_fertility",
            Message("{finding} Check that they are of this territory.", finding=finding),
        )
        return
    judge.refuse(
        "fertility",
        finding,
        Message(
            "Give births per woman, or per 1,000 women, in one year: the rate of a five-year "
            "group is not multiplied by 5."
        ),
    )


def check_mortality(rates: Panel, implied: ExpectedEvents, judge: Judge) -> None:
    """Refuse rates by single age to 110 whose deaths are far from the old cohorts' losses."""
    rates = rates.dated(implied.jump_off)
    deaths = implied.deaths_at(rates.whole, implied.old_age)
    expected = implied.deaths(deaths, implied.old_age)
    at = _odd_year(rates.years, deaths, expected, implied.jump_off)
    if at is not None:
        judge.refuse(
            "mortality",
            Message(
                "{source}: the mortality rates of {years} give {deaths:,.0f} deaths a year at "
                "ages {old_age} and over. The counts imply about {expected:,.0f}.",
                source=rates.source,
                years=rates.years[at],
                deaths=deaths[at],
                old_age=implied.old_age,
                expected=expected[at],
            ),
            Message(
                "Give deaths per person, or per 1,000, and name the column mx (rates) or qx "
                "(probabilities)."
            ),
        )


def check_events(
    name: str, events: pd.DataFrame, source: str, register: Register, judge: Judge
) -> None:
    """Refuse births, deaths or net moves that are far from what the counts imply.

    `events` has codes in rows and years in columns. Areas may be left out.
    """
    events = events.reindex(register.codes).dropna(axis=1, how="all")
    reported = events.notna().to_numpy()
    if not reported.any() or not np.nansum(np.abs(events.to_numpy(float))):
        return
    rows = np.flatnonzero(reported.any(axis=1))
    implied = ExpectedEvents(register.take(rows))
    years = events.columns.to_numpy(int)
    people = np.nan_to_num(register.totals[:, -1])
    covered = people @ reported
    given = events.abs().sum().to_numpy(float)
    if name in ("moves", "migration"):
        check_movers(name, pd.Series(given, years), source, people.sum(), judge)
        return
    share = ratio(covered, people[rows].sum())
    whole = implied.births if name == "births" else implied.deaths(ratio(given, share))
    expected = share * whole
    if (at := _odd_year(years, given, expected, implied.jump_off)) is not None:
        judge.refuse(
            name,
            Message(
                "{source}: it has {given:,.0f} {name} in {years}. The counts imply about "
                "{expected:,.0f}.",
                source=source,
                given=given[at],
                name=term(name),
                years=years[at],
                expected=expected[at],
            ),
            CURE,
        )


def check_movers(name: str, movers: pd.Series, source: str, residents: float, judge: Judge) -> None:
    """Refuse yearly migrants, or moves between the areas, that are too many for the residents."""
    odd = movers[(movers > residents * MOST_MOVERS) & far_apart(movers.to_numpy(), 0, 1)]
    if len(odd):
        judge.refuse(
            name,
            Message(
                "{source}: it has {first_odd:,.0f} people moving in {other_first_odd}, where the "
                "counts have {residents:,.0f} residents in all.",
                source=source,
                first_odd=odd.iloc[0],
                other_first_odd=odd.index[0],
                residents=residents,
            ),
            CURE,
        )


def check_parent_events(
    name: str, events: Panel, stocks: Panel, implied: ExpectedEvents, judge: Judge
) -> None:
    """Set a parent's births or deaths against the areas' own, brought to the parent's size."""
    events = events.dated(implied.jump_off)
    events = events.during((events.years >= implied.jump_off) & (events.years < stocks.years[-1]))
    given = events.whole.sum(axis=(1, 2))
    if not given.any():
        return
    people = np.interp(events.years, stocks.years, stocks.whole.sum(axis=(1, 2)))
    size = ratio(people, implied.stock.sum())
    expected = size * (implied.births if name == "births" else implied.deaths(ratio(given, size)))
    # The areas may be a young or an old part of the parent, so only a gross slip is refused.
    allowed = YEAR_FACTOR * np.exp(YEARLY_DRIFT * (events.years - implied.jump_off))
    if (odd := far_apart(given, expected, allowed)).any():
        judge.refuse(
            "parent",
            Message(
                "{source}: the parent has {first_given:,.0f} {name} in {first_year}. The counts "
                "imply about {first_expected:,.0f}.",
                source=events.source,
                first_given=given[odd][0],
                name=term(name),
                first_year=events.years[odd][0],
                first_expected=expected[odd][0],
            ),
            CURE,
        )


def check_totals(totals: pd.DataFrame, source: str, register: Register, judge: Judge) -> None:
    """Set a history of totals, as codes by years, against the counts of the same years."""
    counts = pd.DataFrame(register.totals / register.rebasing, register.codes, register.years)
    totals, counts = totals.align(counts, join="inner")
    both = totals.notna() & counts.notna()
    given, counted = (table.where(both).sum().to_numpy(float) for table in (totals, counts))
    if (odd := far_apart(given, counted, LEVEL_FACTOR)).any():
        judge.refuse(
            "totals",
            Message(
                "{source}: it has {first_given:,.0f} people in {first_column}, where the counts "
                "have {first_counted:,.0f}.",
                source=source,
                first_given=given[odd][0],
                first_column=totals.columns[odd][0],
                first_counted=counted[odd][0],
            ),
            CURE,
        )
