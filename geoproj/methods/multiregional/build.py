"""Put one parent's hypotheses together into a system of rates."""

from dataclasses import replace

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.schedules import over_years
from geoproj.demography.step import BOYS
from geoproj.errors import InputError
from geoproj.hypotheses.rules import migration
from geoproj.hypotheses.rules.evidence import Basis, Evidence
from geoproj.hypotheses.rules.fertility import fertility_rates
from geoproj.hypotheses.rules.mortality import (
    mortality_by_single_age,
    mortality_rates,
)
from geoproj.hypotheses.rules.moves import moves_of
from geoproj.messages import Message
from geoproj.methods.groups.changes import newborn_shares, of_group
from geoproj.methods.multiregional.aims import Aims
from geoproj.methods.multiregional.arrivals import arrivals_of, residual_of
from geoproj.methods.multiregional.system import System
from geoproj.methods.parent.detail import events_of
from geoproj.methods.parent.given import follow_parent
from geoproj.methods.parent.own import ParentPast, own_rates
from geoproj.methods.parent.rates import ParentForecast, ParentRates
from geoproj.notes import Notes
from geoproj.territory.panels import Panel
from geoproj.territory.record import ParentData

# Printed tables are rounded, so their sums may differ by this share, and this many people.
SAME_SHARE = 5e-4
SAME_PEOPLE = 10
# Added to each cohort, in people, so that an empty one still has a mean rate.
LEAST_WEIGHT = 1e-9


def build_system(name: str, basis: Basis, given: Evidence, data: ParentData) -> System:
    """Return the rates of one parent's areas. `data` holds its projection, if there is one."""
    # What is assumed for want of rates does not matter where the parent's deaths replace it.
    mortality_basis = replace(basis, notes=Notes()) if data.deaths else basis
    rates = {
        "fertility": fertility_rates(basis, given.fertility),
        "mortality": mortality_rates(mortality_basis, given.mortality),
        "boys": np.full(len(basis.years), given.boys or BOYS),
    }
    years = np.append(basis.years, basis.years[-1] + 1)
    system = System(name, basis.axes, years, basis.start, rates, on_start=given.on_start)
    system = _with_groups(system, basis, given)
    whole = _rates_of_whole(system, basis, given)
    if data.population is not None:
        system = _under_parent(system, basis, given, data, whole)
    elif len(basis.axes.codes) * len(basis.start) > 1:
        system = replace(system, aims=Aims.of(basis, given))
    if given.emigration.stated:
        system = _with_emigration(system, basis, given)
    system = _with_moves(system, basis, given)
    # Arrivals come last, since they are what all the rest leaves unexplained.
    return replace(system, by_year=system.by_year | arrivals_of(system, basis, given, whole))


def _with_emigration(system: System, basis: Basis, given: Evidence) -> System:
    """Add the stated emigration. A total that the parent gives outranks a stated one."""
    leaving, yearly_totals = migration.emigration_of(basis, given.emigration)
    by_year = system.by_year | leaving
    if "emigrants" in leaving:
        by_year.pop("emigration", None)
    totals = system.totals
    if yearly_totals is not None:
        totals = {"emigration": yearly_totals.reshape(-1, 1, 1, 1, 1)} | totals
    return replace(system, by_year=by_year, totals=totals)


def _with_moves(system: System, basis: Basis, given: Evidence) -> System:
    """Add the moves between the areas, if the hypotheses give any."""
    residual = residual_of(system, basis)
    balances = None if residual is None else residual.yearly_balances()
    moves = moves_of(basis, given.moves, balances)
    if not moves:
        return system
    departure, destinations = moves
    by_year = system.by_year | {"departure": departure}
    return replace(system, by_year=by_year, destinations=destinations)


def _with_groups(system: System, basis: Basis, given: Evidence) -> System:
    """Add the rates of passing between groups, and the groups into which babies are born."""
    transitions = {
        (origin, destination): of_group(migration.stated_rates(basis, panel), origin)
        for (origin, destination), panel in given.transitions.items()
    }
    system = replace(system, transitions=transitions)
    if not given.newborn:
        return system
    born = newborn_shares(given.newborn, basis.axes.groups, basis.years)
    return replace(system, by_year=system.by_year | {"newborn_group": born})


