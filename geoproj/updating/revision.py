"""Set a projection against what was observed since, and re-anchor the rates that it implies."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.step import sex_shares
from geoproj.hypotheses.rules.priors import PRIOR_BIRTHS, PRIOR_DEATHS
from geoproj.methods.multiregional.system import System
from geoproj.methods.parent.rates import ParentForecast, ParentRates, migration_shape
from geoproj.methods.spatial.levels import LEVEL_EXPOSURE
from geoproj.territory.panels import Axes

# From this age on, a cohort's shortfall is put down to deaths and not to moves.
OLD = 80
BOOKED = ("internal", "adjustment")
OBSERVED, INFERRED = "observed", "inferred"


@dataclass(frozen=True)
class Implied:
    """The rates with which the yearly step gives a projection back, as (year, area, [sex,] cohort).

    `net` is all net migration, of which `booked` are the parts that have their own component.
    `settlers` is the part that comes to nearly empty cohorts, which only a count can reproduce.
    """

    fertility: np.ndarray
    boys: np.ndarray
    mortality: np.ndarray
    net: np.ndarray
    booked: dict[str, np.ndarray]
    mean: np.ndarray
    settlers: np.ndarray


def implied_rates(
    path: np.ndarray,
    components: Mapping[str, np.ndarray],
    fertility: np.ndarray,
    mortality: np.ndarray,
    boys: np.ndarray,
) -> Implied:
    """`path` is (year, area, sex, age) and `components` (year, area). The parent's rates by year
    lend their shape to each area's births and deaths.
    """
    start, end = aged(path[:-1]), path[1:]
    women = (women_of(start) + women_of(end)) / 2
    shape = fertility[:, None] + 1e-12 * (np.arange(path.shape[-1]) > 0)
    local = shape * ratio(components["births"], (shape * women).sum(axis=-1))[..., None]
    start[..., 0] = components["births"][..., None] * sex_shares(boys, path.shape[2])[..., None, :]
    mean = (start + end) / 2

    def summing_to(counts: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        return pattern * ratio(counts, (pattern * mean).sum(axis=(2, 3)))[..., None, None]

    dying = (
        mortality[:, None] * np.ones(mean.shape)
        if components["unsplit"].any()
        else summing_to(components["deaths"], mortality[:, None])
    )
    booked = {
        name: summing_to(components[name], migration_shape(path[0].sum(axis=0))) for name in BOOKED
    }
    booked |= {"unsplit": np.zeros(mean.shape)} if components["unsplit"].any() else {}
    settlers = np.where(end > 3 * start, end - start, 0)
    return Implied(local, boys, dying, ratio(end - start, mean) + dying, booked, mean, settlers)


def drift_of(
    projected: np.ndarray,
    observed: np.ndarray,
    rates: Implied,
    elapsed: int,
    events: Mapping[str, np.ndarray],
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each area's (projected, observed) events over the years elapsed.

    Events that were not given are read from the count: births from the children born since, deaths
    from the old, and migration from what is left. `events` are (year, area).
    """
    mean, gap = rates.mean[:elapsed], observed - projected
    births = (rates.fertility[:elapsed] * women_of(mean)).sum(axis=(0, 2))
    deaths, old = rates.mortality[:elapsed] * mean, slice(min(OLD, projected.shape[-1] - 1), None)
    seen = {name: counts.sum(axis=0) for name, counts in events.items()}
    # Young children move with their parents, so their gap is judged against that of all others.
    moved = ratio(
        observed[..., elapsed : old.start].sum(axis=(1, 2)),
        projected[..., elapsed : old.start].sum(axis=(1, 2)),
        1.0,
    )
    seen.setdefault(
        "births",
        births
        * ratio(
            observed[..., :elapsed].sum(axis=(1, 2)),
            moved * projected[..., :elapsed].sum(axis=(1, 2)),
            1.0,
        ),
    )
    excess = ratio(-gap[..., old].sum(axis=(1, 2)), deaths[..., old].sum(axis=(0, 2, 3)))
    seen.setdefault("deaths", deaths.sum(axis=(0, 2, 3)) * np.clip(1 + excess, 0.5, 2))
    planned = {
        "births": births,
        "deaths": deaths.sum(axis=(0, 2, 3)),
        "migration": (rates.net[:elapsed] * mean).sum(axis=(0, 2, 3)),
    }
    seen["migration"] = (
        planned["migration"]
        + gap.sum(axis=(1, 2))
        - (seen["births"] - births)
        + (seen["deaths"] - planned["deaths"])
    )
    if "internal" in seen:
        planned["internal"] = (rates.booked["internal"][:elapsed] * mean).sum(axis=(0, 2, 3))
    return {name: (counts, seen[name]) for name, counts in planned.items()}


