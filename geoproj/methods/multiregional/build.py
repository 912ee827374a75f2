"""Put one parent's hypotheses together into a system of rates."""

from dataclasses import replace

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.schedules import over_years
from geoproj.demography.step import BOYS, step
from geoproj.errors import InputError
from geoproj.hypotheses.rules import migration
from geoproj.hypotheses.rules.evidence import Basis, Evidence, MigrationEvidence
from geoproj.hypotheses.rules.fertility import fertility_rates
from geoproj.hypotheses.rules.mortality import (
    mortality_by_single_age,
    mortality_rates,
)
from geoproj.hypotheses.rules.moves import moves_of
from geoproj.methods.history.profiles import PROFILE_EXPOSURE
from geoproj.methods.multiregional.system import System
from geoproj.methods.parent.given import events_of, follow_parent
from geoproj.methods.parent.own import ParentPast, own_rates
from geoproj.methods.parent.rates import ParentForecast, ParentRates
from geoproj.methods.spatial.damping import USUAL_DAMPING
from geoproj.notes import Notes
from geoproj.territory.panels import Panel
from geoproj.territory.record import ParentData

RESIDUAL_YEARS = 5
# Printed tables are rounded, so their sums may differ by this share, and this many people.
SAME_SHARE, SAME_PEOPLE = 5e-4, 10


def build_system(name: str, setting: Basis, given: Evidence, data: ParentData) -> System:
    """`data` holds the parent's projection, if there is one."""
    boys = np.full(len(setting.years), given.boys or BOYS)
    # What is assumed for want of rates does not matter where the parent's deaths replace it.
    quiet = replace(setting, notes=Notes()) if data.deaths else setting
    rates = {
        "fertility": fertility_rates(setting, given.fertility),
        "mortality": mortality_rates(quiet, given.mortality),
        "boys": boys,
    }
    system = System(
        name,
        setting.axes,
        np.append(setting.years, setting.years[-1] + 1),
        setting.start,
        rates,
        on_start=given.on_start,
    )
    system = _with_groups(system, setting, given)
    whole = _whole(system, setting, given)
    if data.population is not None:
        system = _under_parent(system, setting, given, data, whole)
    if given.emigration.stated:
        leaving, totals = migration.emigration_of(setting, given.emigration)
        limits = {} if totals is None else {"emigration": totals.reshape(-1, 1, 1, 1, 1)}
        system = replace(system, by_year=system.by_year | leaving, totals=limits | system.totals)
        if "emigrants" in leaving:
            system.by_year.pop("emigration", None)
    past = _unexplained(system, setting)
    balances = (
        None
        if past is None
        else past[0]
        - past[1] * ratio(past[0].sum(axis=1, keepdims=True), past[1].sum(axis=1, keepdims=True))
    )
    if moves := moves_of(
        setting, given.moves, None if balances is None else balances / _years_seen(setting)
    ):
        system = replace(
            system, by_year=system.by_year | {"departure": moves[0]}, destinations=moves[1]
        )
        past = _unexplained(system, setting)
    return replace(system, by_year=system.by_year | _arrivals(system, setting, given, whole, past))


def _years_seen(setting: Basis) -> np.ndarray:
    return np.maximum(setting.usable[-RESIDUAL_YEARS:].sum(axis=0), 1)[:, None, None]


def _with_groups(system: System, setting: Basis, given: Evidence) -> System:
    passing = {}
    for pair, panel in given.transitions.items():
        rates = migration.stated_rates(setting, panel)
        passing[pair] = rates[:, min(pair[0], rates.shape[1] - 1)]
    if not given.newborn:
        return replace(system, transitions=passing)
    born = np.tile(np.eye(len(setting.start)), (len(setting.years), 1, 1))
    for (mother, child), panel in given.newborn.items():
        shares = over_years(
            panel.years,
            panel.values[:, min(mother, panel.values.shape[1] - 1)].mean(axis=(1, 2, 3)),
            setting.years,
        )
        born[:, mother, child] += shares
        born[:, mother, mother] -= shares
        if born.min() < -1e-9:
            raise InputError(
                f"{panel.source}: the shares of the newborn of '{setting.axes.groups[mother]}' add "
                "up to more than 1. Lower them."
            )
    return replace(system, transitions=passing, by_year=system.by_year | {"newborn_group": born})


def _whole(system: System, setting: Basis, given: Evidence) -> ParentRates:
    """The rates of all areas together, with net migration as their past suggests."""
    people, steps = aged(setting.start) + 1e-9, setting.usable.any(axis=1)
    sums = [
        np.einsum("tgasx,ta->tsx", side, setting.usable.astype(float))[steps]
        for side in (setting.counts[:-1], setting.counts[1:])
    ]
    table, panel = None, given.mortality.rates
    if panel is not None and not panel.by_cohort:
        table = Panel.of_whole(panel.years, panel.bounds, setting.pooled(panel), panel.source)
    elif panel is None:
        first = mortality_by_single_age(
            replace(setting, years=setting.years[:1], notes=Notes()), given.mortality
        ).mean(axis=(1, 2))
        table = Panel.of_whole(setting.years[:1], np.arange(first.shape[-1]), first, "")
    own = own_rates(
        ParentPast(setting.past_years[steps], sums[0], sums[1], setting.group_width),
        setting.start.sum(axis=(0, 1)),
        ParentData(mortality=table),
        setting.years,
    )
    fertility = (system.by_year["fertility"] * women_of(people)).sum(axis=(1, 2)) / women_of(
        people
    ).sum(axis=(0, 1))
    mortality = (system.by_year["mortality"] * people).sum(axis=(1, 2)) / people.sum(axis=(0, 1))
    net = own.net + (0 if table else mortality[0]) if steps.any() else np.zeros(mortality.shape)
    return ParentRates(fertility, system.by_year["boys"], net, mortality)