def _rates_of_whole(system: System, basis: Basis, given: Evidence) -> ParentRates:
    """Return the rates of all areas together, with net migration as their past suggests."""
    people = aged(basis.start) + LEAST_WEIGHT
    women = women_of(people)
    births = (system.by_year["fertility"] * women).sum(axis=(1, 2))
    deaths = (system.by_year["mortality"] * people).sum(axis=(1, 2))
    fertility = births / women.sum(axis=(0, 1))
    mortality = deaths / people.sum(axis=(0, 1))

    life_table = _life_table_of_whole(basis, given)
    own = own_rates(
        _past_of_whole(basis),
        basis.start.sum(axis=(0, 1)),
        # With no life table here, the hypotheses' own death rates already hold their fall.
        ParentData(mortality=life_table, mortality_decline=0.0 if life_table is None else None),
        basis.constants,
        basis.years,
    )
    if not basis.usable.any():
        net = np.zeros(mortality.shape)
    elif life_table is None:
        # Without a life table, the past's net rate has the deaths in it.
        net = own.net + mortality[0]
    else:
        net = own.net
    return ParentRates(fertility, system.by_year["boys"], net, mortality)


def _past_of_whole(basis: Basis) -> ParentPast:
    """Sum the two ends of each past year over the areas that were counted at both."""
    has_areas = basis.usable.any(axis=1)

    def summed(counts: np.ndarray) -> np.ndarray:
        # The axes are time, group, area, sex and age (x).
        return np.einsum("tgasx,ta->tsx", counts, basis.usable.astype(float))[has_areas]

    before = summed(basis.counts[:-1])
    after = summed(basis.counts[1:])
    return ParentPast(basis.past_years[has_areas], before, after, basis.group_width)


def _life_table_of_whole(basis: Basis, given: Evidence) -> Panel | None:
    """Return mortality by age for all areas together. Rates by cohort give none."""
    stated = given.mortality.rates
    if stated is None:
        first_year = replace(basis, years=basis.years[:1], notes=Notes())
        rates = mortality_by_single_age(first_year, given.mortality).mean(axis=(1, 2))
        return Panel.of_whole(first_year.years, np.arange(rates.shape[-1]), rates, "")
    if stated.by_cohort:
        return None
    return Panel.of_whole(stated.years, stated.bounds, basis.pooled(stated), stated.source)


def _require_same_level(basis: Basis, stocks: Panel) -> None:
    ours = basis.start.sum()
    theirs = over_years(stocks.years, stocks.whole.sum(axis=(1, 2)), basis.years[:1])[0]
    if abs(theirs - ours) > SAME_SHARE * theirs + SAME_PEOPLE:
        raise InputError(
            Message(
                "The levels do not add up: in {first_year} the areas have {ours:,.0f} people, and "
                "their parent ({source}) has {theirs:,.0f}. Add the missing areas, or set follow "
                '= "growth" under [hypotheses] if the two are different counts.',
                first_year=basis.years[0],
                ours=ours,
                source=stocks.source,
                theirs=theirs,
            )
        )


def _under_parent(
    system: System, basis: Basis, given: Evidence, data: ParentData, whole: ParentRates
) -> System:
    """Bind the areas to the parent's projection, and to its emigrants if it gives them."""
    assert data.population is not None
    same_level = not given.follow_growth
    if same_level:
        _require_same_level(basis, data.population)

    def own(years: np.ndarray) -> ParentRates:
        rows = np.minimum(years - years[0], len(basis.years) - 1)
        return ParentRates(**{name: values[rows] for name, values in vars(whole).items()})

    start = basis.start.sum(axis=(0, 1))
    followed = follow_parent(
        start, replace(data, fertility=None), own, system.years, basis.notes, same_level=same_level
    )
    path = np.concatenate([start[None], followed.path[1:]])
    system = replace(system, parent=ParentForecast(followed.rates, path, binds=True))
    if data.emigration is None:
        return system

    mean = (aged(path[:-1]) + path[1:]) / 2
    expected = given.emigration.calendar.calendar(basis.axes.top) * mean
    emigrants = events_of(data.emigration, basis.years, expected, basis.notes)
    return replace(
        system,
        by_year=system.by_year | {"emigration": ratio(emigrants, mean)[:, None, None]},
        totals={"emigration": emigrants[:, None, None]},
    )
