"""A stored projection of one parent's areas, and what has been observed since."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.demography.ages import group_ages, split_ages, split_like
from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.methods.record import COMPONENTS, GROSS
from geoproj.territory.panels import Axes
from geoproj.territory.register import LOWEST_OPEN_AGE, Register
from geoproj.updating.drift import Drift, drift_of
from geoproj.updating.groups import shared_like
from geoproj.updating.implied import ImpliedRates, implied_rates, patterns_of

# The gross flows that can be observed by area.
OBSERVED_FLOWS = ("immigration", "emigration", "departures")


@dataclass(frozen=True)
class Observed:
    """The counts since the jump-off, of all and by group, and the events that were given.

    `events` are by area and year. `flows` are the moves of all those years, by pair of areas.
    """

    counted: Register
    groups: Mapping[str, Register]
    events: Mapping[str, pd.DataFrame]
    flows: pd.Series | None


@dataclass(frozen=True)
class Earlier:
    """What a stored result holds of one parent, set against what was `observed`.

    Its arrays have the year first.
    """

    parent: str
    stored_population: xr.DataArray
    stored_components: pd.DataFrame
    stored_rates: pd.DataFrame
    stored_flows: pd.DataFrame | None
    observed: Observed

    @cached_property
    def _single_ages(self) -> xr.DataArray:
        stored = self.stored_population
        single = split_ages(stored.to_numpy(), stored["age"].to_numpy())
        labels = {name: stored[name].to_numpy() for name in stored.dims}
        return xr.DataArray(single, labels | {"age": np.arange(single.shape[-1])}, stored.dims)

    @cached_property
    def population(self) -> xr.DataArray:
        """All groups together, by (code, year, sex, single age)."""
        return self._single_ages.sum("group") if self.groups else self._single_ages

    @property
    def groups(self) -> list[str]:
        return list(self.stored_population.indexes.get("group", ()))

    @property
    def years(self) -> np.ndarray:
        return self.stored_population["year"].to_numpy()

    @property
    def elapsed(self) -> int:
        return int(self.observed.counted.years[-1] - self.years[0])

    @cached_property
    def axes(self) -> Axes:
        people = self.population
        sexes = tuple(people["sex"].to_numpy())
        axes = Axes((), people.indexes["code"], sexes, people.sizes["age"] - 1)
        counted = self.observed.counted
        if axes.top < LOWEST_OPEN_AGE or len(counted.sexes) < len(sexes):
            raise InputError(
                Message(
                    "{source} and the stored results cannot be compared: both need ages to "
                    "{lowest_open_age} or more, and the count needs the sexes.",
                    source=counted.source,
                    lowest_open_age=LOWEST_OPEN_AGE,
                )
            )
        return axes

    @property
    def path(self) -> np.ndarray:
        return np.moveaxis(self.population.to_numpy(), 1, 0)

    @property
    def path_by_group(self) -> np.ndarray:
        return self._single_ages.transpose("year", "group", "code", "sex", "age").to_numpy()

    @cached_property
    def components(self) -> dict[str, np.ndarray]:
        """The net components, and the gross ones that this parent has, by (year, area)."""
        table = self.stored_components.set_index(["year", "code"])
        gross = [name for pair in GROSS for name in pair if name in table]
        names = [*COMPONENTS, *(name for name in gross if table[name].notna().all())]
        return {name: table[name].unstack()[self.axes.codes].to_numpy() for name in names}

    @cached_property
    def rates(self) -> ImpliedRates:
        patterns = patterns_of(self.stored_rates, self.axes, len(self.years) - 1)
        return implied_rates(self.path, self.components, patterns)

    @cached_property
    def count(self) -> np.ndarray:
        """The last count, by (area, sex, age)."""
        return self._in_own_cells(self.observed.counted, self.path[self.elapsed])

    @cached_property
    def count_by_group(self) -> np.ndarray:
        """The last count by (group, area, sex, age). One with no groups is shared as projected."""
        projected = self.path_by_group[self.elapsed]
        if not self.observed.groups:
            return shared_like(self.count, projected)
        pairs = zip(self.groups, projected, strict=True)
        return np.stack([self._in_own_cells(self.observed.groups[name], p) for name, p in pairs])

    @property
    def start(self) -> np.ndarray:
        """The population from which the revision starts. Its groups add up to it."""
        return self.count_by_group.sum(axis=0) if self.groups else self.count

    def _in_own_cells(self, counted: Register, projected: np.ndarray) -> np.ndarray:
        """Return a last count in the projection's sexes and ages, split as it was projected."""
        bounds = counted.bounds[counted.bounds <= self.axes.top]
        latest = counted.counts.sel(code=self.axes.codes).to_numpy()[:, -1]
        latest = group_ages(latest, np.arange(len(bounds)))
        if len(self.axes.sexes) != 2:
            latest = latest.sum(axis=1, keepdims=True)
        return split_like(latest, bounds, projected)

    @cached_property
    def drift(self) -> dict[str, Drift]:
        """The drift of the net components, and then of the observed flows that were projected."""
        codes, elapsed = self.axes.codes, self.elapsed
        events = {
            name: given.loc[codes].to_numpy().T for name, given in self.observed.events.items()
        }
        drift = drift_of(self.path[elapsed], self.start, self.rates, elapsed, events)
        for name in ("external", *OBSERVED_FLOWS):
            if name in events and name in self.components:
                projected = self.components[name][:elapsed]
                drift[name] = Drift(projected.sum(axis=0), events[name].sum(axis=0))
        return drift

    @cached_property
    def flows(self) -> pd.DataFrame | None:
        """The projected moves, with a row for each pair and a column for each year."""
        if self.stored_flows is None or "departures" not in self.components:
            return None
        table = self.stored_flows.astype({"origin": str, "destination": str})
        flows = table.set_index(["origin", "destination", "year"])["flow"].unstack(fill_value=0.0)
        return flows.reindex(columns=self.years[:-1], fill_value=0.0)
