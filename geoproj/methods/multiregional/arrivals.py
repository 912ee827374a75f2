"""Arrivals from outside: as the hypotheses state them, or as the past counts imply them."""

from dataclasses import dataclass

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.step import step
from geoproj.hypotheses.rules import migration
from geoproj.hypotheses.rules.evidence import Basis, Evidence, MigrationEvidence
from geoproj.messages import Message
from geoproj.methods.history.profiles import PROFILE_EXPOSURE
from geoproj.methods.multiregional.system import System
from geoproj.methods.parent.rates import ParentRates

# The share of an area's level of net migration that is left a year later.
USUAL_DAMPING = 0.9
# The years of counts that are read: enough to even out noise, and still recent.
RESIDUAL_YEARS = 5


@dataclass(frozen=True)
class Residual:
    """What the last years' counts `gained` beyond the first projected year's rates.

    Arrays broadcast to (group, area, sex, cohort). `years` is how many each area was seen for.
    """

    gained: np.ndarray
    person_years: np.ndarray
    years: np.ndarray

    def yearly_balances(self) -> np.ndarray:
        """Return each area's yearly gain beyond its share of what all the areas gained."""
        common_rate = ratio(
            self.gained.sum(axis=1, keepdims=True), self.person_years.sum(axis=1, keepdims=True)
        )
        return (self.gained - self.person_years * common_rate) / self.years


def residual_of(system: System, basis: Basis) -> Residual | None:
    """Step each of the last counts a year on, and set it against the next, if there is one."""
    recent = basis.usable[-RESIDUAL_YEARS:]
    if not recent.any():
        return None
    gained = np.zeros(basis.start.shape)
    person_years = np.zeros(basis.start.shape)
    rates = system.free_rates(0)
    for at in range(len(basis.usable))[-RESIDUAL_YEARS:]:
        expected = step(basis.counts[at], rates)
        counted = basis.counts[at + 1]
        usable = basis.usable[at][:, None, None]
        gained += (counted - expected.end) * usable
        person_years += (expected.start + counted) / 2 * usable
    # A gap among the newborn is one of births, not of migrants.
    gained[..., 0] = 0
    years = np.maximum(recent.sum(axis=0), 1)[:, None, None]
    return Residual(gained, person_years, years)


def arrivals_of(
    system: System, basis: Basis, given: Evidence, whole: ParentRates
) -> dict[str, np.ndarray]:
    """Return immigration or net migration by year, under the names that `Rates` gives them."""
    residual = residual_of(system, basis)
    has_emigration = "emigration" in system.by_year or "emigrants" in system.by_year
    is_stated = any(stream.stated for stream in given.immigration) or given.net_migration.stated
    implied = None
    if residual is not None and has_emigration:
        implied = migration.implied_immigrants(residual.gained / residual.years)
    streams = list(given.immigration)
    if not streams and has_emigration and not is_stated:
        streams = [MigrationEvidence()]

    found: dict[str, np.ndarray] = {}
    for stream in streams:
        if stream.rates is not None:
            rates = migration.stated_rates(basis, stream.rates)
            found["external"] = found.get("external", 0) + rates
        elif stream.stated or implied is not None or system.parent is not None:
            fallback = implied if stream.counts is None and len(streams) == 1 else None
            counts = migration.migrant_counts(basis, stream, Message("immigration"), fallback)
            found["immigration"] = found.get("immigration", 0) + counts
    if given.net_migration.stated:
        found["net_migrants"] = migration.migrant_counts(
            basis, given.net_migration, Message("net migration")
        )
    if is_stated:
        return found

    if residual is not None:
        basis.notes.add(
            "assumed",
            Message(
                "No arrivals from outside were given. They are what the last years' counts imply, "
                "once the other components are taken out."
            ),
        )
        if not has_emigration:
            differences = _differences_from_whole(residual, len(basis.years))
            found["external"] = whole.net[:, None, None] + differences
    elif system.parent is None:
        basis.notes.add(
            "assumed",
            Message(
                "No arrivals from outside were given, and no earlier counts imply any: there are "
                "none."
            ),
        )
    return found


def _differences_from_whole(residual: Residual, steps: int) -> np.ndarray:
    """Return how each area's net rate differs from the whole's, in each year ahead.

    The level of the difference fades. Its profile by sex and age lasts, and moves nobody on net.
    """
    people = residual.person_years
    whole_rate = ratio(residual.gained.sum(axis=(0, 1)), people.sum(axis=(0, 1)))
    balance = residual.gained - people * whole_rate
    balance[..., 0] = 0

    def per_person(counts: np.ndarray) -> np.ndarray:
        return ratio(counts.sum(axis=(2, 3)), people.sum(axis=(2, 3)))[..., None, None]

    level = per_person(balance)
    profile = (ratio(balance, people) - level) * people / (people + PROFILE_EXPOSURE)
    profile -= per_person(profile * people)
    fading = USUAL_DAMPING ** np.arange(1, steps + 1)
    return profile + np.multiply.outer(fading, level)
