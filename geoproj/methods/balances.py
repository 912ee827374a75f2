"""The observed past of one parent's areas: expected populations, and internal balances."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.demography.ages import aged, group_ages, ratio, split_like, women_of
from geoproj.demography.scaling import scaled_to
from geoproj.demography.schedules import standard_fertility
from geoproj.errors import InputError
from geoproj.hypotheses.rules.extension import extend_fertility
from geoproj.methods.parent.given import SAME_COUNT, follow_parent
from geoproj.methods.parent.own import ParentPast, own_rates
from geoproj.methods.parent.rates import ParentForecast, ParentRates
from geoproj.methods.plans import institutions
from geoproj.methods.settings import Settings
from geoproj.methods.spatial.local import LocalPattern, local_pattern
from geoproj.notes import Note, Notes
from geoproj.territory.record import ONE_PARENT, ParentData
from geoproj.territory.register import Register


@dataclass(frozen=True)
class Family:
    """One parent and its areas: a task that needs nothing else."""

    parent: str
    register: Register
    data: ParentData
    events: dict[str, pd.DataFrame]
    settings: Settings


@dataclass(frozen=True)
class Estimates:
    """`start` is the jump-off. `observed` and `expected` are (area, year), for each year's end."""

    parent: str
    codes: pd.Index
    sexes: tuple[str, ...]
    start: np.ndarray
    forecast: ParentForecast
    observed: np.ndarray
    expected: np.ndarray
    pattern: LocalPattern
    notes: tuple[Note, ...]


def expected_populations(
    counts: np.ndarray, usable: np.ndarray, fertility: np.ndarray
) -> np.ndarray:
    """Each (year, area, sex, age) moved one step on at the rates of the usable areas' sum."""
    expected = aged(counts[:-1])
    women = women_of(expected) + women_of(counts[1:])
    expected[..., 0] = np.einsum("tac,tc->ta", women, fertility)[..., None]
    expected *= usable[..., None, None]
    return scaled_to(expected, np.einsum("tasx,ta->tsx", counts[1:], usable.astype(float)))


def require_history(parent: str, register: Register, data: ParentData, comparable: bool) -> None:
    if not comparable and data.population is None and not (data.fertility and data.mortality):
        whose = "" if parent == ONE_PARENT else f" for the parent {parent}"
        what = (
            f"one year only, {register.years[-1]},"
            if len(register.years) == 1
            else "no two years that can be compared,"
        )
        raise InputError(
            f"{register.source}: it has {what}{whose} and no parent is given, so nothing says how "
            "the population changes. Add earlier years, or give --parent, or --fertility and "
            "--mortality."
        )


def estimate(family: Family) -> Estimates:
    register, data, settings, notes = family.register, family.data, family.settings, Notes()
    counts, usable = register.yearly()
    jump_off, top = int(register.years[-1]), counts.shape[-1] - 1
    past_years = np.arange(register.years[0], jump_off)
    counted = usable & ~np.isin(past_years, settings.exclude_years)[:, None]
    steps = counted.any(axis=1)
    require_history(family.parent, register, data, bool(steps.any()))
    sums = [
        np.einsum("tasx,ta->tsx", side, counted.astype(float))[steps]
        for side in (counts[:-1], counts[1:])
    ]
    past = ParentPast(past_years[steps], sums[0], sums[1], int(np.diff(register.bounds).max()))
    start = in_parents_shape(counts[-1], register.bounds, data, jump_off)

    def own(years: np.ndarray) -> ParentRates:
        return own_rates(past, start.sum(axis=0), data, years, settings.mortality_decline)

    years = np.arange(jump_off, settings.to + 1)
    if data.population is None:
        rates = own(years[:-1])
        forecast = ParentForecast(rates, rates.project(start.sum(axis=0)))
    else:
        forecast = follow_parent(start.sum(axis=0), data, own, years, notes)

    fertility = np.tile(standard_fertility(top), (len(past_years), 1))
    if data.fertility is not None:
        fertility = extend_fertility(data.fertility, past_years, jump_off)
    expected = expected_populations(counts, usable, fertility)
    totals = [np.where(usable, side.sum(axis=(2, 3)), np.nan).T for side in (counts[1:], expected)]
    if (residents := institutions(start, register.codes, settings.plans)) is not None:
        counts = np.maximum(counts - residents, 0)
        expected = expected_populations(counts, usable, fertility)
    events = {
        name: table.reindex(register.codes, columns=past_years).to_numpy(float).T
        for name, table in family.events.items()
    }
    in_base = past_years >= settings.first_base_year(jump_off)
    pattern = local_pattern(
        counts,
        expected,
        counted,
        in_base,
        fertility,
        events,
        single_ages=len(register.bounds) > top,
    )
    return Estimates(
        family.parent,
        register.codes,
        register.sexes,
        start,
        forecast,
        totals[0],
        totals[1],
        pattern,
        tuple(notes),
    )


def in_parents_shape(
    start: np.ndarray, bounds: np.ndarray, data: ParentData, year: int
) -> np.ndarray:
    """Where the parent is the areas' sum in finer ages, split the groups as it does."""
    if data.population is None or year not in data.population.years:
        return start
    stocks = data.population.no_finer_than(start.shape[1], start.shape[2] - 1)
    theirs, groups = stocks.whole[stocks.years == year][0], group_ages(start, bounds)
    if theirs.shape[-1] != start.shape[-1] or len(bounds) == start.shape[-1]:
        return start
    others = (0, 1) if len(theirs) < start.shape[1] else (0,)
    if (
        np.abs(group_ages(theirs, bounds) - groups.sum(axis=others)).sum()
        > SAME_COUNT * theirs.sum()
    ):
        return start
    for _ in range(500):
        factors = ratio(theirs, (start + 1e-12).sum(axis=others), 1.0)
        start, before = split_like(groups, bounds, (start + 1e-12) * factors), start
        if np.abs(start - before).max() < 1e-10:
            break
    return start
