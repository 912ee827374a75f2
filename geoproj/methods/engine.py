"""The one engine: it steps the years of each parent's areas, at the rates that a method gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoproj.demography.advance import advance
from geoproj.demography.scaling import scaled_to
from geoproj.demography.step import Rates, Year
from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.methods.groups.splitting import Groups, Splitter, groups_of
from geoproj.methods.parent.rates import Variant, realised_rates, stacked
from geoproj.methods.parent.record import Parent
from geoproj.methods.plans import Planner, require_planned_areas
from geoproj.methods.protocol import Fitted
from geoproj.methods.record import Block, Ledger
from geoproj.methods.vitals import Vitals
from geoproj.territory.record import Plan, Territory


@dataclass(frozen=True)
class Task:
    """One parent's projection, which needs nothing else. With `events`, those by age are kept.

    Without `vitals`, no fertility, life expectancy, rates or flows are recorded, which saves time.
    With `groups`, the method projects all the people together, and they are then shared out.
    """

    fitted: Fitted
    parent: Parent
    plans: Sequence[Plan] = ()
    events: bool = False
    vitals: bool = True
    groups: Groups | None = None


def project_blocks(
    territory: Territory,
    fitted: Fitted,
    variant: Variant | None = None,
    plans: Sequence[Plan] = (),
    *,
    events: bool = False,
    vitals: bool = True,
    by_group: bool = True,
) -> Iterator[Block]:
    """A block for each parent, computed as it is drawn. Groups never change the totals."""
    require_planned_areas(plans, territory.codes)
    parents = (parent._under(variant or Variant()) for parent in fitted._parents(territory))
    events = events and territory.register.has_ages

    def task_of(parent: Parent) -> Task:
        is_shared_out = by_group and territory.groups and not parent.groups
        groups = groups_of(territory.of_parent(parent.name)) if is_shared_out else None
        return Task(fitted._for_parent(parent), parent, plans, events, vitals, groups)

    return territory.mapper(project_parent, map(task_of, parents))


def project_parent(task: Task) -> Block:
    parent = task.parent
    population = parent.start
    splitter = None if task.groups is None else Splitter(task.groups, parent)
    notes = () if task.groups is None else task.groups.notes
    ledger = Ledger(
        population if splitter is None else splitter.people,
        parent.codes,
        parent.years,
        parent.sexes,
        groups=parent.groups if task.groups is None else task.groups.names,
        events=task.events,
        vitals=Vitals(len(parent.codes), len(parent.years) - 1) if task.vitals else None,
    )
    planner = Planner(task.plans, parent.codes, population)
    of_whole = []
    flows = []
    unplanned = population
    for year in map(int, parent.years[:-1]):
        rates = checked_rates(task.fitted, parent, year, population)
        if planner.plans and rates.destination is not None:
            rates, unplanned = _keeping_plans(rates, population, unplanned)
        moved = advance(population, rates)
        if parent.is_given:
            moved.move_to(scaled_to(moved.end, parent.population(year + 1)), "adjustment")
        _require_counts(moved, year)
        planner.apply(moved, year, rates)
        ledger.add(moved if splitter is None else splitter.split(moved, year), rates.mothers)
        if task.vitals and parent.forecast is None:
            of_whole.append(realised_rates(moved))
        if task.vitals and rates.destinations is not None:
            flows.append(_flows(rates, moved, parent.codes, year))
        population = moved.end
    if population.shape[-1] == 1 or not task.vitals:
        return ledger.close(parent.name, {}, notes)  # with no ages, there are no rates to publish
    whole = stacked(of_whole) if parent.forecast is None else parent.forecast.rates
    tables = {"rates": whole.to_frame(parent.years, parent.sexes)}
    if flows:
        tables["flows"] = pd.concat(flows)
    return ledger.close(parent.name, tables, notes)


def _keeping_plans(
    rates: Rates, population: np.ndarray, unplanned: np.ndarray
) -> tuple[Rates, np.ndarray]:
    """The rates with earlier plans kept, and where the areas would be a year on without plans.

    A method that dictates its stocks knows nothing of plans, and would undo them in a year. So
    the people whom they moved are carried on at its rates, on top of the stocks that it dictates.
    """
    dictated = advance(unplanned, rates).end
    free = replace(rates, destination=None)
    carried = advance(population, free).end - advance(unplanned, free).end
    wanted = scaled_to(np.maximum(dictated + carried, 0), dictated.sum(axis=0))
    return replace(rates, destination=lambda _: wanted), dictated


def checked_rates(fitted: Fitted, parent: Parent, year: int, population: np.ndarray) -> Rates:
    """One year's rates from a method, which may be a user's own."""
    # A method must not change the stocks that it is shown.
    shown = population.view()
    shown.flags.writeable = False
    rates = fitted.rates(parent, year, shown)
    if not isinstance(rates, Rates):
        raise ModelError(
            Message(
                "The method's rates for {year} are {name}. Return methods.Rates, such as "
                "parent.rates(year).",
                year=year,
                name=type(rates).__name__,
            )
        )
    _require_usable(rates, year, population.shape)
    return rates


def _require_usable(rates: Rates, year: int, shape: tuple[int, ...]) -> None:
    """Refuse the arrays that a method's author most often gets wrong."""
    without_sex = (*shape[:-2], shape[-1])
    for name in ("fertility", "mortality", "emigration", "external", "balance"):
        values = getattr(rates, name)
        if values is None:
            continue
        wanted = without_sex if name == "fertility" else shape
        if isinstance(values, pd.Series | pd.DataFrame) or not _fits(np.shape(values), wanted):
            raise ModelError(
                Message(
                    "The method's {name} for {year} is {other_name} of shape {shape}. Give a "
                    "NumPy array that broadcasts to {wanted}, with areas first and ages last.",
                    name=name,
                    year=year,
                    other_name=type(values).__name__,
                    shape=np.shape(values),
                    wanted=wanted,
                )
            )
        if name in ("fertility", "mortality") and np.min(values) < 0:
            raise ModelError(
                Message(
                    "The method's {name} for {year} is negative. Give rates from 0 up.",
                    name=name,
                    year=year,
                )
            )


def _fits(shape: tuple[int, ...], wanted: tuple[int, ...]) -> bool:
    pairs = zip(reversed(shape), reversed(wanted), strict=False)
    return len(shape) <= len(wanted) and all(size in (1, full) for size, full in pairs)


def _require_counts(moved: Year, year: int) -> None:
    if not np.isfinite(moved.end.sum()):
        raise ModelError(
            Message(
                "The method's rates for {year} leave some areas with no number of people. Check "
                "that no rate is missing or infinite.",
                year=year,
            )
        )


def _flows(rates: Rates, moved: Year, codes: pd.Index, year: int) -> pd.DataFrame:
    destinations = rates.destinations
    assert destinations is not None
    return pd.DataFrame(
        {
            "origin": codes[destinations.origin],
            "destination": codes[destinations.destination],
            "year": year,
            "flow": destinations.flows(moved.events["departures"]),
        }
    )