def _under_parent(
    system: System, setting: Basis, given: Evidence, data: ParentData, whole: ParentRates
) -> System:
    assert data.population is not None
    start, stocks = setting.start.sum(axis=(0, 1)), data.population
    theirs = over_years(stocks.years, stocks.whole.sum(axis=(1, 2)), setting.years[:1])[0]
    if not given.follow_growth and abs(theirs - start.sum()) > SAME_SHARE * theirs + SAME_PEOPLE:
        raise InputError(
            f"The levels do not add up: in {setting.years[0]} the areas have {start.sum():,.0f} "
            f"people, and their parent ({stocks.source}) has {theirs:,.0f}. Add the missing areas, "
            "or set "
            'follow = "growth" under [hypotheses] if the two are different counts.'
        )

    def own(years: np.ndarray) -> ParentRates:
        rows = np.minimum(years - years[0], len(setting.years) - 1)
        return ParentRates(**{name: values[rows] for name, values in vars(whole).items()})

    found = follow_parent(
        start,
        replace(data, fertility=None),
        own,
        system.years,
        setting.notes,
        same_level=not given.follow_growth,
    )
    parent = ParentForecast(found.rates, np.concatenate([start[None], found.path[1:]]), binds=True)
    if data.emigration is None:
        return replace(system, parent=parent)
    mean = (aged(parent.path[:-1]) + parent.path[1:]) / 2
    leaving = events_of(
        data.emigration,
        setting.years,
        given.emigration.calendar.calendar(setting.axes.top) * mean,
        setting.notes,
    )
    return replace(
        system,
        parent=parent,
        by_year=system.by_year | {"emigration": ratio(leaving, mean)[:, None, None]},
        totals={"emigration": leaving[:, None, None]},
    )


def _unexplained(system: System, setting: Basis) -> tuple[np.ndarray, np.ndarray] | None:
    """What the last years' counts gained beyond the first year's rates, and their person-years."""
    if not setting.usable[-RESIDUAL_YEARS:].any():
        return None
    gained, people, rates = (
        np.zeros(setting.start.shape),
        np.zeros(setting.start.shape),
        system.free_rates(0),
    )
    for at in range(len(setting.usable))[-RESIDUAL_YEARS:]:
        year, used = step(setting.counts[at], rates), setting.usable[at][:, None, None]
        gained += (setting.counts[at + 1] - year.end) * used
        people += (year.start + setting.counts[at + 1]) / 2 * used
    gained[..., 0] = 0
    return gained, people


def _arrivals(
    system: System,
    setting: Basis,
    given: Evidence,
    whole: ParentRates,
    past: tuple[np.ndarray, np.ndarray] | None,
) -> dict[str, np.ndarray]:
    """Immigration or net migration: as stated, or else as the past counts imply it."""
    found: dict[str, np.ndarray] = {}
    gross = bool({"emigration", "emigrants"} & set(system.by_year))
    stated = any(stream.stated for stream in given.immigration) or given.net_migration.stated
    implied = (
        migration.implied_immigrants(past[0] / _years_seen(setting))
        if past is not None and gross
        else None
    )
    for stream in given.immigration or [MigrationEvidence()] * (gross and not stated):
        if stream.rates is not None:
            found["external"] = found.get("external", 0) + migration.stated_rates(
                setting, stream.rates
            )
        elif stream.stated or implied is not None or system.parent is not None:
            fallback = implied if stream.counts is None and len(given.immigration) < 2 else None
            found["immigration"] = found.get("immigration", 0) + migration.migrant_counts(
                setting, stream, "immigration", fallback
            )
    if given.net_migration.stated:
        found["net_migrants"] = migration.migrant_counts(
            setting, given.net_migration, "net migration"
        )
    if not stated and past is not None:
        setting.notes.add(
            "assumed",
            "No arrivals from outside were given. They are what the last years' counts imply, once "
            "the other components are taken out.",
        )
    elif not stated and system.parent is None:
        setting.notes.add(
            "assumed",
            "No arrivals from outside were given, and no earlier counts imply any: there are none.",
        )
    if not gross and not stated and past is not None:
        found["external"] = whole.net[:, None, None] + net_departures(setting, *past)
    return found


def net_departures(setting: Basis, unexplained: np.ndarray, people: np.ndarray) -> np.ndarray:
    """How each area's net rate differs from the whole's. Its level fades, and its profile lasts."""
    own = unexplained - people * ratio(unexplained.sum(axis=(0, 1)), people.sum(axis=(0, 1)))
    own[..., 0] = 0
    level = ratio(own.sum(axis=(2, 3)), people.sum(axis=(2, 3)))[..., None, None]
    profile = (ratio(own, people) - level) * people / (people + PROFILE_EXPOSURE)
    profile -= ratio((profile * people).sum(axis=(2, 3)), people.sum(axis=(2, 3)))[..., None, None]
    return profile + np.multiply.outer(USUAL_DAMPING ** np.arange(1, len(setting.years) + 1), level)
