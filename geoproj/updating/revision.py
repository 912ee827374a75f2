"""Re-anchor the rates that a projection implies on what was observed since."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.demography.ages import ratio, women_of
from geoproj.hypotheses.rules.priors import PRIOR_BIRTHS, PRIOR_DEATHS
from geoproj.methods.engine import Task, project_parent
from geoproj.methods.multiregional.system import System
from geoproj.methods.parent.rates import ParentForecast, ParentRates, migration_shape
from geoproj.methods.record import Block
from geoproj.methods.spatial.levels import LEVEL_EXPOSURE
from geoproj.updating.comparison import comparison_of
from geoproj.updating.drift import Drift
from geoproj.updating.earlier import OBSERVED_FLOWS, Earlier
from geoproj.updating.gross import Links, inside_flows, outside_flows
from geoproj.updating.groups import by_group, group_drift
from geoproj.updating.implied import ImpliedRates

# Moves added to the observed and the projected, which draws a small area's ratio to the whole's.
PRIOR_MOVES = 20.0


@dataclass(frozen=True)
class Fading:
    """How much is left in each year ahead, as (year, 1).

    `lasting` is the share of each correction, and `kept` that of the areas' differences.
    """

    lasting: np.ndarray
    kept: np.ndarray | None

    @classmethod
    def over(cls, years: np.ndarray, *, keep_target: bool, converge: int | None) -> "Fading":
        """Keeping the target lets a correction fade by the last year. Otherwise it lasts."""
        steps = len(years) - 1
        lasting = 1 - np.arange(1, steps + 1) / steps if keep_target else np.ones(steps)
        if converge is None:
            return cls(lasting[:, None], None)
        years_left = converge - years[:-1]
        return cls(lasting[:, None], np.clip(years_left / (years_left[0] + 1), 0, 1)[:, None])


def revise_parent(old: Earlier, central: Earlier, fading: Fading) -> Block:
    """Project one parent's areas again from the last count.

    The corrections are those of the `central` projection. A scenario's own would undo it.
    """
    start = System(old.parent, old.axes, old.years[old.elapsed :], central.start[None], {})
    person_years = central.rates.mean[: central.elapsed].sum(axis=(0, 2, 3))
    system = _reanchored(start, old.rates, central.drift, person_years, fading)
    block = project_parent(Task(system, system.as_parent()))
    _add_gross_flows(block, old, central, fading)
    if old.groups:
        block.population = _in_groups(block.population, old, central, fading)
    after_jump_off = old.population.isel(year=slice(1, None))
    block.tables["comparison"] = comparison_of(
        after_jump_off, old.observed.counted, "projected", "observed"
    )
    return block


def _in_groups(
    revised: xr.DataArray, old: Earlier, central: Earlier, fading: Fading
) -> xr.DataArray:
    counted = central.count_by_group
    drift = group_drift(central.path_by_group[: central.elapsed + 1], counted)
    total = np.moveaxis(revised.to_numpy(), 1, 0)
    ahead = old.path_by_group[old.elapsed :]
    path = by_group(total, ahead, counted, fading.lasting[..., None] * drift)
    labels = revised.expand_dims(group=np.array(old.groups, dtype=object), axis=2)
    return labels.copy(data=np.moveaxis(path, 2, 0))


def _add_gross_flows(block: Block, old: Earlier, central: Earlier, fading: Fading) -> None:
    """Give the block the gross flows that the earlier projection had, with its new balances."""
    before = {name: values[old.elapsed :] for name, values in old.components.items()}
    after = {name: values.T for name, values in block.components.items()}
    growth = ratio(after["start"] + after["end"], before["start"] + before["end"], 1.0)
    multiples = {
        name: _multiples(drift, PRIOR_MOVES, fading.lasting)[1]
        for name, drift in central.drift.items()
        if name in OBSERVED_FLOWS
    }
    gross: dict[str, np.ndarray] = {}
    if "immigration" in before:
        gross |= outside_flows(before, after["external"], growth, multiples)
    if old.flows is not None:
        moves, links, shift = _moves_and_shift(old.flows, central)
        # Plans move people with no flow behind them.
        planned = before["internal"] - before["arrivals"] + before["departures"]
        planned *= 1 if fading.kept is None else fading.kept
        planned -= planned.mean(axis=1, keepdims=True)
        flows = inside_flows(
            links,
            moves.to_numpy().T[old.elapsed :],
            after["internal"] - planned,
            growth * multiples.get("departures", 1),
            fading.lasting * shift,
        )
        gross["arrivals"] = np.array([links.arrivals(year) for year in flows])
        gross["departures"] = np.array([links.departures(year) for year in flows])
        table = pd.DataFrame(flows.T, moves.index, moves.columns[old.elapsed :])
        block.tables["flows"] = table.melt(value_name="flow", ignore_index=False).reset_index()
    block.components |= {name: values.T for name, values in gross.items()}


def _moves_and_shift(
    flows: pd.DataFrame, central: Earlier
) -> tuple[pd.DataFrame, Links, np.ndarray]:
    """Return the flows with any new pairs, and each pair's observed less its projected share."""
    codes, seen = central.axes.codes, central.observed.flows
    if seen is None or central.flows is None:
        return flows, Links(flows.index, codes), np.zeros(len(flows))
    seen = seen[seen.index.get_level_values("origin").isin(codes)]
    pairs = flows.index.union(seen.index)
    links = Links(pairs, codes)
    observed = seen.reindex(pairs, fill_value=0.0).to_numpy()
    projected = central.flows.iloc[:, : central.elapsed].sum(axis=1).reindex(pairs, fill_value=0.0)
    leavers = links.departures(observed)[links.origin]
    shift = links.shares(observed) - links.shares(projected.to_numpy())
    return flows.reindex(pairs, fill_value=0.0), links, shift * leavers / (leavers + PRIOR_MOVES)


def _reanchored(
    start: System,
    rates: ImpliedRates,
    drift: Mapping[str, Drift],
    person_years: np.ndarray,
    fading: Fading,
) -> System:
    """Give a system that starts at the last count its corrected rates, and a parent to match.

    `person_years` are each area's, over the years of the drift. A small area's correction is
    shrunk to the whole's.
    """
    ahead = slice(1 - len(start.years), None)
    lasting = fading.lasting
    all_births, births = _multiples(drift["births"], PRIOR_BIRTHS, lasting)
    all_deaths, deaths = _multiples(drift["deaths"], PRIOR_DEATHS, lasting)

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
    if (moved := _observed_internal_drift(drift)) is not None:
        moved_rate = moved / (person_years + LEVEL_EXPOSURE)
        booked["internal"] += (lasting * moved_rate)[..., None, None] * moving - internal
    settlers = rates.settlers[ahead]

    if (kept := fading.kept) is not None:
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


def _observed_internal_drift(drift: Mapping[str, Drift]) -> np.ndarray | None:
    """Return the part of each area's drift in migration that is internal, if the events tell."""
    if "internal" in drift:
        return drift["internal"].difference
    if "external" in drift:
        return np.asarray(drift["migration"].difference - drift["external"].difference)
    return None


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
