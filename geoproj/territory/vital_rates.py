"""Bring fertility and death rates to single ages, and refuse absurd ones."""

from dataclasses import replace

import numpy as np

from geoproj.demography.ages import rates_by_cohort
from geoproj.demography.schedules import single_age_fertility
from geoproj.demography.survival import life_expectancy, rates_from_probabilities, single_age_rates
from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.record import Tidy
from geoproj.territory.panel_reading import panel_of, schedules_of, whole_panel_of
from geoproj.territory.panels import DIMENSIONS, UNDATED, Axes, Panel

# Children per woman. No population has had more.
MOST_CHILDREN = 12
# Fertility rates that add up to more than this are per 1,000 women.
PER_THOUSAND_FERTILITY = 200
# Death rates whose highest is above this are per 1,000 people.
PER_THOUSAND_MORTALITY = 3
# The highest credible figures. A probability has a little room for rounding.
HIGHEST = {"mx": 5, "qx": 1.0001}
# A life table must reach this age, in years. Below it, the mean rate is far under the next figure.
OLD_AGE = 60
HIGHEST_MEAN_WHEN_YOUNG = 0.15
# Somebody must die in the last so many age groups, or the table never closes.
OLDEST_GROUPS = 3
# A life expectancy outside these years suggests a wrong unit.
USUAL_LIFE = (68, 97)


def of_women(table: Tidy) -> Tidy:
    """Keep the women's rows of a table of fertility rates."""
    return table.where(table["sex"] == "female").without("sex") if "sex" in table else table


def fertility_by_age(table: Tidy, top: int, notes: Notes) -> Panel:
    """Return births per woman by single age, up to the open age `top`."""
    given = whole_panel_of(of_women(table), "fertility_rate", counts=False)
    _require_ages(given, Message("fertility rates"))
    single = single_age_fertility(given.whole, given.bounds, top)
    rates = _by_single_age(given, single)
    if np.median(single.sum(axis=-1)) > PER_THOUSAND_FERTILITY:
        rates = _per_person(rates, notes)

    total_fertility = rates.whole.sum(axis=-1).ravel()
    absurd = total_fertility > MOST_CHILDREN
    if absurd.any():
        when = (
            Message(" in {first_year}", first_year=rates.years[absurd][0])
            if rates.years[0] != UNDATED
            else ""
        )
        raise InputError(
            Message(
                "{source}: the fertility rates add up to {first_total_fertility:.3g} children per "
                "woman{when}, which is absurd. Give births per woman, or per 1,000 women.",
                source=rates.source,
                first_total_fertility=total_fertility[absurd][0],
                when=when,
            )
        )
    return rates


def fertility_by_cohort(table: Tidy, top: int, notes: Notes) -> Panel:
    """Return births per woman by the age that she reaches in the year."""
    rates = fertility_by_age(table, top, notes)
    if rates.by_cohort:
        return rates
    return replace(rates.with_values(rates_by_cohort(rates.values)), by_cohort=True)


def mortality_by_age(table: Tidy, notes: Notes) -> Panel:
    """Return central death rates by single age to 110, from `mx` or `qx`, complete or abridged."""
    measure = "mx" if "mx" in table else "qx"
    given = whole_panel_of(table, measure, counts=False)
    _require_ages(given, Message("death rates"))
    if np.median(given.whole.max(axis=(1, 2))) > PER_THOUSAND_MORTALITY:
        given = _per_person(given, notes)
    if fault := _fault_in_life_table(given, measure):
        raise InputError(
            Message(
                "{source}: {fault}. Give a whole life table, per person or per 1,000 throughout.",
                source=given.source,
                fault=fault,
            )
        )

    rates = given.whole if measure == "mx" else rates_from_probabilities(given.whole, given.bounds)
    # An open group with no deaths by chance would live for ever.
    closed_groups = rates[..., :-1]
    open_group = np.maximum(rates[..., -1:], closed_groups[..., -1:] / 2)
    single = single_age_rates(np.concatenate([closed_groups, open_group], axis=-1), given.bounds)

    expectancy = life_expectancy(single[-1]).mean()
    if not USUAL_LIFE[0] < expectancy < USUAL_LIFE[1]:
        notes.add(
            "unusual_mortality",
            Message(
                "{source}: read as {measure}, the rates give a life expectancy of "
                "{expectancy:.0f}. If that is wrong, check their unit, and name the column mx "
                "(rates) or qx (probabilities).",
                source=given.source,
                measure=measure,
                expectancy=expectancy,
            ),
        )
    return _by_single_age(given, single)


def life_tables_of(table: Tidy, axes: Axes, jump_off: int, notes: Notes) -> Panel:
    """Return each group's and area's death rates by single age, for the population's sexes."""
    rates = schedules_of(table, axes, jump_off, lambda rows: mortality_by_age(rows, notes))
    if len(axes.sexes) == 1:
        return rates.with_values(rates.values.mean(axis=DIMENSIONS.index("sex"), keepdims=True))
    return rates


def cohort_mortality_of(table: Tidy, axes: Axes, jump_off: int, *, on_start: bool) -> Panel:
    """Return death rates by cohort, taken as they stand and not through a life table.

    Rates that apply `on_start`, to the population on 1 January, are probabilities.
    """
    measure = "mx" if "mx" in table else "qx"
    rates = panel_of(table, measure, axes, jump_off, counts=False)
    # If everybody dies, the deaths equal the first stock, and are twice the mean one.
    limit = 1 if on_start or measure == "qx" else 2
    highest = rates.values.max()
    if highest > limit or not rates.has_ages:
        raise InputError(
            Message(
                "{source}: death rates of up to {highest:g} are absurd, or have no ages. Give "
                "them by age, per person.",
                source=rates.source,
                highest=highest,
            )
        )
    if measure == "qx" and not on_start:
        rates = rates.with_values(rates.values / (1 - rates.values / 2))
    single = rates.with_values(rates.single_rates(axes.top), bounds=np.arange(axes.top + 1))
    return replace(single, by_cohort=True)


def _fault_in_life_table(given: Panel, measure: str) -> str | None:
    ages = given.bounds
    if ages[0] != 0 or ages[-1] < OLD_AGE:
        return Message(
            "the ages run from {first_age} to {last_age}, not from 0 to {old_age} or more",
            first_age=ages[0],
            last_age=ages[-1],
            old_age=OLD_AGE,
        )
    young = given.whole[..., ages < OLD_AGE]
    if young.mean() > HIGHEST_MEAN_WHEN_YOUNG:
        return Message("a {measure} of {most:g} is absurd", measure=measure, most=young.max())
    if given.whole.max() > HIGHEST[measure]:
        return Message("a {measure} of {most:g} is absurd", measure=measure, most=given.whole.max())
    if not given.whole[..., -OLDEST_GROUPS:].any(axis=-1).all():
        return Message("nobody dies at the oldest ages")
    return None


def _require_ages(rates: Panel, what: str) -> None:
    if not rates.has_ages:
        raise InputError(
            Message(
                "{source}: {what} need a column 'age'. Give them by age.",
                source=rates.source,
                what=what,
            )
        )


def _per_person(per_thousand: Panel, notes: Notes) -> Panel:
    notes.add(
        "rates_per_thousand",
        Message("{source}: read the rates as per 1,000.", source=per_thousand.source),
    )
    return per_thousand.with_values(per_thousand.values / 1000)


def _by_single_age(given: Panel, single: np.ndarray) -> Panel:
    ages = np.arange(single.shape[-1])
    return Panel.of_whole(given.years, ages, single, given.source, given.by_cohort)
