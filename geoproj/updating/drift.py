"""Set a projection's births, deaths and migration against what was observed since."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio, women_of
from geoproj.messages import Message
from geoproj.updating.implied import ImpliedRates

# From this age on, a cohort's shortfall is put down to deaths and not to moves.
OLD = 80
# Deaths read from a count stay within these multiples of the projected, as the old move too.
FEWEST_DEATHS = 0.5
MOST_DEATHS = 2
OBSERVED = "observed"
INFERRED = Message("inferred")
# The hypothesis behind each component.
HYPOTHESES = {
    "births": Message("fertility"),
    "deaths": Message("mortality"),
    "migration": Message("migration"),
    "internal": Message("internal moves"),
    "external": Message("outside migration"),
    "immigration": Message("immigration"),
    "emigration": Message("emigration"),
    "departures": Message("leaving for other areas"),
}


@dataclass(frozen=True)
class Drift:
    """Each area's events of one kind, summed over the years elapsed."""

    projected: np.ndarray
    observed: np.ndarray

    @property
    def difference(self) -> np.ndarray:
        return self.observed - self.projected


def drift_of(
    projected: np.ndarray,
    observed: np.ndarray,
    rates: ImpliedRates,
    elapsed: int,
    events: Mapping[str, np.ndarray],
) -> dict[str, Drift]:
    """Return the drift of each component, from two populations of (area, sex, age).

    Events that were not given are read from the count: births from the children born since, deaths
    from the old, and migration from what is left. `events` are (year, area).
    """
    mean = rates.mean[:elapsed]
    gap = observed - projected
    first_old = min(OLD, projected.shape[-1] - 1)
    given = {name: counts.sum(axis=0) for name, counts in events.items()}

    def by_area(counts: np.ndarray) -> np.ndarray:
        return counts.sum(axis=(0, 2, 3))

    born = (rates.fertility[:elapsed] * women_of(mean)).sum(axis=(0, 2))
    birth_multiple = _birth_multiple(projected, observed, elapsed, first_old)
    births = Drift(born, given.get("births", born * birth_multiple))

    dying = rates.mortality[:elapsed] * mean
    missing_old = -gap[..., first_old:].sum(axis=(1, 2))
    excess = ratio(missing_old, by_area(dying[..., first_old:]))
    death_multiple = np.clip(1 + excess, FEWEST_DEATHS, MOST_DEATHS)
    died = by_area(dying)
    deaths = Drift(died, given.get("deaths", died * death_multiple))

    migrants = by_area(rates.net[:elapsed] * mean)
    seen_migrants = migrants + gap.sum(axis=(1, 2)) - births.difference + deaths.difference
    drift = {"births": births, "deaths": deaths, "migration": Drift(migrants, seen_migrants)}
    if "internal" in given:
        moved = by_area(rates.booked["internal"][:elapsed] * mean)
        drift["internal"] = Drift(moved, given["internal"])
    return drift


def _birth_multiple(
    projected: np.ndarray, observed: np.ndarray, elapsed: int, first_old: int
) -> np.ndarray:
    """Return observed over projected births, as the children born since the jump-off show it.

    Young children move with their parents, so their gap is judged against that of all others.
    """

    def people(population: np.ndarray, ages: slice) -> np.ndarray:
        return population[..., ages].sum(axis=(1, 2))

    children = slice(0, elapsed)
    others = slice(elapsed, first_old)
    by_moves = ratio(people(observed, others), people(projected, others), 1.0)
    return ratio(people(observed, children), by_moves * people(projected, children), 1.0)


def drift_table(
    drift: Mapping[str, Drift], codes: pd.Index, given: Collection[str]
) -> pd.DataFrame:
    """List the drift by area. `source` says whether `observed` was given, or inferred."""
    parts = [
        pd.DataFrame({"code": codes, "component": name, **vars(events)})
        for name, events in drift.items()
    ]
    table = pd.concat(parts, ignore_index=True).eval("difference = observed - projected")
    # Net migration is always what the other events leave unexplained.
    was_given = table["component"].isin(set(given) - {"migration"})
    return table.assign(source=np.where(was_given, OBSERVED, INFERRED))


def drift_summary(by_area: pd.DataFrame, years: int) -> pd.DataFrame:
    """Sum the drift over the areas. Internal moves cancel, so theirs is half the sum of sizes."""
    figures = ["projected", "observed", "difference"]
    by_component = by_area.groupby("component", sort=False)
    sums = by_component[figures].sum()
    if "internal" in sums.index:
        internal = by_area.loc[by_area["component"] == "internal", figures]
        sums.loc["internal"] = internal.abs().sum() / 2
    sums = sums.round(6)
    sums["a_year"] = sums["difference"] / years
    sums["source"] = by_component["source"].first()
    sums = sums.reset_index()
    sums.insert(0, "hypothesis", sums["component"].map(HYPOTHESES))
    return sums
