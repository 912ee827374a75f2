"""Project one parent's areas together, with the moves between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.consistency import Totals, consistent_step
from geoproj.demography.moves import Destinations
from geoproj.demography.scaling import scaled_to
from geoproj.demography.step import BOYS, Rates, Year, sex_shares, step
from geoproj.methods.parent.rates import ParentForecast, ParentRates, migration_shape, varied
from geoproj.methods.record import Block, Ledger, Mapper, Projection
from geoproj.methods.settings import Settings, Variant
from geoproj.territory.panels import Axes
from geoproj.territory.record import ONE_PARENT


@dataclass(frozen=True)
class System:
    """`rates` holds fields of `Rates`, each with the year as a first axis.

    `parent` binds the areas, and `totals` adds fields of `Totals`, likewise by year. `booked` names
    parts of the `external` rate that are reported as other components.
    """

    name: str
    axes: Axes
    years: np.ndarray
    start: np.ndarray
    rates: dict[str, np.ndarray]
    destinations: Sequence[Destinations] = ()
    transitions: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)
    on_start: bool = False
    parent: ParentForecast | None = None
    totals: dict[str, np.ndarray] = field(default_factory=dict)
    booked: dict[str, np.ndarray] = field(default_factory=dict)

    def rates_of(self, at: int) -> Rates:
        return Rates(
            **{name: values[at] for name, values in self.rates.items()},
            destinations=self.destinations[min(at, len(self.destinations) - 1)]
            if self.destinations
            else None,
            transitions={pair: values[at] for pair, values in self.transitions.items()},
            on_start=self.on_start,
        )


def project_regions(
    systems: Sequence[System], settings: Settings, mapper: Mapper = map
) -> Projection:
    return Projection(
        mapper(partial(project_system, variant=settings.variant, events=settings.events), systems)
    )


def project_system(system: System, variant: Variant | None = None, events: bool = False) -> Block:
    system = _under(system, variant) if variant and variant != Variant() else system
    axes, population, summaries, flows = system.axes, system.start, [], []
    ledger = Ledger(
        population, axes.codes, system.years, axes.sexes, groups=axes.groups, events=events
    )
    for at, number in enumerate(system.years[:-1]):
        rates, totals = system.rates_of(at), _totals(system, at)
        if system.parent is not None:
            rates = replace(rates, boys=system.parent.rates.boys[at])
        if totals is None:
            year = step(population, rates)
        else:
            year = consistent_step(population, rates, totals, partial(_place, system, int(number)))
            if totals.end is not None and len(totals.end) == len(year.end):
                year.move_to(scaled_to(year.end, totals.end[:, 0]), "adjustment")
        _rebook(year, {name: values[at] for name, values in system.booked.items()})
        ledger.add(year)
        summaries.append(_whole_rates(year))
        if rates.destinations is not None:
            flows.append(_flows(rates.destinations, year, axes.codes, int(number)))
        population = year.end
    whole = ParentRates(*(np.array(part) for part in zip(*summaries, strict=True)))
    tables = {"rates": whole.to_frame(system.years, axes.sexes)} | (
        {"flows": pd.concat(flows)} if flows else {}
    )
    return ledger.close(system.name, tables)


def _under(system: System, variant: Variant) -> System:
    rates, start = dict(system.rates), system.start
    rates["fertility"] = rates["fertility"] * variant.fertility
    rates["mortality"] = rates["mortality"] * variant.mortality
    if variant.migration and system.parent is None:
        extra = variant.migration / 1000 * migration_shape(start.sum(axis=(0, 1)))
        rates["external"] = (
            rates.get("external", np.zeros((len(system.years) - 1, 1, 1, 1, 1))) + extra
        )
    totals = (
        system.totals
        if system.parent is None
        else {name: values for name, values in system.totals.items() if name == "emigration"}
    )
    return replace(
        system, rates=rates, parent=system.parent and varied(system.parent, variant), totals=totals
    )


def _totals(system: System, at: int) -> Totals | None:
    found = {}
    if system.parent is not None:
        rates, end = system.parent.rates, system.parent.path[at + 1]
        start = aged(system.parent.path[at])
        births = rates.fertility[at] * (women_of(start) + women_of(end)) / 2
        start[:, 0] = births.sum() * sex_shares(rates.boys[at], len(end))
        found = {"end": end[None, None], "births": births[None, None]}
        if rates.mortality is not None:
            found["deaths"] = (rates.mortality[at] * (start + end) / 2)[None, None]
    found |= {name: values[at] for name, values in system.totals.items()}
    return Totals(**found) if found else None


def _place(system: System, year: int, event: str, cell: tuple[int, ...]) -> str:
    axes, words = system.axes, [f"'{event}' in {year}"]
    words += [f"parent {system.name}"] * (system.name != ONE_PARENT)
    if event != "emigration" or system.parent is not None:
        words += [axes.groups[cell[0]]] if axes.groups and "end" in system.totals else []
        words += [axes.sexes[cell[-2]]] * (event != "births") + [
            f"age {cell[-1]} by the year's end"
        ]
    return ", ".join(words) + ","


def _rebook(year: Year, parts: dict[str, np.ndarray]) -> None:
    for name, rate in parts.items():
        count = rate * year.mean
        if name == "internal":
            count -= year.mean * ratio(count.sum(), year.mean.sum())
        year.events[name] = year.events.get(name, 0) + count
        year.events["external"] = year.events["external"] - count
    if "unsplit" in parts:
        year.events["unsplit"] += sum(
            sign * year.events.pop(name, 0)
            for name, sign in [("external", 1), ("net_migrants", 1), ("deaths", -1)]
        )


def _whole_rates(year: Year) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
    """Fertility, the share of boys, net migration and mortality of all areas together."""
    start, end = year.start.sum(axis=(0, 1)), year.end.sum(axis=(0, 1))
    mean, deaths = (
        (start + end) / 2,
        year.events.get("deaths", np.zeros((1, 1, 1, 1))).sum(axis=(0, 1)),
    )
    fertility = ratio(year.births_by_mother.sum(axis=(0, 1)), women_of(mean))
    return (
        fertility,
        float(ratio(start[0, 0], start[:, 0].sum(), BOYS)),
        ratio(end - start + deaths, mean),
        ratio(deaths, mean),
    )


def _flows(destinations: Destinations, year: Year, codes: pd.Index, number: int) -> pd.DataFrame:
    ends = {"origin": codes[destinations.origin], "destination": codes[destinations.destination]}
    return pd.DataFrame(
        ends | {"year": number, "flow": destinations.flows(year.events["departures"])}
    )
