"""Re-anchor the rates that a projection implies on what was observed since."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.demography.ages import group_ages, ratio, split_ages, split_like, women_of
from geoproj.errors import InputError
from geoproj.hypotheses.rules.priors import PRIOR_BIRTHS, PRIOR_DEATHS
from geoproj.methods.engine import Task, project_parent
from geoproj.methods.multiregional.system import System
from geoproj.methods.parent.rates import ParentForecast, ParentRates, migration_shape
from geoproj.methods.record import COMPONENTS, Block
from geoproj.methods.spatial.levels import LEVEL_EXPOSURE
from geoproj.territory.panels import Axes
from geoproj.territory.register import LOWEST_OPEN_AGE, Register
from geoproj.updating.comparison import comparison_of
from geoproj.updating.drift import Drift, drift_of, drift_table
from geoproj.updating.implied import ImpliedRates, implied_rates, patterns_of


@dataclass(frozen=True)
class Projected:
    """What a stored result holds of one parent: its areas' population, and two of its tables."""

    parent: str
    population: xr.DataArray
    components: pd.DataFrame
    rates: pd.DataFrame


def revise_parent(
    old: Projected,
    counted: Register,
    events: Mapping[str, pd.DataFrame],
    *,
    keep_target: bool,
    converge: int | None,
) -> tuple[Block, pd.DataFrame]:
    """Project one parent's areas again from the last count, and list their drift."""
    population = _by_single_age(old.population)
    codes = population.indexes["code"]
    years = population["year"].to_numpy()
    axes = Axes((), codes, tuple(population["sex"].to_numpy()), population.sizes["age"] - 1)
    if axes.top < LOWEST_OPEN_AGE or len(counted.sexes) < len(axes.sexes):
        raise InputError(
            f"{counted.source} and the stored results cannot be compared: both need ages to "
            f"{LOWEST_OPEN_AGE} or more, and the count needs the sexes."
        )
    path = np.moveaxis(population.to_numpy(), 1, 0)
    table = old.components.set_index(["year", "code"])
    components = {name: table[name].unstack()[codes].to_numpy() for name in COMPONENTS}
    rates = implied_rates(path, components, patterns_of(old.rates, axes, len(years) - 1))

    elapsed = int(counted.years[-1] - years[0])
    observed = _last_count(counted, axes, codes, path[elapsed])
    own_events = {name: counts.loc[codes].to_numpy().T for name, counts in events.items()}
    drift = drift_of(path[elapsed], observed, rates, elapsed, own_events)

    start = System(old.parent, axes, years[elapsed:], observed[None], {})
    system = _reanchored(start, rates, drift, keep_target=keep_target, converge=converge)
    block = project_parent(Task(system, system.as_parent()))
    after_jump_off = population.isel(year=slice(1, None))
    block.tables["comparison"] = comparison_of(after_jump_off, counted, "projected", "observed")
    return block, drift_table(drift, codes, events)


def _by_single_age(population: xr.DataArray) -> xr.DataArray:
    """Sum a stored population over its groups, and split its age groups."""
    if "group" in population.dims:
        population = population.sum("group")
    single = split_ages(population.to_numpy(), population["age"].to_numpy())
    labels = {name: population[name] for name in population.dims if name != "age"}
    labels["age"] = xr.DataArray(np.arange(single.shape[-1]), dims="age")
    return xr.DataArray(single, labels, population.dims, name=population.name)


def _last_count(
    counted: Register, axes: Axes, codes: pd.Index, projected: np.ndarray
) -> np.ndarray:
    """Return the last count in the projection's sexes and ages, split as it was projected."""
    bounds = counted.bounds[counted.bounds <= axes.top]
    latest = counted.counts.sel(code=codes).to_numpy()[:, -1]
    latest = group_ages(latest, np.arange(len(bounds)))
    if len(axes.sexes) != 2:
        latest = latest.sum(axis=1, keepdims=True)
    return split_like(latest, bounds, projected)


def _reanchored(
    start: System,
    rates: ImpliedRates,
    drift: Mapping[str, Drift],
    *,
    keep_target: bool,
    converge: int | None,
) -> System:
    """Give a system that starts at the last count its corrected rates, and a parent to match.

    Keeping the target lets each correction fade by the last year; otherwise it lasts, which keeps
    the yearly change. A small area's correction is shrunk to the whole's.
    """
    steps = len(start.years) - 1
    ahead = slice(-steps, None)
    fading = 1 - np.arange(1, steps + 1) / steps
    lasting = (fading if keep_target else np.ones(steps))[:, None]
    all_births, births = _multiples(drift["births"], PRIOR_BIRTHS, lasting)
    all_deaths, deaths = _multiples(drift["deaths"], PRIOR_DEATHS, lasting)

    person_years = rates.mean[:-steps].sum(axis=(0, 2, 3))
    extra_migrants = drift["migration"].difference
    common_rate = ratio(extra_migrants.sum(), person_years.sum())
    own_rate = (extra_migrants - common_rate * person_years) / (person_years + LEVEL_EXPOSURE)
    everybody = start.start[0].sum(axis=0)
    moving = migration_shape(everybody)
    common = (lasting * common_rate)[..., None] * moving
    internal = (lasting * own_rate)[..., None, None] * moving

    mean = rates.mean[ahead]
    of_whole = {
        "fertility": _pooled(rates.fertility[ahead], women_of(mean)) * all_births,
        "mortality": _pooled(rates.mortality[ahead], mean) * all_deaths[..., None],
        "external": _pooled(rates.net[ahead], mean) + common,
    }
    of_areas = {
        "fertility": rates.fertility[ahead] * births[..., None],
        "mortality": rates.mortality[ahead] * deaths[..., None, None],
        "external": rates.net[ahead] + internal + common[:, None],
    }
    booked = {name: values[ahead] for name, values in rates.booked.items()}
    booked["internal"] = booked["internal"] + internal
    settlers = rates.settlers[ahead]

    if converge is not None:
        years_left = converge - start.years[:-1]
        kept = np.clip(years_left / (years_left[0] + 1), 0, 1)
        for name, shared in of_whole.items():
            difference = of_areas[name] - shared[:, None]
            of_areas[name] = shared[:, None] + _times_yearly(difference, kept)
        booked["internal"] = _times_yearly(booked["internal"], kept)
        settlers = _times_yearly(settlers, kept)
    of_areas["net_migrants"] = settlers
    of_areas["external"] -= ratio(settlers, mean)

    whole = ParentRates(
        of_whole["fertility"], rates.boys[ahead], of_whole["external"], of_whole["mortality"]
    )
    # A system has an axis for groups, of which a revision has one.
    return replace(
        start,
        by_year={name: values[:, None] for name, values in of_areas.items()},
        booked={name: values[:, None] for name, values in booked.items()},
        parent=ParentForecast(whole, whole.project(everybody), binds=True),
    )


def _multiples(drift: Drift, prior: float, lasting: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the yearly factors on a rate: the whole's, and each area's.

    An area's ratio of observed to projected events is shrunk by `prior` events at the whole's.
    """
    of_whole = ratio(drift.observed.sum(), drift.projected.sum(), 1.0)
    of_areas = (drift.observed + prior * of_whole) / (drift.projected + prior)
    return 1 + lasting * (of_whole - 1), 1 + lasting * (of_areas - 1)


def _pooled(rates: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Return the mean of the areas' rates, weighted by their people."""
    return ratio((rates * people).sum(axis=1), people.sum(axis=1))


def _times_yearly(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Multiply each year of the values, on their first axis, by its factor."""
    return values * factors.reshape(-1, *[1] * (values.ndim - 1))
