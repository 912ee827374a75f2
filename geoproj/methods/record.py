"""What every method returns: plain records, one for each parent's areas."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.demography.step import Year
from geoproj.methods.vitals import Vitals
from geoproj.notes import Note

COMPONENTS = ("start", "births", "deaths", "external", "unsplit", "internal", "adjustment", "end")
GROSS = (("immigration", "emigration"), ("arrivals", "departures"))


@dataclass
class Block:
    """One parent's areas. `population` is (code, year, [group,] sex, age).

    `components` holds arrays of (code, year), and `events`, if kept, the same by sex and cohort.
    """

    parent: str
    population: xr.DataArray
    components: dict[str, np.ndarray]
    events: dict[str, np.ndarray] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: Sequence[Note] = ()
    vitals: Vitals | None = None

    @property
    def codes(self) -> pd.Index:
        return self.population.indexes["code"]

    @property
    def years(self) -> np.ndarray:
        return self.population["year"].to_numpy()

    def by_age(self) -> np.ndarray:
        """Return the population by (code, year, age), summed over sexes and groups."""
        counts = self.population.to_numpy()
        return counts.sum(axis=tuple(range(2, counts.ndim - 1)))


@dataclass
class Projection:
    """A run's blocks, each computed as it is drawn, so that a country need not fit in memory."""

    blocks: Iterable[Block]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


class Ledger:
    """Keeps each year's stocks and events as a method steps through them.

    It measures fertility and life expectancy into `vitals`, if given any.
    """

    def __init__(
        self,
        start: np.ndarray,
        codes: Sequence[str] | pd.Index,
        years: np.ndarray,
        sexes: Sequence[str],
        *,
        groups: Sequence[str] = (),
        events: bool = False,
        vitals: Vitals | None = None,
    ) -> None:
        cell_labels = {"group": np.array(groups, dtype=object)} if groups else {}
        cell_labels["sex"] = np.array(sexes, dtype=object)
        cell_labels["age"] = np.arange(start.shape[-1])
        self._labels = {"code": np.asarray(codes, dtype=object), "year": years, **cell_labels}
        self._cell = tuple(len(labels) for labels in cell_labels.values())
        self._areas = len(codes)
        self._steps = len(years) - 1
        self._done = 0
        self._population = np.empty((self._areas, len(years), *self._cell))
        self._population[:, 0] = self._by_area(start)
        self._components = {name: np.zeros((self._areas, self._steps)) for name in COMPONENTS}
        self._events: dict[str, np.ndarray] | None = {} if events else None
        self._vitals = vitals

    def _by_area(self, values: np.ndarray) -> np.ndarray:
        """Put the areas first, where the step has the groups first."""
        by_area = values if values.ndim == 3 else np.moveaxis(values, -3, 0)
        return by_area.reshape(self._areas, *self._cell)

    def add(self, year: Year, mothers: np.ndarray | None = None) -> None:
        """Enter the next year's stock and events. `mothers` is that of its `Rates`."""
        at = self._done
        self._done += 1
        self._population[:, at + 1] = self._by_area(year.end)
        for name, values in year.events.items():
            cells = self._by_area(values)
            if name not in self._components:
                self._components[name] = np.zeros((self._areas, self._steps))
            self._components[name][:, at] = cells.reshape(self._areas, -1).sum(axis=1)
            self._keep(name, at, cells)
        start = self._by_area(year.start)
        self._components["births"][:, at] = start[..., 0].reshape(self._areas, -1).sum(axis=1)
        self._keep("start", at, start)
        if self._vitals is not None:
            self._vitals.add_year(at, year, mothers)

    def _keep(self, name: str, at: int, cells: np.ndarray) -> None:
        if self._events is not None:
            if name not in self._events:
                self._events[name] = np.zeros((self._areas, self._steps, *self._cell))
            self._events[name][:, at] = cells

    def close(
        self, parent: str, tables: dict[str, pd.DataFrame], notes: Iterable[Note] = ()
    ) -> Block:
        """Return all that was entered, as the block of this parent."""
        totals = self._population.reshape(self._areas, self._steps + 1, -1).sum(axis=2)
        stocks = {"start": totals[:, :-1], "end": totals[:, 1:]}
        components = _netted(self._components | stocks)
        # Changes of group cancel within an area.
        components.pop("group_change", None)
        events = {}
        if self._events:
            # The step holds the births as cohort 0 of the starting stock.
            start = self._events["start"]
            births = np.zeros_like(start)
            births[..., 0] = start[..., 0]
            start[..., 0] = 0
            events = _netted(self._events | {"births": births, "end": self._population[:, 1:]})
        population = xr.DataArray(self._population, self._labels, list(self._labels))
        return Block(parent, population, components, events, tables, tuple(notes), self._vitals)


def _netted(counts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the net components, and then the gross flows where there are any."""
    zero = np.zeros_like(counts["start"])

    def net(gains: Sequence[str], loss: str) -> np.ndarray:
        balance = -counts.get(loss, zero)
        for name in gains:
            balance = balance + counts.get(name, zero)
        return balance + 0.0  # which turns -0.0 into 0.0

    found = {name: counts.get(name, zero) for name in COMPONENTS}
    found["external"] = net(["external", "net_migrants", "immigration"], "emigration")
    found["internal"] = net(["internal", "arrivals"], "departures")
    # Where only a balance is known, a gross flow of zero would be a wrong figure.
    for pair in GROSS:
        if any(name in counts for name in pair):
            found |= {name: counts.get(name, zero) for name in pair}
    if "group_exits" in counts:
        found["group_change"] = net(["group_entries"], "group_exits")
    return found