def reanchored(
    name: str, axes: Axes, years: np.ndarray, observed: np.ndarray, rates: Implied,
    drift: Mapping[str, tuple[np.ndarray, np.ndarray]], *, keep_target: bool, converge: int | None,
) -> System:  # fmt: skip
    """The system from the last count on, consistent with the whole's own revision.

    Keeping the target lets each correction fade by the last year; otherwise it lasts, which keeps
    the yearly change. A small area's correction is shrunk to the whole's.
    """
    steps = len(years) - 1
    ahead, before = slice(-steps, None), slice(None, -steps)
    lasting = (1 - np.arange(1, steps + 1) / steps if keep_target else np.ones(steps))[:, None]

    def multiples(event: str, prior: float) -> tuple[np.ndarray, np.ndarray]:
        planned, seen = drift[event]
        whole = ratio(seen.sum(), planned.sum(), 1.0)
        return 1 + lasting * (whole - 1), 1 + lasting * (
            (seen + prior * whole) / (planned + prior) - 1
        )

    people, extra = (
        rates.mean[before].sum(axis=(0, 2, 3)),
        drift["migration"][1] - drift["migration"][0],
    )
    common = ratio(extra.sum(), people.sum())
    own = (extra - common * people) / (people + LEVEL_EXPOSURE)
    moving, mean = migration_shape(observed.sum(axis=0)), rates.mean[ahead]
    (all_births, births), (all_deaths, deaths) = (
        multiples("births", PRIOR_BIRTHS),
        multiples("deaths", PRIOR_DEATHS),
    )

    def pooled(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return ratio((values[ahead] * weights).sum(axis=1), weights.sum(axis=1))

    whole = ParentRates(
        pooled(rates.fertility, women_of(mean)) * all_births,
        rates.boys[ahead],
        pooled(rates.net, mean) + (lasting * common)[..., None] * moving,
        pooled(rates.mortality, mean) * all_deaths[..., None],
    )
    internal = (lasting * own)[..., None, None] * moving
    areas = {
        "fertility": rates.fertility[ahead] * births[..., None],
        "mortality": rates.mortality[ahead] * deaths[..., None, None],
        "external": rates.net[ahead] + internal + (lasting * common)[..., None, None] * moving,
    }
    booked = {
        key: values[ahead] + (internal if key == "internal" else 0)
        for key, values in rates.booked.items()
    }
    kept = np.ones(steps)
    if converge is not None:
        kept = np.clip((converge - years[:-1]) / (converge - years[0] + 1), 0, 1)
        for key, shared in {
            "fertility": whole.fertility,
            "mortality": whole.mortality,
            "external": whole.net,
        }.items():
            assert shared is not None
            areas[key] = shared[:, None] + (areas[key] - shared[:, None]) * kept.reshape(
                -1, *[1] * shared.ndim
            )
        booked["internal"] = booked["internal"] * kept[:, None, None, None]
    areas["net_migrants"] = rates.settlers[ahead] * kept[:, None, None, None]
    areas["external"] -= ratio(areas["net_migrants"], mean)
    system = System(
        name, axes, years, observed[None], {key: values[:, None] for key, values in areas.items()}
    )
    parent = ParentForecast(whole, whole.project(observed.sum(axis=0)), binds=True)
    return replace(
        system, parent=parent, booked={key: values[:, None] for key, values in booked.items()}
    )


def drift_table(
    drift: Mapping[str, tuple[np.ndarray, np.ndarray]], codes: pd.Index, given: Collection[str]
) -> pd.DataFrame:
    """`source` says whether the figure under `observed` was given, or inferred from the count."""
    parts = [
        pd.DataFrame({"code": codes, "component": name, "projected": planned, "observed": seen})
        for name, (planned, seen) in drift.items()
    ]
    table = pd.concat(parts, ignore_index=True).eval("difference = observed - projected")
    # Net migration is always what the other events leave unexplained.
    was_given = table["component"].isin(set(given) - {"migration"})
    return table.assign(source=np.where(was_given, OBSERVED, INFERRED))
