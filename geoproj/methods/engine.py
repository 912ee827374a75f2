"""Municipalities under their parents: estimate within each, model the whole map, project each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import aged, ratio
from geoproj.demography.scaling import scaled_to
from geoproj.demography.step import Rates, Year, step
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.errors import StudyError, listing
from geoproj.methods.balances import Estimates, Family, estimate
from geoproj.methods.baselines import BASELINES
from geoproj.methods.icane import icane_balances
from geoproj.methods.parent.rates import varied
from geoproj.methods.plans import Planner
from geoproj.methods.record import Block, Ledger, Mapper, Projection
from geoproj.methods.settings import Settings
from geoproj.methods.spatial.levels import Levels, forecast_levels
from geoproj.methods.spatial.local import LocalPattern
from geoproj.methods.spatial.profiles import towards_usual
from geoproj.notes import Notes
from geoproj.territory.record import Territory
from geoproj.territory.register import Register

METHODS = ("spatial", "icane", *BASELINES)


@dataclass(frozen=True)
class _Task:
    """`levels` is (area, year): rates for `spatial`, and people for `icane`."""

    estimates: Estimates
    levels: np.ndarray
    register: Register | None
    years: np.ndarray
    settings: Settings


def estimate_all(territory: Territory, settings: Settings, mapper: Mapper = map) -> list[Estimates]:
    families = (
        Family(
            parent,
            territory.register.take(rows),
            territory.parents[parent],
            dict(territory.events),
            settings,
        )
        for parent, rows in territory.families()
    )
    return list(mapper(estimate, families))


def require_planned_areas(settings: Settings, codes: pd.Index) -> None:
    if unknown := sorted({plan.code for plan in settings.plans} - set(codes)):
        raise StudyError(f"A plan names {listing(unknown)}, which the table lacks. Check the code.")


def project_municipal(
    territory: Territory,
    settings: Settings,
    notes: Notes,
    mapper: Mapper = map,
    *,
    diagnose: bool = False,
    estimates: Sequence[Estimates] | None = None,
) -> Projection:
    """With `diagnose`, the balances are also tested for spatial dependence."""
    codes, years = territory.register.codes, np.arange(territory.jump_off, settings.to + 1)
    require_planned_areas(settings, codes)
    found = estimate_all(territory, settings, mapper) if estimates is None else estimates
    for family in found:
        notes.extend(family.notes)
    observed, expected, rate, exposure = _by_area(territory, found)
    if settings.method == "spatial":
        levels = forecast_levels(territory, rate, exposure, settings, notes, diagnose=diagnose)
    elif settings.method == "icane":
        levels = icane_balances(territory, observed, expected, settings, notes, diagnose=diagnose)
    else:
        levels = Levels(np.zeros((len(codes), len(years) - 1)))

    def tasks() -> Iterator[_Task]:
        for family, (_, rows) in zip(found, territory.families(), strict=True):
            register = territory.register.take(rows) if settings.method in BASELINES else None
            yield _Task(family, levels.path[rows], register, years, settings)

    tables = {"balances": balance_table(territory, found)} if diagnose else {}
    tables |= {} if levels.table is None else {"spatial": levels.table}
    return Projection(mapper(_project, tasks()), tables, levels.diagnostics)


def _by_area(territory: Territory, found: Sequence[Estimates]) -> list[np.ndarray]:
    """Observed, expected, rate and exposure, as (area, year) in the register's order."""
    order = np.argsort(np.concatenate([rows for _, rows in territory.families()]))
    parts = [(e.observed, e.expected, e.pattern.rate, e.pattern.exposure) for e in found]
    return [np.concatenate(part)[order] for part in zip(*parts, strict=True)]


def balance_table(territory: Territory, found: Sequence[Estimates]) -> pd.DataFrame:
    """`year` is the one during which the balance arose; the stocks are those at its end."""
    observed, expected, *_ = _by_area(territory, found)
    years = np.arange(territory.register.years[0], territory.jump_off)
    index = pd.MultiIndex.from_product([territory.register.codes, years], names=["code", "year"])
    columns = {"observed": observed, "expected": expected, "balance": observed - expected}
    columns["rate"] = ratio(observed - expected, (observed + expected) / 2)
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return table.dropna().reset_index()


def _project(task: _Task) -> Block:
    estimates, settings, years = task.estimates, task.settings, task.years
    forecast, population = varied(estimates.forecast, settings.variant), estimates.start
    ledger = Ledger(population, estimates.codes, years, estimates.sexes, events=settings.events)
    planner = Planner(settings.plans, estimates.codes, population)
    destination = None
    if task.register is not None:
        destination = BASELINES[settings.method](task.register, forecast, settings)
    for at, number in enumerate(years[:-1]):
        rates = forecast.rates.of(at)
        if settings.method == "spatial":
            year, rates = _spatial_year(population, rates, task, at)
        else:
            if settings.method == "icane":
                sizes = population.sum(axis=(1, 2))
                rates = replace(
                    rates,
                    balance=ratio(task.levels[:, at], sizes)[:, None, None]
                    * np.ones(population.shape[-1]),
                )
            year = step(population, rates)
        if destination is not None:
            wanted = destination(at + 1, year.end)
            year.move_to(scaled_to(wanted, year.end.sum(axis=0)), "internal")
            year.move_to(wanted, "adjustment")
        if forecast.binds:
            year.move_to(scaled_to(year.end, forecast.path[at + 1]), "adjustment")
        planner.apply(year, int(number), rates)
        ledger.add(year)
        population = year.end
    return ledger.close(
        estimates.parent, {"rates": forecast.rates.to_frame(years, estimates.sexes)}
    )


def _spatial_year(population: np.ndarray, rates: Rates, task: _Task, at: int) -> tuple[Year, Rates]:
    """The step at local levels, which leave the parent's births and deaths as they are."""
    pattern = task.estimates.pattern
    parent = step(population.sum(axis=0, keepdims=True), rates)
    balance = pattern.profile + task.levels[:, at, None]
    known = pattern.exposure.any(axis=1, keepdims=True)
    balance += known * towards_usual(aged(population.sum(axis=1)), pattern.structure)
    balance[:, 0] = 0
    local = replace(
        rates, fertility=rates.fertility * pattern.fertility[:, None], balance=balance[:, None]
    )
    if pattern.mortality is not None:
        local = _with_local_mortality(local, step(population, rates).mean, pattern)
    return step(population, local, total_births=parent.births_by_mother.sum()), local


def _with_local_mortality(rates: Rates, exposed: np.ndarray, pattern: LocalPattern) -> Rates:
    """Each area's multiple of the death rates, scaled so that the parent's deaths stay."""
    assert pattern.mortality is not None
    multiple = pattern.mortality[:, None, None]
    multiple = multiple * ratio(exposed.sum(axis=0), (exposed * multiple).sum(axis=0), 1.0)
    if rates.mortality is not None:
        return replace(rates, mortality=rates.mortality * multiple)
    # With no life table, deaths are part of the unsplit change, and a standard one stands in.
    assert rates.unsplit is not None
    standard = cohort_mortality(standard_mortality(exposed.shape[1]), exposed.shape[2] - 1)
    return replace(rates, unsplit=rates.unsplit - (multiple - 1) * standard * pattern.death_level)
