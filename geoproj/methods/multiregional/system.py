"""One parent's areas as a system: their rates in every year, and the totals that bind them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from geoproj.demography.ages import aged, women_of
from geoproj.demography.moves import Destinations
from geoproj.demography.step import Rates, Totals, sex_shares
from geoproj.messages import Message, joined
from geoproj.methods.multiregional.aims import Aims
from geoproj.methods.parent.rates import ParentForecast, Variant, migration_shape, varied
from geoproj.methods.parent.record import Parent
from geoproj.methods.protocol import Fitted
from geoproj.territory.panels import Axes
from geoproj.territory.record import ONE_PARENT


@dataclass(frozen=True)
class System(Fitted):
    """`by_year` holds fields of `Rates`, each with the year as a first axis.

    `parent` binds the areas, and `totals` adds fields of `Totals`, likewise by year. `booked` names
    parts of the `external` rate that are reported as other components.
    """

    name: str
    axes: Axes
    years: np.ndarray
    start: np.ndarray
    by_year: dict[str, np.ndarray]
    destinations: Sequence[Destinations] = ()
    transitions: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)
    on_start: bool = False
    parent: ParentForecast | None = None
    totals: dict[str, np.ndarray] = field(default_factory=dict)
    booked: dict[str, np.ndarray] = field(default_factory=dict)
    aims: Aims = field(default_factory=Aims)

    def as_parent(self) -> Parent:
        """It has no forecast for the engine to apply, since `rates` carries the totals."""
        axes = self.axes
        return Parent(self.name, axes.codes, axes.sexes, self.years, self.start, None, axes.groups)

    def free_rates(self, at: int) -> Rates:
        """The rates of the year so many after the jump-off, bound to no total."""
        destinations = None
        if self.destinations:
            destinations = self.destinations[min(at, len(self.destinations) - 1)]
        return Rates(
            **{name: values[at] for name, values in self.by_year.items()},
            destinations=destinations,
            transitions={pair: values[at] for pair, values in self.transitions.items()},
            on_start=self.on_start,
        )

    def rates(self, parent: Parent, year: int, population: np.ndarray) -> Rates:
        at = int(year - self.years[0])
        booked = {name: values[at] for name, values in self.booked.items()}
        rates = replace(self.free_rates(at), totals=self._totals(at), booked=booked)
        if self.parent is None:
            return self.aims.met(rates, at, population)
        return replace(rates, boys=self.parent.rates.boys[at])

    def under(self, variant: Variant) -> "System":
        if variant == Variant():
            return self
        rates = dict(self.by_year)
        rates["fertility"] = rates["fertility"] * variant.fertility
        rates["mortality"] = rates["mortality"] * variant.mortality
        if self.parent is not None:
            # The parent's stocks and deaths by group were those of another scenario.
            totals = {name: total for name, total in self.totals.items() if name == "emigration"}
            return replace(self, by_year=rates, parent=varied(self.parent, variant), totals=totals)
        if variant.migration:
            added = variant.migration / 1000 * migration_shape(self.start.sum(axis=(0, 1)))
            none = np.zeros((len(self.years) - 1, 1, 1, 1, 1))
            rates["external"] = rates.get("external", none) + added
        return replace(self, by_year=rates, aims=self.aims.under(variant))

    def _totals(self, at: int) -> Totals | None:
        totals = {} if self.parent is None else _stocks_and_events(self.parent, at)
        totals |= {name: values[at] for name, values in self.totals.items()}
        if not totals:
            return None
        return Totals(**totals, place=partial(self._place, int(self.years[at])))

    def _place(self, year: int, event: str, cell: tuple[int, ...]) -> str:
        """Where the areas could not be made to add up, in words."""
        words: list[str] = [Message("'{event}' in {year}", event=event, year=year)]
        if self.name != ONE_PARENT:
            words.append(Message("parent {name}", name=self.name))
        if event != "emigration" or self.parent is not None:
            if self.axes.groups and "end" in self.totals:
                words.append(self.axes.groups[cell[0]])
            if event != "births":
                sex = self.axes.sexes[cell[-2]]
                words.append({"male": Message("male"), "female": Message("female")}.get(sex, sex))
            words.append(Message("age {last_cell} by the year's end", last_cell=cell[-1]))
        return joined(", ", words) + ","


def _stocks_and_events(parent: ParentForecast, at: int) -> dict[str, np.ndarray]:
    """The parent's final stock, births and deaths in a year, with axes for groups and areas."""
    rates = parent.rates
    start = aged(parent.path[at])
    end = parent.path[at + 1]
    births = rates.fertility[at] * (women_of(start) + women_of(end)) / 2
    start[:, 0] = births.sum() * sex_shares(rates.boys[at], len(end))
    totals = {"end": end, "births": births}
    if rates.mortality is not None:
        totals["deaths"] = rates.mortality[at] * (start + end) / 2
    return {name: total[None, None] for name, total in totals.items()}
